//! The procedural macro behind `stencil!`: parse, compile, expand. Use it through
//! `halocline::stencil!`, which tells it where the runtime is.
//!
//! A macro cannot look into another block, so each declaration is also exported as a
//! `macro_rules!` of the same name that holds its syntax tree. A block with imports first expands
//! to calls of those, each of which adds its tree and calls back here.

mod code;
mod evolution;
mod expand;
mod kernel;
mod parse;

use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::{Parse, ParseStream};
use syn::{LitByteStr, braced, bracketed};

/// Compiles `[imported trees] [path to the runtime] { declarations }`.
#[proc_macro]
pub fn compile(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let invocation = syn::parse_macro_input!(input as Invocation);
    invocation
        .expand()
        .unwrap_or_else(|error| [error.into_compile_error(), invocation.stubs()].into_iter().collect())
        .into()
}

struct Invocation {
    imported: Vec<LitByteStr>,
    runtime: TokenStream,
    source: TokenStream,
}

impl Parse for Invocation {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (trees, runtime, source);
        bracketed!(trees in input);
        bracketed!(runtime in input);
        braced!(source in input);
        let mut imported = Vec::new();
        while !trees.is_empty() {
            imported.push(trees.parse()?);
        }
        Ok(Self { imported, runtime: runtime.parse()?, source: source.parse()? })
    }
}

impl Invocation {
    fn expand(&self) -> syn::Result<TokenStream> {
        let Self { imported, runtime, source } = self;
        // An import that failed has been reported where it was declared.
        if imported.iter().any(|tree| tree.value().is_empty()) {
            return Ok(self.stubs());
        }
        let block = parse::block(source.clone())?;
        if let Some(next) = block.imports.get(imported.len()) {
            let path = &next.path;
            return Ok(quote! { #path! { [#(#imported)*] [#runtime] { #source } } });
        }
        expand::block(&block, imported, runtime, source)
    }

    /// Empty items with the block's names, so that one mistake does not become an error at every use.
    fn stubs(&self) -> TokenStream {
        expand::stubs(&parse::outline(self.source.clone()), &self.runtime, &self.source)
    }
}
