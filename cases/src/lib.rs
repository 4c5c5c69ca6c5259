//! Incompressible flow solvers on kernels generated from a stencil language.
//!
//! This is the one crate to depend on. It holds the solvers and the command line, and re-exports
//! the language ([`stencil!`]), the [`runtime`] and the operator library ([`stencils`]).

mod bodies;
mod case;
mod cli;
mod cluster;
mod converge;
mod error;
mod expression;
mod flow;
mod geometry;
mod monitor;
mod motion;
mod output;
mod run;
mod schemes;
mod validate;

pub use case::Case;
pub use cli::main;
pub use error::{Error, Result};
pub use flow::{BlockState, BodyState, Flow, Measures, Stage};
pub use halocline_runtime::{self as runtime, stencil};
pub use halocline_stencils as stencils;
pub use schemes::{Scheme, Schemes};
