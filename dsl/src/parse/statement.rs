//! The statements of a kernel.

use halocline_codegen::ast::{Expr, Name, Pattern, Place, Selector, Statement};
use halocline_codegen::ir::Binary;
use syn::parse::ParseStream;
use syn::{Error, Ident, Result, Token, braced, bracketed, token};

use super::{Parser, separated};

impl Parser {
    /// `{ statement ... }`
    pub(super) fn statements(&self, input: ParseStream<'_>) -> Result<Vec<Statement>> {
        let body;
        braced!(body in input);
        let mut statements = Vec::new();
        while !body.is_empty() {
            statements.push(self.statement(&body)?);
        }
        Ok(statements)
    }

    fn statement(&self, input: ParseStream<'_>) -> Result<Statement> {
        self.nested(input, || {
            if input.peek(Token![let]) {
                self.binding(input).map(|(pattern, value)| Statement::Let(pattern, value))
            } else if input.peek(Token![for]) {
                let (name, list) = self.loop_head(input)?;
                Ok(Statement::For(name, list, self.statements(input)?))
            } else if input.parse::<Option<Token![if]>>()?.is_some() {
                let (condition, then) = (self.expr(input)?, self.statements(input)?);
                let otherwise = match input.parse::<Option<Token![else]>>()? {
                    Some(_) if input.peek(Token![if]) => vec![self.statement(input)?],
                    Some(_) => self.statements(input)?,
                    None => Vec::new(),
                };
                Ok(Statement::If(condition, then, otherwise))
            } else if self.is_in_evolution.get() {
                self.definition(input)
            } else {
                self.assignment(input)
            }
        })
    }

    /// `let pattern = value;`
    pub(super) fn binding(&self, input: ParseStream<'_>) -> Result<(Pattern, Expr)> {
        input.parse::<Token![let]>()?;
        if input.peek(Token![mut]) {
            return Err(
                input.error("a local value cannot change; add terms with `sum`, or write a new `let`")
            );
        }
        let pattern = self.pattern(input)?;
        input.parse::<Token![=]>()?;
        Ok((pattern, self.terminated(input)?))
    }

    /// `name`, `_` or `[pattern, ...]`
    fn pattern(&self, input: ParseStream<'_>) -> Result<Pattern> {
        let span = self.span(input.span());
        if input.parse::<Option<Token![_]>>()?.is_some() {
            return Ok(Pattern::Name(Name { text: "_".into(), span }));
        } else if input.peek(token::Paren) {
            return Err(input.error("there are no tuples here; take a vector apart with `let [a, b] = ...;`"));
        } else if !input.peek(token::Bracket) {
            return self.name(input).map(Pattern::Name);
        }
        let inner;
        bracketed!(inner in input);
        Ok(Pattern::List(self.nested(input, || separated(&inner, |inner| self.pattern(inner)))?, span))
    }

    /// `name[index].member`
    pub(super) fn place(&self, input: ParseStream<'_>) -> Result<Place> {
        let (name, mut selectors) = (self.name(input)?, Vec::new());
        loop {
            if input.peek(token::Bracket) {
                let inner;
                bracketed!(inner in input);
                selectors.extend(separated(&inner, |inner| self.expr(inner).map(Selector::Index))?);
            } else if let Some(member) = self.member(input)? {
                selectors.push(Selector::Member(member));
            } else {
                return Ok(Place { name, selectors });
            }
        }
    }

    /// `for name in list`
    pub(super) fn loop_head(&self, input: ParseStream<'_>) -> Result<(Name, Expr)> {
        input.parse::<Token![for]>()?;
        let name = self.name(input)?;
        input.parse::<Token![in]>()?;
        Ok((name, self.expr(input)?))
    }

    fn assignment(&self, input: ParseStream<'_>) -> Result<Statement> {
        let (target, combine) = (self.place(input)?, self.assignment_operator(input)?);
        Ok(Statement::Assign { target, combine, value: self.terminated(input)? })
    }

    /// `=`, or `+=` and the like, which give their operation.
    pub(super) fn assignment_operator(&self, input: ParseStream<'_>) -> Result<Option<Binary>> {
        let span = input.span();
        let expected =
            || Error::new(span, "expected an assignment: `=`, `+=`, `-=`, `*=`, `/=`, `max=` or `min=`");
        let combine = match input.parse::<Option<Ident>>()? {
            Some(word) if word == "max" => Some(Binary::Max),
            Some(word) if word == "min" => Some(Binary::Min),
            Some(_) => return Err(expected()),
            None if input.peek(Token![=]) => None,
            None => Some(match input.parse::<proc_macro2::Punct>().map_err(|_| expected())?.as_char() {
                '+' => Binary::Add,
                '-' => Binary::Sub,
                '*' => Binary::Mul,
                '/' => Binary::Div,
                _ => return Err(expected()),
            }),
        };
        input.parse::<Token![=]>().map_err(|_| expected())?;
        Ok(combine)
    }
}
