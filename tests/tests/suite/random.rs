//! Random well-typed kernels: the evaluator against the simulator, and against the CPU.

use halocline::runtime::{Device, InstructionSet, Kernel, Precision, Schedule, Strategy, verify};
use halocline_codegen::{Library, elaborate, ir};
use halocline_tests::random;

/// `RANDOM_KERNELS=500` tries more of them.
#[test]
fn the_simulator_agrees_with_the_evaluator() {
    let device = Device::cuda_sim("sm_80").unwrap();
    let mut tried = Vec::new();
    for seed in 0..std::env::var("RANDOM_KERNELS").map_or(36, |count| count.parse().unwrap()) {
        let (item, mut library) = (random::kernel(seed), Library::default());
        let key = &library.define(0, &[std::slice::from_ref(&item), &random::helpers()].concat()).unwrap()[0];
        let dims = library.dimensions(key).unwrap()[0];
        // SAFETY: the source is not edited.
        let kernel = unsafe { Kernel::for_cuda(&elaborate(&library, key, dims).unwrap(), |source| source) };
        if kernel.is_over_grid() {
            let slides = kernel.optimised(dims).unwrap().sliding.is_some() && seed % 5 != 1;
            let mut schedule = Schedule::new(
                if slides { Strategy::Sliding } else { Strategy::ALL[seed as usize / 2 % 4] },
                dims,
            );
            (schedule.cells, schedule.interleaved) =
                (if slides { 1 } else { 1 + seed as usize / 3 % 3 }, seed % 8 < 4);
            schedule.prefetch = seed % 7 < 5;
            device.set_schedule(kernel, dims, Some(schedule));
        }
        tried.push(kernel);
        let precision = Precision::ALL[usize::from(seed % 5 == 0)];
        verify::check(kernel, &device, precision)
            .unwrap_or_else(|error| panic!("{error}\n{}", random::source(&item)));
    }
    assert_every_construct_is_in(&tried);
}

fn assert_every_construct_is_in(kernels: &[&Kernel]) {
    let has = |test: fn(&ir::Kernel) -> bool| {
        let each = kernels
            .iter()
            .flat_map(|kernel| kernel.forms().flat_map(|form| [kernel.ir(form), kernel.optimised(form)]));
        each.flatten().any(|it| test(&it))
    };
    assert!(has(|it| it.sliding.is_some()) && has(|it| !it.systems.is_empty()));
    assert!(has(|it| it.last_faces[0]) && has(|it| it.closures.iter().any(|closures| closures.rows[0] > 1)));
}

#[test]
fn a_batch_that_went_through_the_macro_agrees_on_the_cpu() {
    for instructions in InstructionSet::available() {
        let device = Device::cpu_with(2, instructions).unwrap();
        for kernel in halocline_tests::batch::KERNELS {
            assert!(verify::check_variants(kernel, &device).unwrap() >= 4 * kernel.forms().count());
        }
    }
    assert_every_construct_is_in(halocline_tests::batch::KERNELS);
}
