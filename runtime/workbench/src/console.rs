//! What a command prints, and how it ends. Results go to standard output, and everything else to standard error.

use std::io::{ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering};

/// Why a command did not succeed: its exit status, and the message.
#[derive(Debug)]
pub struct Failure(pub u8, pub String);

impl Failure {
    /// Bad input or usage, found before any output was touched.
    pub fn input(cause: impl ToString) -> Self {
        Self(2, cause.to_string())
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(1, error.to_string())
    }
}

/// The result of a command.
pub type Outcome = Result<(), Failure>;

static IS_SILENT: AtomicBool = AtomicBool::new(false);

/// Turns all printing off or on. Every MPI rank but the first is silent, so that nothing is said twice.
pub fn set_silent(is_silent: bool) {
    IS_SILENT.store(is_silent, Ordering::Relaxed);
}

/// Prints a result. A closed pipe, as `head` leaves, is not an error.
pub fn say(line: impl AsRef<str>) -> Outcome {
    if IS_SILENT.load(Ordering::Relaxed) {
        return Ok(());
    }
    match writeln!(std::io::stdout(), "{}", line.as_ref()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure(1, format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints a message.
pub fn note(line: impl AsRef<str>) {
    if !IS_SILENT.load(Ordering::Relaxed) {
        writeln!(std::io::stderr(), "{}", line.as_ref()).ok();
    }
}

/// Prints each warning.
pub fn warn(warnings: impl IntoIterator<Item: std::fmt::Display>) {
    warnings.into_iter().for_each(|warning| note(format!("warning: {warning}")));
}

/// The error for a name that is not among `known`.
pub fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Failure {
    let known = known.collect::<Vec<_>>().join(", ");
    Failure::input(format!("there is no {what} named `{name}`; there are {known}"))
}
