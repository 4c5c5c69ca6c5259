//! What passes between the bodies and the scalars, for the tables and the summary.

use halocline_bodies::{Body, Exchange};
use halocline_driver::case::Take;
use halocline_driver::validate::Curve;
use halocline_flow::case::{Case, Scalar, ScalarSide, Side};

use super::figures::{ExchangeSummary, Statistics};
use super::tables::BodyRow;

/// The columns that a body's table has for each scalar, after the scalar's name.
const COLUMNS: [&str; 3] = ["flux", "mean", "nusselt"];

/// The scalars for which a body has a condition, each with its number.
pub fn of<'a>(
    case: &'a Case,
    body: &'a halocline_bodies::case::Body,
) -> impl Iterator<Item = (usize, &'a Scalar)> {
    case.scalars.iter().enumerate().filter(|&(number, _)| body.condition(number).is_some())
}

pub fn columns<'a>(names: impl Iterator<Item = &'a str>) -> impl Iterator<Item = String> {
    names.flat_map(|name| COLUMNS.map(|column| format!("{name}_{column}")))
}

/// The value that a Nusselt number measures a surface against: that of the first inflow if it is a constant, and else the
/// scalar's `reference`.
pub fn ambient(case: &Case, scalar: &Scalar) -> f64 {
    let inflow = scalar.sides.iter().zip(&case.sides).find(|(_, side)| matches!(side, Side::Inflow { .. }));
    let value = inflow
        .and_then(|(given, _)| if let ScalarSide::Value(value) = given { value.as_constant() } else { None });
    value.unwrap_or(scalar.reference)
}

/// The values of the [`COLUMNS`]. Nu = flux L / (κ A (mean − `ambient`)), or 0 where that has no value.
pub fn row(body: &Body, Exchange { flux, mean }: Exchange, [diffusivity, ambient]: [f64; 2]) -> [f64; 3] {
    let length = body.declared.reference.length.unwrap_or(2.0 * body.surface.sphere.1);
    let area = body.area() * if body.is_shell() { 2.0 } else { 1.0 };
    let nusselt = flux * length / (diffusivity * area * (mean - ambient));
    [flux, mean, if nusselt.is_finite() { nusselt } else { 0.0 }]
}

/// The means over the window of a body's `statistics`, or else the last values.
pub fn summarise(
    case: &Case,
    body: &Body,
    rows: &[BodyRow],
    statistics: Option<&Statistics>,
) -> Vec<ExchangeSummary> {
    let summary = |(place, (_, scalar)): (usize, (usize, &Scalar))| {
        let [flux, mean, nusselt] = [0, 1, 2].map(|column| {
            let curve =
                Curve(rows.iter().skip(1).map(|row| [row.time, row.scalars[place][column]]).collect());
            let last = curve.0.last().map_or(0.0, |it| it[1]);
            statistics.and_then(|it| curve.within(it.window).take(Take::Mean)).unwrap_or(last)
        });
        ExchangeSummary { name: scalar.name.clone(), flux, mean, nusselt }
    };
    of(case, &body.declared).enumerate().map(summary).collect()
}
