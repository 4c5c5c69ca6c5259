//! Factoring: constants and spacings move outward, where they meet and can be hoisted.
//! With `s` and `t` the same at every point:
//!
//! - `(s a) (t b)` is `(s t) (a b)`, and `(s a) / t` is `(s / t) a`: no point divides by a spacing.
//! - `s a ± s b` is `s (a ± b)`.
//! - `(h a) / h` is `a`, so the weights of a mean on a stretched grid cost nothing on a uniform grid.
//!
//! So the difference of two products of averages costs one scaling instead of five. Results change
//! by rounding only.

use std::collections::HashMap;

use super::{carry_label, relink};
use crate::Number;
use crate::ir::{Binary, Graph, Id, Kernel, Label, Node, Unary};

/// Longer products of run-time factors are applied as they stand, lest they overflow an `f32`.
const MOST_FACTORS: usize = 3;

pub fn factor(kernel: &Kernel) -> Kernel {
    let uniform = kernel.graph.uniform();
    let uses = kernel.graph.uses(kernel.roots());
    let mut pass = Factoring { kernel, graph: Graph::default(), forms: Vec::new(), applied: HashMap::new() };
    for (id, node) in kernel.graph.iter() {
        let mut form = if uniform[id.0] { pass.uniform(node) } else { pass.varying(node) };
        // A value that the user named and uses twice keeps its factors, so that the name stays true.
        if uses[id.0] > 1 && !uniform[id.0] && kernel.graph.label(id).is_some_and(|label| label.declared) {
            form = Form::of(pass.apply(&form));
        }
        if let (Some(varying), Some(label)) = (form.varying, kernel.graph.label(id)) {
            if form == Form::of(varying) {
                pass.graph.set_label(varying, label.clone());
            } else if pass.graph.label(varying).is_none() {
                pass.graph
                    .set_label(varying, Label { text: format!("unscaled_{}", label.text), declared: false });
            }
        }
        pass.forms.push(form);
    }
    let roots: HashMap<Id, Id> = kernel.roots().map(|root| (root, pass.value(root))).collect();
    relink(kernel, pass.graph, |id| roots[&id])
}

/// `number * above... / below... * varying`, where only `varying` varies from point to point.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Form {
    number: Number,
    above: Vec<Id>,
    below: Vec<Id>,
    varying: Option<Id>,
}

impl Form {
    const ONE: Self = Self { number: Number::ONE, above: Vec::new(), below: Vec::new(), varying: None };

    fn of(varying: Id) -> Self {
        Self { varying: Some(varying), ..Self::ONE }
    }

    fn factors(&self) -> usize {
        self.above.len() + self.below.len()
    }

    fn has_scale_of(&self, other: &Self) -> bool {
        self.number.abs() == other.number.abs() && self.above == other.above && self.below == other.below
    }
}

struct Factoring<'a> {
    kernel: &'a Kernel,
    graph: Graph,
    /// The form of each old node.
    forms: Vec<Form>,
    applied: HashMap<Form, Id>,
}

impl Factoring<'_> {
    fn uniform(&mut self, node: Node) -> Form {
        match node {
            Node::Const(number) => Form { number, ..Form::ONE },
            _ => Form { above: vec![self.copy(node)], ..Form::ONE },
        }
    }

    fn varying(&mut self, node: Node) -> Form {
        let factored = match node {
            Node::Unary(Unary::Neg, a) => {
                Some(Form { number: -self.forms[a.0].number, ..self.forms[a.0].clone() })
            }
            Node::Binary(Binary::Mul, a, b) => self.product(self.forms[a.0].clone(), self.forms[b.0].clone()),
            Node::Binary(Binary::Div, a, b) if self.forms[b.0].varying.is_none() => {
                let Form { number, above, below, varying } = self.forms[b.0].clone();
                let reciprocal = Form { number: Number::ONE / number, above: below, below: above, varying };
                self.product(self.forms[a.0].clone(), reciprocal)
            }
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => self.sum(op, a, b),
            _ => None,
        };
        factored.unwrap_or_else(|| Form::of(self.copy(node)))
    }

    fn product(&mut self, mut a: Form, mut b: Form) -> Option<Form> {
        let number = a.number * b.number;
        if !(number.to_f64() as f32).is_normal() {
            return None;
        }
        while let Some((above, below)) = self.shared_spacing(&a.above, &b.below) {
            a.above.remove(above);
            b.below.remove(below);
        }
        if a.factors() + b.factors() > MOST_FACTORS {
            let (a, b) = (self.apply(&a), self.apply(&b));
            return Some(Form::of(self.graph.push(Node::Binary(Binary::Mul, a, b))));
        }
        let varying = match (a.varying, b.varying) {
            (Some(a), Some(b)) => Some(self.graph.push(Node::Binary(Binary::Mul, a, b))),
            (a, b) => a.or(b),
        };
        let merged = |a: Vec<Id>, b: Vec<Id>| {
            let mut factors = [a, b].concat();
            factors.sort();
            factors
        };
        Some(Form { number, above: merged(a.above, b.above), below: merged(a.below, b.below), varying })
    }

    /// The indices of a spacing that is in both lists. Only spacings cancel: any other factor might be zero.
    fn shared_spacing(&self, above: &[Id], below: &[Id]) -> Option<(usize, usize)> {
        let mut spacings =
            above.iter().enumerate().filter(|(_, id)| matches!(self.graph[**id], Node::Spacing(_)));
        spacings.find_map(|(place, id)| Some((place, below.iter().position(|other| other == id)?)))
    }

    fn sum(&mut self, op: Binary, a: Id, b: Id) -> Option<Form> {
        let (left, right) = (self.forms[a.0].clone(), self.forms[b.0].clone());
        let flipped = if op == Binary::Add { Binary::Sub } else { Binary::Add };
        match (left.varying, right.varying) {
            (Some(first), Some(second)) if left.has_scale_of(&right) => {
                let op = if left.number == right.number { op } else { flipped };
                Some(Form { varying: Some(self.graph.push(Node::Binary(op, first, second))), ..left })
            }
            _ if right.number.is_negative() => {
                let (first, second) = (self.value(a), self.apply(&Form { number: -right.number, ..right }));
                Some(Form::of(self.graph.push(Node::Binary(flipped, first, second))))
            }
            _ => None,
        }
    }

    /// Copies a node without factoring it, after multiplying out its operands.
    fn copy(&mut self, node: Node) -> Id {
        let node = node.map(|operand| self.value(operand));
        self.graph.push(node)
    }

    fn value(&mut self, old: Id) -> Id {
        let new = self.apply(&self.forms[old.0].clone());
        carry_label(self.kernel, old, &mut self.graph, new);
        new
    }

    /// Multiplies a form out.
    fn apply(&mut self, form: &Form) -> Id {
        if let Some(&known) = self.applied.get(form) {
            return known;
        }
        let new = match (form.varying, form.factors()) {
            (Some(varying), 0) if form.number == Number::ONE => varying,
            (Some(varying), 0) if form.number == -Number::ONE => {
                self.graph.push(Node::Unary(Unary::Neg, varying))
            }
            (Some(varying), _) => {
                let scale = self.apply(&Form { varying: None, ..form.clone() });
                self.graph.push(Node::Binary(Binary::Mul, scale, varying))
            }
            (None, _) => {
                let (mut scale, above) = match &form.above[..] {
                    [first, rest @ ..] if form.number == Number::ONE => (*first, rest),
                    all => (self.graph.push(Node::Const(form.number)), all),
                };
                for (op, factors) in [(Binary::Mul, above), (Binary::Div, &form.below[..])] {
                    for &factor in factors {
                        scale = self.graph.push(Node::Binary(op, scale, factor));
                    }
                }
                scale
            }
        };
        self.applied.insert(form.clone(), new);
        new
    }
}
