//! The direct solvers and multigrid on the CPU.

use halocline::runtime::Condition::Neumann;
use halocline::runtime::{Device, DirectSolver, InstructionSet, Method, Precision, verify};
use halocline_runtime::solve::{Helmholtz, Windows};
use halocline_solvers::verify::check_schur_on;
use halocline_tests::{block, distance, largest};

#[test]
fn any_cell_counts_sides_and_stretching() {
    let shapes: [&[usize]; 10] = [
        &[21, 22, 97],
        &[17, 33, 47],
        &[50, 37],
        &[2, 2, 2],
        &[1, 3, 1],
        &[64, 16, 8],
        &[128, 13],
        &[35, 256],
        &[1, 1],
        &[48, 6, 10],
    ];
    for instructions in InstructionSet::available() {
        let device = Device::cpu_with(2, instructions).unwrap();
        for cells in shapes {
            Precision::ALL.into_iter().for_each(|precision| {
                verify::check_solver_on(cells, &device, precision, Method::Direct).unwrap()
            });
        }
    }
}

#[test]
fn the_free_constant_is_pinned_even_where_f32_loses_the_lowest_wavenumber() {
    let solution = |precision| {
        let block = block(&[2, 20_000], &[true, false], precision, 1);
        let mut p = block.cells().unwrap();
        p.fill(|[x, y, _]| (1.0 + x) * (y - 0.125)).unwrap();
        DirectSolver::new(&block).solve(&mut p, &[[Neumann; 2]; 3], 0.0, 1.0).unwrap();
        p.view().to_vec().unwrap()
    };
    let [double, single] = Precision::ALL.map(solution);
    assert!((double[39_998] + double[39_999]).abs() < 1e-14);
    assert!(distance(&double, &single) < 1e-2 * largest(double.iter().copied()));
}

#[test]
fn multigrid_takes_any_cell_counts_sides_and_stretching() {
    let device = Device::cpu(2).unwrap();
    for cells in [&[21, 22, 37][..], &[50, 37], &[2, 2, 2], &[1, 3, 1], &[1, 1], &[3, 200]] {
        Precision::ALL.into_iter().for_each(|precision| {
            verify::check_solver_on(cells, &device, precision, Method::Multigrid).unwrap()
        });
    }
}

#[test]
fn the_schur_complement_takes_any_cell_counts_sides_and_stretching() {
    let device = Device::cpu(2).unwrap();
    for cells in [&[21, 10, 7][..], &[50, 37], &[4, 4, 1], &[5, 200]] {
        Precision::ALL.into_iter().for_each(|precision| check_schur_on(cells, &device, precision).unwrap());
    }
}

#[test]
fn a_solve_within_windows_equals_the_whole_solve_there() {
    for (cells, periodic) in
        [(&[37, 22, 19][..], [false, true, false]), (&[20, 35, 18], [true; 3]), (&[41, 30], [false; 3])]
    {
        let block = block(cells, &periodic[..cells.len()], Precision::F64, 2);
        let along_z = |range| if cells.len() == 3 { range } else { 0..1 };
        let windows =
            Windows { rhs: [9..14, 17..21, along_z(3..8)], solution: [2..19, 5..9, along_z(7..16)] };
        let is_in = |window: &[std::ops::Range<usize>; 3], index: [usize; 3]| {
            (0..3).all(|a| window[a].contains(&index[a]))
        };
        let [whole, within] = [Windows::WHOLE, windows.clone()].map(|given| {
            let (mut p, mut wanted) = (block.cells().unwrap(), Vec::new());
            let rhs = |index: [usize; 3]| {
                ((index[0] * index[1] + index[2]) % 7) as f64 * f64::from(is_in(&windows.rhs, index))
            };
            p.view_mut().fill(rhs).unwrap();
            let equation = Helmholtz { windows: given, ..Helmholtz::new(0.5, 1.0) };
            DirectSolver::new(&block).solve_for(&mut p, &[[Neumann; 2]; 3], &equation).unwrap();
            p.view()
                .for_each(|index, value| wanted.extend(is_in(&windows.solution, index).then_some(value)))
                .unwrap();
            wanted
        });
        assert!(distance(&whole, &within) < 1e-13 * largest(whole.iter().copied()), "{cells:?}");
    }
}
