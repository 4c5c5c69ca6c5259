//! The names and signatures in a block that does not compile, as far as they can be made out.

use halocline_codegen::Span;
use halocline_codegen::ast::{Expr, ExprKind, Item, ItemKind};
use proc_macro2::{TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::discouraged::Speculative;
use syn::parse::{ParseStream, Parser as _};
use syn::{Ident, Result, Token};

use super::{Block, Declaration, Parser};

/// A block whose declarations have no bodies.
pub fn outline(source: TokenStream) -> Block {
    let parser = Parser::default();
    let (mut imports, mut declarations) = (Vec::new(), Vec::<Declaration>::new());
    let scan = |input: ParseStream<'_>| {
        while !input.is_empty() {
            parser.imports(&input.fork(), &mut imports).ok();
            let ahead = input.fork();
            match parser.head(&ahead) {
                Ok(head) if declarations.iter().all(|earlier| earlier.ident != head.ident) => {
                    declarations.push(head);
                    input.advance_to(&ahead);
                }
                _ => _ = input.parse::<TokenTree>()?,
            }
        }
        Ok(())
    };
    scan.parse2(source).ok();
    Block { imports, declarations, spans: Vec::new() }
}

impl Parser {
    fn head(&self, input: ParseStream<'_>) -> Result<Declaration> {
        let (visibility, keyword) = (input.parse()?, Ident::parse_any(input)?);
        if keyword == "use" {
            self.alias_target(input, &visibility)?;
        }
        let (ident, _) = self.declared_name(input)?;
        let mut named_params = 0;
        let kind = match keyword.to_string().as_str() {
            "op" | "delta" | "const" | "record" | "use" | "equation" | "term" | "integrator" => {
                let body = Expr { kind: Box::new(ExprKind::List(Vec::new())), span: Span::default() };
                ItemKind::Op {
                    generics: Vec::new(),
                    params: Vec::new(),
                    types: Vec::new(),
                    unknown: None,
                    body,
                }
            }
            "kernel" if input.parse::<Option<Token![=]>>()?.is_some() => ItemKind::Instance {
                template: self.name(input)?,
                generics: Vec::new(),
                terms: Vec::new(),
                dims: None,
            },
            "kernel" => {
                let kernel;
                (kernel, named_params) = self.kernel_head(input)?;
                ItemKind::Kernel(kernel)
            }
            _ => return Err(input.error("no declaration starts here")),
        };
        let item = Item::new(self.named(&ident), kind);
        Ok(Declaration {
            docs: Vec::new(),
            deprecated: None,
            visibility,
            ident,
            keyword: keyword.to_string(),
            item,
            named_params,
        })
    }
}
