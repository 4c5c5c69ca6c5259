//! The choice of solver, and its tolerances.

/// How problems are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Directly on a single box. On several blocks, directly for a Poisson problem with few faces between the blocks,
    /// and else by multigrid.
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
    /// Each rank solves all modes of its own subdomains.
    #[default]
    Pencils,
    /// Each rank solves some modes of the whole domain. With fewer modes than ranks, this falls back to pencils.
    Slabs,
}

/// The choice of solver. The tolerance and the iterations concern multigrid alone.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Which solver.
    pub method: Method,
    /// Whether to transform along a uniform axis that all blocks share, if there is one. `false` also rules out the
    /// direct solution on several blocks.
    pub transform: bool,
    /// How several ranks share the modes of the transform.
    #[doc(hidden)]
    pub arrangement: Arrangement,
    /// The norm of the residual to reach, relative to that of the right-hand side.
    pub tolerance: f64,
    /// A solve that has not converged after this many iterations fails.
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
