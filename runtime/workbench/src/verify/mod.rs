//! Regression tests for generated kernels, with or without a GPU.
//!
//! ```no_run
//! # halocline_runtime::stencil! { kernel scale(f: &mut Cells, s: Real) { f *= s; } }
//! # fn main() {
//! # mod halocline { pub use halocline_workbench as runtime; }
//! use halocline::runtime::verify;
//!
//! verify::assert_correct(&scale::KERNEL);
//! verify::assert_baseline("baselines");
//! verify::assert_snapshot(&scale::KERNEL, "tests/snapshots");
//! # }
//! ```

mod baseline;
mod declaration;
mod snapshot;
mod trial;

pub(crate) use baseline::Baseline;
pub use baseline::assert_baseline;
pub(crate) use declaration::Declaration;
pub use snapshot::assert_snapshot;
pub use trial::check;
pub(crate) use trial::check_candidates;

use halocline_codegen::emit::cuda::Tiles;
use halocline_runtime::{
    Blocking, Candidate, Device, Error, Form, InstructionSet, Kernel, Precision, Result, Schedule, Split,
    Strategy,
};

/// Runs [`check`] in both precisions, and gives the number of combinations that were checked. A kernel over the grid
/// runs under each strategy on a CUDA device, and on the CPU also in small tiles with streaming stores. On a CUDA
/// device, a kernel that only spreads also runs with a thread block for each marker.
pub fn check_variants(kernel: &'static Kernel, device: &Device) -> Result<usize> {
    let mut count = 0;
    for form in kernel.forms() {
        let candidates = match (kernel.is_over_grid(), device.is_cpu()) {
            (false, false) if kernel.ir(form).is_some_and(|ir| ir.only_spreads()) => {
                vec![Candidate::Default, Candidate::Cuda(Schedule::block_per_marker(form.dims))]
            }
            (false, true) if kernel.is_over_list() => vec![Candidate::Default, Candidate::Items(7)],
            (false, _) => vec![Candidate::Default],
            (true, true) => blockings(kernel, form),
            (true, false) => schedules(kernel, form).into_iter().map(Candidate::Cuda).collect(),
        };
        for precision in Precision::ALL {
            let possible: Vec<_> =
                candidates.iter().copied().filter(|&it| fits(kernel, form, device, precision, it)).collect();
            check_candidates(kernel, form, device, precision, &possible)?;
            count += possible.len();
        }
    }
    Ok(count)
}

/// The default and small tiles. If the kernel has shared values, they are both kept and recomputed.
fn blockings(kernel: &Kernel, form: Form) -> Vec<Candidate> {
    let mut small = Blocking::new(2, 3, Split::Rows, true);
    let mut all = vec![Candidate::Default, Candidate::Cpu(small)];
    small.recompute = true;
    all.extend(kernel.variant(form).and_then(|it| it.sliding).map(|_| Candidate::Cpu(small)));
    all
}

/// Each strategy that makes a difference to the kernel. For a light kernel, the march has two cells for each thread.
fn schedules(kernel: &Kernel, form: Form) -> Vec<Schedule> {
    let ir = kernel.optimised(form).expect("the kernel has this form");
    let tiles = Tiles::of(&ir);
    let strategies =
        if tiles.is_empty() { vec![Strategy::Untiled, Strategy::Marching] } else { tiles.strategies() };
    // Two cells of a heavy kernel spill, and take ten times as long to compile. `tune` checks any that it chooses.
    let is_light = ir.graph.operations().len() <= 200;
    let schedule = |&strategy: &Strategy| {
        let mut schedule = Schedule::new(strategy, form.dims);
        if strategy == Strategy::Marching && is_light {
            (schedule.cells, schedule.depth) = (2, 8);
        }
        schedule
    };
    strategies.iter().map(schedule).collect()
}

/// Whether the device can run a candidate. The tiles of a very wide stencil do not fit in the shared memory of some
/// devices.
fn fits(kernel: &Kernel, form: Form, device: &Device, precision: Precision, candidate: Candidate) -> bool {
    let Candidate::Cuda(schedule) = candidate else { return true };
    schedule.strategy == Strategy::Untiled
        || !matches!(device.resources(kernel, form, precision, candidate, [1; 3]), Err(Error::Launch { .. }))
}

/// For a test: checks a kernel on each instruction set of this processor, and on the simulator.
///
/// # Panics
/// If a result differs from the reference, the reference is all NaN, the simulator finds a fault, or NVRTC is missing.
#[track_caller]
pub fn assert_correct(kernel: &'static Kernel) {
    let devices = InstructionSet::available().map(|instructions| Device::cpu_with(2, instructions));
    for device in devices.chain([Device::cuda_sim("sm_80")]) {
        if let Err(error) = device.and_then(|device| check_variants(kernel, &device)) {
            panic!("{error}");
        }
    }
}
