//! The intermediate representation: a graph of pure values, and the effects that use them.
//!
//! A node is a function of a position on the grid, counted in half cells (see [`Location`]).
//! An effect evaluates its value at one location of the current cell. Every read sees the
//! arguments as they were before the kernel ran.

mod kernel;
mod metric;
mod op;
mod print;
pub(crate) mod reach;
mod system;

use std::collections::BTreeMap;
use std::ops::Index;

pub use kernel::{Kernel, Producer};
pub use metric::{Measure, Metric};
pub use op::{Binary, Unary};
use serde::{Deserialize, Serialize};
pub use system::{Bound, Closures, Row, System};

use crate::signature::Slot;
use crate::{Location, Number};

/// A node of a [`Graph`]. Operands always have smaller ids than their users.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Id(pub(crate) usize);

/// One value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Node {
    /// A constant.
    Const(Number),
    /// A component of a `Real` or `Vector` parameter.
    Scalar(Slot),
    /// The size of a cell along a uniform axis, or in the uniform region of a stretched one.
    Spacing(usize),
    /// The size of a cell at the position. Inlining makes it a spacing or a metric.
    Width(usize),
    /// An entry of a stretched axis' table, this many cells from the current one.
    Metric(Metric, i32),
    /// The coordinate of the position along an axis. Inlining rewrites it with `Origin` and `CellIndex`.
    Coordinate(usize),
    /// The position along an axis, in cells from the first face. Inlining rewrites it with `CellIndex`.
    Position(usize),
    /// A bound along an axis.
    Bound(Bound, usize),
    /// The coordinate of the block's lower side.
    Origin(usize),
    /// The index of the current cell.
    CellIndex(usize),
    /// A field or a profile, this many cells from the position's own cell. The offset is zero until inlining.
    Load(Slot, [i32; 3]),
    /// A value that a [`Producer`] has kept, by its number, this many cells from the current one.
    Shared(usize, [i32; 3]),
    /// The solution of one of [`Kernel::systems`] for this right side, this many cells along its axis from the
    /// current one. The offset is zero until inlining.
    Solve(Id, usize, i32),
    /// The current item of a list or element of a view.
    Item(Slot),
    /// The entry of a `Lookup` at three indices, each rounded down and kept inside its shape.
    Lookup(Slot, [Id; 3]),
    /// The argument of a delta function.
    Distance,
    /// A value this many half cells away. Gone after inlining.
    Shift(Id, [i32; 3]),
    /// A function of one value.
    Unary(Unary, Id),
    /// A function of two values.
    Binary(Binary, Id, Id),
    /// `a * b + c`, rounded once where the processor can.
    MulAdd(Id, Id, Id),
    /// The second operand where the first holds, else the third.
    Select(Id, Id, Id),
    /// The weighted sum of a grid value over a footprint.
    Interpolate(Id, Footprint),
}

/// The grid points around a marker, and their weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Footprint {
    /// The delta function, as an index into [`Kernel::deltas`].
    pub delta: usize,
    /// The location of the points.
    pub location: Location,
    /// The marker's coordinates.
    pub position: [Id; 3],
}

impl Node {
    /// This node with each operand replaced by `f(operand)`.
    pub(crate) fn map(self, mut f: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Shift(a, by) => Self::Shift(f(a), by),
            Self::Solve(a, system, by) => Self::Solve(f(a), system, by),
            Self::Unary(op, a) => Self::Unary(op, f(a)),
            Self::Binary(op, a, b) => Self::Binary(op, f(a), f(b)),
            Self::MulAdd(a, b, c) => Self::MulAdd(f(a), f(b), f(c)),
            Self::Select(a, b, c) => Self::Select(f(a), f(b), f(c)),
            Self::Interpolate(a, at) => {
                Self::Interpolate(f(a), Footprint { position: at.position.map(f), ..at })
            }
            Self::Lookup(slot, index) => Self::Lookup(slot, index.map(f)),
            leaf => leaf,
        }
    }

    /// Whether the node is true or false, and not a number.
    pub(crate) fn is_condition(self) -> bool {
        match self {
            Self::Binary(op, ..) => op.is_comparison() || op.is_logical(),
            node => matches!(node, Self::Unary(Unary::Not, _)),
        }
    }

    /// The values that this node is computed from.
    pub fn operands(self) -> Vec<Id> {
        let mut operands = Vec::new();
        self.map(|id| {
            operands.push(id);
            id
        });
        operands
    }
}

/// What a value should be called in generated code.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Label {
    pub text: String,
    /// Whether the user named the value with `let`, in which case it gets a line of its own.
    pub declared: bool,
}

/// The values of a kernel, in an order in which they can be computed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Graph {
    nodes: Vec<Node>,
    labels: BTreeMap<Id, Label>,
}

impl Graph {
    pub(crate) fn push(&mut self, node: Node) -> Id {
        self.nodes.push(node);
        Id(self.nodes.len() - 1)
    }

    /// Every node, operands first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Id, Node)> + ExactSizeIterator + '_ {
        self.nodes.iter().enumerate().map(|(index, node)| (Id(index), *node))
    }

    pub(crate) fn label(&self, id: Id) -> Option<&Label> {
        self.labels.get(&id)
    }

    /// Names a value, unless it has a name that the user chose.
    pub(crate) fn set_label(&mut self, id: Id, label: Label) {
        if self.label(id).is_none_or(|old| !old.declared) {
            self.labels.insert(id, label);
        }
    }

    pub(crate) fn constant(&self, id: Id) -> Option<Number> {
        if let Node::Const(number) = self[id] { Some(number) } else { None }
    }

    /// For each node, whether it is the same at every point of a launch.
    pub(crate) fn uniform(&self) -> Vec<bool> {
        let mut uniform: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            uniform.push(match node {
                Node::Const(_) | Node::Scalar(_) | Node::Spacing(_) | Node::Origin(_) | Node::Bound(..) => {
                    true
                }
                Node::Coordinate(_) | Node::CellIndex(_) | Node::Distance => false,
                Node::Width(_) | Node::Metric(..) | Node::Position(_) | Node::Shared(..) => false,
                Node::Load(..) | Node::Item(_) | Node::Lookup(..) | Node::Interpolate(..) => false,
                _ => node.operands().iter().all(|id| uniform[id.0]),
            });
        }
        uniform
    }

    /// The floating-point operations that are done at each point. Signs and conditions cost none.
    pub fn operations(&self) -> Vec<Id> {
        let uniform = self.uniform();
        let is_flop = |node| match node {
            Node::Unary(op, _) => !matches!(op, Unary::Neg | Unary::Not | Unary::Abs),
            Node::Binary(op, ..) => !op.is_comparison() && !op.is_logical(),
            _ => false,
        };
        self.iter().filter(|&(id, node)| !uniform[id.0] && is_flop(node)).map(|(id, _)| id).collect()
    }

    /// For each node, how many times it is used on the way to `roots`.
    pub(crate) fn uses(&self, roots: impl IntoIterator<Item = Id>) -> Vec<usize> {
        let mut uses = vec![0; self.nodes.len()];
        roots.into_iter().for_each(|root| uses[root.0] += 1);
        for (id, node) in self.iter().rev() {
            if uses[id.0] > 0 {
                node.operands().iter().for_each(|operand| uses[operand.0] += 1);
            }
        }
        uses
    }
}

impl Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.0]
    }
}

/// Something that a kernel does at each point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Effect {
    /// Where the value goes.
    pub sink: Sink,
    /// The value.
    pub value: Id,
    /// Where in the current cell the value is evaluated.
    pub location: Location,
}

/// Where the value of an [`Effect`] goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Sink {
    /// Into the current point of an array.
    Store(Slot),
    /// Into one of [`Signature::totals`](crate::signature::Signature::totals).
    Reduce(usize),
    /// Into the [shared value](Node::Shared) of this number.
    Keep(usize),
    /// Added to a field over a footprint, times the weights.
    Spread(Slot, Footprint),
}

impl Effect {
    /// The values that this effect needs.
    pub(crate) fn operands(&self) -> Vec<Id> {
        match self.sink {
            Sink::Spread(_, footprint) => [self.value].into_iter().chain(footprint.position).collect(),
            _ => vec![self.value],
        }
    }

    /// This effect with each operand replaced by `f(operand)`.
    pub(crate) fn map(mut self, mut f: impl FnMut(Id) -> Id) -> Self {
        self.value = f(self.value);
        if let Sink::Spread(_, footprint) = &mut self.sink {
            footprint.position = footprint.position.map(f);
        }
        self
    }
}

/// A one-dimensional delta function. The weight of a point is the product over the axes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Delta {
    /// The delta function's name in the declaration.
    pub name: String,
    /// The number of points in its support.
    pub width: usize,
    /// The weight, as a function of [`Node::Distance`].
    pub weight: Id,
}
