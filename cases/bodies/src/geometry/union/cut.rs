//! Cuts a facet along the lines where other facets meet it.

use crate::geometry::Vector;
use crate::geometry::mesh::{Facet, vector_area};
use crate::geometry::resample::edges;

pub type Segment = [Vector; 2];

/// Adds the segments along which `other` comes within `tolerance` of `facet`. A single point is a segment too.
pub fn contacts(facet: &Facet, normal: &Vector, other: &Facet, tolerance: f64, segments: &mut Vec<Segment>) {
    let heights = other.map(|corner| normal.dot(&(corner - facet[0])));
    let within_facet = |segment: Segment| {
        edges(facet, true).try_fold(segment, |segment, [a, b]| {
            let inward = normal.cross(&(b - a)).normalize();
            clip(segment, segment.map(|end| inward.dot(&(end - a)) + tolerance))
        })
    };
    if are_coplanar(facet, other, tolerance) {
        return segments.extend(edges(other, true).filter_map(within_facet));
    }
    let in_plane = |n: usize| {
        let (next, here, there) = ((n + 1) % 3, heights[n], heights[(n + 1) % 3]);
        let crosses = here * there < 0.0 && there.abs() > tolerance;
        match here.abs() <= tolerance {
            true => Some(other[n]),
            false => crosses.then(|| other[n].lerp(&other[next], here / (here - there))),
        }
    };
    let mut ends = (0..3).filter_map(in_plane);
    segments.extend(ends.next().and_then(|first| within_facet([first, ends.next().unwrap_or(first)])));
}

/// Whether `other` is coplanar with `facet`, and contains this `point` of `facet`.
pub fn covers(other: &Facet, facet: &Facet, point: &Vector, tolerance: f64) -> bool {
    let normal = vector_area(other);
    are_coplanar(facet, other, tolerance)
        && normal.dot(&(point - other[0])).abs() < tolerance * normal.norm()
        && edges(other, true).all(|[a, b]| (b - a).cross(&(point - a)).dot(&normal) >= 0.0)
}

/// Rounding tilts a small facet, so it is enough that either lies in the plane of the other.
fn are_coplanar(one: &Facet, other: &Facet, tolerance: f64) -> bool {
    [(one, other), (other, one)].into_iter().any(|(base, facet)| {
        let normal = vector_area(base).normalize();
        facet.iter().all(|corner| normal.dot(&(corner - base[0])).abs() <= tolerance)
    })
}

/// Convex polygons that tile `facet` and that no segment crosses: a binary space partition.
/// A line that passes within `snap` of a corner goes through that corner.
pub fn pieces(facet: &Facet, normal: &Vector, segments: Vec<Segment>, snap: f64) -> Vec<Vec<Vector>> {
    let (mut pieces, mut waiting) = (Vec::new(), vec![(facet.to_vec(), segments)]);
    while let Some((polygon, mut segments)) = waiting.pop() {
        if segments.is_empty() {
            pieces.push(polygon);
            continue;
        }
        // Neighbours in the list are neighbours in space, so the middle one divides the rest most evenly.
        let [start, end] = segments.remove(segments.len() / 2);
        let Some(left) = normal.cross(&(end - start)).try_normalize(snap) else {
            waiting.push((polygon, segments));
            continue;
        };
        for side in [left, -left] {
            let height =
                |point: Vector| Some(side.dot(&(point - start))).filter(|it| it.abs() > snap).unwrap_or(0.0);
            let is_beyond = |points: &[Vector]| points.iter().any(|&point| height(point) > 0.0);
            if is_beyond(&polygon) {
                let part = |segment: Segment| clip(segment, segment.map(height));
                let mut half: Vec<_> = edges(&polygon, true).filter_map(part).flatten().collect();
                half.dedup();
                half.truncate(half.len() - usize::from(half.first() == half.last()));
                waiting.push((
                    half,
                    segments.iter().copied().filter(|it| is_beyond(it)).filter_map(part).collect(),
                ));
            }
        }
    }
    pieces
}

/// The part of a segment that is not below a plane, given the heights of its ends.
fn clip([a, b]: Segment, [from, to]: [f64; 2]) -> Option<Segment> {
    match (from >= 0.0, to >= 0.0) {
        (true, true) => Some([a, b]),
        (true, false) => Some([a, a + (b - a) * (from / (from - to))]),
        (false, true) => Some([b + (a - b) * (to / (to - from)), b]),
        (false, false) => None,
    }
}
