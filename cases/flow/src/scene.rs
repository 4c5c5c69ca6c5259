//! The state that every flow has, whichever method advances it.

use halocline_bodies::Bodies;
use halocline_driver::Result;
use halocline_runtime::Blocks;

use crate::boundary::Boundary;
use crate::case::Case;
use crate::clock::Clock;
use crate::driving::Driving;
use crate::measures::Measures;
use crate::stopwatch::Stopwatch;

pub struct Scene {
    pub blocks: Blocks,
    pub density: f64,
    pub boundary: Boundary,
    pub driving: Driving,
    pub bodies: Bodies,
    pub clock: Clock,
    pub measures: Measures,
    pub stopwatch: Stopwatch,
}

impl Scene {
    pub fn new(
        case: &Case,
        blocks: Blocks,
        boundary: Boundary,
        bodies: Bodies,
        clock: Clock,
    ) -> Result<Self> {
        let (driving, stopwatch) = (Driving::new(case, &blocks)?, Stopwatch::new(blocks[0].device()));
        Ok(Self {
            blocks,
            density: case.fluid.density,
            boundary,
            driving,
            bodies,
            clock,
            measures: Measures::default(),
            stopwatch,
        })
    }

    /// A floor for speed scales: a thousandth of what the forces could produce in a step. Where pressure
    /// balances the forces, the velocity is only round-off and gives no scale.
    pub fn speed_floor(&self) -> f64 {
        let (clock, h) = (&self.clock, self.blocks.global_domain().grids()[0].axes()[0].spacing());
        let duration =
            if clock.dt > 0.0 { clock.dt } else { f64::INFINITY }.min(clock.limits.diffusion.accurate());
        if duration.is_finite() { 1e-3 * clock.limits.forcing_rate(clock.time) * h * duration } else { 0.0 }
    }

    /// The root mean square of the speed.
    pub fn speed(&self) -> f64 {
        (2.0 * self.measures.kinetic_energy).sqrt()
    }
}
