//! The reference evaluator. It walks the unoptimised IR in double precision, in the plainest way,
//! and shares no code with the passes or the back ends, which are tested against it.
//!
//! Whatever is computed from a NaN is NaN, even a comparison, `min` or `max`. The back ends may differ there.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::ir::{Binary, Bound, Footprint, Id, Kernel, Node, Sink, System, Unary};
use crate::limits::MARGIN;
use crate::signature::{Reduce, Slot, Type};

/// A line without ends is solved as far as its solution still feels the centre by this much.
const NEGLIGIBLE: f64 = 1e-17;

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
    /// For each axis, the faces at which it has a lower and an upper boundary.
    pub sides: [[Option<i64>; 2]; 3],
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
    /// The coordinate of a position along an axis.
    pub(crate) fn coordinate(&self, axis: usize, half_cells: i64) -> f64 {
        let uniform = self.origin[axis] + half_cells as f64 / 2.0 * self.spacing[axis];
        self.stretching[axis].as_ref().map_or(uniform, |it| it.coordinate(half_cells))
    }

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
    let mut point = Point::new(kernel, grid, Source::Arrays(&before));
    for (item, &cell) in before.points.iter().enumerate() {
        point.item = item;
        point.known.clear();
        for effect in &kernel.effects {
            let position = half_cells(cell, effect.location.0);
            let value = point.value(effect.value, position);
            match effect.sink {
                Sink::Reduce(total) => contributions[total].push(value),
                Sink::Keep(_) => unreachable!("only the passes keep values"),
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

/// Where the numbers of the arguments come from.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    /// The arguments as they were before the kernel ran.
    Arrays(&'a Arguments),
    /// A number for each slot and each cell of a grid without ends.
    Function(&'a dyn Fn(Slot, [i64; 3]) -> f64),
}

/// The values of a kernel's nodes around one point.
pub(crate) struct Point<'a> {
    kernel: &'a Kernel,
    grid: &'a Grid,
    source: Source<'a>,
    item: usize,
    distance: f64,
    known: FxHashMap<(Id, [i64; 3]), f64>,
    /// The solution along each line that has been solved, by its node and the position of its first unknown.
    lines: FxHashMap<(Id, [i64; 3]), Vec<f64>>,
}

impl<'a> Point<'a> {
    pub fn new(kernel: &'a Kernel, grid: &'a Grid, source: Source<'a>) -> Self {
        Self {
            kernel,
            grid,
            source,
            item: 0,
            distance: 0.0,
            known: FxHashMap::default(),
            lines: FxHashMap::default(),
        }
    }

    /// The number of `slot` at `cell`. In an array it is the entry that `place` gives.
    fn read(&self, slot: Slot, cell: [i64; 3], place: impl FnOnce(&Arguments) -> usize) -> f64 {
        match self.source {
            Source::Arrays(arguments) => arguments.slots[&slot][place(arguments)],
            Source::Function(function) => function(slot, cell),
        }
    }

    /// A node at a position in half cells. A condition is 1 or 0.
    pub fn value(&mut self, id: Id, at: [i64; 3]) -> f64 {
        if let Some(&known) = self.known.get(&(id, at)) {
            return known;
        }
        let (grid, signature) = (self.grid, &self.kernel.signature);
        let stretching = |a: usize| grid.stretching[a].as_ref().filter(|_| signature.kind().has_cells());
        let value = match self.kernel.graph[id] {
            Node::Const(number) => number.to_f64(),
            Node::Scalar(slot) => self.read(slot, [0; 3], |_| 0),
            Node::Item(slot) => self.read(slot, [0; 3], |_| self.item),
            Node::Width(a) if let Some(axis) = stretching(a) => {
                axis.coordinate(at[a] + 1) - axis.coordinate(at[a] - 1)
            }
            Node::Coordinate(a) if let Some(axis) = stretching(a) => axis.coordinate(at[a]),
            Node::Spacing(a) | Node::Width(a) => grid.spacing[a],
            node @ (Node::Metric(..) | Node::Shared(..)) => unreachable!("only the passes make {node:?}"),
            Node::Position(a) => at[a] as f64 / 2.0,
            Node::Bound(Bound::LowerSide, a) => {
                grid.sides[a][0].map_or(f64::NEG_INFINITY, |face| face as f64)
            }
            Node::Bound(Bound::UpperSide, a) => grid.sides[a][1].map_or(f64::INFINITY, |face| face as f64),
            Node::Bound(Bound::Cells, a) => grid.cells[a] as f64,
            Node::Solve(right_side, system, _) => {
                self.solve(id, right_side, &self.kernel.systems[system], at)
            }
            Node::Origin(a) => grid.origin[a],
            Node::CellIndex(a) => (at[a] >> 1) as f64,
            Node::Coordinate(a) => grid.origin[a] + at[a] as f64 / 2.0 * grid.spacing[a],
            Node::Distance => self.distance,
            Node::Lookup(slot, index) => {
                let index = index.map(|id| self.value(id, at));
                let entry = self.read(slot, [0; 3], |&Arguments { lookup_shape: shape, .. }| {
                    let [x, y, z] = [0, 1, 2].map(|a| (index[a] as usize).min(shape[a] - 1));
                    x + shape[0] * (y + shape[1] * z)
                });
                if index.iter().any(|it| it.is_nan()) { f64::NAN } else { entry }
            }
            Node::Load(slot, by) => {
                let cell = [0, 1, 2].map(|a| (at[a] >> 1) + i64::from(by[a]));
                self.read(slot, cell, |_| match signature.params[slot.param].ty {
                    Type::Profiles => (cell[slot.component] + MARGIN as i64) as usize,
                    _ => grid.place(cell),
                })
            }
            Node::Shift(a, by) => self.value(a, [0, 1, 2].map(|a| at[a] + i64::from(by[a]))),
            Node::Unary(op, a) => unary(op, self.value(a, at)),
            Node::Binary(op, a, b) => binary(op, self.value(a, at), self.value(b, at)),
            Node::MulAdd(a, b, c) => self.value(a, at) * self.value(b, at) + self.value(c, at),
            Node::Select(condition, a, b) => match self.value(condition, at) {
                1.0 => self.value(a, at),
                0.0 => self.value(b, at),
                _ => f64::NAN,
            },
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

    /// The solution of `system` at a position. It is NaN beyond a boundary.
    fn solve(&mut self, id: Id, right_side: Id, system: &System, at: [i64; 3]) -> f64 {
        let (axis, mut start) = (system.axis, at);
        let (first, cells, is_bounded) = match (self.grid.sides[axis], self.source) {
            ([Some(lower), Some(upper)], _) => (lower, upper - lower, true),
            (_, Source::Arrays(_)) => (0, self.grid.cells[axis] as i64, false),
            (_, Source::Function(_)) => {
                let [lower, upper] = system.interior.map(|it| it.to_f64());
                let own = (1.0 - lower - upper).abs();
                let decay = 2.0 * lower.abs().max(upper.abs())
                    / (own + (own * own - 4.0 * (lower * upper).abs()).sqrt());
                let radius = NEGLIGIBLE.log(decay).min(300.0) as i64 + MARGIN as i64;
                (-radius, 2 * radius, false)
            }
        };
        start[axis] = 2 * first + (at[axis] & 1);
        if !self.lines.contains_key(&(id, start)) {
            let rows = system.rows(cells as usize, is_bounded);
            let along = |n: usize| [0, 1, 2].map(|a| start[a] + if a == axis { 2 * n as i64 } else { 0 });
            let known = (0..rows.len()).map(|n| self.value(right_side, along(n))).collect();
            self.lines.insert((id, start), eliminate(&rows, known));
        }
        let index = (at[axis] - start[axis]) / 2;
        let index = if is_bounded { index } else { index.rem_euclid(cells) };
        self.lines[&(id, start)].get(index as usize).copied().unwrap_or(f64::NAN)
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
                    let mut inner = Point {
                        distance: (place - marker).abs(),
                        ..Point::new(self.kernel, grid, self.source)
                    };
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

/// Gaussian elimination with partial pivoting, on the cyclic tridiagonal matrix of these `rows`.
fn eliminate(rows: &[[f64; 2]], mut x: Vec<f64>) -> Vec<f64> {
    let len = rows.len();
    let mut matrix = vec![vec![0.0; len]; len];
    for (n, [lower, upper]) in rows.iter().enumerate() {
        matrix[n][n] += 1.0 - lower - upper;
        matrix[n][(n + len - 1) % len] += lower;
        matrix[n][(n + 1) % len] += upper;
    }
    for n in 0..len {
        let best = (n..len).max_by(|&a, &b| matrix[a][n].abs().total_cmp(&matrix[b][n].abs())).unwrap_or(n);
        matrix.swap(n, best);
        x.swap(n, best);
        let pivot = matrix[n].clone();
        for below in n + 1..len {
            let factor = matrix[below][n] / pivot[n];
            if factor != 0.0 {
                (n..len).for_each(|column| matrix[below][column] -= factor * pivot[column]);
                x[below] -= factor * x[n];
            }
        }
    }
    for n in (0..len).rev() {
        x[n] = (x[n] - (n + 1..len).map(|column| matrix[n][column] * x[column]).sum::<f64>()) / matrix[n][n];
    }
    x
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
        _ if a.is_nan() || b.is_nan() => f64::NAN,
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
