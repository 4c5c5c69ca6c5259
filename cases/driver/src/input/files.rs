//! The files that a case names, such as meshes and tables.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::error::{CaseError, Origin};
use super::gallery::Gallery;
use super::reader::Entry;
use super::table::MAX_MEBIBYTES;
use crate::memory::shortage;

/// The approximate bytes of memory that reading takes per byte of a table or a list of points.
const READING_BYTES: usize = 4;

/// Fails if the host does not have `needed` bytes free.
pub fn check_room(needed: usize) -> Result<(), String> {
    let free = halocline_runtime::available_on_host(1).filter(|&free| free < needed);
    free.map_or(Ok(()), |free| Err(shortage("at least ", needed, free, "the host")))
}

/// A file that a case has read.
#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    /// The path as it is written in the case.
    pub name: String,
    pub path: PathBuf,
    /// The SHA-256 of what was read, in hexadecimal. It does not depend on gzip or on a table's encoding.
    pub digest: String,
}

/// Reads files relative to a folder, and remembers them.
pub struct Inputs {
    pub folder: PathBuf,
    pub gallery: Gallery,
    read: RefCell<Vec<Input>>,
    /// The most memory that any part of the reading has taken.
    pub peak_bytes: Cell<usize>,
}

impl Inputs {
    pub fn new(folder: &Path, gallery: Gallery) -> Self {
        Self { folder: folder.into(), gallery, read: RefCell::default(), peak_bytes: Cell::default() }
    }

    /// Refuses an `entry` whose reading would take more memory than is free.
    pub fn ensure_fits(&self, entry: &Entry, bytes: usize) -> Result<(), CaseError> {
        if bytes > self.peak_bytes.get() {
            check_room(bytes).map_err(|cause| entry.error(format!("is too large: {cause}")))?;
            self.peak_bytes.set(bytes);
        }
        Ok(())
    }

    /// Reads the file that `entry` names with `read`. Also gives the origin for errors in the file.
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
        // A file over the size limit should be refused for its size, not for lack of memory.
        let size = path.metadata().map_or(0, |file| file.len());
        self.ensure_fits(entry, if size > MAX_MEBIBYTES << 20 { 0 } else { READING_BYTES * size as usize })?;
        let contents = read(&path).map_err(|cause| entry.error(format!("names {label}, which {cause}")))?;
        let mut known = self.read.borrow_mut();
        if known.iter().all(|input| input.name != name) {
            let digest = Sha256::digest(&contents).iter().map(|byte| format!("{byte:02x}")).collect();
            known.push(Input { name: name.into(), path, digest });
        }
        Ok((contents, Origin::file(&label)))
    }

    /// The files that have been read so far.
    pub fn list(&self) -> Vec<Input> {
        self.read.borrow().clone()
    }
}
