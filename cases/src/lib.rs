//! Incompressible flow solvers on kernels generated from a stencil language.
//!
//! This is the one crate to depend on. It holds the solvers and the command line, and re-exports
//! the language ([`stencil!`]), the [`runtime`] and the operator library ([`stencils`]).
//! What these pages show keeps working in later releases; what they hide does not.

mod case;
mod checks;
mod cli;
mod flow;
mod gallery;
#[cfg(feature = "mpi")]
mod mpi;
pub mod runtime;
mod schemes;
mod simulation;

pub use case::Case;
pub use cli::main;
pub use flow::{BlockState, Flow};
#[doc(inline)]
pub use halocline_bodies::BodyState;
#[doc(inline)]
pub use halocline_driver::{Error, Result};
#[doc(inline)]
pub use halocline_flow::Measures;
#[doc(inline)]
pub use halocline_kernels::stencils;
#[doc(inline)]
pub use halocline_navier_stokes::Stage;
#[doc(inline)]
pub use halocline_runtime::stencil;
pub use schemes::{Scheme, Schemes};

/// The templates that the macros of this crate fill in. Not for use by hand.
#[doc(hidden)]
pub mod generated {
    pub use halocline_stencils::immersed::{centred_impulse, centred_spread, marker_impulse, spread_impulse};
    pub use halocline_stencils::momentum::predict;
    pub use halocline_stencils::scalars::transport;
}
