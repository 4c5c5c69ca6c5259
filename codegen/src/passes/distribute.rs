//! Loop distribution: a producer with a long chain of divisions and roots becomes several loops, cut after each of them.
//! A processor overlaps the passes of a short loop, but waits out the latency of a long one. Only Rust needs this pass.

use std::collections::HashMap;

use super::prune::prune;
use super::{carry_label, rewrite};
use crate::Location;
use crate::ir::{Binary, Effect, Id, Kernel, Node, Producer, Sink, Unary};

/// A shorter chain gains less than it costs to pass its values from loop to loop.
const LEAST_LOOPS: usize = 3;

pub fn distribute(kernel: &Kernel) -> Kernel {
    if kernel.producers.is_empty() {
        return kernel.clone();
    }
    let mut result = Kernel { producers: Vec::new(), ..kernel.clone() };
    let mut next_number = kernel.producers.iter().map(|it| it.effects.len()).sum();
    for producer in &kernel.producers {
        let (loop_of, count) = assign(kernel, producer);
        let (loops, built) = (vec![Vec::new(); count], HashMap::new());
        let mut builder = Builder { kernel, result: &mut result, loop_of, loops, built, next_number };
        for effect in &producer.effects {
            let value = builder.value(effect.value, count - 1);
            builder.loops[count - 1].push(Effect { value, ..*effect });
        }
        next_number = builder.next_number;
        let loops = builder.loops.into_iter().filter(|effects| !effects.is_empty());
        result.producers.extend(loops.map(|effects| Producer { extent: producer.extent, effects }));
    }
    // Shared values are numbered in the order in which they are kept.
    let mut numbers = HashMap::new();
    for (new, effect) in result.producers.iter_mut().flat_map(|it| &mut it.effects).enumerate() {
        if let Sink::Keep(number) = &mut effect.sink {
            numbers.insert(std::mem::replace(number, new), new);
        }
    }
    prune(&rewrite(&result, |graph, _, node| match node {
        Node::Shared(old, offset) => graph.push(Node::Shared(numbers[&old], offset)),
        _ => graph.push(node),
    }))
}

/// The loop that computes each value of a producer, and the number of loops. Any other value is computed where it is needed.
fn assign(kernel: &Kernel, producer: &Producer) -> (HashMap<Id, usize>, usize) {
    let (graph, uniform) = (&kernel.graph, kernel.graph.uniform());
    let is_slow = |id: Id| {
        !uniform[id.0] && matches!(graph[id], Node::Binary(Binary::Div, ..) | Node::Unary(Unary::Sqrt, _))
    };
    let (nodes, mut earliest) = (Vec::from_iter(kernel.needed_by(&producer.effects)), HashMap::new());
    for &(id, node) in &nodes {
        let after = |operand: Id| earliest[&operand] + usize::from(is_slow(operand) && !is_slow(id));
        earliest.insert(id, node.operands().into_iter().map(after).max().unwrap_or(0));
    }
    let last = nodes.iter().filter(|it| is_slow(it.0)).map(|it| earliest[&it.0]).max().unwrap_or(0);
    if last + 1 < LEAST_LOOPS {
        return (HashMap::new(), 1);
    }
    // A quick operation waits for its first user, so that few values cross from one loop to the next.
    let mut loop_of = HashMap::new();
    for &(id, node) in nodes.iter().rev() {
        let own = if is_slow(id) { earliest[&id] } else { loop_of.get(&id).copied().unwrap_or(last) };
        loop_of.insert(id, own);
        for operand in node.operands() {
            loop_of.entry(operand).and_modify(|it: &mut usize| *it = own.min(*it)).or_insert(own);
        }
    }
    loop_of.retain(|&id, _| !uniform[id.0] && !graph[id].is_condition() && !graph[id].operands().is_empty());
    (loop_of, last + 1)
}

struct Builder<'a> {
    kernel: &'a Kernel,
    /// A copy of the kernel, whose graph grows.
    result: &'a mut Kernel,
    loop_of: HashMap<Id, usize>,
    loops: Vec<Vec<Effect>>,
    /// The new node for an old one, in its own loop or in a later one.
    built: HashMap<(Id, usize), Id>,
    next_number: usize,
}

impl Builder<'_> {
    /// The node `old` as a value of the loop `user`.
    fn value(&mut self, old: Id, user: usize) -> Id {
        let own = self.loop_of.get(&old).copied().unwrap_or(user);
        let key = (old, user.min(own + 1));
        if let Some(&known) = self.built.get(&key) {
            return known;
        }
        let new = if own < user {
            let (value, number) = (self.value(old, own), self.next_number);
            self.next_number += 1;
            self.loops[own].push(Effect { sink: Sink::Keep(number), value, location: Location::CELL });
            self.result.graph.push(Node::Shared(number, [0; 3]))
        } else {
            let node = self.kernel.graph[old].map(|operand| self.value(operand, user));
            let new = if node == self.kernel.graph[old] { old } else { self.result.graph.push(node) };
            carry_label(self.kernel, old, &mut self.result.graph, new);
            new
        };
        self.built.insert(key, new);
        new
    }
}
