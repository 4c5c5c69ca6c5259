//! The lattice Boltzmann method of Beny and Latt, with a single copy of the populations.
//!
//! Between steps the populations hold their post-collision values. A step fills their ghost cells, streams
//! each population by a pointer shift, applies the forcing of the bodies, and collides.
#![allow(
    missing_docs,
    reason = "what is public here serves the `halocline` crate, which keeps its own promises"
)]

mod fields;
mod forcing;
pub mod kernels;
mod observe;
mod restart;
mod sides;
mod start;
mod state;
mod step;
mod tuning;
mod units;
pub mod velocities;

use fields::BlockFields;
pub use forcing::ForcingVariant;
pub use state::Lattice;
pub use units::Units;
