//! The record of one kernel or operator, and its text.

use std::fmt;

use halocline_codegen::analysis::Inputs;
use halocline_runtime::Form;
use serde::{Deserialize, Serialize};
use toml_edit::{Document, DocumentMut, Item, Value};

pub const FORMAT: i64 = 1;
const HEADER: &str =
    "# Written by `verify --baseline DIR --update`, which keeps any [tolerance] that you set here.\n";

/// The kinds of grid, by their names in a record.
pub const GRIDS: [(&str, Form); 4] = [
    ("2-D", Form::new(2, false)),
    ("2-D stretched", Form::new(2, true)),
    ("3-D", Form::new(3, false)),
    ("3-D stretched", Form::new(3, true)),
];

/// An operator has no generated code, so its record has only properties.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Record {
    pub format: i64,
    pub name: String,
    /// The crate that declares it, which tells a deleted kernel from one of another program.
    #[serde(rename = "crate")]
    pub crate_name: String,
    pub properties: Vec<String>,
    /// The types of the parameters and reductions. Their names may change freely.
    pub signature: Option<String>,
    pub architectures: Option<Vec<String>>,
    /// The version of NVRTC that `gpu` is from.
    pub compiler: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub results: Vec<Digest>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub work: Vec<WorkRow>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub gpu: Vec<GpuRow>,
    #[serde(default, skip_serializing)]
    pub tolerance: Tolerance,
}

/// A few numbers that stand for one output on one set of inputs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Digest {
    pub grid: String,
    pub inputs: String,
    pub output: String,
    /// Sums of the entries with pseudo-random weights, or the entries themselves if there are only a few. Either
    /// way they change by about as much as the entries do.
    pub sums: Vec<f64>,
    /// The root mean square of the entries.
    pub rms: f64,
    /// The root mean square of the change that rounding the inputs causes.
    pub round_off: f64,
    /// How many entries are infinite or NaN. They count as zero in the other numbers.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub not_finite: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

/// The work at each point, with `bytes` in f64.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WorkRow {
    pub grid: String,
    pub halo: usize,
    pub bytes: usize,
    pub flops: usize,
    pub divisions: usize,
    pub functions: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GpuRow {
    pub arch: String,
    pub grid: String,
    pub precision: String,
    pub schedule: String,
    /// Whether the schedule is from the tuning file.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub tuned: bool,
    pub registers: usize,
    pub spill_bytes: usize,
    pub shared_bytes: usize,
}

/// How much each number may grow.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Tolerance {
    /// Relative to the root mean square of an output.
    pub results: f64,
    pub halo: Margin,
    pub bytes: Margin,
    pub flops: Margin,
    pub divisions: Margin,
    pub functions: Margin,
    pub registers: Margin,
    pub spill_bytes: Margin,
    pub shared_bytes: Margin,
}

impl Default for Tolerance {
    fn default() -> Self {
        let none = Margin::Count(0);
        Self {
            results: 1e-12,
            halo: none,
            bytes: none,
            flops: Margin::Percent(5.0),
            divisions: none,
            functions: none,
            registers: Margin::Percent(10.0),
            spill_bytes: none,
            shared_bytes: none,
        }
    }
}

/// An allowed growth: `8`, or `"10%"`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "serde_json::Value", into = "serde_json::Value")]
pub enum Margin {
    Count(usize),
    Percent(f64),
}

impl Margin {
    pub fn allows(self, was: usize, now: usize) -> bool {
        match self {
            Self::Count(count) => now.saturating_sub(was) <= count,
            Self::Percent(percent) => 100.0 * now.saturating_sub(was) as f64 <= percent * was as f64,
        }
    }
}

impl TryFrom<serde_json::Value> for Margin {
    type Error = &'static str;

    fn try_from(value: serde_json::Value) -> Result<Self, Self::Error> {
        let percent = value.as_str().and_then(|text| text.strip_suffix('%')?.trim().parse().ok());
        let percent = percent.filter(|it: &f64| it.is_finite() && *it >= 0.0).map(Self::Percent);
        let count = value.as_u64().map(|count| Self::Count(count as usize));
        count.or(percent).ok_or("a tolerance is a whole number such as 8, or a share such as \"10%\"")
    }
}

impl From<Margin> for serde_json::Value {
    fn from(margin: Margin) -> Self {
        if let Margin::Count(count) = margin { count.into() } else { margin.to_string().into() }
    }
}

impl fmt::Display for Margin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Count(count) => write!(f, "{count}"),
            Self::Percent(percent) => write!(f, "{percent}%"),
        }
    }
}

/// Why a file gives no record.
pub struct Unreadable {
    /// Whether the file says that it is a record.
    pub is_record: bool,
    /// What follows the file's name in a message.
    pub cause: String,
}

impl Record {
    /// Reads the record of `name`.
    pub fn parse(text: &str, name: &str) -> Result<Self, Unreadable> {
        let mut is_record = text.contains(HEADER.trim_end());
        let refusal = |is_record, span: Option<std::ops::Range<usize>>, cause: &str| {
            let line = span.map(|span| format!(", line {}", 1 + text[..span.start].matches('\n').count()));
            let what = if is_record { "the record is damaged" } else { "this is not a record" };
            let advice = "mend the file, or delete it and update the baseline";
            Unreadable {
                is_record,
                cause: format!("{}: {what}: {cause}; {advice}", line.unwrap_or_default()),
            }
        };
        let document = Document::parse(text).map_err(|it| refusal(is_record, it.span(), it.message()))?;
        let format =
            document.get("format").and_then(Item::as_integer).filter(|_| document.contains_key("crate"));
        is_record |= format.is_some();
        match format {
            Some(FORMAT) => {}
            Some(later) if later > FORMAT => {
                let cause =
                    format!(": the record has format {later}, from a later version of Halocline than this");
                return Err(Unreadable { is_record, cause });
            }
            _ => return Err(refusal(is_record, None, &format!("it lacks `format = {FORMAT}` or `crate`"))),
        }
        let record: Self =
            toml_edit::de::from_str(text).map_err(|it| refusal(true, it.span(), it.message()))?;
        // A copy under another name is the user's own file.
        if record.name != name {
            return Err(refusal(false, None, &format!("its `name` is \"{}\", not \"{name}\"", record.name)));
        }
        record.check().map_err(|cause| refusal(true, None, &cause)).map(|()| record)
    }

    /// Refuses numbers that would let any change pass.
    fn check(&self) -> Result<(), String> {
        let is_size = |value: f64| value.is_finite() && value >= 0.0;
        if !is_size(self.tolerance.results) {
            return Err("the tolerance of `results` must be finite and not negative".into());
        }
        for it in &self.results {
            it.inputs.parse::<Inputs>()?;
            if !GRIDS.iter().any(|(name, _)| *name == it.grid) {
                return Err(format!("`{}` names no grid", it.grid));
            }
            if !(is_size(it.rms) && is_size(it.round_off) && it.sums.iter().all(|sum| sum.is_finite())) {
                return Err(format!("a number in the results of `{}` is out of range", it.output));
            }
        }
        Ok(())
    }

    /// The text, with a line for each row so that it diffs well. The tolerances of an `earlier` text are kept as they
    /// are written, with their comments.
    pub fn text(&self, earlier: Option<&str>) -> String {
        let mut document = toml_edit::ser::to_document(self).expect("a record is a table");
        let lists = document.iter_mut().filter(|(key, _)| key.get() != "architectures");
        for rows in lists.filter_map(|(_, item)| item.as_array_mut()).filter(|rows| !rows.is_empty()) {
            for row in rows.iter_mut() {
                shorten(row);
                row.decor_mut().set_prefix("\n    ");
            }
            rows.set_trailing_comma(true);
            rows.set_trailing("\n");
        }
        let earlier = earlier.and_then(|text| text.parse::<DocumentMut>().ok()?.remove("tolerance"));
        let usual = || {
            let mut table = toml_edit::ser::to_document(&self.tolerance).expect("it is a table").into_table();
            table.iter_mut().filter_map(|(_, item)| item.as_value_mut()).for_each(shorten);
            Item::Table(table)
        };
        if self.signature.is_some() {
            document.insert("tolerance", earlier.unwrap_or_else(usual));
        }
        format!("{HEADER}{document}")
    }
}

/// Writes small and large numbers with an exponent.
fn shorten(value: &mut Value) {
    match value {
        Value::Float(number) => *value = format!("{:?}", number.value()).parse().expect("it is finite"),
        Value::Array(values) => {
            values.iter_mut().for_each(shorten);
            values.fmt();
        }
        Value::InlineTable(table) => {
            table.iter_mut().for_each(|(_, value)| shorten(value));
            table.fmt();
        }
        _ => {}
    }
}
