//! Incompressible flow solvers on kernels generated from a stencil language.
//!
//! This is the one crate to depend on. It holds the solvers and the command line, and re-exports
//! the language ([`stencil!`]), the [`runtime`] and the operator library ([`stencils`]).
//! What these pages show keeps working in later releases; what they hide does not.

mod bodies;
mod brief;
mod case;
mod checks;
mod cli;
mod cluster;
mod converge;
mod error;
mod expression;
mod flow;
mod geometry;
mod memory;
mod monitor;
mod motion;
mod output;
mod run;
pub mod runtime;
mod schemes;
pub mod stencils;
mod validate;

pub use case::Case;
pub use cli::main;
pub use error::{Error, Result};
pub use flow::{BlockState, BodyState, Flow, Measures, Stage};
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
