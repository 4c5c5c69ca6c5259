//! The kernels that both methods launch.

pub mod boundary;
pub mod statistics;
