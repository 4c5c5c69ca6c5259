//! Turns a declaration into IR by running everything that is known at build time: loops over axes,
//! tables, calls of operators. Locations and aliasing are checked on the way.

mod apply;
mod arithmetic;
mod call;
mod compact;
mod definition;
pub mod equation;
mod expr;
mod index;
mod markers;
mod place;
mod record;
mod sides;
mod statement;
pub mod term;
mod time_integrator;
mod value;

use std::collections::BTreeMap;

use definition::Definitions;
pub use time_integrator::time_integrator;
use value::{Facts, Term, Value};

use crate::ast::{Generic, ItemKind, Name};
use crate::diagnostic::{Result, bail};
use crate::ir::{Effect, Kernel, Node, Sink};
use crate::library::Definition;
use crate::signature::{Reduce, Reduction, Signature, Slot, Type};
use crate::{Diagnostic, Key, Library, Location, Number, Span, limits};

/// The unoptimised IR of a kernel or an instance, in `dims` dimensions.
pub fn elaborate(library: &Library, key: &Key, dims: usize) -> Result<Kernel> {
    let (declared, (definition, kernel)) = (library.get(key), library.kernel(key)?);
    let (name, mut signature) = (&declared.item.name, library.signature(key)?);
    if kernel.evolution.is_some() {
        bail!(
            name.span,
            "`{}` is no kernel; write `equation {} = ...`",
            definition.item.name.text,
            name.text
        );
    }
    let (own_params, terms) = (signature.params.len(), term::append_all(library, declared, &mut signature)?);
    let records = kernel.records.iter().map(|(param, name)| (*param, name));
    let mut elaborator = Elaborator::new(library, definition, name, &signature, records, dims)?;

    let (mut scope, call) = elaborator.scope_of(key)?;
    for (index, param) in signature.params[..own_params].iter().enumerate() {
        scope.locals.push((&param.name, Binding::Param(index)));
    }
    for (index, reduction) in signature.reductions.iter().enumerate() {
        scope.locals.push((&reduction.name, Binding::Reduction(index)));
    }
    let own = &definition.item.name;
    elaborator
        .statements(&kernel.body, &mut scope)
        .and_then(|()| elaborator.check_spread_fields(own.span))
        .and_then(|()| if kernel.all_faces { elaborator.cover_last_faces(own.span) } else { Ok(()) })
        .map_err(|error| error.leaving(&own.text, call))?;
    terms.iter().try_for_each(|term| elaborator.add_term(term, own_params))?;
    if elaborator.kernel.effects.is_empty() {
        bail!(name.span, "kernel `{}` does nothing in {dims}-D: assign to a `&mut` parameter", name.text);
    }
    Ok(elaborator.kernel)
}

/// A kernel that applies an operator or a delta function to the parameters in `signature`. Each component of the result
/// is an effect, which adds to the kernel's one sum. `picks` may choose one component of each parameter.
pub(crate) fn elaborate_call(
    library: &Library,
    key: &Key,
    generics: &[Generic],
    mut signature: Signature,
    picks: &[Option<usize>],
    dims: usize,
) -> Result<Kernel> {
    let (definition, span) = (library.get(key), Span::default());
    signature.reductions = vec![Reduction { name: "total".into(), reduce: Reduce::Sum, length: None }];
    let types = if let ItemKind::Op { types, .. } = &definition.item.kind { &types[..] } else { &[] };
    let records =
        types.iter().enumerate().filter_map(|(param, it)| Some((param, it.as_ref()?.record.as_ref()?)));
    let mut elaborator =
        Elaborator::new(library, definition, &definition.item.name, &signature, records, dims)?;
    let mut apply = || {
        let generics = generics.iter().map(|generic| match *generic {
            Generic::Axis(axis) if axis < dims => Ok(Value::Axis(axis)),
            Generic::Axis(_) => bail!(span, "there is no `z` in 2-D"),
            Generic::Whole(number) => Ok(Value::Number(Number::integer(number))),
        });
        let arguments = picks.iter().enumerate().map(|(param, pick)| match *pick {
            Some(component) => elaborator.read(Slot { param, component }, span).map(Value::Term),
            None => elaborator.param(param, span),
        });
        let (generics, arguments) = (generics.collect::<Result<_>>()?, arguments.collect::<Result<_>>()?);
        for component in elaborator.apply(key, generics, arguments, span)?.leaves() {
            let Term { id: value, facts } = elaborator.term(component, span)?;
            let location = facts.location.unwrap_or(Location::CELL);
            elaborator.kernel.effects.push(Effect { sink: Sink::Reduce(0), value, location });
        }
        if elaborator.kernel.effects.is_empty() {
            bail!(span, "its result is an empty vector");
        }
        Ok(())
    };
    apply().map_err(|error: Diagnostic| error.after(elaborator.unrolled))?;
    Ok(elaborator.kernel)
}

struct Elaborator<'a> {
    library: &'a Library,
    signature: &'a Signature,
    /// The record of each parameter that has one.
    records: BTreeMap<usize, Key>,
    /// The axes that the declaration sees. An equation may have one, and then runs on one row of a 2-D grid.
    dims: usize,
    /// What the statements of an equation or a term have defined.
    defined: Definitions,
    /// What has been built so far.
    kernel: Kernel,
    /// For each node, the length of the longest chain of operations under it.
    chains: Vec<usize>,
    /// The declaration behind each of the kernel's delta functions.
    deltas: Vec<Key>,
    /// What has been assigned so far, which later statements read in place of the argument.
    written: BTreeMap<Slot, Term>,
    /// The values of the enclosing loop variables, such as `_x_2`. It is appended to the names of unrolled `let`s.
    suffix: String,
    /// Whether the body of the innermost operator has shifted a whole vector.
    has_shifted_vector: bool,
    nesting: usize,
    unrolled: usize,
}

impl<'a> Elaborator<'a> {
    /// For a kernel called `name`. `definition` declares its `records` and the ranges of its inputs.
    fn new(
        library: &'a Library,
        definition: &'a Definition,
        name: &Name,
        signature: &'a Signature,
        records: impl Iterator<Item = (usize, &'a Name)>,
        dims: usize,
    ) -> Result<Self> {
        if let Some(param) = signature.params.iter().find(|it| dims == 2 && it.ty == Type::Edges) {
            let param = &param.name;
            bail!(
                name.span,
                "there are no `Edges` in 2-D; declare `{param}` as `Corners`, or add `#[dims(3)]`"
            );
        }
        let record = |(param, it): (usize, &Name)| {
            Ok((param, library.record(definition, &it.text, it.span)?.0.clone()))
        };
        let mut elaborator = Self {
            library,
            signature,
            records: records.map(record).collect::<Result<_>>()?,
            dims,
            defined: Definitions::default(),
            kernel: Kernel::new(name.text.clone(), dims.max(2), signature.clone()),
            chains: Vec::new(),
            deltas: Vec::new(),
            written: BTreeMap::new(),
            suffix: String::new(),
            has_shifted_vector: false,
            nesting: 0,
            unrolled: 0,
        };
        elaborator.set_ranges(definition).map(|()| elaborator)
    }

    /// The scope of the body behind `key`, with the generics of an instance bound, and the token that names its template.
    fn scope_of(&mut self, key: &Key) -> Result<(Scope<'a>, Span)> {
        let (declared, (definition, kernel)) = (self.library.get(key), self.library.kernel(key)?);
        let mut scope = Scope::new(definition);
        let ItemKind::Instance { template, generics, .. } = &declared.item.kind else {
            return Ok((scope, Span::default()));
        };
        apply::check_generics(&template.text, &kernel.generics, generics.len(), template.span)?;
        for (name, generic) in kernel.generics.iter().zip(generics) {
            scope.bind(&name.text, self.expr(generic, &mut Scope::new(declared))?);
        }
        self.set_ranges(declared).map(|()| (scope, template.span))
    }

    /// Adds a node to the graph, as a term with these `facts`.
    fn push(&mut self, node: Node, facts: Facts, span: Span) -> Result<Term> {
        self.spend(1, span)?;
        let chain = 1 + node.operands().iter().map(|id| self.chains[id.0]).max().unwrap_or(0);
        if chain > limits::CHAIN {
            return Err(past_limit(span, format!("chains more than {} operations", limits::CHAIN)));
        }
        self.chains.push(chain);
        Ok(Term { id: self.kernel.graph.push(node), facts })
    }

    /// Counts work against the limit on unrolling.
    fn spend(&mut self, amount: usize, span: Span) -> Result<()> {
        self.unrolled = self.unrolled.saturating_add(amount);
        if self.unrolled > limits::UNROLLED {
            return Err(past_limit(span, format!("unrolls to more than {} expressions", limits::UNROLLED)));
        }
        Ok(())
    }
}

fn past_limit(span: Span, what: String) -> Diagnostic {
    Diagnostic::new(span, format!("this {what}, which is the limit; split it into smaller kernels"))
        .blaming_caller()
}

/// The names in force inside one declaration.
struct Scope<'a> {
    definition: &'a Definition,
    locals: Vec<(&'a str, Binding)>,
}

#[derive(Clone)]
enum Binding {
    Value(Value),
    Param(usize),
    Reduction(usize),
}

impl<'a> Scope<'a> {
    fn new(definition: &'a Definition) -> Self {
        Self { definition, locals: Vec::new() }
    }

    fn bind(&mut self, name: &'a str, value: Value) {
        self.locals.push((name, Binding::Value(value)));
    }

    fn local(&self, name: &str) -> Option<&Binding> {
        self.locals.iter().rev().find(|(local, _)| *local == name).map(|(_, binding)| binding)
    }

    /// Whether `name` is the user's, and so hides a built-in one.
    fn declares(&self, name: &str) -> bool {
        self.local(name).is_some() || self.definition.uses.contains_key(name)
    }
}
