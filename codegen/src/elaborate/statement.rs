//! The statements of a kernel, which become its effects.

use super::index::component;
use super::value::{Facts, Term, Value};
use super::{Binding, Elaborator, Scope};
use crate::ast::{Expr, ExprKind, Name, Statement};
use crate::diagnostic::{Result, bail};
use crate::ir::{Binary, Effect, Sink};
use crate::signature::{Kind, Reduce, Slot};
use crate::{Location, Span};

impl<'a> Elaborator<'a> {
    pub(super) fn statements(&mut self, statements: &'a [Statement], scope: &mut Scope<'a>) -> Result<()> {
        let outer = scope.locals.len();
        for statement in statements {
            match statement {
                Statement::Let(name, value) => self.bind(name, value, scope)?,
                Statement::For(name, list, body) => {
                    self.each(name, list, scope, |this, scope| this.statements(body, scope))?;
                }
                Statement::If(condition, then, otherwise) => match self.expr(condition, scope)? {
                    Value::Truth(holds) => self.statements(if holds { then } else { otherwise }, scope)?,
                    _ => bail!(
                        condition.span,
                        "an `if` around statements must be decided at build time; \
                         choose a value instead: `f = if condition {{ a }} else {{ f }};`"
                    ),
                },
                Statement::Assign { target, index, combine, value } => match scope.local(&target.text) {
                    Some(&Binding::Param(param)) => {
                        let length = self.signature.params[param].ty.length(self.dims);
                        let components = self.components(index.as_ref(), length, scope)?;
                        let slots: Vec<Slot> =
                            components.map(|component| Slot { param, component }).collect();
                        self.assign(target, &slots, *combine, value, scope)?;
                    }
                    Some(&Binding::Reduction(reduction)) => {
                        self.reduce(target, reduction, index.as_ref(), *combine, value, scope)?;
                    }
                    _ => bail!(
                        target.span,
                        "only a `&mut` parameter or a reduction can be assigned; write `let {} = ...;`",
                        target.text
                    ),
                },
            }
        }
        scope.locals.truncate(outer);
        Ok(())
    }

    /// The components that a target names: one, or all of them.
    fn components(
        &mut self,
        index: Option<&'a Expr>,
        length: Option<usize>,
        scope: &mut Scope<'a>,
    ) -> Result<std::ops::Range<usize>> {
        let Some(index) = index else { return Ok(0..length.unwrap_or(1)) };
        let value = self.expr(index, scope)?;
        if length.is_none() && !matches!(value, Value::Offset(..)) {
            bail!(index.span, "this has no components; leave out the index");
        }
        let component = component(&value, length.unwrap_or(1), index.span)?;
        Ok(component..component + 1)
    }

    /// A value for each of `count` targets. One constant may stand for all of them.
    pub(super) fn one_each(&self, value: Value, count: usize, span: Span) -> Result<Vec<Value>> {
        match value {
            Value::List(items) if count > 1 && items.len() != count => {
                bail!(span, "expected {count} components in {}-D, found {}", self.dims, items.len())
            }
            Value::List(items) if count > 1 => Ok(items.to_vec()),
            single => Ok(vec![single; count]),
        }
    }

    fn assign(
        &mut self,
        target: &Name,
        slots: &[Slot],
        combine: Option<Binary>,
        value: &'a Expr,
        scope: &mut Scope<'a>,
    ) -> Result<()> {
        let Name { text: name, span } = target;
        let param = &self.signature.params[slots[0].param];
        if param.ty.is_scalar() {
            bail!(*span, "`{name}` is an input; to return a number, declare a reduction: `-> ({name}: Sum)`");
        }
        if !param.mutable {
            bail!(*span, "`{name}` is read-only; declare it `&mut` to write it");
        }
        if let (Some(Binary::Add), ExprKind::Call(callee, generics, arguments)) = (combine, &*value.kind)
            && callee == "spread"
            && !scope.declares(callee)
        {
            let (generics, arguments) = (self.exprs(generics, scope)?, self.exprs(arguments, scope)?);
            return self.spread(slots, &generics, &arguments, value.span);
        }
        if param.ty.is_field() && self.signature.kind() == Kind::Markers {
            bail!(
                *span,
                "a marker has no cell of its own; write `{name} += spread<delta>(value, position);`"
            );
        }

        let values = self.expr(value, scope)?;
        for (&slot, new) in slots.iter().zip(self.one_each(values, slots.len(), value.span)?) {
            let old = self.read(slot, *span)?;
            let mut new = self.term(new, value.span)?;
            if let (Some(here), Some(there)) = (param.ty.location(slot.component), new.facts.location)
                && here != there
            {
                let average = there.average_to(here);
                bail!(*span, "`{name}` lives {here}, but this value is {there}; average it with `{average}`");
            }
            if let Some(op) = combine {
                let combined = self.binary(op, Value::Term(old), Value::Term(new), *span)?;
                new = self.term(combined, *span)?;
            }
            if param.ty.is_field() {
                new.facts = new.facts.join(old.facts, "combine", *span)?;
            }
            let location = self.evaluated_at(new.facts, value.span)?;
            // Later statements read the stored value, so it now lives at the target's location.
            let facts = Facts { location: new.facts.on_grid.then_some(location), ..new.facts };
            self.written.insert(slot, Term { facts, ..new });
            self.effects.retain(|effect| effect.sink != Sink::Store(slot));
            self.effects.push(Effect { sink: Sink::Store(slot), value: new.id, location });
        }
        Ok(())
    }

    fn reduce(
        &mut self,
        target: &Name,
        reduction: usize,
        index: Option<&'a Expr>,
        combine: Option<Binary>,
        value: &'a Expr,
        scope: &mut Scope<'a>,
    ) -> Result<()> {
        let (earlier, declared) =
            (&self.signature.reductions[..reduction], &self.signature.reductions[reduction]);
        if combine != Some(declared.reduce.combine()) {
            let (name, reduce) = (&target.text, declared.reduce);
            let operator = if reduce == Reduce::Sum { "+" } else { reduce.combine().symbol() };
            bail!(target.span, "`{name}` is a `{reduce:?}`; feed it with `{name} {operator}= ...;`");
        }
        let first: usize = earlier.iter().map(|reduction| reduction.length.unwrap_or(1)).sum();
        let components = self.components(index, declared.length, scope)?;
        let values = self.expr(value, scope)?;
        for (component, each) in
            components.clone().zip(self.one_each(values, components.len(), value.span)?)
        {
            let term = self.term(each, value.span)?;
            let location = self.evaluated_at(term.facts, value.span)?;
            self.effects.push(Effect { sink: Sink::Reduce(first + component), value: term.id, location });
        }
        Ok(())
    }

    /// Where in the current cell a value is evaluated.
    pub(super) fn evaluated_at(&self, facts: Facts, span: Span) -> Result<Location> {
        match self.signature.kind() {
            Kind::Markers if facts.on_grid => {
                bail!(
                    span,
                    "this value lives on the grid; bring it to the marker with `interpolate<delta>(...)`"
                )
            }
            Kind::Views if facts.on_grid => bail!(span, "the elements of a `View` have no coordinates"),
            _ => Ok(facts.location.unwrap_or(Location::CELL)),
        }
    }
}
