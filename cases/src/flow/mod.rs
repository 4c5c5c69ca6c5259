//! A flow, advanced by either the projection method or lattice Boltzmann.

mod api;
mod derived;
mod inspection;
mod memory;
mod outline;
mod restart;

pub use api::BlockState;
use halocline_driver::Result;
use halocline_driver::clock::Plan;
use halocline_driver::output::Checkpoint;
use halocline_flow::Scene;
use halocline_flow::case::Case;
use halocline_flow::means::Means;
use halocline_flow::stopwatch::Phase;
use halocline_lattice::Lattice;
use halocline_navier_stokes::{Projection, Scalar};
use halocline_runtime::{Device, Ranks};
use halocline_workbench::console::note;
use halocline_workbench::tune::Saved;
pub(crate) use inspection::Budget;
pub(crate) use outline::Outline;

use crate::schemes::Schemes;

enum Method {
    Projection(Box<Projection>),
    Lattice(Box<Lattice>),
}

/// A flow, advancing step by step.
pub struct Flow {
    pub(crate) scene: Scene,
    method: Method,
    pub(crate) means: Option<Means>,
    /// False after a step that failed part of the way through.
    is_between_steps: bool,
}

impl Flow {
    /// The initial state of a case.
    pub fn new(case: &crate::Case, schemes: &Schemes, device: &Device) -> Result<Self> {
        let mut flow = Self::start(&case.0, schemes, device, None)?;
        flow.update_macroscopic_fields().map(|()| flow)
    }

    /// The initial state of a case, or the state in a `checkpoint`. A lattice's [macroscopic
    /// fields](Self::update_macroscopic_fields) are not computed yet.
    pub(crate) fn start(
        case: &Case,
        schemes: &Schemes,
        device: &Device,
        checkpoint: Option<&Checkpoint>,
    ) -> Result<Self> {
        let Outline { blocks, kernels, boundary, bodies, tables, clock, solver, units, .. } =
            Outline::within_memory(case, schemes, device)?;
        let mut scene = Scene::new(case, blocks, boundary, bodies, clock)?;
        let method = match units {
            Some(units) => {
                let mut lattice = Lattice::at_rest(case, &scene, units)?;
                if checkpoint.is_none() {
                    lattice.start(case, &mut scene, solver)?;
                }
                Method::Lattice(Box::new(lattice))
            }
            None => {
                let mut projection = Projection::new(case, &scene, kernels.projection, solver, tables)?;
                projection.settle(&mut scene)?;
                Method::Projection(Box::new(projection))
            }
        };
        let means = case.means_from.map(|from| Means::new(&scene.blocks, from, &case.scalars));
        let mut flow = Self { means: means.transpose()?, scene, method, is_between_steps: true };
        checkpoint.into_iter().try_for_each(|file| flow.restore(file)).map(|()| flow)
    }

    /// Takes one step, without updating a lattice's [macroscopic fields](Self::update_macroscopic_fields).
    pub(crate) fn take_step(&mut self) -> Result<()> {
        let (before, of_terms, scene) = (self.scene.measures, self.rate_of_terms(), &mut self.scene);
        scene.stopwatch.start(scene.clock.step);
        let (mut plan, overshoot) = scene.clock.plan(&scene.bodies, before.max_rate + of_terms);
        match &self.method {
            Method::Projection(projection) => {
                scene.bodies.check_paths(scene.clock.time, projection.stage_ends(plan))
            }
            Method::Lattice(lattice) => {
                plan.dt = lattice.units.dt;
                scene.bodies.check_paths(scene.clock.time, [plan.end].into_iter())
            }
        }?;
        self.is_between_steps = false;
        let Plan { dt, end } = plan;
        match (&mut self.method, overshoot) {
            (Method::Projection(projection), Some(full)) => projection.step_partly(scene, plan, full),
            (Method::Projection(projection), None) => projection.step(scene, plan),
            (Method::Lattice(lattice), _) => lattice.step(scene, end),
        }?;
        scene.clock.advance(dt, end);
        if self.means.as_ref().is_some_and(|means| end > means.from) {
            self.update_macroscopic_fields()?;
            self.add_to_means(end, dt)?;
        }
        self.scene.stopwatch.lap(Phase::Diagnostics)?;
        match &mut self.method {
            Method::Projection(projection) => projection.check(&self.scene, before),
            Method::Lattice(lattice) => lattice.check(&mut self.scene),
        }?;
        self.is_between_steps = true;
        Ok(())
    }

    /// Adds to the running means the state at the `end` of a step of `dt`.
    fn add_to_means(&mut self, end: f64, dt: f64) -> Result<()> {
        let Some(means) = &mut self.means else { return Ok(()) };
        let weight = means.extend(end, dt);
        for index in 0..self.scene.blocks.len() {
            let BlockState { block, velocity, kinematic_pressure, scalars, .. } = self.method.state(index);
            means.add_flow(index, block, velocity, kinematic_pressure, self.scene.density, weight)?;
            for (number, scalar) in scalars.iter().enumerate() {
                means.add_scalar(index, block, number, &scalar.values[index], weight)?;
            }
        }
        Ok(())
    }

    /// Brings the fields of [`Flow::states`] up to date. A lattice computes them only on demand, to save time
    /// and memory.
    pub(crate) fn update_macroscopic_fields(&mut self) -> Result<()> {
        let Method::Lattice(lattice) = &mut self.method else { return Ok(()) };
        lattice.update_macroscopic_fields(&mut self.scene)
    }

    /// Brings the fields of [`Flow::states`] up to date, at least in the cells around a point of a block.
    pub(crate) fn update_fields_around(&mut self, block: usize, point: [f64; 3]) -> Result<()> {
        let Method::Lattice(lattice) = &mut self.method else { return Ok(()) };
        lattice.update_fields_around(&mut self.scene, block, point)
    }

    pub(crate) fn ranks(&self) -> &Ranks {
        self.scene.blocks.ranks()
    }

    pub(crate) fn lattice(&self) -> Option<&Lattice> {
        if let Method::Lattice(lattice) = &self.method { Some(lattice) } else { None }
    }

    /// The Courant number that the case's terms add to a unit step.
    pub(crate) fn rate_of_terms(&self) -> f64 {
        if let Method::Projection(projection) = &self.method { projection.rate_of_terms() } else { 0.0 }
    }

    pub(crate) fn scalars(&self) -> &[Scalar] {
        self.method.scalars()
    }

    /// The mean, the least and the greatest value of each scalar in the fluid.
    pub(crate) fn measure_scalars(&self) -> Result<Vec<[f64; 3]>> {
        let Method::Projection(projection) = &self.method else { return Ok(Vec::new()) };
        (0..projection.scalars.len()).map(|number| projection.measure_scalar(number)).collect()
    }

    /// Prints the units of a lattice, and applies and prints the stored tuning of its forcing.
    pub(crate) fn tune_lattice(&mut self, saved: &Saved) {
        let Method::Lattice(lattice) = &mut self.method else { return };
        note(format!("lattice: {}", lattice.units));
        lattice.apply_tuning(&self.scene, saved);
    }

    /// Whether the last step was completed, and shows no early sign of blowing up.
    pub(crate) fn is_sound(&self) -> bool {
        self.is_between_steps
            && !match &self.method {
                Method::Projection(projection) => projection.is_suspect(),
                Method::Lattice(lattice) => lattice.is_suspect(&self.scene),
            }
    }
}

impl Method {
    fn scalars(&self) -> &[Scalar] {
        if let Self::Projection(projection) = self { &projection.scalars } else { &[] }
    }
}
