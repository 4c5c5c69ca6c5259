//! Estimates for what the runtime's model of a kernel does not cover: line solves, and launches that the simulator
//! has counted.

use halocline_runtime::solve::Systems;
use halocline_runtime::{Card, Counts, LAUNCH_SECONDS, Precision, Traffic, Workload};

/// The warps on a multiprocessor that are taken to hide latency.
const ENOUGH_WARPS: f64 = 16.0;
/// An assumption: the device stands idle this long while the host wakes from a transfer and launches again.
const WAIT_SECONDS: f64 = 10e-6;

/// The points of a launch.
pub fn extent(workload: &Workload) -> [usize; 3] {
    if workload.items > 0 { [workload.items, 1, 1] } else { workload.grid.shape() }
}

/// The seconds of launches that the simulator has run whole. Memory, the L1 cache, instruction issue and arithmetic
/// each take a time at the card's peak rate. They overlap, though not perfectly, so this takes the root of the sum of
/// their squares. Each launch and each blocking transfer adds a fixed time.
pub fn of_traffic(traffic: &Traffic, card: &Card, precision: Precision) -> f64 {
    let cycles = |count: f64| count / card.multiprocessors as f64 / (1e9 * card.gigahertz);
    let of_kernel = |counts: &Counts| {
        let times = [
            (counts.bytes_read + counts.bytes_written) as f64 / (1e9 * card.gigabytes_a_second),
            cycles(counts.sectors as f64 / 4.0 + (counts.shared_turns + counts.bank_conflicts) as f64),
            cycles(counts.warp_instructions as f64 / 4.0),
            cycles(counts.flops as f64 / 2.0 / card.lanes(precision.bytes())),
        ];
        counts.launches as f64 * LAUNCH_SECONDS + times.iter().map(|time| time * time).sum::<f64>().sqrt()
    };
    traffic.kernels.values().map(of_kernel).sum::<f64>() + traffic.blocking_transfers as f64 * WAIT_SECONDS
}

/// The seconds of the tridiagonal solves along `axis`, with the `wanted` lines in a block.
pub fn of_lines(workload: &Workload, axis: usize, card: &Card, wanted: Option<usize>) -> f64 {
    let (cells, points, bytes) =
        (workload.grid.cell_count(), workload.grid.shape()[axis], workload.precision.bytes());
    let systems = Systems { count: cells / points, points, is_contiguous: axis == 0, parts: 1, bytes };
    let block = systems.partition(card, wanted);
    let waves = systems.count.div_ceil(block.lines) as f64 / card.multiprocessors as f64;
    let resident = waves.ceil().min((card.shared_ceiling / block.shared) as f64);
    // Too few warps, and a last wave of blocks that leaves multiprocessors idle, lengthen the launch.
    let warps = resident * (block.lines * block.pieces / 32) as f64;
    let stretch = waves.ceil() / waves * (ENOUGH_WARPS / warps).max(1.0);
    // Outside shared memory, the values and the ratios are each written and read again.
    let passes = if block.pitch > 0 { 2 } else { 6 + usize::from(block.pieces > 1) };
    LAUNCH_SECONDS + stretch * (passes * cells * bytes) as f64 / (1e9 * card.gigabytes_a_second)
}
