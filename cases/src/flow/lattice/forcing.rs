//! Multi-direct forcing on a lattice, whose velocity is worked out only near the bodies.

use std::fmt;

use halocline_runtime::tune::{self, Choice, Tuning};
use halocline_runtime::{self as runtime, Schedule, Selection};
use halocline_stencils::lattice::{clear_vector, lattice_velocity, push_lattice};

use super::{Lattice, Part, Units};
use crate::bodies::{Batch, Bodies, Reach};
use crate::case::{Case, Spreading, Strategy};
use crate::flow::Scene;
use crate::motion::Pose;
use crate::{Error, Result};

/// The cells near the bodies are selected with this many to spare, and again when one has moved nearly as far.
const MARGIN: f64 = 0.5;
/// On the CPU, bodies that stand apart are forced in batches of this many markers for each thread, whose cells stay in the cache through all passes.
const BATCH: usize = 2048;
/// The steps that the tuner times together, so that selecting counts.
const TIMED_STEPS: u32 = 8;

/// None of them changes a result, but for the order of a GPU's sums.
#[derive(Clone, Copy, PartialEq)]
pub struct Way {
    strategy: Strategy,
    /// None on the CPU.
    spreading: Option<Spreading>,
}

impl fmt::Display for Way {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.strategy == Strategy::Box { "box strategy" } else { "kernel strategy" })?;
        self.spreading.map_or(Ok(()), |by| {
            f.write_str(if by == Spreading::Block { ", a block a marker" } else { ", a thread a marker" })
        })
    }
}

/// The cells near the bodies of one block.
struct Near {
    index: usize,
    /// One for each of its pieces on this rank.
    selections: Vec<Selection>,
    batches: Vec<(Batch, Reach)>,
    /// Where the bodies were when those were selected; none if that is still to do.
    poses: Vec<Pose>,
}

pub struct Forcing {
    /// Those that the case leaves open, the default first.
    ways: Vec<Way>,
    way: Way,
    near: Vec<Near>,
    /// Whether the forcing may be repeated, so that none may push before all agree.
    repeats: bool,
}

impl Forcing {
    pub fn new(case: &Case, scene: &Scene) -> Self {
        let strategies = case.immersed.strategy.map_or(vec![Strategy::Kernel, Strategy::Box], |it| vec![it]);
        let spreadings = match case.immersed.spreading {
            _ if scene.blocks[0].device().is_cpu() => vec![None],
            None => vec![Some(Spreading::Block), Some(Spreading::Thread)],
            given => vec![given],
        };
        let ways = Vec::from_iter(
            spreadings
                .iter()
                .flat_map(|&spreading| strategies.iter().map(move |&strategy| Way { strategy, spreading })),
        );
        let occupied =
            (0..scene.blocks.uncut().len()).filter(|&index| scene.bodies.within(index).next().is_some());
        let near = occupied.map(|index| Near {
            index,
            selections: scene.bodies.selections(index),
            batches: Vec::new(),
            poses: Vec::new(),
        });
        let mut forcing = Self { way: ways[0], ways, near: near.collect(), repeats: case.repeats_stages() };
        forcing.take(0, scene);
        forcing
    }

    fn take(&mut self, way: usize, Scene { blocks, bodies, .. }: &Scene) {
        self.way = self.ways[way];
        self.near.iter_mut().for_each(|near| near.poses.clear());
        let dims = blocks.domain().dims();
        let schedule =
            (self.way.spreading == Some(Spreading::Block)).then(|| Schedule::block_per_marker(dims));
        blocks[0].device().set_schedule(bodies.transfer.centred_spread.kernel(), dims, schedule);
    }

    /// Selects the cells near the bodies anew, if they have moved too far.
    fn follow(&mut self, Scene { blocks, bodies, .. }: &Scene, h: f64) -> Result<()> {
        let device = blocks[0].device();
        let markers =
            if device.is_cpu() && device.ranks().is_alone() { BATCH * device.threads() } else { usize::MAX };
        for Near { index, selections, batches, poses } in &mut self.near {
            let has_left = bodies
                .within(*index)
                .zip(&*poses)
                .any(|(body, pose)| body.travel_since(pose) > 0.9 * MARGIN * h);
            if poses.is_empty() || has_left {
                *batches = bodies.select(*index, self.way.strategy, MARGIN, markers, selections)?;
                poses.clear();
                poses.extend(bodies.within(*index).map(|body| *body.pose()));
            }
        }
        Ok(())
    }

    /// Each with the cells near it.
    fn batches(&self) -> impl Iterator<Item = &(Batch, Reach)> {
        self.near.iter().flat_map(|near| &near.batches)
    }

    /// Moves the bodies on to `time`, and lets them push the populations. `force` is what the collision will add to the velocity.
    pub(super) fn apply(
        &mut self,
        parts: &mut [Part],
        scene: &mut Scene,
        units: &Units,
        force: [f64; 3],
        time: f64,
    ) -> Result<()> {
        let push = |parts: &mut [Part], bodies: &Bodies, (batch, reach): &(Batch, Reach)| {
            reach.iter().try_for_each(|(index, cells)| {
                let Part { f, u, .. } = &mut parts[*index];
                clear_vector(cells, u.as_cells_mut())?;
                bodies.spread(batch, *index, u.as_cells_mut())?;
                Ok::<_, Error>(push_lattice(cells, &mut f[..], u.as_cells(), 1.0 / units.speed())?)
            })
        };
        scene.bodies.begin(time, units.dt, units.dt)?;
        loop {
            scene.bodies.place()?;
            self.follow(scene, units.h)?;
            for near @ (batch, reach) in self.batches() {
                find_velocity(parts, reach, force.map(|it| it / 2.0), units)?;
                scene.bodies.force_centred(batch, parts, |part| part.u.as_cells_mut(), false)?;
                scene.bodies.probe(batch, parts, |part| part.u.as_cells())?;
                if !self.repeats {
                    push(parts, &scene.bodies, near)?;
                }
            }
            scene.bodies.sum_batches()?;
            if scene.bodies.respond(time, scene.speed())? {
                return self
                    .batches()
                    .filter(|_| self.repeats)
                    .try_for_each(|near| push(parts, &scene.bodies, near));
            }
        }
    }

    /// None if there is nothing to choose.
    fn choice(&self, bodies: &Bodies) -> Option<Choice> {
        let transfer = [bodies.transfer.centred_impulse.kernel(), bodies.transfer.centred_spread.kernel()];
        let kernels = [&lattice_velocity::KERNEL, &clear_vector::KERNEL, &push_lattice::KERNEL]
            .into_iter()
            .chain(transfer);
        let markers: usize = bodies.each.iter().map(|body| body.markers().len()).sum();
        let ways: String = self.ways.iter().map(|way| format!("; {way}")).collect();
        let workload = format!("{} bodies, {markers} markers{ways}", bodies.each.len());
        (markers > 0 && self.ways.len() > 1)
            .then(|| Choice::new("forcing", self.ways.len(), kernels.collect(), workload))
    }
}

impl Lattice {
    /// Times the first steps of the forcing in each way. The state is no use afterwards.
    pub fn tune(&mut self, scene: &mut Scene, options: tune::Options) -> Result<Option<(Tuning, Vec<Way>)>> {
        let (Some(choice), block) = (self.forcing.choice(&scene.bodies), scene.blocks[0].clone()) else {
            return Ok(None);
        };
        let steps = if block.device().is_simulator() { 1 } else { TIMED_STEPS };
        let mut work = |way: usize| {
            self.forcing.take(way, scene);
            scene.bodies.start(0.0, None)?;
            (1..=steps).try_for_each(|step| {
                self.forcing.apply(
                    &mut self.parts,
                    scene,
                    &self.units,
                    [0.0; 3],
                    f64::from(step) * self.units.dt,
                )
            })
        };
        let mut tuning = choice.tune(&block, options, |way| {
            work(way).map_err(|error| {
                if let Error::Runtime(error) = error {
                    error
                } else {
                    runtime::Error::Invalid(error.to_string())
                }
            })
        })?;
        tuning
            .trials
            .iter_mut()
            .flat_map(|trial| &mut trial.seconds)
            .for_each(|seconds| *seconds /= f64::from(steps));
        Ok(Some((tuning, self.forcing.ways.clone())))
    }

    /// Takes the way that is stored, and gives it unless it is the default. The error is a note on why it cannot be used.
    pub fn apply_tuning(&mut self, scene: &Scene) -> std::result::Result<Option<Way>, String> {
        let way =
            self.forcing.choice(&scene.bodies).map_or(Ok(0), |choice| choice.stored(&scene.blocks[0]))?;
        self.forcing.take(way, scene);
        Ok((way > 0).then_some(self.forcing.way))
    }

    /// Places the markers, and finds the momentum inside the bodies, for a state that no step has made.
    pub fn meet_bodies(&mut self, scene: &mut Scene) -> Result<()> {
        self.is_revealed = false;
        scene.bodies.place_all()?;
        self.forcing.near.iter_mut().for_each(|near| near.poses.clear());
        self.forcing.follow(scene, self.units.h)?;
        let shift = self.shift(scene)?;
        for (batch, reach) in self.forcing.batches() {
            find_velocity(&mut self.parts, reach, shift, &self.units)?;
            scene.bodies.probe(batch, &self.parts, |part| part.u.as_cells())?;
        }
        scene.bodies.sum_batches()
    }
}

/// Works out the velocity, plus `shift`, in the cells that some bodies reach.
fn find_velocity(parts: &mut [Part], reach: &Reach, shift: [f64; 3], units: &Units) -> Result<()> {
    reach.iter().try_for_each(|(index, cells)| {
        let Part { f, u, .. } = &mut parts[*index];
        Ok(lattice_velocity(cells, &f[..], u.as_cells_mut(), shift, units.speed())?)
    })
}
