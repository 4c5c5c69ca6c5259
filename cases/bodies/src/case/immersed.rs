//! The `[immersed]` section: how bodies act on the fluid.

use halocline_driver::input::keys::{Key, Kind, choice, optional};
use halocline_driver::input::{CaseError, Entry, Table};

const MAX_ITERATIONS: u64 = 1000;
/// The limit on `retraction` and `contact_gap`. The markers' neighbour search costs the square of this distance.
const MAX_CELLS_APART: f64 = 16.0;
const METHODS: [(&str, Option<SharpMethod>); 5] = [
    ("direct", None),
    ("ghost-cell", Some(SharpMethod::GhostCell)),
    ("hybrid-external", Some(SharpMethod::External)),
    ("hybrid-embedded", Some(SharpMethod::Embedded)),
    ("fadlun", Some(SharpMethod::Fadlun)),
];
/// Each coupling, and whether it iterates.
const COUPLINGS: [(&str, bool); 2] = [("loose", false), ("strong", true)];
const PRECONDITIONERS: [(&str, Preconditioner); 2] =
    [("solver", Preconditioner::Solver), ("srj", Preconditioner::Srj)];
const STRATEGIES: [(&str, Strategy); 2] = [("kernel", Strategy::Kernel), ("box", Strategy::Box)];
const SPREADINGS: [(&str, Spreading); 2] = [("thread", Spreading::Thread), ("block", Spreading::Block)];

/// Every method accepts the settings of the others, so a case can switch by changing `immersed.method` alone.
#[derive(Clone, Debug, PartialEq)]
pub struct Immersed {
    /// None for direct forcing.
    pub sharp: Option<Sharp>,
    /// The name of the regularised delta function.
    pub delta: String,
    /// The forcing iterations in each stage, at least 1.
    pub iterations: usize,
    /// How many cells the markers of a closed shape move inward.
    pub retraction: f64,
    pub coupling: Coupling,
    /// How many cells a free body keeps from walls and other bodies.
    pub contact_gap: f64,
    /// The cells in which lattice Boltzmann computes the velocity for the markers. None lets the tuner choose.
    pub strategy: Option<Strategy>,
    /// None lets the tuner choose.
    pub spreading: Option<Spreading>,
}

/// Which cells count as near a body, after Beny and Latt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// The cells around each marker.
    Kernel,
    /// The cells in the body's bounding box.
    Box,
}

/// Whether one CUDA thread or one thread block spreads a marker's force.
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
    /// Whether the projection conserves the mass of the cells that a surface cuts.
    pub cuts_cells: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SharpMethod {
    GhostCell,
    /// Hybrid nodes, blended after the linear solves.
    External,
    /// Hybrid nodes, blended within the linear systems.
    Embedded,
    Fadlun,
}

impl Sharp {
    /// Whether the nodes just outside a body blend their equation with an interpolation.
    pub fn is_hybrid(self) -> bool {
        self.cuts_cells || matches!(self.method, SharpMethod::External | SharpMethod::Embedded)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preconditioner {
    /// The direct solver or multigrid, as if there were no bodies.
    Solver,
    /// Scheduled-relaxation Jacobi.
    Srj,
}

/// `deltas` are the names of the delta functions to choose from.
pub fn keys(deltas: &[String]) -> Key {
    let deltas = Kind::Choice(deltas.into());
    let keys = vec![
        choice("method", &METHODS, "Direct forcing, or a sharp-interface method"),
        optional("delta", deltas, "The delta function; by default roma3, and on a lattice peskin4"),
        optional("iterations", Kind::Number, "Forcing iterations; by default 1, and on a lattice 5"),
        optional("retraction", Kind::Number, "How many cells the markers of a closed shape move inward"),
        optional("coupling", Kind::choice(&COUPLINGS), "The coupling of free bodies to the fluid"),
        optional("coupling_tolerance", Kind::Number, "The tolerance of strong coupling; by default 0.001"),
        optional("coupling_iterations", Kind::Number, "The limit of strong coupling; by default 50"),
        optional("contact_gap", Kind::Number, "The gap that free bodies keep, in cells; by default 0.5"),
        choice("preconditioner", &PRECONDITIONERS, "The preconditioner of a sharp method"),
        optional("tolerance", Kind::Number, "The tolerance of a sharp method; by default 0.01"),
        optional("max_iterations", Kind::Number, "The limit of a sharp method; by default 500"),
        optional(
            "cut_cells",
            Kind::Boolean,
            "Whether ghost-cell conserves mass in the cells that a surface cuts",
        ),
        optional("strategy", Kind::choice(&STRATEGIES), "Where a lattice computes the velocity for markers"),
        optional("spreading", Kind::choice(&SPREADINGS), "What CUDA assigns to each marker of a lattice"),
    ];
    optional("immersed", Kind::Table(keys), "The immersed-boundary method")
}

/// `deltas` are the names of the delta functions to choose from.
pub fn read(root: &Table, deltas: &[String], is_lattice: bool) -> Result<Immersed, CaseError> {
    let immersed = root.section("immersed")?;
    let iteration_count = |key| immersed.optional(key, |entry| entry.count(1, MAX_ITERATIONS));
    let strong = Coupling::Strong {
        tolerance: immersed.optional("coupling_tolerance", Entry::positive)?.unwrap_or(1e-3),
        max_iterations: iteration_count("coupling_iterations")?.unwrap_or(50) as usize,
    };
    let cells = |key, read: fn(&Entry) -> Result<f64, CaseError>| {
        immersed.optional(key, |entry| match read(entry)? {
            cells if cells <= MAX_CELLS_APART => Ok(cells),
            _ => Err(entry.error(format!("counts cells, and must be at most {MAX_CELLS_APART}"))),
        })
    };
    let is_strong = immersed.optional("coupling", |entry| entry.choice(&COUPLINGS))?;
    let method = immersed.optional("method", |entry| match entry.choice(&METHODS)? {
        Some(_) if is_lattice => Err(entry.error("must be \"direct\" with lattice Boltzmann, which has no linear system for a sharp surface to change")),
        method => Ok(method),
    })?.flatten();
    let (delta, iterations) = if is_lattice { ("peskin4", 5) } else { ("roma3", 1) };
    let preconditioner = immersed.choice("preconditioner", &PRECONDITIONERS)?;
    // The plain projection of hybrid-external oscillates for a few stages, which loose coupling would amplify for a
    // light body.
    let is_strong = is_strong.unwrap_or(method == Some(SharpMethod::External));
    let tolerance = immersed.optional("tolerance", Entry::tolerance)?.unwrap_or(1e-2);
    let max_iterations = immersed.optional("max_iterations", Entry::iterations)?.unwrap_or(500);
    let cuts_cells = immersed.optional("cut_cells", Entry::boolean)? == Some(true)
        && method == Some(SharpMethod::GhostCell);
    Ok(Immersed {
        sharp: method.map(|method| Sharp { method, preconditioner, tolerance, max_iterations, cuts_cells }),
        delta: immersed.one_of("delta", deltas, delta)?,
        iterations: iteration_count("iterations")?.unwrap_or(iterations) as usize,
        retraction: cells("retraction", |entry| entry.non_negative())?.unwrap_or(0.0),
        coupling: if is_strong { strong } else { Coupling::Loose },
        strategy: immersed.optional("strategy", |entry| entry.choice(&STRATEGIES))?,
        spreading: immersed.optional("spreading", |entry| entry.choice(&SPREADINGS))?,
        contact_gap: cells("contact_gap", |entry| entry.positive())?.unwrap_or(0.5),
    })
}
