//! The `[immersed]` section: how bodies act on the fluid.

use halocline_driver::input::{CaseError, Entry, Table};

const MAX_ITERATIONS: u64 = 1000;
/// Markers search for their neighbours over such distances, at a cost that grows with the square.
const MAX_CELLS_APART: f64 = 16.0;
const METHODS: [(&str, Option<SharpMethod>); 5] = [
    ("direct", None),
    ("ghost-cell", Some(SharpMethod::GhostCell)),
    ("hybrid-external", Some(SharpMethod::External)),
    ("hybrid-embedded", Some(SharpMethod::Embedded)),
    ("fadlun", Some(SharpMethod::Fadlun)),
];

/// Every method accepts the settings of the others, so that a case compares them by changing one word.
#[derive(Clone, Debug, PartialEq)]
pub struct Immersed {
    /// None for direct forcing.
    pub sharp: Option<Sharp>,
    /// The name of the regularised delta function.
    pub delta: String,
    /// The forcing passes in each substep, at least 1.
    pub iterations: usize,
    /// How many cells the markers of a closed shape move inward.
    pub retraction: f64,
    pub coupling: Coupling,
    /// How many cells a free body keeps from walls and other bodies.
    pub contact_gap: f64,
    /// With a lattice, where its velocity is worked out. None leaves it to the tuner, here and below.
    pub strategy: Option<Strategy>,
    pub spreading: Option<Spreading>,
}

/// Which cells count as near a body, after Beny and Latt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Those around each marker.
    Kernel,
    /// Those in the body's bounding box.
    Box,
}

/// What a CUDA device gives each marker when it spreads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spreading {
    Thread,
    Block,
}

/// How free bodies and the fluid are brought to agree in each stage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coupling {
    Loose,
    Strong { tolerance: f64, max_iterations: usize },
}

/// A sharp-interface method and its linear solves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sharp {
    pub method: SharpMethod,
    pub preconditioner: Preconditioner,
    pub tolerance: f64,
    pub max_iterations: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SharpMethod {
    GhostCell,
    /// Hybrid nodes, weighted after the linear solves.
    External,
    /// Hybrid nodes, weighted within them.
    Embedded,
    Fadlun,
}

impl SharpMethod {
    pub fn is_hybrid(self) -> bool {
        matches!(self, Self::External | Self::Embedded)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preconditioner {
    /// The direct solver or multigrid, as if there were no bodies.
    Solver,
    /// Scheduled-relaxation Jacobi.
    Srj,
}

fn few_cells(entry: &Entry, cells: f64) -> Result<f64, CaseError> {
    let fault = || entry.error(format!("counts cells, and must be at most {MAX_CELLS_APART}"));
    (cells <= MAX_CELLS_APART).then_some(cells).ok_or_else(fault)
}

/// `deltas` are the names of the delta functions to choose from.
pub fn read(root: &Table, deltas: &[String], is_lattice: bool) -> Result<Immersed, CaseError> {
    let immersed = root.section(
        "immersed",
        &[
            "method",
            "delta",
            "iterations",
            "retraction",
            "coupling",
            "coupling_tolerance",
            "coupling_iterations",
            "contact_gap",
            "preconditioner",
            "tolerance",
            "max_iterations",
            "strategy",
            "spreading",
        ],
    )?;
    let strong = Coupling::Strong {
        tolerance: immersed.optional("coupling_tolerance", Entry::positive)?.unwrap_or(1e-3),
        max_iterations: immersed
            .optional("coupling_iterations", |entry| entry.count(1, MAX_ITERATIONS))?
            .unwrap_or(50) as usize,
    };
    let coupling = immersed
        .optional("coupling", |entry| entry.choice(&[("loose", Coupling::Loose), ("strong", strong)]))?;
    let method = immersed.optional("method", |entry| match entry.choice(&METHODS)? {
        Some(_) if is_lattice => Err(entry.error("must be \"direct\" with lattice Boltzmann, which has no linear system for a sharp surface to change")),
        method => Ok(method),
    })?.flatten();
    let (delta, iterations) = if is_lattice { ("peskin4", 5) } else { ("roma3", 1) };
    let preconditioners = [("solver", Preconditioner::Solver), ("srj", Preconditioner::Srj)];
    let preconditioner = immersed
        .optional("preconditioner", |entry| entry.choice(&preconditioners))?
        .unwrap_or(Preconditioner::Solver);
    let tolerance = immersed.optional("tolerance", Entry::tolerance)?.unwrap_or(1e-2);
    let max_iterations = immersed.optional("max_iterations", Entry::iterations)?.unwrap_or(500);
    Ok(Immersed {
        sharp: method.map(|method| Sharp { method, preconditioner, tolerance, max_iterations }),
        delta: immersed.one_of("delta", deltas, delta)?,
        iterations: immersed
            .optional("iterations", |entry| entry.count(1, MAX_ITERATIONS))?
            .unwrap_or(iterations) as usize,
        retraction: immersed
            .optional("retraction", |entry| few_cells(entry, entry.non_negative()?))?
            .unwrap_or(0.0),
        // Its plain projection rings for a few stages, which a loosely coupled light body would amplify.
        coupling: coupling.unwrap_or(if method == Some(SharpMethod::External) {
            strong
        } else {
            Coupling::Loose
        }),
        strategy: immersed.optional("strategy", |entry| {
            entry.choice(&[("kernel", Strategy::Kernel), ("box", Strategy::Box)])
        })?,
        spreading: immersed.optional("spreading", |entry| {
            entry.choice(&[("thread", Spreading::Thread), ("block", Spreading::Block)])
        })?,
        contact_gap: immersed
            .optional("contact_gap", |entry| few_cells(entry, entry.positive()?))?
            .unwrap_or(0.5),
    })
}
