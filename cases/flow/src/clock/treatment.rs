//! Which part of diffusion a step takes implicitly.

use std::fmt;

use halocline_driver::case::Step;
use halocline_driver::clock::STRETCH;
use halocline_runtime::integrator::Table;
use halocline_runtime::{AXES, Axis, Grid};
use halocline_solvers::Method;
use num_complex::Complex64;

use crate::case::{Case, Diffusion, Side};

/// The largest eigenvalue of −h² ∂²/∂x²: to second order, and to fourth order beside a wall.
const EIGENVALUES: [f64; 2] = [4.0, 6.65];
/// How far RK3's stability region reaches along the real axis: at its largest Courant number, and without advection.
/// Diffusion may use the same fraction of any integrator's reach.
const RK3_REACH: [f64; 2] = [1.65, 2.51];
const USABLE_REACH: f64 = RK3_REACH[0] / RK3_REACH[1];
/// An implicit step costs at least 1.8 explicit ones, so a step is shortened by up to the first of these factors to make it
/// explicit, and by up to the second to keep it so. The gap keeps the step from jumping back and forth.
const SHORTENING: [f64; 2] = [1.4, 1.8];
/// The last step counts as explicit up to this multiple of the present limit, which moves with the Courant number.
const LIMIT_DRIFT: f64 = 1.1;

/// How one step advances the diffusion of one field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    Explicit,
    /// Implicit along one axis, and explicit along the others.
    Along(usize),
    Implicit,
}

impl Treatment {
    /// Whether each axis is implicit.
    pub fn axes(self) -> [bool; 3] {
        [0, 1, 2].map(|a| self == Self::Implicit || self == Self::Along(a))
    }
}

impl fmt::Display for Treatment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Explicit => write!(f, "explicit diffusion"),
            Self::Along(axis) => write!(f, "implicit diffusion along {}", AXES[*axis]),
            Self::Implicit => write!(f, "implicit diffusion"),
        }
    }
}

/// What the limit of explicit diffusion needs to know of the advection operators.
#[derive(Clone, Copy)]
pub struct Advection {
    /// The largest stable Courant number.
    pub courant_limit: f64,
    /// Whether any damps short waves, and so takes up part of the integrator's reach along the real axis.
    pub is_dissipative: bool,
}

pub struct Treatments {
    choice: Diffusion,
    /// Of the velocity, and then of each scalar.
    diffusivities: Vec<f64>,
    /// The largest eigenvalue of −∇².
    stiffness: f64,
    /// The stiffest axis, if it can be implicit alone, and the largest eigenvalue without it.
    split: Option<(usize, f64)>,
    /// How far the integrator is stable along the real axis.
    reach: f64,
    /// The part of that reach that a unit Courant number takes up.
    damping: f64,
    /// An Adams method keeps a tendency from step to step, so all its steps are treated like one of this length.
    /// It is infinite, and so the treatment is implicit, unless the step is known beforehand.
    adams_step: Option<f64>,
}

impl Treatments {
    pub(super) fn new(case: &Case, advection: Advection) -> Self {
        let (table, grids) = (case.scheme.integrator.table(), case.domain.grids());
        let along =
            |axis: &Axis| EIGENVALUES[usize::from(case.scheme.is_fourth_order)] / axis.least_width().powi(2);
        let stiffness =
            grids.iter().map(|grid: &Grid| grid.axes().iter().map(along).sum()).fold(0.0, f64::max);
        // Bodies, openings and stages that restart all assume that every axis is treated alike.
        let can_split = grids.len() == 1
            && case.solver.method != Method::Multigrid
            && case.bodies.is_empty()
            && !case.sides.iter().any(Side::has_given_pressure)
            && !matches!(table, Table::RungeKutta { low_storage: None, .. });
        let stiffest = grids[0].axes().iter().map(along).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        // RK4, for one, is unstable with diffusion and central advection both at their limits.
        let [real, imaginary] = table.reach();
        let holds_both = table.stable_step([Complex64::new(-USABLE_REACH * real, imaginary)]) > 0.98;
        let shares_reach = advection.is_dissipative || !case.terms.is_empty() || !holds_both;
        Self {
            choice: case.scheme.diffusion,
            diffusivities: [case.fluid.viscosity]
                .into_iter()
                .chain(case.scalars.iter().map(|it| it.diffusivity))
                .collect(),
            stiffness,
            split: stiffest.filter(|_| can_split).map(|(axis, own)| (axis, stiffness - own)),
            reach: (100.0 * real).round() / 100.0,
            damping: if shares_reach { 1.0 / advection.courant_limit } else { 0.0 },
            adams_step: matches!(table, Table::Adams(_)).then_some(match case.time.step {
                Step::Fixed(dt) if !shares_reach => dt,
                _ => f64::INFINITY,
            }),
        }
    }

    /// The longest stable step for explicit diffusion whose eigenvalues reach `decay`, at the Courant number `rate` × Δt.
    fn longest(&self, decay: f64, rate: f64) -> f64 {
        (self.reach / RK3_REACH[1] * RK3_REACH[0] / decay)
            .min(1.0 / (decay / self.reach + self.damping * rate))
    }

    /// The longest step in which all diffusion can be explicit, in a fluid at rest.
    pub(super) fn explicit_step(&self) -> f64 {
        self.longest(self.diffusivities.iter().fold(0.0, |most, &it| it.max(most)) * self.stiffness, 0.0)
    }

    /// Whether explicit diffusion amplifies the shortest waves.
    pub fn diffuses_unstably(&self, dt: f64) -> bool {
        self.choice == Diffusion::Explicit && USABLE_REACH * dt > self.explicit_step()
    }

    /// Shortens a step `dt` that `cfl` has chosen, where explicit diffusion of the velocity then saves its 3-D solves.
    pub(super) fn shorten(&self, dt: f64, previous_dt: f64, rate: f64) -> f64 {
        let explicit = self.longest(self.diffusivities[0] * self.stiffness, rate);
        let was_explicit = previous_dt > 0.0 && previous_dt < LIMIT_DRIFT * explicit;
        let is_cheaper = self.adams_step.is_none() && dt <= SHORTENING[usize::from(was_explicit)] * explicit;
        let would_solve = self.choice == Diffusion::Auto && self.of(0, dt, rate) == Treatment::Implicit;
        if would_solve && is_cheaper { dt.min(explicit) } else { dt }
    }

    /// The treatment of a field in a step of `dt`, at the Courant number `rate` × Δt. The velocity is field 0.
    pub fn of(&self, field: usize, dt: f64, rate: f64) -> Treatment {
        let (diffusivity, dt) = (self.diffusivities[field], self.adams_step.unwrap_or(dt));
        // Steps that divide the time to an output are a little longer than planned.
        let is_stable = |stiffness: f64| {
            diffusivity == 0.0
                || dt / (1.0 + STRETCH) <= (1.0 + 1e-9) * self.longest(diffusivity * stiffness, rate)
        };
        match (self.choice, self.split) {
            (Diffusion::Explicit, _) => Treatment::Explicit,
            (Diffusion::Auto, _) if is_stable(self.stiffness) => Treatment::Explicit,
            (Diffusion::Auto, Some((axis, others))) if is_stable(others) => Treatment::Along(axis),
            _ => Treatment::Implicit,
        }
    }
}
