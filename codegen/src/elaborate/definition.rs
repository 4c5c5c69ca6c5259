//! The statements of an equation or a term, which define its tendencies, its stable step and its outputs.

use std::collections::BTreeMap;

use super::statement::misplaced;
use super::value::{Facts, Term, Value};
use super::{Binding, Elaborator, Scope};
use crate::ast::{Expr, Name, Place, Role};
use crate::diagnostic::{Result, bail};
use crate::ir::{Binary, Effect, Kernel, Node, Sink, Unary};
use crate::library::Definition;
use crate::signature::{Param, Reduce, Reduction, Signature, Slot, Type};
use crate::{Location, Number, Span, limits, passes};

#[derive(Default)]
pub struct Definitions {
    pub tendencies: BTreeMap<Slot, Term>,
    /// The Courant number of a unit step, from each `wave_speed` and `stable_step`.
    pub rates: Vec<Value>,
    /// All else, at cell centres.
    pub quantities: Vec<Quantity>,
    /// In the stage of a term, the parameter that holds the next output, which an earlier kernel has stored.
    pub next_stored: Option<usize>,
}

#[derive(Clone)]
pub struct Quantity {
    pub role: Role,
    pub name: String,
    pub value: Value,
}

/// Names that the tables of a run use for columns of their own.
const COLUMNS: [&str; 7] = ["x", "y", "z", "time", "step", "dt", "distance"];

pub fn param(name: String, ty: Type, mutable: bool) -> Param {
    Param { name, ty, mutable }
}

/// Refuses a signature that has grown past the limit.
pub fn check_size(signature: &Signature, name: &Name) -> Result<()> {
    if signature.slots(3).count() > limits::ARGUMENTS {
        let (text, limit) = (&name.text, limits::ARGUMENTS);
        bail!(
            name.span,
            "a kernel of `{text}` would take more than {limit} components; use fewer fields or parameters"
        );
    }
    Ok(())
}

impl<'a> Elaborator<'a> {
    pub(super) fn define(
        &mut self,
        role: Role,
        target: &'a Place,
        combine: Option<Binary>,
        value: &'a Expr,
        scope: &mut Scope<'a>,
    ) -> Result<()> {
        let (Name { text: name, span }, given) = (&target.name, self.expr(value, scope)?);
        let field = match scope.local(name) {
            Some(&Binding::Param(param)) if self.signature.params[param].ty.is_field() => Some(param),
            _ => None,
        };
        let has = |role| self.defined.quantities.iter().any(|it| it.role == role && it.name == *name);
        let value = match (role, field) {
            (Role::Tendency, Some(param)) => {
                let part = self.part_of(param, target, scope)?;
                let mut pairs = self.paired(&part, &given, value.span)?.into_iter();
                return pairs.try_for_each(|(component, new)| {
                    self.add_tendency(Slot { param, component }, new, combine, *span)
                });
            }
            (Role::WaveSpeed | Role::StableStep, _) => return self.add_rate(role, given, value.span),
            (Role::Tendency | Role::ImplicitDiffusion | Role::ImplicitHyperdiffusion, None) => {
                bail!(*span, "`{name}` is not one of the fields, which stand before the `;`")
            }
            _ if has(role) => bail!(*span, "`{}({name})` is given twice", role.word()),
            (Role::Positive, None) if !has(Role::Output) => {
                bail!(*span, "`{name}` is neither a field nor an output; first write `output({name}) = ...;`")
            }
            (Role::Output | Role::Integral, _) if field.is_some() || COLUMNS.contains(&name.as_str()) => {
                bail!(*span, "the results already have something named `{name}`; choose another name")
            }
            (Role::Output, _) if given.parts().is_some_and(|parts| parts.len() != self.dims) => {
                bail!(value.span, "an output is one value, or a vector with one for each axis")
            }
            (Role::Output, _) => {
                let stored = self.defined.next_stored.map(|param| self.param(param, *span)).transpose()?;
                self.defined.next_stored.iter_mut().for_each(|param| *param += 1);
                scope.bind(name, stored.unwrap_or(given.clone()));
                given
            }
            _ => Value::Term(self.term(given, value.span)?),
        };
        let combine = match role {
            Role::Output | Role::Integral => Binary::Add,
            Role::Positive => Binary::Min,
            _ => Binary::Max,
        };
        let value = self.at_centres(value, combine, *span)?;
        self.defined.quantities.push(Quantity { role, name: name.clone(), value });
        Ok(())
    }

    fn add_tendency(&mut self, slot: Slot, new: Value, combine: Option<Binary>, span: Span) -> Result<()> {
        let (Param { name, ty, .. }, new) = (&self.signature.params[slot.param], self.term(new, span)?);
        if let (Some(here), Some(there)) = (ty.location(slot.component, self.dims), new.facts.location)
            && here != there
        {
            bail!(span, "{}", misplaced(name, here, there, self.dims.max(2)));
        }
        let sum = match (self.defined.tendencies.get(&slot).copied(), combine) {
            (Some(_), None) => bail!(span, "`{name}` has a tendency already; add to it with `+=`"),
            (None, None | Some(Binary::Add)) => Value::Term(new),
            (old, Some(op)) => {
                self.binary(op, old.map_or(Value::Number(Number::ZERO), Value::Term), Value::Term(new), span)?
            }
        };
        let sum = self.term(sum, span)?;
        self.defined.tendencies.insert(slot, sum);
        Ok(())
    }

    fn add_rate(&mut self, role: Role, given: Value, span: Span) -> Result<()> {
        let rate = if role == Role::StableStep {
            let step = Value::Term(self.term(given, span)?);
            // A negative step, as from 1 / rate with a negative rate, must not lift the limit.
            let step = self.unary(Unary::Abs, step, span)?;
            let rate = self.binary(Binary::Div, Value::Number(Number::ONE), step, span)?;
            self.at_centres(rate, Binary::Max, span)?
        } else {
            let (speed, widths) = (self.unary(Unary::Abs, given, span)?, self.constant("h", span)?);
            let speed = self.at_centres(speed, Binary::Max, span)?;
            let rates = self.binary(Binary::Div, speed, widths, span)?;
            self.combine("sum", &rates.leaves(), span)?
        };
        self.defined.rates.push(rate);
        Ok(())
    }

    /// A value at cell centres. Where it lives on faces, those of a cell are averaged if `combine` is `Add`, and else so combined.
    pub(super) fn at_centres(&mut self, value: Value, combine: Binary, span: Span) -> Result<Value> {
        if value.parts().is_some() {
            return self.map(&value, span, |this, part| this.at_centres(part, combine, span));
        }
        let (term, half) = (self.term(value, span)?, Number::ONE / Number::integer(2));
        let mut value = Value::Term(term);
        for axis in (0..3).filter(|&a| term.facts.location.is_some_and(|it| it.0[a])) {
            let lower = self.index(value.clone(), &Value::Offset(axis, -half), span)?;
            let upper = self.index(value, &Value::Offset(axis, half), span)?;
            value = self.binary(combine, lower, upper, span)?;
            if combine == Binary::Add {
                value = self.binary(Binary::Mul, Value::Number(half), value, span)?;
            }
        }
        Ok(value)
    }

    /// The value of each default that `definition` gives. Checks use it too, unless a range is declared.
    pub(super) fn defaults(
        &mut self,
        definition: &'a Definition,
        defaults: &'a [Option<Expr>],
    ) -> Result<Vec<Option<f64>>> {
        let value = |(param, default): (usize, &'a Option<Expr>)| {
            let Some(default) = default else { return Ok(None) };
            let Value::Number(number) = self.expr(default, &mut Scope::new(definition))? else {
                bail!(default.span, "a default is one number, known at build time");
            };
            if self.signature.params[param].ty.is_scalar() {
                self.kernel.ranges.entry(Slot { param, component: 0 }).or_insert([number; 2]);
            }
            Ok(Some(number.to_f64()))
        };
        defaults.iter().enumerate().map(value).collect()
    }

    /// The sum of the rates, or zero.
    pub(super) fn rate(&mut self) -> Result<Value> {
        self.combine("sum", &self.defined.rates.clone(), Span::default())
    }

    /// Adds a parameter to the kernel that is being built, and gives its number.
    pub(super) fn append(&mut self, name: String, ty: Type, mutable: bool) -> usize {
        self.kernel.signature.params.push(param(name, ty, mutable));
        self.kernel.signature.params.len() - 1
    }

    /// The value of a parameter that has been appended.
    pub(super) fn appended(&mut self, param: usize, component: usize) -> Result<Value> {
        let (slot, location) = (
            Slot { param, component },
            self.kernel.signature.params[param].ty.location(component, self.dims),
        );
        let node = if location.is_some() { Node::Load(slot, [0; 3]) } else { Node::Scalar(slot) };
        let facts = Facts { location, on_grid: location.is_some(), ..Facts::default() };
        self.push(node, facts, Span::default()).map(Value::Term)
    }

    /// Appends a field at cell centres, and stores `value` in it.
    pub(super) fn append_output(&mut self, name: &str, value: &Value) -> Result<()> {
        let ty = if value.parts().is_some() { Type::CellSlice([2, 3]) } else { Type::Cells };
        let param = self.append(name.into(), ty, true);
        for (component, leaf) in value.leaves().into_iter().enumerate() {
            let term = self.term(leaf, Span::default())?;
            self.store(Slot { param, component }, term, Location::CELL);
        }
        Ok(())
    }

    /// Appends a reduction of a value or a vector at cell centres.
    pub(super) fn append_reduction(&mut self, name: &str, reduce: Reduce, value: &Value) -> Result<()> {
        let (first, length) = (self.kernel.signature.totals().count(), value.parts().map(|_| 3));
        self.kernel.signature.reductions.push(Reduction { name: name.into(), reduce, length });
        for (component, leaf) in value.leaves().into_iter().enumerate() {
            let (sink, value) = (Sink::Reduce(first + component), self.term(leaf, Span::default())?.id);
            self.kernel.effects.push(Effect { sink, value, location: Location::CELL });
        }
        Ok(())
    }

    /// The kernel that has been built, under a name that ends in `suffix`. The next starts from the declared parameters again.
    pub(super) fn take_kernel(&mut self, suffix: &str, declared: &Name) -> Result<Kernel> {
        let name = format!("{}{}_{suffix}", self.kernel.name, if self.dims == 1 { "_1d" } else { "" });
        let kernel = Kernel { name, ..passes::prune(&self.kernel) };
        (self.kernel.signature, self.kernel.effects) = (self.signature.clone(), Vec::new());
        self.written.clear();
        check_size(&kernel.signature, declared).map(|()| kernel)
    }
}
