//! A bounding-volume hierarchy of triangles, for distance queries and ray casting.

use super::mesh::{Facet, vector_area};
use super::{Vector, bounds, perpendiculars};

const LEAF: usize = 4;
/// A unit vector in none of the planes that CAD models favour, so that rays along it graze no face.
pub const OBLIQUE: Vector =
    Vector::new(0.786_151_377_757_423_3, 0.520_057_578_911_163_6, 0.333_925_329_777_727_54);

#[derive(Clone)]
pub struct Tree {
    /// Each facet with its index in the original list.
    facets: Vec<(Facet, usize)>,
    /// The bounding boxes, laid out as a heap: the children of node n are 2n + 1 and 2n + 2.
    boxes: Vec<[Vector; 2]>,
}

impl Tree {
    pub fn new(facets: impl Iterator<Item = Facet>) -> Self {
        let mut facets: Vec<_> = facets.zip(0..).collect();
        let mut boxes = vec![Default::default(); 2 * facets.len().div_ceil(LEAF).next_power_of_two()];
        split(&mut facets, 0, &mut boxes);
        Self { facets, boxes }
    }

    /// The winding number of the closed surfaces around `point`: the facets that a ray exits through, minus
    /// those that it enters through. `direction` is the ray's unit vector.
    pub fn winding(&self, point: &Vector, direction: &Vector) -> i32 {
        let is_on_ray = |[low, high]: &[Vector; 2]| {
            let (mut entry, mut exit) = (0.0, f64::INFINITY);
            for a in 0..3 {
                if direction[a] == 0.0 && (low[a]..=high[a]).contains(&point[a]) {
                    continue;
                }
                let [one, other] = [low[a], high[a]].map(|side| (side - point[a]) / direction[a]);
                (entry, exit) = (one.min(other).max(entry), one.max(other).min(exit));
            }
            // Rounding must not lose a box that the ray only grazes.
            entry <= exit * (1.0 + 1e-9)
        };
        let ([u, v], mut winding) = (perpendiculars(direction), 0);
        self.visit(&self.facets, 0, &is_on_ray, &mut |facet, _| {
            let arms = facet.map(|corner| corner - point);
            let projected = arms.map(|arm| [arm.dot(&u), arm.dot(&v)]);
            let [a, b, c] = [0, 1, 2].map(|n| side(projected[n], projected[(n + 1) % 3]));
            if a == b && b == c && f64::from(a) * vector_area(facet).dot(&arms[0]) > 0.0 {
                winding += a;
            }
        });
        winding
    }

    /// Visits every facet that comes within `reach` of a box, and some further ones, with its index.
    pub fn near(&self, [low, high]: [Vector; 2], reach: f64, mut found: impl FnMut(&Facet, usize)) {
        let (low, high) = (low.add_scalar(-reach), high.add_scalar(reach));
        let overlaps = |[least, most]: &[Vector; 2]| (0..3).all(|a| least[a] <= high[a] && low[a] <= most[a]);
        self.visit(&self.facets, 0, &overlaps, &mut found);
    }

    fn visit(
        &self,
        facets: &[(Facet, usize)],
        node: usize,
        is_wanted: &impl Fn(&[Vector; 2]) -> bool,
        found: &mut impl FnMut(&Facet, usize),
    ) {
        if !is_wanted(&self.boxes[node]) {
            return;
        }
        if facets.len() <= LEAF {
            return facets.iter().for_each(|(facet, index)| found(facet, *index));
        }
        let (left, right) = facets.split_at(facets.len() / 2);
        self.visit(left, 2 * node + 1, is_wanted, found);
        self.visit(right, 2 * node + 2, is_wanted, found);
    }

    /// The distance from `point` to the triangles, or `most` if that is less.
    pub fn distance(&self, point: &Vector, most: f64) -> f64 {
        self.search(&self.facets, 0, point, (most * most, None)).0.sqrt()
    }

    /// The index of the triangle nearest to `point`, if any is nearer than `most`.
    pub fn nearest(&self, point: &Vector, most: f64) -> Option<usize> {
        self.search(&self.facets, 0, point, (most * most, None)).1
    }

    /// Whether a ray from `point` leaves through a facet that faces its way, within `length`. `direction` is its unit vector.
    pub fn leaves_within(&self, point: &Vector, direction: &Vector, length: f64) -> bool {
        let mut leaves = false;
        self.near(bounds([*point, point + length * direction]), 0.0, |facet, _| {
            let normal = vector_area(facet).normalize();
            let (facing, height) = (normal.dot(direction), normal.dot(&(facet[0] - point)));
            let is_met =
                || squared_distance(facet, &(point + height / facing * direction)) <= (1e-6 * length).powi(2);
            leaves |= facing > 0.5 && (0.0..length * facing).contains(&height) && is_met();
        });
        leaves
    }

    /// `best` is the least squared distance so far, with its facet.
    fn search(
        &self,
        facets: &[(Facet, usize)],
        node: usize,
        point: &Vector,
        mut best: (f64, Option<usize>),
    ) -> (f64, Option<usize>) {
        if facets.len() <= LEAF {
            let each = facets.iter().map(|(facet, index)| (squared_distance(facet, point), Some(*index)));
            return each.fold(best, |best, own| if own.0 < best.0 { own } else { best });
        }
        let (left, right) = facets.split_at(facets.len() / 2);
        let mut halves = [(left, 2 * node + 1), (right, 2 * node + 2)].map(|(facets, node)| {
            let [low, high] = &self.boxes[node];
            ((point.sup(low).inf(high) - point).norm_squared(), facets, node)
        });
        halves.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (least, facets, node) in halves {
            if least < best.0 {
                best = self.search(facets, node, point, best);
            }
        }
        best
    }
}

fn split(facets: &mut [(Facet, usize)], node: usize, boxes: &mut [[Vector; 2]]) {
    boxes[node] = bounds(facets.iter().flat_map(|(facet, _)| *facet));
    if facets.len() > LEAF {
        let centre = |([a, b, c], _): &(Facet, usize)| a + b + c;
        let ([low, high], middle) = (bounds(facets.iter().map(centre)), facets.len() / 2);
        let axis = (high - low).imax();
        facets.select_nth_unstable_by(middle, |a, b| centre(a)[axis].total_cmp(&centre(b)[axis]));
        let (left, right) = facets.split_at_mut(middle);
        split(left, 2 * node + 1, boxes);
        split(right, 2 * node + 2, boxes);
    }
}

/// 1 if the origin is to the left of the line from `a` to `b`, and -1 if to the right. The sign is exact, and an
/// origin on the line is taken to be at (ε, ε²), so a ray through an edge or a vertex meets exactly one facet there.
fn side(a: [f64; 2], b: [f64; 2]) -> i32 {
    let (left, right) = (a[0] * b[1], a[1] * b[0]);
    let area =
        if left == right { a[0].mul_add(b[1], -left) - a[1].mul_add(b[0], -right) } else { left - right };
    [area, a[1] - b[1], b[0] - a[0]]
        .into_iter()
        .find(|&term| term != 0.0)
        .map_or(0, |term| term.signum() as i32)
}

/// How far along an edge its nearest point to `point` lies, from 0 to 1. The edge may have no length.
fn along(start: &Vector, edge: &Vector, point: &Vector) -> f64 {
    (edge.dot(&(point - start)) / edge.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

pub fn squared_distance(&[a, b, c]: &Facet, point: &Vector) -> f64 {
    let (normal, edges) = ((b - a).cross(&(c - a)), [(a, b - a), (b, c - b), (c, a - c)]);
    if edges.iter().all(|(start, edge)| edge.cross(&(point - start)).dot(&normal) > 0.0) {
        return normal.dot(&(point - a)).powi(2) / normal.norm_squared();
    }
    let from_edge =
        |(start, edge): &(Vector, Vector)| (point - start - edge * along(start, edge, point)).norm_squared();
    edges.iter().map(from_edge).fold(f64::INFINITY, f64::min)
}

/// The weights of the corners at the point of a facet that is nearest to `point`.
pub fn nearest_point(&[a, b, c]: &Facet, point: &Vector) -> [f64; 3] {
    let (normal, edges) = ((b - a).cross(&(c - a)), [(b, c - b), (c, a - c), (a, b - a)]);
    let weights =
        edges.map(|(start, edge)| edge.cross(&(point - start)).dot(&normal) / normal.norm_squared());
    if weights.iter().all(|&weight| weight > 0.0) {
        return weights;
    }
    let on_edge = |opposite: usize| {
        let (start, edge) = edges[opposite];
        let along = along(&start, &edge, point);
        let mut weights = [0.0; 3];
        (weights[(opposite + 1) % 3], weights[(opposite + 2) % 3]) = (1.0 - along, along);
        ((point - start - along * edge).norm_squared(), weights)
    };
    [0, 1, 2]
        .map(on_edge)
        .into_iter()
        .reduce(|best, own| if own.0 < best.0 { own } else { best })
        .unwrap_or_default()
        .1
}
