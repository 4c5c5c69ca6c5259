//! The surface of the union of the solids in one mesh.
//!
//! Facets are cut where others meet them, so that each piece is entirely hidden or entirely exposed. The
//! winding numbers on its two sides tell which. Neighbouring pieces share their edges only to within the
//! tolerance.

mod cavities;
mod cut;

use super::mesh::{Facet, vector_area};
use super::primitives::polygon_element;
use super::resample::edges;
use super::sets::Sets;
use super::tree::{OBLIQUE, Tree};
use super::{Mesh, Vector, bounds};

/// Faces touch if they are closer than this fraction of the mesh's size. The value is not round, so that it
/// is unlikely to equal a designed gap.
pub const TOUCH: f64 = 7.3e-6;
/// The number of triangles that vote on whether an uncut zone is exposed. A single one might lie where a
/// surface crosses itself.
const VOTERS: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    Kept,
    Reversed,
    Hidden,
}

struct Solids<'a> {
    mesh: &'a Mesh,
    /// The patch of each triangle. Triangles past the end of this list are duplicates, which count only in
    /// winding numbers.
    patches: &'a [usize],
    tree: Tree,
    tolerance: f64,
}

/// The surface that can be reached from outside a closed mesh. None if that is the whole mesh as it stands.
pub fn exposed(mesh: &Mesh, patches: &[usize]) -> Option<Mesh> {
    let [low, high] = bounds(mesh.vertices.iter().copied());
    let tolerance = TOUCH * (high - low).max();
    let solids = Solids { mesh, patches, tree: Tree::new(mesh.facets()), tolerance };
    let mut union = Mesh { vertices: mesh.vertices.clone(), ..Mesh::default() };
    let (mut untouched, mut zones, mut is_changed) = (Vec::new(), Sets::new(mesh.vertices.len()), false);
    let mut add = |union: &mut Mesh, [a, b, c]: [usize; 3], fate: Fate| {
        is_changed |= fate != Fate::Kept;
        match fate {
            Fate::Kept => union.triangles.push([a, b, c]),
            Fate::Reversed => union.triangles.push([a, c, b]),
            Fate::Hidden => {}
        }
    };
    for (triangle, &corners) in mesh.triangles[..patches.len()].iter().enumerate() {
        let facet = mesh.facet(triangle);
        let Some(normal) = vector_area(&facet).try_normalize(0.0) else { continue };
        let segments = solids.contacts(triangle, &facet, &normal);
        if segments.is_empty() {
            corners.iter().for_each(|&corner| zones.join(corner, corners[0]));
            untouched.push(triangle);
            continue;
        }
        // Slivers lie between cuts that differ by rounding, or in the gap between faces that touch. They are left out.
        let (pieces, slivers): (Vec<_>, Vec<_>) = cut::pieces(&facet, &normal, segments, tolerance / 64.0)
            .into_iter()
            .partition(|piece| width(piece) > tolerance);
        let judged = if pieces.is_empty() { &slivers } else { &pieces };
        let fates: Vec<_> = judged.iter().map(|piece| solids.fate(triangle, piece)).collect();
        if fates.iter().all(|&fate| fate == fates[0]) {
            add(&mut union, corners, fates.first().copied().unwrap_or(Fate::Kept));
            continue;
        }
        for (piece, fate) in pieces.iter().zip(fates) {
            // Reuse the triangle's own vertices, which connect the piece to the neighbouring triangles.
            let mut vertex = |point: &Vector| match facet.iter().position(|corner| corner == point) {
                Some(n) => corners[n],
                None => {
                    union.vertices.push(*point);
                    union.vertices.len() - 1
                }
            };
            let fan: Vec<_> = piece.iter().map(&mut vertex).collect();
            fan[1..].array_windows().for_each(|&[b, c]| add(&mut union, [fan[0], b, c], fate));
        }
    }
    let touched = union.triangles.len();
    for zone in zones.group(untouched.into_iter(), |&triangle| mesh.triangles[triangle][0]) {
        let voters = zone.iter().step_by(zone.len().div_ceil(VOTERS));
        let mut votes: Vec<_> =
            voters.map(|&triangle| solids.fate(triangle, &mesh.facet(triangle))).collect();
        votes.sort_unstable();
        zone.iter()
            .for_each(|&triangle| add(&mut union, mesh.triangles[triangle], votes[(votes.len() - 1) / 2]));
    }
    union.material = Some(union.solid()?);
    let had_cavities = cavities::fill(&mut union, touched, tolerance);
    (is_changed || had_cavities).then_some(union)
}

impl Solids<'_> {
    /// Visits the facets of other patches that may come within the tolerance of a box, with their patches.
    fn others(&self, triangle: usize, bounds: [Vector; 2], mut found: impl FnMut(&Facet, usize)) {
        self.tree.near(bounds, self.tolerance, |facet, other| match self.patches.get(other) {
            Some(&patch) if patch != self.patches[triangle] => found(facet, patch),
            _ => {}
        });
    }

    fn contacts(&self, triangle: usize, facet: &Facet, normal: &Vector) -> Vec<cut::Segment> {
        let mut segments = Vec::new();
        self.others(triangle, bounds(*facet), |other, _| {
            cut::contacts(facet, normal, other, self.tolerance, &mut segments)
        });
        segments
    }

    /// Classifies a convex `piece` of a triangle by which of its two sides is solid.
    fn fate(&self, triangle: usize, piece: &[Vector]) -> Fate {
        let (facet, centre) = (self.mesh.facet(triangle), piece.iter().sum::<Vector>() / piece.len() as f64);
        let normal = vector_area(&facet).normalize();
        // Inside an inverted solid the winding number is −1.
        let is_solid =
            |side: f64| self.tree.winding(&(centre + side * self.tolerance * normal), &OBLIQUE) != 0;
        // Where faces coincide, keep only the one in the first patch.
        let is_repeat = || {
            let mut is_repeat = false;
            self.others(triangle, [centre; 2], |other, patch| {
                is_repeat |=
                    patch < self.patches[triangle] && cut::covers(other, &facet, &centre, self.tolerance);
            });
            is_repeat
        };
        match [1.0, -1.0].map(is_solid) {
            // A sheet with two sides and no thickness.
            [false, false] => Fate::Kept,
            [true, true] => Fate::Hidden,
            _ if is_repeat() => Fate::Hidden,
            [false, true] => Fate::Kept,
            [true, false] => Fate::Reversed,
        }
    }
}

/// A convex polygon's area over its longest edge.
fn width(polygon: &[Vector]) -> f64 {
    polygon_element(polygon).norm() / edges(polygon, true).map(|[a, b]| (b - a).norm()).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests;
