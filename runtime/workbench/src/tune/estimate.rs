//! A model of a launch's time on a GPU that is not present, good only for ranking candidates.
//!
//! The simulator counts what one block of threads does. Memory, the L1 cache, instruction issue and
//! arithmetic each take a time at the card's peak rate. They overlap, though not perfectly, so the
//! model takes the root of the sum of their squares, and stretches it for too few warps and for a
//! last wave of blocks that leaves multiprocessors idle.

use halocline_codegen::{halo, ir};
use halocline_runtime::{
    Axis, Block, Candidate, Counts, Device, Grid, Kernel, Precision, Resources, Result, Schedule, Strategy,
    Traffic, Workload,
};

use crate::arguments::Storage;
use crate::cost::Work;

/// The warps on a multiprocessor that are taken to hide latency.
const ENOUGH_WARPS: f64 = 16.0;
const LAUNCH_SECONDS: f64 = 3e-6;

/// A well-known card of one architecture, by its nominal figures.
struct Card {
    architecture: u32,
    multiprocessors: f64,
    gigahertz: f64,
    gigabytes_a_second: f64,
    /// Fused multiply-adds of a multiprocessor in a cycle: single, then double.
    lanes: [f64; 2],
}

const fn card(
    architecture: u32,
    [multiprocessors, gigahertz, gigabytes_a_second]: [f64; 3],
    lanes: [f64; 2],
) -> Card {
    Card { architecture, multiprocessors, gigahertz, gigabytes_a_second, lanes }
}

/// V100, T4, A100, RTX 3090, RTX 4090, H100 and RTX 5090. Another architecture counts as the nearest older one.
const CARDS: [Card; 7] = [
    card(70, [80.0, 1.53, 900.0], [64.0, 32.0]),
    card(75, [40.0, 1.59, 320.0], [64.0, 2.0]),
    card(80, [108.0, 1.41, 1555.0], [64.0, 32.0]),
    card(86, [82.0, 1.70, 936.0], [128.0, 2.0]),
    card(89, [128.0, 2.52, 1008.0], [128.0, 2.0]),
    card(90, [132.0, 1.98, 3350.0], [128.0, 64.0]),
    card(120, [170.0, 2.41, 1792.0], [128.0, 2.0]),
];

impl Card {
    /// By how much too few warps, and a last wave of blocks that leaves multiprocessors idle, lengthen a launch.
    fn stretch(&self, blocks: f64, threads: usize, resident: usize) -> f64 {
        let waves = blocks / self.multiprocessors;
        let warps = (resident.max(1) as f64).min(waves.ceil()) * threads as f64 / 32.0;
        waves.ceil() / waves * (ENOUGH_WARPS / warps).max(1.0)
    }

    /// The seconds to move `bytes` of memory and do `repeats` times the work in `counts`, if every multiprocessor is
    /// busy.
    fn busy(&self, bytes: f64, counts: &Counts, repeats: f64, precision: Precision) -> f64 {
        let cycles = |once: f64| once * repeats / self.multiprocessors / (self.gigahertz * 1e9);
        let times = [
            bytes / (self.gigabytes_a_second * 1e9),
            cycles(counts.sectors as f64 / 4.0 + (counts.shared_turns + counts.bank_conflicts) as f64),
            cycles(counts.warp_instructions as f64 / 4.0),
            cycles(counts.flops as f64 / 2.0 / self.lanes[usize::from(precision == Precision::F64)]),
        ];
        times.iter().map(|time| time * time).sum::<f64>().sqrt()
    }
}

/// The seconds of launches that the simulator has run whole. Occupancy is left out.
pub fn of_traffic(traffic: &Traffic, architecture: u32, precision: Precision) -> f64 {
    let of_kernel = |counts: &Counts| {
        let bytes = (counts.bytes_read + counts.bytes_written) as f64;
        counts.launches as f64 * LAUNCH_SECONDS + card_for(architecture).busy(bytes, counts, 1.0, precision)
    };
    traffic.kernels.values().map(of_kernel).sum()
}

fn card_for(architecture: u32) -> &'static Card {
    CARDS.iter().rfind(|card| card.architecture <= architecture).unwrap_or(&CARDS[0])
}

/// The points of a launch.
fn extent(workload: &Workload) -> [usize; 3] {
    if workload.items > 0 { [workload.items, 1, 1] } else { workload.grid.shape() }
}

/// The seconds of a launch in which each thread block does the work in `counts`.
fn of_launch(workload: &Workload, work: Work, resources: &Resources, mut counts: Counts) -> f64 {
    let (schedule, card) = (resources.schedule, card_for(resources.architecture));
    let (extent, dims) = (extent(workload), workload.grid.dims());
    let blocks = schedule.blocks(extent, dims) as f64;
    // PTX has no spills: ptxas adds them. Each word is stored and loaded again, at every point.
    let spills = (2 * resources.spilled / 4 * span(schedule, dims).iter().product::<usize>() / 32) as u64;
    counts.warp_instructions += spills;
    counts.sectors += 4 * spills;
    let bytes = (work.bytes * extent.iter().product::<usize>()) as f64;
    let stretch = card.stretch(blocks, schedule.threads(), resources.resident_blocks().0);
    LAUNCH_SECONDS + stretch * card.busy(bytes, &counts, blocks, workload.precision)
}

/// The points of one thread block along each axis.
fn span(schedule: Schedule, dims: usize) -> [usize; 3] {
    let steps =
        |a: usize| if schedule.strategy == Strategy::Marching && a == dims - 1 { schedule.depth } else { 1 };
    [0, 1, 2].map(|a| schedule.block[a] * steps(a))
}

/// The seconds of a kernel's launch, from what the simulator counts in one thread block.
pub fn seconds(
    kernel: &'static Kernel,
    device: &Device,
    workload: &Workload,
    resources: &Resources,
) -> Result<f64> {
    let (grid, schedule) = (&workload.grid, resources.schedule);
    let span = if workload.items > 0 { [16; 3] } else { span(schedule, grid.dims()) };
    let sample = Block::new(device, shortened(grid, span)?, workload.precision, workload.ghost_layers)?;
    sample.choose(kernel, Candidate::Cuda(schedule));
    let mut arguments = Storage::for_timing(kernel, &sample, workload.items.min(schedule.block[0]))?;
    device.take_traffic();
    arguments.launch(&sample)?;
    let kernels = device.take_traffic().map(|traffic| traffic.kernels).unwrap_or_default();
    let counts = kernels.into_values().max_by_key(|it| it.warp_instructions).unwrap_or_default();
    Ok(of_launch(workload, Work::of(kernel, grid.form(), workload.precision)?, resources, counts))
}

/// The first cells of `grid`, at most `most` along each axis.
pub fn shortened(grid: &Grid, most: [usize; 3]) -> Result<Grid> {
    let shorten = |(axis, most): (&Axis, usize)| match axis.cells().min(most) {
        cells if axis.is_uniform() && axis.is_periodic() => Ok(Axis::periodic(axis.min(), axis.max(), cells)),
        cells if axis.is_uniform() => Ok(Axis::bounded(axis.min(), axis.max(), cells)),
        cells => Axis::from_faces(&axis.faces()[..=cells]),
    };
    Grid::new(&grid.axes().iter().zip(most).map(shorten).collect::<Result<Vec<_>>>()?)
}

/// As [`seconds`], with counts that are guessed from the declaration. It costs next to nothing.
pub fn uncompiled(ir: &ir::Kernel, work: Work, workload: &Workload, resources: &Resources) -> f64 {
    let (schedule, bytes) = (resources.schedule, workload.precision.bytes());
    let span = span(schedule, ir.dims);
    let warps = span.iter().product::<usize>().div_ceil(32);
    let (mut from_global, mut from_shared) = (work.bytes / bytes * warps, 0);
    for reach in halo::reaches(ir).into_values().filter(|reach| reach.points > 1) {
        let tile: usize = (0..3).map(|a| span[a] + (reach.high[a] - reach.low[a]) as usize).product();
        match schedule.strategy {
            Strategy::Untiled => from_global += reach.points * warps,
            _ => {
                (from_global, from_shared) =
                    (from_global + tile / 32, from_shared + tile / 32 + reach.points * warps)
            }
        }
    }
    let mut counts = Counts::default();
    counts.sectors = (from_global * bytes) as u64;
    counts.shared_turns = (from_shared * bytes / 4) as u64;
    counts.flops = (32 * warps * work.flops) as u64;
    counts.warp_instructions = (warps * work.flops + 3 * from_global + from_shared) as u64;
    of_launch(workload, work, resources, counts)
}

/// The seconds of the tridiagonal solves, with so many `threads` in a block and a line for each thread.
pub fn of_lines(workload: &Workload, axis: usize, architecture: u32, threads: usize) -> f64 {
    let (card, cells) = (card_for(architecture), workload.grid.cell_count());
    let blocks = (cells / workload.grid.shape()[axis]).div_ceil(threads) as f64;
    // The values and the ratios are each written and read again.
    let bytes = (6 * cells * workload.precision.bytes()) as f64;
    LAUNCH_SECONDS
        + card.stretch(blocks, threads, 16) * card.busy(bytes, &Counts::default(), 0.0, workload.precision)
}
