//! The checks that a run makes of itself, and the warnings that can be given before it starts.
//!
//! They look at the flow now and then, and take no field. Each figure is a mean over those samples that weights the later
//! ones more, so that an abrupt start alone raises no warning.

mod balance;
mod combinations;
mod flips;
mod gaps;
mod motion;
mod resolution;
mod setup;
mod slip;

use balance::Balance;
use flips::Flips;
use gaps::Gaps;
use halocline_bodies::Body;
use halocline_bodies::geometry::{Vector, halves};
use halocline_driver::Result;
use halocline_driver::case::Stop;
use halocline_driver::output::Check;
use halocline_flow::Scene;
use halocline_flow::case::Case;
use halocline_flow::clock::scattered;
use halocline_workbench::number::{format_number, format_vector};
use motion::Jumps;
use resolution::Resolution;
pub use setup::{Prediction, order_left, predict, step_of_terms};
use slip::Slip;

use crate::flow::Flow;

/// The steps from one sample to the next, for the projection method and for a lattice, whose steps are cheaper.
const INTERVALS: [u64; 2] = [48, 256];
/// The step of the first sample.
const FIRST: u64 = 10;

/// A weighted mean of a quantity, over that of the scale which it is held against.
#[derive(Clone, Copy, Default)]
struct Ratio([f64; 2]);

impl Ratio {
    fn add(&mut self, weight: f64, value: f64, scale: f64) {
        self.0 = [self.0[0] + weight * value, self.0[1] + weight * scale];
    }

    /// None before any sample has had a scale.
    fn value(&self) -> Option<f64> {
        (self.0[1] > 0.0).then(|| self.0[0] / self.0[1])
    }
}

/// The entry with the largest figure.
fn worst<T>(entries: impl Iterator<Item = (T, Option<f64>)>) -> Option<(T, f64)> {
    entries.filter_map(|(entry, figure)| Some((entry, figure?))).reduce(|a, b| if b.1 > a.1 { b } else { a })
}

fn percent(fraction: f64) -> String {
    format!("{} %", format!("{:.1e}", 100.0 * fraction).parse().map_or_else(|_| String::new(), format_number))
}

fn place(point: &Vector, dims: usize) -> String {
    format_vector(&point.as_slice()[..dims])
}

/// What all checks know of a sample.
struct Sample {
    weight: f64,
    /// For each body, the root mean square of the fluid's speed relative to the body.
    relative_speeds: Vec<f64>,
    /// For each body, the speed that its slip is compared with, which is at least its relative speed.
    speeds: Vec<f64>,
}

impl Sample {
    /// `mean` is the fluid's mean velocity. `peaks` has each body's greatest speed through the fluid since the last sample.
    fn new(case: &Case, flow: &Flow, mean: &Vector, peaks: &[f64], weight: f64) -> Self {
        let scene = &flow.scene;
        let is_velocity_imposed = scene.clock.limits.given_speed(flow.time()) > 0.0
            || case.fluid.bulk_velocity.is_some()
            || case.bodies.iter().any(|body| body.motion.varies() || body.motion.deform.is_some());
        let of = |(body, peak): (&Body, &f64)| {
            let ((travel, turning), h) = (body.speeds(flow.time()), body.location.widths.size);
            let square = scene.speed().powi(2) - 2.0 * travel.dot(mean) + travel.norm_squared();
            let noise = 1e-2 * scene.speed() + scene.speed_floor();
            let relative = square.max(0.0).sqrt().max(turning).max(noise);
            let jet = (scene.measures.max_rate * h - mean.abs().sum()) / 2.0;
            // No fluid need pass a tank or a plug. If it moves it carries the fluid along, and else it holds a pressure.
            let held = match body.is_container() || body.is_partly_hidden() {
                true if is_velocity_imposed => travel.norm(),
                true => travel.norm().max(unopposed_speed(case, body, h)),
                false => 0.0,
            };
            (relative, relative.max(jet).max(*peak).max(held))
        };
        let (relative_speeds, speeds) = scene.bodies.each.iter().zip(peaks).map(of).unzip();
        Self { weight, relative_speeds, speeds }
    }
}

/// The speed U at which a body's mean stress σ would drive the fluid through a hole one cell wide: σ/ρ = U² + ν U / h.
fn unopposed_speed(case: &Case, body: &Body, h: f64) -> f64 {
    let stress = Vector::from(body.state().force).norm() / case.fluid.density / body.area();
    let viscous = case.fluid.viscosity / h / 2.0;
    (viscous * viscous + stress).sqrt() - viscous
}

pub struct Checks {
    interval: u64,
    /// The step and the time of the last sample.
    sampled: (u64, f64),
    /// The fluid's mean velocity at the last sample, and each body's greatest speed relative to that since then.
    mean: Vector,
    peaks: Vec<f64>,
    balance: Balance,
    slip: Slip,
    resolution: Resolution,
    gaps: Gaps,
    flips: Flips,
    jumps: Jumps,
}

impl Checks {
    pub fn new(case: &Case, flow: &Flow) -> Self {
        Self {
            interval: INTERVALS[usize::from(flow.lattice().is_some())],
            sampled: (flow.steps(), flow.time()),
            mean: Vector::zeros(),
            peaks: vec![0.0; case.bodies.len()],
            balance: Balance::default(),
            slip: Slip::new(case),
            resolution: Resolution::new(case),
            gaps: Gaps::default(),
            flips: Flips::default(),
            jumps: Jumps::new(flow),
        }
    }

    /// How many steps after `step` the next scheduled sample is. Each interval has one, at an irregular offset so that
    /// the samples meet a periodic flow at all its phases.
    fn steps_to_sample(&self, step: u64) -> u64 {
        let offset = |k: u64| (scattered(k as usize) * (self.interval - FIRST) as f64) as u64;
        let mut steps = (step / self.interval..).map(|k| k * self.interval + FIRST + offset(k));
        steps.find_map(|it| it.checked_sub(step)).expect("the intervals have no end")
    }

    /// Looks at the state after a step.
    pub fn after_step(&mut self, case: &Case, flow: &mut Flow) -> Result<()> {
        let Scene { clock, bodies, measures, .. } = &flow.scene;
        self.jumps.advance(bodies, clock.time);
        for (peak, body) in self.peaks.iter_mut().zip(&bodies.each) {
            let [velocity, spin] = halves(&body.pose().velocity);
            *peak = peak.max((velocity - self.mean).norm()).max(spin.norm() * body.own_sphere().1);
        }
        let (ahead, to_end) = (
            self.steps_to_sample(clock.step),
            match case.time.stop {
                Stop::End(end) => ((end - clock.time) / clock.dt).round() as u64,
                Stop::Steps(steps) if steps >= FIRST => steps.saturating_sub(clock.step),
                Stop::Steps(_) => u64::MAX,
            },
        );
        // The last step is sampled too, unless it is interpolated. Steps vary, so the preparation starts early.
        let may_end = to_end <= 3 && !clock.is_finished();
        let is_interpolated = may_end && clock.plan(bodies, measures.max_rate).1.is_some();
        if ahead.min(to_end.saturating_sub(2)) < flips::STEPS {
            self.flips.follow(flow)?;
        } else {
            self.flips.cancel();
        }
        if ahead == 0 || is_interpolated {
            self.sample(case, flow)?;
        }
        if !flow.is_finished() {
            self.balance.cancel();
            if (ahead == 1 || may_end) && !is_interpolated {
                self.balance.begin(case, flow)?;
            }
        }
        Ok(())
    }

    fn sample(&mut self, case: &Case, flow: &mut Flow) -> Result<()> {
        let (_, earlier) = std::mem::replace(&mut self.sampled, (flow.steps(), flow.time()));
        let budget = flow.budget(case.fluid.viscosity)?;
        self.mean = budget.momentum / case.domain.volume();
        let sample = Sample::new(case, flow, &self.mean, &self.peaks, flow.time() * (flow.time() - earlier));
        self.peaks.fill(0.0);
        self.balance.end(flow, &budget, &sample);
        self.slip.sample(flow, &sample)?;
        self.resolution.sample(case, flow, &sample)?;
        self.gaps.sample(&flow.scene.bodies, flow.time() - earlier);
        self.flips.sample(flow, &sample);
        Ok(())
    }

    /// Takes a last sample, if the flow is `is_whole`, and gives the verdicts.
    pub fn conclude(&mut self, case: &Case, flow: &mut Flow, is_whole: bool) -> Result<Vec<Check>> {
        if is_whole && self.sampled.0 != flow.steps() {
            if !flow.is_finished() {
                self.balance.cancel();
            }
            self.sample(case, flow)?;
        }
        let bodies = &flow.scene.bodies;
        let verdicts = [
            self.balance.verdict(case),
            self.flips.verdict(case),
            self.gaps.verdict(case, bodies),
            self.jumps.verdict(bodies),
        ];
        let verdicts = self
            .slip
            .verdicts(case, bodies)
            .chain(self.resolution.verdicts(case, flow))
            .chain(verdicts.into_iter().flatten());
        Ok(verdicts.collect())
    }
}
