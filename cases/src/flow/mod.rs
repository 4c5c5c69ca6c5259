//! A flow: what its two methods share, and the step that takes either.

mod api;
mod boundary;
mod clock;
mod derived;
mod driving;
mod inspection;
mod lattice;
mod means;
mod memory;
mod outline;
mod place;
mod projection;
mod restart;
mod rules;
mod stopwatch;

pub use api::{BlockState, Stage};
use boundary::Boundary;
pub(crate) use clock::Clock;
use clock::Plan;
pub(crate) use derived::{Primitive, Quantity};
use driving::Driving;
pub(crate) use driving::check_fields;
use halocline_runtime::{Block, Blocks, Device, Faces, Field, Ranks};
pub(crate) use inspection::Budget;
pub(crate) use lattice::{Lattice, Units, Way};
use means::Means;
pub(crate) use means::Moment;
pub(crate) use outline::Outline;
use projection::{Projection, Scalar};
use stopwatch::{Phase, Stopwatch};

use crate::bodies::Bodies;
pub use crate::bodies::BodyState;
use crate::case::Case;
use crate::output::Checkpoint;
use crate::{Result, Schemes};

/// What files call the components of the velocity.
pub(crate) const VELOCITY: [&str; 3] = ["u", "v", "w"];

/// What is measured of the velocity after every step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measures {
    /// The volume mean of ½|u|².
    pub kinetic_energy: f64,
    /// The largest magnitude of the divergence in any cell.
    pub max_divergence: f64,
    /// The Courant number of a unit step: the largest Σ|uᵢ|/hᵢ in any cell, or on a lattice |u|/h.
    pub max_rate: f64,
}

impl Measures {
    /// Adds those of one block. Unlike `max`, this keeps a NaN.
    fn include(&mut self, energy: f64, divergence: f64, rate: f64) {
        let greater = |a: f64, b: f64| if a > b || a.is_nan() { a } else { b };
        self.kinetic_energy += energy;
        (self.max_divergence, self.max_rate) =
            (greater(self.max_divergence, divergence), greater(self.max_rate, rate));
    }

    /// Those of all ranks.
    fn across(self, ranks: &Ranks) -> Self {
        let ([kinetic_energy], [max_divergence, max_rate]) =
            (ranks.sums([self.kinetic_energy]), ranks.maxima([self.max_divergence, self.max_rate]));
        Self { kinetic_energy, max_divergence, max_rate }
    }
}

/// What a flow has whatever its method.
pub(crate) struct Scene {
    pub blocks: Blocks,
    pub density: f64,
    pub boundary: Boundary,
    driving: Driving,
    pub bodies: Bodies,
    pub clock: Clock,
    pub measures: Measures,
    pub stopwatch: Stopwatch,
}

impl Scene {
    fn new(case: &Case, blocks: Blocks, boundary: Boundary, bodies: Bodies, clock: Clock) -> Result<Self> {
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
        let (clock, h) = (&self.clock, self.blocks.whole().grids()[0].axes()[0].spacing());
        let acting =
            if clock.dt > 0.0 { clock.dt } else { f64::INFINITY }.min(clock.limits.diffusion.accurate());
        if acting.is_finite() { 1e-3 * clock.limits.forcing_rate(clock.time) * h * acting } else { 0.0 }
    }

    /// The root mean square of the speed.
    pub fn speed(&self) -> f64 {
        (2.0 * self.measures.kinetic_energy).sqrt()
    }
}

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
    pub fn new(case: &Case, schemes: &Schemes, device: &Device) -> Result<Self> {
        let mut flow = Self::start(case, schemes, device, None)?;
        flow.reveal().map(|()| flow)
    }

    /// The same or the state in a `checkpoint`, not yet [revealed](Self::reveal).
    pub(crate) fn start(
        case: &Case,
        schemes: &Schemes,
        device: &Device,
        checkpoint: Option<&Checkpoint>,
    ) -> Result<Self> {
        let Outline { blocks, kernels, boundary, bodies, tables, clock, solver, units, .. } =
            Outline::affordable(case, schemes, device)?;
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
                let mut projection = Projection::new(case, &scene, &kernels, solver, tables)?;
                projection.settle(&mut scene)?;
                Method::Projection(Box::new(projection))
            }
        };
        let means = case.output.means_from.map(|from| Means::new(&scene.blocks, from, method.scalars()));
        let mut flow = Self { means: means.transpose()?, scene, method, is_between_steps: true };
        checkpoint.into_iter().try_for_each(|file| flow.restore(file)).map(|()| flow)
    }

    /// One step, not yet [revealed](Self::reveal).
    pub(crate) fn take_step(&mut self) -> Result<()> {
        let (before, scene) = (self.scene.measures, &mut self.scene);
        scene.stopwatch.start(scene.clock.step);
        let (mut plan, overshoot) = scene.clock.plan(&scene.bodies, before.max_rate);
        let times = match &self.method {
            Method::Projection(projection) => projection.stages(plan).0.map(|stage| stage.end),
            Method::Lattice(lattice) => {
                plan.dt = lattice.units.dt;
                [plan.end; 3]
            }
        };
        scene.bodies.check_paths(scene.clock.time, times)?;
        self.is_between_steps = false;
        let Plan { dt, end } = plan;
        match (&mut self.method, overshoot) {
            (Method::Projection(projection), Some(whole)) => projection.step_partly(scene, plan, whole),
            (Method::Projection(projection), None) => projection.step(scene, plan),
            (Method::Lattice(lattice), _) => lattice.step(scene, end),
        }?;
        scene.clock.advance(dt, end);
        if self.means.as_ref().is_some_and(|means| end > means.from) {
            self.reveal()?;
            let states = || (0..self.scene.blocks.len()).map(|index| self.method.state(index));
            self.means.iter_mut().try_for_each(|means| means.add(states(), self.scene.density, end, dt))?;
        }
        self.scene.stopwatch.lap(Phase::Diagnostics)?;
        match &mut self.method {
            Method::Projection(projection) => projection.check(&self.scene, before),
            Method::Lattice(lattice) => lattice.check(&mut self.scene),
        }?;
        self.is_between_steps = true;
        Ok(())
    }

    /// Brings the fields of [`Flow::states`] up to date. A lattice has them only when asked, which takes time and memory.
    pub(crate) fn reveal(&mut self) -> Result<()> {
        let Method::Lattice(lattice) = &mut self.method else { return Ok(()) };
        lattice.reveal(&mut self.scene)
    }

    /// The same, at least in the cells around a point of a block.
    pub(crate) fn reveal_around(&mut self, block: usize, point: [f64; 3]) -> Result<()> {
        let Method::Lattice(lattice) = &mut self.method else { return Ok(()) };
        lattice.reveal_around(&mut self.scene, block, point)
    }

    pub(crate) fn ranks(&self) -> &Ranks {
        self.scene.blocks.ranks()
    }

    pub(crate) fn lattice(&self) -> Option<&Lattice> {
        if let Method::Lattice(lattice) = &self.method { Some(lattice) } else { None }
    }

    pub(crate) fn scalars(&self) -> &[Scalar] {
        self.method.scalars()
    }

    /// Makes a lattice force its bodies as the tuner has found best. Gives that way unless it is the default, or a note.
    pub(crate) fn apply_tuning(&mut self) -> std::result::Result<Option<Way>, String> {
        let Method::Lattice(lattice) = &mut self.method else { return Ok(None) };
        lattice.apply_tuning(&self.scene)
    }

    /// Whether the state is whole, and shows none of the first signs of blowing up.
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

/// Where a component of the velocity is largest, or first not finite.
fn fastest<'a>(velocities: impl Iterator<Item = (&'a Block, &'a Faces)>) -> Result<[f64; 3]> {
    let (mut largest, mut place, mut ranks) = (-1.0, [0.0; 3], Ranks::default());
    for (block, component) in
        velocities.flat_map(|(block, u)| u.iter().map(move |component| (block, component)))
    {
        ranks = block.device().ranks().clone();
        component.view().for_each(|index, value| {
            let speed = if value.is_nan() { f64::INFINITY } else { value.abs() };
            if speed > largest {
                let cells =
                    [0, 1, 2].map(|a| index[a] as f64 + if component.is_staggered(a) { 0.0 } else { 0.5 });
                (largest, place) = (speed, block.grid().point(cells));
            }
        })?;
    }
    let (all, _) = ranks.concatenate(&[largest, place[0], place[1], place[2]]);
    let fastest = all.as_chunks::<4>().0.iter().rev().max_by(|a, b| a[0].total_cmp(&b[0]));
    Ok(fastest.map_or(place, |&[_, x, y, z]| [x, y, z]))
}

/// The value of a field in one cell.
fn value_at(field: &Field, cell: [usize; 3]) -> Result<f64> {
    let mut value = 0.0;
    field.region(&cell.map(|index| index as isize..index as isize + 1)).for_each(|_, it| value = it)?;
    Ok(value)
}
