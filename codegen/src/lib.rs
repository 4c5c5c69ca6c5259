//! The compiler behind the Halocline stencil language. It consists of pure functions, and knows nothing of fluids.
//!
//! Data flows one way: [`ast`] → [`Library`] (names resolved) → [`elaborate()`] (axes unrolled,
//! locations checked) → [`ir`] → [`passes`] → [`emit`]. [`evaluate`] runs the IR as it stands before
//! the passes, and is the oracle for everything after them. [`analysis`] tells what an operator approximates.

pub mod analysis;
pub mod ast;
mod builtins;
mod diagnostic;
mod elaborate;
pub mod emit;
pub mod evaluate;
pub mod halo;
pub mod integrator;
pub mod ir;
mod library;
pub mod limits;
mod location;
mod number;
pub mod passes;
mod resolve;
pub mod signature;
mod weights;

pub use diagnostic::{Diagnostic, Span};
pub use elaborate::{elaborate, equation, term, time_integrator};
pub use library::{Key, Library};
pub use location::{AXES, Location};
pub use number::Number;
