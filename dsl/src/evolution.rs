//! The Rust side of an equation, a term or an integrator: a function that gives it as a value, and the kernels behind that.

use halocline_codegen::ir::Kernel;
use halocline_codegen::signature::Param;
use halocline_codegen::{Diagnostic, Key, Library, equation, term, time_integrator};
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use crate::code;
use crate::kernel::Kernels;
use crate::parse::Declaration;

type Result<T> = std::result::Result<T, Diagnostic>;

impl Kernels<'_> {
    /// The items of an equation, a term or an integrator. `None` for any other declaration.
    pub fn evolution(&self, declaration: &Declaration) -> syn::Result<Option<TokenStream>> {
        let (runtime, Declaration { docs, deprecated, visibility, ident, keyword, item, .. }) =
            (self.runtime, declaration);
        let (mut parts, name) = (Parts { runtime, modules: Vec::new() }, &item.name.text);
        let (ty, value) = match keyword.as_str() {
            "equation" if declaration.is_template() => return Ok(Some(TokenStream::new())),
            "equation" => {
                (quote!(Equation), self.definition.map(|(library, key)| parts.equation(library, key)))
            }
            "term" => (quote!(Term), self.definition.map(|(library, key)| parts.term(library, key, name))),
            "integrator" => {
                let table = self.definition.map(|(library, key)| time_integrator(library, key));
                let bytes = table.map(|table| table.map(|it| Literal::byte_string(&it.to_bytes())));
                (
                    quote!(Integrator),
                    bytes.map(|bytes| bytes.map(|it| quote!(#runtime::Integrator::new(#name, #it)))),
                )
            }
            _ => return Ok(None),
        };
        let value = value.transpose().map_err(|diagnostic| self.block.error(diagnostic, ident.span()))?;
        let (value, modules) = (value.unwrap_or(quote!(::core::unreachable!())), parts.modules);
        let is_listed = keyword == "integrator" && self.definition.is_some();
        let registration = is_listed.then(|| self.registration(declaration, value.clone())).transpose()?;
        Ok(Some(quote! {
            #registration
            #(#docs)*
            #deprecated
            #[allow(dead_code, non_snake_case, clippy::approx_constant)]
            #visibility fn #ident() -> #runtime::#ty {
                #(#modules)*
                #value
            }
        }))
    }
}

/// Collects a module for each kernel of a declaration.
struct Parts<'a> {
    runtime: &'a TokenStream,
    modules: Vec<TokenStream>,
}

impl Parts<'_> {
    /// An `Option` of the kernel that has these variants, one for each number of dimensions.
    fn kernel(&mut self, variants: impl Iterator<Item = Option<Kernel>>) -> Result<TokenStream> {
        let (variants, runtime) = (Vec::from_iter(variants.flatten()), self.runtime);
        let Some(first) = variants.first() else { return Ok(quote!(None)) };
        let (name, items) = (format_ident!("{}", first.name), code::items(runtime, &variants, None)?);
        self.modules.push(quote! {
            mod #name {
                #items
                #runtime::submit! { #runtime::Declared::new(&KERNEL, ::core::module_path!(), &[]) }
            }
        });
        Ok(quote!(Some(&#name::KERNEL)))
    }

    fn params(&self, params: &[(Param, Option<f64>)]) -> TokenStream {
        let runtime = self.runtime;
        let each = params.iter().map(|(Param { name, ty, .. }, default)| {
            let (ty, default) = (code::spelt(ty), default.map_or(quote!(None), |it| quote!(Some(#it))));
            quote!(#runtime::Input { name: #name, ty: #runtime::Type::#ty, default: #default })
        });
        quote!(&[#(#each),*])
    }

    fn equation(&mut self, library: &Library, key: &Key) -> Result<TokenStream> {
        let (runtime, all, mut kernels) = (self.runtime, equation::elaborate(library, key)?, Vec::new());
        for is_line in [true, false] {
            let own = || all.iter().filter(|it| (it.dims == 1) == is_line);
            let stage = self.kernel(own().map(|it| Some(it.stage.clone())))?;
            let measure = self.kernel(own().map(|it| Some(it.measure.clone())))?;
            let output = self.kernel(own().map(|it| it.output.clone()))?;
            kernels.push(quote!([#stage, #measure, #output]));
        }
        let equation::Equation { name, choices, params, measures, output, has_rate, .. } = &all[0];
        let (inputs, dimensions) = (self.params(params), all.iter().map(|it| it.dims));
        let written = output.iter().flat_map(|it| &it.signature.params).filter(|it| it.mutable);
        let outputs = self.params(&Vec::from_iter(written.map(|it| (it.clone(), None))));
        let choices = choices.iter().map(|(generic, value)| quote!((#generic, #value)));
        let measures = measures.iter().map(|(role, name, is_vector)| {
            let role = code::spelt(role);
            quote!((#runtime::Role::#role, #name, #is_vector))
        });
        Ok(quote! {
            static PARTS: #runtime::EquationParts = #runtime::EquationParts {
                name: #name, choices: &[#(#choices),*], dimensions: &[#(#dimensions),*], inputs: #inputs, outputs: #outputs,
                measures: &[#(#measures),*], has_rate: #has_rate, kernels: [#(#kernels),*],
            };
            #runtime::Equation(&PARTS)
        })
    }

    fn term(&mut self, library: &Library, key: &Key, name: &str) -> Result<TokenStream> {
        let (runtime, all) = (self.runtime, term::elaborate(library, key)?);
        let output = self.kernel(all.iter().map(|it| it.output.clone()))?;
        let on_faces = self.kernel(all.iter().map(|it| it.stages[0].clone()))?;
        let at_cells = self.kernel(all.iter().map(|it| it.stages[1].clone()))?;
        let term::Term { params, outputs, has_rate, is_coupled, has_feedback, .. } = &all[all.len() - 1];
        let inputs = self.params(params);
        Ok(quote! {
            static PARTS: #runtime::TermParts = #runtime::TermParts {
                name: #name, inputs: #inputs, outputs: &[#(#outputs),*], output: #output, on_faces: #on_faces, at_cells: #at_cells,
                has_rate: #has_rate, is_coupled: #is_coupled, has_feedback: #has_feedback,
            };
            #runtime::Term(&PARTS)
        })
    }
}
