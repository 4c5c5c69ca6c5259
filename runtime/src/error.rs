//! What can go wrong at run time.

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
    /// NVRTC refused a source file.
    #[error("NVRTC could not compile `{name}`:\n{log}")]
    #[non_exhaustive]
    Compile {
        /// The file's name.
        name: String,
        /// What the compiler said.
        log: String,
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
}

/// The result of a runtime call.
pub type Result<T> = std::result::Result<T, Error>;
