//! `halocline run`

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Parser;
use halocline_runtime::{Blocks, Schedule, Strategy, registry};
use halocline_workbench::commands::DeviceOptions;
use halocline_workbench::console::{Failure, Outcome, note, say};
use halocline_workbench::number::format_number;
use halocline_workbench::tune::Saved;

use super::{CaseOptions, deadline, mode, read, shape};
use crate::cluster::Cluster;
use crate::input::{Gallery, Source};
use crate::model::Model;
use crate::output::report::Comparison;
use crate::output::{KernelSummary, Summary};
use crate::run::{Halt, Interrupt, Request, Run, files};
use crate::validate;

#[derive(Parser)]
pub struct Options {
    #[command(flatten)]
    case: CaseOptions,
    /// The folder for the results [default: out/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    device: DeviceOptions,
    /// How CUDA kernels over the grid read their neighbours [default: each kernel's own]
    #[arg(long, value_name = "tiled|marching|queued|untiled", value_parser = strategy)]
    schedule: Option<Strategy>,
    /// A file from `tune --save` [default: tuning.toml, beside the case or in the working folder]
    #[arg(long, value_name = "FILE")]
    tuning: Option<PathBuf>,
    /// A folder of the published curves that the case names, to draw in the report
    #[arg(long, value_name = "DIR")]
    reference: Option<PathBuf>,
    /// Continue from the checkpoint in the folder
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Replace the results that are in the folder
    #[arg(long)]
    overwrite: bool,
    /// Save and stop with status 3 after this much wall time, as in 11h50m
    #[arg(long = "max-wall", value_name = "TIME", value_parser = deadline)]
    deadline: Option<Instant>,
}

impl Options {
    /// Parses the case. From here until its folder is opened, a signal ends a single rank at once.
    pub fn source(&self, gallery: Gallery, cluster: &Cluster) -> Result<Source, Failure> {
        Interrupt::end_at_once(cluster.ranks.is_alone());
        self.case.source(gallery)
    }
}

fn strategy(name: &str) -> Result<Strategy, &'static str> {
    Strategy::ALL
        .into_iter()
        .find(|strategy| strategy.name() == name)
        .ok_or("expected tiled, marching, queued, sliding or untiled")
}

/// Runs a case. `prepare` is called on the model before the first step, to apply and announce the model's own
/// tuning.
pub fn run<M: Model>(
    options: &Options,
    source: Source,
    choices: &M::Choices,
    cluster: &Cluster,
    prepare: fn(&mut M, &Saved),
) -> Outcome {
    let case = read::<M>(source, choices)?;
    let published = validate::published(&case, options.reference.as_deref()).map_err(Failure::input)?;
    let device = options.device.open_among(&cluster.ranks, cluster.threads)?;
    let saved =
        Saved::find_beside(options.tuning.as_deref(), case.path.as_deref()).map_err(Failure::input)?;
    if let Some(strategy) = options.schedule {
        let dims = case.domain.dims();
        for kernel in registry::kernels().iter().map(|it| it.item).filter(|kernel| kernel.is_over_grid()) {
            device.set_schedule(kernel, dims, Some(Schedule::new(strategy, dims)));
        }
    }
    let out = options.out.clone().unwrap_or_else(|| Path::new("out").join(&case.name));
    let files = files::of(&case, options.reference.as_deref());
    let request =
        Request { out, mode: mode(options.resume, options.overwrite), files, deadline: options.deadline };
    device.install(|| {
        let mut run =
            Run::<M>::prepare(&case, &published, choices, &device, &request).map_err(|halt| match halt {
                Halt::Failed(error) => Failure::input(error),
                interruption => interruption.into(),
            })?;
        if run.has_ended()? {
            let (step, time) = (run.model.clock().step, format_number(run.model.clock().time));
            return say(format!(
                "nothing to do: the checkpoint is at step {step}, t = {time}, which is not before the end"
            ));
        }
        note(format!("{}: {} cells on {} ({device})", case.name, shape(&case.domain), device.backend_name()));
        if !cluster.ranks.is_alone() {
            note(format!("{} ranks: {}", cluster.ranks.count(), describe_decomposition(run.model.blocks())));
        }
        prepare(&mut run.model, &saved);
        saved.use_on(&device);
        show(&run.execute()?, &run.lines, &run.comparisons, &request.out)
    })
}

fn describe_decomposition(blocks: &Blocks) -> String {
    match blocks.global_blocks() {
        [_] => {
            Vec::from_iter(
                blocks.parts(0)[..blocks.global_domain().shown_dims()].iter().map(usize::to_string),
            )
            .join(" x ")
                + " subdomains"
        }
        all => format!("{} blocks in {} subdomains", all.len(), blocks.domain().grids().len()),
    }
}

/// Prints the simulator's counts for the whole run.
fn show_kernels(summary: &Summary) -> Outcome {
    if !summary.kernels.is_empty() {
        say(format!(
            "{:28} launches       flops  bytes touched     sectors  coalescing  bank conflicts",
            "kernel"
        ))?;
    }
    summary.kernels.iter().try_for_each(|KernelSummary { name, launches, flops, sectors, bank_conflicts, coalescing, bytes_read, bytes_written, .. }| {
        let (bytes, coalescing) = (bytes_read + bytes_written, coalescing.map_or("-".into(), |part| format!("{:.0} %", 100.0 * part)));
        say(format!("{name:28} {launches:8} {flops:11} {bytes:14} {sectors:11} {coalescing:>11} {bank_conflicts:15}"))
    })
}

fn show(summary: &Summary, lines: &[String], comparisons: &[Comparison], out: &Path) -> Outcome {
    show_kernels(summary)?;
    let pace = summary.ns_per_cell_step.map(|ns| format!(", {} ns a cell a step", format_number(ns)));
    let [time, seconds] = [summary.time, summary.wall_seconds].map(format_number);
    say(format!("reached t = {time} at step {} in {seconds} s{}", summary.steps, pace.unwrap_or_default()))?;
    lines.iter().try_for_each(say)?;
    for comparison in comparisons {
        if let Comparison { name, expected, measured: Ok(measured), curves: None, .. } = comparison {
            let [measured, expected] = [*measured, *expected].map(format_number);
            say(format!("{name}: {measured}, expected {expected}{}", comparison.citation()))?;
        }
    }
    say(format!("report: {}", out.join("report.html").display()))
}
