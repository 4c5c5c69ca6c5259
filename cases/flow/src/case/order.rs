//! What `scheme.order = 4` changes, what it cannot be combined with, and the order that is then left.

use halocline_driver::input::{CaseError, Table};
use halocline_runtime::Domain;
use halocline_runtime::integrator::Table as Coefficients;
use halocline_solvers::Method;

use super::scheme::{DEFAULT_PROJECTION, FOURTH_ORDER, read_integrator};
use super::{Case, Diffusion, Names, Settings, Side};

/// The fewest cells between two sides, so that each closure finds its points.
const LEAST_CELLS: usize = 6;

/// Why the projection must be the second-order one, if it must.
fn needs_stock_projection(settings: &Settings, domain: &Domain) -> Option<&'static str> {
    let is_short =
        domain.grids()[0].axes().iter().any(|axis| !axis.is_periodic() && axis.cells() < LEAST_CELLS);
    let reasons = [
        (settings.scheme.lattice.is_some(), "the lattice"),
        (domain.grids().len() > 1 || settings.solver.method == Method::Multigrid, "multigrid"),
        (settings.sides.iter().any(Side::lets_fluid_through), "a side that fluid passes through"),
        (settings.immersed.sharp.is_some(), "a sharp method"),
        (is_short, "fewer than 6 cells between two sides"),
    ];
    reasons.into_iter().find(|it| it.0).map(|it| it.1)
}

/// Why diffusion and the walls must be second order, if they must.
fn needs_second_order(settings: &Settings, domain: &Domain) -> Option<&'static str> {
    let is_upwind = settings.scalars.iter().any(|scalar| scalar.advection != FOURTH_ORDER[0]);
    needs_stock_projection(settings, domain)
        .or((settings.scheme.diffusion != Diffusion::Explicit).then_some("implicit diffusion"))
        .or(is_upwind.then_some("a scalar whose advection is not \"conservative4\""))
}

/// Gives the keys that the case leaves out the defaults of its order, and refuses what cannot run.
pub(super) fn apply(
    root: &Table,
    domain: &Domain,
    names: &Names,
    settings: &mut Settings,
) -> Result<(), CaseError> {
    let section = root.section("scheme")?;
    let is_free = |key| section.get(key).is_none();
    if settings.scheme.order == 4 {
        let mut raised = settings.clone();
        if is_free("diffusion") || raised.scheme.diffusion == Diffusion::Auto {
            raised.scheme.diffusion = Diffusion::Explicit;
        }
        for (scalar, table) in raised.scalars.iter_mut().zip(root.sections("scalar", usize::MAX)?) {
            if table.get("advection").is_none() {
                scalar.advection = FOURTH_ORDER[0].into();
            }
        }
        if needs_second_order(&raised, domain).is_none() {
            *settings = raised;
            settings.scheme.is_fourth_order = true;
            settings.scheme.projection = section.one_of("projection", &names.projection, FOURTH_ORDER[1])?;
            if settings.bodies.is_empty() {
                settings.scheme.integrator = read_integrator(&section, &names.integrators, "rk4")?;
            }
        }
        let advection =
            if settings.scheme.projection == FOURTH_ORDER[1] { FOURTH_ORDER[0] } else { "central4" };
        settings.scheme.advection = section.one_of("advection", &names.advection, advection)?;
    }
    if settings.scheme.lattice.is_some() {
        return Ok(());
    }
    if let Some(cause) =
        needs_stock_projection(settings, domain).filter(|_| settings.scheme.projection != DEFAULT_PROJECTION)
    {
        return Err(section
            .require("projection")?
            .error(format!("must be \"{DEFAULT_PROJECTION}\" with {cause}")));
    }
    if settings.scheme.diffusion == Diffusion::Auto && reaches_back(&settings.scheme.integrator.table()) {
        settings.scheme.diffusion = Diffusion::Explicit;
    }
    unsuited_integrator(settings)
        .map_or(Ok(()), |complaint| Err(section.require("integrator")?.error(complaint)))
}

/// Whether an integrator takes implicit diffusion at more states than a flow keeps.
fn reaches_back(table: &Coefficients) -> bool {
    let Coefficients::RungeKutta { low_storage: None, implicit: Some(rows), .. } = table else {
        return false;
    };
    rows.iter().enumerate().any(|(stage, row)| row.iter().take(stage).skip(1).any(|&it| it != 0.0))
}

/// Why the projection method cannot take the case's integrator, if it cannot.
fn unsuited_integrator(Settings { scheme, bodies, .. }: &Settings) -> Option<&'static str> {
    match scheme.integrator.table() {
        Coefficients::Adams(weights) => {
            (weights.len() > 2).then_some("needs more than the one earlier step that a flow keeps")
        }
        Coefficients::RungeKutta { low_storage: Some(_), .. } => None,
        _ if !bodies.is_empty() => Some(
            "starts each stage afresh, but bodies move on from stage to stage; use \"rk3\", \"ab2\" or another `low_storage` table",
        ),
        table if table.stages(false).iter().any(|stage| stage.times[1] <= 0.0) => {
            Some("has a stage that does not lie after the start of the step, where a flow has no pressure")
        }
        table if scheme.diffusion == Diffusion::Implicit && reaches_back(&table) => Some(
            "takes diffusion at more than the start, the last stage and the new one; set diffusion = \"explicit\"",
        ),
        Coefficients::RungeKutta { .. } => None,
    }
}

impl Settings {
    /// Whether a side takes its ghosts from polynomials. A slip side is a plane of symmetry, and keeps its mirror images.
    pub fn has_polynomial_ghosts(&self, side: usize) -> bool {
        self.scheme.is_fourth_order && self.sides[side] != Side::Slip
    }
}

/// With `order = 4`, each part of the case that has a lower order, and that order.
pub fn losses(case: &Case) -> Vec<(String, usize)> {
    let scheme = &case.scheme;
    let is_stretched =
        case.domain.grids().iter().any(|grid| grid.axes().iter().any(|axis| !axis.is_uniform()));
    let cause = needs_stock_projection(case, &case.domain).unwrap_or(
        match case.scalars.iter().any(|it| it.advection != FOURTH_ORDER[0]) {
            true => "implicit diffusion, or a scalar whose advection is not \"conservative4\"",
            false => "implicit diffusion",
        },
    );
    let varies = case.fluid.force.iter().any(|it| it.varies_in_space());
    let all = [
        (!scheme.is_fourth_order, cause.into(), 2),
        (
            !case.bodies.is_empty(),
            "immersed bodies".into(),
            if case.immersed.sharp.is_some() { 2 } else { 1 },
        ),
        (is_stretched, "a stretched axis".into(), 2),
        (!case.terms.is_empty(), "a [[term]], unless it is itself of fourth order".into(), 2),
        (case.scalars.iter().any(|it| it.buoyancy != [0.0; 3]), "buoyancy".into(), 2),
        (
            case.sides.contains(&Side::Slip) && varies,
            "a slip side, unless the force is symmetric about it".into(),
            2,
        ),
        (
            case.fluid.bulk_velocity.is_some() && !case.sides.is_empty(),
            "a flow rate held between walls".into(),
            2,
        ),
        (
            scheme.projection == DEFAULT_PROJECTION && scheme.is_fourth_order,
            "the projection \"diff\"".into(),
            2,
        ),
        (
            scheme.integrator.order() < 4,
            format!("the integrator {}, in time", scheme.integrator.name()),
            scheme.integrator.order(),
        ),
    ];
    all.into_iter().filter(|it| it.0 && scheme.order == 4).map(|(_, cause, order)| (cause, order)).collect()
}
