//! The kernels of the projection method.

pub mod cuts;
pub mod diagnostics;
pub mod diffusion;
pub mod fourth_order;
pub mod integrator;
pub mod intercepts;
pub mod momentum;
pub mod projection;
pub mod scalars;
pub mod sharp;
pub mod turbulence;
