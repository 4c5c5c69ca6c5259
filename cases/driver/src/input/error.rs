//! Errors, and the places that they point to.

use std::fmt;
use std::sync::Arc;

/// Why a case was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {message}")]
pub struct CaseError {
    /// What to correct: `FILE`, `FILE, line N` or `--set KEY=VALUE`.
    pub place: String,
    /// What is wrong there.
    pub message: String,
}

impl From<CaseError> for crate::Error {
    fn from(error: CaseError) -> Self {
        Self::Case(error.to_string())
    }
}

/// Where a value came from.
#[derive(Clone, Debug)]
pub enum Origin {
    File(Arc<str>),
    Line(Arc<str>, usize),
    Override(Arc<str>),
}

impl Origin {
    pub fn file(name: &str) -> Self {
        Self::File(name.into())
    }

    /// The given line of the same file. An override has no lines.
    pub fn line(&self, line: usize) -> Self {
        match self {
            Self::File(file) | Self::Line(file, _) => Self::Line(file.clone(), line),
            Self::Override(_) => self.clone(),
        }
    }

    pub fn error(&self, message: impl Into<String>) -> CaseError {
        CaseError { place: self.to_string(), message: message.into() }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::File(file) => write!(formatter, "{file}"),
            Self::Line(file, line) => write!(formatter, "{file}, line {line}"),
            Self::Override(setting) => write!(formatter, "--set {}", excerpt(setting)),
        }
    }
}

/// The user's text made fit for a message: cut short, with invisible characters spelt out.
pub fn excerpt(text: &str) -> String {
    const LENGTH: usize = 100;
    let mut shown = String::new();
    for character in text.chars().take(LENGTH) {
        match character {
            '"' | '\'' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    if text.chars().nth(LENGTH).is_some() {
        shown.push_str("...");
    }
    shown
}
