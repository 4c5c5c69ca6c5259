//! Tokens to syntax trees. Each tree node keeps the token that an error should point at.

mod evolution;
mod expr;
mod item;
mod outline;
mod signature;
mod statement;

use std::cell::{Cell, RefCell};

use halocline_codegen::ast::{Item, Name};
use halocline_codegen::{Diagnostic, Span};
pub use outline::outline;
use proc_macro2::TokenStream;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser as _};
use syn::{Attribute, Ident, Token, Visibility};

/// The contents of one `stencil!`.
pub struct Block {
    pub imports: Vec<Import>,
    pub declarations: Vec<Declaration>,
    spans: Vec<proc_macro2::Span>,
}

/// One name brought in by `use`.
pub struct Import {
    pub path: TokenStream,
    pub name: Name,
}

/// An item, and what Rust needs to know of it.
pub struct Declaration {
    pub docs: Vec<Attribute>,
    pub deprecated: Option<Attribute>,
    pub visibility: Visibility,
    pub ident: Ident,
    /// The word that it starts with, such as `op`.
    pub keyword: String,
    pub item: Item,
    /// How many of a kernel's parameters follow the `;`. Rust passes them in one record.
    pub named_params: usize,
}

impl Block {
    /// A compile error for a mistake, at `fallback` if it has no token in this block.
    pub fn error(&self, diagnostic: Diagnostic, fallback: proc_macro2::Span) -> syn::Error {
        let span = diagnostic.span.0.map_or(fallback, |index| self.spans[index as usize]);
        syn::Error::new(span, diagnostic.message)
    }
}

pub fn block(source: TokenStream) -> syn::Result<Block> {
    let parser = Parser::default();
    let (mut imports, mut declarations) = (Vec::new(), Vec::new());
    let items = |input: ParseStream<'_>| {
        while !input.is_empty() {
            if input.peek(Token![use]) {
                parser.imports(input, &mut imports)?;
            } else {
                declarations.push(parser.declaration(input)?);
            }
        }
        Ok(())
    };
    items.parse2(source)?;
    Ok(Block { imports, declarations, spans: parser.spans.into_inner() })
}

#[derive(Default)]
struct Parser {
    spans: RefCell<Vec<proc_macro2::Span>>,
    nesting: Cell<usize>,
    /// Whether `=` can stand in an expression, as it does in a compact operator.
    is_in_compact: Cell<bool>,
    /// Whether statements define quantities, as they do in an equation or a term.
    is_in_evolution: Cell<bool>,
}

impl Parser {
    fn span(&self, span: proc_macro2::Span) -> Span {
        let mut spans = self.spans.borrow_mut();
        spans.push(span);
        Span(Some(spans.len() as u32 - 1))
    }

    fn named(&self, ident: &Ident) -> Name {
        Name { text: ident.unraw().to_string(), span: self.span(ident.span()) }
    }

    fn name(&self, input: ParseStream<'_>) -> syn::Result<Name> {
        Ok(self.named(&input.parse()?))
    }

    /// Counts one more level of nesting. The enclosing [`Parser::nested`] restores the count when it returns.
    fn descend(&self, input: ParseStream<'_>) -> syn::Result<()> {
        let limit = halocline_codegen::limits::NESTING;
        if self.nesting.replace(self.nesting.get() + 1) >= limit {
            return Err(input.error(format!("this nests more than {limit} deep; name its parts with `let`")));
        }
        Ok(())
    }

    fn nested<T>(&self, input: ParseStream<'_>, parse: impl FnOnce() -> syn::Result<T>) -> syn::Result<T> {
        let outer = self.nesting.get();
        let parsed = self.descend(input).and_then(|()| parse());
        self.nesting.set(outer);
        parsed
    }
}

/// Parses items separated by commas, to the end of `input` or a closing `>`.
fn separated<T>(
    input: ParseStream<'_>,
    mut item: impl FnMut(ParseStream<'_>) -> syn::Result<T>,
) -> syn::Result<Vec<T>> {
    let ended = || input.is_empty() || input.peek(Token![>]);
    let mut items = Vec::new();
    while !ended() {
        items.push(item(input)?);
        if !ended() {
            input.parse::<Token![,]>()?;
        }
    }
    Ok(items)
}

/// Parses `<a, b>`, if it is there.
fn angled<T>(
    input: ParseStream<'_>,
    item: impl FnMut(ParseStream<'_>) -> syn::Result<T>,
) -> syn::Result<Vec<T>> {
    if input.parse::<Option<Token![<]>>()?.is_none() {
        return Ok(Vec::new());
    }
    let items = separated(input, item)?;
    input.parse::<Token![>]>()?;
    Ok(items)
}

#[cfg(test)]
mod tests {
    use halocline_codegen::{Library, elaborate};

    const SOURCE: &str = "const W = [ 1 , - 2 , 1 ] ; op diff < a > ( f ) = ( f [ a + 1 / 2 ] - f [ a - 1 / 2 ] ) / h [ a ] ; \
        # [ dims ( 2 ) ] pub kernel step ( u : Faces , p : Cells , next : & mut Faces ; k : Real ) -> ( most : Max ) { \
        for i in axes { let g = diff < i > ( p ) ; next [ i ] = if k > 0.5 { u [ i ] - k * g } else { W [ 1 ] } ; } \
        most max= abs ( sum ( j , diff < j > ( u [ j ] ) ) ) ; }";

    /// Whether the text is a block whose last item compiles. None if it is not even tokens.
    fn compiles(text: &str) -> Option<bool> {
        let (tokens, mut library): (proc_macro2::TokenStream, _) = (text.parse().ok()?, Library::default());
        let outline = super::outline(tokens.clone());
        let Ok(block) = super::block(tokens) else { return Some(false) };
        // The outline, which stands in for a block that fails, must find every declaration.
        assert_eq!(outline.declarations.len(), block.declarations.len(), "{text}");
        let items = Vec::from_iter(block.declarations.iter().map(|it| it.item.clone()));
        let compiled =
            library.define(0, &items).and_then(|keys| elaborate(&library, &keys[keys.len() - 1], 2));
        Some(compiled.map_err(|fault| block.error(fault, proc_macro2::Span::call_site())).is_ok())
    }

    #[test]
    fn a_block_with_words_changed_at_random_compiles_or_gives_an_error() {
        assert_eq!(compiles(SOURCE), Some(true));
        let (words, mut outcomes) = (Vec::from_iter(SOURCE.split(' ')), [0; 2]);
        for seed in 0..4000 {
            let (mut rng, mut text) = (fastrand::Rng::with_seed(seed), words.clone());
            for _ in 0..rng.usize(1..3) {
                let start = rng.usize(..text.len());
                text.splice(
                    start..start + rng.usize(..2),
                    rng.choice(&words).copied().filter(|_| rng.bool()),
                );
            }
            compiles(&text.join(" ")).into_iter().for_each(|it| outcomes[usize::from(it)] += 1);
        }
        assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
    }
}
