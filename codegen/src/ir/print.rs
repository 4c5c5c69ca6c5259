//! The IR as text, a node a line, for reading between passes.

use std::fmt;

use super::{Footprint, Id, Kernel, Node, Sink};
use crate::AXES;

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "%{}", self.0)
    }
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |slot| self.signature.slot_name(slot);
        let around = |Footprint { delta, location, position: [x, y, z] }| {
            format!("by {} {location} around {x} {y} {z}", self.deltas[delta].name)
        };
        writeln!(f, "kernel {} in {}-D", self.name, self.dims)?;
        for (id, node) in self.graph.iter() {
            let text = match node {
                Node::Const(number) => number.to_string(),
                Node::Scalar(slot) | Node::Item(slot) => name(slot),
                Node::Spacing(axis) | Node::Width(axis) => format!("h[{}]", AXES[axis]),
                Node::Metric(metric, offset) => format!("{metric}[{offset}]"),
                Node::Lookup(slot, [x, y, z]) => format!("{} at {x} {y} {z}", name(slot)),
                Node::Coordinate(axis) => format!("coordinate[{}]", AXES[axis]),
                Node::Position(axis) => format!("position[{}]", AXES[axis]),
                Node::Bound(bound, axis) => format!("{}[{}]", bound.name(), AXES[axis]),
                Node::Shared(number, offset) => format!("shared {number}{:?}", &offset[..self.dims]),
                Node::Solve(a, system, by) => format!("solve {system} for {a} at {by}"),
                Node::Origin(axis) => format!("origin[{}]", AXES[axis]),
                Node::CellIndex(axis) => format!("index[{}]", AXES[axis]),
                Node::Load(slot, offset) => format!("{}{:?}", name(slot), &offset[..self.dims]),
                Node::Distance => "distance".into(),
                Node::Shift(a, by) => format!("{a} at {:?}/2", &by[..self.dims]),
                Node::Unary(op, a) => format!("{} {a}", op.symbol()),
                Node::Binary(op, a, b) => format!("{a} {} {b}", op.symbol()),
                Node::MulAdd(a, b, c) => format!("{a} * {b} + {c}"),
                Node::Select(a, b, c) => format!("if {a} then {b} else {c}"),
                Node::Interpolate(a, footprint) => format!("interpolate {a} {}", around(footprint)),
            };
            let note = if self.hoisted.contains(&id) { "  (hoisted)" } else { "" };
            writeln!(f, "  {id} = {text}{note}")?;
        }
        for delta in &self.deltas {
            writeln!(f, "  delta {} = {}", delta.name, delta.weight)?;
        }
        let totals: Vec<_> = self.signature.totals().collect();
        for effect in self.loops().flatten() {
            match effect.sink {
                Sink::Store(slot) => write!(f, "  store {}", name(slot))?,
                Sink::Keep(number) => write!(f, "  keep shared {number}")?,
                Sink::Reduce(total) => write!(f, "  reduce {}", totals[total].0)?,
                Sink::Spread(slot, footprint) => write!(f, "  spread {} {}", name(slot), around(footprint))?,
            }
            writeln!(f, " <- {} {}", effect.value, effect.location)?;
        }
        Ok(())
    }
}
