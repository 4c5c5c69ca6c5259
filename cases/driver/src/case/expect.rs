//! The `[[expect]]` sections: the figures that `halocline validate` judges a run by.

use std::path::{Path, PathBuf};

use crate::input::keys::{Key, Kind, optional, required};
use crate::input::{CaseError, Entry, Table};

const MAX_SECTIONS: usize = 1000;
const STATISTICS: [(&str, Take); 8] = [
    ("last", Take::Last),
    ("min", Take::Min),
    ("max", Take::Max),
    ("mean", Take::Mean),
    ("amplitude", Take::Amplitude),
    ("frequency", Take::Frequency),
    ("crossing", Take::Crossing),
    ("rise", Take::Rise),
];

#[derive(Clone, Debug, PartialEq)]
pub struct Expectation {
    pub name: String,
    /// Who published the figure.
    pub source: String,
    /// The name of a table in the output folder, without `.csv`.
    pub table: String,
    pub column: String,
    /// The column of the independent variable; by default the table's time or distance.
    pub along: Option<String>,
    /// The range of the independent variable that is used.
    pub window: [f64; 2],
    /// What the figure, or the curve, is multiplied by before it is compared.
    pub scale: f64,
    pub target: Target,
    /// The largest difference that passes.
    pub within: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Figure {
        take: Take,
        value: f64,
    },
    /// Two columns of a file.
    Curve {
        file: String,
        /// `file`, taken relative to the case file's folder.
        beside: PathBuf,
        columns: [String; 2],
    },
}

/// How a curve becomes one number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Take {
    Last,
    Min,
    Max,
    Mean,
    Amplitude,
    Frequency,
    /// Where the curve first rises through zero.
    Crossing,
    /// The largest increase from one row to the next; zero if there is none.
    Rise,
    At(f64),
}

pub(super) fn keys() -> Key {
    let curve = vec![
        required("file", Kind::Text, "A CSV table"),
        required("along", Kind::Text, "The column of the independent variable"),
        required("column", Kind::Text, "The column of the published values"),
    ];
    let keys = vec![
        required("name", Kind::Text, "The label that is printed"),
        optional("source", Kind::Text, "Who published the figure"),
        required("table", Kind::Text, "A table of the output folder, without .csv"),
        required("column", Kind::Text, "A column of that table"),
        optional("along", Kind::Text, "The column of the independent variable"),
        optional("from", Kind::Number, "The start of the range that is used"),
        optional("to", Kind::Number, "The end of the range that is used"),
        optional("take", Kind::choice(&STATISTICS), "The statistic that gives the figure"),
        optional("at", Kind::Number, "In place of take: where the column is evaluated"),
        optional("scale", Kind::Number, "A factor on the figure"),
        optional("value", Kind::Number, "The figure that is expected"),
        optional("curve", Kind::Table(curve), "In place of value: a published curve"),
        required("within", Kind::Number, "The largest difference that passes: a number, or as in \"3%\""),
    ];
    optional("expect", Kind::sections(keys), "The figures that validate judges a run by")
}

pub(super) fn read(root: &Table, folder: &Path) -> Result<Vec<Expectation>, CaseError> {
    root.sections("expect", MAX_SECTIONS)?.iter().map(|expect| expectation(expect, folder)).collect()
}

fn expectation(expect: &Table, folder: &Path) -> Result<Expectation, CaseError> {
    let text = |entry: &Entry| entry.text().map(String::from);
    let target = match expect.either(["value", "curve"])? {
        ("value", value) => {
            let take = match expect.either(["take", "at"])? {
                ("take", take) => take.choice(&STATISTICS)?,
                (_, at) => Take::At(at.number()?),
            };
            Target::Figure { take, value: value.number()? }
        }
        (_, curve) => {
            if let Some(stray) = expect.get("take").or(expect.get("at")) {
                return Err(stray.error("cannot stand beside `curve`, which is compared at all its points"));
            }
            let curve = curve.table()?;
            let file = text(&curve.require("file")?)?;
            Target::Curve {
                beside: folder.join(&file),
                file,
                columns: [text(&curve.require("along")?)?, text(&curve.require("column")?)?],
            }
        }
    };
    let end = |key, default| Ok(expect.optional(key, Entry::number)?.unwrap_or(default));
    Ok(Expectation {
        name: text(&expect.require("name")?)?,
        source: expect.optional("source", text)?.unwrap_or_default(),
        table: text(&expect.require("table")?)?,
        column: text(&expect.require("column")?)?,
        along: expect.optional("along", text)?,
        window: [end("from", f64::NEG_INFINITY)?, end("to", f64::INFINITY)?],
        scale: end("scale", 1.0)?,
        within: within(&expect.require("within")?, &target)?,
        target,
    })
}

fn within(entry: &Entry, target: &Target) -> Result<f64, CaseError> {
    let Some(percent) = entry.text().ok().and_then(|text| text.trim().strip_suffix('%')) else {
        return entry.positive();
    };
    match (percent.trim().parse::<f64>(), target) {
        (Ok(_), Target::Figure { value: 0.0, .. }) => {
            Err(entry.error("cannot be a share of 0; give a number"))
        }
        (Ok(percent), Target::Figure { value, .. }) if percent.is_finite() && percent > 0.0 => {
            Ok(percent / 100.0 * value.abs())
        }
        _ => {
            Err(entry.error("must be a positive number, or beside `value` a percentage of it such as \"3%\""))
        }
    }
}
