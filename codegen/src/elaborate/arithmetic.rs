//! Operators and elementary functions: computed at once on constants, else added to the graph.
//! They apply to vectors component by component.

use super::Elaborator;
use super::compact::{linear, not_tridiagonal};
use super::value::{Facts, Term, Value};
use crate::diagnostic::{Result, bail};
use crate::ir::{Binary, Node, Unary};
use crate::passes::fold;
use crate::{Number, Span};

/// Whole powers up to this are written as products.
const EXPANDED_POWER: i64 = 16;

impl Elaborator<'_> {
    /// A value that must be a single number.
    pub(super) fn term(&mut self, value: Value, span: Span) -> Result<Term> {
        match value {
            Value::Number(number) => self.push(Node::Const(number), Facts::default(), span),
            Value::Term(term) if !term.facts.condition => Ok(term),
            Value::List(_) => {
                bail!(span, "expected a number, found a vector; pick a component, as in `u[i]`")
            }
            Value::Record(..) => {
                bail!(span, "expected a number, found a record; pick a member, as in `q.density`")
            }
            Value::Unknown(..) => Err(not_tridiagonal(span)),
            Value::Equation(_) => {
                bail!(
                    span,
                    "expected a number, found an equation; it is the value of an operator, or a row of a `closure`"
                )
            }
            Value::Term(_) | Value::Truth(_) => {
                bail!(span, "expected a number, found a condition; write `if condition {{ 1 }} else {{ 0 }}`")
            }
            Value::Lookup(_) => {
                bail!(span, "a `Lookup` has no value of its own; read it with `lookup(source, index)`")
            }
            Value::Axis(_) | Value::Offset(..) => {
                bail!(
                    span,
                    "expected a number, found an axis; its spacing is `h[a]`, its position `coordinate[a]`"
                )
            }
            Value::Declared(_) => bail!(span, "expected a number, found an operator; apply it to something"),
        }
    }

    pub(super) fn condition(&mut self, value: Value, span: Span) -> Result<Term> {
        match value {
            Value::Term(term) if term.facts.condition => Ok(term),
            other => bail!(span, "expected a condition such as `a > 0`, found {}", other.describe()),
        }
    }

    pub(super) fn unary(&mut self, op: Unary, a: Value, span: Span) -> Result<Value> {
        match (op, a) {
            (_, a) if a.parts().is_some() => self.map(&a, span, |this, a| this.unary(op, a, span)),
            (Unary::Neg, Value::Unknown(axis, coefficients)) => {
                Ok(Value::Unknown(axis, coefficients.map(|it| -it)))
            }
            (Unary::Not, Value::Truth(holds)) => Ok(Value::Truth(!holds)),
            (_, Value::Number(a)) if op != Unary::Not => finite(fold::unary(op, a), span),
            (_, a) => {
                let a = if op == Unary::Not { self.condition(a, span)? } else { self.term(a, span)? };
                Ok(Value::Term(self.push(Node::Unary(op, a.id), a.facts, span)?))
            }
        }
    }

    pub(super) fn binary(&mut self, op: Binary, a: Value, b: Value, span: Span) -> Result<Value> {
        use Value::{Axis, Number as Constant, Offset, Truth, Unknown};
        match (op, a, b) {
            (_, a, b) if a.parts().or(b.parts()).is_some() => {
                self.componentwise(a, b, span, |this, a, b| this.binary(op, a, b, span))
            }
            (Binary::Equal | Binary::NotEqual, Axis(a), Axis(b)) => {
                Ok(Truth((a == b) == (op == Binary::Equal)))
            }
            (Binary::Add | Binary::Sub, Axis(axis), by @ Constant(_)) => {
                self.binary(op, Offset(axis, Number::ZERO), by, span)
            }
            (Binary::Add, Offset(axis, a), Constant(b)) => Ok(Offset(axis, a + b)),
            (Binary::Sub, Offset(axis, a), Constant(b)) => Ok(Offset(axis, a - b)),
            (Binary::Add | Binary::Sub, Axis(_) | Offset(..), Value::Term(_)) => {
                bail!(span, "an offset must be known at build time; read each candidate and choose with `if`")
            }
            (Binary::And | Binary::Or, Truth(known), other)
            | (Binary::And | Binary::Or, other, Truth(known)) => {
                if !matches!(other, Truth(_)) {
                    self.condition(other.clone(), span)?;
                }
                Ok(if known == (op == Binary::And) { other } else { Truth(known) })
            }
            (Binary::Div, _, Constant(divisor)) if divisor == Number::ZERO => {
                bail!(span, "this divides by zero")
            }
            (_, a @ Unknown(..), b) | (_, a, b @ Unknown(..)) => linear(op, a, b, span),
            (_, Constant(a), Constant(b)) if op.is_comparison() => Ok(Truth(fold::compare(op, a, b))),
            (Binary::Pow, base, Constant(power))
                if power.to_integer().is_some_and(|power| power.abs() <= EXPANDED_POWER) =>
            {
                self.whole_power(base, power.to_f64() as i64, span)
            }
            (_, Constant(a), Constant(b)) if !op.is_logical() => finite(fold::binary(op, a, b), span),
            (_, a, b) => {
                let operand = if op.is_logical() { Self::condition } else { Self::term };
                let (a, b) = (operand(self, a, span)?, operand(self, b, span)?);
                let condition = op.is_comparison() || op.is_logical();
                let facts = Facts { condition, ..a.facts.join(b.facts, verb(op), span)? };
                Ok(Value::Term(self.push(Node::Binary(op, a.id, b.id), facts, span)?))
            }
        }
    }

    fn whole_power(&mut self, base: Value, power: i64, span: Span) -> Result<Value> {
        let one = Value::Number(Number::ONE);
        match power {
            ..0 => {
                let positive = self.whole_power(base, -power, span)?;
                self.binary(Binary::Div, one, positive, span)
            }
            0 => Ok(one),
            1 => Ok(base),
            _ => {
                let root = self.whole_power(base.clone(), power / 2, span)?;
                let square = self.binary(Binary::Mul, root.clone(), root, span)?;
                if power % 2 == 0 { Ok(square) } else { self.binary(Binary::Mul, square, base, span) }
            }
        }
    }

    pub(super) fn select(
        &mut self,
        condition: Term,
        then: Value,
        otherwise: Value,
        span: Span,
    ) -> Result<Value> {
        if then.parts().or(otherwise.parts()).is_some() {
            return self
                .componentwise(then, otherwise, span, |this, a, b| this.select(condition, a, b, span));
        }
        let (then, otherwise) = (self.term(then, span)?, self.term(otherwise, span)?);
        let facts = then.facts.join(otherwise.facts, "choose between", span)?;
        let facts = condition.facts.join(facts, "combine", span)?;
        Ok(Value::Term(self.push(Node::Select(condition.id, then.id, otherwise.id), facts, span)?))
    }

    /// Applies a function to each component of a vector or a record.
    pub(super) fn map(
        &mut self,
        value: &Value,
        span: Span,
        mut apply: impl FnMut(&mut Self, Value) -> Result<Value>,
    ) -> Result<Value> {
        self.componentwise(value.clone(), Value::Truth(true), span, |this, a, _| apply(this, a))
    }

    /// Pairs the components of two vectors, or of a vector and a single value.
    fn componentwise(
        &mut self,
        a: Value,
        b: Value,
        span: Span,
        mut apply: impl FnMut(&mut Self, Value, Value) -> Result<Value>,
    ) -> Result<Value> {
        self.check_same_record(&a, &b, span)?;
        let pairs: Vec<(&Value, &Value)> = match (a.parts(), b.parts()) {
            (Some(a), Some(b)) if a.len() != b.len() => {
                bail!(span, "these vectors have {} and {} components", a.len(), b.len())
            }
            (Some(a), Some(b)) => a.iter().zip(b.iter()).collect(),
            (Some(parts), None) => parts.iter().map(|a| (a, &b)).collect(),
            (None, Some(parts)) => parts.iter().map(|b| (&a, b)).collect(),
            (None, None) => return apply(self, a, b),
        };
        self.spend(pairs.len(), span)?;
        let results = pairs.into_iter().map(|(a, b)| apply(self, a.clone(), b.clone()));
        Ok(if matches!(a, Value::Record(..)) { &a } else { &b }.with_parts(results.collect::<Result<_>>()?))
    }
}

fn finite(number: Number, span: Span) -> Result<Value> {
    if !number.to_f64().is_finite() {
        bail!(span, "this constant works out to {number}");
    }
    Ok(Value::Number(number))
}

fn verb(op: Binary) -> &'static str {
    match op {
        Binary::Add => "add",
        Binary::Sub => "subtract",
        Binary::Mul => "multiply",
        Binary::Div => "divide",
        Binary::Pow | Binary::And | Binary::Or => "combine",
        _ => "compare",
    }
}
