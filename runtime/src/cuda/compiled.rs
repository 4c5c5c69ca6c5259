//! Compiled kernels, and their cache on disk. An entry that is damaged or cannot be written is
//! compiled again, and the folder can be deleted at any time.

use std::fs;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::cache::{digest, replace};

/// What NVRTC made of a source file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compiled {
    /// The portable assembly.
    pub ptx: String,
    /// The machine code; empty for a `compute_XX` architecture.
    pub cubin: Vec<u8>,
    /// Warnings and reports.
    pub log: String,
}

impl Compiled {
    /// The registers of a thread, if the log has ptxas' report.
    pub fn registers(&self) -> Option<usize> {
        self.reported(" registers").next()
    }

    /// The bytes that a thread spills to local memory, if the log has ptxas' report.
    pub fn spilled_bytes(&self) -> Option<usize> {
        self.reported(" bytes spill stores").reduce(|sum, bytes| sum + bytes)
    }

    /// The numbers that stand before `unit` in the log.
    fn reported(&self, unit: &'static str) -> impl Iterator<Item = usize> + '_ {
        self.log.match_indices(unit).filter_map(|(at, _)| self.log[..at].rsplit(' ').next()?.parse().ok())
    }
}

/// The file for one compilation.
pub struct CacheEntry(PathBuf);

impl CacheEntry {
    /// `inputs` are all that the result depends on: versions, options and source.
    pub fn new<'a>(folder: &Path, inputs: impl IntoIterator<Item = &'a str>) -> Self {
        Self(folder.join(digest(inputs)))
    }

    pub fn read(&self) -> Option<Compiled> {
        let file = fs::read(&self.0).ok()?;
        let (_, contents) = file
            .split_at_checked(32)
            .filter(|(checksum, contents)| Sha256::digest(contents)[..] == **checksum)?;
        let (ptx, cubin, log) = postcard::from_bytes(contents).ok()?;
        Some(Compiled { ptx, cubin, log })
    }

    pub fn write(&self, Compiled { ptx, cubin, log }: &Compiled) -> Option<()> {
        let contents = postcard::to_allocvec(&(ptx, cubin, log)).ok()?;
        replace(&self.0, &[&Sha256::digest(&contents)[..], &contents].concat()).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_is_found_by_its_inputs_alone_and_only_if_whole() {
        let folder = tempfile::tempdir().unwrap();
        let entry = CacheEntry::new(folder.path(), ["12.9", "-DA", "source"]);
        entry.write(&Compiled { ptx: "ptx".into(), cubin: vec![1, 2], log: "log".into() }).unwrap();
        assert_eq!(CacheEntry::new(folder.path(), ["12.9", "-DA", "source"]).read().unwrap().cubin, [1, 2]);
        assert!(CacheEntry::new(folder.path(), ["12.9", "-D", "Asource"]).read().is_none());

        let mut bytes = fs::read(&entry.0).unwrap();
        *bytes.last_mut().unwrap() ^= 1;
        for damaged in [&bytes[..], &bytes[..7]] {
            fs::write(&entry.0, damaged).unwrap();
            assert!(entry.read().is_none());
        }
    }
}
