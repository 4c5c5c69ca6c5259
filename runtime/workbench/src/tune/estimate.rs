//! A model of a launch's time on a GPU that is not present, good only for ranking candidates.
//!
//! The simulator counts what one block of threads does. Memory, the L1 cache, instruction issue and
//! arithmetic each take a time at the card's peak rate. They overlap, though not perfectly, so the
//! model takes the root of the sum of their squares, and stretches it for too few warps and for a
//! last wave of blocks that leaves multiprocessors idle.

use halocline_codegen::halo;
use halocline_codegen::ir::Sink;
use halocline_runtime::{
    Axis, Block, Candidate, Counts, Grid, Kernel, Precision, Resources, Result, Strategy, Traffic,
};

use crate::arguments::Storage;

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
    resident_threads: usize,
}

const fn card(
    architecture: u32,
    [multiprocessors, gigahertz, gigabytes_a_second]: [f64; 3],
    lanes: [f64; 2],
    resident_threads: usize,
) -> Card {
    Card { architecture, multiprocessors, gigahertz, gigabytes_a_second, lanes, resident_threads }
}

/// V100, T4, A100, RTX 3090, RTX 4090, H100 and RTX 5090. Another architecture counts as the nearest older one.
const CARDS: [Card; 7] = [
    card(70, [80.0, 1.53, 900.0], [64.0, 32.0], 2048),
    card(75, [40.0, 1.59, 320.0], [64.0, 2.0], 1024),
    card(80, [108.0, 1.41, 1555.0], [64.0, 32.0], 2048),
    card(86, [82.0, 1.70, 936.0], [128.0, 2.0], 1536),
    card(89, [128.0, 2.52, 1008.0], [128.0, 2.0], 1536),
    card(90, [132.0, 1.98, 3350.0], [128.0, 64.0], 2048),
    card(120, [170.0, 2.41, 1792.0], [128.0, 2.0], 1536),
];

impl Card {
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

/// How many blocks a multiprocessor holds at once, by threads, registers and shared memory.
pub fn resident_blocks(resources: &Resources) -> usize {
    let threads = resources.schedule.threads();
    let by_registers = 65_536 / (resources.registers.max(1).next_multiple_of(8) * threads);
    // The system keeps a KiB for each block.
    let by_shared = (resources.shared_ceiling + 1024) / (resources.shared + 1024);
    (card_for(resources.architecture).resident_threads / threads).min(by_registers).min(by_shared).min(16)
}

pub fn seconds(kernel: &'static Kernel, block: &Block, resources: &Resources) -> Result<f64> {
    let (grid, schedule, card) = (block.grid(), resources.schedule, card_for(resources.architecture));
    let dims = grid.dims();
    let span = |a: usize| {
        schedule.block[a]
            * if schedule.strategy == Strategy::Marching && a == dims - 1 { schedule.depth } else { 1 }
    };
    let shortened = |(a, axis): (usize, &Axis)| match axis.cells().min(span(a)) {
        cells if axis.is_uniform() => Ok(Axis::bounded(axis.min(), axis.max(), cells)),
        cells => Axis::from_faces(&axis.faces()[..=cells]),
    };
    let sample = block
        .with_grid(Grid::new(&grid.axes().iter().enumerate().map(shortened).collect::<Result<Vec<_>>>()?)?)?;
    sample.choose(kernel, Candidate::Cuda(schedule));
    let mut arguments = Storage::for_timing(kernel, &sample, 0)?;
    block.device().take_traffic();
    arguments.launch(&sample)?;
    let counts = block
        .device()
        .take_traffic()
        .and_then(|traffic| traffic.kernels.into_values().next())
        .unwrap_or_default();

    let blocks = schedule.blocks(grid.shape(), dims) as f64;
    let ir = kernel.optimised(dims).expect("it has been launched");
    let streams = halo::reaches(&ir).len()
        + ir.effects.iter().filter(|effect| matches!(effect.sink, Sink::Store(_))).count();
    let bytes = (streams * grid.cell_count() * block.precision().bytes()) as f64;
    let resident = resident_blocks(resources).max(1) as f64;
    let waves = blocks / card.multiprocessors;
    let warps = resident.min(waves.ceil()) * schedule.threads() as f64 / 32.0;
    let stretch = waves.ceil() / waves * (ENOUGH_WARPS / warps).max(1.0);
    Ok(LAUNCH_SECONDS + stretch * card.busy(bytes, &counts, blocks, block.precision()))
}
