//! The built-in shapes, as triangles and outlines about the origin.

use std::f64::consts::{FRAC_PI_2, PI};

use super::mesh::Facet;
use super::{Mesh, Vector};

/// The number of straight segments in a quarter of an ellipse. They leave its area short by 2e-4.
const QUARTER: usize = 48;
/// The number of straight segments on each side of an airfoil.
const AIRFOIL_SEGMENTS: usize = 200;

/// The facets and their images in the planes normal to `axes`.
fn mirror(mut facets: Vec<Facet>, axes: impl Iterator<Item = usize>) -> Mesh {
    for axis in axes {
        let image = |&[a, b, c]: &Facet| [a, c, b].map(|corner| reflect(corner, axis));
        facets.extend(facets.iter().map(image).collect::<Vec<_>>());
    }
    Mesh::new(&facets)
}

pub(super) fn reflect(mut vector: Vector, axis: usize) -> Vector {
    vector[axis] = -vector[axis];
    vector
}

fn quad([a, b, c, d]: [Vector; 4]) -> [Facet; 2] {
    [[a, b, c], [a, c, d]]
}

/// The cosine and sine of the angle after `segments` segments of a quarter circle, exact at both ends.
fn arc(segments: usize) -> [f64; 2] {
    [QUARTER - segments, segments].map(|segments| (FRAC_PI_2 * segments as f64 / QUARTER as f64).sin())
}

/// A quarter of the rectangle normal to `axis` through `corner`.
fn quarter_face(corner: Vector, axis: usize) -> [Facet; 2] {
    let [n, u, v] = [0, 1, 2].map(|next| (axis + next) % 3).map(|a| Vector::ith(a, corner[a]));
    quad([n, n + u, n + u + v, n + v])
}

pub fn ellipsoid(size: Vector) -> Mesh {
    let point = |(i, j): (usize, usize)| {
        let ([along, across], [cosine, sine]) = (arc(i), arc(j));
        Vector::new(along, across * cosine, across * sine).component_mul(&size) / 2.0
    };
    let cells = (0..QUARTER).flat_map(|i| (0..QUARTER).map(move |j| (i, j)));
    let facets = cells.flat_map(|(i, j)| quad([(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)].map(point)));
    mirror(facets.collect(), 0..3)
}

pub fn cuboid(size: Vector) -> Mesh {
    mirror((0..3).flat_map(|axis| quarter_face(size / 2.0, axis)).collect(), 0..3)
}

/// A flat rectangle normal to the axis `normal`, along which `size` must be zero.
pub fn plate(size: Vector, normal: usize) -> Mesh {
    mirror(quarter_face(size / 2.0, normal).into(), (0..3).filter(|&axis| axis != normal))
}

pub fn cylinder(diameter: f64, length: f64, axis: usize) -> Mesh {
    let end = Vector::ith(axis, length / 2.0);
    let rim = |segments: usize| {
        let [cosine, sine] = arc(segments);
        (Vector::ith((axis + 1) % 3, cosine) + Vector::ith((axis + 2) % 3, sine)) * diameter / 2.0
    };
    let wedge = |segment: usize| {
        let [a, b] = [segment, segment + 1].map(rim);
        let [low, high] = quad([a, b, b + end, a + end]);
        [low, high, [end, a + end, b + end]]
    };
    mirror((0..QUARTER).flat_map(wedge).collect(), 0..3)
}

/// Extrudes a counterclockwise outline along z.
pub fn prism(outline: &[Vector], length: f64) -> Mesh {
    let end = Vector::z() * length / 2.0;
    let walls =
        super::resample::edges(outline, true).flat_map(|[a, b]| quad([a - end, b - end, b + end, a + end]));
    let caps = triangulate(outline)
        .into_iter()
        .flat_map(|[a, b, c]| [[a + end, b + end, c + end], [a - end, c - end, b - end]]);
    Mesh::new(&walls.chain(caps).collect::<Vec<_>>())
}

/// Triangulates a polygon that may be concave, keeping its orientation.
pub(super) fn triangulate(polygon: &[Vector]) -> Vec<Facet> {
    if let &[a, b, c] = polygon {
        return vec![[a, b, c]];
    }
    let normal = polygon_element(polygon);
    let flat = |corner: &Vector| [1, 2].map(|next| corner[(normal.iamax() + next) % 3]);
    let corners =
        earcutr::earcut(&polygon.iter().flat_map(flat).collect::<Vec<_>>(), &[], 2).unwrap_or_default();
    let facet = |indices: &[usize; 3]| {
        let [a, b, c] = indices.map(|index| polygon[index]);
        if super::mesh::vector_area(&[a, b, c]).dot(&normal) < 0.0 { [a, c, b] } else { [a, b, c] }
    };
    corners.as_chunks().0.iter().map(facet).collect()
}

/// A polygon's normal times its area.
pub(super) fn polygon_element(polygon: &[Vector]) -> Vector {
    super::resample::edges(polygon, true).map(|[a, b]| super::mesh::vector_area(&[polygon[0], a, b])).sum()
}

pub fn ellipse(size: Vector) -> Vec<Vector> {
    let quarter = |turns: usize| {
        (0..QUARTER).map(move |segment| {
            let [x, y] = (0..turns).fold(arc(segment), |[x, y], _| [-y, x]);
            Vector::new(x * size.x, y * size.y, 0.0) / 2.0
        })
    };
    (0..4).flat_map(quarter).collect()
}

/// A rectangle's outline. It starts on the x axis, so that its markers are symmetric.
pub fn rectangle(size: Vector) -> Vec<Vector> {
    let corners = [[1.0, 0.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]];
    corners.map(|[x, y]| Vector::new(x * size.x, y * size.y, 0.0) / 2.0).into()
}

/// A four-digit NACA section of unit chord from its leading edge along x, with the trailing edge closed.
pub fn naca([camber, crest, tens, units]: [u8; 4]) -> Vec<Vector> {
    let [camber, crest, thickness] =
        [f64::from(camber) / 100.0, f64::from(crest) / 10.0, f64::from(10 * tens + units) / 100.0];
    let corner = |segment: usize| {
        let x = (1.0 + (PI * segment as f64 / AIRFOIL_SEGMENTS as f64).cos()) / 2.0;
        let half =
            5.0 * thickness * (0.2969 * x.sqrt() + x * (-0.126 + x * (-0.3516 + x * (0.2843 - 0.1036 * x))));
        let run = if x < crest { crest } else { 1.0 - crest };
        let (height, slope) =
            (camber * (1.0 - ((x - crest) / run).powi(2)), 2.0 * camber * (crest - x) / (run * run));
        let side = if segment <= AIRFOIL_SEGMENTS { 1.0 } else { -1.0 };
        Vector::new(x, height, 0.0) + side * half * Vector::new(-slope, 1.0, 0.0).normalize()
    };
    (0..2 * AIRFOIL_SEGMENTS).map(corner).collect()
}
