//! The time step of a lattice, which fixes its units, relaxation time and Mach number.

use std::fmt;

use halocline_bodies::{Bodies, Gains};
use halocline_driver::case::{Step, Stop};
use halocline_driver::{Error, Result};
use halocline_flow::case::{Case, Collision, Side};
use halocline_flow::clock::{Clock, scattered};
use halocline_flow::{Measures, Scene, case};
use halocline_runtime::{AXES, Domain};
use halocline_workbench::number::format_number;

/// The error from compressibility is about the square of the Mach number.
const UNSAFE_MACH: f64 = 0.3;
/// The largest fraction by which an inflow or a side's pressure may change while sound crosses the domain.
/// The error is a few times the square of this fraction.
const UNSAFE_UNSTEADINESS: f64 = 0.15;
/// The cell Reynolds numbers above which a stream from an inflow to an outflow is linearly unstable: for BGK,
/// then TRT.
const UNSAFE_CELL_REYNOLDS: [f64; 2] = [20.0, 10.0];
/// A lower relaxation time leaves sound undamped at any speed; a higher one lets the fluid slip along
/// surfaces.
const SAFE_RELAXATION: [f64; 2] = [0.501, 2.0];
/// TRT's Λ = (τ_even − ½)(τ_odd − ½). This value puts the wall of a channel exactly half-way between cells.
const MAGIC: f64 = 3.0 / 16.0;
/// A run with no end time is assumed to last at least this many steps, so that a short run starts like a
/// longer one.
const ASSUMED_STEPS: u64 = 10_000;
/// The number of times at which the case's speeds are sampled.
const SAMPLES: u32 = 200;
/// A step chosen by `cfl` is rounded down to these leading digits, so that it divides round times.
const ROUND_DIGITS: [f64; 7] = [8.0, 5.0, 4.0, 2.5, 2.0, 1.25, 1.0];

#[derive(Clone, Copy)]
pub struct Units {
    pub h: f64,
    pub dt: f64,
    /// The step before it was adjusted to land on the end time.
    nominal: f64,
    viscosity: f64,
    collision: Collision,
    /// An estimate, from the case, of the greatest speed.
    top_speed: f64,
    /// L/T: the domain's length over the shortest time in which an inflow or a side's pressure changes by its
    /// own size.
    unsteadiness: f64,
    /// The kinematic pressure p/ρ at which the lattice's density is 1.
    pub datum: f64,
}

impl Units {
    /// The size of the cells, which must all be the same squares or cubes.
    pub fn spacing(domain: &Domain) -> Result<f64> {
        let h = domain.grids()[0].axes()[0].spacing();
        for (block, grid) in domain.grids().iter().enumerate() {
            let of = |block| domain.name(block).map(|name| format!(" of block {name}")).unwrap_or_default();
            for (axis, name) in grid.axes().iter().zip(AXES) {
                let fault = match axis.spacing() {
                    _ if !axis.is_uniform() => format!("{name}{} is stretched", of(block)),
                    other if (other / h - 1.0).abs() > 1e-6 => {
                        format!("they are {h} along x{} and {other} along {name}{}", of(0), of(block))
                    }
                    _ => continue,
                };
                return Err(Error::Case(format!(
                    "lattice Boltzmann moves every population one cell a step, so its cells must be uniform and equal along all axes, but {fault}"
                )));
            }
        }
        Ok(h)
    }

    /// Chooses the step, and fixes the `clock` to it.
    pub fn new(case: &Case, settings: case::Lattice, h: f64, clock: &mut Clock, bodies: &Bodies) -> Self {
        let (time, viscosity) = (case.time, case.fluid.viscosity);
        let top_speed = |dt: f64| match time.stop {
            Stop::End(end) => top_speed(case, clock, bodies, end),
            Stop::Steps(steps) if time.end().is_some() => top_speed(case, clock, bodies, dt * steps as f64),
            Stop::Steps(steps) => top_speed(case, clock, bodies, dt * steps.max(ASSUMED_STEPS) as f64),
        };
        let nominal = match time.step {
            Step::Fixed(dt) => dt,
            Step::Cfl(cfl) => {
                // The first limit is the step at which the relaxation time is 1.
                let limits =
                    [Some(h * h / 6.0 / viscosity), time.max_dt, time.end(), case.output.fields_every];
                let for_drives = clock.limits.lattice_step(bodies, h, settings.mach);
                let longest = limits.into_iter().flatten().fold(for_drives, f64::min);
                let (mut dt, max_travel) = (
                    round_down(if longest.is_finite() { longest } else { 1.0 }),
                    h * cfl.min(settings.mach / Self::mach_of(1.0)),
                );
                while let Some(limit) =
                    Some(max_travel / top_speed(dt)).filter(|&limit| limit.is_normal() && limit < dt)
                {
                    // With no end time, a shorter step also shortens the run, whose top speed may then be
                    // lower.
                    dt = round_down(if time.end().is_some() { limit } else { limit.max(dt / 2.0) });
                }
                dt
            }
        };
        let datum = clock.limits.pressures(0.0).map_or(0.0, |[low, _]| low / case.fluid.density);
        let top_speed = top_speed(nominal);
        let horizon = time.end().unwrap_or(nominal * ASSUMED_STEPS as f64);
        Self {
            h,
            dt: clock.fix_step(nominal, nominal),
            nominal,
            viscosity,
            collision: settings.collision,
            top_speed,
            unsteadiness: unsteadiness(case, clock, horizon, nominal),
            datum,
        }
    }

    /// Adjusts the step to land on the end time, keeping the `earlier` step if that fits.
    pub fn refit(&mut self, clock: &mut Clock, earlier: f64) {
        self.dt = clock.fix_step(self.nominal, earlier);
    }

    /// The parameters of the next step that the forcing of bodies needs.
    pub(super) fn gains(&self, Scene { measures, clock, .. }: &Scene) -> Gains {
        let Self { dt, viscosity, .. } = *self;
        Gains { stage_dt: dt, dt, beta_nu_dt: 0.0, viscosity, rate: measures.max_rate, step: clock.step }
    }

    /// The lattice's unit of speed: one cell per step.
    pub fn speed(&self) -> f64 {
        self.h / self.dt
    }

    /// The kinematic pressure per unit of lattice density: c_s² = (h/Δt)²/3.
    pub fn pressure(&self) -> f64 {
        self.speed().powi(2) / 3.0
    }

    pub fn relaxation_time(&self) -> f64 {
        0.5 + 3.0 * self.viscosity * self.dt / (self.h * self.h)
    }

    pub fn cell_reynolds(&self, speed: f64) -> f64 {
        speed * self.h / self.viscosity
    }

    /// The relaxation rates 1/τ of the even and the odd parts of the populations.
    pub fn relaxation_rates(&self) -> [f64; 2] {
        let even = self.relaxation_time();
        [even, if self.collision == Collision::Bgk { even } else { 0.5 + MAGIC / (even - 0.5) }]
            .map(f64::recip)
    }

    /// The Mach number of a `speed` in cells per step.
    pub fn mach_of(speed: f64) -> f64 {
        3_f64.sqrt() * speed
    }

    /// Converts a kernel's measures of one block from lattice units, and adds them to `measures`.
    pub(super) fn include(
        &self,
        measures: &mut Measures,
        scene: &Scene,
        [energy, speed_squared, divergence]: [f64; 3],
    ) {
        let energy = energy * self.speed().powi(2) / scene.blocks.domain().cell_count() as f64;
        measures.include(energy, divergence / self.dt, speed_squared.sqrt() / self.dt);
    }

    pub fn warnings(&self) -> Vec<String> {
        let (speed, tau) = (self.top_speed / self.speed(), self.relaxation_time());
        let (least, mach) = (
            SAFE_RELAXATION[0]
                .max(0.5 + 3.0 * speed / UNSAFE_CELL_REYNOLDS[usize::from(self.collision == Collision::Trt)]),
            Self::mach_of(speed),
        );
        let tau_text = format!("the relaxation time {}", relaxation_text(tau));
        [
            (mach > UNSAFE_MACH).then(|| {
                format!("the Mach number {} is unsafe: above {UNSAFE_MACH} the fluid is compressible, and may blow up; shorten dt, or use cfl with a lower scheme.mach", format_number(mach))
            }),
            (Self::mach_of(self.unsteadiness / self.speed()) > UNSAFE_UNSTEADINESS).then(|| {
                let percent = format_number(100.0 * Self::mach_of(self.unsteadiness / self.speed()));
                format!("the inflow or the pressure on a side changes by {percent} % while sound crosses the domain, so the flow lags and oscillates; shorten dt, or lower scheme.mach")
            }),
            (tau < least).then(|| format!("{tau_text} is unsafe: below {} the flow may blow up; use finer cells", relaxation_text(least))),
            (tau > SAFE_RELAXATION[1]).then(|| {
                format!("{tau_text} is unsafe: above {} the fluid slips along walls and bodies; shorten dt, or use cfl", SAFE_RELAXATION[1])
            }),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    /// A warning if the greatest Mach number that a run reached is unsafe.
    pub fn warning_after(peak_mach: f64) -> Option<String> {
        (peak_mach > UNSAFE_MACH).then(|| {
            format!(
                "the Mach number reached {}, which is unsafe; shorten dt, or lower scheme.mach",
                format_number(peak_mach)
            )
        })
    }
}

impl fmt::Display for Units {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (tau, mach) =
            (relaxation_text(self.relaxation_time()), Self::mach_of(self.top_speed / self.speed()));
        write!(
            f,
            "dt {}, relaxation time {tau}, Mach number {} at a speed of {}",
            format_number(self.dt),
            format_number(mach),
            format_number(self.top_speed)
        )
    }
}

/// Formats τ with enough digits to show how far it is from 1/2.
fn relaxation_text(tau: f64) -> String {
    let digits = (2.0 - (tau - 0.5).log10().floor()).clamp(3.0, 12.0) as usize;
    format!("{tau:.digits$}").trim_end_matches('0').trim_end_matches('.').into()
}

fn round_down(dt: f64) -> f64 {
    let exponent = dt.log10().floor();
    let candidates = [exponent, exponent - 1.0]
        .into_iter()
        .flat_map(|exponent| ROUND_DIGITS.map(|digits| format!("{digits}e{exponent}")));
    candidates.filter_map(|text| text.parse().ok()).find(|&round: &f64| round <= dt).unwrap_or(dt)
}

/// Estimates the greatest speed up to the time `horizon`, from the prescribed velocities and the driving
/// forces.
fn top_speed(case: &Case, Clock { limits, .. }: &Clock, bodies: &Bodies, horizon: f64) -> f64 {
    let (domain, viscosity) = (&case.domain, case.fluid.viscosity);
    let walls = domain.boundary().zip(&case.sides).filter(|(_, side)| matches!(side, Side::Wall { .. }));
    let gap =
        walls.map(|(at, _)| domain.extent(at.axis)).map(|[min, max]| max - min).fold(f64::INFINITY, f64::min);
    // A force accelerates the fluid for the whole run, unless walls limit the speed to that of Poiseuille
    // flow.
    let duration = horizon.min(gap * gap / 8.0 / viscosity);
    let at = |time: f64| {
        let bernoulli = limits
            .pressures(time)
            .map_or(0.0, |[low, high]| (2.0 * (high - low) / case.fluid.density).sqrt());
        limits
            .given_speed(time)
            .max(bodies.speed(time, viscosity))
            .max(duration * limits.acceleration(time))
            .max(bernoulli)
    };
    times(horizon).map(at).fold(0.0, f64::max)
}

/// Sample times up to `horizon`, spaced by the golden ratio so that they cannot alias with a periodic signal.
fn times(horizon: f64) -> impl Iterator<Item = f64> {
    (0..SAMPLES).map(move |sample| scattered(sample as usize) * horizon).chain([horizon])
}

/// Computes [`Units::unsteadiness`], with time derivatives taken over a step of `dt`, up to the time
/// `horizon`.
fn unsteadiness(case: &Case, Clock { limits, .. }: &Clock, horizon: f64, dt: f64) -> f64 {
    let rate = |size: &dyn Fn(f64) -> f64| {
        let most = |of: &dyn Fn(f64) -> f64| times(horizon).map(of).fold(0.0, f64::max);
        most(&|time| (size(time + 2.0 * dt) - size(time + dt)).abs() / dt) / most(&|time| size(time + dt))
    };
    let inflow = case.sides.iter().any(|side| matches!(side, Side::Inflow { .. }) && side.varies_in_time());
    let of_inflow = if inflow { rate(&|time| limits.given_speed(time)) } else { 0.0 };
    let of_pressure = rate(&|time| limits.pressures(time).map_or(0.0, |[low, high]| high - low));
    let length = (0..case.domain.dims())
        .map(|a| case.domain.extent(a))
        .map(|[min, max]| max - min)
        .fold(0.0, f64::max);
    // With no inflow or pressure difference a rate is 0/0 = NaN, which `max` ignores.
    length * of_inflow.max(of_pressure)
}
