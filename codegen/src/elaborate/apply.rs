//! Applying a declared operator or a delta function.

use std::collections::HashMap;

use super::compact::UNKNOWN;
use super::value::Value;
use super::{Elaborator, Scope};
use crate::ast::{ItemKind, Name, OperandType, joined};
use crate::diagnostic::{Diagnostic, Result, bail};
use crate::ir::{Id, Label};
use crate::library::Definition;
use crate::signature::Type;
use crate::{Key, Span};

impl<'a> Elaborator<'a> {
    /// Evaluates the body of an operator or a delta function on the given values.
    pub(super) fn apply(
        &mut self,
        key: &Key,
        generics: Vec<Value>,
        mut arguments: Vec<Value>,
        span: Span,
    ) -> Result<Value> {
        let definition = self.library.get(key);
        let name = &definition.item.name.text;
        let (generic_names, params, types): (&[Name], &[Name], &[_]) = match &definition.item.kind {
            ItemKind::Op { generics, params, types, .. } => (generics, params, types),
            ItemKind::Delta { distance, .. } => (&[], std::slice::from_ref(distance), &[]),
            _ => unreachable!("only operators and delta functions become values"),
        };
        check_generics(name, generic_names, generics.len(), span)?;
        if arguments.len() != params.len() {
            bail!(span, "`{name}` takes ({}), but {} given", joined(params), count(arguments.len()));
        }
        if let Some(Value::Term(_)) = generics.iter().find(|generic| matches!(generic, Value::Term(_))) {
            bail!(span, "what stands in `<>` must be known at build time; pass run-time values in `()`");
        }

        for ((argument, param), ty) in arguments.iter_mut().zip(params).zip(types) {
            let Some(ty) = ty else { continue };
            *argument = self.typed(argument, ty, definition, [name, &param.text], span)?;
        }

        let is_scalar = |n: usize| types.get(n)?.as_ref().map(|it| it.is_scalar());
        let vectors = (0..arguments.len()).filter(|&n| arguments[n].is_vector_field());
        let (for_scalars, untyped): (Vec<_>, Vec<_>) =
            vectors.filter(|&n| is_scalar(n) != Some(false)).partition(|&n| is_scalar(n).is_some());
        if !for_scalars.is_empty() {
            let message = format!("`{name}` takes scalars, and cannot be applied to each component of these");
            let each = self.for_each_component(key, &generics, &arguments, &for_scalars, span);
            return each.ok_or_else(|| Diagnostic::new(span, message));
        }

        let (outer, given) = (std::mem::take(&mut self.has_shifted_vector), self.kernel.graph.iter().len());
        let whole = self.body(definition, &generics, &arguments, span);
        // An operator that shifts a vector may have been written for scalars.
        let is_in_doubt = self.has_shifted_vector;
        let singles = untyped.chunks(1).filter(|_| untyped.len() > 1);
        let mut choices = [&untyped[..]].into_iter().chain(singles).filter(|_| is_in_doubt);
        let each =
            choices.find_map(|chosen| self.for_each_component(key, &generics, &arguments, chosen, span));
        // If neither reading holds, the operator that called this one may be the one for scalars.
        self.has_shifted_vector = outer || (is_in_doubt && whole.is_err() && each.is_none());
        match (whole, each) {
            (Ok(whole), Some(each)) if !self.are_alike([&whole, &each], given) => bail!(
                span,
                "`{name}` gives one result on a whole vector, and another on each of its components; say which is meant by \
                 the type of its operand, as in `f: Cells` or `u: [Cells; dims]`, or apply it to each component"
            ),
            (_, Some(each)) => Ok(each),
            (whole, None) => whole,
        }
    }

    /// An argument as the type that an operator declares for it. A scalar type also takes each component of a vector.
    fn typed(
        &self,
        argument: &Value,
        ty: &OperandType,
        definition: &Definition,
        [operator, param]: [&String; 2],
        span: Span,
    ) -> Result<Value> {
        let record = ty
            .record
            .as_ref()
            .map(|name| self.library.record(definition, &name.text, name.span))
            .transpose()?;
        let length = match (record, ty.ty) {
            (Some((_, members)), _) => Some(members.iter().map(|it| it.components(self.dims)).sum()),
            (_, Type::FaceArray(length)) => Some(length),
            (_, other) => other.length(self.dims),
        };
        let Some(length) = length else { return Ok(argument.clone()) };
        let Some(parts) = argument.parts().filter(|parts| parts.len() == length) else {
            let given = argument.parts().map_or(1, |parts| parts.len());
            bail!(
                span,
                "`{operator}` takes `{param}` with {length} components in {}-D, not {given}",
                self.dims
            );
        };
        let Some((key, _)) = record else { return Ok(argument.clone()) };
        let named = Value::Record(key.clone(), parts.clone());
        self.check_same_record(&named, argument, span).map(|()| named)
    }

    fn body(
        &mut self,
        definition: &'a Definition,
        generics: &[Value],
        arguments: &[Value],
        span: Span,
    ) -> Result<Value> {
        let (name, mut scope) = (&definition.item.name.text, Scope::new(definition));
        let (names, unknown, body) = match &definition.item.kind {
            ItemKind::Op { generics, params, unknown, body, .. } => {
                (Vec::from_iter(generics.iter().chain(params).chain(unknown)), unknown.is_some(), body)
            }
            ItemKind::Delta { distance, body, .. } => (vec![distance], false, body),
            _ => unreachable!("only operators and delta functions become values"),
        };
        for (name, value) in names.into_iter().zip(generics.iter().chain(arguments).chain([&UNKNOWN])) {
            scope.bind(&name.text, value.clone());
        }
        let value = self.expr(body, &mut scope);
        let value = value.and_then(|value| if unknown { self.solve(&value, body.span) } else { Ok(value) });
        let value = value.map_err(|error| error.leaving(name, span))?;
        if let Value::Term(term) = value {
            let text = generics.iter().fold(name.clone(), |text, generic| text + &generic.suffix());
            self.kernel.graph.set_label(term.id, Label { text, declared: false });
        }
        Ok(value)
    }

    /// The operator on each component of the `chosen` arguments, if it takes scalars there.
    fn for_each_component(
        &mut self,
        key: &Key,
        generics: &[Value],
        arguments: &[Value],
        chosen: &[usize],
        span: Span,
    ) -> Option<Value> {
        let first = &arguments[*chosen.first()?];
        let length = first.parts()?.len();
        let component = |component: usize| {
            let mut own = arguments.to_vec();
            for &n in chosen {
                self.check_same_record(first, &arguments[n], span).ok()?;
                own[n] = arguments[n].parts().filter(|parts| parts.len() == length)?[component].clone();
            }
            let is_nested = own[chosen[0]].parts().is_some();
            self.apply(key, generics.to_vec(), own, span).ok().filter(|it| it.parts().is_some() == is_nested)
        };
        let each = first.with_parts((0..length).map(component).collect::<Option<_>>()?);
        each.is_vector_field().then_some(each)
    }

    /// Whether two values are the same expression of the first `given` nodes.
    fn are_alike(&self, values: [&Value; 2], given: usize) -> bool {
        let (mut firsts, mut first_like) = (HashMap::new(), Vec::new());
        let like = |first_like: &[Id], id: Id| id.0.checked_sub(given).map_or(id, |new| first_like[new]);
        for (id, node) in self.kernel.graph.iter().skip(given) {
            let node = node.map(|operand| like(&first_like, operand));
            first_like.push(*firsts.entry(node).or_insert(id));
        }
        let id =
            |leaf: Value| if let Value::Term(term) = leaf { Some(like(&first_like, term.id)) } else { None };
        let [one, other] = values.map(|value| value.leaves().into_iter().map(id));
        one.eq(other)
    }
}

pub fn check_generics(name: &str, declared: &[Name], given: usize, span: Span) -> Result<()> {
    match declared.len() {
        expected if expected == given => Ok(()),
        0 => bail!(span, "`{name}` takes nothing in `<>`"),
        _ => bail!(
            span,
            "`{name}` is written `{name}<{}>`, but {} given in `<>`",
            joined(declared),
            count(given)
        ),
    }
}

pub fn count(arguments: usize) -> String {
    match arguments {
        0 => "nothing was".into(),
        1 => "1 argument was".into(),
        _ => format!("{arguments} arguments were"),
    }
}
