//! Multi-direct forcing on a lattice, whose velocity is worked out only near the bodies.

use std::fmt;

use halocline_bodies::case::{Spreading, Strategy};
use halocline_bodies::motion::Pose;
use halocline_bodies::{Batch, Bodies, Reach, Stiffness};
use halocline_driver::{Error, Result};
use halocline_flow::case::Case;
use halocline_flow::{Scene, value_at};
use halocline_runtime::{Schedule, Selection};

use crate::kernels::{clear_vector, lattice_velocity, push_lattice};
use crate::{BlockFields, Units};

/// The cells near the bodies are selected with a margin of this many cells, and selected again when a body
/// has moved nearly that far.
const MARGIN: f64 = 0.5;
/// On the CPU, bodies that stand apart are forced in batches of this many markers for each thread, whose cells stay in the cache through all passes.
const BATCH: usize = 2048;

/// How the forcing is arranged. No variant changes a result, except through the order of a GPU's sums.
#[derive(Clone, Copy, PartialEq)]
pub struct ForcingVariant {
    strategy: Strategy,
    /// None on the CPU.
    spreading: Option<Spreading>,
}

/// Stored tunings are found by this text.
impl fmt::Display for ForcingVariant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.strategy == Strategy::Box { "box strategy" } else { "kernel strategy" })?;
        self.spreading.map_or(Ok(()), |by| {
            f.write_str(if by == Spreading::Block { ", a block a marker" } else { ", a thread a marker" })
        })
    }
}

impl ForcingVariant {
    /// The variants that the case leaves open, the default first.
    fn all(case: &Case, scene: &Scene) -> Vec<Self> {
        let strategies = case.immersed.strategy.map_or(vec![Strategy::Kernel, Strategy::Box], |it| vec![it]);
        let spreadings = match case.immersed.spreading {
            _ if scene.blocks[0].device().is_cpu() => vec![None],
            None => vec![Some(Spreading::Block), Some(Spreading::Thread)],
            given => vec![given],
        };
        Vec::from_iter(spreadings.iter().flat_map(|&spreading| {
            strategies.iter().map(move |&strategy| ForcingVariant { strategy, spreading })
        }))
    }
}

pub struct Forcing {
    pub(crate) variants: Vec<ForcingVariant>,
    pub(crate) variant: ForcingVariant,
    /// One for each of this rank's blocks.
    selections: Vec<Selection>,
    /// Each batch of bodies, with the cells that it reaches.
    batches: Vec<(Batch, Reach)>,
    /// Where the bodies were when the cells were selected. Empty until then.
    poses: Vec<Pose>,
    /// Whether the coupling may iterate. Then the populations get no impulse until it has converged.
    repeats: bool,
}

impl Forcing {
    pub fn new(case: &Case, scene: &Scene) -> Self {
        let variants = ForcingVariant::all(case, scene);
        let mut forcing = Self {
            variant: variants[0],
            variants,
            selections: scene.bodies.selections(),
            batches: Vec::new(),
            poses: Vec::new(),
            repeats: case.repeats_stages(),
        };
        forcing.take(0, scene);
        forcing
    }

    pub fn take(&mut self, variant: usize, Scene { blocks, bodies, .. }: &Scene) {
        self.variant = self.variants[variant];
        self.poses.clear();
        let dims = blocks.domain().dims();
        let schedule =
            (self.variant.spreading == Some(Spreading::Block)).then(|| Schedule::block_per_marker(dims));
        blocks[0].device().set_schedule(bodies.transfer.centred_spread.kernel(), dims, schedule);
    }

    /// Selects the cells near the bodies anew, if they have moved too far.
    fn follow(&mut self, Scene { blocks, bodies, .. }: &Scene, h: f64) -> Result<()> {
        let device = blocks[0].device();
        let markers =
            if device.is_cpu() && device.ranks().is_alone() { BATCH * device.threads() } else { usize::MAX };
        let mut travel = bodies.each.iter().zip(&self.poses).map(|(body, pose)| body.travel_since(pose));
        if self.poses.is_empty() || travel.any(|distance| distance > 0.9 * MARGIN * h) {
            self.batches = bodies.select(self.variant.strategy, MARGIN, markers, &mut self.selections)?;
            self.poses.clear();
            self.poses.extend(bodies.each.iter().map(|body| *body.pose()));
        }
        Ok(())
    }

    /// Moves the bodies on to `time`, and adds their impulse to the populations. `force` is what the collision will add to the velocity.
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
            for near @ (batch, reach) in &self.batches {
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
            scene.bodies.measure_inner_pressure(|index, cell| Ok(units.pressure() * excess(index, cell)?))?;
            let (speed, drive) = (scene.speed(), scene.driving.on_bodies(time, [0.0; 3])?);
            if scene.bodies.respond(time, speed, &drive)? {
                break;
            }
        }
        self.batches
            .iter()
            .filter(|_| self.repeats)
            .try_for_each(|near| add_impulse(parts, &scene.bodies, near))
    }

    /// Computes the velocity, plus `shift`, in all the cells that the bodies reach.
    pub fn find_velocity(&self, parts: &mut [BlockFields], shift: [f64; 3], units: &Units) -> Result<()> {
        self.batches.iter().try_for_each(|(_, reach)| find_velocity(parts, reach, shift, units))
    }

    /// Places the markers, and finds the momentum inside the bodies, after the state was set outside a step.
    pub fn restart(
        &mut self,
        parts: &mut [BlockFields],
        scene: &mut Scene,
        shift: [f64; 3],
        units: &Units,
    ) -> Result<()> {
        scene.bodies.place_all()?;
        self.poses.clear();
        self.follow(scene, units.h)?;
        for (batch, reach) in &self.batches {
            find_velocity(parts, reach, shift, units)?;
            scene.bodies.probe(batch, parts, |part| part.u.as_cells())?;
        }
        scene.bodies.sum_batches(parts, |part| &part.u)
    }
}

/// In a shear flow, the velocity of a cell that is forced by f differs from that of central differences by this factor
/// times −f h²/ν. The first term is the collision's truncation error, where Λ = (τ₊ − ½)(τ₋ − ½). The second arises because
/// the markers hold the velocity after the whole forcing, whereas the fluid moves with half of it.
fn velocity_error(units: &Units) -> f64 {
    let [even, odd] = units.relaxation_rates().map(|rate| 1.0 / rate - 0.5);
    (3.0 - 8.0 * even * odd) / 12.0 - even / 6.0
}

/// Works out the velocity, plus `shift`, in the cells that some bodies reach.
fn find_velocity(parts: &mut [BlockFields], reach: &Reach, shift: [f64; 3], units: &Units) -> Result<()> {
    reach.iter().try_for_each(|(index, cells)| {
        let BlockFields { f, u, .. } = &mut parts[*index];
        Ok(lattice_velocity(cells, &f[..], u.as_cells_mut(), shift, units.speed())?)
    })
}
