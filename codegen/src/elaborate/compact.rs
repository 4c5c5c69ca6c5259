//! Compact operators: an equation whose left side is tridiagonal in the operator's result.

use std::rc::Rc;

use super::Elaborator;
use super::value::{Equation, Facts, Value};
use crate::diagnostic::{Result, bail};
use crate::ir::{Binary, Node, System};
use crate::signature::Kind;
use crate::{Diagnostic, Location, Number, Span};

/// The result of a compact operator, at its own point.
pub const UNKNOWN: Value = Value::Unknown(None, [Number::ZERO, Number::ONE, Number::ZERO]);

pub fn not_tridiagonal(span: Span) -> Diagnostic {
    let message = "the result may stand only on the left side, at the offsets -1, 0 and 1 along one axis, with factors \
                   known at build time: `d + (d[a - 1] + d[a + 1]) / 4 = ...`";
    Diagnostic::new(span, message)
}

/// The axis of two parts of one equation.
pub fn common_axis(a: Option<usize>, b: Option<usize>, span: Span) -> Result<Option<usize>> {
    if a.zip(b).is_some_and(|(a, b)| a != b) { Err(not_tridiagonal(span)) } else { Ok(a.or(b)) }
}

/// Arithmetic in which the unknown takes part.
pub fn linear(op: Binary, a: Value, b: Value, span: Span) -> Result<Value> {
    use Value::{Number, Unknown};
    Ok(match (op, a, b) {
        (Binary::Add | Binary::Sub, Unknown(first, a), Unknown(second, b)) => {
            let sum = [0, 1, 2].map(|n| if op == Binary::Add { a[n] + b[n] } else { a[n] - b[n] });
            Unknown(common_axis(first, second, span)?, sum)
        }
        (Binary::Mul, Unknown(axis, a), Number(b)) | (Binary::Mul, Number(b), Unknown(axis, a)) => {
            Unknown(axis, a.map(|it| it * b))
        }
        (Binary::Div, Unknown(axis, a), Number(b)) => Unknown(axis, a.map(|it| it / b)),
        _ => return Err(not_tridiagonal(span)),
    })
}

/// A sum of the unknown, `by` so many half cells away.
pub fn shifted(
    axis: Option<usize>,
    [lower, own, upper]: [Number; 3],
    by: [i32; 3],
    span: Span,
) -> Result<Value> {
    let Some(along) = by.iter().position(|&by| by != 0) else {
        return Ok(Value::Unknown(axis, [lower, own, upper]));
    };
    let coefficients = match by[along] {
        _ if by[along + 1..].iter().any(|&by| by != 0) => return Err(not_tridiagonal(span)),
        2 if upper == Number::ZERO => [Number::ZERO, lower, own],
        -2 if lower == Number::ZERO => [own, upper, Number::ZERO],
        _ => return Err(not_tridiagonal(span)),
    };
    Ok(Value::Unknown(common_axis(axis, Some(along), span)?, coefficients))
}

impl Equation {
    /// `value` as an equation. A plain value says what the result equals.
    pub fn of(value: &Value) -> Self {
        let plain = || Self {
            axis: None,
            interior: [Number::ZERO; 2],
            sides: [vec![], vec![]],
            right_side: value.clone(),
        };
        if let Value::Equation(equation) = value { Self::clone(equation) } else { plain() }
    }

    /// Whether it has rows for a side.
    pub fn has_rows(&self) -> bool {
        self.sides.iter().any(|rows| !rows.is_empty())
    }
}

impl Elaborator<'_> {
    /// `left = right`
    pub(super) fn equation(&mut self, left: Value, right: Value, span: Span) -> Result<Value> {
        let Value::Unknown(axis, [lower, own, upper]) = left else { return Err(not_tridiagonal(span)) };
        let sum = lower + own + upper;
        if matches!(right, Value::Unknown(..)) {
            return Err(not_tridiagonal(span));
        } else if sum == Number::ZERO {
            bail!(
                span,
                "the coefficients of this left side add up to zero, so it leaves a constant undetermined"
            );
        }
        let right_side = self.binary(Binary::Div, right, Value::Number(sum), span)?;
        let interior = [lower / sum, upper / sum];
        Ok(Value::Equation(Rc::new(Equation { axis, interior, sides: [vec![], vec![]], right_side })))
    }

    /// The result of a compact operator whose body has this value.
    pub(super) fn solve(&mut self, body: &Value, span: Span) -> Result<Value> {
        let Equation { axis, interior, sides, right_side } = Equation::of(body);
        let Some(axis) = axis else {
            return self.map(&right_side, span, |this, it| this.term(it, span).map(Value::Term));
        };
        let [lower, upper] = interior.map(Number::to_f64);
        if lower.abs() + upper.abs() >= (1.0 - lower - upper).abs() {
            bail!(
                span,
                "the coefficient of the result itself must exceed those of its two neighbours together"
            );
        }
        if (0..2).any(|side| sides[side].first().is_some_and(|row| row[side] != Number::ZERO)) {
            bail!(span, "the first row at a side reads the result beyond that side");
        }
        if self.signature.kind() != Kind::Grid {
            let message =
                "a compact operator needs a kernel over the whole grid; store its result in a field";
            return Err(Diagnostic::new(span, message).blaming_caller());
        }
        self.map(&right_side, span, |this, right_side| {
            let right_side = this.term(right_side, span)?;
            let location = right_side.facts.location.unwrap_or(Location::CELL);
            let system = System { axis, location, interior, sides: sides.clone() };
            let systems = &mut this.kernel.systems;
            let index = systems.iter().position(|it| *it == system).unwrap_or(systems.len());
            systems.extend((index == systems.len()).then_some(system));
            // The solve is over before the kernel writes anything.
            let facts = Facts { location: Some(location), on_grid: true, mutable: None, ..right_side.facts };
            this.push(Node::Solve(right_side.id, index, 0), facts, span).map(Value::Term)
        })
    }
}
