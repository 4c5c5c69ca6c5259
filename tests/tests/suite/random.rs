//! Random well-typed kernels: the evaluator against the simulator, and against the CPU.

use halocline::runtime::{Device, InstructionSet, Kernel, Precision, Schedule, Strategy, verify};
use halocline_codegen::{Library, elaborate};
use halocline_tests::random;

/// `RANDOM_KERNELS=500` tries more of them.
#[test]
fn the_simulator_agrees_with_the_evaluator() {
    let device = Device::cuda_sim("sm_80").unwrap();
    for seed in 0..std::env::var("RANDOM_KERNELS").map_or(36, |count| count.parse().unwrap()) {
        let (item, mut library) = (random::kernel(seed), Library::default());
        let key = &library.define(0, &[item.clone(), random::delta()]).unwrap()[0];
        let dims = library.dimensions(key).unwrap()[0];
        // SAFETY: the source is not edited.
        let kernel = unsafe { Kernel::for_cuda(&elaborate(&library, key, dims).unwrap(), |source| source) };
        if kernel.is_over_grid() {
            let mut schedule = Schedule::new(Strategy::ALL[seed as usize % 4], dims);
            (schedule.cells, schedule.interleaved) = (1 + seed as usize % 3, seed % 8 < 4);
            schedule.prefetch = seed % 7 < 5;
            device.set_schedule(kernel, dims, Some(schedule));
        }
        let precision = Precision::ALL[usize::from(seed % 5 == 0)];
        verify::check(kernel, &device, precision)
            .unwrap_or_else(|error| panic!("{error}\n{}", random::source(&item)));
    }
}

#[test]
fn a_batch_that_went_through_the_macro_agrees_on_the_cpu() {
    for instructions in InstructionSet::available() {
        let device = Device::cpu_with(2, instructions).unwrap();
        let checked = halocline_tests::batch::KERNELS
            .iter()
            .map(|kernel| verify::check_variants(kernel, &device).unwrap() / kernel.forms().count());
        assert_eq!(checked.sum::<usize>(), 12 * 4);
    }
}
