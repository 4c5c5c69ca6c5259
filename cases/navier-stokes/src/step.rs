//! A step: its stages, and what is measured and checked after them.

use halocline_driver::clock::Plan;
use halocline_driver::{Error, Result};
use halocline_flow::clock::Change;
use halocline_flow::stopwatch::Phase;
use halocline_flow::{Measures, Scene};
use halocline_workbench::number::format_number;

use crate::immersed::StageChange;
use crate::projection::Projection;
use crate::stage::Stage;

impl Projection {
    /// The time at the end of each stage of a step.
    pub fn stage_ends(&self, plan: Plan) -> impl Iterator<Item = f64> + Clone {
        (0..self.integrator.stage_count()).map(move |index| self.integrator.stage(index, plan, None).end)
    }

    /// Takes a step, and measures the result.
    pub fn step(&mut self, scene: &mut Scene, plan @ Plan { dt, .. }: Plan) -> Result<()> {
        let (mut stage_dt, rate) = (dt, scene.measures.max_rate + self.rate_of_terms());
        for index in 0..self.integrator.stage_count() {
            let coefficients = self.integrator.stage(index, plan, self.previous_dt);
            stage_dt = coefficients.stage_dt();
            Stage::new(self, scene, coefficients, [dt, rate])
                .run()
                .map_err(|error| with_advice(error, scene))?;
        }
        if scene.clock.is_adaptive() {
            self.adapt_diffusion_limit(scene, stage_dt, dt)?;
        }
        self.immersed.finish_step(scene, &mut self.parts)?;
        for (number, scalar) in self.scalars.iter_mut().enumerate() {
            scene.bodies.measure_scalar(number, &scalar.values, scalar.declared.diffusivity, dt)?;
            self.immersed.finish_scalar(
                &mut scene.bodies,
                number,
                &mut scalar.values,
                scalar.declared.diffusivity,
            )?;
            if scene.bodies.is_sharp() {
                scalar.fill_ghosts()?;
            }
        }
        scene.stopwatch.lap(Phase::Immersed)?;
        self.previous_dt = Some(dt);
        self.bulk.iter_mut().for_each(|bulk| bulk.finish_step(dt));
        scene.bodies.finish_step(dt)?;
        self.measure(scene)
    }

    /// Tells the limit on long diffusive steps how much each field changed in the last stage.
    fn adapt_diffusion_limit(&self, scene: &mut Scene, stage_dt: f64, dt: f64) -> Result<()> {
        // What a hook is about to do cannot be foreseen, so a flow with hooks keeps to short steps.
        let is_watched = self.hooks.is_empty() && scene.clock.limits.diffusion.watches(0, dt);
        let velocity = is_watched.then(|| self.velocity_change(scene, stage_dt, dt)).transpose()?;
        let change = |field: usize| if field == 0 { velocity } else { self.scalars[field - 1].change };
        scene.clock.limits.diffusion.adapt(dt, change);
        Ok(())
    }

    /// The largest of: the velocity's change in the last stage, scaled to a whole step; the projection's correction;
    /// and the slip at the bodies.
    fn velocity_change(&self, scene: &Scene, stage_dt: f64, dt: f64) -> Result<Change> {
        let (mut error, mut speed) = (scene.bodies.unsettled_slip()?, 0.0_f64);
        for (block, fields) in self.parts.iter().enumerate() {
            let StageChange { change, gradient, size } = self.immersed.stage_change(block, fields)?;
            error = error.max(change * dt / stage_dt).max(stage_dt * gradient);
            speed = speed.max(size);
        }
        let [error, speed] = scene.blocks.ranks().maxima([error, speed]);
        Ok(Change { error, size: speed.max(scene.speed_floor()) })
    }

    /// Fails if the step that started from `before` has blown up.
    pub fn check(&mut self, Scene { clock, measures, .. }: &Scene, before: Measures) -> Result<()> {
        self.stability.check(&self.parts, clock, before, *measures)?;
        let is_past_limit = clock.limits.treatments.diffuses_unstably(clock.dt)
            || clock.dt * measures.max_rate > clock.limits.courant_limit;
        self.scalars
            .iter_mut()
            .try_for_each(|scalar| scalar.check(&*self.immersed, clock.step, clock.time, is_past_limit))
    }

    /// Whether the velocity or a scalar shows the first signs of blowing up.
    pub fn is_suspect(&self) -> bool {
        self.stability.is_suspect() || self.scalars.iter().any(|scalar| scalar.suspect_growth.is_some())
    }
}

/// Adds the step and the settings that help to the error of a solve that did not converge.
fn with_advice(error: Error, scene: &Scene) -> Error {
    let Error::Runtime(halocline_runtime::Error::NotConverged(cause)) = error else { return error };
    Error::Stopped(format!(
        "in step {}, from t = {}, {cause}; raise solver.max_iterations or solver.tolerance",
        scene.clock.step + 1,
        format_number(scene.clock.time)
    ))
}
