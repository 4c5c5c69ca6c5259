//! The checks that a run makes of itself, and the warnings that can be given before it starts.
//!
//! They look at the flow now and then, and take no field. Each figure is a mean over those samples that weights the later
//! ones more, so that an abrupt start alone raises no warning.

mod balance;
mod flips;
mod gaps;
mod motion;
mod resolution;
mod setup;
mod slip;

use balance::Balance;
use flips::Flips;
use gaps::Gaps;
use halocline_bodies::geometry::Vector;
use halocline_bodies::{Body, cell_size};
use halocline_driver::Result;
use halocline_driver::output::Check;
use halocline_flow::case::Case;
use halocline_workbench::number::{format_number, format_vector};
use motion::Jumps;
use resolution::Resolution;
pub use setup::{Prediction, predict};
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
    /// For each body, about the speed of the fluid relative to it,
    relative_speeds: Vec<f64>,
    /// and the same or that of a jet, which may be what drives a leak.
    speeds: Vec<f64>,
}

impl Sample {
    /// `mean` is the fluid's mean velocity.
    fn new(flow: &Flow, mean: &Vector, weight: f64) -> Self {
        let scene = &flow.scene;
        let of = |body: &Body| {
            let (travel, turning) = body.speeds(flow.time());
            // The mean square of the relative speed, over the domain.
            let square = scene.speed().powi(2) - 2.0 * travel.dot(mean) + travel.norm_squared();
            let noise = 1e-2 * scene.speed() + scene.least_speed();
            let relative = square.max(0.0).sqrt().max(turning).max(noise);
            let peak = scene.measures.max_rate * cell_size(scene.bodies.grid_of(body));
            (relative, relative.max((peak - mean.abs().sum()) / 2.0))
        };
        let (relative_speeds, speeds) = scene.bodies.each.iter().map(of).unzip();
        Self { weight, relative_speeds, speeds }
    }
}

pub struct Checks {
    interval: u64,
    /// The step and the time of the last sample.
    sampled: (u64, f64),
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
            balance: Balance::default(),
            slip: Slip::new(case),
            resolution: Resolution::new(case),
            gaps: Gaps::default(),
            flips: Flips::default(),
            jumps: Jumps::new(flow),
        }
    }

    /// How many steps after `step` the next sample is.
    fn steps_to_sample(&self, step: u64) -> u64 {
        (FIRST + self.interval - step % self.interval) % self.interval
    }

    /// Looks at the state after a step.
    pub fn after_step(&mut self, case: &Case, flow: &mut Flow) -> Result<()> {
        let ahead = self.steps_to_sample(flow.steps());
        self.jumps.advance(&flow.scene.bodies, flow.time());
        if ahead < flips::STEPS {
            self.flips.follow(flow)?;
        }
        match ahead {
            0 => self.sample(case, flow),
            1 => self.balance.begin(case, flow),
            _ => Ok(()),
        }
    }

    fn sample(&mut self, case: &Case, flow: &mut Flow) -> Result<()> {
        let (_, earlier) = std::mem::replace(&mut self.sampled, (flow.steps(), flow.time()));
        let budget = flow.budget(case.fluid.viscosity)?;
        let mean = budget.momentum / case.domain.volume();
        let sample = Sample::new(flow, &mean, flow.time() * (flow.time() - earlier));
        self.balance.end(flow, &budget, &sample);
        self.slip.sample(flow, &sample)?;
        self.resolution.sample(case, flow, &sample)?;
        self.gaps.sample(case, &flow.scene.bodies, flow.time() - earlier);
        self.flips.sample(flow, &sample);
        Ok(())
    }

    /// Takes a last sample, if the flow is `is_whole`, and gives the verdicts.
    pub fn conclude(&mut self, case: &Case, flow: &mut Flow, is_whole: bool) -> Result<Vec<Check>> {
        if is_whole && self.sampled.0 != flow.steps() {
            self.balance.cancel();
            self.flips.cancel();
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
