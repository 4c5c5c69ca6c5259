//! The statements of a kernel, which become its effects.

use super::place::numbered;
use super::value::{Facts, Term, Value};
use super::{Binding, Elaborator, Scope};
use crate::ast::{Expr, ExprKind, Name, Place, Statement};
use crate::diagnostic::{Result, bail};
use crate::ir::{Binary, Effect, Sink};
use crate::signature::{Kind, Reduce, Slot};
use crate::{Location, Span};

impl<'a> Elaborator<'a> {
    pub(super) fn statements(&mut self, statements: &'a [Statement], scope: &mut Scope<'a>) -> Result<()> {
        let outer = scope.locals.len();
        for statement in statements {
            match statement {
                Statement::Let(pattern, value) => self.bind(pattern, value, scope)?,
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
                Statement::Define { role, target, combine, value } => {
                    self.define(*role, target, *combine, value, scope)?
                }
                Statement::Assign { target, combine, value } => match scope.local(&target.name.text) {
                    Some(&Binding::Param(param)) => self.assign(target, param, *combine, value, scope)?,
                    Some(&Binding::Reduction(reduction)) => {
                        self.reduce(target, reduction, *combine, value, scope)?
                    }
                    _ => bail!(
                        target.name.span,
                        "only a `&mut` parameter or a reduction can be assigned; write `let {} = ...;`",
                        target.name.text
                    ),
                },
            }
        }
        scope.locals.truncate(outer);
        Ok(())
    }

    fn assign(
        &mut self,
        target: &'a Place,
        index: usize,
        combine: Option<Binary>,
        value: &'a Expr,
        scope: &mut Scope<'a>,
    ) -> Result<()> {
        let (Name { text: name, span }, param) = (&target.name, &self.signature.params[index]);
        let part = self.part_of(index, target, scope)?;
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
            return self.spread(index, &part, &generics, &arguments, value.span);
        }
        if param.ty.is_field() && self.signature.kind() == Kind::Markers {
            bail!(
                *span,
                "a marker has no cell of its own; write `{name} += spread<delta>(value, position);`"
            );
        }

        let values = self.expr(value, scope)?;
        for (component, new) in self.paired(&part, &values, value.span)? {
            let slot = Slot { param: index, component };
            let old = self.read(slot, *span)?;
            let mut new = self.term(new, value.span)?;
            if let (Some(here), Some(there)) = (param.ty.location(component, self.dims), new.facts.location)
                && here != there
            {
                bail!(*span, "{}", misplaced(name, here, there, self.dims));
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
            self.store(slot, Term { facts, ..new }, location);
        }
        Ok(())
    }

    /// Makes `new` the value that is stored in `slot`, and that later statements read.
    pub(super) fn store(&mut self, slot: Slot, new: Term, location: Location) {
        self.written.insert(slot, new);
        self.kernel.effects.retain(|effect| effect.sink != Sink::Store(slot));
        self.kernel.effects.push(Effect { sink: Sink::Store(slot), value: new.id, location });
    }

    fn reduce(
        &mut self,
        target: &'a Place,
        reduction: usize,
        combine: Option<Binary>,
        value: &'a Expr,
        scope: &mut Scope<'a>,
    ) -> Result<()> {
        let (earlier, declared) =
            (&self.signature.reductions[..reduction], &self.signature.reductions[reduction]);
        if combine != Some(declared.reduce.combine()) {
            let (name, reduce) = (&target.name.text, declared.reduce);
            let operator = if reduce == Reduce::Sum { "+" } else { reduce.combine().symbol() };
            bail!(target.name.span, "`{name}` is a `{reduce:?}`; feed it with `{name} {operator}= ...;`");
        }
        let first: usize = earlier.iter().map(|reduction| reduction.length.unwrap_or(1)).sum();
        let whole =
            declared.length.map_or(numbered(0), |length| Value::List((0..length).map(numbered).collect()));
        let (part, values) = (self.narrowed(whole, target, scope)?, self.expr(value, scope)?);
        for (component, each) in self.paired(&part, &values, value.span)? {
            let term = self.term(each, value.span)?;
            let location = self.evaluated_at(term.facts, value.span)?;
            self.kernel.effects.push(Effect {
                sink: Sink::Reduce(first + component),
                value: term.id,
                location,
            });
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

/// Says that a value `there` cannot be stored in the field `name`, which lives `here`, and what to do.
pub(super) fn misplaced(name: &str, here: Location, there: Location, dims: usize) -> String {
    let spelt =
        |it: Location| if it == Location::corner(dims) { "at cell corners".into() } else { it.to_string() };
    let other_type = match there {
        _ if there == Location::corner(dims) => format!(", or declare `{name}` as `Corners`"),
        _ if (0..3).any(|axis| there == Location::edge(axis)) => {
            ", or store it in a component of `Edges`".into()
        }
        _ => String::new(),
    };
    let (average, here, there) = (there.average_to(here), spelt(here), spelt(there));
    format!("`{name}` lives {here}, but this value is {there}; average it with `{average}`{other_type}")
}
