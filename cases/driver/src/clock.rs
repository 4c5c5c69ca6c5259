//! The choice of each time step. It depends on nothing but the present state, so that a resumed
//! run takes the very same steps.

mod diffusion;
mod limits;
mod probe;

pub use diffusion::Change;
pub use limits::Limits;

use crate::bodies::Bodies;
use crate::brief::brief;
use crate::case::{Case, Step, Stop, Time};
use crate::output::{Checkpoint, CheckpointWriter};
use crate::{Error, Result};

/// Times that differ by less than this fraction of an interval are the same.
const SAME: f64 = 1e-7;

/// With `cfl`, the steps up to an output or the end share what is left evenly. Together they may be this share of one
/// step too long, so that a small change of speed adds no step.
const STRETCH: f64 = 0.02;
/// With `cfl`, a step that is shorter than this share of the usual one would jolt the forces on bodies.
const SLIVER: f64 = 0.5;
/// Without bodies, the pressure of a step shorter than this share would be mostly round-off.
const SPLINTER: f64 = 0.01;
/// The share by which two ways of reckoning one instant may differ.
const ROUNDING: f64 = 1e-12;
/// Snapshots that shorten the steps by more than this factor may not also number more than [`MOST_FORCED_SNAPSHOTS`].
const MOST_SHORTENING: f64 = 1e3;
const MOST_FORCED_SNAPSHOTS: f64 = 1e6;
/// Where a checkpoint keeps the limit that diffusion sets, and then the peaks that go with it.
const DIFFUSION_LIMIT: &str = "restart/diffusion_limit";

/// A step to take.
#[derive(Clone, Copy)]
pub struct Plan {
    pub dt: f64,
    /// The time at its end.
    pub end: f64,
}

pub struct Clock {
    pub time: f64,
    pub step: u64,
    /// The length of the last step; zero before the first.
    pub dt: f64,
    pub limits: Limits,
    schedule: Time,
    fields_every: Option<f64>,
}

impl Clock {
    pub fn new(case: &Case, bodies: &Bodies, courant_limit: f64) -> Self {
        let (limits, schedule, fields_every) =
            (Limits::new(case, bodies, courant_limit), case.time, case.output.fields_every);
        Self { time: 0.0, step: 0, dt: 0.0, limits, schedule, fields_every }
    }

    /// Makes every step from now on the longest that is at most `dt` and lands on the end, and gives it.
    /// That is `usual` if the two hardly differ.
    pub fn fix_step(&mut self, dt: f64, usual: f64) -> f64 {
        let fitted = match self.schedule.stop {
            Stop::End(end) if !self.is_finished() => {
                (end - self.time) / ((end - self.time) / dt * (1.0 - 1e-9)).ceil()
            }
            Stop::End(_) => usual,
            Stop::Steps(_) => dt,
        };
        let dt = if (fitted / usual - 1.0).abs() < 1e-9 { usual } else { fitted };
        self.schedule.step = Step::Fixed(dt);
        dt
    }

    pub fn is_finished(&self) -> bool {
        match self.schedule.stop {
            Stop::End(end) => self.time >= end - self.rounding(),
            Stop::Steps(steps) => self.step >= steps,
        }
    }

    /// Whether it has gone on beyond that.
    pub fn is_past_end(&self) -> bool {
        match self.schedule.stop {
            Stop::End(end) => self.time > end + self.rounding(),
            Stop::Steps(steps) => self.step > steps,
        }
    }

    /// An end that is no further than this from the present time has been reached.
    fn rounding(&self) -> f64 {
        (SAME * self.dt).max(ROUNDING * self.time)
    }

    /// About how many steps the run takes, if they stay as long as the first.
    pub fn expected_steps(&self, bodies: &Bodies) -> f64 {
        match (self.schedule.stop, self.schedule.step) {
            (Stop::Steps(steps), _) => steps as f64,
            (Stop::End(end), Step::Fixed(dt)) => end / dt,
            (Stop::End(end), Step::Cfl(cfl)) => end / self.limits.first_step(bodies, cfl, end),
        }
    }

    /// Refuses an interval between snapshots that time cannot tell from zero, or at which a run would never end.
    pub fn check_snapshots(&self, bodies: &Bodies) -> Result<()> {
        let Some(every) = self.fields_every else { return Ok(()) };
        let end = self.schedule.end();
        let step = match self.schedule.step {
            Step::Fixed(dt) => dt,
            Step::Cfl(cfl) => end.unwrap_or(1.0).min(self.limits.first_step(bodies, cfl, end.unwrap_or(1.0))),
        };
        let is_endless = self.is_adaptive()
            && every * MOST_SHORTENING < step
            && end.is_some_and(|end| end > every * MOST_FORCED_SNAPSHOTS);
        if is_endless || every < f64::EPSILON * step {
            let [every, step] = [every, step].map(brief);
            return Err(Error::Case(format!(
                "output.fields_every = {every} asks for snapshots without end; a step is about {step}, so give at least that"
            )));
        }
        Ok(())
    }

    /// How much of the run is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        match self.schedule.stop {
            Stop::End(end) => self.time / end,
            Stop::Steps(steps) => self.step as f64 / steps.max(1) as f64,
        }
        .min(1.0)
    }

    /// Whether the last step reached or passed a multiple of `interval`.
    pub fn has_passed(&self, interval: f64) -> bool {
        self.dt >= interval || count(self.time, interval) > count(self.time - self.dt, interval)
    }

    /// Whether `cfl` chooses the steps.
    pub fn is_adaptive(&self) -> bool {
        matches!(self.schedule.step, Step::Cfl(_))
    }

    /// The next step, for a fluid whose Courant number is `rate` times the step. With it, a step of the usual length that
    /// may be taken in its place and interpolated back, since a shorter one would jolt the forces on the bodies.
    pub fn plan(&self, bodies: &Bodies, rate: f64) -> (Plan, Option<Plan>) {
        let end = match self.schedule.stop {
            Stop::End(end) if !self.is_finished() => end,
            _ => f64::INFINITY,
        };
        let (dt, target, next) = match self.schedule.step {
            Step::Fixed(dt) => (dt, end, self.after_fixed(dt)),
            Step::Cfl(cfl) => {
                let output = self
                    .fields_every
                    .map_or(f64::INFINITY, |every| multiple(count(self.time, every) + 1.0, every));
                let ahead = (output.min(end) - self.time).max(self.dt);
                let dt = self.limits.step(bodies, cfl, rate, self.time, ahead);
                // An output just short of the end gives way to it.
                let dt = self.fields_every.map_or(dt, |every| dt.min(every));
                (dt, if end - output < dt / 2.0 { end } else { output }, self.time + dt)
            }
        };
        let (whole, rest) = (Plan { dt, end: next }, Plan { dt: target - self.time, end: target });
        let steps = rest.dt / dt;
        let share = |count: f64| Plan { dt: steps / count * dt, end: self.time + steps / count * dt };
        let can_overshoot = || {
            let past = [self.time, target + dt];
            self.step > 0
                && (!bodies.each.is_empty() || rest.dt < SPLINTER * self.dt.max(dt))
                && bodies.laws_hold(past[1])
                && self.limits.change(bodies, past).is_finite()
        };
        // Equal steps reach a target in place of whole ones and a sliver.
        match self.is_adaptive() {
            _ if steps.is_infinite() => (whole, None),
            true if steps - STRETCH > 1.0 => (share((steps - STRETCH).ceil()), None),
            true => {
                (rest, (steps < SLIVER && rest.dt < SLIVER * self.dt && can_overshoot()).then_some(whole))
            }
            false if steps >= 2.0 - SAME => (whole, None),
            false if (steps - 1.0).abs() <= SAME => (Plan { dt, end: target }, None),
            false if can_overshoot() => {
                if steps > 1.0 {
                    (whole, None)
                } else {
                    (rest, Some(whole))
                }
            }
            false => (if steps > 1.0 { share(2.0) } else { rest }, None),
        }
    }

    pub fn save(&self, file: &mut CheckpointWriter) -> Result<()> {
        let limit = &self.limits.diffusion;
        if self.is_adaptive() && limit.longest.is_finite() {
            file.numbers(DIFFUSION_LIMIT, &[&[limit.longest], &limit.peaks[..]].concat())?;
        }
        Ok(())
    }

    /// Without such a limit in the checkpoint, the steps start short.
    pub fn restore(&mut self, file: &Checkpoint) -> Result<()> {
        let limit = &mut self.limits.diffusion;
        let shape = vec![1 + limit.peaks.len()];
        if limit.longest.is_finite() && file.shape(DIFFUSION_LIMIT).as_ref() == Some(&shape) {
            limit.peaks = file.field(DIFFUSION_LIMIT, &shape)?;
            limit.longest = limit.peaks.remove(0);
        }
        Ok(())
    }

    pub fn advance(&mut self, dt: f64, time: f64) {
        (self.dt, self.time, self.step) = (dt, time, self.step + 1);
    }

    /// Counts steps where it can, so that rounding does not pile up.
    fn after_fixed(&self, dt: f64) -> f64 {
        let steps = (self.time / dt).round();
        if (self.time / dt - steps).abs() <= SAME { multiple(steps + 1.0, dt) } else { self.time + dt }
    }
}

/// How many whole intervals have gone by.
fn count(time: f64, interval: f64) -> f64 {
    (time / interval + SAME).floor()
}

/// `count * interval`, rounded as a decimal would be: three times 0.1 is 0.3.
fn multiple(count: f64, interval: f64) -> f64 {
    let scale = (0..12)
        .map(|digits| 10_f64.powi(digits))
        .find(|scale| (interval * scale).round() / scale == interval);
    scale.map_or(count * interval, |scale| count * (interval * scale).round() / scale)
}
