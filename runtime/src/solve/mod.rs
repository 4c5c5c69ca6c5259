//! Solvers for Helmholtz and Poisson problems with the second-order Laplacian.
//!
//! Along each axis the operator is a tridiagonal [`line::Line`]. On a single box, [`DirectSolver`]
//! diagonalises all lines but one, and eliminates along that. On joined blocks, `multigrid` iterates.

mod cpu;
mod cuda;
mod direct;
mod eigen;
mod factor;
mod fourier;
mod line;
mod multigrid;
mod pencils;
mod plan;
mod solver;

pub use direct::DirectSolver;
pub use solver::{Arrangement, Method, Settings, Solver};

use crate::{Error, Kernel, Result};

/// A homogeneous boundary condition. Known boundary values belong in the right-hand side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// The value on the side is zero.
    Dirichlet,
    /// The derivative across the side is zero. A face on the side equals the one before it.
    Neumann,
}

/// The conditions at the lower and upper end of each axis of a block. Those of joined sides are ignored.
pub type Conditions = [[Condition; 2]; 3];

pub(crate) fn kernels() -> Vec<&'static Kernel> {
    [cuda::kernels(), multigrid::kernels::all()].concat()
}

fn check_shift(shift: f64) -> Result<()> {
    if shift.is_nan() || shift < 0.0 {
        return Err(Error::Invalid(format!("a Helmholtz shift must be zero or positive, but it is {shift}")));
    }
    Ok(())
}

/// The axes with `axis` last.
fn order(axis: usize) -> [usize; 3] {
    [[1, 2, 0], [0, 2, 1], [0, 1, 2]][axis]
}
