//! Files that appear whole or not at all.

use std::error::Error;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

/// A failed operation on a file or a folder.
#[derive(Debug, thiserror::Error)]
#[error("cannot {action} {path}: {cause}")]
pub struct FileError {
    /// The operation, as a verb.
    action: &'static str,
    path: PathBuf,
    #[source]
    cause: Box<dyn Error + Send + Sync>,
}

impl FileError {
    /// `action` is the operation, as a verb.
    pub fn new(action: &'static str, path: &Path, cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self { action, path: path.into(), cause: cause.into() }
    }
}

/// Adds the operation and the file to an error of the operating system.
pub trait Context<T> {
    /// `action` is the operation, as a verb.
    fn context(self, action: &'static str, path: &Path) -> Result<T, FileError>;
}

impl<T> Context<T> for io::Result<T> {
    fn context(self, action: &'static str, path: &Path) -> Result<T, FileError> {
        self.map_err(|error| FileError::new(action, path, error))
    }
}

/// Ends the name of a file that is still being written.
pub const SUFFIX: &str = ".partial";

/// A temporary file beside its target. It is removed if dropped before [`Staged::commit`].
#[derive(Debug)]
pub struct Staged {
    /// Where to write.
    pub temporary: PathBuf,
    /// The name that the file will have.
    pub target: PathBuf,
}

impl Staged {
    /// Names the temporary file, and creates nothing.
    pub fn new(target: PathBuf) -> Self {
        let mut temporary = target.clone().into_os_string();
        temporary.push(SUFFIX);
        Self { temporary: temporary.into(), target }
    }

    /// Syncs the temporary file to the disk, and renames it to the target.
    pub fn commit(self) -> Result<(), FileError> {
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
pub fn replace(path: &Path, text: &str) -> Result<(), FileError> {
    let staged = Staged::new(path.into());
    let write = |mut file: File| file.write_all(text.as_bytes()).and_then(|()| close(file));
    File::create(&staged.temporary).and_then(write).context("write", path)?;
    staged.commit()
}

/// Closes a file. Dropping it would hide the error, and a network file system may tell of a failed write only here.
pub fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

/// Waits until the file is on the disk, and closes it.
pub fn sync_and_close(file: File) -> io::Result<()> {
    file.sync_all().and_then(|()| close(file))
}

fn sync_folder_of(path: &Path) -> io::Result<()> {
    let folder = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    match File::open(folder).and_then(sync_and_close).map_err(|error| (error.kind(), error)) {
        // Not every system can sync a folder. Without the sync, a power cut leaves the previous file, still whole.
        Err((ErrorKind::InvalidInput | ErrorKind::Unsupported | ErrorKind::PermissionDenied, _)) => Ok(()),
        other => other.map_err(|(_, error)| error),
    }
}
