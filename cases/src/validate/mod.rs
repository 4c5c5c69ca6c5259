//! Comparing the tables of a finished run with the figures that its case expects.

mod curve;

use std::path::Path;

pub use curve::Curve;

use crate::brief::brief;
use crate::case::{Case, Expectation, Take, Target, read_columns};
use crate::output::{Comparison, Curves};

/// The published curve of each expectation that has one: from the folder of `references`, or else from beside the case.
pub fn published(case: &Case, references: Option<&Path>) -> Result<Vec<Option<Curve>>, String> {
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

/// None for a curve that is not at hand.
pub fn judge(
    expectation: &Expectation,
    results: &Path,
    published: Option<&Curve>,
) -> Result<Option<Comparison>, String> {
    let Expectation { name, source, table, column, along, window, scale, within, target } = expectation;
    let (mut curve, along) = Curve::read(&results.join(format!("{table}.csv")), along.as_deref(), column)?;
    let (expected, measured, curves) = match (target, published) {
        (Target::Figure { take, value }, _) => {
            (*value, curve.within(*window).take(*take).map(|figure| scale * figure), None)
        }
        (_, Some(Curve(published))) => {
            curve.0.iter_mut().for_each(|point| point[1] *= scale);
            let differences = published
                .iter()
                .map(|&[place, value]| Some([place, (curve.take(Take::At(place))? - value).abs()]));
            let largest = differences.collect::<Option<_>>().and_then(|it| Curve(it).take(Take::Max));
            let axes =
                [along, if *scale == 1.0 { column.clone() } else { format!("{} {column}", brief(*scale)) }];
            (
                0.0,
                largest,
                Some(Curves { axes, measured: curve.within(*window).0, published: published.clone() }),
            )
        }
        (_, None) => return Ok(None),
    };
    Ok(Some(Comparison {
        name: name.clone(),
        source: source.clone(),
        expected,
        measured,
        within: *within,
        curves,
    }))
}
