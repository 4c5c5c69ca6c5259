//! Iterative solvers for Helmholtz and Poisson problems: multigrid in conjugate gradients, and BiCGStab.
//! [`Solver`] chooses among multigrid, the runtime's direct solvers and a Schur complement on top of those. [`EllipticSolver`] takes variable coefficients.
//!
//! It knows no fluid, and uses only the runtime's checked interface.

pub mod bicgstab;
pub mod cells;
mod multigrid;
mod schur;
mod settings;
mod solver;
mod step_length;
pub mod verify;

pub use multigrid::EllipticSolver;
pub use settings::{Arrangement, Method, Settings};
pub use solver::Solver;
