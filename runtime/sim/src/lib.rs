//! Executes PTX on the CPU, to check and measure CUDA kernels without a GPU.
//!
//! A [`Gpu`] runs one block after another and, within a block, one warp at a time up to each
//! barrier. It remembers which threads touched each word, so it finds a race whichever order the threads
//! happened to run in. An instruction that it does not know is an error, never skipped.
#![forbid(unsafe_code)]

mod architecture;
mod counts;
mod execute;
mod fault;
mod fft;
mod function;
mod gpu;
mod memory;
mod program;
mod ptx;
mod race;

pub use architecture::Architecture;
pub use counts::{Counts, Traffic};
pub use fault::{Fault, FaultKind, Site};
pub use fft::{Embedding, FftKind, FftPlan};
pub use function::{Function, Shape};
pub use gpu::Gpu;
