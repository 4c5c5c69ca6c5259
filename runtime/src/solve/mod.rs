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
