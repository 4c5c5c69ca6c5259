//! What the simulator reports.

use std::fmt;

pub type Result<T> = std::result::Result<T, Fault>;

/// The kinds of fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FaultKind {
    /// An access outside every live allocation.
    OutOfBounds,
    /// An address that is not a multiple of what is accessed there.
    Misaligned,
    /// A read of memory that nothing has written.
    Unwritten,
    /// Two threads accessed one address without synchronising, and at least one of them wrote.
    Race,
    /// Not all the threads that a barrier or a shuffle needs arrive at it.
    DivergentBarrier,
    /// A launch that a real device would refuse.
    IllegalLaunch,
    /// The device's memory is used up.
    OutOfMemory,
    /// A transform that breaks cuFFT's rules.
    IllegalTransform,
    /// The kernel executed `trap`.
    Trap,
    /// PTX that the simulator cannot read or execute.
    Unsupported,
}

/// The thread and the line at fault.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Site {
    /// `blockIdx`
    pub block: [u32; 3],
    /// `threadIdx`
    pub thread: [u32; 3],
    /// The number and text of the faulting line of CUDA. If that line is in an inlined function, the kernel's call follows.
    /// Empty if the PTX has no line information.
    pub lines: Vec<(usize, String)>,
}

/// A fault in a kernel, or in how it is used.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The kind of fault.
    pub kind: FaultKind,
    /// What happened.
    pub message: String,
    /// The kernel's name; empty for a fault of the host.
    pub kernel: String,
    /// The thread and the line, if a thread was at fault.
    pub site: Option<Box<Site>>,
}

impl Fault {
    pub(crate) fn new(kind: FaultKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), kernel: String::new(), site: None }
    }

    pub(crate) fn unsupported(message: impl Into<String>) -> Self {
        Self::new(FaultKind::Unsupported, message)
    }

    pub(crate) fn in_kernel(self, kernel: &str) -> Self {
        Self { kernel: kernel.into(), ..self }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.kind {
            FaultKind::OutOfBounds => "out-of-bounds access",
            FaultKind::Misaligned => "misaligned access",
            FaultKind::Unwritten => "read of unwritten memory",
            FaultKind::Race => "race",
            FaultKind::DivergentBarrier => "divergent barrier",
            FaultKind::IllegalLaunch => "illegal launch",
            FaultKind::OutOfMemory => "out of memory",
            FaultKind::IllegalTransform => "illegal transform",
            FaultKind::Trap => "trap",
            FaultKind::Unsupported => "unsupported PTX",
        })?;
        if !self.kernel.is_empty() {
            write!(f, " in `{}`", self.kernel)?;
        }
        if let Some(site) = &self.site {
            write!(f, ", block {:?}, thread {:?}", site.block, site.thread)?;
        }
        write!(f, ": {}", self.message)?;
        for (number, text) in self.site.iter().flat_map(|site| &site.lines) {
            write!(f, "\n  line {number}: {}", text.trim())?;
        }
        Ok(())
    }
}

impl std::error::Error for Fault {}
