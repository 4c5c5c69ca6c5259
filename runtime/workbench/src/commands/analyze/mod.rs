//! `halocline analyze`

mod integrator;
mod kernel;

use clap::Args;
use halocline_runtime::analysis::{
    Analysis, Closure, DeltaAnalysis, Moment, OperatorAnalysis, Spectrum, Wave,
};
use halocline_runtime::{Integrator, Kernel, Operator, registry};

use super::presentation::Presentation;
use super::select::select_one;
use crate::console::{Failure, Outcome, say, unknown};
use crate::number::format_number;
use crate::plot::Figure;

#[derive(Args)]
pub struct Options {
    /// A kernel, an integrator, a delta function, or an operator with its generics if they are not just axes: 'derivative<x, 2, 4>'
    name: String,
    /// Draw this integrator's stability region, with the operator's eigenvalues in it
    #[arg(long, value_name = "NAME")]
    integrator: Option<String>,
    #[command(flatten)]
    kernel: kernel::Options,
    #[command(flatten)]
    presentation: Presentation,
}

/// Analyses the last of `operators` that has the given name, or else any declared operator or kernel of that name.
pub fn analyze(options: &Options, operators: &[Operator], kernels: &[&'static Kernel]) -> Outcome {
    let (name, generics) = options.name.split_once('<').unwrap_or((&options.name, ""));
    let generics: Vec<&str> = generics
        .trim_end()
        .trim_end_matches('>')
        .split(',')
        .map(str::trim)
        .filter(|word| !word.is_empty())
        .collect();
    let (name, declared) = (name.trim(), registry::operators().into_iter().map(|it| it.item));
    let operator = operators.iter().copied().rev().chain(declared).find(|operator| operator.name() == name);
    let integrators = registry::integrators();
    let find = |name: &str| {
        integrators.iter().map(|it| it.item).rfind(|it: &Integrator| it.name() == name.replace('_', "-"))
    };
    if let (None, None, Some(integrator)) = (operator, &options.integrator, find(name)) {
        return integrator::analyze(integrator, None, &options.presentation);
    }
    let operator = match (operator, select_one(kernels, name)?) {
        (operator, Some(kernel))
            if (operator.is_none() || options.kernel.is_given()) && options.integrator.is_none() =>
        {
            return kernel::analyze(kernel, &options.kernel, &options.presentation);
        }
        (Some(_), None) if options.kernel.is_given() => {
            return Err(Failure::input(format!(
                "`{name}` is an operator; only a kernel has a schedule and registers"
            )));
        }
        (operator, _) => operator.ok_or_else(|| {
            let names = operators.iter().map(|it| it.name()).chain(kernels.iter().map(|it| it.name()));
            unknown("operator or kernel", name, names)
        })?,
    };
    let analysis = operator.analyse(&generics).map_err(|error| match generics[..] {
        [] => Failure::input(format!(
            "{error}\nIf its generics are not all axes, give them, as in 'derivative<x, 2, 4>'"
        )),
        _ => Failure::input(error),
    })?;
    if let Some(wanted) = &options.integrator {
        let names = Vec::from_iter(integrators.iter().map(|it| it.item.name()));
        let integrator =
            find(wanted).ok_or_else(|| unknown("integrator", wanted, names.iter().map(String::as_str)))?;
        let spectrum = if let Analysis::Operator(it) = &analysis { it.spectrum.as_ref() } else { None };
        let spectrum = spectrum.filter(|it| it.derivative > 0);
        let spectrum = spectrum
            .ok_or_else(|| Failure::input(format!("`{name}` is no derivative, so it sets no stable step")))?;
        return integrator::analyze(integrator, Some((name, spectrum)), &options.presentation);
    }

    let (rows, figure) = match &analysis {
        Analysis::Operator(it) => {
            (operator_rows(it), it.spectrum.as_ref().map(|spectrum| wavenumber_figure(&it.call, spectrum)))
        }
        Analysis::Delta(it) => {
            let (axes, curves) = (["r, in cells", "weight"], vec![("φ(r)", it.profile.clone())]);
            (delta_rows(name, it), Some(Figure { title: name, axes, logarithmic: false, curves }))
        }
        _ => unreachable!("the compiler and the command line are of one version"),
    };
    let text = || rows.iter().try_for_each(|(label, value)| say(format!("{label:15} {value}")));
    options.presentation.show(&analysis, text, figure, &format!("{name}.svg"))
}

fn yes_or_no(holds: bool) -> &'static str {
    if holds { "yes" } else { "no" }
}

fn operator_rows(analysis: &OperatorAnalysis) -> Vec<(&'static str, String)> {
    let OperatorAnalysis { call, location, accuracy, halo, dims, flops, bytes, .. } = analysis;
    let mut rows = vec![("operator", format!("{call}, {location}"))];
    if accuracy.order_method == "taylor" {
        let order = match accuracy.order {
            None => "exact".into(),
            Some(order @ 1..) => format!("{order}, by Taylor expansion"),
            Some(order) => format!("none: it grows as h^{order}"),
        };
        rows.extend([
            ("approximates", accuracy.limit_formula()),
            ("order", order),
            ("leading error", accuracy.error_formula()),
        ]);
    } else {
        let order = match (accuracy.order, accuracy.measured_order) {
            (Some(order), Some(measured)) => format!("{order} ({measured:.2})"),
            _ => "exact".into(),
        };
        let method = "measured numerically on smooth fields: it is nonlinear, and has no Taylor expansion";
        rows.push(("order", format!("{order}, {method}")));
    }
    if let Some(Spectrum { derivative: m, modified_wavenumber, stable_step, .. }) = &analysis.spectrum {
        let quarters = || modified_wavenumber.iter().step_by(modified_wavenumber.len() / 4).skip(1);
        let columns = |value: &dyn Fn(&Wave) -> f64| {
            let rounded = quarters().map(|wave| (value(wave) * 1e4).round() / 1e4 + 0.0);
            format!("     {}", rounded.map(|value| format!("{value:<10.4}")).collect::<String>())
        };
        rows.push(("waves", "kh = π/4       π/2       3π/4      π".into()));
        rows.push(("  exact", columns(&|wave| wave.kh.powi(*m))));
        rows.push(("  modified", columns(&|wave| wave.real)));
        if quarters().any(|wave| wave.imaginary.abs() > 1e-9) {
            rows.push(("  imaginary", columns(&|wave| wave.imaginary)));
        }
        rows.extend(stable_step.map(|step| match m {
            _ if step == 0.0 => ("stable step", "none: some waves grow".into()),
            1 => ("stable step", format!("{} h/u under RK3, along one axis", format_number(step))),
            _ => ("stable step", format!("{} h^{m}/ν under RK3, along one axis", format_number(step))),
        }));
    }
    if let Some(Closure { orders, norm, .. }) = &analysis.closure {
        let spelt = |order: &Option<i32>| order.map_or("exact".into(), |it| it.to_string());
        let [lower, upper] = orders.each_ref().map(|rows| Vec::from_iter(rows.iter().map(spelt)).join(", "));
        rows.push(("closure orders", format!("[{lower}] at the lower side, [{upper}] at the upper")));
        let weights = |norm: &Vec<f64>| Vec::from_iter(norm.iter().map(|&it| format_number(it))).join(", ");
        let verdict = norm.as_ref().map(|norm| format!("yes, with H = h diag({}, 1, ...)", weights(norm)));
        rows.push(("sums by parts", verdict.unwrap_or("not with a diagonal norm".into())));
    }
    rows.push(("conservative", yes_or_no(analysis.conservative).into()));
    rows.extend(analysis.conserves_energy.map(|holds| ("keeps energy", yes_or_no(holds).into())));
    rows.extend([
        ("halo", halo.to_string()),
        ("cost", format!("{flops} flops and {bytes} bytes a cell, in {dims}-D and f64")),
    ]);
    rows.extend(sharing_rows(analysis.flops_with_sharing, analysis.line_solves));
    rows
}

/// The rows that qualify the cost.
fn sharing_rows(flops: Option<usize>, solves: usize) -> impl Iterator<Item = (&'static str, String)> {
    let shared = flops
        .map(|flops| ("with sharing", format!("{flops} flops, if shared values are kept, as by default")));
    shared
        .into_iter()
        .chain((solves > 0).then(|| ("line solves", format!("{solves}, which the cost leaves out"))))
}

fn wavenumber_figure<'a>(title: &'a str, spectrum: &Spectrum) -> Figure<'a> {
    let curve = |value: &dyn Fn(&Wave) -> f64| {
        spectrum.modified_wavenumber.iter().map(|wave| [wave.kh, value(wave)]).collect()
    };
    let curves = vec![
        ("modified", curve(&|wave| wave.real)),
        ("exact", curve(&|wave| wave.kh.powi(spectrum.derivative))),
        ("imaginary part", curve(&|wave| wave.imaginary)),
    ];
    let response = ["response", "k'h", "(k'h)²"].get(spectrum.derivative as usize).unwrap_or(&"(k'h)ᵐ");
    Figure { title, axes: ["kh", response], logarithmic: false, curves }
}

fn delta_rows(name: &str, analysis: &DeltaAnalysis) -> Vec<(&'static str, String)> {
    let range = |moment: &Moment| {
        let [least, greatest] =
            [moment.least, moment.greatest].map(|value| format_number((value * 1e10).round() / 1e10));
        if least == greatest { least } else { format!("from {least} to {greatest}, by the marker's place") }
    };
    let moments = &analysis.moments;
    vec![
        ("delta function", format!("{name}, over {} points", analysis.width)),
        ("order", format!("{}, by its moment conditions", analysis.order)),
        ("Σ φ", format!("{}; conserves force: {}", range(&moments[0]), yes_or_no(moments[0].is(1.0)))),
        ("Σ r φ", format!("{}; conserves torque: {}", range(&moments[1]), yes_or_no(analysis.order >= 2))),
        ("Σ r² φ", range(&moments[2])),
        ("Σ r³ φ", range(&moments[3])),
        ("Σ φ²", range(&analysis.squares)),
        ("even points", range(&analysis.even_points)),
        ("continuous", yes_or_no(analysis.continuous).into()),
        ("halo", analysis.halo.to_string()),
    ]
}
