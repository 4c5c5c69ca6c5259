//! Expressions, by precedence climbing. `^` is a power and binds tighter than a sign.

use halocline_codegen::Number;
use halocline_codegen::ast::{Expr, ExprKind, Name};
use halocline_codegen::ir::{Binary, Unary};
use proc_macro2::{Delimiter, Span, TokenTree};
use syn::parse::ParseStream;
use syn::{Error, Ident, Lit, Result, Token, braced, bracketed, parenthesized, token};

use super::{Parser, angled, separated};

/// The binary operators with their precedence, each before any that is a prefix of it.
const OPERATORS: [(Binary, u8); 13] = {
    use Binary::*;
    [
        (Or, 1),
        (And, 2),
        (Equal, 3),
        (NotEqual, 3),
        (LessEqual, 3),
        (GreaterEqual, 3),
        (Less, 3),
        (Greater, 3),
        (Add, SUM),
        (Sub, SUM),
        (Mul, 5),
        (Div, 5),
        (Pow, POWER),
    ]
};
const SUM: u8 = 4;
const POWER: u8 = 6;

impl Parser {
    pub(super) fn expr(&self, input: ParseStream<'_>) -> Result<Expr> {
        let start = self.operation(input, 0)?;
        if self.is_in_compact.get()
            && let Some(sign) = input.parse::<Option<Token![=]>>()?
        {
            return Ok(self.node(ExprKind::Equation(start, self.operation(input, 0)?), sign.span));
        }
        if !input.peek(Token![..]) {
            return Ok(start);
        }
        if input.peek(Token![..=]) {
            return Err(input.error("a range leaves out its end: write `a..b + 1`"));
        }
        let span = input.span();
        input.parse::<Token![..]>()?;
        Ok(self.node(ExprKind::Range(start, self.operation(input, 0)?), span))
    }

    /// `expression;`
    pub(super) fn terminated(&self, input: ParseStream<'_>) -> Result<Expr> {
        let expr = self.expr(input)?;
        match input.parse::<Option<Token![;]>>()? {
            Some(_) => Ok(expr),
            None => Err(input.error("expected `;` or an operator")),
        }
    }

    /// `.member`, if it is there.
    pub(super) fn member(&self, input: ParseStream<'_>) -> Result<Option<Name>> {
        if !input.peek(Token![.]) || input.peek(Token![..]) {
            return Ok(None);
        } else if input.peek3(token::Paren) {
            return Err(input.error("there are no methods here; write `abs(a)`, `max(a, b)`"));
        }
        input.parse::<Token![.]>()?;
        self.name(input).map(Some)
    }

    /// An argument between `<` and `>`, where comparisons cannot stand.
    pub(super) fn generic(&self, input: ParseStream<'_>) -> Result<Expr> {
        self.operation(input, SUM)
    }

    fn node(&self, kind: ExprKind, span: Span) -> Expr {
        Expr { kind: Box::new(kind), span: self.span(span) }
    }

    fn operation(&self, input: ParseStream<'_>, loosest: u8) -> Result<Expr> {
        self.nested(input, || {
            let mut left = self.operand(input)?;
            while let Some((op, precedence)) = next_operator(input).filter(|&(_, found)| found >= loosest) {
                let span = input.span();
                self.descend(input)?;
                for _ in op.symbol().chars() {
                    input.parse::<TokenTree>()?;
                }
                if op == Binary::Mul && input.peek(Token![*]) {
                    return Err(Error::new(span, "a power is written `a^2`"));
                }
                let right = self.operation(input, if op == Binary::Pow { POWER } else { precedence + 1 })?;
                left = self.node(ExprKind::Binary(op, left, right), span);
            }
            Ok(left)
        })
    }

    fn operand(&self, input: ParseStream<'_>) -> Result<Expr> {
        let span = input.span();
        if input.peek(Token![-]) || input.peek(Token![!]) {
            let op = if input.peek(Token![-]) { Unary::Neg } else { Unary::Not };
            input.parse::<TokenTree>()?;
            return Ok(self.node(ExprKind::Unary(op, self.operation(input, POWER)?), span));
        }
        let mut operand = self.atom(input)?;
        loop {
            let kind = if input.peek(token::Bracket) {
                self.descend(input)?;
                let indices;
                bracketed!(indices in input);
                ExprKind::Index(operand, self.exprs(&indices)?)
            } else if let Some(member) = self.member(input)? {
                self.descend(input)?;
                ExprKind::Member(operand, member)
            } else {
                return Ok(operand);
            };
            operand = self.node(kind, span);
        }
    }

    fn atom(&self, input: ParseStream<'_>) -> Result<Expr> {
        let span = input.span();
        let inner;
        if input.peek(token::Paren) {
            parenthesized!(inner in input);
            self.expr(&inner)
        } else if input.peek(token::Brace) {
            self.block(input)
        } else if input.peek(token::Bracket) {
            bracketed!(inner in input);
            self.list(&inner, span)
        } else if input.peek(Token![if]) {
            self.conditional(input)
        } else if input.peek(Lit) {
            Ok(self.node(ExprKind::Number(number(&input.parse()?)?), span))
        } else if input.peek(Ident) {
            self.name_or_call(input)
        } else {
            Err(input.error("expected an expression"))
        }
    }

    fn exprs(&self, input: ParseStream<'_>) -> Result<Vec<Expr>> {
        separated(input, |input| self.expr(input))
    }

    /// `{ let name = value; ... result }`
    pub(super) fn block(&self, input: ParseStream<'_>) -> Result<Expr> {
        let (span, mut body) = (input.span(), Vec::new());
        let inner;
        braced!(inner in input);
        while inner.peek(Token![let]) {
            body.push(self.binding(&inner)?);
        }
        let result = self.expr(&inner)?;
        if inner.peek(Token![;]) {
            return Err(inner.error("a block ends with its value; leave out this `;`"));
        }
        Ok(if body.is_empty() { result } else { self.node(ExprKind::Block(body, result), span) })
    }

    /// The inside of `[a, b]` or of `[body for name in list]`.
    fn list(&self, input: ParseStream<'_>, span: Span) -> Result<Expr> {
        let mut items = vec![self.expr(input)?];
        if input.peek(Token![for]) {
            let (name, list) = self.loop_head(input)?;
            return Ok(self.node(ExprKind::Each(name, list, items.remove(0)), span));
        }
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
            items.extend(self.exprs(input)?);
        }
        Ok(self.node(ExprKind::List(items), span))
    }

    fn conditional(&self, input: ParseStream<'_>) -> Result<Expr> {
        let span = input.parse::<Token![if]>()?.span;
        let (condition, then) = (self.expr(input)?, self.block(input)?);
        if input.parse::<Option<Token![else]>>()?.is_none() {
            return Err(Error::new(span, "an `if` that gives a value needs an `else`"));
        }
        let otherwise = if input.peek(Token![if]) {
            self.nested(input, || self.conditional(input))?
        } else {
            self.block(input)?
        };
        Ok(self.node(ExprKind::If(condition, then, otherwise), span))
    }

    fn name_or_call(&self, input: ParseStream<'_>) -> Result<Expr> {
        let span = input.span();
        let name = self.name(input)?.text;
        if opens_record(input) {
            let inner;
            braced!(inner in input);
            let members = separated(&inner, |inner| {
                let (span, name) = (inner.span(), self.name(inner)?);
                let value = inner.parse::<Option<Token![:]>>()?.map(|_| self.expr(inner)).transpose()?;
                Ok((name.clone(), value.unwrap_or_else(|| self.node(ExprKind::Name(name.text), span))))
            })?;
            return Ok(self.node(ExprKind::Record(name, members), span));
        }
        let generics =
            if opens_generics(input) { angled(input, |input| self.generic(input))? } else { Vec::new() };
        if !input.peek(token::Paren) {
            return Ok(self.node(ExprKind::Name(name), span));
        }
        let inner;
        parenthesized!(inner in input);
        let binds = matches!(name.as_str(), "sum" | "product") && inner.peek(Ident);
        let arguments = if binds && (inner.peek2(Token![,]) || inner.peek2(Token![in])) {
            let index = self.name(&inner)?;
            let list = match inner.parse::<Option<Token![in]>>()? {
                Some(_) => self.expr(&inner)?,
                None => self.node(ExprKind::Name("axes".into()), span),
            };
            inner.parse::<Token![,]>()?;
            let term = self.expr(&inner)?;
            inner.parse::<Option<Token![,]>>()?;
            vec![self.node(ExprKind::Each(index, list, term), span)]
        } else {
            self.exprs(&inner)?
        };
        Ok(self.node(ExprKind::Call(name, generics, arguments), span))
    }
}

fn next_operator(input: ParseStream<'_>) -> Option<(Binary, u8)> {
    let spells = |symbol: &str| {
        let step = |cursor: syn::buffer::Cursor<'_>| cursor.punct().map(|(punct, _)| punct.as_char());
        let second = input.cursor().punct().and_then(|(_, rest)| step(rest));
        symbol.chars().zip([step(input.cursor()), second]).all(|(wanted, found)| found == Some(wanted))
    };
    OPERATORS.into_iter().find(|(op, _)| spells(op.symbol()))
}

/// Tells `State { density: 1 }` from `if c { density }`: no block starts with a name and a colon or a comma.
fn opens_record(input: ParseStream<'_>) -> bool {
    let after_name = input.cursor().group(Delimiter::Brace).and_then(|(inner, ..)| inner.ident()?.1.punct());
    after_name.is_some_and(|(punct, _)| ":,".contains(punct.as_char()))
}

/// Tells `diff<a>(f)` from `r < 1`: generics are simple, and a call's brackets follow them.
fn opens_generics(input: ParseStream<'_>) -> bool {
    let Some((_, mut cursor)) = input.cursor().punct().filter(|(punct, _)| punct.as_char() == '<') else {
        return false;
    };
    while let Some((token, rest)) = cursor.token_tree() {
        match token {
            TokenTree::Punct(punct) if punct.as_char() == '>' => {
                return rest.group(Delimiter::Parenthesis).is_some();
            }
            TokenTree::Punct(punct) if !",+-*/".contains(punct.as_char()) => return false,
            TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => return false,
            _ => cursor = rest,
        }
    }
    false
}

fn number(literal: &Lit) -> Result<Number> {
    let refuse = |message: &str| Err(Error::new(literal.span(), message));
    let digits = match literal {
        Lit::Int(int) => int.base10_digits(),
        Lit::Float(float) => float.base10_digits(),
        _ => return refuse("expected a number"),
    };
    match (literal.suffix(), Number::parse(digits)) {
        ("", Some(number)) => Ok(number),
        ("", None) => refuse("this number is too large"),
        ("f32" | "f64", _) => refuse("leave out the suffix: a number takes the precision of the run"),
        (suffix, _) => refuse(&format!("a product needs its sign: `{digits} * {suffix}`")),
    }
}
