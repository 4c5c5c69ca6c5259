//! The solves and products along lines on the simulator, in each way that they are divided among threads.

use halocline::runtime::{Axis, Block, Condition, Device, DirectSolver, Grid, Precision, Traffic};
use halocline_tests::{distance, largest};

/// `p` is a periodic axis, `w` a uniform one between walls, and `s` a stretched one.
fn grid(axes: &[(char, usize)]) -> Grid {
    let axis = |&(kind, cells): &(char, usize)| match kind {
        'p' => Axis::periodic(0.0, 1.0, cells),
        'w' => Axis::bounded(0.0, 1.0, cells),
        _ => {
            Axis::from_faces(&Vec::from_iter((0..=cells).map(|n| (n as f64 / cells as f64).sinh()))).unwrap()
        }
    };
    Grid::new(&Vec::from_iter(axes.iter().map(axis))).unwrap()
}

fn solve(device: &Device, grid: &Grid, shift: f64, is_even: bool) -> (Vec<f64>, Option<Traffic>) {
    let block = Block::new(device, grid.clone(), Precision::F64, 1).unwrap();
    let (mut field, mut solver) = (block.cells().unwrap(), DirectSolver::new(&block));
    let value = |[x, y, z]: [usize; 3]| {
        if is_even { 1.0 } else { ((x * 31 + y * 17 + z * 7).pow(2) % 101) as f64 - 50.0 }
    };
    field.view_mut().fill(value).unwrap();
    device.take_traffic();
    solver.solve(&mut field, &[[Condition::Neumann; 2]; 3], shift, 1.0).unwrap();
    let traffic = device.take_traffic();
    (field.view().to_vec().unwrap(), traffic)
}

/// Real and complex lines, contiguous or side by side, few or many, that fit in shared memory or do not.
const SHAPES: [&[(char, usize)]; 10] = [
    &[('p', 224), ('p', 128), ('w', 11)],
    &[('w', 48), ('w', 50), ('w', 9)],
    &[('w', 131), ('p', 32), ('p', 10)],
    &[('p', 70), ('w', 900)],
    &[('s', 203), ('w', 37)],
    &[('w', 48), ('s', 75)],
    &[('w', 64), ('s', 700)],
    &[('s', 68), ('s', 36), ('s', 70)],
    &[('s', 17), ('w', 3), ('w', 5)],
    &[('s', 5000), ('w', 3)],
];

#[test]
fn every_partition_agrees_with_the_cpu_on_the_singular_mode_too() {
    let (cpu, simulator) = (Device::cpu(1).unwrap(), Device::cuda_sim("sm_80").unwrap());
    for (axes, shift) in SHAPES.into_iter().zip([0.0, 0.0, 0.0, 0.0, 0.0, 3.0, 0.0, 0.0, 3.0, 0.0]) {
        let grid = grid(axes);
        let ((expected, _), (found, traffic)) =
            (solve(&cpu, &grid, shift, false), solve(&simulator, &grid, shift, false));
        let error = distance(&expected, &found) / largest(expected);
        assert!(error < 1e-11, "{axes:?}: {error:e}");
        // The last two are too thin to fill a sector.
        for (name, counts) in traffic.unwrap().kernels.iter().filter(|_| axes[1].1 > 3) {
            let is_along_lines = name.ends_with("tridiagonal") || name.contains("_lines");
            assert!(!is_along_lines || counts.coalescing().unwrap() >= 0.8, "{name} on {axes:?}: {counts:?}");
        }
    }
}

#[test]
fn a_shift_far_below_the_rounding_of_the_diagonal_is_not_lost() {
    let (values, _) = solve(&Device::cuda_sim("sm_80").unwrap(), &grid(&[('p', 4), ('w', 256)]), 1e-20, true);
    assert!(values.iter().all(|value| (value * 1e-20 - 1.0).abs() < 1e-12), "{}", values[0]);
}
