//! The lattice Boltzmann method of Beny and Latt, with a single copy of the populations.
//!
//! Between steps the populations hold their post-collision values. A step fills their ghost cells, streams
//! each population by a pointer shift, applies the forcing of the bodies, and collides.
#![allow(
    missing_docs,
    reason = "what is public here serves the `halocline` crate, which keeps its own promises"
)]

mod forcing;
pub mod kernels;
mod observe;
mod restart;
mod sides;
mod start;
mod units;
pub mod velocities;

use forcing::Forcing;
pub use forcing::Way;
use halocline_bodies::geometry::Vector;
use halocline_driver::{Error, Result};
use halocline_flow::case::Case;
use halocline_flow::stopwatch::Phase;
use halocline_flow::{Measures, Scene, driving, fastest};
use halocline_runtime::{Block, Cells, Faces};
use halocline_workbench::number::{format_number, format_vector};
use sides::Sides;
pub use units::Units;

use crate::kernels::{collide, push_lattice};
use crate::velocities::velocities;

/// The fields of one block.
struct BlockFields {
    block: Block,
    /// The populations.
    f: Vec<Cells>,
    /// The velocity, valid only where it was last computed. Its first component doubles as scratch space.
    u: Faces,
    /// The kinematic pressure p/ρ, allocated when it is first needed.
    p: Option<Cells>,
}

pub struct Lattice {
    parts: Vec<BlockFields>,
    velocities: Vec<[isize; 3]>,
    pub units: Units,
    sides: Sides,
    forcing: Forcing,
    /// Whether `u` and `p` are up to date everywhere.
    is_revealed: bool,
    /// The greatest Mach number of this run.
    pub peak_mach: f64,
    /// Set this to `Some` before a step to record the total momentum after streaming, before the bodies and
    /// the uniform force act.
    pub streamed_momentum: Option<Vector>,
}

/// The index of the population opposite to `q`, among `count` populations.
fn opposite(q: usize, count: usize) -> usize {
    if q > count / 2 { q - count / 2 } else { q + count / 2 }
}

impl Lattice {
    /// The number of scalar fields that a lattice allocates for `case`.
    pub fn fields(case: &Case) -> usize {
        let dims = case.domain.dims();
        let is_sampled = case.means_from.is_some()
            || !(case.probes.is_empty() && case.lines.is_empty() && case.surfaces.is_empty());
        velocities(dims).len() + dims + usize::from(is_sampled)
    }

    pub fn at_rest(case: &Case, scene: &Scene, units: Units) -> Result<Self> {
        let velocities = velocities(case.domain.dims());
        let part = |block: &Block| {
            let f =
                velocities.iter().map(|_| block.shiftable_cells()).collect::<std::result::Result<_, _>>()?;
            Ok(BlockFields { block: block.clone(), f, u: driving::vector_field(case, block)?, p: None })
        };
        Ok(Self {
            parts: scene.blocks.iter().map(part).collect::<Result<_>>()?,
            sides: Sides::new(scene, &velocities, &units)?,
            forcing: Forcing::new(case, scene),
            velocities,
            units,
            is_revealed: false,
            peak_mach: 0.0,
            streamed_momentum: None,
        })
    }

    /// Takes the step that ends at the time `end`, and updates `scene.measures`.
    pub fn step(&mut self, scene: &mut Scene, end: f64) -> Result<()> {
        let units = self.units;
        self.is_revealed = false;
        self.sides.fill(&mut self.parts, scene, &units, end - units.dt / 2.0)?;
        for BlockFields { f, .. } in &mut self.parts {
            f.iter_mut()
                .zip(&self.velocities)
                .for_each(|(population, &velocity)| population.shift_pointer(velocity));
        }
        scene.stopwatch.lap(Phase::Boundaries)?;
        for (index, BlockFields { block, f, .. }) in self.parts.iter_mut().enumerate() {
            if let Some(force) = scene.driving.field(index, end - units.dt / 2.0)? {
                push_lattice(block, &mut f[..], force.as_cells(), units.dt / units.speed())?;
                scene.stopwatch.lap(Phase::Collision)?;
            }
        }
        self.streamed_momentum = self.streamed_momentum.map(|_| self.momentum(scene)).transpose()?;
        let force = self.force(scene, end)?;
        if !scene.bodies.each.is_empty() {
            self.forcing.apply(&mut self.parts, scene, &units, force, end)?;
            scene.bodies.finish_step(units.dt);
            scene.stopwatch.lap(Phase::Immersed)?;
        }
        let ([even, odd], mut measures) = (units.relaxation_rates(), Measures::default());
        for BlockFields { block, f, .. } in &mut self.parts {
            let collide::Output { energy, max_speed_squared, max_divergence } =
                collide(block, &mut f[..], collide::Parameters { force, even, odd })?;
            units.include(&mut measures, scene, [energy, max_speed_squared, max_divergence]);
            let (forward, backward) = f[1..].split_at_mut(self.velocities.len() / 2);
            forward.swap_with_slice(backward);
        }
        scene.measures = measures.across(scene.blocks.ranks());
        Ok(scene.stopwatch.lap(Phase::Collision)?)
    }

    /// What the uniform force adds to the velocity in the collision at `time`, in lattice units.
    fn force(&self, scene: &Scene, time: f64) -> Result<[f64; 3]> {
        Ok(scene.driving.uniform(time)?.map(|force| force * self.units.dt / self.units.speed()))
    }

    fn mach(&self, scene: &Scene) -> f64 {
        Units::mach_of(scene.measures.max_rate * self.units.dt)
    }

    /// Fails if the last step has blown up, taken to mean a speed above one cell per step. Positive
    /// populations cannot give much more, and this test fires long before an infinite density makes the
    /// velocity look zero.
    pub fn check(&mut self, scene: &mut Scene) -> Result<()> {
        let speed = scene.measures.max_rate * self.units.dt;
        if speed <= 1.0 {
            self.peak_mach = self.peak_mach.max(self.mach(scene));
            return Ok(());
        }
        self.update_macroscopic_fields(scene)?;
        let place = fastest(self.parts.iter().map(|part| (&part.block, &part.u)))?;
        let symptom = if speed.is_finite() {
            format!("the fluid moves {} cells per step", format_number(speed))
        } else {
            "the velocity is no longer finite".into()
        };
        Err(Error::Stopped(format!(
            "the flow blew up at step {}, t = {}, near {}: {symptom}; the lattice had {}",
            scene.clock.step,
            format_number(scene.clock.time),
            format_vector(&place[..self.parts[0].u.len()]),
            self.units,
        )))
    }

    /// Whether the flow is supersonic somewhere, which is the first sign of a blow-up.
    pub fn is_suspect(&self, scene: &Scene) -> bool {
        self.mach(scene) > 1.0
    }
}
