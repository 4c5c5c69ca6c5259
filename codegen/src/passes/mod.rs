//! Optimisation: each pass has a file, and they run one after another.

mod contract;
mod cse;
mod distribute;
mod factor;
pub(crate) mod fold;
mod hoist;
mod inline;
mod prune;
mod share;
mod split;

pub(crate) use contract::contract;
pub(crate) use distribute::distribute;
pub(crate) use hoist::along_rows;
pub(crate) use inline::inline;
pub(crate) use prune::prune;
pub use split::{LineSolve, split};

use crate::diagnostic::Result;
use crate::ir::reach::halo;
use crate::ir::{Delta, Effect, Graph, Id, Kernel, Node, Producer};

type Pass = (&'static str, fn(&Kernel) -> Kernel);

const BEFORE_SHARING: [Pass; 2] = [("fold", fold::fold), ("cse", cse::cse)];
const AFTER_SHARING: [Pass; 4] =
    [("factor", factor::factor), ("cse", cse::cse), ("prune", prune::prune), ("hoist", hoist::hoist)];

/// Runs every pass. Of a kernel with line solves, this gives the part that follows them.
pub fn optimise(kernel: &Kernel) -> Result<Kernel> {
    trace(kernel, |_, _| {})
}

/// Runs every pass, and shows `observe` the name and result of each.
pub fn trace(kernel: &Kernel, mut observe: impl FnMut(&str, &Kernel)) -> Result<Kernel> {
    let inlined = inline(&split(kernel)?.0)?;
    observe("inline", &inlined);
    let folded = run(&BEFORE_SHARING, inlined, &mut observe);
    let sliding = share::share(&folded).map(|it| run(&AFTER_SHARING, it, &mut |_, _| {}));
    let optimised = run(&AFTER_SHARING, folded, &mut observe);
    let sliding = sliding.map(|it| Box::new(Kernel { known_halo: Some(halo(&optimised)), ..it }));
    sliding.iter().for_each(|it| observe("share", it));
    Ok(Kernel { sliding, ..optimised })
}

/// The passes that leave a kernel in one piece, for analysis.
pub(crate) fn simplify(kernel: &Kernel) -> Result<Kernel> {
    Ok(run(&[&BEFORE_SHARING[..], &AFTER_SHARING].concat(), inline(kernel)?, &mut |_, _| {}))
}

fn run(passes: &[Pass], mut kernel: Kernel, observe: &mut dyn FnMut(&str, &Kernel)) -> Kernel {
    for (name, pass) in passes {
        kernel = pass(&kernel);
        observe(name, &kernel);
    }
    kernel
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
    let effects = |effects: &[Effect]| effects.iter().map(|effect| effect.map(&new)).collect();
    let producer = |it: &Producer| Producer { extent: it.extent, effects: effects(&it.effects) };
    Kernel {
        name: kernel.name.clone(),
        signature: kernel.signature.clone(),
        graph,
        deltas: kernel.deltas.iter().map(delta).collect(),
        effects: effects(&kernel.effects),
        hoisted: kernel.hoisted.iter().map(|&id| new(id)).collect(),
        ranges: kernel.ranges.clone(),
        systems: kernel.systems.clone(),
        producers: kernel.producers.iter().map(producer).collect(),
        sliding: None,
        ..*kernel
    }
}
