//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::error::{Context, Result};

/// Ends the name of a file that is still being written.
pub(super) const SUFFIX: &str = ".partial";

/// A temporary file beside its target. It is removed if dropped before [`Staged::commit`].
#[derive(Debug)]
pub(super) struct Staged {
    pub temporary: PathBuf,
    pub target: PathBuf,
}

impl Staged {
    pub fn new(target: PathBuf) -> Self {
        let mut temporary = target.clone().into_os_string();
        temporary.push(SUFFIX);
        Self { temporary: temporary.into(), target }
    }

    /// Puts the temporary file on the disk, then in the target's place.
    pub fn commit(self) -> Result<()> {
        let written = File::options().write(true).open(&self.temporary);
        written.and_then(sync_and_close).context("write", &self.target)?;
        fs::rename(&self.temporary, &self.target).context("replace", &self.target)?;
        sync_folder_of(&self.target).context("sync the folder of", &self.target)
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.temporary);
    }
}

/// Replaces the file at `path` with `text` in one step.
pub fn replace(path: &Path, text: &str) -> Result<()> {
    let staged = Staged::new(path.into());
    let write = |mut file: File| file.write_all(text.as_bytes()).and_then(|()| close(file));
    File::create(&staged.temporary).and_then(write).context("write", path)?;
    staged.commit()
}

/// Dropping a file would hide the error, and a network file system may tell of a failed write only here.
pub(super) fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

pub(super) fn sync_and_close(file: File) -> io::Result<()> {
    file.sync_all().and_then(|()| close(file))
}

fn sync_folder_of(path: &Path) -> io::Result<()> {
    let folder = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    match File::open(folder).and_then(sync_and_close).map_err(|error| (error.kind(), error)) {
        // Not every system can sync a folder. Without it, a power cut leaves the previous file, still whole.
        Err((ErrorKind::InvalidInput | ErrorKind::Unsupported | ErrorKind::PermissionDenied, _)) => Ok(()),
        other => other.map_err(|(_, error)| error),
    }
}
