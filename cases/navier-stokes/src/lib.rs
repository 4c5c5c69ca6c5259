//! The projection method: equations 2a–2h of Guerrero-Hurtado et al. (TUCANGPU) on a staggered grid.
#![allow(
    missing_docs,
    reason = "what is public here serves the `halocline` crate, which keeps its own promises"
)]

mod bulk;
mod hook;
mod interpolation;
pub mod kernels;
mod opening;
mod restart;
mod scalar;
mod sharp;
mod sides;
mod stability;
mod stage;

use bulk::Bulk;
use halocline_driver::clock::Plan;
use halocline_driver::{Error, Result};
use halocline_flow::case::{Case, Integrator};
use halocline_flow::clock::Change;
use halocline_flow::derived::{Primitive, unit};
use halocline_flow::kernels::boundary::offset;
use halocline_flow::{Measures, Scene, driving};
use halocline_runtime::{self as runtime, Block, Cells, Faces, View, scale_into};
use halocline_solvers::Solver;
use halocline_stencils::momentum::predict;
use halocline_stencils::scalars::transport;
use halocline_workbench::number::format_number;
use hook::Hook;
pub use hook::Stage;
pub use scalar::Scalar;
use sharp::Sharp;
pub use sharp::Tables;
use stability::Stability;

use crate::kernels::diagnostics::{
    measure, measure_change, measure_fluid_change, q_criterion, velocity_along, vorticity,
};

/// The fields of one block.
pub struct BlockFields {
    pub block: Block,
    pub u: Faces,
    /// The pressure over the density.
    pub p: Cells,
    /// The velocity that a stage is building.
    next: Faces,
    /// The explicit rate of the stage before.
    old: Faces,
    /// The pseudo-pressure; between steps, scratch space for output.
    pub phi: Cells,
    /// Where stages are repeated, `next` as it was before any forcing.
    unforced: Option<Faces>,
}

impl BlockFields {
    fn new(block: &Block, case: &Case) -> Result<Self> {
        Ok(Self {
            u: block.faces()?,
            p: block.cells()?,
            next: block.faces()?,
            old: block.faces()?,
            phi: block.cells()?,
            unforced: case.repeats_stages().then(|| block.faces()).transpose()?,
            block: block.clone(),
        })
    }
}

pub struct Projection {
    pub parts: Vec<BlockFields>,
    predict: predict::Instance,
    nu_explicit: f64,
    nu_implicit: f64,
    /// The pressure over the density that the fluid starts from.
    ambient: f64,
    solver: Solver,
    /// The pressure solves so far, and their iterations.
    iterations: [usize; 2],
    pub bulk: Option<Bulk>,
    pub scalars: Vec<Scalar>,
    pub hooks: Vec<Hook>,
    /// None with direct forcing.
    sharp: Option<Sharp>,
    integrator: Integrator,
    /// The step that the explicit rates in `old` are from, if they can be used.
    earlier_step: Option<f64>,
    stability: Stability,
}

impl Projection {
    /// The scalar fields that it takes.
    pub fn fields(case: &Case) -> usize {
        (3 + usize::from(case.repeats_stages())) * case.domain.dims()
            + 2
            + Scalar::FIELDS * case.scalars.len()
            + Bulk::fields(case)
            + case.immersed.sharp.map_or(0, |_| Sharp::FIELDS)
    }

    /// The initial fields, which have yet to be settled.
    pub fn new(
        case: &Case,
        Scene { blocks, boundary, clock, .. }: &Scene,
        predict: predict::Instance,
        transports: &[transport::Instance],
        mut solver: Solver,
        tables: Option<Tables>,
    ) -> Result<Self> {
        let (nu_explicit, nu_implicit) = case.scheme.diffusion.split(case.fluid.viscosity);
        boundary.correction.prepare(&mut solver)?;
        boundary
            .velocity
            .iter()
            .filter(|_| nu_implicit > 0.0)
            .try_for_each(|rules| rules.prepare(&mut solver))?;
        let scalars = case.scalars.iter().zip(transports);
        let scalars = scalars
            .map(|(scalar, &kernel)| Scalar::new(scalar, blocks, kernel, case.scheme.diffusion, &mut solver));
        let (scalars, mut parts) = (
            scalars.collect::<Result<Vec<_>>>()?,
            blocks.iter().map(|block| BlockFields::new(block, case)).collect::<Result<Vec<_>>>()?,
        );
        // Beside a side at atmospheric pressure, zero would be an explosion.
        let level = clock.limits.pressures(0.0).map_or(0.0, |[low, high]| 0_f64.max(low).min(high));
        for part in &mut parts {
            offset(&part.block, part.p.view_mut(), level / case.fluid.density)?;
            driving::sample(&mut part.u, &case.initial_velocity, 0.0, driving::INITIAL_KEY)?;
        }
        let sharp = case
            .immersed
            .sharp
            .zip(tables)
            .map(|(settings, tables)| Sharp::new(settings, blocks, tables, level / case.fluid.density));
        Ok(Self {
            bulk: Bulk::new(case, &mut parts, boundary, &mut solver)?,
            sharp: sharp.transpose()?,
            predict,
            integrator: case.scheme.integrator,
            earlier_step: None,
            hooks: Vec::new(),
            iterations: [0; 2],
            stability: Stability::default(),
            parts,
            nu_explicit,
            nu_implicit,
            ambient: level / case.fluid.density,
            solver,
            scalars,
        })
    }

    /// Takes a step, and measures the result.
    pub fn step(&mut self, scene: &mut Scene, plan @ Plan { dt, .. }: Plan) -> Result<()> {
        let (stages, count) = self.stages(plan);
        self.advance(scene, &stages[..count], dt).map_err(|error| match error {
            Error::Runtime(runtime::Error::NotConverged(cause)) => Error::Stopped(format!(
                "in step {}, from t = {}, {cause}; raise solver.max_iterations or solver.tolerance",
                scene.clock.step + 1,
                format_number(scene.clock.time)
            )),
            other => other,
        })?;
        self.earlier_step = Some(dt);
        self.bulk.iter_mut().for_each(|bulk| bulk.finish_step(dt));
        scene.bodies.finish_step(dt);
        self.measure(scene)
    }

    /// How the velocity has changed or lagged in the last stage of a step of `dt`, which lasted for `stage_dt`.
    fn change(&self, scene: &Scene, stage_dt: f64, dt: f64) -> Result<Change> {
        let mut most = [scene.bodies.unsettled_slip(), 0.0];
        for (index, BlockFields { block, u, next: before, phi, .. }) in self.parts.iter().enumerate() {
            let (change, gradient, size) = match &self.sharp {
                Some(sharp) => measure_fluid_change(block, u, before, phi, sharp.owner(index))
                    .map(|it| (it.change, it.gradient, it.size)),
                None => measure_change(block, u, before, phi).map(|it| (it.change, it.gradient, it.size)),
            }?;
            most = [most[0].max(change * dt / stage_dt).max(stage_dt * gradient), most[1].max(size)];
        }
        let [error, size] = scene.blocks.ranks().maxima(most);
        Ok(Change { error, size: size.max(scene.least_speed()) })
    }

    /// Fails if the step that started from `before` has blown up.
    pub fn check(&mut self, Scene { clock, measures, .. }: &Scene, before: Measures) -> Result<()> {
        self.stability.check(&self.parts, clock, before, *measures)?;
        let is_past_limit = clock.limits.diffuses_unstably(clock.dt)
            || clock.dt * measures.max_rate > clock.limits.courant_limit;
        self.scalars.iter_mut().try_for_each(|scalar| scalar.check(clock.step, clock.time, is_past_limit))
    }

    /// Whether it shows any of the first signs of that.
    pub fn is_suspect(&self) -> bool {
        self.stability.is_suspect() || self.scalars.iter().any(|scalar| scalar.suspect_growth.is_some())
    }

    /// Derives the rest of the state from the fields.
    pub fn settle(&mut self, scene: &mut Scene) -> Result<()> {
        sides::fill(&scene.boundary, &mut self.parts)?;
        self.scalars.iter_mut().try_for_each(Scalar::fill_ghosts)?;
        self.earlier_step = None;
        self.sharp.iter_mut().try_for_each(|sharp| sharp.reset(&scene.bodies))?;
        self.measure(scene)?;
        scene.bodies.place_all()?;
        if self.sharp.is_none() {
            scene.bodies.measure_interior_momentum(&self.parts, |part| (&part.u, &part.p), 0.0)?;
        }
        let speed = scene.speed();
        self.bulk.as_mut().map_or(Ok(()), |bulk| bulk.settle(&self.parts, scene.clock.time, speed))
    }

    fn measure(&self, scene: &mut Scene) -> Result<()> {
        let (volume, mut all) = (scene.blocks.domain().volume(), Measures::default());
        for (index, part) in self.parts.iter().enumerate() {
            let measure::Output { energy, max_divergence, max_rate } = measure(&part.block, &part.u)?;
            let max_divergence =
                self.sharp.as_ref().map_or(Ok(max_divergence), |sharp| sharp.divergence(index, part))?;
            all.include(energy / volume, max_divergence, max_rate);
        }
        scene.measures = all.across(scene.blocks.ranks());
        Ok(())
    }

    /// The mean iterations so far of a solve for a component of the velocity, and for the pressure, where those are counted.
    pub fn iterations(&self) -> [Option<f64>; 2] {
        let [solves, iterations] = self.iterations;
        let plain = (self.solver.is_iterative() && solves > 0).then(|| iterations as f64 / solves as f64);
        self.sharp.as_ref().map_or([None, plain], Sharp::iterations)
    }

    /// Works a quantity out in a block's scratch space.
    pub fn derive(&mut self, index: usize, quantity: Primitive, density: f64) -> Result<View<'_>> {
        let BlockFields { block, u, p, phi: scratch, .. } = &mut self.parts[index];
        match quantity {
            Primitive::Velocity(axis) => velocity_along(block, u, scratch, unit(axis)),
            Primitive::Vorticity(axis) => vorticity(block, u, scratch, unit(axis + 1), unit(axis + 2)),
            Primitive::Q => q_criterion(block, u, scratch),
            Primitive::Pressure => scale_into(block, scratch.view_mut(), p.view(), density),
        }?;
        Ok(scratch.view())
    }
}
