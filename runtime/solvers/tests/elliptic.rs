//! The solver for variable coefficients.

use std::f64::consts::PI;

use halocline_runtime::{Axis, Blocks, Cells, Condition, Device, Domain, Grid, Precision, Result};
use halocline_solvers::{EllipticSolver, Settings};

type Function<'a> = &'a dyn Fn([f64; 3]) -> f64;

/// The iterations, and the solution in each block.
fn solve(
    blocks: &Blocks,
    side: Condition,
    [beta, sigma, f]: [Function<'_>; 3],
) -> Result<(usize, Vec<Cells>)> {
    let cells = |value: Function<'_>| {
        blocks
            .iter()
            .map(|block| block.cells().and_then(|mut it| it.fill(value).map(|()| it)))
            .collect::<Result<Vec<_>>>()
    };
    let mut faces = blocks.iter().map(|block| block.faces()).collect::<Result<Vec<_>>>()?;
    faces.iter_mut().flat_map(|it| it.iter_mut()).try_for_each(|it| it.fill(beta))?;
    let (mut solver, mut phi) = (
        EllipticSolver::new(blocks, &vec![[[side; 2]; 3]; blocks.len()], Settings::default())?,
        cells(&|_| 0.0)?,
    );
    solver.set_coefficients(&faces, &cells(sigma)?)?;
    let iterations = solver.solve(&mut phi, &cells(f)?)?;
    assert!(solver.solve(&mut phi, &cells(f)?)? <= iterations / 2, "a good guess saves iterations");
    Ok((iterations, phi))
}

fn on_cpu(domain: impl Into<Domain>) -> Blocks {
    Blocks::new(&Device::cpu(2).unwrap(), domain.into(), Precision::F64, 1).unwrap()
}

fn error(blocks: &Blocks, phi: &[Cells], exact: Function<'_>) -> f64 {
    let mut worst = 0.0_f64;
    for (block, phi) in blocks.iter().zip(phi) {
        let at = |index: [usize; 3]| block.grid().point(index.map(|it| it as f64 + 0.5));
        phi.view().for_each(|index, value| worst = worst.max((value - exact(at(index))).abs())).unwrap();
    }
    worst
}

#[test]
fn iterations_do_not_grow_with_the_grid_for_a_jump_of_a_thousand() {
    for (dims, sizes) in [(2, [64, 128, 250, 512]), (3, [24, 32, 48, 64])] {
        for (side, inside) in [(Condition::Dirichlet, 1e3), (Condition::Neumann, 1e-3)] {
            let beta = |at: [f64; 3]| {
                if at[..dims].iter().map(|x| (x - 0.45).powi(2)).sum::<f64>() < 0.06 { inside } else { 1.0 }
            };
            let counts = sizes.map(|cells| {
                let blocks = on_cpu(Grid::new(&vec![Axis::bounded(0.0, 1.0, cells); dims]).unwrap());
                solve(&blocks, side, [&beta, &|_| 0.0, &|[x, y, _]| (PI * x).cos() * (1.0 + y)]).unwrap().0
            });
            println!("{dims}-D, {side:?}: {counts:?}");
            assert!(counts[3] <= counts[0] + 2 && counts[3] <= 18, "{counts:?}");
        }
    }
}

#[test]
fn it_is_second_order_on_stretched_blocks() {
    let exact = |[x, y, _]: [f64; 3]| (PI * x).sin() * (PI * y).sin();
    let f = |at @ [x, y, _]: [f64; 3]| {
        x.exp() * (PI * (PI * x).cos() * (PI * y).sin() - 2.0 * PI * PI * exact(at)) - y * y * exact(at)
    };
    let [coarse, fine] = [21, 42].map(|cells| {
        let axis = |from: f64| {
            Axis::from_faces(&Vec::from_iter(
                (0..=cells).map(|n| n as f64 / cells as f64).map(|s| from + s + 0.1 * (PI * s).sin()),
            ))
            .unwrap()
        };
        let part = |(x, y): (f64, f64)| (format!("{x}{y}"), Grid::new(&[axis(x), axis(y)]).unwrap());
        let blocks =
            on_cpu(Domain::new([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)].map(part).into(), |_| false).unwrap());
        let (iterations, phi) =
            solve(&blocks, Condition::Dirichlet, [&|[x, ..]| x.exp(), &|[_, y, _]| y * y, &f]).unwrap();
        assert!(iterations <= 18, "{iterations}");
        error(&blocks, &phi, &exact)
    });
    assert!(((coarse / fine).log2() - 2.0).abs() < 0.1, "{coarse} and {fine}");
}

#[test]
fn a_periodic_problem_in_tiny_units_has_zero_mean_on_every_back_end() {
    for (device, precision) in [(Device::cpu(1), Precision::F32), (Device::cuda_sim("sm_80"), Precision::F64)]
    {
        let grid = Grid::new(&[Axis::periodic(0.0, 2.0, 30), Axis::periodic(0.0, 1.0, 7)]).unwrap();
        let blocks = Blocks::new(&device.unwrap(), grid.into(), precision, 2).unwrap();
        let (_, phi) =
            solve(&blocks, Condition::Neumann, [&|_| 2.0, &|_| 0.0, &|[x, ..]| 1e-25 * (PI * x).sin()])
                .unwrap();
        let eigenvalue = (30.0 * (PI / 30.0).sin()).powi(2);
        assert!(error(&blocks, &phi, &|[x, ..]| -1e-25 * (PI * x).sin() / (2.0 * eigenvalue)) < 1e-31);
    }
}

#[test]
fn a_problem_without_a_solution_is_refused() {
    let blocks = on_cpu(Grid::new(&vec![Axis::bounded(0.0, 1.0, 16); 2]).unwrap());
    let refusal =
        |functions| solve(&blocks, Condition::Neumann, functions).map(drop).unwrap_err().to_string();
    assert!(refusal([&|[x, ..]| 1.0 - x, &|_| 1.0, &|_| 1.0]).contains("β must be positive"));
    assert!(refusal([&|_| 1.0, &|_| -1.0, &|_| 1.0]).contains("σ must be"));
    assert!(refusal([&|_| 1.0, &|_| 1.0, &|_| f64::NAN]).contains("f is not finite"));
    assert!(refusal([&|_| 1.0, &|_| 0.0, &|_| 1.0]).contains("the mean of f must be zero"));
}
