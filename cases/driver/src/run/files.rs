//! The files that a run of a case reads and writes.

use std::path::Path;

use crate::case::{Case, Target};
use crate::output::{Files, Provenance};

/// Lists the inputs and the outputs of a run of `case`. `references` is the folder of published curves, if
/// one is given.
pub fn of<S>(case: &Case<S>, references: Option<&Path>) -> Files {
    let curves = case.expectations.iter().filter_map(|expectation| match &expectation.target {
        Target::Curve { file, beside, .. } => Some(references.map_or(beside.clone(), |it| it.join(file))),
        Target::Figure { .. } => None,
    });
    Files {
        kinds: case.layout.kinds,
        outputs: case.tables().iter().map(|table| format!("{table}.csv")).collect(),
        inputs: case.inputs.iter().map(|it| it.path.clone()).chain(case.path.clone()).chain(curves).collect(),
    }
}

pub fn provenance<S>(case: &Case<S>) -> Provenance {
    let inputs = case.inputs.iter().map(|input| (input.name.clone(), input.digest.clone()));
    Provenance { case: case.text.clone(), inputs: Some(inputs.collect()) }
}
