//! Triangles that share their vertices, made fine enough to deform and to trim. In 2-D they are the walls of a low prism.

use std::collections::HashMap;

use super::mesh::{Facet, vector_area};
use super::resample::edges;
use super::{Shape, Vector, primitives};

/// Trimming finds what is this many times narrower than a triangle.
const SAMPLES: usize = 16;

#[derive(Clone, Default)]
pub struct Triangulation {
    pub vertices: Vec<Vector>,
    pub triangles: Vec<[usize; 3]>,
}

/// The walls from −`end` to `end` over the edges between some `corners`.
pub fn walls(corners: &[Vector], is_closed: bool, end: Vector) -> impl Iterator<Item = Facet> + '_ {
    edges(corners, is_closed)
        .flat_map(move |[a, b]| [[a - end, b - end, b + end], [a - end, b + end, a + end]])
}

/// Halves the edges of a facet that are longer than `longest`, where `is_wanted`. Facets that share an edge cut it alike.
fn refine(facet: Facet, longest: f64, is_wanted: &impl Fn(&Facet) -> bool, parts: &mut Vec<Facet>) {
    let length = |n: usize| (facet[(n + 1) % 3] - facet[n]).norm();
    let first = (0..3).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
    if length(first) <= longest || !is_wanted(&facet) {
        return parts.push(facet);
    }
    let [a, b, c] = [0, 1, 2].map(|n| facet[(first + n) % 3]);
    [[a, (a + b) / 2.0, c], [(a + b) / 2.0, b, c]]
        .into_iter()
        .for_each(|half| refine(half, longest, is_wanted, parts));
}

/// Whether the border of what `is_kept` crosses an edge of a facet more often than its ends show, as a narrow strip does.
fn hides_border(facet: &Facet, is_kept: &dyn Fn(Vector) -> bool) -> bool {
    edges(facet, true).any(|[a, b]| {
        let kept = Vec::from_iter((0..=SAMPLES).map(|n| is_kept(a.lerp(&b, n as f64 / SAMPLES as f64))));
        kept.array_windows().filter(|[one, next]| one != next).count() > 1
    })
}

/// The part of a facet that `is_kept`, as a polygon. The border is taken to be straight within the facet.
fn trimmed(facet: &Facet, is_kept: &dyn Fn(Vector) -> bool) -> Vec<Vector> {
    let border = |mut kept: Vector, mut dropped: Vector| {
        for _ in 0..20 {
            let middle = (kept + dropped) / 2.0;
            *if is_kept(middle) { &mut kept } else { &mut dropped } = middle;
        }
        kept
    };
    let of_edge = |[a, b]: [Vector; 2]| match (is_kept(a), is_kept(b)) {
        (true, true) => [Some(a), None],
        (true, false) => [Some(a), Some(border(a, b))],
        (false, true) => [Some(border(b, a)), None],
        (false, false) => [None; 2],
    };
    edges(facet, true).flat_map(of_edge).flatten().collect()
}

impl Triangulation {
    /// Corners become one vertex only if they are equal. The triangles keep their order.
    pub fn new(facets: impl Iterator<Item = Facet>) -> Self {
        let (mut all, mut known) = (Self::default(), HashMap::new());
        for facet in facets {
            let index = |corner: Vector| {
                *known.entry(corner.map(|it| (it + 0.0).to_bits())).or_insert_with(|| {
                    all.vertices.push(corner);
                    all.vertices.len() - 1
                })
            };
            all.triangles.push(facet.map(index));
        }
        all
    }

    /// The surface of a `shape` that `is_kept`, without the ends of a prism that has no caps. No edge is longer than `longest`
    /// where a facet `is_refined`.
    pub fn of_shape(
        shape: &Shape,
        dims: usize,
        longest: f64,
        is_refined: impl Fn(&Facet) -> bool,
        is_kept: Option<&dyn Fn(Vector) -> bool>,
    ) -> Self {
        let of_outline = |corners: &[Vector], is_closed: bool| {
            let cuts = |[a, b]: [Vector; 2]| {
                let count = ((b - a).norm() / longest).ceil() as usize;
                (0..count).map(move |n| a.lerp(&b, n as f64 / count as f64))
            };
            let last = corners.last().copied().filter(|_| !is_closed);
            walls(
                &Vec::from_iter(edges(corners, is_closed).flat_map(cuts).chain(last)),
                is_closed,
                longest * Vector::z(),
            )
            .collect()
        };
        let of_mesh = |facets: &mut dyn Iterator<Item = Facet>| {
            let mut parts = Vec::new();
            facets.for_each(|facet| refine(facet, longest, &is_refined, &mut parts));
            parts
        };
        let facets: Vec<Facet> = match shape {
            Shape::Round { diameter } if dims == 2 => {
                of_outline(&primitives::ellipse(Vector::repeat(*diameter)), true)
            }
            Shape::Round { diameter } => {
                of_mesh(&mut primitives::ellipsoid(Vector::repeat(*diameter)).facets())
            }
            Shape::Mesh { mesh, uncapped, .. } => {
                let is_cap = |facet: &Facet| {
                    uncapped.is_some_and(|axis| vector_area(facet).normalize()[axis].abs() > 0.999)
                };
                of_mesh(&mut mesh.facets().filter(|facet| !is_cap(facet)))
            }
            Shape::Outline { corners, is_closed } => of_outline(corners, *is_closed),
            Shape::Markers { .. } => Vec::new(),
        };
        let Some(is_kept) = is_kept else { return Self::new(facets.into_iter()) };
        let in_plane =
            |point: Vector| is_kept(Vector::new(point.x, point.y, if dims == 2 { 0.0 } else { point.z }));
        let fan =
            |corners: Vec<Vector>| (2..corners.len()).map(move |n| [corners[0], corners[n - 1], corners[n]]);
        let (mut parts, is_unclear) = (Vec::new(), |facet: &Facet| hides_border(facet, &in_plane));
        facets.into_iter().for_each(|facet| refine(facet, longest / SAMPLES as f64, &is_unclear, &mut parts));
        Self::new(
            parts
                .iter()
                .flat_map(|facet| fan(trimmed(facet, &in_plane)))
                .filter(|facet| vector_area(facet).norm() > 0.0),
        )
    }

    pub fn facet(&self, triangle: usize) -> Facet {
        self.triangles[triangle].map(|corner| self.vertices[corner])
    }

    pub fn facets(&self) -> impl Iterator<Item = Facet> + '_ {
        (0..self.triangles.len()).map(|triangle| self.facet(triangle))
    }

    /// Adds a strip of this `width` beyond each free edge, so that no grid line slips between two surfaces that meet.
    pub fn widen(&mut self, width: f64, dims: usize) {
        let mut uses = HashMap::new();
        let sides = |triangle: &[usize; 3]| [0, 1, 2].map(|n| [0, 1, 2].map(|k| triangle[(n + k) % 3]));
        self.triangles
            .iter()
            .flat_map(sides)
            .for_each(|[a, b, _]| *uses.entry((a.min(b), a.max(b))).or_insert(0) += 1);
        let free = Vec::from_iter(
            self.triangles.iter().flat_map(sides).filter(|&[a, b, _]| uses[&(a.min(b), a.max(b))] == 1),
        );
        for corners in free {
            let facet @ [a, b, _] = corners.map(|corner| self.vertices[corner]);
            let along = width * (b - a).normalize();
            let out = along.cross(&vector_area(&facet).normalize());
            // The upper and the lower edge of a wall in 2-D bound nothing.
            if dims == 3 || a.z != b.z {
                let first = self.vertices.len();
                self.vertices.extend([a - along + out, b + along + out]);
                self.triangles.extend([[corners[0], first, first + 1], [corners[0], first + 1, corners[1]]]);
            }
        }
    }
}
