//! Grids, fields, devices and linear solvers for kernels declared with [`stencil!`](crate::stencil). It knows no fluid.
//!
//! A [`Block`] is a [`Grid`] on a [`Device`] in one [`Precision`]. It allocates fields, and is the
//! first argument of every kernel.

#[doc(inline)]
pub use halocline_kernels::runtime::*;
#[doc(inline)]
pub use halocline_solvers::{EllipticSolver, Method, Settings, Solver};

/// Regression tests for generated kernels, with or without a GPU.
pub mod verify {
    #[doc(hidden)]
    pub use halocline_solvers::verify::{check_solver, check_solver_on};
    #[doc(inline)]
    pub use halocline_workbench::verify::{
        assert_baseline, assert_correct, assert_snapshot, check, check_variants,
    };
}
