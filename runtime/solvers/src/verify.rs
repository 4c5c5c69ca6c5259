//! Checks of the solvers: the host applies the operator to a solution, and compares the result with the right-hand
//! side.

use halocline_runtime::Condition::{Dirichlet, Neumann};
use halocline_runtime::{
    Axis, Blocks, Conditions, Device, Domain, Error, Field, Grid, Precision, Result, indices,
};

use crate::{Method, Settings, Solver};

/// By how many roundings of the operator's largest term a residual may be off.
const ROUNDINGS: f64 = 30.0;
/// Multigrid's tolerance in units of the machine epsilon, and the factor by which the residual at the worst point
/// may exceed it.
const ITERATED_ROUNDINGS: [f64; 2] = [50.0, 30.0];

/// Checks the direct solver and multigrid, and so the transforms, products and line solves, on a
/// few awkward sizes in both precisions.
#[doc(hidden)]
pub fn check_solver(device: &Device) -> Result<()> {
    let shapes: [&[usize]; 3] = [&[7, 6, 10], &[2, 1, 3], &[26, 17]];
    let direct = shapes.map(|cells| (cells, Method::Direct));
    for (cells, method) in direct.into_iter().chain([(&[13, 11, 3][..], Method::Multigrid)]) {
        for precision in Precision::ALL {
            check_solver_on(cells, device, precision, method)?;
        }
    }
    Ok(())
}

/// Checks one method on one shape: on uniform and stretched axes, at cells and on faces, with each kind of boundary
/// along each axis. The direct solver is also checked with every combination of periodic axes.
#[doc(hidden)]
pub fn check_solver_on(cells: &[usize], device: &Device, precision: Precision, method: Method) -> Result<()> {
    let (dims, ends) =
        (cells.len(), [[Neumann; 2], [Dirichlet; 2], [Neumann, Dirichlet], [Dirichlet, Neumann]]);
    let all = (1 << dims) - 1;
    // Each grid is two bit masks: its periodic axes, and its stretched axes.
    let mut grids = vec![(0, 0), (0, all), (1, 0b011)];
    if method == Method::Direct {
        grids.extend((1..=all).map(|periodic| (periodic, 0)).chain([(all, all), (all - 2, 2)]));
    }
    for (round, (periodic, stretched)) in grids.into_iter().enumerate() {
        let axis = |a: usize| {
            Axis::sample(cells[a], 1.0 + 0.25 * a as f64, periodic >> a & 1 == 1, stretched >> a & 1 == 1)
        };
        let grid = Grid::new(&(0..dims).map(axis).collect::<Result<Vec<_>>>()?)?;
        let blocks = Blocks::new(device, Domain::from(grid.clone()), precision, 1)?;
        let settings = Settings {
            method,
            tolerance: ITERATED_ROUNDINGS[0] * precision.epsilon(),
            ..Settings::default()
        };
        let (mut p, mut u, mut solver) =
            (blocks[0].cells()?, blocks[0].faces()?, Solver::new(&blocks, settings)?);
        let mut check = |field: &mut Field, sides: Conditions, shift| {
            let (residual, largest_term) = residual(&grid, &mut solver, field, sides, shift)?;
            let iterated = if solver.is_iterative() { ITERATED_ROUNDINGS.iter().product() } else { 0.0 };
            if residual < (ROUNDINGS * largest_term + iterated) * precision.epsilon() {
                return Ok(());
            }
            Err(Error::Mismatch(format!(
                "a solve leaves a relative residual of {:e} in {precision} on {cells:?} cells ({device}), \
                 staggered along {:?}, with {sides:?}, by {}",
                residual / largest_term,
                field.staggered_axis(),
                solver.describe(&[sides])
            )))
        };
        check(&mut p, [ends[0]; 3], 0.0)?;
        // The first grid has a transform along every axis, and meets every kind of end there.
        for turn in if round == 0 && method == Method::Direct { 0..4 } else { round..round + 1 } {
            let sides = [0, 1, 2].map(|a| ends[(turn + a) % 4]);
            check(&mut p, sides, 7.0 * (turn % 2) as f64)?;
            check(&mut u[turn % dims], [ends[turn % 4]; 3], 40.0)?;
            check(&mut u[(turn + 1) % dims], sides, 3.0)?;
        }
    }
    Ok(())
}

/// Solves for random data. Gives the largest residual, and the operator's largest term.
fn residual(
    grid: &Grid,
    solver: &mut Solver,
    field: &mut Field,
    sides: Conditions,
    shift: f64,
) -> Result<(f64, f64)> {
    let (axes, cells, shape, staggered) =
        (grid.axes(), grid.shape(), field.view().shape(), [0, 1, 2].map(|a| field.is_staggered(a)));
    let is_unknown = |index: [usize; 3], a: usize| {
        index[a] < cells[a] && (index[a] > 0 || !staggered[a] || axes[a].is_periodic())
    };
    let place = |[x, y, z]: [usize; 3]| x + shape[0] * (y + shape[1] * z);
    let width = |index: [usize; 3], a: usize, by: f64| {
        axes[a].width(index[a] as f64 + by + if staggered[a] { 0.0 } else { 0.5 })
    };
    let volume = |index| (0..axes.len()).map(|a| width(index, a, 0.0)).product::<f64>();
    let unknowns = Vec::from_iter(indices(shape).filter(|&index| (0..3).all(|a| is_unknown(index, a))));

    let mut random = fastrand::Rng::with_seed(7);
    let mut rhs: Vec<f64> = (0..shape.iter().product()).map(|_| random.f64() - 0.5).collect();
    let [integral, total] = unknowns.iter().fold([0.0, f64::MIN_POSITIVE], |[integral, total], &index| {
        [integral + volume(index) * rhs[place(index)], total + volume(index)]
    });
    rhs.iter_mut().for_each(|value| *value -= integral / total);
    field.view_mut().copy_from(&rhs)?;
    solver.solve(&mut [&mut *field], |field| field, &[sides], shift, 3.0, 0.0)?;

    let x = field.view().to_vec()?;
    let neighbour = |mut index: [usize; 3], a: usize, end: usize| {
        let (own, beyond) = (x[place(index)], index[a] == [0, cells[a] - 1][end]);
        index[a] = (index[a] + [cells[a] - 1, 1][end]) % cells[a];
        match sides[a][end] {
            _ if axes[a].is_periodic() || (!beyond && is_unknown(index, a)) => x[place(index)],
            Dirichlet if staggered[a] => 0.0,
            Dirichlet => -own,
            Neumann => own,
            other => unreachable!("{other:?} is not checked"),
        }
    };
    let (mut worst, mut largest) = (0.0, 0.0_f64);
    for &index in &unknowns {
        let own = x[place(index)];
        let second = |a: usize| {
            let slope = |end: usize| (neighbour(index, a, end) - own) / width(index, a, end as f64 - 0.5);
            (slope(0) + slope(1)) / width(index, a, 0.0)
        };
        let error = (shift * own - (0..grid.dims()).map(second).sum::<f64>() - 3.0 * rhs[place(index)]).abs();
        worst = if error > worst || error.is_nan() { error } else { worst };
        largest = largest.max(own.abs());
    }
    let largest_eigenvalue = shift + axes.iter().map(|axis| 4.0 / axis.least_width().powi(2)).sum::<f64>();
    Ok((worst, 1.0 + largest * largest_eigenvalue))
}
