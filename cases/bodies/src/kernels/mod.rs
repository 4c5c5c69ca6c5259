//! The kernels over markers.

pub mod loads;
pub mod markers;
pub mod scalars;
pub mod stretching;
pub mod transfer;
