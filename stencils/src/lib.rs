//! The operators and kernel templates of Halocline, in the stencil language alone. Use them through the `halocline` crate.
//!
//! A template is compiled by the crate that fills it in, so this one costs next to nothing to build.

pub mod advection;
pub mod calculus;
pub mod compact;
pub mod delta;
pub mod immersed;
pub mod integrators;
pub mod momentum;
pub mod projection;
pub mod reconstruction;
pub mod sbp;
pub mod scalars;
pub mod transport;
pub mod turbulence;
pub mod upwind;
