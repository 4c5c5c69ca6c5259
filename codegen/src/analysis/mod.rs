//! What an operator approximates, how well, and at what cost.
//!
//! Orders come from exact Taylor expansion. The order of an operator with no expansion, such as a limiter,
//! and all other properties are measured by running the reference evaluator on chosen fields.

mod adjoint;
mod closure;
mod conservation;
mod delta;
mod inputs;
mod measure;
mod order;
mod periodic;
mod property;
mod series;
mod spectrum;
mod stretching;
mod subject;
mod symmetry;
mod taylor;

pub use closure::Closure;
pub use delta::{DeltaAnalysis, Moment};
pub use inputs::{Inputs, uniform};
pub use order::{Accuracy, check_order};
pub use property::{Property, export_properties};
use serde::Serialize;
pub use spectrum::{Spectrum, Wave};
pub use stretching::assumes_uniform;
use subject::Subject;

pub use crate::ast::Generic;
use crate::ast::ItemKind;
use crate::diagnostic::{Result, bail};
use crate::{Key, Library, Span, halo, passes};

/// The velocity component y. A wave along x in it is advected passively, so it shows the operator's spectrum.
const TRANSVERSE: usize = 1;

/// The analysis of an operator or a delta function.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Analysis {
    /// The analysis of an `op`.
    Operator(Box<OperatorAnalysis>),
    /// The analysis of a `delta`.
    Delta(DeltaAnalysis),
}

/// The analysis of an operator, applied to fields of the kinds that suit it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OperatorAnalysis {
    /// How the operator was applied, as in `diff<x>(f)`.
    pub call: String,
    /// Where the result lives.
    pub location: String,
    /// What the operator approximates, and how well.
    #[serde(flatten)]
    pub accuracy: Accuracy,
    /// The response to waves along the operator's axis, or `None` if the response is zero.
    #[serde(flatten)]
    pub spectrum: Option<Spectrum>,
    /// What it does at the sides, if it has a closure.
    pub closure: Option<Closure>,
    /// Whether the result sums to zero over a periodic grid, as a difference of fluxes does.
    pub conservative: bool,
    /// For advection: whether the energy of the advected field is conserved when ∇·u = 0.
    pub conserves_energy: Option<bool>,
    /// The ghost layers that the operator needs.
    pub halo: usize,
    /// The number of dimensions for which `flops` and `bytes` are counted: 3, unless the operator is 2-D only.
    pub dims: usize,
    /// The floating-point operations for one result, after optimisation.
    pub flops: usize,
    /// The same, if the values that neighbouring cells share are computed once. `None` if that gains too little.
    pub flops_with_sharing: Option<usize>,
    /// The tridiagonal solves that it takes, which `flops` and `bytes` leave out.
    pub line_solves: usize,
    /// The bytes of `f64` that one result reads and writes, if each array streams through the cache once.
    pub bytes: usize,
}

/// Analyses a declaration. Without `generics`, they are taken to be axes.
pub fn analyse(library: &Library, key: &Key, generics: Option<&[Generic]>) -> Result<Analysis> {
    let item = &library.get(key).item;
    match item.kind {
        ItemKind::Delta { width, .. } => return Ok(Analysis::Delta(delta::analyse(library, key, width)?)),
        ItemKind::Op { .. } => {}
        _ => bail!(Span::default(), "`{}` is neither an operator nor a delta function", item.name.text),
    }
    // A vector is shown by its least accurate component.
    let applied = |dims| -> Result<Subject> {
        let mut components = Subject::components(library, key, generics, dims, 0)?;
        if components.len() > 1 {
            components.sort_by_cached_key(|it| order::accuracy(it).order.unwrap_or(i32::MAX));
        }
        Ok(components.swap_remove(0))
    };
    let (planar, spatial) = (applied(2), applied(3));
    // Formulas are shown in 2-D, where they are shorter, and costs are counted in 3-D.
    let (shown, costed) = match (&planar, &spatial) {
        (Ok(planar), Ok(spatial)) => (planar, spatial),
        (Ok(only), Err(_)) | (Err(_), Ok(only)) => (only, only),
        (Err(error), Err(_)) => return Err(error.clone()),
    };
    let dims = shown.declared.dims;
    // Advection of momentum is judged by all its components, whichever was asked for.
    let component = |axis| {
        let turned = |generic: &Generic| {
            if *generic == Generic::Axis(shown.axis) { Generic::Axis(axis) } else { *generic }
        };
        let generics: Option<Vec<Generic>> = generics.map(|generics| generics.iter().map(turned).collect());
        Subject::new(library, key, generics.as_deref(), dims, axis)
    };
    let components: Vec<Subject> = (0..dims).map(component).collect::<Result<_>>().unwrap_or_default();
    let advected = components.get(TRANSVERSE).filter(|_| shown.is_momentum()).unwrap_or(shown);
    let together = if shown.is_momentum() { &components } else { std::slice::from_ref(shown) };

    let (kernel, optimised) = (&costed.simplified, passes::optimise(&costed.declared)?);
    Ok(Analysis::Operator(Box::new(OperatorAnalysis {
        call: shown.call.clone(),
        location: shown.location().to_string(),
        accuracy: order::accuracy(shown),
        spectrum: spectrum::spectrum(advected),
        closure: closure::analyse(shown),
        conservative: conservation::is_conservative(shown),
        conserves_energy: conservation::conserves_energy(together),
        halo: halo::halo(&optimised),
        dims: kernel.dims,
        flops: kernel.graph.operations().len(),
        flops_with_sharing: optimised.sliding.map(|it| it.operations().concat().len()),
        line_solves: passes::split(&costed.declared)?.1.len(),
        bytes: size_of::<f64>() * (halo::reaches(kernel).len() + 1),
    })))
}

/// The spectrum of an advection operator, without the rest of its analysis.
pub fn advection_spectrum(library: &Library, key: &Key) -> Option<Spectrum> {
    let subject =
        [2, 3].into_iter().find_map(|dims| Subject::new(library, key, None, dims, TRANSVERSE).ok())?;
    spectrum::spectrum(&subject)
}
