//! Direct solvers for Helmholtz and Poisson problems with the second-order Laplacian, and the transforms that they use.
//!
//! Along each axis the operator is a tridiagonal [`Line`]. [`DirectSolver`] diagonalises it along all axes
//! but one, and solves tridiagonal systems along that one. [`PencilSolver`] does so across ranks.

mod compact;
mod cpu;
mod cuda;
mod direct;
mod eigen;
mod factor;
mod fourier;
mod line;
mod pencils;
mod plan;

pub(crate) use compact::CompactSolve;
pub use cuda::{Systems, Workspace};
pub use direct::DirectSolver;
pub use eigen::{DenseOperator, eigenbasis_bytes};
pub use factor::{Direction, Factor};
pub use fourier::transform_name;
pub use line::{Ends, Line};
pub use pencils::PencilSolver;
pub use plan::Plan;

use std::ops::Range;

use crate::{Error, Result};

/// A homogeneous boundary condition. Known boundary values belong in the right-hand side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// The value on the side is zero.
    Dirichlet,
    /// The derivative across the side is zero. A face on the side equals the one before it.
    Neumann,
}

/// The conditions at the lower and upper end of each axis of a block. Entries for block interfaces and periodic
/// sides are ignored.
pub type Conditions = [[Condition; 2]; 3];

/// The boxes of cells outside which a right-hand side is zero, and outside which its solution is not wanted. A solver
/// may use them to save work.
#[derive(Clone)]
pub struct Windows {
    /// The caller must have zeroed the rest of the field.
    pub rhs: [Range<usize>; 3],
    /// The rest of the field may be left with any finite numbers.
    pub solution: [Range<usize>; 3],
}

impl Windows {
    /// All cells.
    pub const WHOLE: Self =
        Self { rhs: [const { 0..usize::MAX }; 3], solution: [const { 0..usize::MAX }; 3] };
}

/// The equation (`shift` − Σ ∂²/∂xₐ²) x = `scale` · rhs, with the sum over the `axes`.
#[derive(Clone)]
pub struct Helmholtz {
    /// It must not be negative.
    pub shift: f64,
    /// The factor on the right-hand side.
    pub scale: f64,
    /// Whether each axis takes part. Only a direct solver can leave one out.
    pub axes: [bool; 3],
    /// Where the right-hand side is, and where the solution is wanted.
    pub windows: Windows,
}

impl Helmholtz {
    /// With the whole Laplacian, in all cells.
    pub fn new(shift: f64, scale: f64) -> Self {
        Self { shift, scale, axes: [true; 3], windows: Windows::WHOLE }
    }
}

/// Refuses a Helmholtz shift that is negative or NaN.
pub fn check_shift(shift: f64) -> Result<()> {
    if shift.is_nan() || shift < 0.0 {
        return Err(Error::Invalid(format!("a Helmholtz shift must be zero or positive, but it is {shift}")));
    }
    Ok(())
}

/// The three axes in order, but with `axis` moved to the end.
pub fn order(axis: usize) -> [usize; 3] {
    [[1, 2, 0], [0, 2, 1], [0, 1, 2]][axis]
}
