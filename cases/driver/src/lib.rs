//! Runs any [`Model`](model::Model): it reads the case file, steps, samples, writes output, resumes and reports. It knows no fluid.
//!
//! Use it through the `halocline` crate: only what that exports is kept from one release to the next.
#![allow(
    missing_docs,
    reason = "what is public here serves the models, and is no part of the released interface"
)]

pub mod case;
pub mod clock;
pub mod cluster;
pub mod commands;
mod compare;
mod converge;
mod error;
pub mod input;
pub mod memory;
pub mod model;
pub mod output;
pub mod run;
pub mod sampling;
pub mod validate;

pub use error::{Error, Result};
pub use halocline_workbench::expression;
