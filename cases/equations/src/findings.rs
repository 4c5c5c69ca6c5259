//! What a run of an equation has to say: its checks, its errors and its pictures.

use std::collections::BTreeMap;

use halocline_driver::case::Unknown;
use halocline_driver::model::Findings;
use halocline_driver::output::Check;
use halocline_driver::output::report::plot::{self, Fit};
use halocline_driver::output::report::{Patch, Slice};
use halocline_driver::sampling::Plane;
use halocline_driver::{Error, Result};
use halocline_runtime::Field;
use halocline_runtime::generated::Type;
use halocline_workbench::number::format_number;
use serde::Serialize;

use crate::case::{Case, name};
use crate::state::position;
use crate::system::System;

#[derive(Default, Serialize)]
pub struct Figures {
    equation: String,
    /// For each field with an exact solution, the L1, L2 and L∞ errors at the end.
    errors: BTreeMap<String, [f64; 3]>,
}

impl System {
    /// The components of `case.fields[index]` on each block.
    pub(crate) fn values(&mut self, index: usize) -> Result<Vec<&[Field]>> {
        match index.checked_sub(self.stepper.settings.unknowns().len()) {
            Some(output) => self.output(output),
            None => Ok(self.state.field(index)),
        }
    }

    /// The same at cell centres.
    pub(crate) fn centred(&mut self, case: &Case, index: usize) -> Result<Vec<&[Field]>> {
        let on_faces = (0..case.unknowns().len()).filter(|&field| case.unknowns()[field].ty == Type::Faces);
        match on_faces.into_iter().position(|field| field == index) {
            Some(place) => self.output(case.fields.len() - case.unknowns().len() + place),
            None => self.values(index),
        }
    }

    /// The verdict on a Courant number.
    pub(crate) fn courant_check(&self, courant: f64) -> Check {
        let (name, limit) = (self.stepper.settings.integrator.name(), format_number(self.courant_limit));
        let found = format!("the Courant number reaches {}", format_number(courant));
        let advice = format!("but {name} is stable to {limit} at most; shorten the step");
        Check::at_most("Courant number", courant, self.courant_limit, found, &advice)
    }

    pub(crate) fn findings(&mut self, case: &Case) -> Result<Findings<Figures>> {
        let mut findings = Findings::<Figures>::default();
        findings.figures.equation = name(case.equation);
        findings.checks.extend((self.courant > 0.0).then(|| self.courant_check(self.courant)));
        let (plane, blocks, mut profiles) =
            (Plane::new(&case.domain, 2, None), self.stepper.blocks.clone(), String::new());
        for (index, unknown) in case.fields.iter().enumerate() {
            if let Some(errors @ [l1, l2, most]) = self.errors(unknown, index)? {
                findings
                    .lines
                    .push(format!("error of {}: L1 {l1:.3e}, L2 {l2:.3e}, Linf {most:.3e}", unknown.name));
                findings.figures.errors.insert(unknown.name.clone(), errors);
            }
            let (time, mut field) = (self.clock.time, self.centred(case, index)?);
            let count = field[0].len();
            let title = if count > 1 { format!("|{}|", unknown.name) } else { unknown.name.clone() };
            let slice = plane.slice(&title, &blocks, &mut field, count, |field, block, component| {
                Ok(field[block][component].view())
            })?;
            match case.dims {
                1 => profiles += &profile(unknown, &slice, time)?,
                _ => findings.exhibits.slices.push(slice),
            }
        }
        findings.exhibits.sections.extend(
            (case.dims == 1).then(|| ("Profiles", format!("<div class=\"plots\">\n{profiles}</div>\n"))),
        );
        Ok(findings)
    }

    /// The mean, the root mean square and the largest of a field's error at its points.
    fn errors(&mut self, unknown: &Unknown, index: usize) -> Result<Option<[f64; 3]>> {
        let Some(exact) = &unknown.exact else { return Ok(None) };
        let (blocks, time, mut sums, mut most) =
            (self.stepper.blocks.clone(), self.clock.time, [0.0; 3], 0.0_f64);
        for (block, field) in blocks.iter().zip(self.values(index)?) {
            for (component, exact) in field.iter().zip(exact) {
                component.region(&block.grid().shape().map(|cells| 0..cells as isize)).for_each(
                    |index, value| {
                        let error = (value - exact.value(position(block, component, index), time)).abs();
                        (sums, most) =
                            ([sums[0] + 1.0, sums[1] + error, sums[2] + error * error], most.max(error));
                    },
                )?;
            }
        }
        let ([count, sum, squares], [most]) = (blocks.ranks().sums(sums), blocks.ranks().maxima([most]));
        Ok(Some([sum / count, (squares / count).sqrt(), most]))
    }
}

/// The figure of a field along a line, beside its exact solution.
fn profile(unknown: &Unknown, slice: &Slice, time: f64) -> Result<String> {
    let points = slice.patches.iter().flat_map(|Patch { faces, values }| {
        faces[0].array_windows().map(|[low, high]| (low + high) / 2.0).zip(values.iter().copied())
    });
    let mut computed = Vec::from_iter(points);
    computed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let exact = unknown
        .exact
        .as_ref()
        .map(|exact| computed.iter().map(|&(x, _)| (x, exact[0].value([x, 0.0, 0.0], time))).collect());
    let mut curves = vec![(if exact.is_some() { "computed" } else { "" }, computed)];
    curves.extend(exact.map(|points| ("exact", points)));
    plot::against(("x", Fit::Whole), [&unknown.name, ""], &curves, Fit::Whole)
        .map_err(|error| Error::Output(format!("cannot draw the profile of {}: {error}", unknown.name)))
}
