//! Sides at a given pressure. The velocity through them is an unknown, which the projection sets.

use halocline_driver::Result;
use halocline_flow::boundary::{Boundary, Side};
use halocline_flow::kernels::boundary::{assign, subtract_difference};
use halocline_flow::place::Place;

use super::BlockFields;

/// As the pressure meets them.
fn openings(boundary: &Boundary) -> impl Iterator<Item = &Place> {
    boundary.pressure.each.iter().filter(|rule| rule.values.is_some()).map(|rule| &rule.place)
}

/// Before an implicit solve with `beta_nu_dt` = β Δt ν, gives the face before each side what diffusion
/// would carry to it of the side's own push.
pub fn diffuse_openings(
    boundary: &Boundary,
    parts: &mut [BlockFields],
    stage_dt: f64,
    beta_nu_dt: f64,
) -> Result<()> {
    openings(boundary).try_for_each(|place| {
        let share = (1.0 - kept(place, beta_nu_dt)) * place.width(0.5) / 2.0 / place.width(1.0);
        push(place, &mut parts[place.side.block], place.face() - place.outward(), share * stage_dt)
    })
}

/// A face on the side takes the predicted velocity of the one before it, and the rest of its own push.
pub fn predict_openings(
    boundary: &Boundary,
    parts: &mut [BlockFields],
    stage_dt: f64,
    beta_nu_dt: f64,
) -> Result<()> {
    for place @ Place { block, side, .. } in openings(boundary) {
        let (part, face) = (&mut parts[side.block], place.face());
        let (faces, before) = part.next[side.axis].layer_pair(side.axis, face, face - place.outward());
        assign(block, faces, before)?;
        push(place, part, face, kept(place, beta_nu_dt) * stage_dt)?;
    }
    cover_openings(boundary, parts)
}

/// Gives the faces that solids cover their velocity.
fn cover_openings(boundary: &Boundary, parts: &mut [BlockFields]) -> Result<()> {
    for Side { place, cover, .. } in boundary.sides.iter().filter(|side| side.kind.is_opening()) {
        let (axis, next) = (place.side.axis, &mut parts[place.side.block].next);
        cover.iter().try_for_each(|cover| cover.apply(axis, next[axis].layer_mut(axis, place.face())))?;
    }
    Ok(())
}

/// Projects the faces on upper sides, which kernels over the grid do not reach.
pub fn project_openings(boundary: &Boundary, parts: &mut [BlockFields], stage_dt: f64) -> Result<()> {
    for place @ Place { block, side, .. } in openings(boundary).filter(|place| place.side.upper) {
        let BlockFields { next, phi, .. } = &mut parts[side.block];
        let [outer, inner] = [place.face(), place.inner()].map(|index| phi.layer(side.axis, index));
        subtract_difference(
            block,
            next[side.axis].layer_mut(side.axis, place.face()),
            outer,
            inner,
            stage_dt / place.width(0.0),
        )?;
    }
    Ok(())
}

/// The share of its push that a side keeps. The pressure takes up β Δt ν times the divergence that the push
/// makes, so with any more the shortest wave would grow.
fn kept(place: &Place, beta_nu_dt: f64) -> f64 {
    1.0 / (1.0 + 4.0 * beta_nu_dt / place.width(0.5).powi(2))
}

/// Accelerates a layer of faces for the time `stage_dt` by the side's push: how much more the pressure falls
/// there than at the face before it.
fn push(
    place: &Place,
    BlockFields { next, p, .. }: &mut BlockFields,
    face: isize,
    stage_dt: f64,
) -> Result<()> {
    let (axis, outward) = (place.side.axis, place.outward());
    let layer = |inward: isize| p.layer(axis, place.inner() - outward * inward);
    [(0, 1.0), (1, -1.0)].into_iter().try_for_each(|(inward, sign)| {
        let weight = sign * outward as f64 * stage_dt / place.width(inward as f64);
        Ok(subtract_difference(
            &place.block,
            next[axis].layer_mut(axis, face),
            layer(inward - 1),
            layer(inward),
            weight,
        )?)
    })
}
