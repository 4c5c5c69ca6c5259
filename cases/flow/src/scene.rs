//! What a flow has whatever its method.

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

    /// A speed that is nothing beside what the forces could drive. Where pressure balances those, the velocity is round-off.
    pub fn least_speed(&self) -> f64 {
        let (clock, h) = (&self.clock, self.blocks.global_domain().grids()[0].axes()[0].spacing());
        let acting =
            if clock.dt > 0.0 { clock.dt } else { f64::INFINITY }.min(clock.limits.diffusion.accurate());
        if acting.is_finite() { 1e-3 * clock.limits.forcing_rate(clock.time) * h * acting } else { 0.0 }
    }

    /// The root mean square of the speed.
    pub fn speed(&self) -> f64 {
        (2.0 * self.measures.kinetic_energy).sqrt()
    }
}
