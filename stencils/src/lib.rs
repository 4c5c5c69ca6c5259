//! The operators and kernels of Halocline, written in the stencil language alone. Use them through the `halocline` crate.

pub mod advection;
pub mod bodies;
pub mod boundary;
pub mod calculus;
pub mod delta;
pub mod diagnostics;
pub mod immersed;
pub mod intercepts;
pub mod krylov;
pub mod lattice;
pub mod lattices;
pub mod momentum;
pub mod projection;
pub mod scalars;
pub mod sharp;
pub mod transport;
pub mod upwind;
