//! Checks of the solvers: the host applies the operator to a solution, and compares the result with the right-hand
//! side.

use halocline_runtime::Condition::{Dirichlet, Neumann};
use halocline_runtime::solve::Helmholtz;
use halocline_runtime::{
    Axis, Block, Blocks, Conditions, Device, Domain, Error, Field, Grid, Precision, Result, indices,
};

use crate::{Method, Settings, Solver};

/// By how many roundings of the operator's largest term a residual may be off.
const ROUNDINGS: f64 = 30.0;
/// Multigrid's tolerance in units of the machine epsilon, and the factor by which the residual at the worst point
/// may exceed it.
const ITERATED_ROUNDINGS: [f64; 2] = [50.0, 30.0];
/// The factor on every right-hand side.
const SCALE: f64 = 3.0;

/// Checks the direct solvers and multigrid, and so the transforms, products and line solves, on a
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
    Precision::ALL.into_iter().try_for_each(|precision| check_schur_on(&[7, 6, 4], device, precision))
}

/// Checks one method on one shape: on uniform and stretched axes, at cells and on faces, with each kind of boundary
/// along each axis. The direct solver is also checked with every combination of periodic axes.
#[doc(hidden)]
pub fn check_solver_on(cells: &[usize], device: &Device, precision: Precision, method: Method) -> Result<()> {
    let (dims, ends) =
        (cells.len(), [[Neumann; 2], [Dirichlet; 2], [Neumann, Dirichlet], [Dirichlet, Neumann]]);
    let all = (1 << dims) - 1;
    let mut masks = vec![[0, 0, 0], [0, all, 0], [1, 0b011, 0]];
    if method == Method::Direct {
        masks.extend((1..=all).map(|periodic| [periodic, 0, 0]));
        masks.extend([[all, all, 0], [all - 2, 2, 0], [0, all, all], [1, all, all]]);
    }
    for (round, masks) in masks.into_iter().enumerate() {
        let grid = sample_grid(cells, masks)?;
        let blocks = Blocks::new(device, Domain::from(grid.clone()), precision, 1)?;
        let settings = Settings {
            method,
            tolerance: ITERATED_ROUNDINGS[0] * precision.epsilon(),
            ..Settings::default()
        };
        let (mut p, mut u, mut solver) =
            (blocks[0].cells()?, blocks[0].faces()?, Solver::new(&blocks, settings)?);
        let mut check = |field: &mut Field, sides: Conditions, shift: f64, axes: [bool; 3]| {
            let equation = Helmholtz { axes, ..Helmholtz::new(shift, SCALE) };
            let residual = residual(&grid, field, sides, &equation, |field| {
                solver.solve_for(&mut [field], |field| field, &[sides], &equation, 0.0).map(drop)
            })?;
            let iterated = if solver.is_iterative() { ITERATED_ROUNDINGS.iter().product() } else { 0.0 };
            judge(residual, iterated, &blocks[0], || {
                let (staggered, method) = (field.staggered_axis(), solver.describe(&[sides]));
                format!(
                    "{cells:?} cells, staggered along {staggered:?}, with {sides:?} and the axes {axes:?}, by {method}"
                )
            })
        };
        check(&mut p, [ends[0]; 3], 0.0, [true; 3])?;
        // The first grid has a transform along every axis, and meets every kind of end there.
        for turn in if round == 0 && method == Method::Direct { 0..4 } else { round..round + 1 } {
            let sides = [0, 1, 2].map(|a| ends[(turn + a) % 4]);
            check(&mut p, sides, 7.0 * (turn % 2) as f64, [true; 3])?;
            check(&mut u[turn % dims], [ends[turn % 4]; 3], 40.0, [true; 3])?;
            check(&mut u[(turn + 1) % dims], sides, 3.0, [true; 3])?;
            if method == Method::Direct {
                check(&mut u[turn / 2 % dims], sides, 5.0, [0, 1, 2].map(|a| a == turn % dims))?;
            }
        }
    }
    Ok(())
}

/// Checks the Schur complement on a box that is cut in half along two or three axes, against the operator of the whole box.
#[doc(hidden)]
pub fn check_schur_on(cells: &[usize], device: &Device, precision: Precision) -> Result<()> {
    let ends = [[Neumann; 2], [Neumann, Dirichlet], [Dirichlet; 2]];
    // In 3-D, the modes lie along the axis that is not cut.
    for (masks, sides, pieces) in [
        ([0, 0, 0], [ends[0]; 3], [2, 2, 1]),
        ([0b101, 0b010, 0], [ends[1]; 3], [2, 2, 1]),
        ([0, 0b111, 0], ends, [1, 2, 2]),
        ([0, 0b101, 0], ends, [2, 2, 2]),
    ] {
        let pieces = [0, 1, 2].map(|a| cells.get(a).map_or(1, |&cells| cells.min(pieces[a])));
        let grid = sample_grid(cells, masks)?;
        let (mut parts, mut firsts) = (Vec::new(), Vec::new());
        for upper in indices(pieces) {
            let (mut axes, mut first) = (grid.axes().to_vec(), [0; 3]);
            for a in (0..3).filter(|&a| pieces[a] == 2) {
                let cuts = [0, cells[a] / 2, cells[a]];
                first[a] = cuts[upper[a]];
                axes[a] = Axis::from_faces(&axes[a].faces()[first[a]..=cuts[upper[a] + 1]])?;
            }
            parts.push((format!("{upper:?}"), Grid::new(&axes)?));
            firsts.push(first);
        }
        let domain = Domain::new(parts, |side| grid.axes()[side.axis].is_periodic())?;
        let (blocks, whole) =
            (Blocks::new(device, domain, precision, 1)?, Block::new(device, grid.clone(), precision, 1)?);
        let (mut solver, of_blocks) = (Solver::new(&blocks, Settings::default())?, vec![sides; firsts.len()]);
        let residual = residual(&grid, &mut *whole.cells()?, sides, &Helmholtz::new(0.0, SCALE), |field| {
            let (mut values, [nx, ny, _]) = (field.view().to_vec()?, grid.shape());
            let place = |[i, j, k]: [usize; 3], [x, y, z]: [usize; 3]| i + x + nx * (j + y + ny * (k + z));
            let mut fields = blocks.iter().map(Block::cells).collect::<Result<Vec<_>>>()?;
            for (part, &first) in fields.iter_mut().zip(&firsts) {
                part.view_mut().fill(|index| values[place(first, index)])?;
            }
            solver.solve(&mut fields, |part| part, &of_blocks, 0.0, SCALE, 0.0)?;
            for (part, &first) in fields.iter().zip(&firsts) {
                part.view().for_each(|index, value| values[place(first, index)] = value)?;
            }
            field.view_mut().copy_from(&values)
        })?;
        judge(residual, 0.0, &whole, || {
            format!("{cells:?} cells, with {sides:?}, by {}", solver.describe(&of_blocks))
        })?;
    }
    Ok(())
}

/// A grid whose axes are periodic, stretched, and stretched alike at both ends, as the bits of three masks say.
fn sample_grid(cells: &[usize], masks: [usize; 3]) -> Result<Grid> {
    let axis = |a: usize| {
        let ([is_periodic, is_stretched, is_mirrored], max) =
            (masks.map(|mask| mask >> a & 1 == 1), 1.0 + 0.25 * a as f64);
        let mut axis = Axis::sample(cells[a], max, false, is_stretched)?;
        if is_mirrored {
            let faces = axis.faces();
            let mean = faces.iter().zip(faces.iter().rev()).map(|(face, image)| (face - image) / 2.0);
            axis = Axis::from_faces(&Vec::from_iter(mean))?;
        }
        Ok(if is_periodic { axis.to_periodic() } else { axis })
    };
    Grid::new(&(0..cells.len()).map(axis).collect::<Result<Vec<_>>>()?)
}

/// Refuses a residual beyond the rounding of the operator's largest term, and `iterated` roundings more.
fn judge(
    (residual, largest_term): (f64, f64),
    iterated: f64,
    block: &Block,
    problem: impl Fn() -> String,
) -> Result<()> {
    let (precision, device) = (block.precision(), block.device());
    if residual < (ROUNDINGS * largest_term + iterated) * precision.epsilon() {
        return Ok(());
    }
    let relative = residual / largest_term;
    Err(Error::Mismatch(format!(
        "a solve leaves a relative residual of {relative:e} in {precision} ({device}) on {}",
        problem()
    )))
}

/// Solves for random data. Gives the largest residual, and the operator's largest term.
fn residual(
    grid: &Grid,
    field: &mut Field,
    sides: Conditions,
    &Helmholtz { shift, scale, axes: is_solved, .. }: &Helmholtz,
    solve: impl FnOnce(&mut Field) -> Result<()>,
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
    solve(field)?;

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
        let laplacian: f64 = (0..grid.dims()).filter(|&a| is_solved[a]).map(second).sum();
        let error = (shift * own - laplacian - scale * rhs[place(index)]).abs();
        worst = if error > worst || error.is_nan() { error } else { worst };
        largest = largest.max(own.abs());
    }
    let largest_eigenvalue = shift + axes.iter().map(|axis| 4.0 / axis.least_width().powi(2)).sum::<f64>();
    Ok((worst, 1.0 + largest * largest_eigenvalue))
}
