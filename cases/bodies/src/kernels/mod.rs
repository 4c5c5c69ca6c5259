//! The kernels over markers.

pub mod loads;
pub mod markers;
pub mod transfer;
