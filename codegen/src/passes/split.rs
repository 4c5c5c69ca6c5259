//! Splitting: each compact operator becomes a kernel that stores its right side in a scratch field, and a line solve on
//! that field. What remains of the kernel reads the scratch fields, which follow its own parameters.
//!
//! A scratch field may be read beside the block, across its lines. Those lines are then solved too, from the ghosts of
//! the inputs, and the field is stored with an offset so that no line has a negative index.

use super::cse::cse;
use super::prune::prune;
use super::{inline, rewrite};
use crate::diagnostic::{Result, bail};
use crate::ir::reach::reaches;
use crate::ir::{Effect, Id, Kernel, Node, Sink, System};
use crate::signature::{Param, Slot, Type};
use crate::{Span, limits};

/// One line solve of a kernel.
pub struct LineSolve {
    /// The unoptimised kernel that stores the right side. It has the parameters of the kernel's last part.
    pub right_side: Kernel,
    /// The left side.
    pub system: System,
    /// How many cells before and beyond the block the solution is read, along each axis.
    pub margins: [[usize; 2]; 3],
}

/// The unoptimised kernel that follows the line solves, and those solves in the order in which they run.
pub fn split(kernel: &Kernel) -> Result<(Kernel, Vec<LineSolve>)> {
    if kernel.systems.is_empty() {
        return Ok((kernel.clone(), Vec::new()));
    }
    let (mut whole, first) = (prune(&cse(kernel)), kernel.signature.params.len());
    let solves = Vec::from_iter(whole.graph.iter().filter_map(|(id, node)| match node {
        Node::Solve(right_side, system, _) => Some((id, right_side, kernel.systems[system].clone())),
        _ => None,
    }));
    let scratch = |n| Param { name: format!("solved_{n}"), ty: Type::Cells, mutable: false };
    whole.signature.params.extend((0..solves.len()).map(scratch));
    whole.systems.clear();
    if whole.signature.slots(kernel.dims).count() > limits::ARGUMENTS {
        let (name, limit) = (&kernel.name, limits::ARGUMENTS);
        bail!(Span::default(), "`{name}` has more than {limit} components and line solves; split it in two");
    }
    let splitter = Splitter { whole, first, solves };

    // From the last part to the first, since a part runs wherever later ones read it.
    let (mut margins, mut layers) = (vec![[[0; 2]; 3]; splitter.solves.len()], 0);
    let unmoved = margins.clone();
    for part in [None].into_iter().chain((0..margins.len()).rev().map(Some)) {
        let mut region = part.map_or(kernel.last_faces.map(|it| [0, usize::from(it)]), |n| margins[n]);
        if let Some((_, _, system)) = part.map(|n| &splitter.solves[n]) {
            region[system.axis] = [0, usize::from(system.location.0[system.axis])];
        }
        for (slot, reach) in reaches(&inline(&splitter.part(part, &unmoved))?) {
            for a in 0..3 {
                let read = [region[a][0] as i32 - reach.low[a], region[a][1] as i32 + reach.high[a]];
                let read = read.map(|cells| cells.max(0) as usize);
                layers = layers.max(read[0]).max(read[1]);
                if let Some(n) = slot.param.checked_sub(first) {
                    margins[n][a] = [0, 1].map(|side| margins[n][a][side].max(read[side]));
                }
            }
        }
    }
    if layers > limits::HALO {
        bail!(
            Span::default(),
            "`{}` reaches more than {} cells, which is the limit",
            kernel.name,
            limits::HALO
        );
    }
    let solve = |(n, (_, _, system)): (usize, &(Id, Id, System))| LineSolve {
        right_side: splitter.part(Some(n), &margins),
        system: system.clone(),
        margins: margins[n],
    };
    let last = Kernel { known_halo: Some(layers), ..splitter.part(None, &margins) };
    Ok((last, splitter.solves.iter().enumerate().map(solve).collect()))
}

struct Splitter {
    whole: Kernel,
    /// The place of the first scratch field among the parameters.
    first: usize,
    /// The node of each solve, its right side and its left side.
    solves: Vec<(Id, Id, System)>,
}

impl Splitter {
    /// The kernel for the right side of a solve, or else the last part.
    fn part(&self, solve: Option<usize>, margins: &[[[usize; 2]; 3]]) -> Kernel {
        let (mut part, slot) = (self.whole.clone(), |n: usize| Slot { param: self.first + n, component: 0 });
        let half_cells = |n: usize| {
            [0, 1, 2].map(|a| if a == self.solves[n].2.axis { 0 } else { 2 * margins[n][a][0] as i32 })
        };
        if let Some(n) = solve {
            let (_, right_side, System { location, .. }) = self.solves[n];
            let value = part.graph.push(Node::Shift(right_side, half_cells(n).map(|by| -by)));
            part.effects = vec![Effect { sink: Sink::Store(slot(n)), value, location }];
            (part.name, part.last_faces) = (format!("{}_right_side_{n}", part.name), [false; 3]);
            part.signature.reductions.clear();
            let params = part.signature.params.iter_mut().enumerate();
            params.for_each(|(place, param)| param.mutable = place == self.first + n);
        }
        prune(&rewrite(&part, |graph, old, node| match self.solves.iter().position(|it| it.0 == old) {
            Some(n) => {
                let stored = graph.push(Node::Load(slot(n), [0; 3]));
                graph.push(Node::Shift(stored, half_cells(n)))
            }
            None => graph.push(node),
        }))
    }
}
