//! The choice of solver, and its tolerances.

/// How problems are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Directly on a single box, and else by multigrid.
    #[default]
    Auto,
    /// Directly, which takes a single box.
    Direct,
    /// By conjugate gradients with a multigrid cycle.
    Multigrid,
}

/// How ranks share the modes of a transform in multigrid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Arrangement {
    /// Each has all modes of its own pieces.
    #[default]
    Pencils,
    /// Each has some modes of the whole domain, as long as there is one for each.
    Slabs,
}

/// The choice of solver. All but `method` concern multigrid alone.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Which solver.
    pub method: Method,
    /// Whether to transform along an even axis that all blocks share, where there is one.
    pub transform: bool,
    /// How several ranks then share its modes.
    #[doc(hidden)]
    pub arrangement: Arrangement,
    /// The residual to reach, as a share of the right-hand side.
    pub tolerance: f64,
    /// After so many iterations a solve has failed.
    pub max_iterations: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            transform: true,
            arrangement: Arrangement::Pencils,
            tolerance: 1e-8,
            max_iterations: 100,
        }
    }
}

