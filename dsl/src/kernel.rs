//! The Rust side of a kernel: the typed function that launches it, and what that function takes and gives.

use halocline_codegen::analysis::export_properties;
use halocline_codegen::ast::{ItemKind, Name};
use halocline_codegen::signature::{Param, Signature, Type};
use halocline_codegen::{Key, Library, elaborate};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote};
use syn::Result;

use crate::code;
use crate::parse::{Block, Declaration};

pub struct Kernels<'a> {
    pub block: &'a Block,
    /// The library and the key of the declaration, or `None` for the stub of a block that failed.
    pub definition: Option<(&'a Library, &'a Key)>,
    pub runtime: &'a TokenStream,
}

impl Declaration {
    pub fn is_template(&self) -> bool {
        matches!(&self.item.kind, ItemKind::Kernel(kernel) if !kernel.generics.is_empty())
    }

    /// The attribute for generated code that names this declaration, so that it gets no deprecation warning.
    pub fn allow_own_use(&self) -> Option<TokenStream> {
        self.deprecated.as_ref().map(|_| quote!(#[allow(deprecated)]))
    }
}

impl Kernels<'_> {
    /// The declaration's properties, serialised. An alias leaves them to its target.
    fn properties(&self, declaration: &Declaration) -> Result<Literal> {
        let definition = self.definition.filter(|_| !matches!(declaration.item.kind, ItemKind::Alias(_)));
        let bytes = definition.map_or(Ok(Vec::new()), |(library, key)| export_properties(library, key));
        let bytes = bytes.map_err(|diagnostic| self.block.error(diagnostic, declaration.ident.span()))?;
        Ok(Literal::byte_string(&bytes))
    }

    /// The item that adds `value`, a kernel or an operator, to the runtime's registry.
    pub fn registration(&self, declaration: &Declaration, value: TokenStream) -> Result<TokenStream> {
        let (runtime, own_use, properties) =
            (self.runtime, declaration.allow_own_use(), self.properties(declaration)?);
        Ok(quote! {
            #own_use
            const _: () = {
                #runtime::submit! { #runtime::Declared::new(#value, ::core::module_path!(), #properties) }
            };
        })
    }

    /// A constant to pass to the template's function.
    pub fn instance(&self, declaration: &Declaration, template: &Name) -> Result<TokenStream> {
        let (runtime, Declaration { docs, deprecated, visibility, ident, .. }) = (self.runtime, declaration);
        let (compiled, own_use) = (self.compiled(declaration)?, declaration.allow_own_use());
        let imported = self.block.imports.iter().find(|import| import.name.text == template.text);
        let module = format_ident!("__instance_{ident}");
        let local = identifier(&template.text, ident.span());
        let template = imported.map_or(quote!(#local), |import| import.path.clone());
        Ok(quote! {
            #[allow(non_snake_case)]
            mod #module {
                #compiled
            }

            #(#docs)*
            #deprecated
            #own_use
            #[allow(non_upper_case_globals)]
            #visibility const #ident: #template::Instance = #runtime::Instance::new(&#module::KERNEL);
        })
    }

    /// A `static KERNEL`, and beside it a module of code for each kind of grid.
    fn compiled(&self, declaration: &Declaration) -> Result<TokenStream> {
        let runtime = self.runtime;
        let Some((library, key)) = self.definition else {
            // SAFETY: a kernel with no variants has no code to run.
            return Ok(quote! {
                /// A kernel that did not compile.
                pub static KERNEL: #runtime::Kernel =
                    unsafe { #runtime::Kernel::new("", #runtime::Kind::Grid, &[], &[], &[]) };
            });
        };
        let located = |diagnostic| self.block.error(diagnostic, declaration.ident.span());
        let each =
            library.dimensions(key).map_err(located)?.into_iter().map(|dims| elaborate(library, key, dims));
        let declared = each.collect::<std::result::Result<Vec<_>, _>>().map_err(located)?;
        let code = code::items(runtime, &declared, declaration.deprecated.as_ref()).map_err(located)?;
        Ok([code, self.registration(declaration, quote!(&KERNEL))?].into_iter().collect())
    }

    /// A function, and a module of the same name with `KERNEL` and `Output`. A template's function takes an
    /// instance, and its module has `Instance` in place of `KERNEL`.
    pub fn launcher(&self, declaration: &Declaration, signature: &Signature) -> Result<TokenStream> {
        let (runtime, Declaration { docs, deprecated, visibility, ident, .. }) = (self.runtime, declaration);
        let own_use = declaration.allow_own_use();
        let (inside, leading_param, kernel) = if declaration.is_template() {
            // A mistake in a property is reported even if the template has no instance.
            self.properties(declaration)?;
            let instance = Ident::new("instance", Span::mixed_site());
            let types = quote! {
                /// Tells the instances of this template from all others.
                pub enum Template {}
                /// This template with its parameters filled in.
                pub type Instance = #runtime::Instance<Template>;
            };
            (types, quote!(#instance: #ident::Instance,), quote!(#instance.kernel()))
        } else {
            (self.compiled(declaration)?, quote!(), quote!(&#ident::KERNEL))
        };
        // Hygiene keeps these variables apart from the kernel's parameters of the same name.
        let [block, record, totals] =
            ["block", "parameters", "totals"].map(|name| Ident::new(name, Span::mixed_site()));
        let (positional, named) =
            signature.params.split_at(signature.params.len() - declaration.named_params);
        let name = |param: &Param| identifier(&param.name, ident.span());
        let (names, fields) = (Vec::from_iter(positional.iter().map(name)), named.iter().map(name));
        let types = positional.iter().map(|param| self.rust_type(param));
        let parameters = (!named.is_empty()).then(|| self.parameters(ident, named));
        let record_param = parameters.is_some().then(|| quote!(#record: #ident::Parameters));
        let (output, returned, result) = output(ident, signature, &totals);
        let module_doc = format!("What belongs to the kernel [`{ident}()`].");
        Ok(quote! {
            #[doc = #module_doc]
            #[allow(dead_code)]
            #visibility mod #ident {
                #inside
                #parameters
                #output
            }

            #(#docs)*
            #deprecated
            #own_use
            #[allow(clippy::too_many_arguments)]
            #visibility fn #ident(
                #block: &#runtime::Block, #leading_param #(#names: #types,)* #record_param
            ) -> ::core::result::Result<#returned, #runtime::Error> {
                #runtime::launch(
                    #block,
                    #kernel,
                    &[#(#runtime::Argument::from(#names),)* #(#runtime::Argument::from(#record.#fields),)*],
                )
                .map(|#totals| #result)
            }
        })
    }

    /// The record of the parameters that follow the `;`.
    fn parameters(&self, kernel: &Ident, named: &[Param]) -> TokenStream {
        let fields = named.iter().map(|param| {
            let (name, ty) = (identifier(&param.name, kernel.span()), self.rust_type(param));
            let doc = format!("The kernel's parameter `{}`.", param.name);
            quote!(#[doc = #doc] pub #name: #ty)
        });
        quote! {
            /// The numbers that the kernel takes by name.
            #[derive(Clone, Copy, Debug, PartialEq)]
            pub struct Parameters { #(#fields),* }
        }
    }

    fn rust_type(&self, param: &Param) -> TokenStream {
        let runtime = self.runtime;
        let reference = if param.mutable { quote!(&mut) } else { quote!(&) };
        match param.ty {
            Type::Real => quote!(f64),
            Type::Vector => quote!([f64; 3]),
            Type::View if param.mutable => quote!(#runtime::ViewMut<'_>),
            Type::View => quote!(#runtime::View<'_>),
            Type::Lookup => quote!(#runtime::Lookup<'_>),
            Type::CellArray(length) => quote!(#reference [#runtime::Cells; #length]),
            Type::FaceArray(length) => quote!(#reference [#runtime::Faces; #length]),
            Type::CellSlice(_) => quote!(#reference [#runtime::Cells]),
            other => {
                let name = format_ident!("{}", format!("{other:?}"));
                quote!(#reference #runtime::#name)
            }
        }
    }
}

/// The definition of `Output`, the return type of the kernel's function, and the expression that it returns.
fn output(kernel: &Ident, signature: &Signature, totals: &Ident) -> (TokenStream, TokenStream, TokenStream) {
    if signature.reductions.is_empty() {
        return (quote!(), quote!(()), quote!({ let _ = #totals; }));
    }
    let (mut fields, mut values) = (Vec::new(), Vec::new());
    let mut first = 0;
    for reduction in &signature.reductions {
        let name = identifier(&reduction.name, kernel.span());
        let doc = format!("The `{:?}` over all points.", reduction.reduce);
        let indices = first..first + reduction.length.unwrap_or(1);
        first = indices.end;
        let (ty, value) = match reduction.length {
            Some(length) => (quote!([f64; #length]), quote!([#(#totals[#indices]),*])),
            None => (quote!(f64), quote!(#(#totals[#indices])*)),
        };
        fields.push(quote!(#[doc = #doc] pub #name: #ty));
        values.push(quote!(#name: #value));
    }
    let definition = quote! {
        /// The kernel's reductions.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct Output { #(#fields),* }
    };
    (definition, quote!(#kernel::Output), quote!(#kernel::Output { #(#values),* }))
}

/// The identifier for a name, raw if it is a keyword.
fn identifier(name: &str, span: Span) -> Ident {
    if syn::parse_str::<Ident>(name).is_ok() { Ident::new(name, span) } else { Ident::new_raw(name, span) }
}
