//! The boundary conditions within a stage.

use halocline_driver::Result;
use halocline_flow::boundary::{Boundary, of_kind};
use halocline_flow::case::Side;
use halocline_flow::conditions::BoundaryCondition;
use halocline_flow::kernels::boundary::advect_out;

use crate::fields::BlockFields;
use crate::opening::predict_openings;

/// Brings the velocity on every side to `time`, which is `stage_dt` later than that of `parts`. An outflow
/// convects at no less than `diffusivity` / distance, so that it keeps up with a creeping flow.
pub fn advance(
    boundary: &mut Boundary,
    parts: &[BlockFields],
    time: f64,
    stage_dt: f64,
    diffusivity: f64,
) -> Result<()> {
    boundary.set_outflow_speeds();
    for (index, side) in of_kind(&boundary.sides, Side::is_outflow) {
        for (bcs, field) in boundary.velocity.iter_mut().zip(parts[side.place.side.block].u.iter()) {
            let BoundaryCondition { place, values: Some(values), .. } = &mut bcs.each[index] else {
                continue;
            };
            let distance = place.distance(place.inner());
            let speed = boundary.global_sides[place.whole].speed.max(diffusivity / distance);
            let courant = speed * stage_dt / distance;
            advect_out(&place.block, place.interior_mut(values), place.beside(field), courant)?;
            place.extend(values)?;
        }
    }
    boundary.cover_values(Side::is_outflow)?;
    boundary.measure_fluxes(Side::is_outflow)?;
    boundary.prescribe(time, false)?;
    boundary.balance_outflows()
}

/// Sets the normal component of `next` on every side, which is all that a divergence needs. `meanwhile` runs while
/// the faces normal to the last axis are on their way from other ranks.
pub fn set_normal_velocity(
    boundary: &Boundary,
    parts: &mut [BlockFields],
    stage_dt: f64,
    beta_nu_dt: f64,
    meanwhile: impl FnMut(&mut [BlockFields]) -> halocline_runtime::Result<()>,
) -> Result<()> {
    let last = boundary.velocity.len() - 1;
    for (i, bcs) in boundary.velocity.iter().enumerate() {
        bcs.set_boundary_faces(parts, |part| &mut part.next[i])?;
    }
    (0..last)
        .try_for_each(|i| boundary.blocks.exchange_last_faces(parts, |part| &mut part.next[i], |_| Ok(())))?;
    predict_openings(boundary, parts, stage_dt, beta_nu_dt)?;
    Ok(boundary.blocks.exchange_last_faces(parts, |part| &mut part.next[last], meanwhile)?)
}

/// Fills the ghosts of the velocity and the pressure.
pub fn fill(boundary: &Boundary, parts: &mut [BlockFields]) -> Result<()> {
    boundary.velocity.iter().enumerate().try_for_each(|(i, bcs)| bcs.fill(parts, |part| &mut part.u[i]))?;
    boundary.pressure.fill(parts, |part| &mut part.p)
}
