//! The commands that work on kernels and operators.
#![allow(missing_docs, reason = "the comment on a group of options would replace its command's help")]

pub mod analyze;
mod device;
pub mod emit;
mod presentation;
mod select;
pub mod tune;
pub mod verify;

pub use device::DeviceOptions;
pub use presentation::Presentation;
