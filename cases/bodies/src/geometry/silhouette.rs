//! The frontal area of a mesh: the area of its projection.

use std::collections::HashMap;

use nalgebra::Vector2;

use super::mesh::vector_area;
use super::{Mesh, Vector, perpendiculars};

/// The projection is integrated over this many equal strips, which are divided again at up to as many of its
/// corners.
const STRIPS: usize = 8192;

/// An edge from its lower to its upper end, and the change in the number of covering triangles on crossing it
/// along x.
type Edge = ([Vector2<f64>; 2], i32);

/// The area of the union of the triangles' projections along the unit vector `direction`.
pub fn area(mesh: &Mesh, direction: &Vector) -> f64 {
    let sides = if mesh.holes.is_empty() { 2.0 } else { 1.0 };
    let sum = mesh.facets().map(|facet| vector_area(&facet).dot(direction).abs()).sum::<f64>() / sides;
    let swept = sweep(&contours(mesh, direction));
    // Where no part hides another, as on a convex shape, the sum is exact.
    if swept < (1.0 - 1e-6) * sum { swept } else { sum }
}

/// The area that at least one triangle covers, by a sweep along y.
fn sweep(edges: &[Edge]) -> f64 {
    let mut levels: Vec<f64> = edges.iter().flat_map(|(ends, _)| ends.map(|end| end.y)).collect();
    levels.sort_unstable_by(f64::total_cmp);
    levels.dedup();
    let [low, .., high] = levels[..] else { return 0.0 };
    // Between corners the width is linear, except where contours cross, so the midpoint rule is nearly exact.
    let corners = levels.iter().copied().step_by(levels.len().div_ceil(STRIPS));
    let mut levels: Vec<_> =
        corners.chain((1..=STRIPS).map(|n| low + (high - low) * n as f64 / STRIPS as f64)).collect();
    levels.sort_unstable_by(f64::total_cmp);
    let (mut waiting, mut active, mut area) = (edges.iter().peekable(), Vec::<&Edge>::new(), 0.0);
    for [bottom, top] in levels.array_windows() {
        let y = (bottom + top) / 2.0;
        active.extend(std::iter::from_fn(|| waiting.next_if(|([lower, _], _)| lower.y <= y)));
        active.retain(|([_, upper], _)| y < upper.y);
        let crossing = |&&([a, b], step): &&Edge| (a.x + (b.x - a.x) * (y - a.y) / (b.y - a.y), step);
        let mut crossings: Vec<_> = active.iter().map(crossing).collect();
        crossings.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let mut cover = 0;
        for [(from, step), (to, _)] in crossings.array_windows() {
            cover += step;
            area += if cover > 0 { (to - from) * (top - bottom) } else { 0.0 };
        }
    }
    area
}

/// The projected edges across which the number of covering triangles changes, from the lowest up. Most edges
/// have a triangle on each side, and cancel.
fn contours(mesh: &Mesh, direction: &Vector) -> Vec<Edge> {
    let [u, v] = perpendiculars(direction);
    let planar: Vec<_> = mesh.vertices.iter().map(|it| Vector2::new(it.dot(&u), it.dot(&v))).collect();
    let mut steps = HashMap::new();
    for &[a, b, c] in &mesh.triangles {
        let [b, c] =
            if (planar[b] - planar[a]).perp(&(planar[c] - planar[a])) > 0.0 { [b, c] } else { [c, b] };
        for [from, to] in
            [[a, b], [b, c], [c, a]].into_iter().filter(|&[from, to]| planar[from].y != planar[to].y)
        {
            // A counterclockwise triangle is entered where its edge runs down.
            let (ends, step) = if planar[to].y < planar[from].y { ([to, from], 1) } else { ([from, to], -1) };
            let sum = step + steps.remove(&ends).unwrap_or(0);
            steps.extend((sum != 0).then_some((ends, sum)));
        }
    }
    let mut steps = Vec::from_iter(steps);
    steps.sort_unstable_by(|a, b| planar[a.0[0]].y.total_cmp(&planar[b.0[0]].y).then(a.cmp(b)));
    steps.into_iter().map(|(ends, step)| (ends.map(|end| planar[end]), step)).collect()
}
