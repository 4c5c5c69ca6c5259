//! What can go wrong at run time.

use std::panic::AssertUnwindSafe;

/// A failure of the runtime. The message names the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A grid, list or problem that cannot be set up.
    #[error("{0}")]
    Invalid(String),
    /// A kernel was given arguments that it cannot safely run on.
    #[error("kernel `{kernel}` cannot be launched: {reason}")]
    #[non_exhaustive]
    Launch {
        /// The kernel's name.
        kernel: String,
        /// What is wrong.
        reason: String,
    },
    /// An allocation failed.
    #[error("not enough memory on {device} for another {bytes} bytes")]
    #[non_exhaustive]
    OutOfMemory {
        /// Where it was asked for.
        device: String,
        /// The size of the request.
        bytes: usize,
    },
    /// A library or a device is missing or unusable.
    #[error("{0}")]
    Unavailable(String),
    /// A call to the operating system, or to a device that is already open, failed.
    #[error("{message}")]
    #[non_exhaustive]
    System {
        /// What was attempted, and why it failed.
        message: String,
        /// The error of the system, the driver or the library.
        #[doc(hidden)]
        source: Cause,
    },
    /// NVRTC refused a source file.
    #[error("NVRTC could not compile `{name}`:\n{log}")]
    #[non_exhaustive]
    Compile {
        /// The file's name.
        name: String,
        /// What the compiler said.
        log: String,
        /// The status that NVRTC returned, if it was called.
        #[doc(hidden)]
        source: Option<Cause>,
    },
    /// The simulator caught a kernel, or the host, doing what would go wrong on a GPU.
    #[error("the simulator found a fault: {0}")]
    Fault(#[from] halocline_sim::Fault),
    /// An iterative solver did not reach its tolerance.
    #[error("{0}")]
    NotConverged(String),
    /// A kernel's results differ from the reference evaluator's.
    #[error("{0}")]
    Mismatch(String),
    /// A kernel could not be compared with the reference evaluator, whose results are all NaN.
    #[error("{0}")]
    Unchecked(String),
}

/// The error behind an [`Error`]. Nothing changes it once it is made, so `Error` stays unwind safe.
type Cause = AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>;

pub(crate) fn cause(source: impl std::error::Error + Send + Sync + 'static) -> Cause {
    AssertUnwindSafe(Box::new(source))
}

impl Error {
    /// An [`Error::System`].
    #[doc(hidden)]
    pub fn system(message: String, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self::System { message, source: cause(source) }
    }
}

/// The result of a runtime call.
pub type Result<T> = std::result::Result<T, Error>;

#[cfg(test)]
mod tests {
    use std::error::Error as _;
    use std::io;

    use super::*;

    #[test]
    fn a_failed_call_keeps_its_source() {
        let error = Error::system("cannot write".into(), io::Error::from(io::ErrorKind::StorageFull));
        let kind = std::panic::catch_unwind(|| Some(error.source()?.downcast_ref::<io::Error>()?.kind()));
        assert_eq!(
            (error.to_string().as_str(), kind.unwrap()),
            ("cannot write", Some(io::ErrorKind::StorageFull))
        );
    }
}
