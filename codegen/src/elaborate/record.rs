//! Records: vectors whose components have names.

use super::value::Value;
use super::{Elaborator, Scope};
use crate::ast::{Expr, ItemKind, Member, Name};
use crate::diagnostic::{Result, bail};
use crate::{Key, Span};

fn names(members: &[Member]) -> String {
    Vec::from_iter(members.iter().map(|it| format!("`{}`", it.name.text))).join(", ")
}

impl<'a> Elaborator<'a> {
    fn record_name(&self, key: &Key) -> &'a str {
        &self.library.get(key).item.name.text
    }

    /// `Name { member: value, ... }`
    pub(super) fn record(
        &mut self,
        name: &str,
        given: &'a [(Name, Expr)],
        span: Span,
        scope: &mut Scope<'a>,
    ) -> Result<Value> {
        let (key, members) = self.library.record(scope.definition, name, span)?;
        for (place, (Name { text, span }, _)) in given.iter().enumerate() {
            if members.iter().all(|member| member.name.text != *text) {
                bail!(*span, "`{name}` has no member `{text}`; it has {}", names(members));
            }
            if given[..place].iter().any(|(earlier, _)| earlier.text == *text) {
                bail!(*span, "`{text}` is given twice");
            }
        }
        let mut components = Vec::new();
        for member in members {
            let (text, length) = (&member.name.text, member.components(self.dims));
            let Some((Name { span, .. }, value)) = given.iter().find(|(name, _)| name.text == *text) else {
                bail!(span, "this `{name}` lacks `{text}`");
            };
            let value = self.expr(value, scope)?;
            match (member.lengths, value.parts()) {
                (Some(_), Some(parts)) if parts.len() == length => components.extend(parts.iter().cloned()),
                (None, None) => components.push(value),
                (Some(_), _) => {
                    bail!(*span, "`{text}` is a vector of {length} components in {}-D", self.dims)
                }
                (None, _) => bail!(*span, "`{text}` is a single value, not {}", value.describe()),
            }
        }
        Ok(Value::Record(key.clone(), components.into()))
    }

    /// `base.member`
    pub(super) fn member(&self, base: &Value, Name { text, span }: &Name) -> Result<Value> {
        let Value::Record(key, components) = base else {
            bail!(*span, "{} has no members, as a `record` does", base.describe());
        };
        let ItemKind::Record(members) = self.library.kind(key) else { unreachable!("its key is a record's") };
        let mut rest = &components[..];
        for member in members {
            let own;
            (own, rest) = rest.split_at(member.components(self.dims));
            if member.name.text == *text {
                return Ok(if member.lengths.is_some() { Value::List(own.into()) } else { own[0].clone() });
            }
        }
        bail!(*span, "`{}` has no member `{text}`; it has {}", self.record_name(key), names(members))
    }

    /// Two records of different kinds have nothing in common, even if they are equally long.
    pub(super) fn check_same_record(&self, a: &Value, b: &Value, span: Span) -> Result<()> {
        match (a, b) {
            (Value::Record(a, _), Value::Record(b, _)) if a != b => {
                bail!(span, "expected a `{}`, found a `{}`", self.record_name(a), self.record_name(b))
            }
            _ => Ok(()),
        }
    }
}
