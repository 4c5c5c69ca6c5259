//! The order and the stability region of an integrator, with an operator's eigenvalues in it.

use halocline_runtime::Integrator;
use halocline_runtime::analysis::Spectrum;
use halocline_runtime::integrator::Table;
use serde::Serialize;

use crate::commands::Presentation;
use crate::console::{Outcome, say};
use crate::number::format_number;
use crate::plot::Figure;

#[derive(Serialize)]
struct Analysis {
    integrator: String,
    order: usize,
    stages: usize,
    /// The tendencies that it keeps beside the states.
    registers: usize,
    has_implicit_part: bool,
    real_reach: f64,
    imaginary_reach: f64,
    /// With an operator, in units of hᵐ.
    stable_step: Option<f64>,
}

/// `operator` is the name and the spectrum of what is to be integrated.
pub fn analyze(
    integrator: Integrator,
    operator: Option<(&str, &Spectrum)>,
    presentation: &Presentation,
) -> Outcome {
    let (table, name) = (integrator.table(), integrator.name());
    let (under, [real, imaginary]) = (operator.map(|(_, spectrum)| spectrum.under(&table)), table.reach());
    let analysis = Analysis {
        integrator: name.clone(),
        order: table.order(),
        stages: table.stage_count(),
        registers: match &table {
            Table::Adams(weights) => weights.len(),
            _ => 1 + table.stages(true).iter().filter(|stage| stage.is_stored).count(),
        },
        has_implicit_part: matches!(table, Table::RungeKutta { implicit: Some(_), .. }),
        real_reach: real,
        imaginary_reach: imaginary,
        stable_step: under.as_ref().map(|it| it.0),
    };
    let [real, imaginary] = [real, imaginary].map(format_number);
    let mut rows = vec![
        ("integrator", name.clone()),
        ("order", format!("{}, by the order conditions", analysis.order)),
        ("stages", analysis.stages.to_string()),
        ("registers", analysis.registers.to_string()),
        ("implicit part", if analysis.has_implicit_part { "yes" } else { "no" }.into()),
        ("reach", format!("{real} along the real axis, {imaginary} along the imaginary axis")),
    ];
    let (mut curves, mut file, label) =
        (vec![("stability boundary", table.boundary())], format!("{name}.svg"), "eigenvalues × Δt");
    let mut title = name.clone();
    if let Some(((operator, spectrum), (step, eigenvalues))) = operator.zip(under) {
        rows.push((
            "stable step",
            match spectrum.derivative {
                _ if step == 0.0 => format!("none for {operator}: some waves grow"),
                1 => format!("{} h/u for {operator}, along one axis", format_number(step)),
                m => format!("{} h^{m}/ν for {operator}, along one axis", format_number(step)),
            },
        ));
        let largest = eigenvalues.iter().map(|[re, im]| re.hypot(*im)).fold(0.0, f64::max);
        let scale = if step > 0.0 { step } else { 1.0 / largest };
        let conjugates = eigenvalues.iter().rev().map(|&[re, im]| [re, -im]);
        curves.push((
            label,
            conjugates.chain(eigenvalues.iter().copied()).map(|it| it.map(|it| scale * it)).collect(),
        ));
        (title, file) = (format!("{operator} under {name}"), format!("{operator}-{name}.svg"));
    }
    let figure = Figure { title: &title, axes: ["Re λΔt", "Im λΔt"], logarithmic: false, curves };
    let text = || rows.iter().try_for_each(|(label, value)| say(format!("{label:15} {value}")));
    presentation.show(&analysis, text, Some(figure), &file)
}
