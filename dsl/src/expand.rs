//! A parsed block to Rust items.

use std::hash::{DefaultHasher, Hash, Hasher};

use halocline_codegen::analysis::check_order;
use halocline_codegen::ast::{Item, ItemKind};
use halocline_codegen::{Diagnostic, Library};
use proc_macro2::{Literal, Span, TokenStream};
use quote::{format_ident, quote};
use syn::{LitByteStr, Result, Visibility};

use crate::kernel::Kernels;
use crate::parse::{Block, Declaration};

pub fn block(
    block: &Block,
    imported: &[LitByteStr],
    runtime: &TokenStream,
    source: &TokenStream,
) -> Result<TokenStream> {
    let located = |diagnostic| block.error(diagnostic, Span::call_site());
    let mut library = Library::default();
    for (import, tree) in block.imports.iter().zip(imported) {
        library.import(&import.name, &tree.value()).map_err(located)?;
    }
    let identity = identity(block, imported, source);
    let items: Vec<Item> = block.declarations.iter().map(|declaration| declaration.item.clone()).collect();
    let keys = library.define(identity, &items).map_err(located)?;

    for (declaration, key) in
        block.declarations.iter().zip(&keys).filter(|(it, _)| it.keyword != "integrator")
    {
        check_order(&library, key).map_err(|diagnostic| block.error(diagnostic, declaration.ident.span()))?;
    }

    let each = block.declarations.iter().zip(&keys).map(|(declaration, key)| {
        let kernels = Kernels { block, runtime, definition: Some((&library, key)) };
        kernels.items(declaration, identity, &library.export(key))
    });
    each.collect()
}

/// The items of a block that does not compile: the right names and types, with nothing behind them.
pub fn stubs(block: &Block, runtime: &TokenStream, source: &TokenStream) -> TokenStream {
    let (kernels, identity) = (Kernels { block, runtime, definition: None }, identity(block, &[], source));
    let is_template =
        |name: &str| block.declarations.iter().any(|it| it.is_template() && it.item.name.text == name);
    let is_import = |name: &str| block.imports.iter().any(|import| import.name.text == name);
    let can_name_its_type = |declaration: &&Declaration| match &declaration.item.kind {
        ItemKind::Instance { template, .. } => is_template(&template.text) || is_import(&template.text),
        _ => true,
    };
    let declarations = block.declarations.iter().filter(can_name_its_type);
    declarations.flat_map(|declaration| kernels.items(declaration, identity, &[])).collect()
}

impl Kernels<'_> {
    /// The Rust items for one declaration. `tree` is its serialised syntax tree, for blocks that import it.
    fn items(&self, declaration: &Declaration, identity: u64, tree: &[u8]) -> Result<TokenStream> {
        let kind = self.definition.map_or(&declaration.item.kind, |(library, key)| library.kind(key));
        let (own, is_importable) = match kind {
            _ if let Some(items) = self.evolution(declaration)? => {
                (items, declaration.keyword != "integrator")
            }
            ItemKind::Kernel(_) | ItemKind::Instance { .. } | ItemKind::Integrator(..)
                if let ItemKind::Alias(target) = &declaration.item.kind =>
            {
                let message = "only an `op`, a `delta` or a `const` can have an alias";
                let diagnostic = Diagnostic::new(target.span, message);
                return Err(self.block.error(diagnostic, declaration.ident.span()));
            }
            ItemKind::Kernel(kernel) => {
                (self.launcher(declaration, &kernel.signature)?, declaration.is_template())
            }
            ItemKind::Instance { template, .. } => (self.instance(declaration, template)?, false),
            ItemKind::Const(_) | ItemKind::Record(_) => (TokenStream::new(), true),
            _ => {
                let ident = &declaration.ident;
                (
                    operator(
                        declaration,
                        tree,
                        self.runtime,
                        &self.registration(declaration, quote!(#ident()))?,
                    ),
                    true,
                )
            }
        };
        Ok([own].into_iter().chain(is_importable.then(|| export(declaration, identity, tree))).collect())
    }
}

/// A number that differs between blocks, even those with the same text.
fn identity(block: &Block, imported: &[LitByteStr], source: &TokenStream) -> u64 {
    let mut hasher = DefaultHasher::new();
    source.to_string().hash(&mut hasher);
    imported.iter().for_each(|tree| tree.value().hash(&mut hasher));
    if let Some(first) = block.declarations.first() {
        let span = first.ident.span().unwrap();
        (span.file(), span.line(), span.column()).hash(&mut hasher);
    }
    hasher.finish()
}

/// A function with the declaration's name, which returns its `Operator` for analysis at run time.
fn operator(
    declaration: &Declaration,
    tree: &[u8],
    runtime: &TokenStream,
    registration: &TokenStream,
) -> TokenStream {
    let Declaration { docs, deprecated, visibility, ident, item, .. } = declaration;
    let (name, tree) = (&item.name.text, Literal::byte_string(tree));
    quote! {
        #(#docs)*
        #deprecated
        #[allow(dead_code, non_snake_case)]
        #visibility const fn #ident() -> #runtime::Operator {
            #runtime::Operator::new(#name, #tree)
        }
        #registration
    }
}

/// A macro with the declaration's name, which hands its syntax tree to an importing block.
fn export(declaration: &Declaration, identity: u64, tree: &[u8]) -> TokenStream {
    let Declaration { docs, deprecated, visibility, ident, .. } = declaration;
    let own_use = declaration.allow_own_use();
    let unique = format_ident!("__stencil_{ident}_{identity:x}");
    let tree = Literal::byte_string(tree);
    let across_crates = matches!(visibility, Visibility::Public(_)).then(|| quote!(#[macro_export]));
    quote! {
        #[doc(hidden)]
        #[allow(unused_macros)]
        #deprecated
        #across_crates
        macro_rules! #unique {
            ([$($imported:tt)*] [$($runtime:tt)*] $source:tt) => {
                $($runtime)*::compile! { [$($imported)* #tree] [$($runtime)*] $source }
            };
        }
        #(#docs)*
        #[doc(inline)]
        #[allow(unused_imports)]
        #own_use
        #visibility use #unique as #ident;
    }
}
