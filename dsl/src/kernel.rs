//! The Rust side of a kernel: its generated code, and the typed function that launches it.

use halocline_codegen::analysis::export_properties;
use halocline_codegen::ast::{ItemKind, Name};
use halocline_codegen::signature::{Param, Signature, Type};
use halocline_codegen::{Key, Library, elaborate, emit, halo, ir, passes};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote};
use syn::Result;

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
        let (mut modules, mut variants, mut signature) = (Vec::new(), Vec::new(), None);
        for dims in library.dimensions(key).map_err(located)? {
            for declared in elaborate(library, key, dims).map_err(located)?.for_each_grid() {
                let optimised = passes::optimise(&declared).map_err(located)?;
                variants.push(self.variant(&declared, &optimised, &mut modules));
                signature = Some(declared.signature);
            }
        }
        let signature = signature.expect("a kernel is built for some dimension");
        let (name, modules) =
            (&declaration.item.name.text, modules.iter().map(|module| module.tokens(runtime)));
        let kind = format_ident!("{}", format!("{:?}", signature.kind()));
        let params = signature.params.iter().map(|Param { name, ty, mutable }| {
            let ty: TokenStream = format!("{ty:?}").parse().expect("a type's debug form is an expression");
            quote!(#runtime::Param { name: #name, ty: #runtime::Type::#ty, mutable: #mutable })
        });
        let totals = signature.totals().map(|(_, reduce)| format_ident!("{}", format!("{reduce:?}")));
        let (deprecated, registration) =
            (&declaration.deprecated, self.registration(declaration, quote!(&KERNEL))?);
        Ok(quote! {
            #(#modules)*
            const PARAMS: &[#runtime::Param] = &[#(#params),*];
            const VARIANTS: &[#runtime::Variant] = &[#(#variants),*];
            // SAFETY: the signature, the halos and the code all come from one declaration.
            /// The compiled kernel.
            #deprecated
            pub static KERNEL: #runtime::Kernel = unsafe {
                #runtime::Kernel::new(#name, #runtime::Kind::#kind, PARAMS, &[#(#runtime::Reduce::#totals),*], VARIANTS)
            };
            #registration
        })
    }

    /// The `Variant` for one kind of grid. Adds its CPU code to `modules`, unless another variant has the same code.
    fn variant(
        &self,
        declared: &ir::Kernel,
        optimised: &ir::Kernel,
        modules: &mut Vec<Module>,
    ) -> TokenStream {
        let runtime = self.runtime;
        let (dims, stretched, halo) = (declared.dims, declared.stretched, halo::halo(optimised));
        let (cuda, rust) = (emit::cuda::source(optimised), emit::rust::source(optimised));
        let ir = Literal::byte_string(&declared.to_bytes());
        let (_banner, code) = rust.split_once('\n').expect("the emitter writes a banner");
        let index = modules.iter().position(|module| module.code == code).unwrap_or_else(|| {
            modules.push(Module {
                name: format_ident!("in_{dims}d{}", if stretched { "_stretched" } else { "" }),
                code: code.into(),
                spreads: optimised.effects.iter().any(|effect| matches!(effect.sink, ir::Sink::Spread(..))),
                vector_bits: emit::rust::vector_bits(optimised),
            });
            modules.len() - 1
        });
        let Module { name, spreads, .. } = &modules[index];
        let spread = if *spreads { quote!(Some(#name::spread_entry)) } else { quote!(None) };
        quote! {
            #runtime::Variant {
                form: #runtime::Form::new(#dims, #stretched),
                halo: #halo, ir: #ir, cuda: #cuda, rust: #rust, run: Some(#name::run_entry), spread: #spread,
            }
        }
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
            Type::CellSlice(_) => quote!(#reference [#runtime::Cells]),
            other => {
                let name = format_ident!("{}", format!("{other:?}"));
                quote!(#reference #runtime::#name)
            }
        }
    }
}

/// The CPU code of one or more variants.
struct Module {
    name: Ident,
    code: String,
    spreads: bool,
    vector_bits: usize,
}

impl Module {
    fn tokens(&self, runtime: &TokenStream) -> TokenStream {
        let Self { name, code, spreads, vector_bits } = self;
        let code: TokenStream = code.parse().expect("the emitter writes Rust");
        // Entry points that are not generic put each module's code into its own codegen unit, for a parallel build.
        let entry = |name, spreads: bool| {
            quote! {
                pub unsafe fn #name(launch: &Launch<'_>, work: &Work, level: Level) -> Totals {
                    unsafe { dispatch::<Body, #spreads, #vector_bits>(launch, work, level) }
                }
            }
        };
        let (run, spread) =
            (entry(quote!(run_entry), false), spreads.then(|| entry(quote!(spread_entry), true)));
        quote! {
            #[allow(unused, clippy::all, clippy::pedantic, clippy::undocumented_unsafe_blocks)]
            mod #name {
                use #runtime::*;
                #code
                #run
                #spread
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
