//! The kernels that both the projection method and the lattice launch.

pub mod boundary;
pub mod statistics;
