//! What the checks of a run measure in a flow. Nothing here changes the flow or allocates a field.

use halocline_bodies::geometry::Vector;
use halocline_driver::Result;
use halocline_flow::boundary::Side;
use halocline_flow::derived::VELOCITY;
use halocline_navier_stokes::kernels::diagnostics::momentum_budget;
use halocline_runtime::{Field, Profiles};

use super::{Flow, Method};

/// The terms of the momentum balance, integrated over the domain at unit density.
#[derive(Clone, Copy, Default)]
pub struct Budget {
    pub momentum: Vector,
    /// The rates at which the sides add momentum: by viscous stress, and (`momentum_flux`) by pressure and
    /// advection.
    pub friction: Vector,
    pub momentum_flux: Vector,
    /// The rates at which `fluid.force` and buoyancy add momentum.
    pub force: Vector,
    pub buoyancy: Vector,
}

impl Flow {
    /// Measures the momentum balance. For a lattice, only the momentum and a uniform force are filled in.
    pub(crate) fn budget(&mut self, viscosity: f64) -> Result<Budget> {
        let scalars = self.measure_scalars()?;
        let (scene, mut sums) = (&mut self.scene, [[0.0; 3]; 5]);
        let uniform = Vector::from(scene.driving.uniform(scene.clock.time)?);
        let mut add = |term: usize, scale: f64, values: [f64; 3]| {
            sums[term] = (Vector::from(sums[term]) + scale * Vector::from(values)).into();
        };
        for (index, block) in scene.blocks.iter().enumerate() {
            let volume: f64 = block.grid().axes().iter().map(|axis| axis.max() - axis.min()).product();
            let Method::Projection(projection) = &self.method else {
                add(3, volume, uniform.into());
                continue;
            };
            let on_side = |a: usize| {
                scene.boundary.sides.iter().any(|Side { place, .. }| {
                    (place.side.block, place.side.axis, place.side.upper) == (index, a, false)
                })
            };
            let (part, on_side) = (&projection.parts[index], [0, 1, 2].map(on_side));
            let counts: Profiles = block.profiles(|a, cell| f64::from(cell > 0 || !on_side[a]))?;
            let flow = momentum_budget(block, &part.u, &part.p, &counts)?;
            add(0, 1.0, flow.momentum);
            add(1, viscosity, flow.viscous);
            add(2, -1.0, flow.inviscid);
            // The faces in the sum leave out half a cell at each side, so the force acts on a smaller volume.
            let counted = Vector::from_fn(|a, _| {
                let Some(axis) = block.grid().axes().get(a) else { return 0.0 };
                let faces = usize::from(on_side[a])..axis.cells();
                volume * faces.map(|face| axis.width(face as f64)).sum::<f64>() / (axis.max() - axis.min())
            });
            let bulk_force = projection.bulk.as_ref().map_or([0.0; 3], |bulk| bulk.along(bulk.mean_force));
            add(3, 1.0, (uniform + Vector::from(bulk_force)).component_mul(&counted).into());
            if let Some(force) = scene.driving.field(index, scene.clock.time)? {
                add(3, 1.0, momentum_budget(block, force, &part.p, &counts)?.momentum);
            }
        }
        scene.blocks.ranks().sum(sums.as_flattened_mut());
        let [momentum, friction, momentum_flux, force, mut buoyancy] = sums.map(Vector::from);
        for (scalar, [mean, ..]) in self.method.scalars().iter().zip(scalars) {
            let excess = mean - scalar.declared.reference;
            buoyancy +=
                scene.blocks.global_domain().volume() * excess * Vector::from(scalar.declared.buoyancy);
        }
        let momentum = match &self.method {
            Method::Lattice(lattice) => lattice.momentum(scene)?,
            Method::Projection(_) => momentum,
        };
        Ok(Budget { momentum, friction, momentum_flux, force, buoyancy })
    }

    /// Makes a lattice record [`Self::streamed_momentum`] in its next step.
    pub(crate) fn watch_sides(&mut self) {
        if let Method::Lattice(lattice) = &mut self.method {
            lattice.streamed_momentum = Some(Vector::zeros());
        }
    }

    /// Takes the momentum that a lattice recorded after its sides and any non-uniform force had acted.
    pub(crate) fn streamed_momentum(&mut self) -> Option<Vector> {
        if let Method::Lattice(lattice) = &mut self.method { lattice.streamed_momentum.take() } else { None }
    }

    /// For each body, the surface integrals of the tangential and the normal slip speed.
    pub(crate) fn slips(&mut self) -> Result<Vec<[f64; 2]>> {
        match &mut self.method {
            Method::Projection(projection) => self.scene.bodies.slips(|index| &projection.parts[index].u),
            Method::Lattice(lattice) => lattice.slips(&mut self.scene),
        }
    }

    /// Component `i` of the velocity in the layer beside one of this rank's sides.
    pub(crate) fn velocity_beside(&mut self, side: usize, i: usize) -> Result<Vec<f64>> {
        let place = &self.scene.boundary.velocity[i].each[side].place;
        Ok(match &mut self.method {
            Method::Projection(projection) => {
                place.beside(&projection.parts[place.side.block].u[i]).to_vec()?
            }
            Method::Lattice(lattice) => lattice.velocity_beside(&self.scene, place, i)?,
        })
    }

    /// Calls `visit` with the name, the block and the values of each velocity component and scalar on this
    /// rank. Does nothing for a lattice, which stores no such fields.
    pub(crate) fn for_each_field(
        &self,
        mut visit: impl FnMut(&str, usize, &Field) -> Result<()>,
    ) -> Result<()> {
        let Method::Projection(projection) = &self.method else { return Ok(()) };
        for index in 0..self.scene.blocks.len() {
            for (name, component) in VELOCITY.iter().zip(projection.parts[index].u.iter()) {
                visit(name, index, component)?;
            }
            for scalar in &projection.scalars {
                visit(&scalar.declared.name, index, &scalar.values[index])?;
            }
        }
        Ok(())
    }
}
