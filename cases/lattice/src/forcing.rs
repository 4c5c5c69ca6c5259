//! Multi-direct forcing on a lattice, whose velocity is worked out only near the bodies.

mod tuning;

use halocline_bodies::case::Spreading;
use halocline_bodies::motion::Pose;
use halocline_bodies::{Batch, Bodies, Reach, Stiffness};
use halocline_driver::{Error, Result};
use halocline_flow::case::Case;
use halocline_flow::{Scene, value_at};
use halocline_runtime::{Schedule, Selection};
pub use tuning::Way;

use super::{BlockFields, Lattice, Units};
use crate::kernels::{clear_vector, lattice_velocity, push_lattice};

/// The cells near the bodies are selected with this many to spare, and again when one has moved nearly as far.
const MARGIN: f64 = 0.5;
/// On the CPU, bodies that stand apart are forced in batches of this many markers for each thread, whose cells stay in the cache through all passes.
const BATCH: usize = 2048;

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
        let ways = Way::all(case, scene);
        let occupied = (0..scene.blocks.global_blocks().len())
            .filter(|&index| scene.bodies.within(index).next().is_some());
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
        parts: &mut [BlockFields],
        scene: &mut Scene,
        units: &Units,
        force: [f64; 3],
        time: f64,
    ) -> Result<()> {
        let add_impulse = |parts: &mut [BlockFields], bodies: &Bodies, (batch, reach): &(Batch, Reach)| {
            reach.iter().try_for_each(|(index, cells)| {
                let BlockFields { f, u, .. } = &mut parts[*index];
                clear_vector(cells, u.as_cells_mut())?;
                bodies.spread(batch, *index, u.as_cells_mut())?;
                Ok::<_, Error>(push_lattice(cells, &mut f[..], u.as_cells(), 1.0 / units.speed())?)
            })
        };
        scene.bodies.set_lattice_error(velocity_error(units))?;
        scene.bodies.begin(time, units.dt, units.dt, Stiffness::NONE)?;
        loop {
            scene.bodies.place()?;
            self.follow(scene, units.h)?;
            let gains = units.gains(scene);
            scene.bodies.set_targets(&gains)?;
            for near @ (batch, reach) in self.batches() {
                find_velocity(parts, reach, force.map(|it| it / 2.0), units)?;
                scene.bodies.force_centred(batch, parts, |part| part.u.as_cells_mut(), false)?;
                scene.bodies.probe(batch, parts, |part| part.u.as_cells())?;
                if !self.repeats {
                    add_impulse(parts, &scene.bodies, near)?;
                }
            }
            scene.bodies.average_forcing(&gains)?;
            scene.bodies.sum_batches(parts, |part| &part.u)?;
            let excess =
                |index: usize, cell| parts[index].f.iter().map(|it| value_at(it, cell)).sum::<Result<f64>>();
            scene.bodies.weigh_inner_pressure(|index, cell| Ok(units.pressure() * excess(index, cell)?))?;
            let (speed, drive) = (scene.speed(), scene.driving.on_bodies(time, [0.0; 3])?);
            if scene.bodies.respond(time, speed, &drive)? {
                return self
                    .batches()
                    .filter(|_| self.repeats)
                    .try_for_each(|near| add_impulse(parts, &scene.bodies, near));
            }
        }
    }
}

impl Lattice {
    /// See [`Bodies::slips`].
    pub fn slips(&mut self, scene: &mut Scene) -> Result<Vec<[f64; 2]>> {
        let shift = self.shift(scene)?;
        self.is_revealed = false;
        self.forcing
            .batches()
            .try_for_each(|(_, reach)| find_velocity(&mut self.parts, reach, shift, &self.units))?;
        scene.bodies.slips(|index| &self.parts[index].u)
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
        scene.bodies.sum_batches(&self.parts, |part| &part.u)
    }
}

/// In a shear flow, the velocity of a cell that is forced by f differs from that of central differences by this factor
/// times −f h²/ν. The first term is the collision's truncation error, where Λ = (τ₊ − ½)(τ₋ − ½). The second arises because
/// the markers hold the velocity after the whole forcing, whereas the fluid moves with half of it.
fn velocity_error(units: &Units) -> f64 {
    let [even, odd] = units.rates().map(|rate| 1.0 / rate - 0.5);
    (3.0 - 8.0 * even * odd) / 12.0 - even / 6.0
}

/// Works out the velocity, plus `shift`, in the cells that some bodies reach.
fn find_velocity(parts: &mut [BlockFields], reach: &Reach, shift: [f64; 3], units: &Units) -> Result<()> {
    reach.iter().try_for_each(|(index, cells)| {
        let BlockFields { f, u, .. } = &mut parts[*index];
        Ok(lattice_velocity(cells, &f[..], u.as_cells_mut(), shift, units.speed())?)
    })
}
