//! What can go wrong with the output folder.

use std::error::Error;
use std::io;
use std::path::{Path, PathBuf};

use halocline_workbench::staged::FileError;

pub(super) type Result<T> = std::result::Result<T, OutputError>;

/// A failure to read or write results. Every message names the file and the cause.
#[derive(Debug, thiserror::Error)]
pub enum OutputError {
    /// A fresh run was pointed at the results of another.
    #[error(
        "{folder} already holds results ({found}); pass --resume to continue them, --overwrite to replace \
         them, or choose another --out"
    )]
    HoldsResults {
        /// The output folder.
        folder: PathBuf,
        /// One of the results, relative to the folder.
        found: PathBuf,
    },
    /// A run would overwrite a file that is not an earlier result.
    #[error("{path}: {reason}, and this run would replace it; move it away, or choose another --out")]
    InTheWay {
        /// The file.
        path: PathBuf,
        /// Why the file must stay.
        reason: &'static str,
    },
    /// The output path, or one of its parents, is a file.
    #[error("{0} is a file, but the output needs a folder there")]
    NotAFolder(PathBuf),
    /// There is no checkpoint at this path.
    #[error("there is nothing to resume: {0} does not exist")]
    NoCheckpoint(PathBuf),
    /// Another run holds this folder's lock.
    #[error("{0} is in use by another run")]
    InUse(PathBuf),
    /// A file's contents, or the data meant for it, are not what its format calls for.
    #[error("{path}: {problem}")]
    Invalid {
        /// The file.
        path: PathBuf,
        /// What is wrong.
        problem: String,
    },
    /// A result has overflowed, or is not a number.
    #[error(
        "{name} has the value {value}, which is not finite; check the units of the case, and its precision"
    )]
    NotFinite {
        /// The table or the field.
        name: String,
        /// The first such value.
        value: f64,
    },
    /// The operating system or a library refused an operation.
    #[error(transparent)]
    Failed(#[from] FileError),
}

impl From<OutputError> for crate::Error {
    fn from(error: OutputError) -> Self {
        match error {
            OutputError::Failed(error) => Self::File(error),
            other => Self::Output(other.to_string()),
        }
    }
}

/// An error of HDF5, whose message is its innermost cause.
#[derive(Debug, thiserror::Error)]
#[error("{}", root_cause(.0))]
struct Hdf5Error(#[source] hdf5::Error);

impl OutputError {
    pub(super) fn invalid(path: &Path, problem: impl Into<String>) -> Self {
        Self::Invalid { path: path.into(), problem: problem.into() }
    }

    pub fn failed(action: &'static str, path: &Path, cause: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        FileError::new(action, path, cause).into()
    }
}

/// Fails if any of the `values` that are about to be written under a `name` is not finite.
pub fn check_finite<'a>(
    name: impl FnOnce() -> String,
    values: impl IntoIterator<Item = &'a f64>,
) -> Result<()> {
    match values.into_iter().find(|value| !value.is_finite()) {
        Some(&value) => Err(OutputError::NotFinite { name: name(), value }),
        None => Ok(()),
    }
}

/// Adds the operation and the file to a lower-level error.
pub(super) trait Context<T> {
    fn context(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> Context<T> for io::Result<T> {
    fn context(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|error| OutputError::failed(action, path, error))
    }
}

impl<T> Context<T> for hdf5::Result<T> {
    fn context(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|error| OutputError::failed(action, path, Hdf5Error(error)))
    }
}

/// The innermost message of an HDF5 error, cut down to the operating system's words if it quotes them.
pub(super) fn root_cause(error: &hdf5::Error) -> String {
    let stack = error.stack().unwrap_or_default();
    let quoted =
        stack.iter().find_map(|frame| frame.desc().split_once("error message = '")?.1.split_once('\''));
    match (quoted, stack.last()) {
        (Some((message, _)), _) => message.into(),
        (None, Some(frame)) => frame.desc().into(),
        (None, None) => error.to_string(),
    }
}

/// Turns "no such file" into `None`.
pub(super) fn if_present<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

pub(super) fn remove_if_present(path: &Path) -> Result<()> {
    if_present(std::fs::remove_file(path)).map(drop).context("remove", path)
}
