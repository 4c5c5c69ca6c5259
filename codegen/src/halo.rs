//! Halo inference: how far an optimised kernel reads around its own cell.

use std::collections::BTreeMap;

use crate::ir::{Kernel, Node};
use crate::passes;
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
    let extremes = reaches(kernel).into_values().flat_map(|reach| [reach.low, reach.high]);
    extremes.flatten().map(|offset| offset.unsigned_abs() as usize).max().unwrap_or(0)
}

/// How many ghost layers the evaluator needs for an unoptimised kernel. This can exceed the
/// [`halo`], because the evaluator also reads terms that are multiplied by zero.
pub fn declared_halo(kernel: &Kernel) -> usize {
    passes::inline(kernel).map_or(0, |inlined| halo(&inlined))
}
