//! Notices a blow-up while the field can still say where it began. Once a value is not finite,
//! the pressure solve spreads it everywhere.

use halocline_driver::{Error, Result};
use halocline_flow::clock::Clock;
use halocline_flow::{Measures, fastest};
use halocline_workbench::number::{format_number, format_vector};

use crate::fields::BlockFields;

/// Above this Courant number, a speed that grows by the factor [`SUSPECT_GROWTH`] in a step may be blowing up.
const SUSPECT_COURANT: f64 = 2.0;
pub const SUSPECT_GROWTH: f64 = 1.1;
/// Suspicion ends after this many steps without such growth.
const CALM_STEPS: u64 = 10;
/// No stable step multiplies the energy by this, starting from a Courant number above one.
const FATAL_GROWTH: f64 = 25.0;
/// A step shorter than this fraction of the elapsed time has collapsed.
const COLLAPSED: f64 = 1e-10;

#[derive(Default)]
pub struct Stability {
    /// Where the flow was fastest when its growth first looked suspect.
    origin: Option<[f64; 3]>,
    last_suspect_step: u64,
}

impl Stability {
    pub fn is_suspect(&self) -> bool {
        self.origin.is_some()
    }

    pub fn check(
        &mut self,
        parts: &[BlockFields],
        clock: &Clock,
        before: Measures,
        now: Measures,
    ) -> Result<()> {
        let (courant, growth) = (clock.dt * now.max_rate, now.max_rate / before.max_rate);
        let origin = self.origin;
        let locate = || origin.map_or_else(|| fastest(parts.iter().map(|part| (&part.block, &part.u))), Ok);
        let symptom = if !(now.kinetic_energy.is_finite() && courant.is_finite()) {
            "the velocity is no longer finite".into()
        } else if now.kinetic_energy > FATAL_GROWTH * before.kinetic_energy
            && clock.dt * before.max_rate > 1.0
        {
            format!("the Courant number has jumped to {}", format_number(courant))
        } else if clock.dt < COLLAPSED * clock.time {
            format!("the step has shrunk to {}", format_number(clock.dt))
        } else {
            if growth > SUSPECT_GROWTH
                && (courant > SUSPECT_COURANT || clock.limits.treatments.diffuses_unstably(clock.dt))
            {
                self.origin = Some(locate()?);
                self.last_suspect_step = clock.step;
            } else if clock.step >= self.last_suspect_step + CALM_STEPS {
                self.origin = None;
            }
            return Ok(());
        };
        let place = format_vector(&locate()?[..parts[0].u.len()]);
        let (step, time) = (clock.step, format_number(clock.time));
        let advice = match clock.limits.stable_at_start() {
            Some(stable) => format!("the stable step at the start was {}", format_number(stable)),
            None => "try a shorter step".into(),
        };
        Err(Error::Stopped(format!(
            "the flow blew up at step {step}, t = {time}, near {place}: {symptom}; {advice}"
        )))
    }
}
