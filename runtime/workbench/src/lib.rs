//! Analysis, verification, tuning and export of kernels, with their commands. It knows no fluid and no HDF5.
//!
//! Use it through the `halocline` crate: only what that exports is kept from one release to the next.

mod arguments;
pub mod commands;
pub mod console;
mod cost;
mod export;
pub mod expression;
pub mod number;
pub mod plot;
mod saved;
pub mod staged;
pub mod tune;
pub mod verify;
