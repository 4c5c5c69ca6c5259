//! Flows with answers from theory, the warnings of those that cannot be right, and properties of random ones.

mod containers;
mod driven;
mod long_steps;
mod program;
mod properties;
mod rounding;
mod solids;
mod step_changes;
mod time_scales;
mod warnings;
