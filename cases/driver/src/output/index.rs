//! `fields.xdmf`, which gains an entry for each snapshot and is a valid document at every moment.
//!
//! Appending in place would leave the file invalid for an instant, and rewriting it each time would cost
//! bytes quadratic in the number of snapshots. So there are two copies: the spare is updated under a
//! temporary name, and then the two are swapped.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use halocline_workbench::staged::{self, Staged};

use super::error::{Context, Result, remove_if_present};
use super::names::{OLD_XDMF, XDMF};
use super::xdmf::{HEAD, TAIL};

#[derive(Debug)]
pub(super) struct Index {
    path: PathBuf,
    /// The length of the file.
    bytes: usize,
    /// The previous version of the file, and the entry that it lacks.
    spare: Option<(Staged, String)>,
}

impl Index {
    /// Replaces the index in `folder`. Without `entries` there is no file.
    pub fn create(folder: &Path, entries: impl ExactSizeIterator<Item = Result<String>>) -> Result<Self> {
        let mut index = Self { path: folder.join(XDMF), bytes: 0, spare: None };
        if entries.len() == 0 {
            return remove_if_present(&index.path).map(|()| index);
        }
        let staged = Staged::new(index.path.clone());
        let mut file = BufWriter::new(File::create(&staged.temporary).context("write", &index.path)?);
        for text in [Ok(HEAD.into())].into_iter().chain(entries).chain([Ok(TAIL.into())]) {
            let text = text?;
            file.write_all(text.as_bytes()).context("write", &index.path)?;
            index.bytes += text.len();
        }
        file.into_inner().map_err(io::Error::from).and_then(staged::close).context("write", &index.path)?;
        Ok(staged.commit().map(|()| index)?)
    }

    /// False if there is no file yet, or if someone has edited or removed the copy that would be extended.
    pub fn can_append(&self) -> bool {
        let (path, bytes) = match &self.spare {
            Some((spare, lacking)) => (&spare.temporary, self.bytes - lacking.len()),
            None => (&self.path, self.bytes),
        };
        bytes > 0 && fs::metadata(path).is_ok_and(|file| file.len() == bytes as u64)
    }

    pub fn append(&mut self, entry: String) -> Result<()> {
        let (next, lacking) = match self.spare.take() {
            Some(spare) => spare,
            None => {
                let copy = Staged::new(self.path.clone());
                duplicate(&self.path, &copy.temporary).context("write", &self.path)?;
                (copy, String::new())
            }
        };
        insert(&next.temporary, [&lacking, &entry]).context("write", &self.path)?;
        // A hard link keeps the present version as the next spare. Without hard links, the next append starts
        // from a copy.
        let present = Staged::new(self.path.with_file_name(OLD_XDMF));
        let is_kept = fs::hard_link(&self.path, &present.temporary).is_ok();
        next.commit()?;
        self.bytes += entry.len();
        if is_kept {
            let spare = Staged::new(self.path.clone());
            fs::rename(&present.temporary, &spare.temporary).context("replace", &spare.temporary)?;
            self.spare = Some((spare, entry));
        }
        Ok(())
    }
}

/// Copies a file. Unlike [`fs::copy`], this reports a failure to close the new file.
fn duplicate(from: &Path, to: &Path) -> io::Result<()> {
    let mut file = File::create(to)?;
    io::copy(&mut File::open(from)?, &mut file)?;
    staged::close(file)
}

/// Puts `entries` before the closing tags of the document at `path`.
fn insert(path: &Path, entries: [&str; 2]) -> io::Result<()> {
    let mut file = File::options().write(true).open(path)?;
    file.seek(SeekFrom::End(-(TAIL.len() as i64)))?;
    entries.into_iter().chain([TAIL]).try_for_each(|text| file.write_all(text.as_bytes()))?;
    staged::close(file)
}
