//! Inlining: a value that is used at several offsets is written out at each of them.
//!
//! - `Shift(v, by)` at position `p` becomes `v` at `p + by`.
//! - A load at `p` reads the cell that holds `p`.
//! - A coordinate at `p` becomes `origin + (index + p/2) * h`.
//! - On a stretched grid, sizes and coordinates are read from tables, and dividing by a product of
//!   sizes becomes multiplying.
//! - The operand of an interpolation is evaluated at its own location, whatever `p` is.

use std::collections::HashMap;

use super::carry_label;
use crate::diagnostic::{Result, bail};
use crate::ir::{Binary, Footprint, Graph, Id, Kernel, Measure, Metric, Node};
use crate::{Location, Number, Span, limits};

pub fn inline(kernel: &Kernel) -> Result<Kernel> {
    let mut inliner = Inliner { kernel, graph: Graph::default(), done: HashMap::new() };
    let mut inlined = kernel.clone();
    for effect in &mut inlined.effects {
        *effect = effect.map(|id| inliner.at(id, effect.location.position()));
    }
    for delta in &mut inlined.deltas {
        delta.weight = inliner.at(delta.weight, Location::CELL.position());
    }
    if inliner.is_full() {
        let (name, limit) = (&kernel.name, limits::UNROLLED);
        bail!(
            Span::default(),
            "`{name}` unrolls to more than {limit} expressions; store part of it in a field"
        );
    }
    Ok(Kernel { graph: inliner.graph, ..inlined })
}

struct Inliner<'a> {
    kernel: &'a Kernel,
    graph: Graph,
    done: HashMap<(Id, [i32; 3]), Id>,
}

impl Inliner<'_> {
    fn is_full(&self) -> bool {
        self.done.len() > limits::UNROLLED
    }

    fn at(&mut self, old: Id, position: [i32; 3]) -> Id {
        if let Some(&new) = self.done.get(&(old, position)) {
            return new;
        }
        if self.is_full() {
            return Id(0);
        }
        let new = match self.kernel.graph[old] {
            Node::Shift(value, by) => self.at(value, std::array::from_fn(|a| position[a] + by[a])),
            Node::Load(slot, _) => self.graph.push(Node::Load(slot, position.map(|p| p.div_euclid(2)))),
            Node::Width(axis) if self.kernel.stretched => self.metric(axis, Measure::Width, position[axis]),
            Node::Width(axis) => self.graph.push(Node::Spacing(axis)),
            Node::Coordinate(axis) if self.kernel.stretched => {
                self.metric(axis, Measure::Coordinate, position[axis])
            }
            Node::Coordinate(axis) => self.coordinate(axis, position[axis]),
            Node::Position(axis) => self.position(axis, position[axis]),
            Node::Solve(value, system, _) => {
                let by = position[self.kernel.systems[system].axis].div_euclid(2);
                let value = self.at(value, position);
                self.graph.push(Node::Solve(value, system, by))
            }
            Node::Binary(Binary::Div, a, b) if self.kernel.stretched => {
                let (a, b) = (self.at(a, position), self.at(b, position));
                self.divide(a, b)
            }
            Node::Interpolate(value, footprint) => {
                let value = self.at(value, footprint.location.position());
                let position = footprint.position.map(|id| self.at(id, position));
                self.graph.push(Node::Interpolate(value, Footprint { position, ..footprint }))
            }
            node => {
                let node = node.map(|operand| self.at(operand, position));
                self.graph.push(node)
            }
        };
        carry_label(self.kernel, old, &mut self.graph, new);
        self.done.insert((old, position), new);
        new
    }

    fn metric(&mut self, axis: usize, measure: Measure, half_cells: i32) -> Id {
        let metric = Metric { axis, measure, on_faces: half_cells % 2 == 0 };
        self.graph.push(Node::Metric(metric, half_cells.div_euclid(2)))
    }

    fn divide(&mut self, a: Id, b: Id) -> Id {
        let is_width =
            |id: Id| matches!(self.graph[id], Node::Metric(Metric { measure: Measure::Width, .. }, _));
        match self.graph[b] {
            Node::Metric(metric, offset) if is_width(b) => {
                let reciprocal =
                    self.graph.push(Node::Metric(Metric { measure: Measure::PerWidth, ..metric }, offset));
                self.graph.push(Node::Binary(Binary::Mul, a, reciprocal))
            }
            Node::Binary(Binary::Mul, first, second) if is_width(first) || is_width(second) => {
                let partly = self.divide(a, first);
                self.divide(partly, second)
            }
            _ => self.graph.push(Node::Binary(Binary::Div, a, b)),
        }
    }

    fn position(&mut self, axis: usize, half_cells: i32) -> Id {
        let offset = Node::Const(Number::integer(half_cells.into()) / Number::integer(2));
        let [index, offset] = [Node::CellIndex(axis), offset].map(|leaf| self.graph.push(leaf));
        self.graph.push(Node::Binary(Binary::Add, index, offset))
    }

    fn coordinate(&mut self, axis: usize, half_cells: i32) -> Id {
        let origin = self.graph.push(Node::Origin(axis));
        let cells = self.position(axis, half_cells);
        let spacing = self.graph.push(Node::Spacing(axis));
        let distance = self.graph.push(Node::Binary(Binary::Mul, cells, spacing));
        self.graph.push(Node::Binary(Binary::Add, origin, distance))
    }
}
