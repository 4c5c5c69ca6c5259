//! Calls, and the built-in functions.

use super::apply::count;
use super::value::Value;
use super::{Elaborator, Scope};
use crate::ast::Expr;
use crate::builtins::CONSTANTS;
use crate::diagnostic::{Result, bail};
use crate::ir::{Binary, Unary};
use crate::weights::weights;
use crate::{Number, Span};

impl<'a> Elaborator<'a> {
    pub(super) fn call(
        &mut self,
        name: &str,
        generics: &'a [Expr],
        arguments: &'a [Expr],
        span: Span,
        scope: &mut Scope<'a>,
    ) -> Result<Value> {
        let (generics, arguments) = (self.exprs(generics, scope)?, self.exprs(arguments, scope)?);
        if !scope.declares(name) && !CONSTANTS.contains(&name) {
            return self.builtin(name, &generics, arguments, span);
        }
        match self.name(name, span, scope)? {
            Value::Declared(key) => self.apply(&key, generics, arguments, span),
            other => {
                bail!(span, "`{name}` is {}, not an operator; index with `{name}[...]`", other.describe())
            }
        }
    }

    fn builtin(
        &mut self,
        name: &str,
        generics: &[Value],
        arguments: Vec<Value>,
        span: Span,
    ) -> Result<Value> {
        let function = Unary::FUNCTIONS.into_iter().find(|op| op.symbol() == name);
        match (name, function, &arguments[..]) {
            ("interpolate", ..) => self.interpolate(generics, &arguments, span),
            ("spread", ..) => {
                bail!(span, "`spread` stands alone after `+=`: `f += spread<delta>(value, position);`")
            }
            ("closure", ..) => self.closure(generics, &arguments, span),
            ("on_faces", _, [value]) if let [Value::Axis(axis)] = generics => {
                let mut places = [false; 2];
                for leaf in value.leaves() {
                    let location = self.term(leaf, span)?.facts.location;
                    places[usize::from(location.is_some_and(|it| it.0[*axis]))] = true;
                }
                if places == [true; 2] {
                    self.has_shifted_vector = true;
                    bail!(span, "the components of this vector live in different places; ask of one");
                }
                Ok(Value::Truth(places[1]))
            }
            ("on_faces", ..) => bail!(span, "write `on_faces<a>(value)`"),
            ("weights", ..) => self.weights(generics, &arguments, span),
            _ if !generics.is_empty() => bail!(span, "`{name}` takes nothing in `<>`"),
            (_, Some(op), [a]) => self.unary(op, a.clone(), span),
            (_, Some(_), _) => {
                bail!(span, "`{name}` takes one argument, but {} given", count(arguments.len()))
            }
            ("even", _, [Value::Number(n)]) if n.to_integer().is_some_and(|n| n > 0 && n % 2 == 0) => {
                Ok(Value::Number(*n))
            }
            ("even", ..) => bail!(span, "this takes an even order: 2, 4, 6 and so on"),
            ("lookup", _, [Value::Lookup(slot), Value::List(index)]) if index.len() == self.dims => {
                self.lookup(*slot, index, span)
            }
            ("lookup", ..) => bail!(
                span,
                "write `lookup(source, index)`, with a `Lookup` parameter and an index for each axis"
            ),
            ("pow", _, [a, b]) => self.binary(Binary::Pow, a.clone(), b.clone(), span),
            ("pow", ..) => bail!(span, "`pow` takes (base, exponent), but {} given", count(arguments.len())),
            (_, _, [single]) => self.combine(name, &single.list(span)?, span),
            _ => self.combine(name, &arguments, span),
        }
    }

    /// `weights<m>(points)`
    fn weights(&mut self, generics: &[Value], arguments: &[Value], span: Span) -> Result<Value> {
        let ([derivative], [points]) = (generics, arguments) else {
            bail!(
                span,
                "write `weights<m>(points)` for the weights of the mth derivative, as in `weights<2>([-1, 0, 1])`"
            );
        };
        let (derivative, points) = (derivative.integer(span)?, points.list(span)?);
        self.spend(points.len().saturating_pow(3), span)?;
        let mut numbers = Vec::new();
        for point in points.iter() {
            match point {
                Value::Number(number) if !numbers.contains(number) => numbers.push(*number),
                _ => bail!(span, "the points must be different numbers, known at build time"),
            }
        }
        if !(0..numbers.len() as i64).contains(&derivative) {
            let given = numbers.len();
            bail!(span, "{given} points give the derivatives from 0 to one less, not number {derivative}");
        }
        Ok(Value::List(weights(derivative as usize, &numbers).into_iter().map(Value::Number).collect()))
    }

    /// `sum`, `product`, `min` or `max` of any number of values.
    pub(super) fn combine(&mut self, name: &str, values: &[Value], span: Span) -> Result<Value> {
        let (op, empty) = match name {
            "sum" => (Binary::Add, Some(Number::ZERO)),
            "product" => (Binary::Mul, Some(Number::ONE)),
            "min" => (Binary::Min, None),
            _ => (Binary::Max, None),
        };
        self.spend(values.len(), span)?;
        match (values, empty) {
            ([], Some(empty)) => Ok(Value::Number(empty)),
            ([], None) => bail!(span, "`{name}` of nothing has no value"),
            _ => self.in_pairs(op, values, span),
        }
    }

    /// Combines the values pairwise. That has less round-off than a chain, and the operations can overlap.
    fn in_pairs(&mut self, op: Binary, values: &[Value], span: Span) -> Result<Value> {
        if let [only] = values {
            return Ok(only.clone());
        }
        let (first, second) = values.split_at(values.len().div_ceil(2));
        let (first, second) = (self.in_pairs(op, first, span)?, self.in_pairs(op, second, span)?);
        self.binary(op, first, second, span)
    }
}
