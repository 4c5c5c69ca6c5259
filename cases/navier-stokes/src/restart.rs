//! What a checkpoint keeps of the projection method.

use halocline_driver::Result;
use halocline_driver::output::{Checkpoint, CheckpointWriter, Mesh, Portion};
use halocline_flow::Scene;
use halocline_flow::boundary::{Side, of_kind};
use halocline_flow::case::Side as Kind;
use halocline_flow::clock::{Clock, Treatment};
use halocline_flow::conditions::BoundaryCondition;
use halocline_flow::derived::VELOCITY;
use halocline_flow::place::Place;
use halocline_runtime::Blocks;

use crate::integrator::Integrator;
use crate::projection::Projection;
use crate::scalar::Scalar;

/// Dividing `p` by the density again would not give back the same bits.
const KINEMATIC_PRESSURE: &str = "restart/kinematic_pressure";
const DRIVING_FORCE: &str = "restart/driving_force";
const MEAN_DRIVING_FORCE: &str = "restart/mean_driving_force";
const HELD_VELOCITY: &str = "restart/held_velocity";
const PREVIOUS_DT: &str = "restart/earlier_step";
const IMPLICIT_AXES: &str = "restart/implicit_axes";

/// The dataset of the previous step's explicit tendency, which Adams–Bashforth needs.
fn tendency_name(field: &str) -> String {
    format!("restart/rates/{field}")
}

/// The name of part of an outflow's state, within its block's group.
fn side_name(place: &Place, what: &str) -> String {
    format!("restart/{}_{what}", place.side.key())
}

/// The name of the flux through an outflow, summed over ranks. The later parts of a split side add their first cell.
fn flux_name(blocks: &Blocks, place: &Place) -> String {
    let (domain, block) = (blocks.global_domain(), place.side.block);
    let what = match domain.origin(block).1 {
        [0, 0, 0] => "flux".into(),
        [i, j, k] => format!("{i}_{j}_{k}_flux"),
    };
    Mesh::place_in(domain.name(block), &side_name(place, &what))
}

fn scalar_name(name: &str) -> String {
    format!("scalars/{name}")
}

impl Projection {
    /// For the velocity and each scalar, a one for each axis whose diffusion Adams–Bashforth's tendency leaves out.
    fn implicit_axes(&self, clock: &Clock) -> Vec<f64> {
        let treatments =
            (0..=self.scalars.len()).map(|field| clock.limits.treatments.of(field, clock.dt, 0.0));
        treatments.flat_map(Treatment::axes).map(f64::from).collect()
    }

    pub fn save(
        &self,
        Scene { blocks, boundary, density, clock, .. }: &Scene,
        portions: &[Portion],
        file: &mut CheckpointWriter,
    ) -> Result<()> {
        if let Some(bulk) = &self.bulk {
            file.number(DRIVING_FORCE, bulk.force)?;
            file.number(MEAN_DRIVING_FORCE, bulk.mean_force)?;
        }
        if let Some(held) = self.bulk.as_ref().and_then(|bulk| bulk.held(clock.time)) {
            file.number(HELD_VELOCITY, held)?;
        }
        let previous_dt = self.previous_dt.filter(|_| matches!(self.integrator, Integrator::Adams(_)));
        if let Some(step) = previous_dt {
            file.number(PREVIOUS_DT, step)?;
            file.numbers(IMPLICIT_AXES, &self.implicit_axes(clock))?;
        }
        for (index, (portion, part)) in portions.iter().zip(&self.parts).enumerate() {
            for (name, component) in VELOCITY.iter().zip(part.u.iter()) {
                file.store(portion, name, component.view())?;
            }
            for scalar in &self.scalars {
                file.store(portion, &scalar_name(&scalar.declared.name), scalar.values[index].view())?;
            }
            if previous_dt.is_some() {
                let scalars = self.scalars.iter().map(|it| (&it.declared.name[..], &*it.old[index]));
                for (name, tendency) in VELOCITY.into_iter().zip(part.old.iter()).chain(scalars) {
                    file.store(portion, &tendency_name(name), tendency.view())?;
                }
            }
            if *density != 1.0 {
                file.store(portion, KINEMATIC_PRESSURE, part.p.view())?;
            }
        }
        for (side, flux) in boundary.outflow_fluxes()? {
            file.number(&flux_name(blocks, &side.place), flux)?;
        }
        for (index, Side { place, .. }) in of_kind(&boundary.sides, Kind::is_outflow) {
            let portion = portions[place.side.block].side(place.side.axis);
            for (name, bcs) in VELOCITY.iter().zip(&boundary.velocity) {
                let Some(values) = bcs.each[index].given() else { continue };
                file.store(&portion, &side_name(place, name), values)?;
            }
        }
        Ok(())
    }

    /// The `scene` is already at the checkpoint's time.
    pub fn restore(&mut self, scene: &mut Scene, portions: &[Portion], file: &Checkpoint) -> Result<()> {
        for (index, (portion, part)) in portions.iter().zip(&mut self.parts).enumerate() {
            for (name, component) in VELOCITY.iter().zip(part.u.iter_mut()) {
                file.load(portion, name, component.view_mut())?;
            }
            let pressure =
                if file.has(&portion.place(KINEMATIC_PRESSURE)) { KINEMATIC_PRESSURE } else { "p" };
            file.load(portion, pressure, part.p.view_mut())?;
            for scalar in &mut self.scalars {
                // A scalar that the checkpoint lacks starts now, from its initial values.
                let name = scalar_name(&scalar.declared.name);
                if file.has(&portion.place(&name)) {
                    file.load(portion, &name, scalar.values[index].view_mut())?;
                }
            }
        }
        self.scalars.iter_mut().try_for_each(|scalar| scalar.sample_sides(file.time, false))?;
        let Scene { blocks, boundary, .. } = &mut *scene;
        // A side that has only now become an outflow starts from the initial velocity.
        let is_stored = |place: &Place| file.has(&flux_name(blocks, place));
        for side in boundary.global_sides.iter().filter(|it| it.kind.is_outflow() && is_stored(&it.place)) {
            for (name, bcs) in VELOCITY.iter().zip(&mut boundary.velocity) {
                for bc in bcs.each.iter_mut().filter(|bc| bc.place.whole == side.place.whole) {
                    let BoundaryCondition { place, values: Some(values), .. } = bc else { continue };
                    let portion = portions[place.side.block].side(place.side.axis);
                    file.load(&portion, &side_name(place, name), place.interior_mut(values))?;
                    place.extend(values)?;
                }
            }
        }
        boundary.restore_outflow_fluxes(|side| {
            is_stored(&side.place).then(|| Ok(file.number(&flux_name(blocks, &side.place))?))
        })?;
        if let Some(bulk) = self.bulk.as_mut().filter(|_| file.has(DRIVING_FORCE)) {
            bulk.force = file.number(DRIVING_FORCE)?;
            bulk.mean_force =
                if file.has(MEAN_DRIVING_FORCE) { file.number(MEAN_DRIVING_FORCE)? } else { bulk.force };
        }
        self.settle(scene)?;
        if let Some(bulk) = self.bulk.as_mut().filter(|_| file.has(HELD_VELOCITY)) {
            bulk.recall(file.time, file.number(HELD_VELOCITY)?);
        }
        // Without every tendency, or with those of another treatment of diffusion, the next step is one of Euler's.
        let has_tendency =
            |scalar: &Scalar| file.has(&portions[0].place(&tendency_name(&scalar.declared.name)));
        let axes = self.implicit_axes(&scene.clock);
        let is_alike = match file.shape(IMPLICIT_AXES) {
            Some(shape) => file.field(IMPLICIT_AXES, &shape)?.starts_with(&axes),
            None => true,
        };
        if file.has(PREVIOUS_DT) && is_alike && self.scalars.iter().all(has_tendency) {
            self.previous_dt = Some(file.number(PREVIOUS_DT)?);
            for (index, (portion, part)) in portions.iter().zip(&mut self.parts).enumerate() {
                let scalars = self.scalars.iter_mut().map(|it| (&it.declared.name[..], &mut *it.old[index]));
                for (name, tendency) in VELOCITY.into_iter().zip(part.old.iter_mut()).chain(scalars) {
                    file.load(portion, &tendency_name(name), tendency.view_mut())?;
                }
            }
        }
        Ok(())
    }
}
