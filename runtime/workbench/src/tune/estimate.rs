//! Estimates for what the runtime's model of a kernel does not cover: line solves, and launches that the simulator
//! has counted.

use halocline_runtime::{Card, Counts, LAUNCH_SECONDS, Precision, Traffic, Workload};

/// The warps on a multiprocessor that are taken to hide latency.
const ENOUGH_WARPS: f64 = 16.0;

/// The points of a launch.
pub fn extent(workload: &Workload) -> [usize; 3] {
    if workload.items > 0 { [workload.items, 1, 1] } else { workload.grid.shape() }
}

/// The seconds of launches that the simulator has run whole. Memory, the L1 cache, instruction issue and arithmetic
/// each take a time at the card's peak rate. They overlap, though not perfectly, so this takes the root of the sum of
/// their squares.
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
    traffic.kernels.values().map(of_kernel).sum()
}

/// The seconds of the tridiagonal solves, with so many `threads` in a block and a line for each thread.
pub fn of_lines(workload: &Workload, axis: usize, card: &Card, threads: usize) -> f64 {
    let cells = workload.grid.cell_count();
    let waves = (cells / workload.grid.shape()[axis]).div_ceil(threads) as f64 / card.multiprocessors as f64;
    // Too few warps, and a last wave of blocks that leaves multiprocessors idle, lengthen the launch.
    let stretch = waves.ceil() / waves * (ENOUGH_WARPS / (waves.ceil() * threads as f64 / 32.0)).max(1.0);
    // The values and the ratios are each written and read again.
    let bytes = (6 * cells * workload.precision.bytes()) as f64;
    LAUNCH_SECONDS + stretch * bytes / (1e9 * card.gigabytes_a_second)
}
