//! `halocline run`

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use halocline_runtime::{Blocks, Kernel, Schedule, Strategy, tune};

use super::backend::DeviceOptions;
use super::check::MOST_BODIES_SHOWN;
use super::{CaseOptions, Failure, Outcome, deadline, note, say, shape, warn};
use crate::brief::{brief, brief_vector, without_noise};
use crate::cluster::Cluster;
use crate::output::{Comparison, KernelSummary, Mode, Summary};
use crate::run::{Halt, Interrupt, Request, Run, files};
use crate::{Flow, Schemes, validate};

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    case: CaseOptions,
    /// The folder for the results [default: out/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    device: DeviceOptions,
    /// How CUDA kernels over the grid read their neighbours [default: each kernel's own]
    #[arg(long, value_name = "tiled|marching|untiled", value_parser = strategy)]
    schedule: Option<Strategy>,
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

fn strategy(name: &str) -> Result<Strategy, &'static str> {
    Strategy::ALL
        .into_iter()
        .find(|strategy| strategy.name() == name)
        .ok_or("expected tiled, marching or untiled")
}

pub fn run(options: &Options, schemes: &Schemes, cluster: &Cluster) -> Outcome {
    Interrupt::end_at_once(cluster.ranks.is_alone());
    let case = options.case.load(schemes)?;
    let published = validate::published(&case, options.reference.as_deref()).map_err(Failure::input)?;
    let device = options.device.open_in(cluster)?;
    let over_grid: Vec<_> = schemes.kernels().into_iter().filter(|kernel| kernel.is_over_grid()).collect();
    if let Some(strategy) = options.schedule {
        let dims = case.domain.dims();
        over_grid
            .iter()
            .for_each(|kernel| device.set_schedule(kernel, dims, Some(Schedule::new(strategy, dims))));
    }
    let out = options.out.clone().unwrap_or_else(|| Path::new("out").join(&case.name));
    let mode = match (options.resume, options.overwrite) {
        (true, _) => Mode::Resume,
        (_, true) => Mode::Overwrite,
        _ => Mode::Fresh,
    };
    let files = files::of(&case, options.reference.as_deref());
    let request = Request { out, mode, files, deadline: options.deadline };
    device.install(|| {
        let mut run =
            Run::prepare(&case, &published, schemes, &device, &request).map_err(|halt| match halt {
                Halt::Failed(error) => Failure::input(error),
                interruption => interruption.into(),
            })?;
        if run.has_ended()? {
            warn(&run.folder_warnings);
            let (step, time) = (run.flow().steps(), brief(run.flow().time()));
            return say(format!(
                "nothing to do: the checkpoint is at step {step}, t = {time}, which is not before the end"
            ));
        }
        note(format!("{}: {} cells on {} ({device})", case.name, shape(&case.domain), device.backend_name()));
        if !cluster.ranks.is_alone() {
            note(format!("{} ranks: {}", cluster.ranks.count(), describe_cut(run.flow().blocks())));
        }
        let units = run.flow().lattice().map(|lattice| lattice.units);
        units.iter().for_each(|units| note(format!("lattice: {units}")));
        apply_tuning(run.flow_mut(), &over_grid);
        warn(run.early_warnings());
        let summary = run.execute();
        warn(&run.late_warnings);
        show(&summary?, &run.comparisons, &request.out)
    })
}

fn describe_cut(blocks: &Blocks) -> String {
    match blocks.uncut() {
        [block] => {
            Vec::from_iter(blocks.parts(0)[..block.grid().dims()].iter().map(usize::to_string)).join(" x ")
                + " pieces"
        }
        all => format!("{} blocks in {} pieces", all.len(), blocks.domain().grids().len()),
    }
}

fn apply_tuning(flow: &mut Flow, kernels: &[&'static Kernel]) {
    match flow.apply_tuning() {
        Ok(way) => way.iter().for_each(|way| note(format!("tuned: forcing: {way}"))),
        Err(text) => note(format!("note: {text}")),
    }
    for (index, block) in flow.blocks().iter().enumerate() {
        let applied = tune::apply(kernels, block);
        let place = flow.blocks().domain().name(index).map(|name| format!(" in {name}")).unwrap_or_default();
        applied.notes.iter().for_each(|text| note(format!("note: {text}")));
        applied
            .tuned
            .iter()
            .for_each(|(kernel, candidate)| note(format!("tuned{place}: {kernel}: {candidate}")));
    }
}

/// The simulator's counts, for the whole run.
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

fn show(summary: &Summary, comparisons: &[Comparison], out: &Path) -> Outcome {
    show_kernels(summary)?;
    let pace =
        summary.ns_per_cell_step.map(|ns| format!(", {} ns a cell a step", brief(ns))).unwrap_or_default();
    say(format!(
        "reached t = {} at step {} in {} s{pace}",
        brief(summary.time),
        summary.steps,
        brief(summary.wall_seconds)
    ))?;
    if let Some((mach, Some(rate))) = summary.lattice.as_ref().map(|lattice| (lattice.mach, lattice.mlups)) {
        say(format!(
            "{} million lattice updates a second; the Mach number reached {}",
            brief(rate),
            brief(mach)
        ))?;
    }
    summary
        .pressure_iterations
        .iter()
        .try_for_each(|&mean| say(format!("a pressure solve took {} iterations on average", brief(mean))))?;
    summary.coupling_iterations.iter().try_for_each(|&mean| {
        say(format!("the coupling took {} iterations a stage on average", brief(mean)))
    })?;
    for body in summary.bodies.iter().take(MOST_BODIES_SHOWN) {
        let figures = body
            .coefficients
            .iter()
            .flat_map(|it| [("drag coefficient", it.drag), ("Strouhal number", it.strouhal)]);
        let figures: String =
            figures.filter_map(|(name, value)| Some(format!(", {name} {}", brief(value?)))).collect();
        say(format!(
            "{}: force {}{figures}",
            body.name,
            brief_vector(&without_noise(&body.force[..summary.dims]))
        ))?;
    }
    if summary.bodies.len() > MOST_BODIES_SHOWN {
        say(format!("summary.json lists all {} bodies", summary.bodies.len()))?;
    }
    for Comparison { name, source, expected, measured, .. } in
        comparisons.iter().filter(|it| it.curves.is_none())
    {
        let source = if source.is_empty() { String::new() } else { format!(" ({source})") };
        measured.iter().try_for_each(|&it| {
            say(format!("{name}: {}, expected {}{source}", brief(it), brief(*expected)))
        })?;
    }
    say(format!("report: {}", out.join("report.html").display()))
}
