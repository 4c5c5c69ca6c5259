//! The `[scheme]` and `[solver]` sections: the numerical methods.

use halocline_driver::case::MAX_STRETCHED_CELLS;
use halocline_driver::input::keys::{Key, Kind, choice, optional};
use halocline_driver::input::{CaseError, Entry, Table};
use halocline_runtime::{Domain, Integrator, Precision, Term};
use halocline_solvers::{Arrangement, Method, Settings};

pub(super) const DEFAULT_ADVECTION: &str = "central2";
/// Each method, and whether it uses a lattice.
const METHODS: [(&str, bool); 2] = [("projection", false), ("lattice-boltzmann", true)];
const DEFAULT_INTEGRATOR: &str = "rk3";
/// The name of the second-order projection, which the stock kernels hold.
pub const DEFAULT_PROJECTION: &str = "diff";
/// The advection and the projection that go with `order = 4`.
pub(super) const FOURTH_ORDER: [&str; 2] = ["conservative4", "diff4"];
const DIFFUSIONS: [(&str, Diffusion); 3] =
    [("implicit", Diffusion::Implicit), ("explicit", Diffusion::Explicit), ("auto", Diffusion::Auto)];
pub const PRECISIONS: [(&str, Precision); 2] = [("f64", Precision::F64), ("f32", Precision::F32)];
const COLLISIONS: [(&str, Collision); 2] = [("bgk", Collision::Bgk), ("trt", Collision::Trt)];
const SOLVERS: [(&str, Method); 3] =
    [("auto", Method::Auto), ("direct", Method::Direct), ("multigrid", Method::Multigrid)];
const ARRANGEMENTS: [(&str, Arrangement); 2] =
    [("pencils", Arrangement::Pencils), ("slabs", Arrangement::Slabs)];

/// The registered operators that a case may choose by name.
#[derive(Clone, Debug, PartialEq)]
pub struct Names {
    /// The choices for `scheme.advection`.
    pub advection: Vec<String>,
    /// The choices for the `advection` of a scalar.
    pub scalar_advection: Vec<String>,
    /// The choices for `immersed.delta`.
    pub delta: Vec<String>,
    /// The choices for `scheme.projection`.
    pub projection: Vec<String>,
    pub integrators: Vec<Integrator>,
    pub terms: Vec<Term>,
}

/// The discretisation of the flow equations. Each method accepts the other's keys, so a case can
/// switch by changing `scheme.method` alone.
#[derive(Clone, Debug, PartialEq)]
pub struct Scheme {
    /// None for the projection method.
    pub lattice: Option<Lattice>,
    pub integrator: Integrator,
    /// How the viscous term is advanced.
    pub diffusion: Diffusion,
    /// The name of the advection operator.
    pub advection: String,
    /// The name of the derivatives that make the divergence and the gradient.
    pub projection: String,
    /// The order that the case asks for.
    pub order: usize,
    /// Whether diffusion and the closures at walls are of fourth order.
    pub is_fourth_order: bool,
    /// The number format of the fields.
    pub precision: Precision,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lattice {
    pub collision: Collision,
    /// The Mach number that limits the step when `cfl` chooses it.
    pub mach: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collision {
    Bgk,
    /// Two relaxation times.
    Trt,
}

/// How the viscous term is advanced in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Diffusion {
    /// By a linear solve, which sets no limit on the step.
    Implicit,
    /// Together with advection.
    Explicit,
    /// In each step, by the cheapest [treatment](crate::clock::Treatment) that is stable.
    Auto,
}

pub(super) fn keys(names: &Names) -> Key {
    let advection = Kind::Choice(names.advection.clone());
    let integrators = Kind::Choice(names.integrators.iter().map(Integrator::name).collect());
    let keys = vec![
        choice("method", &METHODS, "The flow solver"),
        optional(
            "order",
            Kind::Number,
            "2 or 4: of viscosity, the projection, the walls and the other keys' defaults",
        ),
        optional("integrator", integrators, "The time integrator").with_default(DEFAULT_INTEGRATOR),
        optional("projection", Kind::Choice(names.projection.clone()), "The divergence and the gradient")
            .with_default(DEFAULT_PROJECTION),
        choice("diffusion", &DIFFUSIONS, "How the viscous term is advanced in time"),
        optional("advection", advection, "The advection operator").with_default(DEFAULT_ADVECTION),
        choice("precision", &PRECISIONS, "The number format of the fields"),
        choice("collision", &COLLISIONS, "The collision operator of lattice Boltzmann"),
        optional("mach", Kind::Number, "The Mach number that cfl keeps a lattice to; by default 0.1"),
    ];
    optional("scheme", Kind::Table(keys), "The discretisation of the flow equations")
}

/// The integrator that a `scheme` section names, or else the `default`.
pub fn read_integrator(scheme: &Table, known: &[Integrator], default: &str) -> Result<Integrator, CaseError> {
    let names = Vec::from_iter(known.iter().map(Integrator::name));
    let declared = scheme.get("integrator").and_then(|entry| Some(entry.text().ok()?.replace('_', "-")));
    let name = declared
        .filter(|it| names.contains(it))
        .map_or_else(|| scheme.one_of("integrator", &names, default), Ok)?;
    Ok(known[names.iter().position(|it| *it == name).expect("the stock integrators are registered")])
}

/// The defaults are those of order 2, until `order::apply` changes them.
pub(super) fn read(root: &Table, names: &Names) -> Result<Scheme, CaseError> {
    let scheme = root.section("scheme")?;
    let order = scheme.optional("order", |entry| match entry.number()? {
        2.0 => Ok(2),
        4.0 => Ok(4),
        other => Err(entry.error(format!("must be 2 or 4, not {other}"))),
    })?;
    let lattice = Lattice {
        collision: scheme.choice("collision", &COLLISIONS)?,
        mach: scheme.optional("mach", Entry::positive)?.unwrap_or(0.1),
    };
    Ok(Scheme {
        integrator: read_integrator(&scheme, &names.integrators, DEFAULT_INTEGRATOR)?,
        projection: scheme.one_of("projection", &names.projection, DEFAULT_PROJECTION)?,
        order: order.unwrap_or(2),
        is_fourth_order: false,
        lattice: scheme.choice("method", &METHODS)?.then_some(lattice),
        diffusion: scheme.choice("diffusion", &DIFFUSIONS)?,
        advection: scheme.one_of("advection", &names.advection, DEFAULT_ADVECTION)?,
        precision: scheme.choice("precision", &PRECISIONS)?,
    })
}

pub fn solver_keys() -> Key {
    let keys = vec![
        choice("method", &SOLVERS, "The linear solver"),
        optional("transform", Kind::Boolean, "Whether multigrid transforms along a common uniform axis"),
        choice("arrangement", &ARRANGEMENTS, "How the modes of that transform are divided among ranks"),
        optional("tolerance", Kind::Number, "The fraction of the first residual to reach; by default 1e-8"),
        optional("max_iterations", Kind::Number, "The most iterations of one solve; by default 100"),
    ];
    optional("solver", Kind::Table(keys), "How the pressure and implicit diffusion are solved for")
}

pub fn read_solver(root: &Table, domain: &Domain) -> Result<Settings, CaseError> {
    let (solver, mut settings) = (root.section("solver")?, Settings::default());
    if let Some(entry) = solver.get("method") {
        settings.method = entry.choice(&SOLVERS)?;
        let blocks = domain.grids().len();
        if settings.method == Method::Direct && blocks > 1 {
            return Err(
                entry.error(format!("= \"direct\" takes a single box, but there are {blocks} blocks"))
            );
        }
    }
    let is_too_long = domain.grids()[0].shape().iter().any(|&cells| cells as f64 > MAX_STRETCHED_CELLS);
    if settings.method == Method::Multigrid && is_too_long {
        let complaint =
            format!("asks for multigrid, which takes at most {MAX_STRETCHED_CELLS} cells along an axis");
        return Err(solver.entry().conflict(&[], complaint));
    }
    settings.tolerance = solver.optional("tolerance", Entry::tolerance)?.unwrap_or(settings.tolerance);
    settings.transform = solver.optional("transform", Entry::boolean)?.unwrap_or(settings.transform);
    settings.arrangement = solver.choice("arrangement", &ARRANGEMENTS)?;
    let most = solver.optional("max_iterations", Entry::iterations)?;
    settings.max_iterations = most.unwrap_or(settings.max_iterations);
    Ok(settings)
}
