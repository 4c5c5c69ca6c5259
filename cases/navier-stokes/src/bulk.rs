//! Holding the flow rate: a uniform force along a periodic axis, which is an unknown like the pressure.
//! A stage predicts with the previous force, and the projection adds the uniform velocity that is then missing.
//! The mean is over the whole domain, where solids count with their own velocity.

use halocline_driver::Result;
use halocline_driver::expression::Expression;
use halocline_flow::Scene;
use halocline_flow::boundary::Boundary;
use halocline_flow::case::Case;
use halocline_flow::driving::Sampler;
use halocline_runtime::{Cells, Faces};
use halocline_solvers::Solver;

use crate::fields::BlockFields;
use crate::immersed::ImmersedMethod;
use crate::integrator::Coefficients;
use crate::kernels::projection::{pressure_source, projected_momentum, superpose};

/// A mean that misses the target by more than this fraction of the speed has to jump. That jump does not count as force.
const MET: f64 = 1e-5;

pub struct Bulk {
    axis: usize,
    target: Expression,
    volume: f64,
    /// Per unit mass: in the last stage, and over the last step.
    pub force: f64,
    pub mean_force: f64,
    /// The integral of the force over this step so far.
    impulse: f64,
    is_met: bool,
    /// Where walls stand across the axis: for each block, the pseudo-pressure that a unit increment causes.
    response: Vec<Cells>,
    /// The mean velocity that a unit increment leaves after projection.
    gain: f64,
}

impl Bulk {
    /// How many values a cell takes.
    pub fn fields(case: &Case) -> usize {
        let is_obstructed = |(axis, _): &(usize, _)| case.domain.boundary().any(|side| side.axis == *axis);
        case.fluid.bulk_velocity.as_ref().is_some_and(is_obstructed).into()
    }

    /// Uses `next` and `phi` as scratch.
    pub fn new(
        case: &Case,
        parts: &mut [BlockFields],
        boundary: &Boundary,
        solver: &mut Solver,
    ) -> Result<Option<Self>> {
        let Some((axis, target)) = case.fluid.bulk_velocity.clone() else { return Ok(None) };
        let mut bulk = Self {
            axis,
            target,
            volume: case.domain.volume(),
            force: 0.0,
            mean_force: 0.0,
            impulse: 0.0,
            is_met: false,
            response: Vec::new(),
            gain: 1.0,
        };
        bulk.target(0.0)?;
        if Self::fields(case) > 0 {
            parts.iter_mut().try_for_each(|part| part.next[axis].view_mut().fill(|_| 1.0))?;
            boundary.velocity[axis].set_boundary_faces(parts, |part| &mut part.next[axis])?;
            parts.iter_mut().try_for_each(|part| pressure_source(&part.block, &part.next, &mut part.phi))?;
            solver.solve(parts, |part| &mut part.phi, &boundary.correction.conditions, 0.0, -1.0, 0.0)?;
            boundary.correction.fill(parts, |part| &mut part.phi)?;
            bulk.gain = bulk.mean(parts, |part| &part.next, 1.0)?;
            if bulk.gain < 1e-6 {
                return Err(halocline_driver::Error::Case("fluid.bulk_velocity cannot be held: walls block the way from one periodic side to the other".into()));
            }
            for part in parts {
                bulk.response.push(std::mem::replace(&mut part.phi, part.block.cells()?));
            }
        }
        Ok(Some(bulk))
    }

    pub fn along(&self, length: f64) -> [f64; 3] {
        [0, 1, 2].map(|a| if a == self.axis { length } else { 0.0 })
    }

    fn target(&self, time: f64) -> Result<f64> {
        let mut sampler = Sampler::at(time);
        let target = sampler.value(&self.target, [0.0; 3]);
        sampler.finish(|| "fluid.bulk_velocity".into(), 0).map(|()| target)
    }

    /// The volume mean of u − `stage_dt` ∇φ along the axis.
    fn mean(&self, parts: &[BlockFields], u: fn(&BlockFields) -> &Faces, stage_dt: f64) -> Result<f64> {
        let of_part = |part: &BlockFields| {
            Ok(projected_momentum(&part.block, u(part), &part.phi, self.along(1.0), stage_dt)?.total)
        };
        let [total] =
            parts[0].block.device().ranks().sums([parts.iter().map(of_part).sum::<Result<f64>>()?]);
        Ok(total / self.volume)
    }

    pub fn finish_step(&mut self, dt: f64) {
        self.mean_force = std::mem::take(&mut self.impulse) / dt;
    }

    /// Records whether the velocity meets the target, after it was set outside a stage.
    pub fn settle(&mut self, parts: &[BlockFields], time: f64, speed: f64) -> Result<()> {
        self.is_met = (self.mean(parts, |part| &part.u, 0.0)? - self.target(time)?).abs() <= MET * speed;
        Ok(())
    }

    /// The target at `time`, if the stages are holding it.
    pub fn held(&self, time: f64) -> Option<f64> {
        self.target(time).ok().filter(|_| self.is_met)
    }

    /// Records that an earlier run `held` a target. The stored velocity cannot show this, because a sharp
    /// method refills the solids after a step.
    pub fn recall(&mut self, time: f64, held: f64) {
        self.is_met |= self.target(time).is_ok_and(|target| target == held);
    }

    /// The uniform velocity that the projection must add to meet the target at the end of the `stage`. The
    /// pseudo-pressure gains the part that keeps this increment from passing through walls.
    pub(crate) fn increment(
        &mut self,
        parts: &mut [BlockFields],
        scene: &Scene,
        immersed: &dyn ImmersedMethod,
        stage: Coefficients,
    ) -> Result<[f64; 3]> {
        let stage_dt = stage.stage_dt();
        // The mean of the projected `next`, and the fraction of the domain in which an increment adds to the mean.
        let (mean, fraction) = match immersed.fluid_momentum(&scene.bodies, parts, self.axis, stage_dt)? {
            Some([momentum, volume]) => {
                let solid = scene.bodies.mean_velocity(self.axis) * (self.volume - volume);
                ((momentum + solid) / self.volume, (volume / self.volume).min(1.0))
            }
            None => (self.mean(parts, |part| &part.next, stage_dt)?, 1.0),
        };
        let increment = (self.target(stage.end)? - mean) / (self.gain * fraction);
        if std::mem::replace(&mut self.is_met, true) {
            self.force += increment / stage_dt;
        }
        self.impulse = stage_dt * self.force + if stage.restart.is_some() { 0.0 } else { self.impulse };
        if !self.response.is_empty() {
            parts.iter_mut().zip(&self.response).try_for_each(|(part, response)| {
                superpose(&part.block, &mut part.phi, response, increment / stage_dt)
            })?;
            scene.boundary.correction.fill(parts, |part| &mut part.phi)?;
        }
        Ok(self.along(increment))
    }
}
