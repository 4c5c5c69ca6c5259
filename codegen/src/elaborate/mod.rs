//! Turns a declaration into IR by running everything that is known at build time: loops over axes,
//! tables, calls of operators. Locations and aliasing are checked on the way.

mod arithmetic;
mod call;
mod expr;
mod index;
mod markers;
mod statement;
mod value;

use std::collections::BTreeMap;

use value::{Facts, Term, Value};

use crate::ast::ItemKind;
use crate::diagnostic::{Result, bail};
use crate::ir::{Delta, Effect, Graph, Kernel, Node};
use crate::library::Definition;
use crate::signature::{Signature, Slot};
use crate::{Diagnostic, Key, Library, Span, limits};

/// The unoptimised IR of a kernel or an instance, in `dims` dimensions.
pub fn elaborate(library: &Library, key: &Key, dims: usize) -> Result<Kernel> {
    let declared = library.get(key);
    let (definition, kernel) = library.kernel(key)?;
    let mut elaborator = Elaborator {
        library,
        signature: &kernel.signature,
        dims,
        graph: Graph::default(),
        chains: Vec::new(),
        deltas: Vec::new(),
        effects: Vec::new(),
        written: BTreeMap::new(),
        suffix: String::new(),
        nesting: 0,
        unrolled: 0,
    };

    let mut scope = Scope::new(definition);
    let mut call = Span::default();
    if let ItemKind::Instance { template, generics, .. } = &declared.item.kind {
        call = template.span;
        call::check_generics(&template.text, &kernel.generics, generics.len(), call)?;
        for (name, generic) in kernel.generics.iter().zip(generics) {
            scope.bind(&name.text, elaborator.expr(generic, &mut Scope::new(declared))?);
        }
    }
    for (index, param) in kernel.signature.params.iter().enumerate() {
        scope.locals.push((&param.name, Binding::Param(index)));
    }
    for (index, reduction) in kernel.signature.reductions.iter().enumerate() {
        scope.locals.push((&reduction.name, Binding::Reduction(index)));
    }
    let name = &declared.item.name;
    elaborator
        .statements(&kernel.body, &mut scope)
        .and_then(|()| elaborator.check_spread_fields(definition.item.name.span))
        .map_err(|error| error.leaving(&definition.item.name.text, call).after(elaborator.unrolled))?;
    if elaborator.effects.is_empty() {
        bail!(name.span, "kernel `{}` does nothing in {dims}-D: assign to a `&mut` parameter", name.text);
    }

    Ok(Kernel {
        name: name.text.clone(),
        dims,
        stretched: false,
        signature: kernel.signature.clone(),
        graph: elaborator.graph,
        deltas: elaborator.deltas.into_iter().map(|(_, delta)| delta).collect(),
        effects: elaborator.effects,
        hoisted: Vec::new(),
    })
}

struct Elaborator<'a> {
    library: &'a Library,
    signature: &'a Signature,
    dims: usize,
    graph: Graph,
    /// For each node, the length of the longest chain of operations under it.
    chains: Vec<usize>,
    deltas: Vec<(Key, Delta)>,
    effects: Vec<Effect>,
    /// What has been assigned so far, which later statements read in place of the argument.
    written: BTreeMap<Slot, Term>,
    /// The values of the enclosing loop variables, such as `_x_2`. It is appended to the names of unrolled `let`s.
    suffix: String,
    nesting: usize,
    unrolled: usize,
}

impl Elaborator<'_> {
    /// Adds a node to the graph, as a term with these `facts`.
    fn push(&mut self, node: Node, facts: Facts, span: Span) -> Result<Term> {
        self.spend(1, span)?;
        let chain = 1 + node.operands().iter().map(|id| self.chains[id.0]).max().unwrap_or(0);
        if chain > limits::CHAIN {
            return Err(past_limit(span, format!("chains more than {} operations", limits::CHAIN)));
        }
        self.chains.push(chain);
        Ok(Term { id: self.graph.push(node), facts })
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
