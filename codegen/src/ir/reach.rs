//! How far an inlined kernel reads around its own cell.

use std::collections::BTreeMap;

use super::{Kernel, Node};
use crate::signature::Slot;

/// The box of offsets at which one array is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reach {
    /// The least offset along each axis.
    pub low: [i32; 3],
    /// The greatest offset along each axis.
    pub high: [i32; 3],
    /// How many different offsets are read.
    pub points: usize,
}

/// The reach of every field component that the kernel reads.
pub fn reaches(kernel: &Kernel) -> BTreeMap<Slot, Reach> {
    let mut reaches = BTreeMap::new();
    for (_, node) in kernel.graph.iter() {
        let Node::Load(slot, offset) = node else { continue };
        if !kernel.signature.params[slot.param].ty.is_field() {
            continue;
        }
        let reach = reaches.entry(slot).or_insert(Reach { low: offset, high: offset, points: 0 });
        reach.low = std::array::from_fn(|a| reach.low[a].min(offset[a]));
        reach.high = std::array::from_fn(|a| reach.high[a].max(offset[a]));
        reach.points += 1;
    }
    reaches
}

/// How many ghost layers the kernel needs.
pub fn halo(kernel: &Kernel) -> usize {
    let layers = |Reach { low, high, .. }| {
        (0..3).map(move |a| low[a].abs().max((high[a] + i32::from(kernel.last_faces[a])).abs()) as usize)
    };
    kernel.known_halo.unwrap_or_else(|| reaches(kernel).into_values().flat_map(layers).max().unwrap_or(0))
}
