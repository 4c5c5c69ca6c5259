//! The files that a case reads, which count as part of it.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::error::{CaseError, Origin};
use super::reader::Entry;

/// A file that a case has read.
#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    /// As the case spells it.
    pub name: String,
    pub path: PathBuf,
    /// The SHA-256 of what was read, in hexadecimal. Neither packing nor the encoding of a table changes it.
    pub digest: String,
}

/// Reads files relative to a folder, and remembers them.
pub(super) struct Inputs<'a> {
    folder: &'a Path,
    read: RefCell<Vec<Input>>,
}

impl<'a> Inputs<'a> {
    pub fn new(folder: &'a Path) -> Self {
        Self { folder, read: RefCell::default() }
    }

    /// What `read` makes of the file that an `entry` names, and that file as a place for errors.
    pub fn read<T: AsRef<[u8]>>(
        &self,
        entry: &Entry,
        read: impl FnOnce(&Path) -> Result<T, String>,
    ) -> Result<(T, Origin), CaseError> {
        let name = entry.text()?;
        if name.contains(char::is_control) {
            return Err(entry.error("has a backslash that TOML takes for an escape; write a path with `/`, or between single quotes"));
        }
        let path = self.folder.join(name);
        let label = path.to_string_lossy().into_owned();
        let contents = read(&path).map_err(|cause| entry.error(format!("names {label}, which {cause}")))?;
        let mut known = self.read.borrow_mut();
        if known.iter().all(|input| input.name != name) {
            let digest = Sha256::digest(&contents).iter().map(|byte| format!("{byte:02x}")).collect();
            known.push(Input { name: name.into(), path, digest });
        }
        Ok((contents, Origin::file(&label)))
    }

    pub fn into_list(self) -> Vec<Input> {
        self.read.into_inner()
    }
}
