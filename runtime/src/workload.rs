//! What a schedule is chosen for.

use crate::{Grid, Kernel, Precision};

/// Something that has a schedule.
#[derive(Clone, Copy)]
pub enum Subject {
    /// The launches of a kernel.
    Kernel(&'static Kernel),
    /// A direct solve that takes these steps along x, y and z.
    LineSolve([LineStep; 3]),
}

/// What a direct solve does along one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineStep {
    /// Nothing: the points are modes already.
    None,
    /// A transform to modes, and back.
    Transform,
    /// A tridiagonal solve.
    Tridiagonal,
}

impl Subject {
    /// The name under which line solves are tuned.
    pub const LINE_SOLVE: &str = "line_solve";

    /// Its name in commands and tuning files.
    pub fn name(self) -> &'static str {
        self.kernel().map_or(Self::LINE_SOLVE, Kernel::name)
    }

    /// The kernel, if it is one.
    pub fn kernel(self) -> Option<&'static Kernel> {
        if let Self::Kernel(kernel) = self { Some(kernel) } else { None }
    }

    /// Whether the two share a schedule on one block. All line solves do.
    pub fn is(self, other: Self) -> bool {
        self.kernel().map(std::ptr::from_ref) == other.kernel().map(std::ptr::from_ref)
    }
}

impl From<&'static Kernel> for Subject {
    fn from(kernel: &'static Kernel) -> Self {
        Self::Kernel(kernel)
    }
}

/// A subject, and everything besides the device that decides which schedule suits it.
#[derive(Clone)]
pub struct Workload {
    /// What runs.
    pub subject: Subject,
    /// The grid of its block.
    pub grid: Grid,
    /// The precision of its block.
    pub precision: Precision,
    /// The ghost layers of its block.
    pub ghost_layers: usize,
    /// For a kernel over a list, the list's length, rounded up to a power of two. Otherwise zero.
    pub items: usize,
    /// Whether the block is a batch of 2-D problems, whose schedule is fixed.
    pub is_batch: bool,
}
