//! The command line.

mod bench;
mod cases;
mod check;
mod doctor;
mod new;
mod tune;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use halocline_driver::cluster::{Cluster, Mpi};
use halocline_driver::commands::{self, CaseOptions, Role, compare, converge, run, validate};
use halocline_driver::input::Source;
use halocline_equations::System;
use halocline_workbench::commands::{analyze, emit, verify};
use halocline_workbench::console::{Outcome, say};

use crate::gallery::GALLERY;
use crate::schemes::Schemes;
use crate::simulation::Simulation;

#[cfg(feature = "mpi")]
const MPI: Option<Mpi> = Some(crate::mpi::MPI);
#[cfg(not(feature = "mpi"))]
const MPI: Option<Mpi> = None;

/// Incompressible flow with immersed boundaries, and equations of your own, on kernels generated from a stencil language.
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
    /// Tell an operator's order and error, an integrator's stability, or a kernel's cost and occupancy
    Analyze(analyze::Options),
    /// Run a refinement study, and print the observed orders
    Converge(converge::Options),
    /// Run variants of a case, and write one page of their errors, costs, histories and spectra
    Compare(compare::Options),
    /// Make a crate for your own operators, with this same command line
    New(new::Options),
    /// Check every kernel variant against the reference evaluator
    Verify(verify::Options),
    /// Find and store the best schedule for a kernel, or for each kernel of a case
    Tune(tune::Options),
    /// Run cases and compare them with their published figures
    Validate(validate::Options),
    /// Check and time the kernels and a flow on this machine, and write one file to send us
    Bench(bench::Options),
    /// Say what this machine has, and how to get what is missing
    Doctor,
    /// Print the JSON Schema of case files, for an editor
    Schema {
        /// For the case of an equation, and not of a flow
        #[arg(long)]
        equation: bool,
    },
    /// Print the completions for a shell
    Completions {
        /// The shell that will read them
        shell: Shell,
    },
}

/// Runs the `halocline` command line with the operators in `schemes`.
pub fn main(schemes: &Schemes) -> ExitCode {
    let role = |cli: &Cli| match cli.command {
        Command::Run(_) => Role::Run,
        Command::Validate(_) => Role::Validate,
        Command::Tune(ref options) if options.has_case() => Role::Tune,
        _ => Role::Other,
    };
    let schemes = schemes.clone().for_commands();
    commands::main(MPI, role, |cli, cluster| execute(cli.command, &schemes, cluster))
}

fn execute(command: Command, schemes: &Schemes, cluster: &Cluster) -> Outcome {
    let equations = &schemes.for_equations();
    match command {
        Command::Run(options) => match options.source(GALLERY, cluster)? {
            source if is_equation(&source) => {
                run::run::<System>(&options, source, equations, cluster, |_, _| {})
            }
            source => run::run::<Simulation>(&options, source, schemes, cluster, |it, saved| {
                it.flow.tune_lattice(saved)
            }),
        },
        Command::Check(options) => match options.source(GALLERY)? {
            source if is_equation(&source) => check::equation(source, equations),
            source => check::flow(source, schemes),
        },
        Command::Cases { name } => cases::cases(name.as_deref()),
        Command::Emit(options) => emit::emit(&options, &schemes.kernels()),
        Command::Verify(options) => {
            verify::verify(&options, &schemes.declared_kernels(), Some(crate::runtime::verify::check_solver))
        }
        Command::Analyze(options) => analyze::analyze(&options, &schemes.operators(), &schemes.own_kernels()),
        Command::Converge(options) => match options.case.source(GALLERY)? {
            source if is_equation(&source) => converge::converge::<System>(&options, source, equations),
            source => converge::converge::<Simulation>(&options, source, schemes),
        },
        Command::Compare(options) => match options.sources(GALLERY)? {
            sources if is_equation(&sources[0].1) => compare::compare::<System>(&options, sources, equations),
            sources => compare::compare::<Simulation>(&options, sources, schemes),
        },
        Command::New(options) => new::new(&options),
        Command::Tune(options) => tune::tune(&options, schemes, cluster),
        Command::Validate(options) => {
            validate::validate(&options, GALLERY, &|source| match is_equation(&source) {
                true => validate::Runnable::new::<System>(source, equations),
                false => validate::Runnable::new::<Simulation>(source, schemes),
            })
        }
        Command::Bench(options) => bench::bench(&options, schemes),
        Command::Doctor => doctor::doctor(MPI),
        Command::Schema { equation: false } => say(crate::case::schema(&schemes.names())),
        Command::Schema { equation: true } => {
            say(halocline_equations::case::keys(equations).json_schema("Halocline equation", 1))
        }
        Command::Completions { shell } => completions(shell),
    }
}

fn is_equation(source: &Source) -> bool {
    source.has(halocline_equations::case::SECTION)
}

fn completions(shell: Shell) -> Outcome {
    // A crate of one's own has this command line under its own name.
    let program = std::env::current_exe().unwrap_or_default();
    let (name, mut script) = (program.file_stem().unwrap_or("halocline".as_ref()), Vec::new());
    clap_complete::generate(shell, &mut Cli::command(), name.to_string_lossy(), &mut script);
    say(String::from_utf8_lossy(&script).trim_end())
}
