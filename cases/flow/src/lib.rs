//! What the two flow models share: the case, the sides, the driving forces, the clock and the running means.
#![allow(
    missing_docs,
    reason = "what is public here serves the `halocline` crate, which keeps its own promises"
)]

pub mod boundary;
pub mod case;
pub mod clock;
pub mod closure;
pub mod conditions;
pub mod derived;
pub mod driving;
pub mod kernels;
pub mod means;
mod measures;
pub mod place;
mod scene;
pub mod stopwatch;

pub use measures::{Measures, fastest, value_at};
pub use scene::Scene;
