//! Parameters and their parts, as what is read, what is assigned, and what is given a range.

use super::index::component;
use super::value::Value;
use super::{Elaborator, Scope};
use crate::ast::{InputRange, Place, Selector};
use crate::diagnostic::{Result, bail};
use crate::library::Definition;
use crate::signature::{Slot, Type};
use crate::{Number, Span};

pub fn numbered(component: usize) -> Value {
    Value::Number(Number::integer(component as i64))
}

impl<'a> Elaborator<'a> {
    /// The `components` of a parameter, grouped as its type says.
    pub(super) fn grouped(&self, param: usize, components: Vec<Value>) -> Value {
        match (self.signature.params[param].ty, self.records.get(&param)) {
            (_, Some(record)) => Value::Record(record.clone(), components.into()),
            (Type::FaceArray(_), _) => {
                Value::List(components.chunks(self.dims).map(|it| Value::List(it.into())).collect())
            }
            (ty, _) if ty.length(self.dims).is_some() => Value::List(components.into()),
            _ => components[0].clone(),
        }
    }

    /// The part of a parameter that `place` names, with the number of each component in place of its value.
    pub(super) fn part_of(&mut self, param: usize, place: &'a Place, scope: &mut Scope<'a>) -> Result<Value> {
        let length = self.signature.params[param].ty.length(self.dims).unwrap_or(1);
        self.narrowed(self.grouped(param, (0..length).map(numbered).collect()), place, scope)
    }

    pub(super) fn narrowed(
        &mut self,
        mut whole: Value,
        place: &'a Place,
        scope: &mut Scope<'a>,
    ) -> Result<Value> {
        for selector in &place.selectors {
            whole = match selector {
                Selector::Member(name) => self.member(&whole, name)?,
                Selector::Index(index) => match (self.expr(index, scope)?, whole.parts()) {
                    (Value::Offset(..), _) => {
                        bail!(
                            index.span,
                            "a kernel writes only its own point; shift the right-hand side instead"
                        )
                    }
                    (by, Some(parts)) => parts[component(&by, parts.len(), index.span)?].clone(),
                    (_, None) => bail!(index.span, "this has no components; leave out the index"),
                },
            };
        }
        Ok(whole)
    }

    /// Each component number of `part`, with its share of `value`. One value may stand for many.
    pub(super) fn paired(&self, part: &Value, value: &Value, span: Span) -> Result<Vec<(usize, Value)>> {
        self.check_same_record(part, value, span)?;
        let Some(targets) = part.parts() else {
            return Ok(vec![(part.integer(span)? as usize, value.clone())]);
        };
        if let Some(values) = value.parts().filter(|it| it.len() != targets.len()) {
            bail!(span, "expected {} components in {}-D, found {}", targets.len(), self.dims, values.len());
        }
        let each = |(n, target)| self.paired(target, value.parts().map_or(value, |values| &values[n]), span);
        Ok(targets.iter().enumerate().map(each).collect::<Result<Vec<_>>>()?.concat())
    }

    /// Applies the `#[range]` of a declaration. Later entries replace earlier ones.
    pub(super) fn set_ranges(&mut self, definition: &'a Definition) -> Result<()> {
        for InputRange { place, bounds } in &definition.item.ranges {
            let (name, scope) = (&place.name, &mut Scope::new(definition));
            let Some(param) = self.signature.params.iter().position(|it| it.name == name.text) else {
                bail!(name.span, "there is no parameter `{}`", name.text);
            };
            let range = match self.exprs(bounds, scope)?[..] {
                [Value::Number(low), Value::Number(high)] if !(high - low).is_negative() => [low, high],
                _ => bail!(bounds[0].span, "a range is two numbers known at build time, the lesser first"),
            };
            for number in self.part_of(param, place, scope)?.leaves() {
                self.kernel
                    .ranges
                    .insert(Slot { param, component: number.integer(name.span)? as usize }, range);
            }
        }
        Ok(())
    }
}
