//! Plots as SVG.
#![allow(missing_docs, reason = "the parts of a plot are shared only with the report of a run")]

pub mod axis;
pub mod chart;
mod figure;

pub use figure::Figure;
