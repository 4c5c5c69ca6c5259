//! The clock of a flow: the driver's schedule, with the limits that the fluid and the bodies set on a step.

mod diffusion;
mod drives;
mod limits;
mod probe;
mod treatment;

use std::ops::{Deref, DerefMut};

pub use diffusion::Change;
pub use drives::scattered;
use halocline_bodies::Bodies;
use halocline_driver::Result;
use halocline_driver::case::Step;
use halocline_driver::clock::{self, Plan};
use halocline_driver::output::{Checkpoint, CheckpointWriter};
pub use limits::Limits;
pub use treatment::{Advection, Treatment};

use crate::case::Case;

/// Where a checkpoint keeps the limit that diffusion sets, and then the peaks that go with it.
const DIFFUSION_LIMIT: &str = "restart/diffusion_limit";

/// With free bodies, the step grows by this factor in each of the first steps, up to its usual length. The coupling
/// takes a few steps to find a body's acceleration, and the velocity that is lost meanwhile is proportional to Δt.
const RELEASE_GROWTH: f64 = 1.25;
const RELEASE_STEPS: u64 = 20;

pub struct Clock {
    schedule: clock::Clock,
    pub limits: Limits,
}

impl Deref for Clock {
    type Target = clock::Clock;

    fn deref(&self) -> &clock::Clock {
        &self.schedule
    }
}

impl DerefMut for Clock {
    fn deref_mut(&mut self) -> &mut clock::Clock {
        &mut self.schedule
    }
}

impl Clock {
    /// Refuses an interval between snapshots at which the run would never end.
    pub fn new(case: &Case, bodies: &Bodies, advection: Advection) -> Result<Self> {
        let (schedule, limits) = (clock::Clock::new(case), Limits::new(case, bodies, advection));
        schedule.check_snapshots(|cfl, end| limits.first_step(bodies, cfl, end))?;
        Ok(Self { schedule, limits })
    }

    /// How a step of the usual length treats the diffusion of the initial velocity.
    pub fn first_treatment(&self, case: &Case, bodies: &Bodies) -> Treatment {
        let (limits, rate) = (&self.limits, self.limits.initial_rate);
        let dt = match case.time.step {
            Step::Fixed(dt) => dt,
            Step::Cfl(cfl) => {
                let dt = limits.first_step(bodies, cfl, case.time.end().unwrap_or(f64::INFINITY));
                limits.treatments.shorten(dt, 0.0, rate)
            }
        };
        limits.treatments.of(0, dt, rate)
    }

    /// About how many steps the run takes, if they stay as long as the first.
    pub fn expected_steps(&self, bodies: &Bodies) -> f64 {
        self.schedule.expected_steps(|cfl, end| self.limits.first_step(bodies, cfl, end))
    }

    /// The next step, for a fluid whose Courant number is `rate` × Δt. A short step would jolt the forces on bodies,
    /// and a tiny one the pressure. So those come with a step of the usual length, to take and interpolate back.
    pub fn plan(&self, bodies: &Bodies, rate: f64) -> (Plan, Option<Plan>) {
        // An overlap is undone at a speed of up to h / (10 Δt), so short steps would fling the bodies apart.
        let is_released = self.limits.follows_drives && bodies.any_is_free() && !bodies.starts_in_overlap;
        let ramp = if is_released { RELEASE_STEPS.saturating_sub(self.step) } else { 0 };
        self.schedule.plan(
            |cfl, ahead| {
                let dt =
                    self.limits.step(bodies, cfl, rate, self.time, ahead) / RELEASE_GROWTH.powi(ramp as i32);
                self.limits.treatments.shorten(dt, self.dt, rate)
            },
            |interval, is_tiny| {
                (!bodies.each.is_empty() || is_tiny)
                    && bodies.laws_hold(interval[1])
                    && self.limits.change(bodies, interval).is_finite()
            },
        )
    }

    /// Stores the limit that diffusion sets. The driver stores the rest.
    pub fn save(&self, file: &mut CheckpointWriter) -> Result<()> {
        let limit = &self.limits.diffusion;
        if self.is_adaptive() && limit.longest.is_finite() {
            file.numbers(DIFFUSION_LIMIT, &[&[limit.longest], &limit.peaks[..]].concat())?;
        }
        Ok(())
    }

    /// Without a limit from diffusion in the checkpoint, the steps start short.
    pub fn restore(&mut self, file: &Checkpoint) -> Result<()> {
        self.schedule.restore(file)?;
        let limit = &mut self.limits.diffusion;
        let shape = vec![1 + limit.peaks.len()];
        if limit.longest.is_finite() && file.shape(DIFFUSION_LIMIT).as_ref() == Some(&shape) {
            limit.peaks = file.field(DIFFUSION_LIMIT, &shape)?;
            limit.longest = limit.peaks.remove(0);
        }
        Ok(())
    }
}
