//! How long a step may be, given the fluid and whatever is about to set it moving.

use std::sync::Arc;

use halocline_bodies::Bodies;
use halocline_driver::case::{Step, Stop};
use halocline_driver::expression::Expression;
use halocline_runtime::Domain;

use super::diffusion::DiffusionLimit;
use super::drives::{Drive, Kind, PHASE_STEP};
use super::probe::{Probe, Site, sites};
use super::treatment::{Advection, Treatments};
use crate::case;
use crate::case::{Case, Diffusion, Scalar, ScalarSide};

/// Where in a step its drivers are looked at. Uneven, so that no periodic motion hides between them.
const LOOKAHEAD: [f64; 5] = [0.0, 0.236, 0.541, 0.779, 1.0];

/// The largest ν Δt / h² for hybrid nodes, whose weighting amplifies what Crank–Nicolson fails to damp. They ring at 10 and blow up at 25.
const HYBRID_VISCOUS: f64 = 4.0;

/// In a step longer than the accurate one, what drives the flow may change by this share of itself.
const SUDDEN: f64 = 0.05;

pub struct Limits {
    pub diffusion: DiffusionLimit,
    pub treatments: Treatments,
    /// The longest step that explicit diffusion would be stable with.
    viscous: f64,
    explicit: bool,
    /// The longest fixed step that the bodies' hybrid nodes are stable with.
    hybrid: f64,
    /// What the case allows `cfl` to give.
    longest: f64,
    /// The largest stable Courant number of the advection operators.
    pub courant_limit: f64,
    sides: Vec<Probe>,
    force: Probe,
    /// The pressure on each side that has one, and what turns a difference in it into an acceleration.
    openings: Vec<(Probe, f64)>,
    /// What the sides give the scalars.
    scalar_sides: Vec<Probe>,
    /// The flow rate that is held.
    bulk: Option<Probe>,
    /// The most that buoyancy, judged by how the scalars start, and what drives free bodies can add to the force's rate.
    buoyancy: f64,
    /// The Courant number of a unit step, and the greatest speed, in a sample of the initial velocity.
    pub(super) initial_rate: f64,
    initial_speed: f64,
    /// The Courant number of a unit step for the fastest body at the start.
    bodies_at_start: f64,
    /// Whether the steps resolve drives, springs and the release of free bodies. That takes `time.cfl`, and a
    /// `time.end` up to which the range of each drive is known.
    pub follows_drives: bool,
    /// The forces, boundary values and motions that vary in time.
    drives: Vec<Drive>,
    /// The largest ω Δt for a drive or a spring.
    phase_step: f64,
    /// The highest angular frequency of a free body on its springs, or as a pendulum.
    natural_frequency: f64,
}

impl Limits {
    pub(super) fn new(case: &Case, bodies: &Bodies, advection: Advection) -> Self {
        let (domain, treatments) = (&case.domain, Treatments::new(case, advection));
        let is_hybrid = case.immersed.sharp.is_some_and(|it| it.is_hybrid());
        let finest = bodies.finest();
        let sides = domain
            .boundary()
            .zip(&case.sides)
            .filter_map(|(at, side)| Some(Probe::new(domain, side.velocity()?, 24, Some(at))));
        let along = |axis: usize, it: &Expression| {
            [0, 1, 2].map(|a| if a == axis { it.clone() } else { Expression::constant(0.0) })
        };
        let openings = domain.boundary().zip(&case.sides).filter_map(|(at, side)| {
            let case::Side::Pressure { value } = side else { return None };
            let [min, max] = domain.extent(at.axis);
            Some((
                Probe::new(domain, &along(at.axis, value), 24, Some(at)),
                1.0 / case.fluid.density / (max - min),
            ))
        });
        let scalar_sides = case.scalars.iter().flat_map(|scalar| domain.boundary().zip(&scalar.sides));
        let scalar_sides = scalar_sides.filter(|(_, side)| side.expression().varies_in_time());
        let initial = Probe::new(domain, &case.initial_velocity, 40, None);
        let mut limits = Self {
            diffusion: DiffusionLimit::new(case, finest),
            scalar_sides: scalar_sides
                .map(|(at, side)| Probe::new(domain, &along(0, side.expression()), 24, Some(at)))
                .collect(),
            bulk: case
                .fluid
                .bulk_velocity
                .as_ref()
                .map(|(axis, speed)| Probe::new(domain, &along(*axis, speed), 1, None)),
            openings: openings.collect(),
            viscous: treatments.explicit_step(),
            treatments,
            hybrid: if is_hybrid {
                HYBRID_VISCOUS * finest * finest / case.fluid.viscosity
            } else {
                f64::INFINITY
            },
            longest: case.time.max_dt.unwrap_or(f64::INFINITY),
            explicit: case.scheme.diffusion == Diffusion::Explicit,
            courant_limit: advection.courant_limit,
            sides: sides.collect(),
            force: Probe::new(domain, &case.fluid.force, 8, None),
            buoyancy: case.scalars.iter().map(|scalar| buoyancy_rate(domain, scalar)).sum::<f64>()
                + bodies.acceleration_over_spacing(),
            initial_rate: initial.rate(0.0),
            initial_speed: initial.magnitude(0.0),
            bodies_at_start: bodies.rate(0.0),
            follows_drives: matches!(case.time.step, Step::Cfl(_)) && case.time.end().is_some(),
            drives: Vec::new(),
            phase_step: PHASE_STEP.min(bodies.phase_step()),
            natural_frequency: bodies.natural_frequency(),
        };
        let horizon = match (case.time.stop, case.time.step) {
            (Stop::End(end), _) => end,
            (Stop::Steps(steps), Step::Fixed(dt)) => steps as f64 * dt,
            (Stop::Steps(steps), Step::Cfl(cfl)) => {
                steps as f64 * limits.first_step(bodies, cfl, f64::INFINITY)
            }
        };
        limits.drives = limits.survey(bodies, horizon);
        limits
    }

    /// Whatever varies in time up to `horizon`.
    fn survey(&self, bodies: &Bodies, horizon: f64) -> Vec<Drive> {
        let forces = self.openings.iter().map(|(probe, _)| probe).chain([&self.force]);
        let values = self.sides.iter().chain(&self.scalar_sides).chain(&self.bulk);
        let arrays = bodies.each.chunk_by(|a, b| Arc::ptr_eq(&a.declared.motion, &b.declared.motion));
        let moving = arrays.map(|array| &array[0]).filter(|body| body.moves());
        let conditions = bodies.each.iter().flat_map(|body| {
            body.declared.scalars.iter().flatten().map(|it| Drive::of_condition(body, it, horizon))
        });
        (forces.map(|probe| Drive::of_field(probe, Kind::Force, horizon)))
            .chain(values.map(|probe| Drive::of_field(probe, Kind::Value, horizon)))
            .chain(moving.map(|body| Drive::of_body(body, horizon)))
            .chain(conditions)
            .flatten()
            .collect()
    }

    /// The highest mean angular frequency of any drive or spring.
    pub fn frequency(&self) -> f64 {
        self.drives.iter().map(|drive| drive.mean_frequency).fold(self.natural_frequency, f64::max)
    }

    /// The highest angular frequency of any spring or prescribed motion. A motion whose velocity amplitude is below
    /// `speed` has its frequency scaled by amplitude / `speed`, so that a faint vibration counts for little.
    pub fn motion_frequency(&self, speed: f64) -> f64 {
        let motions = self.drives.iter().filter(|drive| matches!(drive.kind, Kind::Motion(_)));
        let scaled = motions.map(|drive| drive.mean_frequency * (drive.amplitude / speed).min(1.0));
        scaled.fold(self.natural_frequency, f64::max)
    }

    /// The longest step of a lattice with cells of size `h` that resolves the drives and the springs. An oscillating body of
    /// radius R radiates sound unless ω R / c is small, where c is the speed of sound. That ratio is held to `mach`.
    pub fn lattice_step(&self, bodies: &Bodies, h: f64, mach: f64) -> f64 {
        if !self.follows_drives {
            return f64::INFINITY;
        }
        let of_drive = |drive: &Drive| match drive.kind {
            Kind::Motion(radius) => drive.mean_frequency * radius,
            _ => 0.0,
        };
        let of_springs = bodies.each.iter().map(|body| body.natural_frequency() * body.surface.sphere.1);
        let speed = self.drives.iter().map(of_drive).chain(of_springs).fold(0.0, f64::max);
        (PHASE_STEP / self.frequency()).min(mach * h / 3_f64.sqrt() / speed)
    }

    /// The longest stable step at the start, from a sample of the initial velocity. None if nothing limits it.
    pub fn stable_at_start(&self) -> Option<f64> {
        let rate = self.initial_rate.max(self.side_rate(0.0)).max(self.bodies_at_start);
        Some(self.diffusive().min(self.courant_limit / rate)).filter(|dt| dt.is_finite())
    }

    /// The step that `cfl` gives at the start of a run to `end`, from a sample of the initial velocity.
    pub fn first_step(&self, bodies: &Bodies, cfl: f64, end: f64) -> f64 {
        self.step(bodies, cfl, self.initial_rate, 0.0, end)
    }

    /// The longest step that diffusion allows.
    pub fn diffusive(&self) -> f64 {
        self.hybrid.min(if self.explicit { self.viscous } else { f64::INFINITY })
    }

    /// The step from `time` in which nothing moves more than `cfl` cells. `ahead` is the time to
    /// the next output or the end.
    pub(super) fn step(&self, bodies: &Bodies, cfl: f64, fluid_rate: f64, time: f64, ahead: f64) -> f64 {
        let driven_rate = |time| self.side_rate(time).max(bodies.rate(time));
        let mut dt = self.longest.min(cfl / fluid_rate.max(driven_rate(time)));
        if self.explicit || dt.is_infinite() && ahead.is_infinite() {
            dt = dt.min(self.viscous);
        }
        // Hybrid nodes leave a divergence that grows with the step.
        if self.hybrid.is_finite() {
            dt = dt.min(self.diffusion.accurate());
        }
        dt = dt.min(self.diffusion.longest).min(2.0 * ahead);
        if dt.is_infinite() {
            // An inviscid fluid at rest, with no end in time, has no scale at all.
            dt = 1.0;
        }
        // Steps grow beyond the accurate one only once friction or pressure has come to balance the forces.
        let accurate = self.diffusion.accurate();
        let acting = |dt: f64| dt.min(accurate);
        if self.follows_drives {
            // Beyond the accurate step, the diffusion limit notices an oscillation by itself.
            if self.phase_step / self.natural_frequency < accurate {
                dt = dt.min(self.phase_step / self.natural_frequency);
            }
            dt = self.drives.iter().fold(dt, |dt, drive| drive.limit(time, dt, self.phase_step));
        }
        // Something may be about to move. Shorten the step until it is slow enough throughout.
        for _ in 0..f64::MAX_EXP {
            let courant = |fraction: f64| {
                let time = time + fraction * dt;
                dt * driven_rate(time).max(acting(dt) * self.forcing_rate(time))
            };
            let worst = LOOKAHEAD.into_iter().map(courant).fold(0.0, f64::max);
            if worst <= cfl * (1.0 + 1e-12) || worst.is_infinite() {
                break;
            }
            dt *= (0.99 * cfl / worst).max(0.5);
        }
        let is_sudden = |dt: f64| {
            LOOKAHEAD[1..].iter().any(|part| self.change(bodies, [time, time + part * dt]) > SUDDEN)
        };
        while dt > accurate && is_sudden(dt) {
            dt = accurate.max(dt / 2.0);
        }
        dt
    }

    /// The largest share by which anything that drives the flow changes between two `times`.
    pub fn change(&self, bodies: &Bodies, times: [f64; 2]) -> f64 {
        let drop = |time| self.pressures(time).map_or(0.0, |[low, high]| high - low);
        let [before, after] = times.map(drop);
        let openings = self.openings.iter().map(|(probe, _)| probe);
        let probes = self
            .sides
            .iter()
            .chain(&self.scalar_sides)
            .chain(&self.bulk)
            .chain(openings)
            .chain([&self.force]);
        probes
            .map(|probe| probe.change(times))
            .fold(bodies.change(times).max((after - before).abs() / before.max(after)), f64::max)
    }

    /// Times the square of a step, the cells that the forces on the fluid and on free bodies could move them in it.
    pub fn forcing_rate(&self, time: f64) -> f64 {
        self.force.rate(time) + self.buoyancy + self.pressure_rate(time)
    }

    /// Like the force's rate, for the acceleration between the highest and the lowest pressure on the sides.
    fn pressure_rate(&self, time: f64) -> f64 {
        let finest =
            |probe: &Probe| probe.points.iter().flat_map(|&(_, size)| size).fold(f64::INFINITY, f64::min);
        let scale = || {
            self.openings.iter().map(|(probe, per_pressure)| per_pressure / finest(probe)).fold(0.0, f64::max)
        };
        self.pressures(time).map_or(0.0, |[low, high]| (high - low).max(0.0) * scale())
    }

    /// The greatest speed that the initial field has, or that a side has at `time`.
    pub fn given_speed(&self, time: f64) -> f64 {
        let initial = if time == 0.0 { self.initial_speed } else { 0.0 };
        self.sides.iter().map(|side| side.magnitude(time)).fold(initial, f64::max)
    }

    /// The greatest acceleration by the force at `time`.
    pub fn acceleration(&self, time: f64) -> f64 {
        self.force.magnitude(time)
    }

    /// The least and the greatest pressure on the sides at `time`, if any has one.
    pub fn pressures(&self, time: f64) -> Option<[f64; 2]> {
        let on_side = |probe: &Probe, &(point, _): &Site| {
            probe.vector.iter().map(|it| it.value(point, time)).sum::<f64>()
        };
        let all = self
            .openings
            .iter()
            .flat_map(|(probe, _)| probe.points.iter().map(move |site| [on_side(probe, site); 2]));
        all.reduce(|[low, high], [pressure, _]| [low.min(pressure), high.max(pressure)])
    }

    /// The Courant number of a unit step for the fastest side.
    fn side_rate(&self, time: f64) -> f64 {
        self.sides.iter().chain(&self.bulk).map(|side| side.rate(time)).fold(0.0, f64::max)
    }
}

fn buoyancy_rate(domain: &Domain, scalar: &Scalar) -> f64 {
    let excess = |expression: &Expression, side| {
        let points = sites(domain, if expression.varies_in_space() { 24 } else { 1 }, side).into_iter();
        points.map(|(point, _)| (expression.value(point, 0.0) - scalar.reference).abs()).fold(0.0, f64::max)
    };
    let on_sides =
        domain.boundary().zip(&scalar.sides).filter(|(_, side)| matches!(side, ScalarSide::Value(_)));
    let largest = on_sides
        .map(|(at, side)| excess(side.expression(), Some(at)))
        .fold(excess(&scalar.initial, None), f64::max);
    largest * Probe::new(domain, &scalar.buoyancy.map(Expression::constant), 1, None).rate(0.0)
}
