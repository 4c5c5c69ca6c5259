//! Comparing the tables of a finished run with the figures that its case expects.

mod curve;

use std::path::Path;

pub use curve::{Curve, STEADY};
use halocline_workbench::number::format_number;

use crate::case::{Case, Expectation, Target};
use crate::expression::nearest;
use crate::input::table::read_columns;
use crate::output::report::{Comparison, Curves};

/// The published curve of each expectation that has one: from the folder of `references`, or else from beside the case.
pub fn published<S>(case: &Case<S>, references: Option<&Path>) -> Result<Vec<Option<Curve>>, String> {
    if let Some(folder) = references.filter(|folder| !folder.is_dir()) {
        return Err(format!("there is no folder {} of published curves", folder.display()));
    }
    let read = |expectation: &Expectation| {
        let Target::Curve { file, beside, columns: [along, column] } = &expectation.target else {
            return Ok(None);
        };
        let path = match references {
            Some(folder) => folder.join(file),
            None if beside.is_file() => beside.clone(),
            None => return Ok(None),
        };
        let points = read_columns(&path, [along, column], "this curve").map_err(|error| error.to_string())?;
        Ok(Some(Curve::sorted(points).within(expectation.window)))
    };
    case.expectations.iter().map(read).collect()
}

/// Fails if an expectation names a table that a run of the case will not write.
pub fn check_tables<S>(case: &Case<S>) -> Result<(), String> {
    let tables = case.tables();
    let Some(Expectation { name, table, .. }) =
        case.expectations.iter().find(|it| !tables.contains(&it.table))
    else {
        return Ok(());
    };
    let closest = nearest(table, tables.iter().map(String::as_str)).unwrap_or_default();
    Err(format!(
        "{}: \"{name}\" needs the table `{table}`, which the case does not write; the nearest is `{closest}`",
        case.name
    ))
}

/// Compares the tables in `results` with an expectation. `None` if its published curve was not found.
pub fn judge(expectation: &Expectation, results: &Path, published: Option<&Curve>) -> Option<Comparison> {
    let Expectation { name, source, table, column, along, window, scale, within, target } = expectation;
    let read = || Curve::read(&results.join(format!("{table}.csv")), along.as_deref(), column);
    let (expected, measured, curves) = match target {
        Target::Figure { take, value } => {
            let figure = |(curve, _): (Curve, _)| {
                curve.within(*window).take(*take).ok_or(format!("{table}.csv has no such figure"))
            };
            (*value, read().and_then(figure).map(|figure| scale * figure), None)
        }
        Target::Curve { columns: [published_along, _], .. } => {
            let (published, mut curves) = (published?, None);
            let largest = read().and_then(|(mut curve, along)| {
                curve.0.iter_mut().for_each(|point| point[1] *= scale);
                let largest = curve.furthest_from(published);
                let scaled = if *scale == 1.0 {
                    column.clone()
                } else {
                    format!("{} {column}", format_number(*scale))
                };
                let (measured, published) = (curve.within(*window).0, published.0.clone());
                curves = Some(Curves { axes: [along, scaled], measured, published });
                largest.ok_or(format!("{table}.csv does not span the published {published_along}"))
            });
            (0.0, largest, curves)
        }
    };
    Some(Comparison {
        name: name.clone(),
        source: source.clone(),
        expected,
        measured,
        within: *within,
        curves,
    })
}
