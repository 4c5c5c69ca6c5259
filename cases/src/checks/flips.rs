//! Values that go up and down from one step to the next, as they do when a scheme rings.

use halocline_bodies::geometry::Vector;
use halocline_driver::Result;
use halocline_driver::case::Step;
use halocline_driver::output::Check;
use halocline_flow::case::Case;
use halocline_flow::derived::VELOCITY;

use super::{Ratio, Sample, percent, place, worst};
use crate::flow::Flow;

/// The steps before a sample in which a value must turn round every time.
pub const STEPS: u64 = 6;
/// The share of its size by which a value may flip.
const LIMIT: f64 = 0.05;
/// The loads of so many bodies are followed.
const MOST_BODIES: usize = 100;

/// One value over the last few steps.
#[derive(Clone, Copy)]
struct Trace {
    value: f64,
    change: f64,
    /// Half its least change, for as long as it has turned round in every step.
    flip: f64,
}

impl Trace {
    fn new(value: f64) -> Self {
        Self { value, change: 0.0, flip: f64::INFINITY }
    }

    fn follow(&mut self, value: f64) {
        let change = value - self.value;
        let flip = if change * self.change > 0.0 { 0.0 } else { self.flip.min(change.abs() / 2.0) };
        *self = Self { value, change, flip };
    }
}

/// A field along lines through the middle of each block, or the force on a body.
struct Signal {
    name: String,
    /// For a force, the body.
    body: Option<usize>,
    traces: Vec<(Trace, Vector)>,
    /// How many of those the present step has come to.
    count: usize,
    fraction: Ratio,
    /// Where it flipped most in the last sample that had a flip.
    place: Vector,
}

impl Signal {
    fn follow(&mut self, value: f64, place: impl FnOnce() -> Vector) {
        match self.traces.get_mut(self.count) {
            Some((trace, _)) => trace.follow(value),
            None => self.traces.push((Trace::new(value), place())),
        }
        self.count += 1;
    }
}

#[derive(Default)]
pub struct Flips {
    signals: Vec<Signal>,
    steps: u64,
}

impl Flips {
    fn signal(&mut self, name: &str, body: Option<usize>) -> &mut Signal {
        let known = self.signals.iter().position(|it| it.body == body && it.name == name);
        let index = known.unwrap_or(self.signals.len());
        if known.is_none() {
            let (traces, fraction, place) = (Vec::new(), Ratio::default(), Vector::zeros());
            self.signals.push(Signal { name: name.into(), body, traces, count: 0, fraction, place });
        }
        &mut self.signals[index]
    }

    pub fn follow(&mut self, flow: &Flow) -> Result<()> {
        self.steps += 1;
        self.signals.iter_mut().for_each(|signal| signal.count = 0);
        flow.for_each_field(|name, index, field| {
            let (grid, signal) = (flow.blocks()[index].grid(), self.signal(name, None));
            for along in 0..grid.dims() {
                // Off the middle, where a symmetric flow may vanish.
                let first = [0, 1, 2].map(|a| if a == along { 0 } else { grid.shape()[a] * 3 / 7 });
                let mut line = first.map(|index| index as isize..index as isize + 1);
                line[along].end = grid.shape()[along] as isize;
                field.region(&line).for_each(|at, value| {
                    signal.follow(value, || {
                        grid.point([0, 1, 2].map(|a| (first[a] + at[a]) as f64 + 0.5)).into()
                    });
                })?;
            }
            Ok(())
        })?;
        for (index, body) in flow.scene.bodies.each.iter().enumerate().take(MOST_BODIES) {
            let (state, signal) = (body.state(), self.signal(body.name(), Some(index)));
            state.force.into_iter().for_each(|force| signal.follow(force, || state.position.into()));
        }
        Ok(())
    }

    pub fn cancel(&mut self) {
        self.steps = 0;
        self.signals.iter_mut().for_each(|signal| signal.traces.clear());
    }

    pub fn sample(&mut self, flow: &Flow, Sample { weight, speeds, .. }: &Sample) {
        let (is_whole, scene) = (std::mem::take(&mut self.steps) >= STEPS, &flow.scene);
        let epsilon = flow.block().precision().epsilon();
        let fastest =
            |signal: &Signal| signal.traces.iter().map(|(it, _)| it.value.abs()).fold(0.0, f64::max);
        let is_velocity = |signal: &Signal| signal.body.is_none() && VELOCITY.contains(&&signal.name[..]);
        let [speed] = flow.ranks().maxima([self
            .signals
            .iter()
            .filter(|it| is_velocity(it))
            .map(fastest)
            .fold(0.0, f64::max)]);
        for signal in &mut self.signals {
            let traces = std::mem::take(&mut signal.traces);
            let Some((trace, place)) =
                traces.iter().max_by(|a, b| a.0.flip.total_cmp(&b.0.flip)).filter(|_| is_whole)
            else {
                continue;
            };
            let extreme =
                |sign: f64| traces.iter().map(|(it, _)| sign * it.value).fold(f64::NEG_INFINITY, f64::max);
            let [flip, above, below] = flow.ranks().maxima([trace.flip, extreme(1.0), extreme(-1.0)]);
            let size = match signal.body {
                Some(body) => {
                    let dynamic = scene.density * speeds[body].powi(2) * scene.bodies.each[body].area();
                    above.max(below).max(1e-2 * dynamic)
                }
                None if is_velocity(signal) => speed.max(scene.speed()).max(scene.speed_floor()),
                None => (above + below).max(1e4 * epsilon * above.abs()),
            };
            signal.fraction.add(*weight, flip, size);
            if flip > 0.0 {
                let own = place.map(|it| if trace.flip == flip { it } else { f64::NEG_INFINITY });
                signal.place = flow.ranks().maxima(own.into()).into();
            }
        }
    }

    pub fn verdict(&self, case: &Case) -> Option<Check> {
        let (signal, fraction) = worst(self.signals.iter().map(|it| (it, it.fraction.value())))?;
        if fraction == 0.0 {
            return Some(Check::passed("flips", "no value flips from step to step".into()));
        }
        let what = match signal.body {
            Some(_) => format!("the force on body \"{}\"", signal.name),
            None => format!("{} near {}", signal.name, place(&signal.place, case.domain.dims())),
        };
        let advice = match case.time.step {
            Step::Fixed(_) => "which is not physical; shorten time.dt, or use time.cfl",
            // On a lattice the viscosity may set the step, whatever the Courant number.
            Step::Cfl(_) if case.scheme.lattice.is_some() => {
                "which is not physical; set a shorter time.max_dt"
            }
            Step::Cfl(_) => "which is not physical; lower time.cfl",
        };
        let found = format!("{what} flips by {} of its size from step to step", percent(fraction));
        Some(Check::at_most("flips", fraction, LIMIT, found, advice))
    }
}
