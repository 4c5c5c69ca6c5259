//! What an operator approximates, how well, and at what cost.
//!
//! Orders come from exact Taylor expansion. Where that does not apply, as for a limiter, and for
//! everything else, the reference evaluator is run on chosen fields.

mod conservation;
mod delta;
mod order;
mod series;
mod spectrum;
mod subject;
mod taylor;

pub use delta::{DeltaAnalysis, Moment};
pub use order::{Accuracy, check_order};
use serde::Serialize;
pub use spectrum::{Spectrum, Wave};
pub use subject::Generic;
use subject::Subject;

use crate::ast::ItemKind;
use crate::diagnostic::{Result, bail};
use crate::ir::{Node, Unary};
use crate::{Key, Library, Span, halo};

/// A wave along x in this component of a velocity is carried, and does nothing else.
const TRANSVERSE: usize = 1;

/// The analysis of an operator or a delta function.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Analysis {
    /// Of an `op`.
    Operator(Box<OperatorAnalysis>),
    /// Of a `delta`.
    Delta(DeltaAnalysis),
}

/// The analysis of an operator, applied to fields of the kinds that suit it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OperatorAnalysis {
    /// How it was applied, as in `diff<x>(f)`.
    pub call: String,
    /// Where the result lives.
    pub location: String,
    /// What it approximates, and how well.
    #[serde(flatten)]
    pub accuracy: Accuracy,
    /// What it does to waves along its axis; none if nothing.
    #[serde(flatten)]
    pub spectrum: Option<Spectrum>,
    /// Whether it sums to zero over a periodic grid, as a difference of fluxes does.
    pub conservative: bool,
    /// For advection: whether it keeps the energy of what a solenoidal velocity carries.
    pub conserves_energy: Option<bool>,
    /// The ghost layers that it needs.
    pub halo: usize,
    /// The dimensions that the next two are for: 3 where it can be.
    pub dims: usize,
    /// Its arithmetic for one result, after optimisation.
    pub flops: usize,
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
    let applied = |dims, first_axis| Subject::new(library, key, generics, dims, first_axis);
    let (flat, solid) = (applied(2, 0), applied(3, 0));
    // The plane keeps the formulas short.
    let (shown, costed) = match (&flat, &solid) {
        (Ok(flat), Ok(solid)) => (flat, solid),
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
    let carried = components.get(TRANSVERSE).filter(|_| shown.is_momentum()).unwrap_or(shown);

    let (uniform, kernel) = (costed.optimised.graph.uniform(), &costed.optimised);
    let is_flop = |node| match node {
        Node::Unary(op, _) => !matches!(op, Unary::Neg | Unary::Not | Unary::Abs),
        Node::Binary(op, ..) => !op.is_comparison() && !op.is_logical(),
        _ => false,
    };
    Ok(Analysis::Operator(Box::new(OperatorAnalysis {
        call: shown.call.clone(),
        location: shown.location().to_string(),
        accuracy: order::accuracy(shown),
        spectrum: spectrum::spectrum(carried),
        conservative: conservation::is_conservative(shown),
        conserves_energy: conservation::conserves_energy(if shown.is_momentum() {
            &components
        } else {
            std::slice::from_ref(shown)
        }),
        halo: halo::halo(kernel),
        dims: kernel.dims,
        flops: kernel.graph.iter().filter(|&(id, node)| !uniform[id.0] && is_flop(node)).count(),
        bytes: size_of::<f64>() * (halo::reaches(kernel).len() + 1),
    })))
}

/// [`Spectrum::stable_step`] of an advection operator, without the rest of its analysis.
pub fn stable_step(library: &Library, key: &Key) -> Option<f64> {
    let subject =
        [2, 3].into_iter().find_map(|dims| Subject::new(library, key, None, dims, TRANSVERSE).ok())?;
    spectrum::spectrum(&subject)?.stable_step
}
