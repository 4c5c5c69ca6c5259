//! The `[scheme]` and `[solver]` sections: the numerical methods.

use halocline_driver::case::MAX_STRETCHED_CELLS;
use halocline_driver::input::{CaseError, Entry, Table};
use halocline_runtime::{Domain, Precision};
use halocline_solvers::{Arrangement, Method, Settings};

pub(super) const DEFAULT_ADVECTION: &str = "central2";
const DIFFUSIONS: [(&str, Diffusion); 2] =
    [("implicit", Diffusion::Implicit), ("explicit", Diffusion::Explicit)];
const PRECISIONS: [(&str, Precision); 2] = [("f64", Precision::F64), ("f32", Precision::F32)];

/// The registered operators that a case may choose by name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Names {
    /// The choices for `scheme.advection`.
    pub advection: Vec<String>,
    /// The choices for the `advection` of a scalar.
    pub scalar_advection: Vec<String>,
    /// The choices for `immersed.delta`.
    pub delta: Vec<String>,
}

/// The discretisation of the flow equations. Each method accepts the settings of the other, so that one word changes it.
#[derive(Clone, Debug, PartialEq)]
pub struct Scheme {
    /// None for the projection method.
    pub lattice: Option<Lattice>,
    pub integrator: Integrator,
    /// How the viscous term is advanced.
    pub diffusion: Diffusion,
    /// The name of the advection operator.
    pub advection: String,
    /// The number format of the fields.
    pub precision: Precision,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Lattice {
    pub collision: Collision,
    /// The Mach number that `cfl` keeps to.
    pub mach: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collision {
    Bgk,
    /// Two relaxation times.
    Trt,
}

/// How the explicit terms are advanced in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integrator {
    Rk3,
    /// Adams–Bashforth, in one stage.
    Ab2,
}

/// How the viscous term is advanced in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Diffusion {
    /// By a linear solve, which sets no limit on the step.
    Implicit,
    /// Together with advection.
    Explicit,
}

impl Diffusion {
    /// The explicit and the implicit share of a viscosity or diffusivity.
    pub fn split(self, coefficient: f64) -> (f64, f64) {
        if self == Self::Explicit { (coefficient, 0.0) } else { (0.0, coefficient) }
    }
}

pub(super) fn read(root: &Table, names: &Names) -> Result<Scheme, CaseError> {
    let scheme = root.section(
        "scheme",
        &["method", "integrator", "diffusion", "advection", "precision", "collision", "mach"],
    )?;
    let collision = scheme
        .optional("collision", |entry| entry.choice(&[("bgk", Collision::Bgk), ("trt", Collision::Trt)]))?;
    let lattice = Lattice {
        collision: collision.unwrap_or(Collision::Bgk),
        mach: scheme.optional("mach", Entry::positive)?.unwrap_or(0.1),
    };
    let methods = [("projection", None), ("lattice-boltzmann", Some(lattice))];
    let integrator = scheme.optional("integrator", |entry| {
        entry.choice(&[("rk3", Integrator::Rk3), ("ab2", Integrator::Ab2)])
    })?;
    Ok(Scheme {
        lattice: scheme.optional("method", |entry| entry.choice(&methods))?.flatten(),
        integrator: integrator.unwrap_or(Integrator::Rk3),
        diffusion: scheme
            .optional("diffusion", |entry| entry.choice(&DIFFUSIONS))?
            .unwrap_or(Diffusion::Implicit),
        advection: scheme.one_of("advection", &names.advection, DEFAULT_ADVECTION)?,
        precision: scheme.optional("precision", |entry| entry.choice(&PRECISIONS))?.unwrap_or(Precision::F64),
    })
}

pub(super) fn read_solver(root: &Table, domain: &Domain) -> Result<Settings, CaseError> {
    let (solver, mut settings) = (
        root.section("solver", &["method", "transform", "arrangement", "tolerance", "max_iterations"])?,
        Settings::default(),
    );
    if let Some(entry) = solver.get("method") {
        settings.method = entry.choice(&[
            ("auto", Method::Auto),
            ("direct", Method::Direct),
            ("multigrid", Method::Multigrid),
        ])?;
        if settings.method == Method::Direct && domain.grids().len() > 1 {
            return Err(entry.error(format!(
                "= \"direct\" takes a single box, but there are {} blocks",
                domain.grids().len()
            )));
        }
    }
    if settings.method == Method::Multigrid
        && domain.grids()[0].shape().iter().any(|&cells| cells as f64 > MAX_STRETCHED_CELLS)
    {
        return Err(solver.entry().conflict(
            &[],
            format!("asks for multigrid, which takes at most {MAX_STRETCHED_CELLS} cells along an axis"),
        ));
    }
    settings.tolerance = solver.optional("tolerance", Entry::tolerance)?.unwrap_or(settings.tolerance);
    settings.transform = solver.optional("transform", Entry::boolean)?.unwrap_or(settings.transform);
    let arrangement =
        |entry: &Entry| entry.choice(&[("pencils", Arrangement::Pencils), ("slabs", Arrangement::Slabs)]);
    settings.arrangement = solver.optional("arrangement", arrangement)?.unwrap_or_default();
    let most = solver.optional("max_iterations", Entry::iterations)?;
    settings.max_iterations = most.unwrap_or(settings.max_iterations);
    Ok(settings)
}
