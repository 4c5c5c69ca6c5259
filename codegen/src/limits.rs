//! Bounds on a declaration, so that a mistake is refused quickly instead of hanging the build.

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
