//! Hoisting: arithmetic that is the same at every point is done once, before the loop.
//! Only the largest such subexpressions are hoisted: those that an effect or a varying value uses directly.

use std::collections::BTreeSet;

use crate::ir::{Id, Kernel, Node};
use crate::signature::Type;

pub fn hoist(kernel: &Kernel) -> Kernel {
    let mut hoisted = used_by_others(kernel, &kernel.graph.uniform());
    hoisted.retain(|&id| !kernel.graph[id].operands().is_empty());
    Kernel { hoisted, ..kernel.clone() }
}

/// The largest subexpressions that are constant along a row but differ between rows, such as those of the
/// metrics and profiles of y and z. A CPU computes them once before each row.
pub fn along_rows(kernel: &Kernel) -> Vec<Id> {
    let (uniform, mut is_steady) = (kernel.graph.uniform(), Vec::<bool>::new());
    for (id, node) in kernel.graph.iter() {
        is_steady.push(match node {
            Node::Metric(metric, _) => metric.axis > 0,
            Node::CellIndex(axis) => axis > 0,
            Node::Load(slot, _) => {
                kernel.signature.params[slot.param].ty == Type::Profiles && slot.component > 0
            }
            _ if node.operands().is_empty() => uniform[id.0],
            _ => node.operands().iter().all(|operand| is_steady[operand.0]),
        });
    }
    let mut values = used_by_others(kernel, &is_steady);
    values.retain(|id| !uniform[id.0]);
    values
}

/// The `chosen` values that are used by an effect, or by a value that is not chosen.
fn used_by_others(kernel: &Kernel, chosen: &[bool]) -> Vec<Id> {
    let others = kernel.graph.iter().filter(|(id, _)| !chosen[id.0]);
    let used = others.flat_map(|(_, node)| node.operands()).chain(kernel.roots());
    BTreeSet::from_iter(used).into_iter().filter(|id| chosen[id.0]).collect()
}
