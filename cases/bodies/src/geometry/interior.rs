//! The points of a lattice that lie inside a closed shape.

use std::collections::BTreeMap;

use super::union::TOUCH;
use super::{Mesh, Vector, bounds};

/// Rays are offset from the lattice by these fractions of its spacing, to miss any vertex, edge or face that
/// lies on it.
const RAY_OFFSET: [f64; 3] = [1e-7, 1.414_213_5e-7, 2.718_281_9e-7];

/// The lattice's indices between two coordinates, which are in spacings from its centre.
fn between(low: f64, high: f64) -> std::ops::Range<i64> {
    (low - 0.5).ceil() as i64..(high - 0.5).ceil() as i64
}

fn point(index: [i64; 3], dims: usize, spacing: f64) -> Vector {
    Vector::from_fn(|a, _| if a < dims { (index[a] as f64 + 0.5) * spacing } else { 0.0 })
}

pub fn of_ball(radius: f64, dims: usize, spacing: f64) -> Vec<Vector> {
    let all = || between(-radius / spacing, radius / spacing);
    let layers = if dims == 3 { all() } else { 0..1 };
    let points =
        layers.flat_map(|z| all().flat_map(move |y| all().map(move |x| point([x, y, z], dims, spacing))));
    points.filter(|point| point.norm() < radius).collect()
}

/// Finds the points inside a mesh by casting rays along x, and counting entries and exits. In 2-D the rays
/// lie in z = 0.
pub fn of_mesh(mesh: &Mesh, dims: usize, spacing: f64, centre: Vector) -> Vec<Vector> {
    let mut rays = BTreeMap::<[i64; 2], Vec<(f64, i32)>>::new();
    let shift = Vector::z() * if dims == 2 { 0.5 } else { 0.0 } - Vector::from(RAY_OFFSET);
    // Merged solids have fine cracks where they meet, so for them three parallel rays take a majority vote.
    let [low, high] = bounds(mesh.vertices.iter().copied());
    let apart = TOUCH * (high - low).max() / spacing * Vector::new(0.0, 2.3, 3.7);
    let shifts =
        if mesh.material.is_some() { vec![shift, shift - apart, shift + apart] } else { vec![shift] };
    for (facet, shift) in mesh.facets().flat_map(|facet| shifts.iter().map(move |shift| (facet, shift))) {
        let facet = facet.map(|corner| (corner - centre) / spacing + shift);
        let [low, high] = bounds(facet);
        let layers = between(low.z, high.z);
        for z in if dims == 2 { layers.start.max(0)..layers.end.min(1) } else { layers } {
            for y in between(low.y, high.y) {
                let projected = facet.map(|corner| corner.yz() - point([0, y, z], 3, 1.0).yz());
                let weights = Vector::from_fn(|n, _| projected[(n + 1) % 3].perp(&projected[(n + 2) % 3]));
                if weights.min() > 0.0 || weights.max() < 0.0 {
                    let x = (0..3).map(|n| weights[n] * facet[n].x).sum::<f64>() / weights.sum();
                    rays.entry([z, y]).or_default().push((x, if weights.x < 0.0 { 1 } else { -1 }));
                }
            }
        }
    }
    let mut points = Vec::new();
    for ([z, y], mut crossings) in rays {
        crossings.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut depth = 0;
        for [(from, step), (to, _)] in crossings.array_windows() {
            depth += step;
            let inside = between(*from, *to).filter(|_| 2 * depth > shifts.len() as i32);
            points.extend(inside.map(|x| centre + point([x, y, z], dims, spacing)));
        }
    }
    points
}
