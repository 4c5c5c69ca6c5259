//! Where the lines between the nodes of a lattice cross a triangle.

use std::ops::Range;

use super::{Facet, Vector};

/// The nodes are shifted by these fractions of a cell, so that no line runs through a vertex or along an edge, and no node lies
/// on a surface that follows the grid.
const SHIFT: Vector = Vector::new(1e-6, 1.414_213_5e-6, 2.718_281_9e-6);

/// The point at which a link, the line from one node to the next, crosses a facet.
pub struct Crossing {
    /// The link's lower node, and its axis.
    pub node: [i64; 3],
    pub axis: usize,
    /// How far along the link it lies, from 0 to 1.
    pub fraction: f64,
    /// The weights of the facet's corners.
    pub weights: Vector,
}

/// Visits the crossings of a `facet` with the links along the first `dims` axes that touch the `nodes`. The nodes have whole coordinates.
pub fn crossings(facet: &Facet, dims: usize, nodes: &[Range<i64>; 3], mut visit: impl FnMut(Crossing)) {
    let corners @ [a, b, c] = facet.map(|corner| corner - SHIFT);
    let (low, high) = (a.inf(&b).inf(&c), a.sup(&b).sup(&c));
    // A cast is much faster than `ceil`, and most facets lie between the lines.
    let above = |place: f64| place as i64 + i64::from(place > (place as i64) as f64);
    let lines = [0, 1, 2].map(|a| above(low[a]).max(nodes[a].start)..above(high[a]).min(nodes[a].end));
    for axis in 0..dims {
        let [p, q] = [1, 2].map(|next| (axis + next) % 3);
        for (j, k) in lines[p].clone().flat_map(|j| lines[q].clone().map(move |k| (j, k))) {
            let seen = corners.map(|corner| [corner[p] - j as f64, corner[q] - k as f64]);
            let weights = Vector::from_fn(|n, _| {
                let [from, to] = [1, 2].map(|next| seen[(n + next) % 3]);
                from[0] * to[1] - from[1] * to[0]
            });
            if (weights.min() >= 0.0 || weights.max() <= 0.0) && weights.sum() != 0.0 {
                let weights = weights / weights.sum();
                let (place, mut node) = (weights.dot(&Vector::from_fn(|n, _| corners[n][axis])), [0; 3]);
                (node[axis], node[p], node[q]) = (place.floor() as i64, j, k);
                if (nodes[axis].start - 1..nodes[axis].end).contains(&node[axis]) {
                    visit(Crossing { node, axis, fraction: place - place.floor(), weights });
                }
            }
        }
    }
}
