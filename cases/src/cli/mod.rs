//! The command line. Results go to standard output, and everything else to standard error.

mod analyze;
mod backend;
mod cases;
mod check;
mod completions;
mod converge;
mod doctor;
mod emit;
mod new;
mod run;
mod tune;
mod validate;
mod verify;

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use clap::{Args, Parser, Subcommand, ValueHint};
use clap_complete::Shell;
use halocline_runtime::{Domain, Grid};
use serde::Serialize;

use crate::cluster::{Cluster, Refusal};
use crate::output::Figure;
use crate::run::{Halt, Interrupt};
use crate::{Case, Error, Schemes};

/// Incompressible flow with immersed boundaries, on kernels generated from a stencil language.
#[derive(Parser)]
#[command(name = "halocline", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a case
    Run(run::Options),
    /// Read a case and say what a run would need, allocating no field
    Check(CaseOptions),
    /// List the gallery, or print one of its cases
    Cases {
        /// The case to print
        name: Option<String>,
    },
    /// Write the generated code, one file a kernel
    Emit(emit::Options),
    /// Tell an operator's order, error, modified wavenumber and cost
    Analyze(analyze::Options),
    /// Run a refinement study, and print the observed orders
    Converge(converge::Options),
    /// Make a crate for your own operators, with this same command line
    New(new::Options),
    /// Check every kernel variant against the reference evaluator
    Verify(verify::Options),
    /// Find and store the best schedule for each kernel of a case
    Tune(tune::Options),
    /// Run cases and compare them with their published figures
    Validate(validate::Options),
    /// Say what this machine has, and how to get what is missing
    Doctor,
    /// Print the JSON Schema of case files, for an editor
    Schema,
    /// Print the completions for a shell
    Completions {
        /// The shell that will read them
        shell: Shell,
    },
}

#[derive(Args)]
struct CaseOptions {
    /// A case file, or the name of a case in the gallery
    #[arg(value_hint = ValueHint::FilePath)]
    case: PathBuf,
    /// Override one key with a TOML value, as in time.steps=10
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
}

impl CaseOptions {
    fn load(&self, schemes: &Schemes) -> Result<Case, Failure> {
        Case::load(&self.case, &self.overrides, schemes).map_err(Failure::input)
    }
}

/// The instant that is so long after the command line was read.
fn deadline(text: &str) -> Result<Instant, String> {
    let span = humantime::parse_duration(text).ok().filter(|span| !span.is_zero());
    span.and_then(|span| Instant::now().checked_add(span))
        .ok_or("expected a time with its units, such as 11h50m, 2d or 90s".into())
}

/// How a command with a table and a plot gives them.
#[derive(Args)]
struct Presentation {
    /// Print JSON, and plot only if asked
    #[arg(long)]
    json: bool,
    /// Where to write the plot, as SVG [default: in out/]
    #[arg(long, value_name = "FILE", value_parser = svg_path)]
    plot: Option<PathBuf>,
}

fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_svg = Path::new(text).extension().is_none_or(|it| it.eq_ignore_ascii_case("svg"));
    is_svg.then(|| text.into()).ok_or("a plot is SVG, so its name must end in .svg")
}

impl Presentation {
    fn show(
        &self,
        result: &impl Serialize,
        text: impl FnOnce() -> Outcome,
        figure: Option<Figure<'_>>,
        file: &str,
    ) -> Outcome {
        if self.json {
            say(serde_json::to_string_pretty(result).expect("results have only text for keys"))?
        } else {
            text()?
        }
        let path = self.plot.clone().or_else(|| (!self.json).then(|| Path::new("out").join(file)));
        let Some((figure, path)) = figure.zip(path) else { return Ok(()) };
        match figure.write(&path) {
            Ok(()) => note(format!("plot: {}", path.display())),
            // Nobody asked for it there, so a folder that cannot be written spoils nothing.
            Err(error) if self.plot.is_none() => note(format!("note: no plot: {error}")),
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }
}

/// Why a command did not succeed, with its exit status.
struct Failure(u8, String);

impl Failure {
    /// Bad input or usage, found before any output was touched.
    fn input(cause: impl ToString) -> Self {
        Self(2, cause.to_string())
    }
}

impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(1, error.into().to_string())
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

type Outcome = Result<(), Failure>;

/// Set on every rank but the first, so that nothing is said twice.
static IS_SILENT: AtomicBool = AtomicBool::new(false);

/// Runs the `halocline` command line with the operators in `schemes`.
pub fn main(schemes: &Schemes) -> ExitCode {
    crate::memory::share_one_heap_under_a_limit();
    let cli = Cli::try_parse();
    if matches!(cli, Ok(Cli { command: Command::Run(_) | Command::Validate(_) })) {
        Interrupt::listen();
    }
    let cluster = match Cluster::join() {
        Ok(cluster) => cluster,
        Err(Refusal { rank, reason }) => {
            // A launcher ends all ranks as soon as one has failed, so the first is given time to speak.
            if rank == 0 {
                note(format!("error: {reason}"))
            } else {
                std::thread::sleep(Duration::from_secs(2))
            }
            return ExitCode::from(2);
        }
    };
    let ranks = cluster.ranks.clone();
    IS_SILENT.store(!ranks.is_first(), Ordering::Relaxed);
    let (outcome, is_shared) = match cli {
        Ok(Cli { command: command @ Command::Run(_) }) => (execute(command, schemes, &cluster), true),
        _ if !ranks.is_first() => (Ok(()), false),
        Ok(Cli { command }) => (execute(command, schemes, &cluster), false),
        Err(usage) => {
            usage.print().ok();
            return cluster.leave(usage.exit_code() as u8, true);
        }
    };
    let Err(Failure(status, message)) = outcome else { return cluster.leave(0, true) };
    let together = !is_shared || ranks.all_have_failed();
    IS_SILENT.fetch_and(together, Ordering::Relaxed);
    note(if together {
        format!("error: {message}")
    } else {
        format!("error: on rank {}: {message}", ranks.rank())
    });
    cluster.leave(status, together)
}

/// All ranks take part in a run; any other command is the first one's.
fn execute(command: Command, schemes: &Schemes, cluster: &Cluster) -> Outcome {
    match command {
        Command::Run(options) => run::run(&options, schemes, cluster),
        Command::Check(options) => check::check(&options, schemes),
        Command::Cases { name } => cases::cases(name.as_deref()),
        Command::Emit(options) => emit::emit(&options, schemes),
        Command::Verify(options) => verify::verify(&options, schemes),
        Command::Analyze(options) => analyze::analyze(&options, schemes),
        Command::Converge(options) => converge::converge(&options, schemes),
        Command::New(options) => new::new(&options),
        Command::Tune(options) => tune::tune(&options, schemes),
        Command::Validate(options) => validate::validate(&options, schemes),
        Command::Doctor => doctor::doctor(),
        Command::Schema => say(crate::case::schema(&schemes.names())),
        Command::Completions { shell } => completions::completions(shell),
    }
}

/// Prints a result. A reader that has gone, as `head` does, is no failure.
fn say(line: impl AsRef<str>) -> Outcome {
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
fn note(line: impl AsRef<str>) {
    if !IS_SILENT.load(Ordering::Relaxed) {
        writeln!(std::io::stderr(), "{}", line.as_ref()).ok();
    }
}

fn warn(warnings: impl IntoIterator<Item: std::fmt::Display>) {
    warnings.into_iter().for_each(|warning| note(format!("warning: {warning}")));
}

/// The error for a name that is not among `known`.
fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Failure {
    Failure::input(format!(
        "there is no {what} named `{name}`; there are {}",
        known.collect::<Vec<_>>().join(", ")
    ))
}

/// `256 x 128 x 128`, or for blocks the number in all.
fn shape(domain: &Domain) -> String {
    if let [grid] = domain.grids() { grid_shape(grid) } else { domain.cell_count().to_string() }
}

fn grid_shape(grid: &Grid) -> String {
    grid.axes().iter().map(|axis| axis.cells().to_string()).collect::<Vec<_>>().join(" x ")
}
