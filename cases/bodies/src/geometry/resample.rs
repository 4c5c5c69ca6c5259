//! Evenly spaced markers on any surface, however it is triangulated.
//!
//! The surface is cut into grains much smaller than a cell. Poisson-disc sampling (dart throwing) among the
//! grains seeds the markers, and Lloyd's iteration evens them out. Each marker takes the area of its nearest
//! grains, so no area is lost.

use std::f64::consts::PI;

use halocline_runtime::in_parallel;

use super::mesh::{Facet, vector_area};
use super::primitives::reflect;
use super::{Bins, Marker, Mesh, Vector};

/// A grain's size, in marker spacings.
const GRAIN: f64 = 0.25;
/// The least distance between darts, in marker spacings. This value leaves about one dart per square spacing.
const EXCLUSION: f64 = 0.78;
const RELAXATIONS: usize = 16;
/// Fewer markers or grains than this are not worth a task.
const TASK: usize = 256;

pub fn edges(corners: &[Vector], is_closed: bool) -> impl Iterator<Item = [Vector; 2]> + Clone + '_ {
    (0..corners.len() - usize::from(!is_closed)).map(|n| [corners[n], corners[(n + 1) % corners.len()]])
}

/// Markers at equal steps along a line. Around a closed one their number is a multiple of four, for symmetry.
pub fn outline(corners: &[Vector], is_closed: bool, spacing: f64) -> Vec<Marker> {
    let edges = edges(corners, is_closed).filter(|[a, b]| a != b);
    let (length, multiple) =
        (edges.clone().map(|[a, b]| (b - a).norm()).sum::<f64>(), if is_closed { 4.0 } else { 1.0 });
    let area = length / (multiple * (length / spacing / multiple).round().max(1.0));
    let (mut markers, mut ahead) = (Vec::new(), area / 2.0);
    for [a, b] in edges {
        let tangent = (b - a).normalize();
        while ahead < (b - a).norm() {
            markers.push(Marker { point: a + ahead * tangent, normal: tangent.cross(&Vector::z()), area });
            ahead += area;
        }
        ahead -= (b - a).norm();
    }
    markers
}

/// Markers on one octant and their mirror images, so that a symmetric flow gives no side force.
pub fn mirrored(mesh: &Mesh, spacing: f64, is_wanted: impl Fn(&Marker) -> bool) -> Vec<Marker> {
    let octant = mesh.facets().filter(|[a, b, c]| (a + b + c).min() >= 0.0);
    let mut markers = facets(octant, spacing, is_wanted);
    for axis in (0..3).filter(|&axis| mesh.vertices.iter().any(|vertex| vertex[axis] != 0.0)) {
        let image =
            |it: &Marker| Marker { point: reflect(it.point, axis), normal: reflect(it.normal, axis), ..*it };
        markers.extend(markers.iter().map(image).collect::<Vec<_>>());
    }
    markers
}

pub fn facets(
    facets: impl Iterator<Item = Facet>,
    spacing: f64,
    is_wanted: impl Fn(&Marker) -> bool,
) -> Vec<Marker> {
    let mut grains = Vec::new();
    facets.for_each(|facet| {
        subdivide(facet, GRAIN * spacing, |grain| grains.extend(Some(grain).filter(&is_wanted)))
    });
    // A difference of normals counts as distance, so that the two sides of a thin part keep their own
    // markers.
    let distance = |a: &Marker, b: &Marker| {
        (a.point - b.point).norm_squared() / (spacing * spacing) + (a.normal - b.normal).norm_squared() / 4.0
    };
    let (mut markers, mut owners) = throw_darts(&grains, spacing, distance);
    for _ in 0..RELAXATIONS {
        let bins = Bins::new(2.0 * spacing, markers.iter().map(|marker| marker.point));
        let mut neighbours = vec![Vec::new(); markers.len()];
        in_parallel(&mut neighbours, TASK, |n, found| {
            *found = within(&bins, &markers, markers[n].point, 2.0 * spacing)
        });
        in_parallel(&mut owners, TASK, |n, owner| {
            let nearer = |best: (f64, usize), &other: &usize| {
                Some((distance(&grains[n], &markers[other]), other))
                    .filter(|it| it.0 < best.0)
                    .unwrap_or(best)
            };
            *owner = neighbours[*owner].iter().fold((f64::INFINITY, *owner), nearer).1;
        });
        let mut sums = vec![(Vector::zeros(), Vector::zeros(), 0.0); markers.len()];
        for (&Marker { point, normal, area }, &owner) in grains.iter().zip(&owners) {
            let sum = &mut sums[owner];
            *sum = (sum.0 + area * point, sum.1 + area * normal, sum.2 + area);
        }
        for (marker, (point, normal, area)) in markers.iter_mut().zip(sums) {
            marker.area = area;
            if area > 0.0 {
                marker.point = point / area;
                marker.normal = normal.try_normalize(0.0).unwrap_or(marker.normal);
            }
        }
    }
    // The mean of points on a curved surface lies off the surface, so project each marker onto its nearest
    // grain's plane.
    let mut nearest = vec![(f64::INFINITY, 0); markers.len()];
    for (index, (grain, &owner)) in grains.iter().zip(&owners).enumerate() {
        let candidate = (distance(grain, &markers[owner]), index);
        if candidate.0 < nearest[owner].0 {
            nearest[owner] = candidate;
        }
    }
    for (marker, (_, grain)) in markers.iter_mut().zip(nearest) {
        let Marker { point, normal, .. } = grains[grain];
        marker.point -= normal * normal.dot(&(marker.point - point));
    }
    markers.retain(|marker| marker.area > 0.0);
    markers
}

/// Cuts a triangle into trapezoidal grains of at most `size`, in columns that stand on its longest side.
fn subdivide(mut facet: Facet, size: f64, mut add: impl FnMut(Marker)) {
    let Some(normal) = vector_area(&facet).try_normalize(0.0) else { return };
    let length = |first: usize| (facet[(first + 1) % 3] - facet[first]).norm();
    let longest = (0..3).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
    facet.rotate_left(longest);
    let [a, b, apex] = facet;
    let foot = a + (b - a) * (apex - a).dot(&(b - a)) / (b - a).norm_squared();
    for tip in [a, b].into_iter().filter(|&tip| tip != foot && apex != foot) {
        let (base, height) = (foot - tip, apex - foot);
        let columns = (base.norm() / size).ceil();
        for column in 0..columns as usize {
            let [left, right] = [column as f64, column as f64 + 1.0].map(|side| side / columns);
            let along = 2.0 / 3.0 * (right * right + right * left + left * left) / (right + left);
            let rows = (along * height.norm() / size).ceil();
            let area = base.norm() * height.norm() * (right * right - left * left) / 2.0 / rows;
            for row in 0..rows as usize {
                let point = tip + along * (base + height * (row as f64 + 0.5) / rows);
                add(Marker { point, normal, area });
            }
        }
    }
}

/// Poisson-disc sampling. Returns grains that are at least [`EXCLUSION`] spacings apart, as seeds, and for
/// every grain the index of a seed nearby.
fn throw_darts(
    grains: &[Marker],
    spacing: f64,
    distance: impl Fn(&Marker, &Marker) -> f64,
) -> (Vec<Marker>, Vec<usize>) {
    // A fixed pseudo-random order, weighted by area, so that finely cut parts get no more darts than others.
    let priority = |index: usize| {
        let mix = |bits: u64| (bits ^ bits >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        -((mix(mix(mix(index as u64 + 1))) >> 11) as f64 / (1_u64 << 53) as f64).ln() / grains[index].area
    };
    let mut order: Vec<_> = (0..grains.len()).map(|index| (priority(index), index)).collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    let bins = Bins::new(EXCLUSION * spacing, grains.iter().map(|grain| grain.point));
    let (mut darts, mut owners) = (Vec::new(), vec![usize::MAX; grains.len()]);
    for (_, index) in order {
        if owners[index] == usize::MAX {
            bins.near(grains[index].point, |other| {
                if owners[other] == usize::MAX
                    && distance(&grains[index], &grains[other]) < EXCLUSION * EXCLUSION
                {
                    owners[other] = index;
                }
            });
            darts.push(index);
        }
    }
    // Restore the order of the surface, so that consecutive markers share cache lines.
    darts.sort_unstable();
    owners.iter_mut().for_each(|owner| *owner = darts.partition_point(|dart| dart < owner));
    (darts.into_iter().map(|dart| grains[dart]).collect(), owners)
}

fn within(bins: &Bins, markers: &[Marker], place: Vector, reach: f64) -> Vec<usize> {
    let mut found = Vec::new();
    bins.near(place, |other| {
        found.extend(Some(other).filter(|_| (markers[other].point - place).norm() <= reach))
    });
    found
}

/// Moves the markers of a closed shape `depth` inward, but none past the middle of a thin part.
pub fn retract(markers: &mut [Marker], depth: f64, spacing: f64) {
    let (before, reach) = (markers.to_vec(), 2.0 * depth + spacing);
    let bins = Bins::new(reach, before.iter().map(|marker| marker.point));
    for marker in markers {
        let opposite = |other: usize| {
            let between = marker.point - before[other].point;
            let thickness = between.dot(&marker.normal);
            let is_below = thickness > 0.0 && (between - thickness * marker.normal).norm() < spacing;
            (is_below && before[other].normal.dot(&marker.normal) < -0.5).then_some(thickness / 2.0)
        };
        let neighbours = within(&bins, &before, marker.point, reach);
        let room = neighbours.into_iter().filter_map(opposite).fold(depth, f64::min);
        marker.point -= room * marker.normal;
    }
}

/// For each marker, the number of layers of surface within two cells of size `h`: about 1 on a smooth shape,
/// and 2 on a thin plate.
pub fn sheets(markers: &[Marker], dims: usize, h: f64) -> Vec<f64> {
    let reach = 2.0 * h;
    let bins = Bins::new(reach, markers.iter().map(|marker| marker.point));
    // The integral of the weight over one flat sheet.
    let one = if dims == 2 { reach } else { PI * reach * reach / 3.0 };
    let count = |marker: &Marker| {
        let mut area = 0.0;
        bins.near(marker.point, |other| {
            area +=
                markers[other].area * (1.0 - (markers[other].point - marker.point).norm() / reach).max(0.0);
        });
        area / one
    };
    markers.iter().map(count).collect()
}

/// Sorts markers along a Morton curve through cells of this `spacing`, so that consecutive markers share
/// cached cells.
pub fn order(markers: &mut [Marker], spacing: f64) {
    let [low, _] = super::bounds(markers.iter().map(|marker| marker.point));
    markers.sort_by_cached_key(|marker| {
        let cell = ((marker.point - low) / spacing).map(|along| along as u64);
        (0..63).map(|bit| (cell[bit % 3] >> (bit / 3) & 1) << bit).sum::<u64>()
    });
}
