//! Square brackets: a component of a vector, or a value at an offset. Also `lookup`.

use super::value::{Facts, Term, Value};
use super::{Elaborator, compact};
use crate::diagnostic::{Result, bail};
use crate::ir::{Id, Node};
use crate::signature::Slot;
use crate::{Diagnostic, Number, Span, limits};

impl Elaborator<'_> {
    pub(super) fn index(&mut self, base: Value, index: &Value, span: Span) -> Result<Value> {
        match (&base, index) {
            (Value::List(items) | Value::Record(_, items), _)
                if !matches!(index, Value::Offset(..) | Value::List(_)) =>
            {
                Ok(items[component(index, items.len(), span)?].clone())
            }
            (_, Value::Offset(axis, cells)) => {
                let mut by = [0; 3];
                by[*axis] = half_cells(*cells, span)?;
                self.shift(base, by, span)
            }
            (_, Value::List(offsets)) if offsets.len() == self.dims => {
                let mut by = [0; 3];
                for (by, offset) in by.iter_mut().zip(offsets.iter()) {
                    let Value::Number(cells) = offset else {
                        let found = offset.describe();
                        bail!(span, "an offset must be a number known at build time, not {found}");
                    };
                    *by = half_cells(*cells, span)?;
                }
                self.shift(base, by, span)
            }
            (_, Value::List(offsets)) => {
                let (given, dims) = (offsets.len(), self.dims);
                bail!(span, "this offset has {given} entries in {dims}-D; mark the kernel `#[dims({given})]`")
            }
            _ => bail!(span, "this value has no components; to read it at an offset write `f[a + 1]`"),
        }
    }

    /// `lookup(source, index)`
    pub(super) fn lookup(&mut self, slot: Slot, index: &[Value], span: Span) -> Result<Value> {
        let (ids, facts) = self.coordinates(index, span)?;
        Ok(Value::Term(self.push(Node::Lookup(slot, ids), facts, span)?))
    }

    /// The nodes of a position or an index, with zero for z in 2-D, and the facts of all of them together.
    pub(super) fn coordinates(&mut self, values: &[Value], span: Span) -> Result<([Id; 3], Facts)> {
        let (mut ids, mut facts) = ([self.term(Value::Number(Number::ZERO), span)?.id; 3], Facts::default());
        for (id, along) in ids.iter_mut().zip(values) {
            let along = self.term(along.clone(), span)?;
            (*id, facts) = (along.id, facts.join(along.facts, "combine", span)?);
        }
        Ok((ids, facts))
    }

    fn shift(&mut self, base: Value, by: [i32; 3], span: Span) -> Result<Value> {
        let Term { id, mut facts } = match base {
            Value::Term(term) if term.facts.on_grid && by != [0; 3] => term,
            // Shifting a value that does not depend on position changes nothing.
            Value::Term(_) | Value::Number(_) | Value::Truth(_) => return Ok(base),
            Value::Unknown(axis, coefficients) => return compact::shifted(axis, coefficients, by, span),
            _ if base.is_vector_field() => {
                self.has_shifted_vector = true;
                return self.map(&base, span, |this, component| this.shift(component, by, span));
            }
            other => bail!(span, "{} cannot be shifted", other.describe()),
        };
        if let Some(param) = facts.mutable {
            let name = &self.signature.params[param].name;
            let message = format!(
                "`{name}` is written by this kernel, so it cannot be read at an offset: another thread may \
                 have changed it there; write the result to a second field"
            );
            return Err(Diagnostic::new(span, message).blaming_caller());
        }
        for ((least, greatest), by) in facts.reach.iter_mut().zip(by) {
            (*least, *greatest) = (*least + by, *greatest + by);
            if (-*least).max(*greatest) > 2 * limits::HALO as i32 {
                return Err(too_far(span));
            }
        }
        facts.location = facts.location.map(|location| location.shifted(by));
        Ok(Value::Term(self.push(Node::Shift(id, by), facts, span)?))
    }
}

/// The component that `index` selects in a vector of `length` components.
pub fn component(index: &Value, length: usize, span: Span) -> Result<usize> {
    let place = match index {
        Value::Axis(axis) => *axis as i64,
        other => other.integer(span)?,
    };
    match usize::try_from(place) {
        Ok(place) if place < length => Ok(place),
        _ => bail!(span, "index {place} is out of range: there are {length} entries, counted from 0"),
    }
}

fn half_cells(cells: Number, span: Span) -> Result<i32> {
    match (cells * Number::integer(2)).to_integer() {
        Some(halves) if halves.unsigned_abs() <= 2 * limits::HALO as u64 => Ok(halves as i32),
        Some(_) => Err(too_far(span)),
        None => bail!(span, "an offset must be a multiple of 1/2, not {cells}"),
    }
}

fn too_far(span: Span) -> Diagnostic {
    let message = format!("this reaches more than {} cells, which is the limit", limits::HALO);
    Diagnostic::new(span, message).blaming_caller()
}
