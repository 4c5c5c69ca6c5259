//! `halocline tune`

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use halocline_runtime::Block;
use halocline_runtime::tune::{self, Candidate, Trial, Tuning};

use super::backend::DeviceOptions;
use super::{CaseOptions, Failure, Outcome, note, say, shape};
use crate::Schemes;
use crate::brief::brief;
use crate::flow::Outline;
use crate::output::Figure;

/// The candidates of a kernel that the table shows.
const SHOWN: usize = 5;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    case: CaseOptions,
    #[command(flatten)]
    device: DeviceOptions,
    /// How long to search. A search that is cut short goes on the next time
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    budget: u32,
    /// Forget earlier searches for this case
    #[arg(long)]
    fresh: bool,
    /// The folder for the plots [default: out/NAME-tuning]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn tune(options: &Options, schemes: &Schemes) -> Outcome {
    let (case, device) = (options.case.load(schemes)?, options.device.open_or_imitate()?);
    let outline = if device.is_simulator() { Outline::new } else { Outline::affordable };
    let outline = outline(&case, schemes, &device).map_err(Failure::input)?;
    let how = if device.is_simulator() { "estimated by a model, not measured" } else { "measured" };
    say(format!(
        "{}: {} cells in {} on {} ({device}); times are {how}",
        case.name,
        shape(&case.domain),
        case.scheme.precision,
        device.backend_name()
    ))?;

    let kernels: Vec<_> = outline
        .step_kernels()
        .into_iter()
        .flat_map(|kernel| distinct_blocks(&outline.blocks).map(move |block| (kernel, block)))
        .collect();
    let started = Instant::now();
    let out = options.out.clone().unwrap_or_else(|| PathBuf::from(format!("out/{}-tuning", case.name)));
    let share = |searches: usize| {
        let left = Duration::from_secs(options.budget.into()).saturating_sub(started.elapsed());
        let mut search = tune::Options::within(left / searches as u32);
        search.fresh = options.fresh;
        search
    };
    let mut is_complete = true;
    for (done, &(kernel, block)) in kernels.iter().enumerate() {
        // The stage kernel comes first and matters most; what one leaves goes to the rest.
        let left = kernels.len() - done + usize::from(outline.units.is_some() && !case.bodies.is_empty());
        let search = share(if done == 0 { left.min(2) } else { left });
        let tuning = tune::tune(kernel, &outline.blocks[block], search)?;
        let in_ns_a_cell = 1e9 / outline.blocks[block].grid().cell_count() as f64;
        let title =
            case.domain.name(block).map_or(kernel.name().into(), |name| format!("{}-{name}", kernel.name()));
        show(&title, &tuning, in_ns_a_cell, |candidate| candidate.to_string())?;
        landscape(&title, &tuning, in_ns_a_cell).write(&out.join(format!("{title}.svg")))?;
        is_complete &= tuning.is_complete;
    }
    if let Some((tuning, ways)) = outline.tune_forcing(&case, share(1))? {
        show("forcing", &tuning, 1e9 / case.domain.cell_count() as f64, |candidate| {
            ways[candidate.way()].to_string()
        })?;
        is_complete &= tuning.is_complete;
    }
    if !is_complete {
        note("note: the budget ran out; the best so far is stored, and the same command goes on from here");
    }
    note(format!("plots: {}", out.display()));
    Ok(())
}

/// One of each set of blocks that share their tuning.
fn distinct_blocks(blocks: &[Block]) -> impl Iterator<Item = usize> {
    let kind = |block: usize| (blocks[block].grid().shape(), blocks[block].grid().form());
    (0..blocks.len()).filter(move |&block| (0..block).all(|earlier| kind(earlier) != kind(block)))
}

/// The candidates that have a time, fastest first.
fn ranked(tuning: &Tuning) -> Vec<(f64, &Trial)> {
    let mut ranked: Vec<_> =
        tuning.trials.iter().filter_map(|trial| Some((trial.median()?, trial))).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked
}

fn show(kernel: &str, tuning: &Tuning, in_ns_a_cell: f64, name: impl Fn(Candidate) -> String) -> Outcome {
    let (ranked, all) = (ranked(tuning), tuning.trials.len());
    let pruned =
        tuning.trials.iter().filter(|trial| trial.seconds.is_empty() && trial.dropped.is_some()).count();
    let unit = if tuning.is_estimate { "estimated ns a cell" } else { "ns a cell" };
    say(format!(
        "\n{kernel}: {} of {all} candidates timed, {pruned} pruned\n  {unit:>19}  rounds  candidate",
        ranked.len()
    ))?;
    let is_shown = |(rank, (_, trial)): &(usize, &(f64, &Trial))| {
        *rank < SHOWN || [Candidate::Default, tuning.best].contains(&trial.candidate)
    };
    for (_, (seconds, trial)) in ranked.iter().enumerate().filter(is_shown) {
        let dropped = trial.dropped.as_ref().map(|reason| format!(" ({reason})")).unwrap_or_default();
        say(format!(
            "  {:>19}  {:6}  {}{dropped}",
            brief(seconds * in_ns_a_cell),
            trial.seconds.len(),
            name(trial.candidate)
        ))?;
    }
    match tuning.best {
        Candidate::Default => say("  chosen: the default; nothing beat it clearly"),
        best => say(format!(
            "  chosen: {}; verified, and {:.2} times as fast as the default",
            name(best),
            tuning.speed_up
        )),
    }
}

/// The best time at each size of tile or block, for each family of candidates.
fn landscape<'a>(kernel: &'a str, tuning: &Tuning, in_ns_a_cell: f64) -> Figure<'a> {
    let mut curves: Vec<(&str, Vec<[f64; 2]>)> = Vec::new();
    let mut size_name = "";
    for (seconds, trial) in ranked(tuning) {
        let (family, size);
        (family, size, size_name) = match trial.candidate {
            Candidate::Cpu(it) => {
                (if it.streaming { "streaming stores" } else { "plain stores" }, it.rows, "rows of a tile")
            }
            Candidate::Cuda(it) => (it.strategy.name(), it.threads(), "threads of a block"),
            _ => continue,
        };
        let index = curves.iter().position(|(name, _)| *name == family).unwrap_or_else(|| {
            curves.push((family, Vec::new()));
            curves.len() - 1
        });
        let points = &mut curves[index].1;
        if let Err(place) = points.binary_search_by(|point| point[0].total_cmp(&(size as f64))) {
            points.insert(place, [size as f64, seconds * in_ns_a_cell]);
        }
    }
    let time_name = if tuning.is_estimate { "estimated ns a cell" } else { "ns a cell" };
    Figure { title: kernel, axes: [size_name, time_name], logarithmic: false, curves }
}
