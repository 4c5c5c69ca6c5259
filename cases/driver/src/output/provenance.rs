//! The case and the input files that a checkpoint was computed from.
//!
//! HDF5 keeps text attributes in a heap that has no checksum, and may crash or hang on a damaged one. So the
//! text attributes are only for other programs. A resumed run reads a gzip archive instead, which has a
//! checksum.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use flate2::Compression;
use flate2::read::{GzDecoder, GzEncoder};
use serde::{Deserialize, Serialize};

use super::h5;

const CASE: &str = "case";
/// The group and its attribute that hold the archive.
const ARCHIVE: [&str; 2] = ["restart", "provenance"];
/// The text of the case starts within this many bytes of the start of a checkpoint.
const HEAD_BYTES: usize = 1 << 16;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Provenance {
    /// The text of the case.
    pub case: String,
    /// The SHA-256 of each file that the case reads, by its name in the case. `None` if the checkpoint does
    /// not record them.
    pub inputs: Option<BTreeMap<String, String>>,
}

impl Provenance {
    /// Writes the provenance. Call this before writing any dataset, so that the text comes near the start of
    /// the file.
    pub(super) fn write(&self, draft: &h5::Draft) -> hdf5::Result<()> {
        h5::set_text(&draft.file, CASE, &self.case)?;
        h5::set_text(&draft.file, "version", env!("CARGO_PKG_VERSION"))?;
        let (json, mut archive) = (serde_json::to_vec(self).expect("its keys are text"), Vec::new());
        GzEncoder::new(&json[..], Compression::fast()).read_to_end(&mut archive).map_err(as_hdf5)?;
        draft.group(ARCHIVE[0])?.new_attr_builder().with_data(&archive).create(ARCHIVE[1]).map(drop)
    }

    /// Reads the provenance of the open `file` at `path`, if it has any.
    pub(super) fn read(file: &hdf5::File, path: &Path) -> hdf5::Result<Option<Self>> {
        let group = file.link_exists(ARCHIVE[0]).then(|| file.group(ARCHIVE[0])).transpose()?;
        let has_archive =
            |group: &hdf5::Group| group.attr_names().map(|all| all.iter().any(|it| it == ARCHIVE[1]));
        let group = match group {
            Some(group) if has_archive(&group)? => group,
            _ => return Ok(h5::text(file, CASE).ok().map(|case| Self { case, inputs: None })),
        };
        let (archive, mut json) = (group.attr(ARCHIVE[1])?.read_raw::<u8>()?, Vec::new());
        GzDecoder::new(&archive[..]).read_to_end(&mut json).map_err(as_hdf5)?;
        let provenance: Self = serde_json::from_slice(&json).map_err(|error| error.to_string())?;
        if file.attr(CASE).is_ok() && !starts_with_text(path, &provenance.case).map_err(as_hdf5)? {
            return Err("its text has changed".into());
        }
        Ok(Some(provenance))
    }
}

fn starts_with_text(path: &Path, text: &str) -> io::Result<bool> {
    let mut head = Vec::new();
    File::open(path)?.take((HEAD_BYTES + text.len()) as u64).read_to_end(&mut head)?;
    Ok(memchr::memmem::find(&head, text.as_bytes()).is_some())
}

fn as_hdf5(error: io::Error) -> hdf5::Error {
    error.to_string().into()
}
