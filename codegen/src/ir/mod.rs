//! The intermediate representation: a graph of pure values, and the effects that use them.
//!
//! A node is a function of a position on the grid, counted in half cells (see [`Location`]).
//! An effect evaluates its value at one location of the current cell. Every read sees the
//! arguments as they were before the kernel ran.

mod metric;
mod op;
mod print;

use std::collections::BTreeMap;
use std::ops::Index;

pub use metric::{Measure, Metric};
pub use op::{Binary, Unary};
use serde::{Deserialize, Serialize};

use crate::signature::{Kind, Signature, Slot};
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
    /// The coordinate of the block's lower side.
    Origin(usize),
    /// The index of the current cell.
    CellIndex(usize),
    /// A field or a profile, this many cells from the position's own cell. The offset is zero until inlining.
    Load(Slot, [i32; 3]),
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
                Node::Const(_) | Node::Scalar(_) | Node::Spacing(_) | Node::Origin(_) => true,
                Node::Coordinate(_) | Node::CellIndex(_) | Node::Distance => false,
                Node::Width(_) | Node::Metric(..) => false,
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
    /// Into one of [`Signature::totals`].
    Reduce(usize),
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

/// A kernel for one number of dimensions.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Kernel {
    /// The kernel's name in the declaration.
    pub name: String,
    /// 2 or 3.
    pub dims: usize,
    /// Whether cell sizes and coordinates are read from the tables of a stretched grid.
    pub stretched: bool,
    /// The parameters and results.
    pub signature: Signature,
    /// The values that the kernel computes.
    pub graph: Graph,
    /// The delta functions that the kernel uses.
    pub deltas: Vec<Delta>,
    /// The stores, reductions and spreads, in order.
    pub effects: Vec<Effect>,
    /// The values computed once, before the loop.
    pub hoisted: Vec<Id>,
}

impl Kernel {
    /// The values that are used from outside the graph.
    pub(crate) fn roots(&self) -> impl Iterator<Item = Id> + '_ {
        self.effects.iter().flat_map(Effect::operands).chain(self.deltas.iter().map(|delta| delta.weight))
    }

    /// The most values that are needed again later, if the effects are computed in order and depth first.
    pub fn most_live_values(&self) -> usize {
        let (uniform, mut uses) = (self.graph.uniform(), self.graph.uses(self.roots()));
        let (mut is_known, mut live, mut most) = (uniform.clone(), 0_usize, 0);
        let mut release = |id: Id, live: &mut usize| {
            uses[id.0] -= 1;
            *live -= usize::from(uses[id.0] == 0 && !uniform[id.0]);
        };
        for root in self.effects.iter().flat_map(Effect::operands) {
            let mut path = vec![root];
            while let Some(&id) = path.last().filter(|id| !is_known[id.0]) {
                let operands = self.graph[id].operands();
                if let Some(&unknown) = operands.iter().find(|it| !is_known[it.0]) {
                    path.push(unknown);
                    continue;
                }
                operands.into_iter().for_each(|operand| release(operand, &mut live));
                (is_known[id.0], live) = (true, live + 1);
                most = live.max(most);
                path.pop();
            }
            release(root, &mut live);
        }
        most
    }

    /// Whether the kernel reads or writes the array in `slot`.
    pub(crate) fn touches(&self, slot: Slot) -> bool {
        let reads = |node| matches!(node, Node::Load(read, _) | Node::Item(read) if read == slot);
        let writes =
            |sink| matches!(sink, Sink::Store(written) | Sink::Spread(written, _) if written == slot);
        self.graph.iter().any(|(_, node)| reads(node))
            || self.effects.iter().any(|effect| writes(effect.sink))
    }

    /// Whether the kernel does nothing but spread, so that many threads can share one marker.
    pub fn only_spreads(&self) -> bool {
        self.signature.kind() == Kind::Markers
            && self.effects.iter().all(|effect| matches!(effect.sink, Sink::Spread(..)))
    }

    /// The unoptimised kernel for uniform grids, followed by one for stretched grids if it uses `h` or `coordinate`.
    pub fn for_each_grid(&self) -> Vec<Self> {
        let uses = self.graph.uses(self.roots());
        let is_geometry =
            |(id, node): (Id, Node)| uses[id.0] > 0 && matches!(node, Node::Width(_) | Node::Coordinate(_));
        let differs = self.signature.kind().has_cells() && self.graph.iter().any(is_geometry);
        let grids: &[bool] = if differs { &[false, true] } else { &[false] };
        grids.iter().map(|&stretched| Self { stretched, ..self.clone() }).collect()
    }

    /// A compact form for embedding in a binary.
    pub fn to_bytes(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("kernels serialise")
    }

    /// Reads what [`Kernel::to_bytes`] of this same version wrote.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        postcard::from_bytes(bytes).ok()
    }
}
