//! The kernels of the projection method.

pub mod diagnostics;
pub mod intercepts;
pub mod momentum;
pub mod projection;
pub mod scalars;
pub mod sharp;
