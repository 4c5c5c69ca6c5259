//! The values that are the same at every point of a launch. The host computes them once, in place of every thread.

use crate::ir::{Binary, Id, Kernel, Node, Unary};
use crate::passes::fold;

/// With more, the parameters of a launch could outgrow CUDA's limit. Threads compute the rest.
const MOST: usize = 128;

/// The hoisted numbers, in the order in which a launch passes them.
pub(super) fn hoisted_numbers(kernel: &Kernel) -> Vec<Id> {
    kernel.hoisted.iter().copied().filter(|&id| !kernel.graph[id].is_condition()).take(MOST).collect()
}

/// How to compute the constants of one kernel.
pub struct Constants {
    /// Each uniform value, operands first. For a scalar parameter, also its place among the scalars.
    steps: Vec<(Id, Node, usize)>,
    results: Vec<Id>,
    /// Room for every node's value, so that a launch allocates nothing.
    values: Vec<f64>,
}

impl Constants {
    /// The constants of an optimised kernel.
    pub fn of(kernel: &Kernel) -> Self {
        let (uniform, signature) = (kernel.graph.uniform(), &kernel.signature);
        let scalars = Vec::from_iter(
            signature.slots(kernel.dims).filter(|it| signature.params[it.param].ty.is_scalar()),
        );
        let place = |node| scalars.iter().position(|&slot| node == Node::Scalar(slot)).unwrap_or(0);
        let steps =
            kernel.graph.iter().filter(|(id, _)| uniform[id.0]).map(|(id, node)| (id, node, place(node)));
        Self { steps: steps.collect(), results: hoisted_numbers(kernel), values: vec![0.0; uniform.len()] }
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.results.is_empty()
    }

    /// The constants of a launch. `round` rounds each operation to the kernel's precision, as a thread would.
    pub fn evaluate(
        &mut self,
        scalars: &[f64],
        [origin, spacing]: [[f64; 3]; 2],
        bounds: [[f64; 3]; 3],
        round: fn(f64) -> f64,
    ) -> impl Iterator<Item = f64> {
        for &(id, node, place) in &self.steps {
            let value = |id: Id| self.values[id.0];
            self.values[id.0] = round(match node {
                Node::Const(number) => number.to_f64(),
                Node::Scalar(_) => scalars[place],
                Node::Spacing(axis) => spacing[axis],
                Node::Origin(axis) => origin[axis],
                Node::Bound(bound, axis) => bounds[bound as usize][axis],
                Node::Unary(Unary::Not, a) => 1.0 - value(a),
                Node::Unary(op, a) => fold::function(op)(value(a)),
                Node::Binary(op, a, b) => binary(op, value(a), value(b)),
                Node::Select(condition, a, b) => value(if value(condition) == 1.0 { a } else { b }),
                other => unreachable!("{other:?} differs from point to point"),
            });
        }
        self.results.iter().map(|id| self.values[id.0])
    }
}

/// A condition is 1 or 0.
fn binary(op: Binary, a: f64, b: f64) -> f64 {
    match op {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul | Binary::And => a * b,
        Binary::Div => a / b,
        Binary::Pow => a.powf(b),
        Binary::Min => a.min(b),
        Binary::Max | Binary::Or => a.max(b),
        _ => fold::holds(op, a.partial_cmp(&b)).into(),
    }
}
