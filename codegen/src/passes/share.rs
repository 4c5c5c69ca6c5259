//! Sharing: a costly value that neighbouring cells all need, such as the flux through a face, is computed once and kept.
//!
//! Nodes that differ only by a translation form a *class*. Going from the effects towards the loads, a class that is
//! needed at several places gets a [`Producer`], which computes it once at each point of a box. Classes whose boxes have one
//! size share a producer, and so also share their common subexpressions.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::prune::prune;
use super::{carry_label, relink};
use crate::ir::{Binary, Effect, Graph, Id, Kernel, Node, Producer, Sink, Unary};
use crate::signature::{Kind, Type};
use crate::{Location, Number};

/// Costs count half additions. A value is kept if that saves this much at each point.
const LEAST_SAVING: usize = 16;
/// A kernel gets a twin if that saves a fifth of its cost, and at least this much. A lighter one waits for memory anyway.
const LEAST_TOTAL_SAVING: usize = 80;

type Offset = [i32; 3];
/// The least offset at which a node reads along each axis, if it varies along that axis.
type Anchor = [Option<i32>; 3];

/// The twin of an inlined kernel that keeps shared values, if it is much cheaper.
pub fn share(kernel: &Kernel) -> Option<Kernel> {
    // The rows of a closure are computed only at the sides, so counting them would mislead.
    if kernel.signature.kind() != Kind::Grid || kernel.closures.iter().any(|it| it.least_cells > 0) {
        return None;
    }
    let (kernel, plain) = (&prune(kernel), total_cost(kernel));
    if plain < 2 * LEAST_TOTAL_SAVING {
        return None;
    }
    let classes = Classes::of(kernel);
    let twin = Builder::build(kernel, &classes, &Plan::new(kernel, &classes));
    (total_cost(&twin) + LEAST_TOTAL_SAVING.max(plain / 5) <= plain).then_some(twin)
}

fn cost(node: Node) -> usize {
    match node {
        Node::Unary(Unary::Neg | Unary::Not, _) => 0,
        Node::Unary(Unary::Abs | Unary::Floor, _) => 2,
        Node::Unary(Unary::Sqrt, _) | Node::Binary(Binary::Div, ..) => 12,
        Node::Unary(..) | Node::Binary(Binary::Pow, ..) | Node::Lookup(..) => 40,
        Node::Binary(..) | Node::Select(..) => 2,
        _ => 1,
    }
}

/// The cost of a node that varies. A division by a uniform value will become a multiplication.
fn cost_in(graph: &Graph, uniform: &[bool], id: Id) -> usize {
    match graph[id] {
        _ if uniform[id.0] => 0,
        Node::Binary(Binary::Div, _, divisor) if uniform[divisor.0] => 2,
        node => cost(node),
    }
}

fn total_cost(kernel: &Kernel) -> usize {
    let uniform = kernel.graph.uniform();
    let of_loop = |effects: &[Effect]| {
        2 * effects.len()
            + kernel.needed_by(effects).map(|(id, _)| cost_in(&kernel.graph, &uniform, id)).sum::<usize>()
    };
    kernel.loops().map(of_loop).sum()
}

struct Classes {
    /// The class and the anchor of each node. Operands have lower classes than their users.
    of: Vec<(usize, Anchor)>,
    /// The nodes of each class.
    members: Vec<Vec<Id>>,
}

impl Classes {
    fn of(kernel: &Kernel) -> Self {
        let (mut classes, mut known) = (Self { of: Vec::new(), members: Vec::new() }, HashMap::new());
        let along = |axis: usize, by: i32| [0, 1, 2].map(|a| (a == axis).then_some(by));
        for (id, node) in kernel.graph.iter() {
            let mut operands = Vec::from_iter(node.operands().iter().map(|it| classes.of[it.0]));
            let (form, anchor) = match node {
                Node::Load(slot, by) if kernel.signature.params[slot.param].ty == Type::Profiles => {
                    (Node::Load(slot, [0; 3]), along(slot.component, by[slot.component]))
                }
                Node::Load(slot, by) => (Node::Load(slot, [0; 3]), by.map(Some)),
                Node::Metric(metric, by) => (Node::Metric(metric, 0), along(metric.axis, by)),
                // It has no offset, so no two nodes that depend on it are translations of each other along its axis.
                Node::CellIndex(axis) => (node, along(axis, 0)),
                _ => (node.map(|_| Id(0)), [0, 1, 2].map(|a| operands.iter().filter_map(|it| it.1[a]).min())),
            };
            for (_, own) in &mut operands {
                *own = [0, 1, 2].map(|a| Some(own[a]? - anchor[a]?));
            }
            if matches!(node, Node::Binary(Binary::Add | Binary::Mul, ..)) {
                operands.sort_unstable();
            }
            let class = *known.entry((form, operands)).or_insert(classes.members.len());
            classes.members.resize(classes.members.len().max(class + 1), Vec::new());
            classes.members[class].push(id);
            classes.of.push((class, anchor));
        }
        classes
    }

    /// The class and the anchor of a node that varies along every axis.
    fn placed(&self, id: Id) -> Option<(usize, Offset)> {
        let (class, [x, y, z]) = self.of[id.0];
        Some((class, [x?, y?, z?]))
    }

    /// What one more evaluation of each class costs, if the operands that are even more widely shared are kept.
    fn costs(&self, graph: &Graph) -> Vec<usize> {
        let (uniform, mut costs) = (graph.uniform(), Vec::<usize>::new());
        for members in &self.members {
            let (mut total, mut pending, mut seen) = (0, vec![members[0]], HashSet::new());
            while let Some(id) = pending.pop().filter(|_| total < LEAST_SAVING) {
                let (class, node) = (self.of[id.0].0, graph[id]);
                let copies = self.members[class].len();
                if !(copies > members.len() && (copies - 1) * costs[class] >= LEAST_SAVING) {
                    total += if node.operands().is_empty() { 0 } else { cost_in(graph, &uniform, id) };
                    pending.extend(node.operands().into_iter().filter(|&it| seen.insert(it)));
                }
            }
            costs.push(total);
        }
        costs
    }
}

fn plus(a: Offset, b: Offset) -> Offset {
    [0, 1, 2].map(|axis| a[axis] + b[axis])
}

fn minus(a: Offset, b: Offset) -> Offset {
    plus(a, b.map(|by| -by))
}

struct Plan {
    /// The extent of each loop. Loop 0 is the kernel's own, and a loop reads only from later ones.
    extents: Vec<Offset>,
    /// For each class that is kept: its loop, and its anchor at the loop's own point.
    kept: Vec<Option<(usize, Offset)>>,
}

impl Plan {
    fn new(kernel: &Kernel, classes: &Classes) -> Self {
        let (count, costs) = (classes.members.len(), classes.costs(&kernel.graph));
        let mut plan = Self { extents: vec![[0; 3]], kept: vec![None; count] };
        // For each class: the loops that need it, with its anchor there.
        let mut needs = vec![BTreeSet::<(usize, Offset)>::new(); count];
        for (class, anchor) in kernel.roots().filter_map(|id| classes.placed(id)) {
            needs[class].insert((0, anchor));
        }
        for class in (0..count).rev() {
            let (id, mut own) = (classes.members[class][0], std::mem::take(&mut needs[class]));
            let Some((_, anchor)) = classes.placed(id) else { continue };
            if own.len().saturating_sub(1) * costs[class] >= LEAST_SAVING && !kernel.graph[id].is_condition()
            {
                let place = plan.place(&own);
                (plan.kept[class], own) = (Some(place), [place].into());
            }
            for (operand, place) in
                kernel.graph[id].operands().into_iter().filter_map(|it| classes.placed(it))
            {
                needs[operand].extend(own.iter().map(|&(user, at)| (user, plus(at, minus(place, anchor)))));
            }
        }
        plan
    }

    /// The loop that is to compute a class with these `needs`, and the anchor at that loop's own point.
    fn place(&mut self, needs: &BTreeSet<(usize, Offset)>) -> (usize, Offset) {
        let ends = || needs.iter().flat_map(|&(user, at)| [at, plus(at, self.extents[user])]);
        let low = [0, 1, 2].map(|a| ends().map(|it| it[a]).min().unwrap_or(0));
        let extent = minus([0, 1, 2].map(|a| ends().map(|it| it[a]).max().unwrap_or(0)), low);
        let first_user = needs.last().map_or(0, |&(user, _)| user);
        // A loop with this extent needs the class at its own point alone, if at all.
        let suits = (first_user.max(1)..self.extents.len()).find(|&it| self.extents[it] == extent);
        let new = self.extents.len();
        self.extents.extend(suits.is_none().then_some(extent));
        (suits.unwrap_or(new), low)
    }
}

struct Builder<'a> {
    kernel: &'a Kernel,
    classes: &'a Classes,
    plan: &'a Plan,
    graph: Graph,
    /// The number of each class that is kept.
    numbers: HashMap<usize, usize>,
    /// What has been built for each loop, by class and anchor.
    built: HashMap<(usize, usize, Anchor), Id>,
}

impl<'a> Builder<'a> {
    fn build(kernel: &'a Kernel, classes: &'a Classes, plan: &'a Plan) -> Kernel {
        let (graph, numbers, built) = Default::default();
        let (mut builder, mut producers) =
            (Self { kernel, classes, plan, graph, numbers, built }, Vec::new());
        for (index, extent) in plan.extents.iter().enumerate().skip(1).rev() {
            let mut effects = Vec::new();
            for (class, members) in classes.members.iter().enumerate() {
                let Some(((_, low), (_, anchor))) =
                    plan.kept[class].filter(|it| it.0 == index).zip(classes.placed(members[0]))
                else {
                    continue;
                };
                let (value, number) =
                    (builder.moved(members[0], minus(low, anchor), index), builder.numbers.len());
                builder.numbers.insert(class, number);
                effects.push(Effect { sink: Sink::Keep(number), value, location: Location::CELL });
            }
            producers.push(Producer { extent: extent.map(|it| it as usize), effects });
        }
        let roots: HashMap<Id, Id> =
            kernel.roots().map(|root| (root, builder.moved(root, [0; 3], 0))).collect();
        Kernel { producers, ..relink(kernel, builder.graph, |id| roots[&id]) }
    }

    /// The node `old`, translated `by` some cells, as a value of the loop `user`.
    fn moved(&mut self, old: Id, by: Offset, user: usize) -> Id {
        let (class, anchor) = self.classes.of[old.0];
        let key = (user, class, [0, 1, 2].map(|a| Some(anchor[a]? + by[a])));
        if let Some(&known) = self.built.get(&key) {
            return known;
        }
        let kept =
            self.plan.kept[class].filter(|&(producer, _)| producer != user).zip(self.classes.placed(old));
        let node = match (kept, self.kernel.graph[old]) {
            (Some(((_, low), (_, anchor))), _) => {
                Node::Shared(self.numbers[&class], minus(plus(anchor, by), low))
            }
            (_, Node::Load(slot, offset)) => Node::Load(slot, plus(offset, by)),
            (_, Node::Metric(metric, offset)) => Node::Metric(metric, offset + by[metric.axis]),
            (_, Node::CellIndex(axis)) if by[axis] != 0 => {
                let index = self.graph.push(Node::CellIndex(axis));
                Node::Binary(
                    Binary::Add,
                    index,
                    self.graph.push(Node::Const(Number::integer(by[axis].into()))),
                )
            }
            (_, node) => node.map(|operand| self.moved(operand, by, user)),
        };
        let new = self.graph.push(node);
        if kept.is_none() {
            carry_label(self.kernel, old, &mut self.graph, new);
        }
        self.built.insert(key, new);
        new
    }
}
