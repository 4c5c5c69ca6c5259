//! The kernels of a `term`, and its fusion into a stage.
//!
//! A stage is a kernel with the parameters `old`, `next` and `gamma`. A term adds its tendency K to `old`, and `gamma` K to
//! `next`. After the stage's own parameters come the term's fields, its numbers, the time and its outputs.

use super::definition::{Definitions, Quantity, check_size, param};
use super::value::Value;
use super::{Binding, Elaborator, Scope};
use crate::ast::{self, ItemKind, Name, Role};
use crate::diagnostic::{Result, bail};
use crate::ir::{Binary, Kernel, Node};
use crate::library::Definition;
use crate::signature::{Param, Reduce, Signature, Slot, Type};
use crate::{Key, Library, Location};

/// A term in one number of dimensions.
#[derive(Clone)]
pub struct Term {
    /// Its fields and then its numbers, each with its default.
    pub params: Vec<(Param, Option<f64>)>,
    /// The names of its outputs.
    pub outputs: Vec<String>,
    /// Stores the outputs, and returns the Courant number of a unit step.
    pub output: Option<Kernel>,
    /// The term alone in an empty stage: for its field on faces, and for its field at cells.
    pub stages: [Option<Kernel>; 2],
    /// Whether it declares a wave speed or a stable step.
    pub has_rate: bool,
    /// Whether its outputs, its stable step or its tendency on faces read its field at cells.
    pub is_coupled: bool,
    /// Whether a tendency depends on the field that it changes.
    pub has_feedback: bool,
}

/// A term whose parameters have been appended to a signature.
pub(super) struct Appended<'a> {
    name: &'a Name,
    definition: &'a Definition,
    body: &'a ast::Kernel,
    first_param: usize,
}

/// The term behind `key`, in each number of dimensions that it is built for.
pub fn elaborate(library: &Library, key: &Key) -> Result<Vec<Term>> {
    let all: Vec<Term> = library
        .dimensions(key)?
        .into_iter()
        .map(|dims| in_dimensions(library, key, dims))
        .collect::<Result<_>>()?;
    let kernels = |it: &Term| [&it.output, &it.stages[0], &it.stages[1]].map(Option::is_some);
    if all.iter().any(|it| it.outputs != all[0].outputs || kernels(it) != kernels(&all[0])) {
        bail!(library.get(key).item.name.span, "a term must define the same quantities in 2-D and in 3-D");
    }
    Ok(all)
}

fn in_dimensions(library: &Library, key: &Key, dims: usize) -> Result<Term> {
    let (definition, body) = library.kernel(key)?;
    let (name, signature) = (&definition.item.name, &body.signature);
    let mut this = Elaborator::new(library, definition, name, signature, [].into_iter(), dims)?;
    let defaults = this.defaults(definition, body.evolution.as_ref().map_or(&[], |it| &it.defaults))?;
    let mut scope = Scope::new(definition);
    scope.locals.extend(signature.params.iter().zip(0..).map(|(it, n)| (&*it.name, Binding::Param(n))));
    this.statements(&body.body, &mut scope)?;
    if this.defined.tendencies.is_empty() {
        bail!(name.span, "`{}` changes nothing in {dims}-D; write `tendency(field) = ...;`", name.text);
    }
    let (quantities, has_rate) = (this.defined.quantities.clone(), !this.defined.rates.is_empty());
    for Quantity { role, name: output, value } in &quantities {
        if *role != Role::Output || value.parts().is_some() {
            bail!(
                name.span,
                "a term has only tendencies, a wave speed, a stable step, and outputs of one component"
            );
        }
        this.append_output(output, value)?;
    }
    let rate = this.rate()?;
    this.append_reduction("rate", Reduce::Max, &rate)?;
    let output =
        (has_rate || !quantities.is_empty()).then(|| this.take_kernel("output", name)).transpose()?;
    let outputs = Vec::from_iter(quantities.into_iter().map(|it| it.name));

    let field_of = |ty| signature.params.iter().position(|it| it.ty == ty);
    let alone = |ty, suffix: &str| {
        if this.defined.tendencies.keys().all(|slot| Some(slot.param) != field_of(ty)) {
            return Ok(None);
        }
        let params = [("old", ty), ("next", ty), ("gamma", Type::Real)];
        let params = params.map(|(name, ty)| param(name.into(), ty, ty.is_field())).into();
        let mut signature = Signature { params, reductions: Vec::new() };
        let appended = append(name, definition, body, &outputs, &mut signature)?;
        let mut stage = Elaborator::new(library, definition, name, &signature, [].into_iter(), dims)?;
        stage.kernel.ranges.clear();
        let moved =
            |(slot, range): (&Slot, &_)| (Slot { param: slot.param + appended.first_param, ..*slot }, *range);
        stage.kernel.ranges.extend(this.kernel.ranges.iter().map(moved));
        stage.add_term(&appended, appended.first_param)?;
        stage.take_kernel(suffix, name).map(Some)
    };
    let stages = [alone(Type::Faces, "on_faces")?, alone(Type::Cells, "at_cells")?];
    let reads = |kernel: &Option<Kernel>, first: usize, ty| {
        let is_field = |node| matches!(node, Node::Load(slot, _) if Some(slot.param) == field_of(ty).map(|it| first + it));
        kernel.iter().flat_map(|it| it.graph.iter()).any(|(_, node)| is_field(node))
    };
    Ok(Term {
        params: signature.params.iter().cloned().zip(defaults).collect(),
        is_coupled: reads(&output, 0, Type::Cells) || reads(&stages[0], 3, Type::Cells),
        has_feedback: reads(&stages[0], 3, Type::Faces) || reads(&stages[1], 3, Type::Cells),
        outputs,
        output,
        stages,
        has_rate,
    })
}

/// Appends the parameters of each term of an instance to its `signature`.
pub(super) fn append_all<'a>(
    library: &'a Library,
    instance: &'a Definition,
    signature: &mut Signature,
) -> Result<Vec<Appended<'a>>> {
    let ItemKind::Instance { terms, .. } = &instance.item.kind else { return Ok(Vec::new()) };
    let each = terms.iter().map(|name| {
        let found = instance.uses.get(&name.text).map(|key| (key, library.kind(key)));
        let Some((
            key,
            ItemKind::Kernel(
                body @ ast::Kernel { evolution: Some(ast::Evolution { is_term: true, .. }), .. },
            ),
        )) = found
        else {
            bail!(name.span, "`{}` is not a `term`", name.text);
        };
        let term = elaborate(library, key).map_err(|error| error.leaving(&name.text, name.span))?;
        append(name, library.get(key), body, &term[0].outputs, signature)
    });
    each.collect()
}

fn append<'a>(
    name: &'a Name,
    definition: &'a Definition,
    body: &'a ast::Kernel,
    outputs: &[String],
    signature: &mut Signature,
) -> Result<Appended<'a>> {
    let first_param = signature.params.len();
    for mut new in body
        .signature
        .params
        .iter()
        .cloned()
        .chain(outputs.iter().map(|it| param(it.clone(), Type::Cells, false)))
    {
        if signature.params.iter().any(|it| it.name == new.name) {
            new.name = format!("{}_{}", name.text, new.name);
        }
        signature.params.push(new);
    }
    check_size(signature, name).map(|()| Appended { name, definition, body, first_param })
}

impl<'a> Elaborator<'a> {
    /// Adds a term to the stage whose own parameters are the first `own_params`.
    pub(super) fn add_term(
        &mut self,
        &Appended { name, definition, body, first_param }: &Appended<'a>,
        own_params: usize,
    ) -> Result<()> {
        let (own, span) = (&self.signature.params[..own_params], name.span);
        let [Some(old), Some(next), Some(gamma)] =
            ["old", "next", "gamma"].map(|name| own.iter().position(|it| it.name == name))
        else {
            bail!(span, "a term is added to a kernel with the parameters `old`, `next` and `gamma`");
        };
        let (ty, mut scope, mut changed) = (own[next].ty, Scope::new(definition), None);
        for (offset, it) in body.signature.params.iter().enumerate() {
            // The stage reads these fields anyway.
            let shared = own
                .iter()
                .position(|own| own.ty == it.ty && !own.mutable && [ty, Type::Faces].contains(&it.ty));
            let param = shared.unwrap_or(first_param + offset);
            changed = changed.or((it.ty == ty).then_some(param));
            scope.locals.push((&it.name, Binding::Param(param)));
        }
        self.defined = Definitions {
            next_stored: Some(first_param + body.signature.params.len()),
            ..Definitions::default()
        };
        self.statements(&body.body, &mut scope).map_err(|error| error.leaving(&name.text, span))?;
        let mut tendencies = std::mem::take(&mut self.defined.tendencies);
        tendencies.retain(|slot, _| Some(slot.param) == changed);
        if tendencies.is_empty() {
            bail!(span, "`{}` has no tendency for the field that this stage advances", name.text);
        }
        for (Slot { component, .. }, tendency) in tendencies {
            let gamma = self.param(gamma, span)?;
            let weighted = self.binary(Binary::Mul, gamma, Value::Term(tendency), span)?;
            for (param, addend) in [(old, Value::Term(tendency)), (next, weighted)] {
                let slot = Slot { param, component };
                let before = Value::Term(self.read(slot, span)?);
                let sum = self.binary(Binary::Add, before, addend, span)?;
                let sum = self.term(sum, span)?;
                self.store(slot, sum, ty.location(component, self.dims).unwrap_or(Location::CELL));
            }
        }
        Ok(())
    }
}
