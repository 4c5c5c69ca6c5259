//! The names that need no declaration.

use crate::ir::Unary;

/// The built-in values.
pub const CONSTANTS: [&str; 8] = ["x", "y", "z", "axes", "dims", "h", "coordinate", "pi"];

/// The built-in functions, apart from the elementary functions of one value.
const FUNCTIONS: [&str; 12] = [
    "sum",
    "product",
    "min",
    "max",
    "pow",
    "weights",
    "even",
    "lookup",
    "interpolate",
    "spread",
    "closure",
    "on_faces",
];

/// Every built-in name.
pub fn builtin_names() -> impl Iterator<Item = &'static str> {
    CONSTANTS.into_iter().chain(FUNCTIONS).chain(Unary::FUNCTIONS.map(Unary::symbol))
}
