//! A kernel: its graph, its effects, and what a launch must know of it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Closures, Delta, Effect, Graph, Id, Node, Sink, System};
use crate::Number;
use crate::signature::{Kind, Signature, Slot};

/// A loop that computes values which neighbouring cells share, ahead of the loops that read them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Producer {
    /// It runs over the points of a tile, and over so many more at the upper end of each axis.
    pub extent: [usize; 3],
    /// Each keeps one value.
    pub effects: Vec<Effect>,
}

/// A kernel for one number of dimensions.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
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
    /// The declared ranges of its inputs.
    pub ranges: BTreeMap<Slot, [Number; 2]>,
    /// The axes along which it runs on the last faces too.
    pub last_faces: [bool; 3],
    /// What its closures take of each axis.
    pub closures: [Closures; 3],
    /// The left sides of its compact operators.
    pub systems: Vec<System>,
    /// Its halo, where its loads alone do not show it: after line solves, and with producers.
    pub known_halo: Option<usize>,
    /// The loops that run before the effects, in order.
    pub producers: Vec<Producer>,
    /// For an optimised kernel that gains by it, a twin that computes shared values once.
    pub sliding: Option<Box<Kernel>>,
}

impl Kernel {
    /// A kernel for uniform grids that does nothing yet.
    pub(crate) fn new(name: String, dims: usize, signature: Signature) -> Self {
        Self { name, dims, signature, ..Self::default() }
    }

    /// The effects of each producer, and then the kernel's own.
    pub fn loops(&self) -> impl Iterator<Item = &[Effect]> {
        self.producers.iter().map(|it| &it.effects[..]).chain([&self.effects[..]])
    }

    /// The values that `effects` need.
    pub fn needed_by(&self, effects: &[Effect]) -> impl Iterator<Item = (Id, Node)> + use<'_> {
        let uses = self.graph.uses(effects.iter().flat_map(Effect::operands));
        self.graph.iter().filter(move |(id, _)| uses[id.0] > 0)
    }

    /// The floating-point operations at each point of each of its [loops](Self::loops).
    pub fn operations(&self) -> Vec<Vec<Id>> {
        let all = self.graph.operations();
        let of_loop =
            |effects| self.needed_by(effects).map(|it| it.0).filter(|id| all.binary_search(id).is_ok());
        self.loops().map(|effects| of_loop(effects).collect()).collect()
    }

    /// The number at a `fraction` of the way through the declared range of `slot`.
    pub fn within_range(&self, slot: Slot, fraction: f64) -> Option<f64> {
        let [low, high] = self.ranges.get(&slot)?.map(Number::to_f64);
        Some(low + fraction * (high - low))
    }

    /// The values that are used from outside the graph.
    pub(crate) fn roots(&self) -> impl Iterator<Item = Id> + '_ {
        self.loops().flatten().flat_map(Effect::operands).chain(self.deltas.iter().map(|delta| delta.weight))
    }

    /// The most values that are needed again later, if the effects are computed in order and depth first.
    pub fn most_live_values(&self) -> usize {
        let (uniform, mut uses) = (self.graph.uniform(), self.graph.uses(self.roots()));
        let (mut is_known, mut live, mut most) = (uniform.clone(), 0_usize, 0);
        let mut release = |id: Id, live: &mut usize| {
            uses[id.0] -= 1;
            *live -= usize::from(uses[id.0] == 0 && !uniform[id.0]);
        };
        for root in self.loops().flatten().flat_map(Effect::operands) {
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
