//! The commands that every model has, and the `main` of a program that offers them.

pub mod compare;
pub mod converge;
pub mod run;
pub mod tune;
pub mod validate;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::{Args, Parser, ValueHint};
use halocline_runtime::Domain;
use halocline_workbench::console::{Failure, Outcome, note, set_silent};

use crate::cluster::{Cluster, Mpi};
use crate::input::{Gallery, Source};
use crate::model::{CaseOf, Model};
use crate::output::Mode;
use crate::run::{Halt, Interrupt};

pub fn read<M: Model>(source: Source, choices: &M::Choices) -> Result<CaseOf<M>, Failure> {
    let case = M::read(&source, choices).map_err(Failure::input)?;
    let known = Vec::from_iter(
        case.fields.iter().map(|it| &it.name[..]).chain(case.layout.derived.iter().map(|it| &it[..])),
    );
    match case.output.snapshots.fields.iter().flatten().find(|name| !known.contains(&name.as_str())) {
        Some(name) => Err(Failure::input(format!(
            "output.fields names {name:?}, but this case has only {}",
            known.join(", ")
        ))),
        None => Ok(case),
    }
}

#[derive(Args)]
pub struct CaseOptions {
    /// A case file, or the name of a case in the gallery
    #[arg(value_hint = ValueHint::FilePath)]
    pub case: PathBuf,
    /// Override one key with a TOML value, as in time.steps=10
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

impl CaseOptions {
    /// Parses the case file, or the case of that name in the `gallery`.
    pub fn source(&self, gallery: Gallery) -> Result<Source, Failure> {
        Source::load(&self.case, &self.overrides, gallery).map_err(Failure::input)
    }
}

/// Parses a duration, and returns the instant that long from now.
fn deadline(text: &str) -> Result<Instant, String> {
    let span = humantime::parse_duration(text).ok().filter(|span| !span.is_zero());
    span.and_then(|span| Instant::now().checked_add(span))
        .ok_or("expected a time with its units, such as 11h50m, 2d or 90s".into())
}

fn mode(resume: bool, overwrite: bool) -> Mode {
    match (resume, overwrite) {
        (true, _) => Mode::Resume,
        (_, true) => Mode::Overwrite,
        _ => Mode::Fresh,
    }
}

/// Describes the grid as `256 x 128 x 128`, or for several blocks by the total number of cells.
pub fn shape(domain: &Domain) -> String {
    if let ([grid], 2..) = (domain.grids(), domain.shown_dims()) {
        halocline_workbench::commands::tune::shape(grid)
    } else {
        domain.cell_count().to_string()
    }
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Failed(error) => error.into(),
            Halt::Interrupted(by, kept) => Self(by.exit_status(), format!("interrupted by {by}; {kept}")),
        }
    }
}

/// How a command uses ranks and signals.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// All ranks take part, and a signal ends the command with a checkpoint.
    Run,
    /// The first rank runs cases alone, and a signal ends the command with a checkpoint.
    Validate,
    /// All ranks take part, and a signal ends the command at once.
    Tune,
    /// The first rank works alone, and a signal ends the command at once.
    Other,
}

/// Parses the command line, connects to any other ranks, executes the command, and reports any error.
pub fn main<C: Parser>(
    mpi: Option<Mpi>,
    role: fn(&C) -> Role,
    execute: impl FnOnce(C, &Cluster) -> Outcome,
) -> ExitCode {
    crate::memory::share_one_heap_under_a_limit();
    let command = C::try_parse();
    if command.as_ref().is_ok_and(|command| matches!(role(command), Role::Run | Role::Validate)) {
        Interrupt::listen();
    }
    let Some(cluster) = Cluster::join(mpi) else { return ExitCode::from(2) };
    let ranks = cluster.ranks.clone();
    set_silent(!ranks.is_first());
    let (outcome, is_shared) = match command {
        Ok(command) if matches!(role(&command), Role::Run | Role::Tune) => (execute(command, &cluster), true),
        _ if !ranks.is_first() => (Ok(()), false),
        Ok(command) => (execute(command, &cluster), false),
        Err(usage) => {
            usage.print().ok();
            return cluster.leave(usage.exit_code() as u8, true);
        }
    };
    let Err(Failure(status, message)) = outcome else { return cluster.leave(0, true) };
    let together = !is_shared || ranks.all_have_failed();
    set_silent(together && !ranks.is_first());
    let place = if together { String::new() } else { format!("on rank {}: ", ranks.rank()) };
    note(format!("error: {place}{message}"));
    cluster.leave(status, together)
}
