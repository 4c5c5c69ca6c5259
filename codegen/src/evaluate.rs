//! The reference evaluator. It walks the unoptimised IR in double precision, in the plainest way,
//! and shares no code with the passes or the back ends, which are tested against it.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::ir::{Binary, Footprint, Id, Kernel, Node, Sink, Unary};
use crate::limits::MARGIN;
use crate::signature::{Reduce, Slot, Type};

/// A grid. In 2-D the third axis has one cell.
#[derive(Clone, Debug, Default)]
pub struct Grid {
    /// The cells along each axis.
    pub cells: [usize; 3],
    /// The coordinates of the lower corner.
    pub origin: [f64; 3],
    /// The size of a cell.
    pub spacing: [f64; 3],
    /// Which axes wrap around.
    pub periodic: [bool; 3],
    /// The ghost layers of every field, on each side of each axis.
    pub ghosts: [usize; 3],
    /// The faces of each stretched axis. Along such an axis, `origin` and `spacing` extend its uniform region.
    pub stretching: [Option<Stretching>; 3],
}

/// The geometry of an axis whose cells differ in size.
#[derive(Clone, Debug)]
pub struct Stretching {
    /// The coordinates of the faces, starting [`MARGIN`] faces before the first cell.
    pub faces: Vec<f64>,
    /// The cells of equal size, which are the only ones that markers reach.
    pub uniform_region: Range<usize>,
}

impl Stretching {
    fn coordinate(&self, half_cells: i64) -> f64 {
        let face = |half_cells: i64| self.faces[((half_cells >> 1) + MARGIN as i64) as usize];
        (face(half_cells) + face(half_cells + 1)) / 2.0
    }
}

impl Grid {
    /// The index of a cell in a field that is stored with its ghosts, x fastest.
    fn place(&self, cell: [i64; 3]) -> usize {
        (0..3).rev().fold(0, |place, a| {
            let (index, extent) = (cell[a] + self.ghosts[a] as i64, self.cells[a] + 2 * self.ghosts[a]);
            assert!((0..extent as i64).contains(&index), "cell {cell:?} is beyond the ghost layers");
            place * extent + index as usize
        })
    }
}

/// The arguments of a launch.
#[derive(Clone, Debug, Default)]
pub struct Arguments {
    /// The numbers of each slot: one for a scalar, one per item for a list or a view, and one per
    /// cell for a field, ghosts included. A profile starts [`MARGIN`] before its first cell.
    pub slots: BTreeMap<Slot, Vec<f64>>,
    /// The cell of each point. Markers and elements of views have no cell, so any value does for them.
    pub points: Vec<[i64; 3]>,
    /// The shape of every `Lookup`.
    pub lookup_shape: [usize; 3],
}

/// Runs a kernel on `arguments` in place, and returns its reductions.
pub fn evaluate(kernel: &Kernel, grid: &Grid, arguments: &mut Arguments) -> Vec<f64> {
    let before = arguments.clone();
    let reductions: Vec<Reduce> = kernel.signature.totals().map(|(_, reduce)| reduce).collect();
    let mut contributions = vec![Vec::new(); reductions.len()];
    let mut point =
        Point { kernel, grid, arguments: &before, item: 0, distance: 0.0, known: FxHashMap::default() };
    for (item, &cell) in before.points.iter().enumerate() {
        point.item = item;
        point.known.clear();
        for effect in &kernel.effects {
            let position = half_cells(cell, effect.location.0);
            let value = point.value(effect.value, position);
            match effect.sink {
                Sink::Reduce(total) => contributions[total].push(value),
                Sink::Store(slot) => {
                    let on_grid = kernel.signature.params[slot.param].ty.is_field();
                    arguments.array(slot)[if on_grid { grid.place(cell) } else { item }] = value;
                }
                Sink::Spread(slot, footprint) => {
                    for (cell, weight) in point.footprint(footprint, position) {
                        arguments.array(slot)[grid.place(cell)] += weight * value;
                    }
                }
            }
        }
    }
    let total = |(reduce, values): (Reduce, Vec<f64>)| match reduce {
        _ if values.iter().any(|value| value.is_nan()) => f64::NAN,
        Reduce::Sum => values.into_iter().sum(),
        Reduce::Max => values.into_iter().fold(f64::NEG_INFINITY, f64::max),
        Reduce::Min => values.into_iter().fold(f64::INFINITY, f64::min),
    };
    reductions.into_iter().zip(contributions).map(total).collect()
}

impl Arguments {
    fn array(&mut self, slot: Slot) -> &mut [f64] {
        self.slots.get_mut(&slot).expect("every slot has an argument")
    }
}

fn half_cells(cell: [i64; 3], on_face: [bool; 3]) -> [i64; 3] {
    [0, 1, 2].map(|a| if on_face[a] { 2 * cell[a] } else { 2 * cell[a] + 1 })
}

struct Point<'a> {
    kernel: &'a Kernel,
    grid: &'a Grid,
    /// The arguments as they were before the kernel ran.
    arguments: &'a Arguments,
    item: usize,
    distance: f64,
    known: FxHashMap<(Id, [i64; 3]), f64>,
}

impl Point<'_> {
    /// A node at a position in half cells. A condition is 1 or 0.
    fn value(&mut self, id: Id, at: [i64; 3]) -> f64 {
        if let Some(&known) = self.known.get(&(id, at)) {
            return known;
        }
        let (grid, signature, slots) = (self.grid, &self.kernel.signature, &self.arguments.slots);
        let stretching = |a: usize| grid.stretching[a].as_ref().filter(|_| signature.kind().has_cells());
        let value = match self.kernel.graph[id] {
            Node::Const(number) => number.to_f64(),
            Node::Scalar(slot) => slots[&slot][0],
            Node::Item(slot) => slots[&slot][self.item],
            Node::Width(a) if let Some(axis) = stretching(a) => {
                axis.coordinate(at[a] + 1) - axis.coordinate(at[a] - 1)
            }
            Node::Coordinate(a) if let Some(axis) = stretching(a) => axis.coordinate(at[a]),
            Node::Spacing(a) | Node::Width(a) => grid.spacing[a],
            Node::Metric(..) => unreachable!("only the passes make metrics"),
            Node::Origin(a) => grid.origin[a],
            Node::CellIndex(a) => (at[a] >> 1) as f64,
            Node::Coordinate(a) => grid.origin[a] + at[a] as f64 / 2.0 * grid.spacing[a],
            Node::Distance => self.distance,
            Node::Lookup(slot, index) => {
                let shape = self.arguments.lookup_shape;
                let [x, y, z] = [0, 1, 2].map(|a| (self.value(index[a], at) as usize).min(shape[a] - 1));
                slots[&slot][x + shape[0] * (y + shape[1] * z)]
            }
            Node::Load(slot, by) if signature.params[slot.param].ty == Type::Profiles => {
                let cell = (at[slot.component] >> 1) + i64::from(by[slot.component]);
                slots[&slot][(cell + MARGIN as i64) as usize]
            }
            Node::Load(slot, by) => {
                slots[&slot][grid.place([0, 1, 2].map(|a| (at[a] >> 1) + i64::from(by[a])))]
            }
            Node::Shift(a, by) => self.value(a, [0, 1, 2].map(|a| at[a] + i64::from(by[a]))),
            Node::Unary(op, a) => unary(op, self.value(a, at)),
            Node::Binary(op, a, b) => binary(op, self.value(a, at), self.value(b, at)),
            Node::MulAdd(a, b, c) => self.value(a, at) * self.value(b, at) + self.value(c, at),
            Node::Select(condition, a, b) => {
                let chosen = if self.value(condition, at) == 1.0 { a } else { b };
                self.value(chosen, at)
            }
            Node::Interpolate(a, footprint) => {
                let points = self.footprint(footprint, at).into_iter();
                points
                    .map(|(cell, weight)| weight * self.value(a, half_cells(cell, footprint.location.0)))
                    .sum()
            }
        };
        self.known.insert((id, at), value);
        value
    }

    /// The cells near a marker and their weights. Periodic axes wrap; on other axes the points
    /// on or beyond a side, or the end of the uniform region, take no part.
    fn footprint(&mut self, footprint: Footprint, at: [i64; 3]) -> Vec<([i64; 3], f64)> {
        let (grid, delta) = (self.grid, &self.kernel.deltas[footprint.delta]);
        let mut points = vec![([0; 3], 1.0)];
        for a in 0..self.kernel.dims {
            let marker = (self.value(footprint.position[a], at) - grid.origin[a]) / grid.spacing[a];
            let (cells, width) = (grid.cells[a] as i64, delta.width as i64);
            let mut along = Vec::new();
            for index in marker as i64 - width - 1..=marker as i64 + width + 1 {
                let place = index as f64 + if footprint.location.0[a] { 0.0 } else { 0.5 };
                let inside = match &grid.stretching[a] {
                    Some(Stretching { uniform_region: cells, .. }) => {
                        (cells.start as f64) < place && place < cells.end as f64
                    }
                    None => grid.periodic[a] || (0.0 < place && place < cells as f64),
                };
                if inside && -(width as f64) / 2.0 < place - marker && place - marker <= width as f64 / 2.0 {
                    let mut inner =
                        Point { distance: (place - marker).abs(), known: FxHashMap::default(), ..*self };
                    along.push((index.rem_euclid(cells), inner.value(delta.weight, at)));
                }
            }
            let extend = |&(cell, weight): &([i64; 3], f64)| {
                along.iter().map(move |&(index, factor)| {
                    ([0, 1, 2].map(|axis| if axis == a { index } else { cell[axis] }), weight * factor)
                })
            };
            points = points.iter().flat_map(extend).collect();
        }
        points
    }
}

fn unary(op: Unary, a: f64) -> f64 {
    match op {
        Unary::Neg => -a,
        Unary::Not => 1.0 - a,
        Unary::Abs => a.abs(),
        Unary::Sqrt => a.sqrt(),
        Unary::Floor => a.floor(),
        Unary::Exp => a.exp(),
        Unary::Ln => a.ln(),
        Unary::Sin => a.sin(),
        Unary::Cos => a.cos(),
        Unary::Tan => a.tan(),
        Unary::Atan => a.atan(),
        Unary::Tanh => a.tanh(),
    }
}

fn binary(op: Binary, a: f64, b: f64) -> f64 {
    match op {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul => a * b,
        Binary::Div => a / b,
        Binary::Pow => a.powf(b),
        Binary::Min | Binary::And => a.min(b),
        Binary::Max | Binary::Or => a.max(b),
        Binary::Less => (a < b).into(),
        Binary::LessEqual => (a <= b).into(),
        Binary::Greater => (a > b).into(),
        Binary::GreaterEqual => (a >= b).into(),
        Binary::Equal => (a == b).into(),
        Binary::NotEqual => (a != b).into(),
    }
}
