//! Finds what every name means, so that a typo is caught even in an operator that nothing calls yet.

use std::collections::BTreeMap;

use crate::Span;
use crate::ast::{Expr, ExprKind, Item, ItemKind, Name, Pattern, Place, Role, Selector, Statement};
use crate::builtins::builtin_names;
use crate::diagnostic::{Result, bail};

/// The declarations of `scope` that `item` refers to.
pub fn free_names<Key: Clone>(item: &Item, scope: &BTreeMap<String, Key>) -> Result<BTreeMap<String, Key>> {
    let mut resolver = Resolver { scope, locals: Vec::new(), uses: BTreeMap::new() };
    if let Some(like) = item.order.as_ref().and_then(|order| order.like.as_ref()) {
        resolver.name(&like.text, like.span)?;
        if !resolver.uses.contains_key(&like.text) {
            bail!(like.span, "`{}` is built in; name a declared operator", like.text);
        }
    }
    match &item.kind {
        ItemKind::Op { generics, params, types, unknown, body } => {
            types.iter().flatten().flat_map(|it| &it.record).try_for_each(|name| resolver.record(name))?;
            resolver.declare(generics.iter().chain(params).chain(unknown))?;
            resolver.expr(body)?;
        }
        ItemKind::Delta { distance, body, .. } => {
            resolver.declare([distance])?;
            resolver.expr(body)?;
        }
        ItemKind::Record(_) => {}
        ItemKind::Alias(target) => resolver.name(&target.text, target.span)?,
        ItemKind::Const(value) => resolver.expr(value)?,
        ItemKind::Integrator(_, tables) => resolver.exprs(tables)?,
        ItemKind::Kernel(kernel) => {
            resolver.exprs(kernel.evolution.iter().flat_map(|it| it.defaults.iter().flatten()))?;
            kernel.records.iter().try_for_each(|(_, name)| resolver.record(name))?;
            resolver.locals.extend(kernel.signature.params.iter().map(|param| param.name.as_str()));
            resolver.locals.extend(kernel.signature.reductions.iter().map(|total| total.name.as_str()));
            resolver.declare(&kernel.generics)?;
            resolver.statements(&kernel.body)?;
        }
        ItemKind::Instance { template, generics, terms, .. } => {
            [template].into_iter().chain(terms).try_for_each(|name| resolver.name(&name.text, name.span))?;
            resolver.exprs(generics)?;
        }
    }
    for range in &item.ranges {
        resolver.selectors(&range.place)?;
        resolver.exprs(&range.bounds)?;
    }
    Ok(resolver.uses)
}

struct Resolver<'a, Key> {
    scope: &'a BTreeMap<String, Key>,
    locals: Vec<&'a str>,
    uses: BTreeMap<String, Key>,
}

impl<'a, Key: Clone> Resolver<'a, Key> {
    fn declare(&mut self, params: impl IntoIterator<Item = &'a Name>) -> Result<()> {
        for Name { text, span } in params {
            if self.locals.contains(&text.as_str()) {
                bail!(*span, "there are two parameters named `{text}`; rename one of them");
            }
            self.locals.push(text);
        }
        Ok(())
    }

    fn name(&mut self, name: &str, span: Span) -> Result<()> {
        if self.locals.contains(&name) {
            return Ok(());
        }
        if let Some(key) = self.scope.get(name) {
            self.uses.insert(name.into(), key.clone());
            return Ok(());
        }
        if builtin_names().any(|builtin| builtin == name) {
            return Ok(());
        }
        let declared = self.locals.iter().copied().chain(self.scope.keys().map(String::as_str));
        let nearest = declared
            .chain(builtin_names().map(|name| name as &str))
            .map(|known| (strsim::damerau_levenshtein(name, known), known))
            .min_by_key(|&(distance, _)| distance)
            .filter(|&(distance, _)| 3 * distance <= name.len().max(2));
        match nearest {
            Some((_, known)) => bail!(span, "unknown name `{name}`; did you mean `{known}`?"),
            None => {
                bail!(span, "unknown name `{name}`; declare it, or import it with `use` inside this block")
            }
        }
    }

    /// A type that is not built in.
    fn record(&mut self, Name { text, span }: &Name) -> Result<()> {
        let Some(key) = self.scope.get(text) else {
            bail!(
                *span,
                "expected `Real`, `Vector`, `Cells`, `Faces`, `Edges`, `Corners`, `Values`, `Vectors`, `CellList`, `View`, \
                 `Profiles`, `Lookup` or the name of a `record`"
            );
        };
        self.uses.insert(text.clone(), key.clone());
        Ok(())
    }

    fn pattern(&mut self, pattern: &'a Pattern) {
        match pattern {
            Pattern::Name(name) => self.locals.push(&name.text),
            Pattern::List(patterns, _) => patterns.iter().for_each(|it| self.pattern(it)),
        }
    }

    fn selectors(&mut self, place: &'a Place) -> Result<()> {
        place.selectors.iter().try_for_each(|selector| match selector {
            Selector::Index(index) => self.expr(index),
            Selector::Member(_) => Ok(()),
        })
    }

    fn statements(&mut self, statements: &'a [Statement]) -> Result<()> {
        let outer = self.locals.len();
        for statement in statements {
            match statement {
                Statement::Let(pattern, value) => {
                    self.expr(value)?;
                    self.pattern(pattern);
                }
                Statement::For(name, list, body) => {
                    self.expr(list)?;
                    self.locals.push(&name.text);
                    self.statements(body)?;
                    self.locals.pop();
                }
                Statement::If(condition, then, otherwise) => {
                    self.expr(condition)?;
                    self.statements(then)?;
                    self.statements(otherwise)?;
                }
                Statement::Define { role, target, value, .. } => {
                    self.selectors(target)?;
                    self.expr(value)?;
                    self.locals.extend((*role == Role::Output).then_some(target.name.text.as_str()));
                }
                Statement::Assign { target, value, .. } => {
                    self.name(&target.name.text, target.name.span)?;
                    self.selectors(target)?;
                    self.expr(value)?;
                }
            }
        }
        self.locals.truncate(outer);
        Ok(())
    }

    fn exprs(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) -> Result<()> {
        exprs.into_iter().try_for_each(|expr| self.expr(expr))
    }

    fn expr(&mut self, expr: &'a Expr) -> Result<()> {
        let outer = self.locals.len();
        match &*expr.kind {
            ExprKind::Number(_) => {}
            ExprKind::Name(name) => self.name(name, expr.span)?,
            ExprKind::List(items) => self.exprs(items)?,
            ExprKind::Unary(_, a) | ExprKind::Member(a, _) => self.expr(a)?,
            ExprKind::Record(name, members) => {
                self.name(name, expr.span)?;
                self.exprs(members.iter().map(|(_, value)| value))?;
            }
            ExprKind::Range(a, b) | ExprKind::Binary(_, a, b) | ExprKind::Equation(a, b) => {
                self.exprs([a, b])?
            }
            ExprKind::If(a, b, c) => self.exprs([a, b, c])?,
            ExprKind::Index(base, indices) => self.exprs([base].into_iter().chain(indices))?,
            ExprKind::Call(name, generics, arguments) => {
                self.name(name, expr.span)?;
                self.exprs(generics.iter().chain(arguments))?;
            }
            ExprKind::Each(name, list, body) => {
                self.expr(list)?;
                self.locals.push(&name.text);
                self.expr(body)?;
            }
            ExprKind::Block(bindings, result) => {
                for (pattern, value) in bindings {
                    self.expr(value)?;
                    self.pattern(pattern);
                }
                self.expr(result)?;
            }
        }
        self.locals.truncate(outer);
        Ok(())
    }
}
