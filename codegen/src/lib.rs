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
pub mod ir;
mod library;
mod location;
mod number;
pub mod passes;
mod resolve;
pub mod signature;
mod weights;

pub use diagnostic::{Diagnostic, Span};
pub use elaborate::elaborate;
pub use library::{Key, Library};
pub use location::Location;
pub use number::Number;

/// The names of the axes, in order.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// Bounds on a declaration, so that a mistake is refused quickly instead of hanging the build.
pub mod limits {
    /// How deep an expression may nest, counting the operators that it calls.
    pub const NESTING: usize = 200;
    /// The longest chain of operations that depend on each other.
    pub const CHAIN: usize = 1000;
    /// How many expressions a kernel may unroll to.
    pub const UNROLLED: usize = 200_000;
    /// How many cells a stencil may reach along one axis.
    pub const HALO: usize = 8;
    /// The padding of a profile before its first cell. Twice as much follows its last cell, so that a
    /// whole vector can be read at any offset.
    pub const MARGIN: usize = 16;
    /// The widest delta function, in cells.
    pub const DELTA_WIDTH: usize = 8;
    /// How many components a kernel's parameters may have in all.
    pub const ARGUMENTS: usize = 64;
    /// How many numbers a kernel may reduce to.
    pub const REDUCTIONS: usize = 12;
}
