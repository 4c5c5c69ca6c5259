//! Expressions: names, lists, blocks and conditionals.

use std::f64::consts::PI;

use super::value::{Facts, Term, Value};
use super::{Binding, Elaborator, Scope};
use crate::ast::{Expr, ExprKind, ItemKind, Name, Pattern};
use crate::diagnostic::{Result, bail};
use crate::ir::{Label, Node};
use crate::signature::{Param, Slot, Type};
use crate::{AXES, Diagnostic, Number, Span, limits};

impl<'a> Elaborator<'a> {
    pub(super) fn expr(&mut self, expr: &'a Expr, scope: &mut Scope<'a>) -> Result<Value> {
        self.spend(1, expr.span)?;
        if self.nesting == limits::NESTING {
            let limit = limits::NESTING;
            let message =
                format!("this nests more than {limit} deep; does an operator call itself without end?");
            return Err(Diagnostic::new(expr.span, message).blaming_caller());
        }
        let outer = scope.locals.len();
        self.nesting += 1;
        let value = self.form(&expr.kind, expr.span, scope);
        self.nesting -= 1;
        scope.locals.truncate(outer);
        value
    }

    pub(super) fn exprs(&mut self, exprs: &'a [Expr], scope: &mut Scope<'a>) -> Result<Vec<Value>> {
        exprs.iter().map(|expr| self.expr(expr, scope)).collect()
    }

    fn form(&mut self, kind: &'a ExprKind, span: Span, scope: &mut Scope<'a>) -> Result<Value> {
        match kind {
            ExprKind::Number(number) => Ok(Value::Number(*number)),
            ExprKind::Name(name) => self.name(name, span, scope),
            ExprKind::List(items) => Ok(Value::List(self.exprs(items, scope)?.into())),
            ExprKind::Range(start, end) => {
                let start = self.expr(start, scope)?.integer(start.span)?;
                let end = self.expr(end, scope)?.integer(end.span)?;
                self.spend(end.saturating_sub(start).max(0) as usize, span)?;
                Ok(Value::List((start..end).map(|n| Value::Number(Number::integer(n))).collect()))
            }
            ExprKind::Each(name, list, body) => {
                let items = self.each(name, list, scope, |this, scope| this.expr(body, scope))?;
                Ok(Value::List(items.into()))
            }
            ExprKind::Index(base, indices) => {
                let mut value = self.expr(base, scope)?;
                for index in indices {
                    let by = self.expr(index, scope)?;
                    value = self.index(value, &by, index.span)?;
                }
                Ok(value)
            }
            ExprKind::Member(base, name) => {
                let base = self.expr(base, scope)?;
                self.member(&base, name)
            }
            ExprKind::Record(name, members) => self.record(name, members, span, scope),
            ExprKind::Equation(left, right) => {
                let (left, right) = (self.expr(left, scope)?, self.expr(right, scope)?);
                self.equation(left, right, span)
            }
            ExprKind::Call(name, generics, arguments) => self.call(name, generics, arguments, span, scope),
            ExprKind::Unary(op, a) => {
                let a = self.expr(a, scope)?;
                self.unary(*op, a, span)
            }
            ExprKind::Binary(op, a, b) => {
                let (a, b) = (self.expr(a, scope)?, self.expr(b, scope)?);
                self.binary(*op, a, b, span)
            }
            ExprKind::If(condition, then, otherwise) => match self.expr(condition, scope)? {
                Value::Truth(holds) => self.expr(if holds { then } else { otherwise }, scope),
                value => {
                    let condition = self.condition(value, condition.span)?;
                    let (then, otherwise) = (self.expr(then, scope)?, self.expr(otherwise, scope)?);
                    self.select(condition, then, otherwise, span)
                }
            },
            ExprKind::Block(bindings, result) => {
                for (pattern, value) in bindings {
                    self.bind(pattern, value, scope)?;
                }
                self.expr(result, scope)
            }
        }
    }

    /// Unrolls `body` with `name` bound to each item of `list`.
    pub(super) fn each<T>(
        &mut self,
        name: &'a Name,
        list: &'a Expr,
        scope: &mut Scope<'a>,
        mut body: impl FnMut(&mut Self, &mut Scope<'a>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let outer = self.suffix.len();
        let mut results = Vec::new();
        for item in self.expr(list, scope)?.list(list.span)?.iter() {
            self.spend(1, list.span)?;
            self.suffix += &item.suffix();
            scope.bind(&name.text, item.clone());
            results.push(body(self, scope)?);
            scope.locals.pop();
            self.suffix.truncate(outer);
        }
        Ok(results)
    }

    /// `let pattern = value;`
    pub(super) fn bind(
        &mut self,
        pattern: &'a Pattern,
        value: &'a Expr,
        scope: &mut Scope<'a>,
    ) -> Result<()> {
        let value = self.expr(value, scope)?;
        self.destructure(pattern, value, scope)
    }

    fn destructure(&mut self, pattern: &'a Pattern, value: Value, scope: &mut Scope<'a>) -> Result<()> {
        let name = match (pattern, value.parts()) {
            (Pattern::Name(name), _) => name,
            (Pattern::List(patterns, _), Some(parts)) if parts.len() == patterns.len() => {
                let mut pairs = patterns.iter().zip(parts.iter());
                return pairs.try_for_each(|(pattern, part)| self.destructure(pattern, part.clone(), scope));
            }
            (Pattern::List(patterns, span), Some(parts)) => {
                bail!(
                    *span,
                    "this names {} components, but the value has {} in {}-D",
                    patterns.len(),
                    parts.len(),
                    self.dims
                )
            }
            (Pattern::List(_, span), None) => {
                bail!(*span, "expected a vector to take apart, found {}", value.describe())
            }
        };
        let text = name.text.clone() + &self.suffix;
        match &value {
            Value::Term(term) => self.kernel.graph.set_label(term.id, Label { text, declared: true }),
            Value::List(components) | Value::Record(_, components) => {
                for (n, component) in components.iter().enumerate() {
                    let Value::Term(term) = component else { continue };
                    self.kernel
                        .graph
                        .set_label(term.id, Label { text: format!("{text}_{n}"), declared: true });
                }
            }
            _ => {}
        }
        scope.bind(&name.text, value);
        Ok(())
    }

    pub(super) fn name(&mut self, name: &str, span: Span, scope: &Scope<'a>) -> Result<Value> {
        match scope.local(name) {
            Some(Binding::Value(value)) => return Ok(value.clone()),
            Some(Binding::Param(param)) => return self.param(*param, span),
            Some(Binding::Reduction(_)) => {
                bail!(
                    span,
                    "`{name}` is a reduction: it has no value until the kernel ends, so it cannot be read"
                )
            }
            None => {}
        }
        let Some(key) = scope.definition.uses.get(name) else { return self.constant(name, span) };
        let definition = self.library.get(key);
        match &definition.item.kind {
            ItemKind::Const(value) => {
                self.expr(value, &mut Scope::new(definition)).map_err(|error| error.leaving(name, span))
            }
            ItemKind::Op { .. } | ItemKind::Delta { .. } => Ok(Value::Declared(key.clone())),
            ItemKind::Record(_) => {
                bail!(span, "`{name}` is a record; make one with `{name} {{ member: value, ... }}`")
            }
            ItemKind::Integrator(..) => bail!(span, "`{name}` is an integrator, which a case file chooses"),
            _ => {
                bail!(span, "`{name}` is a kernel, which only Rust can launch; put what is shared in an `op`")
            }
        }
    }

    pub(super) fn constant(&mut self, name: &str, span: Span) -> Result<Value> {
        let (dims, has_cells) = (self.dims, self.signature.kind().has_cells());
        let mut per_axis = |node: fn(usize) -> Node, on_grid| {
            let facts = Facts { on_grid, ..Facts::default() };
            let term = |axis| Ok(Value::Term(self.push(node(axis), facts, span)?));
            Ok(Value::List((0..dims).map(term).collect::<Result<_>>()?))
        };
        match (name, AXES.iter().position(|axis| *axis == name)) {
            (_, Some(axis)) if axis < dims => Ok(Value::Axis(axis)),
            (_, Some(_)) if dims == 1 => {
                bail!(
                    span,
                    "there is no `{name}` in 1-D; guard it with `if dims > 1`, or write `#[dims(2, 3)]`"
                )
            }
            (_, Some(_)) => {
                bail!(
                    span,
                    "there is no `z` in 2-D; guard it with `if dims == 3`, or mark the kernel `#[dims(3)]`"
                )
            }
            ("axes", _) => Ok(Value::List((0..dims).map(Value::Axis).collect())),
            ("dims", _) => Ok(Value::Number(Number::integer(dims as i64))),
            ("pi", _) => Ok(Value::Number(Number::rounded(PI))),
            ("h", _) if has_cells => per_axis(Node::Width, true),
            ("h", _) => per_axis(Node::Spacing, false),
            ("coordinate", _) => per_axis(Node::Coordinate, true),
            _ => bail!(span, "`{name}` is a function; call it as `{name}(...)`"),
        }
    }

    pub(super) fn param(&mut self, param: usize, span: Span) -> Result<Value> {
        let Param { name, ty, .. } = &self.signature.params[param];
        if *ty == Type::CellList {
            bail!(span, "`{name}` only says where the kernel runs; read fields there by their names");
        }
        if *ty == Type::Lookup {
            return Ok(Value::Lookup(Slot { param, component: 0 }));
        }
        let components = 0..ty.length(self.dims).unwrap_or(1);
        let values = components.map(|component| self.read(Slot { param, component }, span).map(Value::Term));
        let values = values.collect::<Result<_>>()?;
        Ok(self.grouped(param, values))
    }

    /// The value of an argument at this point of the kernel.
    pub(super) fn read(&mut self, slot: Slot, span: Span) -> Result<Term> {
        if let Some(term) = self.written.get(&slot) {
            return Ok(*term);
        }
        let param = &self.signature.params[slot.param];
        let field = param.ty.location(slot.component, self.dims).is_some();
        let node = match field {
            true => Node::Load(slot, [0; 3]),
            false if param.ty.is_scalar() => Node::Scalar(slot),
            false => Node::Item(slot),
        };
        let facts = Facts {
            location: param.ty.location(slot.component, self.dims),
            on_grid: field,
            mutable: (field && param.mutable).then_some(slot.param),
            ..Facts::default()
        };
        self.push(node, facts, span)
    }
}
