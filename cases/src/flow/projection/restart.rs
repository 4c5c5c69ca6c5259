//! What a checkpoint keeps of the projection method.

use super::Projection;
use crate::Result;
use crate::case::Integrator;
use crate::flow::rules::Rule;
use crate::flow::{Scene, VELOCITY};
use crate::output::{Checkpoint, CheckpointWriter, Mesh};

/// Dividing `p` by the density again would not give back the same bits.
const KINEMATIC_PRESSURE: &str = "restart/kinematic_pressure";
const DRIVING_FORCE: &str = "restart/driving_force";
const EARLIER_STEP: &str = "restart/earlier_step";

/// Where the explicit rate of the step before is stored, which Adams–Bashforth goes on from.
fn rate_name(mesh: &Mesh, field: &str) -> String {
    mesh.place(&format!("restart/rates/{field}"))
}

/// Where an outflow's state is stored.
fn side_name(meshes: &[Mesh], side: halocline_runtime::Side, what: &str) -> String {
    meshes[side.block].place(&format!("restart/{}_{what}", side.key()))
}

fn scalar_name(mesh: &Mesh, name: &str) -> String {
    mesh.place(&format!("scalars/{name}"))
}

impl Projection {
    pub fn save(
        &self,
        Scene { boundary, density, .. }: &Scene,
        meshes: &[Mesh],
        file: &mut CheckpointWriter,
    ) -> Result<()> {
        self.bulk.iter().try_for_each(|bulk| file.number(DRIVING_FORCE, bulk.force))?;
        let earlier_step = self.earlier_step.filter(|_| self.integrator == Integrator::Ab2);
        earlier_step.iter().try_for_each(|&step| file.number(EARLIER_STEP, step))?;
        for (index, (mesh, part)) in meshes.iter().zip(&self.parts).enumerate() {
            VELOCITY
                .iter()
                .zip(part.u.iter())
                .try_for_each(|(name, component)| file.store(&mesh.place(name), component.view()))?;
            self.scalars.iter().try_for_each(|it| {
                file.store(&scalar_name(mesh, &it.declared.name), it.values[index].view())
            })?;
            if earlier_step.is_some() {
                VELOCITY
                    .iter()
                    .zip(part.old.iter())
                    .try_for_each(|(name, rate)| file.store(&rate_name(mesh, name), rate.view()))?;
                self.scalars.iter().try_for_each(|it| {
                    file.store(&rate_name(mesh, &it.declared.name), it.old[index].view())
                })?;
            }
            if *density != 1.0 {
                file.store(&mesh.place(KINEMATIC_PRESSURE), part.p.view())?;
            }
        }
        for (index, side) in boundary.sides.iter().enumerate().filter(|(_, side)| side.is_outflow()) {
            file.number(&side_name(meshes, side.place.side, "flux"), side.outflux)?;
            for (name, rules) in VELOCITY.iter().zip(&boundary.velocity) {
                rules.each[index]
                    .given()
                    .into_iter()
                    .try_for_each(|values| file.store(&side_name(meshes, side.place.side, name), values))?;
            }
        }
        Ok(())
    }

    /// The `scene` is already at the checkpoint's time.
    pub fn restore(&mut self, scene: &mut Scene, meshes: &[Mesh], file: &Checkpoint) -> Result<()> {
        for (index, (mesh, part)) in meshes.iter().zip(&mut self.parts).enumerate() {
            VELOCITY
                .iter()
                .zip(part.u.iter_mut())
                .try_for_each(|(name, component)| file.load(&mesh.place(name), component.view_mut()))?;
            let kinematic = Some(mesh.place(KINEMATIC_PRESSURE)).filter(|name| file.has(name));
            file.load(&kinematic.unwrap_or_else(|| mesh.place("p")), part.p.view_mut())?;
            for scalar in &mut self.scalars {
                // A scalar that the checkpoint lacks is released now, from its initial values.
                let name = scalar_name(mesh, &scalar.declared.name);
                if file.has(&name) {
                    file.load(&name, scalar.values[index].view_mut())?;
                }
            }
        }
        self.scalars.iter_mut().try_for_each(|scalar| scalar.sample_sides(file.time, false))?;
        for (index, side) in scene.boundary.sides.iter_mut().enumerate() {
            let flux = side_name(meshes, side.place.side, "flux");
            // A side that has only now become an outflow starts from the initial velocity.
            if side.is_outflow() && file.has(&flux) {
                side.outflux = file.number(&flux)?;
                for (name, rules) in VELOCITY.iter().zip(&mut scene.boundary.velocity) {
                    let Rule { place, values: Some(values), .. } = &mut rules.each[index] else { continue };
                    file.load(&side_name(meshes, place.side, name), place.interior_mut(values))?;
                    place.extend(values)?;
                }
            }
        }
        if let Some(bulk) = self.bulk.as_mut().filter(|_| file.has(DRIVING_FORCE)) {
            bulk.force = file.number(DRIVING_FORCE)?;
        }
        self.settle(scene)?;
        // Without every rate, the next step is one of Euler's.
        if file.has(EARLIER_STEP)
            && self.scalars.iter().all(|scalar| file.has(&rate_name(&meshes[0], &scalar.declared.name)))
        {
            self.earlier_step = Some(file.number(EARLIER_STEP)?);
            for (index, (mesh, part)) in meshes.iter().zip(&mut self.parts).enumerate() {
                VELOCITY
                    .iter()
                    .zip(part.old.iter_mut())
                    .try_for_each(|(name, rate)| file.load(&rate_name(mesh, name), rate.view_mut()))?;
                self.scalars.iter_mut().try_for_each(|it| {
                    file.load(&rate_name(mesh, &it.declared.name), it.old[index].view_mut())
                })?;
            }
        }
        Ok(())
    }
}
