//! Grids, fields, devices and linear solvers for kernels declared with [`stencil!`](crate::stencil). It knows no fluid.
//!
//! A [`Block`] is a [`Grid`] on a [`Device`] in one [`Precision`]. It allocates fields, and is the
//! first argument of every kernel.

#[doc(inline)]
pub use halocline_kernels::runtime::*;
