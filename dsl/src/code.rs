//! A kernel's generated code for each kind of grid, and the `static KERNEL` that holds it.

use halocline_codegen::signature::Param;
use halocline_codegen::{Diagnostic, emit, halo, ir, passes};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};
use syn::Attribute;

/// `declared` has the kernel's unoptimised IR for each number of dimensions.
pub fn items(
    runtime: &TokenStream,
    declared: &[ir::Kernel],
    deprecated: Option<&Attribute>,
) -> Result<TokenStream, Diagnostic> {
    let (mut modules, mut variants, mut right_sides) = (Vec::new(), Vec::new(), Vec::new());
    for kernel in declared {
        let mut solves = Vec::new();
        for (n, solve) in passes::split(kernel)?.1.into_iter().enumerate() {
            let (name, items) = (
                format_ident!("right_side_{}d_{n}", kernel.dims),
                items(runtime, &[solve.right_side], None)?,
            );
            right_sides.push(quote!(mod #name { #items }));
            solves.push(name);
        }
        for declared in kernel.for_each_grid() {
            variants.push(variant(runtime, &declared, &solves, &mut modules)?);
        }
    }
    let ir::Kernel { name, signature, .. } = &declared[0];
    let modules = modules.iter().map(|module| module.tokens(runtime));
    let kind = format_ident!("{}", format!("{:?}", signature.kind()));
    let params = signature.params.iter().map(|Param { name, ty, mutable }| {
        let ty = spelt(ty);
        quote!(#runtime::Param { name: #name, ty: #runtime::Type::#ty, mutable: #mutable })
    });
    let totals = signature.totals().map(|(_, reduce)| format_ident!("{}", format!("{reduce:?}")));
    Ok(quote! {
        #(#right_sides)*
        #(#modules)*
        const PARAMS: &[#runtime::Param] = &[#(#params),*];
        const VARIANTS: &[#runtime::Variant] = &[#(#variants),*];
        // SAFETY: the signature, the halos and the code all come from one declaration.
        /// The compiled kernel.
        #deprecated
        pub static KERNEL: #runtime::Kernel = unsafe {
            #runtime::Kernel::new(#name, #runtime::Kind::#kind, PARAMS, &[#(#runtime::Reduce::#totals),*], VARIANTS)
        };
    })
}

/// The variant of an enum, as Rust spells it.
pub fn spelt(value: &impl std::fmt::Debug) -> TokenStream {
    format!("{value:?}").parse().expect("the debug form of a variant is an expression")
}

/// The `Variant` for one kind of grid. Adds its CPU code to `modules`, unless another variant has the same code.
fn variant(
    runtime: &TokenStream,
    declared: &ir::Kernel,
    solves: &[Ident],
    modules: &mut Vec<Module>,
) -> Result<TokenStream, Diagnostic> {
    let optimised = passes::optimise(declared)?;
    let (dims, stretched, halo) = (declared.dims, declared.stretched, halo::halo(&optimised));
    let (cuda, ir) = (emit::cuda::source(&optimised), Literal::byte_string(&declared.to_bytes()));
    let spreads = optimised.effects.iter().any(|effect| matches!(effect.sink, ir::Sink::Spread(..)));
    let mut add = |kernel: &ir::Kernel, suffix: &str| {
        let rust = emit::rust::source(kernel);
        let (_banner, code) = rust.split_once('\n').expect("the emitter writes a banner");
        let index = modules.iter().position(|module| module.code == code).unwrap_or_else(|| {
            let name = format_ident!("in_{dims}d{}{suffix}", if stretched { "_stretched" } else { "" });
            modules.push(Module {
                name,
                code: code.into(),
                spreads,
                vector_bits: emit::rust::vector_bits(kernel),
            });
            modules.len() - 1
        });
        (modules[index].name.clone(), rust)
    };
    let ((name, mut rust), mut sliding) = (add(&optimised, ""), quote!(None));
    if let Some(twin) = &optimised.sliding {
        // The twin is what runs by default.
        let name;
        (name, rust) = add(twin, "_sliding");
        sliding = quote!(Some(#name::run_entry));
    }
    let spread = if spreads { quote!(Some(#name::spread_entry)) } else { quote!(None) };
    let (last_faces, least_cells) = (declared.last_faces, declared.closures.map(|it| it.least_cells));
    let [reads_last_faces, leaves_last_faces] = halo::use_of_last_faces(declared);
    Ok(quote! {
        #runtime::Variant {
            form: #runtime::Form::new(#dims, #stretched),
            halo: #halo, last_faces: [#(#last_faces),*], least_cells: [#(#least_cells),*],
            reads_last_faces: #reads_last_faces, leaves_last_faces: #leaves_last_faces,
            ir: #ir, cuda: #cuda, rust: #rust, run: Some(#name::run_entry), sliding: #sliding, spread: #spread,
            right_sides: &[#(&#solves::KERNEL),*],
        }
    })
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
