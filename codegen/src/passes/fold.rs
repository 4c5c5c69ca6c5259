//! Constant folding.
//!
//! - An operation on constants is a constant, if it is finite.
//! - `a + 0`, `a - 0`, `a * 1`, `a / 1` and `--a` are `a`; `0 - a` is `-a`.
//! - `a * 0` and `0 / a` are 0, whatever `a` holds: a zero in a table removes its term.

use std::cmp::Ordering;

use super::rewrite;
use crate::Number;
use crate::ir::{Binary, Graph, Id, Kernel, Node, Unary};

pub fn fold(kernel: &Kernel) -> Kernel {
    rewrite(kernel, |graph, _, node| simplify(graph, node))
}

fn simplify(graph: &mut Graph, node: Node) -> Id {
    const ZERO: Option<i64> = Some(0);
    const ONE: Option<i64> = Some(1);
    let whole = |id| graph.constant(id).and_then(Number::to_integer);
    let finite = |number: Number| if number.to_f64().is_finite() { Node::Const(number) } else { node };
    let node = match node {
        Node::Unary(op, a) => match (op, graph[a]) {
            (_, Node::Const(a)) => finite(unary(op, a)),
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => return inner,
            _ => node,
        },
        Node::Binary(op, a, b) if !op.is_comparison() => match (op, whole(a), whole(b)) {
            _ if let (Some(a), Some(b)) = (graph.constant(a), graph.constant(b)) => finite(binary(op, a, b)),
            (Binary::Add | Binary::Sub, _, ZERO) | (Binary::Mul | Binary::Div, _, ONE) => return a,
            (Binary::Mul | Binary::Div, ZERO, _) => return a,
            (Binary::Add, ZERO, _) | (Binary::Mul, ONE, _) | (Binary::Mul, _, ZERO) => return b,
            (Binary::Sub, ZERO, _) => Node::Unary(Unary::Neg, b),
            _ => node,
        },
        _ => node,
    };
    graph.push(node)
}

/// A function of a constant.
pub fn unary(op: Unary, a: Number) -> Number {
    match op {
        Unary::Neg => -a,
        Unary::Abs => a.abs(),
        _ => Number::rounded(function(op)(a.to_f64())),
    }
}

pub fn function(op: Unary) -> fn(f64) -> f64 {
    match op {
        Unary::Neg => |a| -a,
        Unary::Abs => f64::abs,
        Unary::Not => unreachable!("a number is not a condition"),
        Unary::Sqrt => f64::sqrt,
        Unary::Floor => f64::floor,
        Unary::Exp => f64::exp,
        Unary::Ln => f64::ln,
        Unary::Sin => f64::sin,
        Unary::Cos => f64::cos,
        Unary::Tan => f64::tan,
        Unary::Atan => f64::atan,
        Unary::Tanh => f64::tanh,
    }
}

/// Arithmetic on constants.
pub fn binary(op: Binary, a: Number, b: Number) -> Number {
    match op {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul => a * b,
        Binary::Div => a / b,
        Binary::Pow => Number::rounded(a.to_f64().powf(b.to_f64())),
        Binary::Min | Binary::Max if compare(Binary::Less, a, b) == (op == Binary::Min) => a,
        Binary::Min | Binary::Max => b,
        _ => unreachable!("`{}` does not give a number", op.symbol()),
    }
}

/// A comparison of constants.
pub fn compare(op: Binary, a: Number, b: Number) -> bool {
    holds(op, (a - b).to_f64().partial_cmp(&0.0))
}

/// Whether a comparison holds for two numbers in this order. A NaN has none.
pub fn holds(op: Binary, order: Option<Ordering>) -> bool {
    let Some(order) = order else { return op == Binary::NotEqual };
    match op {
        Binary::Less => order.is_lt(),
        Binary::LessEqual => order.is_le(),
        Binary::Greater => order.is_gt(),
        Binary::GreaterEqual => order.is_ge(),
        Binary::Equal => order.is_eq(),
        Binary::NotEqual => order.is_ne(),
        _ => unreachable!("`{}` is not a comparison", op.symbol()),
    }
}
