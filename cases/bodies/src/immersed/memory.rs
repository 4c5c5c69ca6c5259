//! Estimates of the memory that the bodies take.

use std::collections::HashSet;
use std::sync::Arc;

use halocline_driver::memory::Memory;
use halocline_runtime::{Block, Blocks};

use super::Body;
use crate::case::{self, Setting};
use crate::geometry::{Marker, Vector};

/// Besides its own structures a body has a name, a row in the summary, and entries in the checks and the contacts.
const BODY_EXTRAS: usize = 1500;
/// The vectors and the single numbers that a [`Cloud`](super::cloud::Cloud) has at each point.
const CLOUD: [usize; 2] = [8, 4];
/// The same for the normals and the probes of a sharp method.
const NORMALS: [usize; 2] = [7, 2];
/// The vectors that feedback adds at each marker, with the copy of one that a checkpoint is made from.
const FEEDBACK: usize = 5;
/// About how many cells thick the band of a sharp method is, its margins included.
const BAND_CELLS: usize = 6;
/// The bytes that the host needs to list one cell of a band.
const LISTING_BYTES: usize = 150;

/// The memory of the bodies themselves, which is known before their surfaces are built.
pub fn of_bodies(case: &Setting) -> Memory {
    Memory::on_host(case.bodies.len() * (size_of::<Body>() + size_of::<case::Body>() + BODY_EXTRAS))
}

/// The memory of the bodies' shapes, and of the points on and in them.
pub fn of_points(case: &Setting, blocks: &Blocks, bodies: &[Body]) -> Memory {
    let (dims, number) = (case.domain.dims(), case.precision.bytes());
    let (is_sharp, mut surfaces) = (case.immersed.sharp.is_some(), HashSet::new());
    let has_feedback = !is_sharp && case.is_adaptive;
    let of_body = |body: &Body| {
        let (surface, form) = (&body.surface, &body.declared.form);
        let markers = surface.markers.len();
        let interior = match body.measures_interior() {
            true if !is_sharp => surface.interior_count(form, dims),
            _ => 0,
        };
        let normals = if is_sharp { markers * (NORMALS[0] * dims + NORMALS[1]) } else { 0 };
        let scalars =
            case.scalars.iter().enumerate().filter(|&(number, _)| body.declared.condition(number).is_some());
        let cloud = (markers + interior) * (CLOUD[0] * dims + CLOUD[1])
            + normals
            + markers * (1 + scalars.count() * (3 * dims + 5));
        let of_step = if body.moves() { 0 } else { markers * dims };
        let feedback = if has_feedback { markers * (FEEDBACK * dims + 1) } else { 0 };
        // A band's cells are shared among the ranks. Each has its geometry, and a row for the pressure and each velocity.
        let band = if is_sharp { BAND_CELLS * markers / blocks.ranks().count() } else { 0 };
        let band_numbers = 13 + 4 * dims + (dims + 1) * (8 + dims);
        let deformed =
            body.deformed.as_ref().map_or(0, |_| markers * (size_of::<Marker>() + size_of::<Vector>()));
        let shape = match surfaces.insert(Arc::as_ptr(surface)) {
            true => form.shape.bytes() + markers * (2 * size_of::<Marker>() + size_of::<f64>()),
            false => 0,
        };
        Memory {
            device: (cloud + of_step + feedback + band * band_numbers) * number,
            host: band * LISTING_BYTES + deformed + shape,
        }
    };
    // Among stretched cells, markers need a scratch velocity in the blocks that they reach.
    let is_mapped = bodies.iter().any(|body| body.location.home.is_none());
    let stretched = blocks.iter().filter(|block| is_mapped && block.grid().form().stretched);
    let scratch =
        stretched.map(|block| dims * Block::field_bytes(block.grid(), case.precision, block.ghost_layers()));
    bodies.iter().map(of_body).sum::<Memory>() + Memory::on_device(scratch.sum())
}
