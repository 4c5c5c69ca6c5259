//! What the choice of a step needs to know of the bodies.

use halocline_driver::Result;

use super::{Bodies, Body};
use crate::geometry::halves;

/// The fluid around a body of diameter D follows the markers with a lag of about D/h stages. With feedback, that
/// amplifies an oscillating load by about (ω Δt)² D/h, which is held to this fraction.
const AMPLIFICATION: f64 = 0.03;

impl Body {
    /// If it is free, its highest angular frequency on its springs or as a pendulum. Otherwise 0.
    pub fn natural_frequency(&self) -> f64 {
        self.free.as_ref().map_or(0.0, |free| free.natural_frequency())
    }
}

impl Bodies {
    /// The highest [natural frequency](Body::natural_frequency) of any body.
    pub fn natural_frequency(&self) -> f64 {
        self.each.iter().map(Body::natural_frequency).fold(0.0, f64::max)
    }

    /// The largest ω Δt at which direct forcing follows an oscillation. The forcing of a control volume is not its load.
    pub fn phase_step(&self) -> f64 {
        let forced = self.each.iter().filter(|body| !(self.is_sharp || body.is_control_volume));
        let cells = forced.map(|body| 2.0 * body.surface.sphere.1 / body.surface.widths.size);
        (AMPLIFICATION / cells.fold(0.0, f64::max)).sqrt()
    }

    /// The width of the narrowest cell that any body starts among. It is infinite without bodies.
    pub fn finest(&self) -> f64 {
        self.each.iter().map(|body| body.surface.widths.least.min()).fold(f64::INFINITY, f64::min)
    }

    /// The Courant number of a unit step for the fastest body at `time`.
    pub fn rate(&self, time: f64) -> f64 {
        self.each
            .iter()
            .filter(|body| body.moves() && !body.is_gone())
            .map(|body| body.rate(time))
            .fold(0.0, f64::max)
    }

    /// The largest share by which the given velocity or the activity of any body changes between two `times`.
    pub fn change(&self, times: [f64; 2]) -> f64 {
        let of = |body: &Body| {
            let [(from, turning), (to, turned)] = times.map(|time| body.speeds(time));
            let [spin, spun] =
                times.map(|time| halves(&body.prescribed(time).velocity)[1] * body.own_sphere().1);
            let change = (to - from).norm() + (turned - turning).abs().max((spun - spin).norm());
            let [before, after] = times.map(|time| body.declared.motion.activity(time));
            (change / (from.norm() + turning).max(to.norm() + turned)).max((after - before).abs())
        };
        self.each.iter().filter(|body| body.moves()).map(of).fold(0.0, f64::max)
    }

    /// About the greatest speed of any surface at `time`, or that a free body will reach in a fluid of this `viscosity`.
    pub fn speed(&self, time: f64, viscosity: f64) -> f64 {
        let dims = self.blocks.domain().dims();
        let speed = |body: &Body| {
            let (travel, turning) = body.speeds(time);
            travel.norm()
                + turning
                + body.free.as_ref().map_or(0.0, |free| {
                    free.likely_speed(body.surface.sphere.1, dims, self.density, viscosity)
                })
        };
        self.each.iter().filter(|body| body.moves() && !body.is_gone()).map(speed).fold(0.0, f64::max)
    }

    /// Times the square of a step, about how many cells weight and springs move a body in that step.
    pub fn acceleration_over_spacing(&self) -> f64 {
        let finest = self.finest();
        self.each
            .iter()
            .flat_map(|body| &body.free)
            .map(|free| free.acceleration_over_spacing(finest))
            .fold(0.0, f64::max)
    }

    /// Fails, before a step from `now` changes anything, if a body has got where it cannot be, or will at one of `times`.
    pub fn check_paths(&self, now: f64, times: impl Iterator<Item = f64> + Clone) -> Result<()> {
        self.each.iter().filter(|body| body.moves()).try_for_each(|body| {
            if body.free.is_some() || body.deformed.is_some() {
                body.check(&self.space, &body.now.pose, now)
            } else {
                times.clone().try_for_each(|time| body.check(&self.space, &body.prescribed(time), time))
            }
        })
    }

    /// Whether the laws of motion give finite poses at `time`, which may be past the end of the run.
    pub fn laws_hold(&self, time: f64) -> bool {
        let holds = |body: &Body| {
            let (travel, turning) = body.speeds(time);
            body.prescribed(time).is_finite()
                && (travel.sum() + turning + body.declared.motion.activity(time)).is_finite()
        };
        self.each.iter().filter(|body| body.moves()).all(holds)
    }
}
