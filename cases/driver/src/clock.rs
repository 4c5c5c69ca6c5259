//! The choice of each time step. It depends on nothing but the present state, so that a resumed
//! run takes the very same steps.

use halocline_workbench::number::format_number;

use crate::case::{Case, Step, Stop, Time};
use crate::output::{Checkpoint, CheckpointWriter};
use crate::{Error, Result};

/// Times that differ by less than this fraction of an interval count as equal.
const SAME_TIME: f64 = 1e-7;

/// With `cfl`, the time to the next output or the end is divided into equal steps. Together they may exceed
/// their limit by this fraction of one step, so that a small change of speed does not add a step.
pub const STRETCH: f64 = 0.02;
/// With `cfl`, a step below this fraction of the usual one may be replaced by a full step and an
/// interpolation.
const SHORT: f64 = 0.5;
/// A step below this fraction of the usual one is tiny: a rate of change over it would be mostly round-off.
const TINY: f64 = 0.01;
/// The relative round-off by which two computations of the same time may differ.
const ROUNDING: f64 = 1e-12;
/// A case is refused if its snapshots shorten the steps by more than this factor and also number more than
/// [`MOST_FORCED_SNAPSHOTS`].
const MOST_SHORTENING: f64 = 1e3;
const MOST_FORCED_SNAPSHOTS: f64 = 1e6;
/// The checkpoint's dataset for the length of the last step, which tells whether a snapshot was due after
/// that step.
const LAST_STEP: &str = "restart/last_step";

/// A step to take.
#[derive(Clone, Copy)]
pub struct Plan {
    pub dt: f64,
    /// The time at the end of the step.
    pub end: f64,
}

pub struct Clock {
    pub time: f64,
    pub step: u64,
    /// The length of the last step; zero before the first.
    pub dt: f64,
    schedule: Time,
    fields_every: Option<f64>,
}

impl Clock {
    /// A clock at time zero.
    pub fn new<S>(case: &Case<S>) -> Self {
        Self { time: 0.0, step: 0, dt: 0.0, schedule: case.time, fields_every: case.output.fields_every }
    }

    /// A clock at time zero or at the `checkpoint`. `stable_step` is the model's initial step for a Courant
    /// number of 1.
    pub fn start<S>(case: &Case<S>, stable_step: f64, checkpoint: Option<&Checkpoint>) -> Result<Self> {
        let mut clock = Self::new(case);
        clock.check_snapshots(|cfl, _| cfl * stable_step)?;
        checkpoint.into_iter().try_for_each(|file| clock.restore(file)).map(|()| clock)
    }

    /// Plans the next step. `stable_step` is the model's step for a Courant number of 1.
    pub fn next_step(&self, stable_step: f64) -> Plan {
        let longest = self.schedule.max_dt.unwrap_or(f64::INFINITY);
        self.plan(|cfl, ahead| longest.min(cfl * stable_step).min(2.0 * ahead), |_, _| false).0
    }

    /// Fixes the step from now on to the longest that is at most `dt` and lands on the end, and returns that
    /// step. If it differs from `usual` only by round-off, `usual` is kept.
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

    /// Whether the run has gone beyond its end.
    pub fn is_past_end(&self) -> bool {
        match self.schedule.stop {
            Stop::End(end) => self.time > end + self.rounding(),
            Stop::Steps(steps) => self.step > steps,
        }
    }

    /// The tolerance within which the end time counts as reached.
    fn rounding(&self) -> f64 {
        (SAME_TIME * self.dt).max(ROUNDING * self.time)
    }

    /// Estimates the number of steps in the run, if all are as long as the first. `first_step` maps the
    /// Courant number and the end time to the first step.
    pub fn expected_steps(&self, first_step: impl FnOnce(f64, f64) -> f64) -> f64 {
        match (self.schedule.stop, self.schedule.step) {
            (Stop::Steps(steps), _) => steps as f64,
            (Stop::End(end), Step::Fixed(dt)) => end / dt,
            (Stop::End(end), Step::Cfl(cfl)) => end / first_step(cfl, end),
        }
    }

    /// Refuses an interval between snapshots that is lost in round-off, or so short that the run would never
    /// end. `first_step` is as for [`Self::expected_steps`].
    pub fn check_snapshots(&self, first_step: impl FnOnce(f64, f64) -> f64) -> Result<()> {
        let Some(every) = self.fields_every else { return Ok(()) };
        let end = self.schedule.end();
        let step = match self.schedule.step {
            Step::Fixed(dt) => dt,
            Step::Cfl(cfl) => end.unwrap_or(1.0).min(first_step(cfl, end.unwrap_or(1.0))),
        };
        let is_endless = self.is_adaptive()
            && every * MOST_SHORTENING < step
            && end.is_some_and(|end| end > every * MOST_FORCED_SNAPSHOTS);
        if is_endless || every < f64::EPSILON * step {
            let [every, step] = [every, step].map(format_number);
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

    /// Plans the next step. If that step is much shorter than usual, also returns a step of the usual length,
    /// which the model may take instead and then interpolate back from.
    ///
    /// `stable_step` maps the Courant number and the time to the next output to a step. `can_overshoot` says
    /// whether the model wants the longer step, given the interval that it may cover and whether the short
    /// step is tiny.
    pub fn plan(
        &self,
        stable_step: impl FnOnce(f64, f64) -> f64,
        can_overshoot: impl Fn([f64; 2], bool) -> bool,
    ) -> (Plan, Option<Plan>) {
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
                let dt = stable_step(cfl, ahead);
                // An output less than half a step before the end moves to the end.
                let dt = self.fields_every.map_or(dt, |every| dt.min(every));
                (dt, if end - output < dt / 2.0 { end } else { output }, self.time + dt)
            }
        };
        let (full, rest) = (Plan { dt, end: next }, Plan { dt: target - self.time, end: target });
        let steps = rest.dt / dt;
        let divided_into = |count: f64| Plan { dt: steps / count * dt, end: self.time + steps / count * dt };
        let can_overshoot =
            || self.step > 0 && can_overshoot([self.time, target + dt], rest.dt < TINY * self.dt.max(dt));
        // Reach the target by equal steps, rather than by full steps and a sliver.
        match self.is_adaptive() {
            _ if steps.is_infinite() => (full, None),
            true if steps - STRETCH > 1.0 => (divided_into((steps - STRETCH).ceil()), None),
            true => (rest, (steps < SHORT && rest.dt < SHORT * self.dt && can_overshoot()).then_some(full)),
            false if steps >= 2.0 - SAME_TIME => (full, None),
            false if (steps - 1.0).abs() <= SAME_TIME => (Plan { dt, end: target }, None),
            false => match (steps > 1.0, can_overshoot()) {
                (true, true) => (full, None),
                (true, false) => (divided_into(2.0), None),
                (false, overshoots) => (rest, overshoots.then_some(full)),
            },
        }
    }

    pub(crate) fn save(&self, file: &mut CheckpointWriter) -> Result<()> {
        Ok(file.number(LAST_STEP, self.dt)?)
    }

    /// Sets the time and the step to those of a checkpoint.
    pub fn restore(&mut self, file: &Checkpoint) -> Result<()> {
        (self.time, self.step) = (file.time, file.step);
        if file.has(LAST_STEP) {
            self.dt = file.number(LAST_STEP)?;
        }
        Ok(())
    }

    /// Counts a step of `dt` that has ended at `time`.
    pub fn advance(&mut self, dt: f64, time: f64) {
        (self.dt, self.time, self.step) = (dt, time, self.step + 1);
    }

    /// The time after one more fixed step. It is a multiple of `dt` where possible, so that round-off does
    /// not accumulate.
    fn after_fixed(&self, dt: f64) -> f64 {
        let steps = (self.time / dt).round();
        if (self.time / dt - steps).abs() <= SAME_TIME { multiple(steps + 1.0, dt) } else { self.time + dt }
    }
}

/// The number of complete intervals in `time`.
fn count(time: f64, interval: f64) -> f64 {
    (time / interval + SAME_TIME).floor()
}

/// `count * interval`, rounded as a decimal would be: three times 0.1 is 0.3.
fn multiple(count: f64, interval: f64) -> f64 {
    let scale = (0..12)
        .map(|digits| 10_f64.powi(digits))
        .find(|scale| (interval * scale).round() / scale == interval);
    scale.map_or(count * interval, |scale| count * (interval * scale).round() / scale)
}
