//! The results of a kernel's reductions.

use halocline_codegen::limits;

/// The reductions of a launch, in the order of the signature.
pub type Totals = [f64; limits::REDUCTIONS];
