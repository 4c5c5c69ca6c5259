//! Optimisation: each pass has a file, and they run one after another.

mod contract;
mod cse;
mod factor;
pub(crate) mod fold;
mod hoist;
mod inline;
mod prune;

pub(crate) use contract::contract;
pub(crate) use hoist::along_rows;
pub(crate) use inline::inline;

use crate::diagnostic::Result;
use crate::ir::{Delta, Graph, Id, Kernel, Node};

/// Runs every pass.
pub fn optimise(kernel: &Kernel) -> Result<Kernel> {
    trace(kernel, |_, _| {})
}

/// Runs every pass, and shows `observe` the name and result of each.
pub fn trace(kernel: &Kernel, mut observe: impl FnMut(&str, &Kernel)) -> Result<Kernel> {
    type Pass = fn(&Kernel) -> Kernel;
    const AFTER_INLINING: [(&str, Pass); 6] = [
        ("fold", fold::fold),
        ("cse", cse::cse),
        ("factor", factor::factor),
        ("cse", cse::cse),
        ("prune", prune::prune),
        ("hoist", hoist::hoist),
    ];
    let mut kernel = inline(kernel)?;
    observe("inline", &kernel);
    for (name, pass) in AFTER_INLINING {
        kernel = pass(&kernel);
        observe(name, &kernel);
    }
    Ok(kernel)
}

/// Builds a new graph a node at a time. `replace` gets each old node with its operands already
/// replaced, and gives the node that stands for it.
fn rewrite(kernel: &Kernel, mut replace: impl FnMut(&mut Graph, Id, Node) -> Id) -> Kernel {
    let mut graph = Graph::default();
    let mut replaced: Vec<Id> = Vec::new();
    for (old, node) in kernel.graph.iter() {
        let new = replace(&mut graph, old, node.map(|operand| replaced[operand.0]));
        replaced.push(new);
        carry_label(kernel, old, &mut graph, new);
    }
    relink(kernel, graph, |id| replaced[id.0])
}

fn carry_label(kernel: &Kernel, old: Id, graph: &mut Graph, new: Id) {
    if let Some(label) = kernel.graph.label(old) {
        graph.set_label(new, label.clone());
    }
}

/// A copy of `kernel` that uses `graph`. `new` maps each old node to its replacement there.
fn relink(kernel: &Kernel, graph: Graph, new: impl Fn(Id) -> Id) -> Kernel {
    let delta = |delta: &Delta| Delta { weight: new(delta.weight), ..delta.clone() };
    Kernel {
        name: kernel.name.clone(),
        dims: kernel.dims,
        stretched: kernel.stretched,
        signature: kernel.signature.clone(),
        graph,
        deltas: kernel.deltas.iter().map(delta).collect(),
        effects: kernel.effects.iter().map(|effect| effect.map(&new)).collect(),
        hoisted: kernel.hoisted.iter().map(|&id| new(id)).collect(),
    }
}
