//! What a comparison with a record has found.

use std::fmt;

use serde::Serialize;

/// The part of a record that a finding is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Results,
    Cost,
    Properties,
    /// The file itself.
    Record,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    /// An improvement, or a change within the tolerance.
    Note,
    /// A change that fails until an update accepts it.
    Regression,
    /// A failure that no update accepts.
    Error,
}

#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub kind: Kind,
    pub severity: Severity,
    pub message: String,
    #[serde(flatten)]
    pub change: Option<Change>,
}

/// A cost before and after, in the variant that the message names.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Change {
    pub quantity: &'static str,
    pub was: usize,
    pub now: usize,
}

impl Kind {
    pub fn finding(self, severity: Severity, message: impl ToString) -> Finding {
        Finding { kind: self, severity, message: message.to_string(), change: None }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", ["results", "cost", "properties", "record"][self.kind as usize], self.message)
    }
}
