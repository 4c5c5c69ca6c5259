//! Runs any `equation` of the language from a case file, by the method of lines.
#![allow(
    missing_docs,
    reason = "what is public here serves the `halocline` crate, which keeps its own promises"
)]

// Under this name, the stock equations can be copied into a user's crate as they are.
extern crate halocline_kernels as halocline;

mod boundary;
pub mod case;
mod findings;
mod implicit;
mod manufactured;
mod measures;
mod model;
mod state;
mod stepper;
pub mod stock;
mod system;
mod warnings;

pub use system::System;
