//! Incompressible flow solvers, and any equation of your own, on kernels generated from a stencil language.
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

/// The stock equations. A [`stencil!`] block can import their templates and operators.
pub mod equations {
    #[doc(inline)]
    pub use halocline_equations::stock::{cahn_hilliard, euler, shallow_water};
}

/// The stock terms, for fusing into a stage with [`advection!`] or [`scalar_advection!`].
pub mod terms {
    #[doc(inline)]
    pub use halocline_navier_stokes::kernels::turbulence::{smagorinsky, vreman, wale};
}

/// The templates that the macros of this crate fill in. Not for use by hand.
#[doc(hidden)]
pub mod generated {
    pub use halocline_stencils::immersed::{
        centred_impulse, centred_spread, marker_impulse, marker_slip, spread_impulse,
    };
    pub use halocline_stencils::momentum::predict;
    pub use halocline_stencils::projection::{divergence_by, gradient_by};
    pub use halocline_stencils::scalars::transport;
}
