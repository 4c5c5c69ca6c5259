//! `halocline tune`

mod report;
mod session;

use std::path::PathBuf;

use clap::Args;
use halocline_runtime::{Axis, Block, Grid, Kernel, Precision, Ranks};
pub use session::Session;

use super::device::DeviceOptions;
use super::select::{ensure_distinct, precision_parser, select};
use crate::console::{Failure, Outcome};
use crate::tune::usual_items;

#[derive(Args)]
pub struct Options {
    /// One kernel, or every instance of a template
    #[arg(long, value_name = "NAME")]
    kernel: Option<String>,
    /// Without a case: the cells along each axis, as in 512x512x512
    #[arg(long, value_parser = parse_shape, requires = "kernel")]
    shape: Option<Shape>,
    /// The type of the fields [default: f64]
    #[arg(long, value_parser = precision_parser(), requires = "shape")]
    precision: Option<Precision>,
    /// Tune the code for stretched grids
    #[arg(long, requires = "shape")]
    stretched: bool,
    /// The markers or cells of a kernel over a list [default: those on a sphere half as wide as the grid]
    #[arg(long, value_name = "N", requires = "shape", value_parser = clap::value_parser!(u32).range(1..=1 << 28))]
    items: Option<u32>,
    /// A file that states the schedules to try
    #[arg(long, value_name = "FILE")]
    space: Option<PathBuf>,
    /// Add the results to a file that you can commit, usually tuning.toml
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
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
    /// Print JSON, and plot only if --out is given
    #[arg(long)]
    json: bool,
}

#[derive(Clone)]
struct Shape(Vec<usize>);

fn parse_shape(text: &str) -> Result<Shape, String> {
    let cells: Result<Vec<usize>, _> = text.split('x').map(str::parse).collect();
    let cells = cells.map_err(|_| "expected the cells along each axis, as in 512x512x512")?;
    Grid::of_shape(&cells).map(|_| Shape(cells)).map_err(|error| error.to_string())
}

impl Options {
    /// The kernels that `--kernel` names, if it is given.
    pub fn named(&self, kernels: &[&'static Kernel]) -> Result<Option<Vec<&'static Kernel>>, Failure> {
        let Some(name) = &self.kernel else { return Ok(None) };
        let named = select(kernels, Some(name))?;
        ensure_distinct(&named).map(|()| Some(named))
    }
}

/// Tunes kernels for one shape of grid.
pub fn tune(options: &Options, kernels: &[&'static Kernel]) -> Outcome {
    let (Some(kernels), Some(Shape(cells))) = (options.named(kernels)?, &options.shape) else {
        return Err(Failure::input("say what to tune, as in --kernel wave --shape 512x512x512"));
    };
    if let Some(kernel) = kernels.iter().find(|kernel| kernel.variant(cells.len()).is_none()) {
        return Err(Failure::input(format!("`{}` was not built for {}-D", kernel.name(), cells.len())));
    }
    let axes: Result<Vec<_>, _> =
        cells.iter().map(|&cells| Axis::sample(cells, 1.0, !options.stretched, options.stretched)).collect();
    let grid = axes.and_then(|axes| Grid::new(&axes)).map_err(Failure::input)?;
    let (device, precision) = (
        options.device.open_or_imitate(&Ranks::default(), None)?,
        options.precision.unwrap_or(Precision::F64),
    );
    let items = options.items.map_or(usual_items(&grid), |items| items as usize);
    let mut workloads = Vec::new();
    for kernel in kernels {
        let block = Block::new(&device, grid.clone(), precision, kernel.halo()).map_err(Failure::input)?;
        workloads.push(block.workload(kernel.into(), items));
    }
    let mut session = Session::new(options, options.kernel.as_deref().unwrap_or_default(), &device)?;
    session.tune(&shape(&grid), precision, workloads, 0)?;
    session.finish()
}

/// The cells along each axis, as in `256 x 128 x 128`.
pub fn shape(grid: &Grid) -> String {
    grid.axes().iter().map(|axis| axis.cells().to_string()).collect::<Vec<_>>().join(" x ")
}
