//! The projection method: equations 2a–2h of Guerrero-Hurtado et al. (TUCANGPU) on a staggered grid. `stage.rs` has a
//! line for each equation.
#![allow(
    missing_docs,
    reason = "what is public here serves the `halocline` crate, which keeps its own promises"
)]

mod bulk;
mod diffusion;
mod direct;
mod fields;
mod hook;
mod immersed;
mod integrator;
mod interpolation;
pub mod kernels;
mod opening;
mod pair;
mod projection;
mod registers;
mod restart;
mod scalar;
mod sharp;
mod sides;
mod stability;
mod stage;
mod step;
mod terms;

pub use hook::Stage;
pub use pair::PairKernels;
pub use projection::{Kernels, Projection};
pub use scalar::Scalar;
pub use sharp::Tables;
pub use terms::Fused;
