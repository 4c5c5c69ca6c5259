//! Reading and steering a flow from one's own code.

use std::sync::Arc;

use halocline_bodies::{Body, BodyState};
use halocline_driver::{Error, Result};
use halocline_flow::{Measures, Scene};
use halocline_lattice::Lattice;
use halocline_navier_stokes::{Projection, Scalar, Stage};
use halocline_runtime::{self as runtime, Block, Blocks, Cells, Faces};

use super::{Flow, Method};

/// The fields of one block, with their ghosts filled.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct BlockState<'a> {
    /// The grid, device and precision.
    pub block: &'a Block,
    /// The velocity. A lattice has it at cell centres: see [`Faces::as_cells`].
    pub velocity: &'a Faces,
    /// The pressure divided by the density.
    pub kinematic_pressure: &'a Cells,
    pub(super) index: usize,
    pub(super) scalars: &'a [Scalar],
}

impl<'a> BlockState<'a> {
    /// The scalar with this name.
    pub fn scalar(&self, name: &str) -> Option<&'a Cells> {
        Scalar::find(self.scalars, name).map(|scalar| &self.scalars[scalar].values[self.index])
    }
}

impl Method {
    pub(super) fn state(&self, index: usize) -> BlockState<'_> {
        let (block, velocity, kinematic_pressure) = match self {
            Self::Projection(projection) => {
                let part = &projection.parts[index];
                (&part.block, &part.u, &part.p)
            }
            Self::Lattice(lattice) => lattice.macroscopic_fields(index),
        };
        BlockState { block, velocity, kinematic_pressure, index, scalars: self.scalars() }
    }

    fn projection(&self) -> Option<&Projection> {
        if let Self::Projection(projection) = self { Some(projection) } else { None }
    }

    /// The velocity and the pressure of a block. A lattice must have computed them first.
    fn fields_mut(&mut self, index: usize) -> (&mut Faces, &mut Cells) {
        match self {
            Self::Projection(projection) => {
                let part = &mut projection.parts[index];
                (&mut part.u, &mut part.p)
            }
            Self::Lattice(lattice) => lattice.macroscopic_fields_mut(index),
        }
    }
}

impl Flow {
    /// Whether the flow has reached the end that the case sets. It may be stepped further.
    pub fn is_finished(&self) -> bool {
        self.scene.clock.is_finished()
    }

    /// Takes one step, of the length that the case's `[time]` section sets.
    ///
    /// On one rank, within [`Device::install`](runtime::Device::install), a step allocates nothing. The
    /// exceptions are a body that moves on by a cell under a sharp method or on a lattice, a new contact, and
    /// a last step that overshoots the end time in a flow with bodies.
    pub fn step(&mut self) -> Result<()> {
        self.advance(1)
    }

    /// Takes several steps. On a lattice this is faster than [`Self::step`], because the velocity and the
    /// pressure are computed only after the last step.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        let outcome = (0..steps).try_for_each(|_| self.take_step());
        outcome.and(self.update_macroscopic_fields())
    }

    /// Steps to the end.
    pub fn finish(&mut self) -> Result<()> {
        self.block().device().clone().install(|| {
            let mut outcome = Ok(());
            while outcome.is_ok() && !self.is_finished() {
                outcome = self.take_step();
            }
            outcome.and(self.update_macroscopic_fields())
        })
    }

    /// The simulated time.
    pub fn time(&self) -> f64 {
        self.scene.clock.time
    }

    /// The number of steps taken.
    pub fn steps(&self) -> u64 {
        self.scene.clock.step
    }

    /// The blocks and the interfaces between them.
    pub fn blocks(&self) -> &Blocks {
        &self.scene.blocks
    }

    /// The fields of each block. For a single box, [`Self::velocity`] and the like are shorter.
    pub fn states(&self) -> impl Iterator<Item = BlockState<'_>> {
        (0..self.blocks().len()).map(|index| self.state(index))
    }

    pub(crate) fn state(&self, index: usize) -> BlockState<'_> {
        self.method.state(index)
    }

    /// The grid, device and precision of the first block.
    pub fn block(&self) -> &Block {
        &self.scene.blocks[0]
    }

    /// The velocity in the first block, with the ghosts filled.
    pub fn velocity(&self) -> &Faces {
        self.state(0).velocity
    }

    /// The pressure divided by the density in the first block, with the ghosts filled.
    pub fn kinematic_pressure(&self) -> &Cells {
        self.state(0).kinematic_pressure
    }

    /// The scalar with this name in the first block, with the ghosts filled.
    pub fn scalar(&self, name: &str) -> Option<&Cells> {
        self.states().next()?.scalar(name)
    }

    /// The mean number of iterations per pressure solve, if the solver iterates. A sharp method counts
    /// BiCGStab's.
    pub fn pressure_iterations(&self) -> Option<f64> {
        self.method.projection()?.iterations()[1]
    }

    /// The mean number of iterations per solve for a component of the velocity, with a sharp method.
    pub fn velocity_iterations(&self) -> Option<f64> {
        self.method.projection()?.iterations()[0]
    }

    /// The force per unit mass that maintained `fluid.bulk_velocity` in the last step, if the case sets that
    /// key.
    pub fn driving_force(&self) -> Option<f64> {
        self.method.projection()?.bulk.as_ref().map(|bulk| bulk.mean_force)
    }

    /// The kinetic energy, the largest divergence and the Courant number of a unit step.
    pub fn measures(&self) -> Measures {
        self.scene.measures
    }

    /// The body with this name.
    pub fn body(&self, name: &str) -> Option<BodyState> {
        self.scene.bodies.each.iter().find(|body| body.name() == name).map(Body::state)
    }

    /// Makes a body deform from now on, in place of the case's `deform`. `law` maps a point of the shape and
    /// a time to the point's position and velocity, before the body's rotation and translation.
    pub fn deform_body(
        &mut self,
        name: &str,
        law: impl Fn([f64; 3], f64) -> [[f64; 3]; 2] + Send + Sync + 'static,
    ) -> Result<()> {
        self.scene.bodies.deform(name, Arc::new(law), self.scene.clock.time)?;
        self.settle(Lattice::restart_forcing)
    }

    /// Changes the velocity, block by block. The boundary conditions are then imposed again, and the next
    /// stage projects the result. A lattice rebuilds its populations from the new velocity and the pressure.
    pub fn edit_velocity(
        &mut self,
        mut edit: impl FnMut(&Block, &mut Faces) -> runtime::Result<()>,
    ) -> Result<()> {
        for (index, block) in self.scene.blocks.iter().enumerate() {
            edit(block, self.method.fields_mut(index).0)?;
        }
        self.settle(Lattice::restart_from_macroscopic_fields)
    }

    /// Changes the pressure divided by the density.
    pub fn edit_kinematic_pressure(
        &mut self,
        mut edit: impl FnMut(&Block, &mut Cells) -> runtime::Result<()>,
    ) -> Result<()> {
        for (index, block) in self.scene.blocks.iter().enumerate() {
            edit(block, self.method.fields_mut(index).1)?;
        }
        self.settle(Lattice::restart_from_macroscopic_fields)
    }

    /// Changes a scalar.
    pub fn edit_scalar(
        &mut self,
        name: &str,
        mut edit: impl FnMut(&Block, &mut Cells) -> runtime::Result<()>,
    ) -> Result<()> {
        let (Some(index), Method::Projection(projection)) =
            (Scalar::find(self.scalars(), name), &mut self.method)
        else {
            return Err(Error::Case(format!("the case has no scalar named `{name}`")));
        };
        for (block, values) in self.scene.blocks.iter().zip(&mut projection.scalars[index].values) {
            edit(block, values)?;
        }
        self.settle(Lattice::restart_from_macroscopic_fields)
    }

    /// Derives the rest of the state after a field or a body has been edited. A lattice does so by `restart`.
    fn settle(&mut self, restart: fn(&mut Lattice, &mut Scene) -> Result<()>) -> Result<()> {
        self.scene.clock.limits.diffusion.reset();
        match &mut self.method {
            Method::Projection(projection) => projection.settle(&mut self.scene),
            Method::Lattice(lattice) => restart(lattice, &mut self.scene),
        }?;
        self.update_macroscopic_fields()
    }

    /// Calls `launch` for each block in every stage, after the stock explicit terms. If its kernel has a
    /// wider stencil than the stock terms, register the kernel with [`crate::Schemes::with_kernel`] to get
    /// enough ghost layers.
    pub fn add_to_stage(
        &mut self,
        launch: impl FnMut(Stage<'_>) -> runtime::Result<()> + Send + 'static,
    ) -> Result<()> {
        let Method::Projection(projection) = &mut self.method else {
            return Err(Error::Case("a lattice has no stages to add to; use the projection method".into()));
        };
        projection.hooks.push(Box::new(launch));
        Ok(())
    }
}
