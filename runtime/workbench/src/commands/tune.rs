//! `halocline tune`

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use halocline_runtime::{Axis, Block, Device, Grid, Kernel, Precision};

use super::device::DeviceOptions;
use super::select::{ensure_distinct, precision_parser, select};
use crate::console::{Failure, Outcome, note, say};
use crate::number::format_number;
use crate::plot::Figure;
use crate::tune::{self, Candidate, Trial, Tuning};

/// How many of a kernel's fastest candidates the table shows.
const SHOWN: usize = 5;

#[derive(Args)]
pub struct SearchOptions {
    #[command(flatten)]
    pub device: DeviceOptions,
    /// How long to search. A search that is cut short goes on the next time
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    budget: u32,
    /// Forget the earlier searches
    #[arg(long)]
    fresh: bool,
    /// The folder for the plots [default: out/NAME-tuning]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

#[derive(Args)]
pub struct Options {
    /// One kernel over the grid, or every instance of a template
    #[arg(long, value_name = "NAME")]
    kernel: String,
    /// The cells along each axis, as in 512x512x512
    #[arg(long, value_parser = parse_grid)]
    shape: Grid,
    /// The type of the fields
    #[arg(long, value_parser = precision_parser(), default_value = "f64")]
    precision: Precision,
    #[command(flatten)]
    search: SearchOptions,
}

/// A periodic unit square or cube.
fn parse_grid(text: &str) -> Result<Grid, String> {
    let cells: Result<Vec<usize>, _> = text.split('x').map(str::parse).collect();
    let cells = cells.map_err(|_| "expected the cells along each axis, as in 512x512x512")?;
    let axes = Vec::from_iter(cells.iter().map(|&cells| Axis::periodic(0.0, 1.0, cells)));
    Grid::new(&axes).map_err(|error| error.to_string())
}

/// Tunes kernels for one shape of grid.
pub fn tune(options: &Options, kernels: &[&'static Kernel]) -> Outcome {
    let (kernels, dims) = (select(kernels, Some(&options.kernel))?, options.shape.dims());
    ensure_distinct(&kernels)?;
    for kernel in &kernels {
        let fault = match (kernel.is_over_grid(), kernel.forms().any(|form| form.dims == dims)) {
            (false, _) => "does not run over the grid, so it has no schedule to tune".into(),
            (_, false) => format!("was not built for {dims}-D"),
            _ => continue,
        };
        return Err(Failure::input(format!("`{}` {fault}", kernel.name())));
    }
    let (device, precision) = (options.search.device.open_or_imitate()?, options.precision);
    let mut session =
        Session::start(&options.search, &options.kernel, &shape(&options.shape), precision, &device)?;
    for (done, kernel) in kernels.iter().enumerate() {
        let block =
            Block::new(&device, options.shape.clone(), precision, kernel.halo()).map_err(Failure::input)?;
        session.tune(kernel.name(), kernel, &block, kernels.len() - done)?;
    }
    session.finish();
    Ok(())
}

/// The cells along each axis, as in `256 x 128 x 128`.
pub fn shape(grid: &Grid) -> String {
    grid.axes().iter().map(|axis| axis.cells().to_string()).collect::<Vec<_>>().join(" x ")
}

/// Several searches that share one budget of time and one folder of plots.
pub struct Session<'a> {
    options: &'a SearchOptions,
    started: Instant,
    out: PathBuf,
    is_complete: bool,
}

impl<'a> Session<'a> {
    /// Prints the heading. `cells` describes the grid.
    pub fn start(
        options: &'a SearchOptions,
        name: &str,
        cells: &str,
        precision: Precision,
        device: &Device,
    ) -> Result<Self, Failure> {
        let how = if device.is_simulator() { "estimated by a model, not measured" } else { "measured" };
        say(format!(
            "{name}: {cells} cells in {precision} on {} ({device}); times are {how}",
            device.backend_name()
        ))?;
        let out = options.out.clone().unwrap_or_else(|| PathBuf::from(format!("out/{name}-tuning")));
        Ok(Self { options, started: Instant::now(), out, is_complete: true })
    }

    /// The options of a search that may take 1 / `searches` of the time that is left.
    pub fn allot(&self, searches: usize) -> tune::Options {
        let left = Duration::from_secs(self.options.budget.into()).saturating_sub(self.started.elapsed());
        let mut search = tune::Options::within(left / searches as u32);
        search.fresh = self.options.fresh;
        search
    }

    /// Tunes a kernel in 1 / `searches` of the time that is left, and prints and plots the result.
    pub fn tune(&mut self, title: &str, kernel: &'static Kernel, block: &Block, searches: usize) -> Outcome {
        let (tuning, cells) = (tune::tune(kernel, block, self.allot(searches))?, block.grid().cell_count());
        self.show(title, &tuning, cells, |candidate| candidate.to_string())?;
        Ok(landscape(title, &tuning, 1e9 / cells as f64).write(&self.out.join(format!("{title}.svg")))?)
    }

    /// Prints the result of a search on a grid of so many `cells`.
    pub fn show(
        &mut self,
        title: &str,
        tuning: &Tuning,
        cells: usize,
        name: impl Fn(Candidate) -> String,
    ) -> Outcome {
        self.is_complete &= tuning.is_complete;
        let (ranked, all) = (ranked(tuning), tuning.trials.len());
        let pruned =
            tuning.trials.iter().filter(|trial| trial.seconds.is_empty() && trial.dropped.is_some()).count();
        let unit = if tuning.is_estimate { "estimated ns a cell" } else { "ns a cell" };
        say(format!(
            "\n{title}: {} of {all} candidates timed, {pruned} pruned\n  {unit:>19}  rounds  candidate",
            ranked.len()
        ))?;
        let is_shown = |(rank, (_, trial)): &(usize, &(f64, &Trial))| {
            *rank < SHOWN || [Candidate::Default, tuning.best].contains(&trial.candidate)
        };
        for (_, (seconds, trial)) in ranked.iter().enumerate().filter(is_shown) {
            let dropped = trial.dropped.as_ref().map(|reason| format!(" ({reason})")).unwrap_or_default();
            let (time, rounds) = (format_number(seconds * (1e9 / cells as f64)), trial.seconds.len());
            say(format!("  {time:>19}  {rounds:6}  {}{dropped}", name(trial.candidate)))?;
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

    pub fn finish(self) {
        if !self.is_complete {
            note(
                "note: the budget ran out; the best so far is stored, and the same command goes on from here",
            );
        }
        note(format!("plots: {}", self.out.display()));
    }
}

/// The candidates that have a time, fastest first.
fn ranked(tuning: &Tuning) -> Vec<(f64, &Trial)> {
    let mut ranked: Vec<_> =
        tuning.trials.iter().filter_map(|trial| Some((trial.median()?, trial))).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    ranked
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
