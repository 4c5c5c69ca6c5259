//! What can go wrong in setting up or running a case.

use halocline_workbench::staged::FileError;

/// A failure. The message names the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The case cannot be read, or asks for something impossible.
    #[error("{0}")]
    Case(String),
    /// The flow has blown up, or the run cannot go on for another reason.
    #[error("{0}")]
    Stopped(String),
    /// Results cannot be written or read back.
    #[error("{0}")]
    Output(String),
    /// The operating system or a library refused an operation on a file of results.
    #[doc(hidden)]
    #[error(transparent)]
    File(#[from] FileError),
    /// A device, an allocation or a launch failed.
    #[error(transparent)]
    Runtime(#[from] halocline_runtime::Error),
}

/// The result of setting up or running a case.
pub type Result<T> = std::result::Result<T, Error>;
