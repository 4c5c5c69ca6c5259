//! The `[time]` and `[output]` sections: when to step, write and stop.

use crate::input::keys::{Key, Kind, optional, required};
use crate::input::{CaseError, Entry, Table};
use crate::output::Storage;

/// The choices of `output.precision`, each with whether it is single precision.
const PRECISIONS: [(&str, bool); 2] = [("f64", false), ("f32", true)];
/// Counts up to this are exact as floats.
const MAX_STEPS: u64 = 1_000_000_000_000_000;

/// The length of the run and of its steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Time {
    /// When the run ends.
    pub stop: Stop,
    /// How the time step is chosen.
    pub step: Step,
    /// The longest step that `cfl` may give.
    pub max_dt: Option<f64>,
}

impl Time {
    /// The simulated time at which the run ends, if it is known before the run.
    pub fn end(&self) -> Option<f64> {
        match (self.stop, self.step) {
            (Stop::End(end), _) => Some(end),
            (Stop::Steps(steps), Step::Fixed(dt)) => Some(steps as f64 * dt),
            _ => None,
        }
    }
}

/// When a run ends. Both forms count from the start of the case, also after a restart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    /// At this simulated time, which is positive.
    End(f64),
    /// After this many steps, which may be none.
    Steps(u64),
}

/// How the time step is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Always this step.
    Fixed(f64),
    /// The step that gives this Courant number.
    Cfl(f64),
}

/// The intervals of simulated time between writes, where the case gives them, and the form of snapshots.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Output {
    /// The interval between field snapshots.
    pub fields_every: Option<f64>,
    /// The interval between checkpoints.
    pub checkpoint_every: Option<f64>,
    pub snapshots: Storage,
}

pub(super) fn time_keys() -> Key {
    let keys = vec![
        optional("end", Kind::Number, "The final time"),
        optional("steps", Kind::Number, "In place of end: the total number of steps"),
        optional("dt", Kind::Number, "A fixed time step"),
        optional("cfl", Kind::Number, "In place of dt: a Courant number"),
        optional("max_dt", Kind::Number, "The longest step that cfl may give"),
    ];
    required("time", Kind::Table(keys), "The length of the run and of its steps")
}

pub(super) fn read_time(root: &Table) -> Result<Time, CaseError> {
    let time = root.require("time")?.table()?;
    let stop = match time.either(["end", "steps"])? {
        ("end", end) => Stop::End(end.positive()?),
        (_, steps) => Stop::Steps(steps.count(0, MAX_STEPS)?),
    };
    let step = match time.either(["dt", "cfl"])? {
        ("dt", dt) => Step::Fixed(dt.positive()?),
        (_, cfl) => Step::Cfl(cfl.positive()?),
    };
    Ok(Time { stop, step, max_dt: time.optional("max_dt", Entry::positive)? })
}

pub(super) fn output_keys(of_model: Vec<Key>) -> Key {
    let keys = vec![
        optional("fields_every", Kind::Number, "The simulated time between snapshots"),
        optional("checkpoint_every", Kind::Number, "The simulated time between checkpoints"),
        optional("fields", Kind::list(Kind::Text), "The fields that a snapshot holds; by default all"),
        optional(
            "precision",
            Kind::choice(&PRECISIONS),
            "The number format of snapshots; by default the run's",
        ),
        optional(
            "compression",
            Kind::Number,
            "How hard zlib compresses snapshots, from 0 to 9; by default 0",
        ),
    ];
    optional("output", Kind::Table([keys, of_model].concat()), "When and how results are written")
}

/// Also gives the section, in which the model reads its own keys.
pub(super) fn read_output<'a>(root: &Table<'a>) -> Result<(Output, Table<'a>), CaseError> {
    let output = root.section("output")?;
    let names =
        |entry: &Entry| entry.list("a list of names")?.iter().map(|it| it.text().map(String::from)).collect();
    let level = |entry: &Entry| match entry.count(0, 9)? {
        1.. if !hdf5::filters::deflate_available() => {
            Err(entry.error("needs an HDF5 library that was built with zlib"))
        }
        level => Ok(level as u8),
    };
    let intervals = Output {
        snapshots: Storage {
            fields: output.optional("fields", names)?,
            is_single: output.optional("precision", |entry| entry.choice(&PRECISIONS))?,
            compression: output.optional("compression", level)?.unwrap_or(0),
        },
        fields_every: output.optional("fields_every", Entry::positive)?,
        checkpoint_every: output.optional("checkpoint_every", Entry::positive)?,
    };
    Ok((intervals, output))
}
