//! Immersed bodies: geometry, motion, rigid-body dynamics, and the markers that tie them to a grid.
#![allow(
    missing_docs,
    reason = "what is public here serves the `halocline` crate, which keeps its own promises"
)]

pub mod case;
pub mod geometry;
mod immersed;
pub mod kernels;
pub mod motion;

pub use immersed::*;
