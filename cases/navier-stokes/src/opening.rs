//! Openings: sides at a given pressure. The velocity through them is an unknown, which the projection sets.
//!
//! A face on an opening is predicted from the face before it, plus the *excess acceleration*: −∂p/∂n at the side, less
//! −∂p/∂n at that face.

use halocline_driver::Result;
use halocline_flow::boundary::{Boundary, Side};
use halocline_flow::kernels::boundary::{assign, subtract_difference};
use halocline_flow::place::Place;

use crate::fields::BlockFields;

/// Where the pressure has a given value.
fn openings(boundary: &Boundary) -> impl Iterator<Item = &Place> {
    boundary.pressure.each.iter().filter(|bc| bc.values.is_some()).map(|bc| &bc.place)
}

/// Before the Helmholtz solve, gives the face before each opening the part of the excess acceleration that diffusion
/// would carry to it.
pub fn diffuse_openings(
    boundary: &Boundary,
    parts: &mut [BlockFields],
    stage_dt: f64,
    beta_nu_dt: f64,
) -> Result<()> {
    openings(boundary).try_for_each(|place| {
        let fraction = (1.0 - kept_fraction(place, beta_nu_dt)) * place.width(0.5) / 2.0 / place.width(1.0);
        let before = place.face() - place.outward();
        add_excess_acceleration(place, &mut parts[place.side.block], before, fraction * stage_dt)
    })
}

/// Predicts the faces on the openings.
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
        add_excess_acceleration(place, part, face, kept_fraction(place, beta_nu_dt) * stage_dt)?;
    }
    // The faces that a solid covers take the solid's velocity.
    for Side { place, cover, .. } in boundary.sides.iter().filter(|side| side.kind.has_given_pressure()) {
        let (axis, next) = (place.side.axis, &mut parts[place.side.block].next);
        cover.iter().try_for_each(|cover| cover.apply(axis, place.faces_mut(&mut next[axis])))?;
    }
    Ok(())
}

/// Projects the faces on upper sides, which kernels over the grid do not reach.
pub fn project_openings(boundary: &Boundary, parts: &mut [BlockFields], stage_dt: f64) -> Result<()> {
    for place @ Place { block, side, .. } in openings(boundary).filter(|place| place.side.upper) {
        let BlockFields { next, phi, .. } = &mut parts[side.block];
        let [outer, inner] = [place.face(), place.inner()].map(|index| phi.layer(side.axis, index));
        let weight = stage_dt / place.width(0.0);
        subtract_difference(block, place.faces_mut(&mut next[side.axis]), outer, inner, weight)?;
    }
    Ok(())
}

/// The fraction of the excess acceleration that the face on the side keeps. The pressure update takes up β Δt ν times
/// the divergence that this makes, so with a larger fraction the shortest wave would grow.
fn kept_fraction(place: &Place, beta_nu_dt: f64) -> f64 {
    1.0 / (1.0 + 4.0 * beta_nu_dt / place.width(0.5).powi(2))
}

/// Adds `stage_dt` times the excess acceleration to one layer of faces.
fn add_excess_acceleration(
    place: &Place,
    BlockFields { next, p, .. }: &mut BlockFields,
    face: isize,
    stage_dt: f64,
) -> Result<()> {
    let (axis, outward) = (place.side.axis, place.outward());
    let layer = |inward: isize| p.layer(axis, place.inner() - outward * inward);
    for (inward, sign) in [(0, 1.0), (1, -1.0)] {
        let weight = sign * outward as f64 * stage_dt / place.width(inward as f64);
        let faces = next[axis].layer_mut(axis, face);
        subtract_difference(&place.block, faces, layer(inward - 1), layer(inward), weight)?;
    }
    Ok(())
}
