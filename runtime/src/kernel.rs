//! A compiled kernel, as `stencil!` leaves it in the binary.

use std::marker::PhantomData;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use halocline_codegen::signature::{Kind, Reduce, Type};
use halocline_codegen::{emit, halo, ir, passes};

use crate::cpu::Entry;
use crate::{Demands, Form, Precision};

/// A kernel for every back end, precision and number of dimensions. `name::KERNEL` is the one
/// behind the function `name`.
pub struct Kernel {
    name: &'static str,
    pub(crate) kind: Kind,
    pub(crate) params: &'static [Param],
    pub(crate) totals: &'static [Reduce],
    variants: &'static [Variant],
    /// In 2-D and in 3-D. They are found when first needed.
    demands: [OnceLock<Demands>; 2],
    /// Whether a launch has warned that it reads last faces which were not written.
    pub(crate) has_warned: AtomicBool,
}

#[doc(hidden)]
pub struct Param {
    pub name: &'static str,
    pub ty: Type,
    pub mutable: bool,
}

/// A kernel for one kind of grid.
#[doc(hidden)]
pub struct Variant {
    pub form: Form,
    pub halo: usize,
    /// The axes along which it runs on the last faces too.
    pub last_faces: [bool; 3],
    /// The cells that its closures need along an axis with a boundary.
    pub least_cells: [usize; 3],
    /// A bit for each parameter whose last faces it reads, and for each that it overwrites on all faces but those.
    pub reads_last_faces: u64,
    pub leaves_last_faces: u64,
    /// For each line solve, the kernel that stores its right side. The solutions follow the kernel's own arguments.
    pub right_sides: &'static [&'static Kernel],
    /// The unoptimised IR.
    pub ir: &'static [u8],
    pub cuda: &'static str,
    pub rust: &'static str,
    pub run: Option<Entry>,
    /// Like `run`, but it computes shared values once.
    pub sliding: Option<Entry>,
    pub spread: Option<Entry>,
}

impl Kernel {
    /// # Safety
    /// Launches are checked against `params` and the halos alone, so the code must keep to them.
    #[doc(hidden)]
    pub const unsafe fn new(
        name: &'static str,
        kind: Kind,
        params: &'static [Param],
        totals: &'static [Reduce],
        variants: &'static [Variant],
    ) -> Self {
        Self {
            name,
            kind,
            params,
            totals,
            variants,
            demands: [const { OnceLock::new() }; 2],
            has_warned: AtomicBool::new(false),
        }
    }

    /// A kernel for CUDA devices alone, compiled now from `declared`, with its source passed through
    /// `edit`. It is for testing the compiler and the simulator, and its memory is never freed.
    ///
    /// # Safety
    /// On a real GPU, `edit` must keep the kernel's parameters as they are.
    #[doc(hidden)]
    pub unsafe fn for_cuda(declared: &ir::Kernel, edit: impl Fn(String) -> String) -> &'static Self {
        let (_, solves) = passes::split(declared).expect("it is within the limits");
        // SAFETY: their sources are not edited.
        let right_sides =
            solves.iter().map(|it| unsafe { Self::for_cuda(&it.right_side, std::convert::identity) });
        let right_sides = &*right_sides.collect::<Vec<_>>().leak();
        let variant = |declared: &ir::Kernel| {
            let [reads_last_faces, leaves_last_faces] = halo::use_of_last_faces(declared);
            let optimised = passes::optimise(declared).expect("it is within the limits");
            Variant {
                form: Form { dims: declared.dims, stretched: declared.stretched },
                halo: halo::halo(&optimised),
                ir: declared.to_bytes().leak(),
                cuda: edit(emit::cuda::source(&optimised)).leak(),
                rust: "",
                last_faces: declared.last_faces,
                least_cells: declared.closures.map(|it| it.least_cells),
                reads_last_faces,
                leaves_last_faces,
                right_sides,
                run: None,
                sliding: None,
                spread: None,
            }
        };
        let signature = &declared.signature;
        let params = signature.params.iter().map(|it| Param {
            name: it.name.clone().leak(),
            ty: it.ty,
            mutable: it.mutable,
        });
        let (name, params) = (declared.name.clone().leak(), params.collect::<Vec<_>>().leak());
        let totals = signature.totals().map(|(_, reduce)| reduce).collect::<Vec<_>>().leak();
        let variants = declared.for_each_grid().iter().map(variant).collect::<Vec<_>>().leak();
        // SAFETY: all of it comes from one declaration.
        Box::leak(Box::new(unsafe { Self::new(name, signature.kind(), params, totals, variants) }))
    }

    /// What the kernel asks of the axes of a grid in `dims` dimensions.
    #[doc(hidden)]
    pub fn demands(&self, dims: usize) -> &Demands {
        self.demands[dims - 2].get_or_init(|| self.ir(dims).as_ref().map(Demands::of).unwrap_or_default())
    }

    /// Its name in the declaration.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The kinds of grid that the kernel has code for. A kernel that uses neither `h` nor `coordinate` lists
    /// only uniform grids, and runs that code on stretched grids too.
    pub fn forms(&self) -> impl Iterator<Item = Form> + use<> {
        self.variants.iter().map(|variant| variant.form)
    }

    /// Whether the kernel runs over every cell of a block, and so has a choice of [`crate::Strategy`].
    #[doc(hidden)]
    pub fn is_over_grid(&self) -> bool {
        self.kind == Kind::Grid
    }

    /// What the kernel runs over.
    #[doc(hidden)]
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Whether the kernel runs over markers or over listed cells.
    #[doc(hidden)]
    pub fn is_over_list(&self) -> bool {
        matches!(self.kind, Kind::Markers | Kind::CellList)
    }

    /// The ghost layers that the kernel needs.
    pub fn halo(&self) -> usize {
        self.variants.iter().map(|variant| variant.halo).max().unwrap_or(0)
    }

    /// The cells that its widest delta function covers along an axis.
    #[doc(hidden)]
    pub fn delta_width(&self) -> usize {
        let deltas = self.forms().filter_map(|form| self.ir(form)).flat_map(|ir| ir.deltas);
        deltas.map(|delta| delta.width).max().unwrap_or(0)
    }

    /// The kernel's CUDA C, which compiles alone with its default schedule.
    pub fn cuda_source(&self, form: impl Into<Form>, precision: Precision) -> Option<String> {
        let source = self.variant(form)?.cuda;
        Some(match precision {
            Precision::F32 => emit::cuda::in_single_precision(source),
            Precision::F64 => source.into(),
        })
    }

    /// The kernel's Rust, which is generic over precision and instruction set. It is only for reading,
    /// since it calls hidden items.
    pub fn rust_source(&self, form: impl Into<Form>) -> Option<String> {
        let (banner, items) = self.variant(form)?.rust.split_once('\n')?;
        Some(format!("{banner}\n\nuse halocline_runtime::generated::*;\n{items}"))
    }

    /// The kernel's unoptimised IR.
    #[doc(hidden)]
    pub fn ir(&self, form: impl Into<Form>) -> Option<ir::Kernel> {
        let bytes = self.variant(form)?.ir;
        Some(ir::Kernel::from_bytes(bytes).expect("the macro and the runtime share one compiler"))
    }

    #[doc(hidden)]
    pub fn optimised(&self, form: impl Into<Form>) -> Option<ir::Kernel> {
        passes::optimise(&self.ir(form)?).ok()
    }

    #[doc(hidden)]
    pub fn variant(&self, form: impl Into<Form>) -> Option<&'static Variant> {
        let Form { dims, stretched } = form.into();
        self.variants
            .iter()
            .rfind(|variant| variant.form.dims == dims && (stretched || !variant.form.stretched))
    }
}

/// A kernel template with its parameters filled in. Pass it to the template's function.
pub struct Instance<Template>(&'static Kernel, PhantomData<fn(Template)>);

impl<Template> Instance<Template> {
    #[doc(hidden)]
    pub const fn new(kernel: &'static Kernel) -> Self {
        Self(kernel, PhantomData)
    }

    /// The compiled kernel.
    pub fn kernel(self) -> &'static Kernel {
        self.0
    }
}

impl<Template> Clone for Instance<Template> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Template> Copy for Instance<Template> {}
