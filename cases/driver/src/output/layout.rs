//! What a model adds to the output folder.

use super::report::plot::Fit;
use super::table::Table;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    /// The columns of `history.csv` after the step, the time and the step's length.
    pub diagnostics: Vec<Diagnostic>,
    /// The model's own tables. Each gets a row a step, and its first column is the time.
    pub tables: Vec<Table>,
    /// Every kind of table that any case of the model writes.
    pub kinds: &'static [TableKind],
    /// The columns of probes and lines.
    pub sampled: Vec<String>,
    /// Further columns that a line has once the model gives values for them, such as running means.
    pub sampled_later: Vec<String>,
    /// What a snapshot may hold besides the fields that are solved for.
    pub derived: Vec<String>,
    /// The memory that the model's part of the report takes for each step.
    pub report_bytes: usize,
}

/// A column of `history.csv`, and its plot in the report.
#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub column: String,
    pub title: String,
    /// The name of the vertical axis.
    pub symbol: &'static str,
    pub fit: Fit,
}

/// How to tell a table that an earlier run wrote from a file of the user's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TableKind {
    /// A file, or a subfolder with a `/` after it.
    pub path: &'static str,
    /// The dotted key of a case file that asks for the file. For a subfolder, the kind of section, such as
    /// `probe`, whose names its tables take.
    pub key: &'static str,
    /// The headers that such a table may have. One that ends in a comma allows any further columns.
    pub headers: &'static [&'static str],
}

impl Diagnostic {
    pub fn new(column: &str, title: &str, symbol: &'static str, fit: Fit) -> Self {
        Self { column: column.into(), title: title.into(), symbol, fit }
    }
}

impl Layout {
    pub fn history(&self) -> Table {
        let diagnostics = self.diagnostics.iter().map(|it| it.column.as_str());
        Table::new("", "history", ["step", "time", "dt"].into_iter().chain(diagnostics))
    }
}
