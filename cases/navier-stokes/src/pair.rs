//! The projection with a divergence D and a gradient G other than the second-order ones.
//!
//! Along each axis, the matrix of D G is found by running the kernels and the boundary conditions on unit vectors. The direct
//! solver takes the eigenvalues and eigenvectors of that matrix, so any pair is projected to round-off.

use halocline_driver::{Error, Result};
use halocline_flow::boundary::Boundary;
use halocline_flow::case::Case;
use halocline_flow::closure::Closure;
use halocline_flow::conditions::BoundaryConditions;
use halocline_flow::kernels::statistics::measure_scalar;
use halocline_runtime::solve::Factor;
use halocline_runtime::{AXES, Axis, Block, Blocks, Cells, Condition, Device, Faces, Grid, Precision};
use halocline_solvers::Solver;
use halocline_stencils::projection::{divergence_by, gradient_by};
use nalgebra::DMatrix;

use crate::fields::BlockFields;

/// An entry of this size, beside the largest, is round-off.
const ROUNDING: f64 = 1e-10;
/// The cells of the trial grid along the other axes.
const ACROSS: usize = 4;
/// Finding eigenvectors takes a time that grows as the cube of this.
const MOST_CELLS: usize = 1024;

#[derive(Clone, Copy)]
pub struct PairKernels {
    pub divergence: divergence_by::Instance,
    pub gradient: gradient_by::Instance,
}

pub struct Pair {
    kernels: PairKernels,
    pub solver: Solver,
}

impl PairKernels {
    pub fn halo(&self) -> usize {
        self.divergence.kernel().halo().max(self.gradient.kernel().halo())
    }

    /// What the direct solver does along each axis of a case, or why it cannot.
    pub fn factors(&self, case: &Case) -> Result<[Factor; 3]> {
        let mut factors = [(); 3].map(|()| Factor::diagonal(vec![0.0]));
        for (a, axis) in case.domain.grids()[0].axes().iter().enumerate() {
            let refuse = |fault: &str| {
                Error::Case(format!(
                    "the projection \"{}\" cannot be solved along {}: {fault}",
                    case.scheme.projection, AXES[a]
                ))
            };
            let is_circulant = axis.is_periodic() && axis.is_uniform();
            if !is_circulant && axis.cells() > MOST_CELLS {
                return Err(refuse(&format!(
                    "an axis that is bounded or stretched may have at most {MOST_CELLS} cells"
                )));
            }
            let columns = self
                .columns(case, a, if is_circulant { 1 } else { axis.cells() })
                .map_err(|error| refuse(&error.to_string()))?;
            let factor = if is_circulant {
                circulant(&columns)
            } else {
                diagonalised(DMatrix::from_vec(axis.cells(), axis.cells(), columns))
            };
            factors[a] = factor.ok_or_else(|| {
                refuse("the eigenvalues of its Laplacian are not all real and at most zero, with one at zero")
            })?;
        }
        Ok(factors)
    }

    /// The first `count` columns of −D G along `axis`.
    fn columns(&self, case: &Case, axis: usize, count: usize) -> Result<Vec<f64>> {
        let axes = case.domain.grids()[0].axes().iter().enumerate();
        let axes = axes.map(|(a, own)| {
            if a == axis { own.clone() } else { Axis::periodic(0.0, ACROSS as f64 * own.spacing(), ACROSS) }
        });
        let blocks = Blocks::new(
            &Device::cpu(1)?,
            Grid::new(&Vec::from_iter(axes))?.into(),
            Precision::F64,
            self.halo(),
        )?;
        let first_side = case.domain.boundary().take_while(|side| side.axis != axis).count();
        let (block, mut columns) = (&blocks[0], Vec::new());
        let applies = |side: usize| case.has_polynomial_ghosts(first_side + side);
        let pressure = BoundaryConditions::new(&blocks, None, |_| None)?.closed_by(Closure::Cubic, applies);
        let normal = BoundaryConditions::new(&blocks, Some(axis), |_| Some(Condition::Dirichlet))?
            .closed_by(Closure::Quartic, applies);
        for column in 0..count {
            let (mut p, mut u) = ([block.cells()?], [block.faces()?]);
            p[0].view_mut().fill(|index| f64::from(index[axis] == column))?;
            pressure.fill(&mut p, |p| p)?;
            gradient_by(
                block,
                self.gradient,
                &mut u[0],
                &p[0],
                gradient_by::Parameters { weight: 1.0, undone: 0.0 },
            )?;
            normal.fill(&mut u, |u| &mut u[axis])?;
            divergence_by(block, self.divergence, &u[0], &mut p[0])?;
            columns.extend(
                (0..3).filter(|&a| a != axis).fold(p[0].view(), |view, a| view.slice(a, 0..1)).to_vec()?,
            );
        }
        Ok(columns)
    }
}

fn circulant(column: &[f64]) -> Option<Factor> {
    let (len, noise) = (column.len(), ROUNDING * column.iter().map(|it| it.abs()).fold(0.0, f64::max));
    let felt = Vec::from_iter(column.iter().enumerate().filter(|(_, entry)| entry.abs() > 1e-7 * noise));
    // Written with sines, the symbol keeps its digits on long waves, and is exactly zero on a constant.
    let symbol = |kh: f64| {
        -2.0 * felt
            .iter()
            .map(|&(n, entry)| entry * (kh * n.min(len - n) as f64 / 2.0).sin().powi(2))
            .sum::<f64>()
    };
    let is_symmetric = (1..len).all(|n| (column[n] - column[len - n]).abs() <= noise);
    let is_definite = (0..len).all(|n| symbol(std::f64::consts::TAU * n as f64 / len as f64) >= -noise);
    (is_symmetric && is_definite && column.iter().sum::<f64>().abs() <= noise.max(1e-300))
        .then(|| Factor::circulant(len, symbol))
}

/// Takes the eigenvectors from the real Schur form Q T Qᵀ, by back substitution.
fn diagonalised(matrix: DMatrix<f64>) -> Option<Factor> {
    let (len, noise) = (matrix.nrows(), ROUNDING * matrix.amax());
    let (q, t) = matrix.clone().try_schur(f64::EPSILON, 100 * len)?.unpack();
    let mut vectors = DMatrix::identity(len, len);
    for (mode, row) in (0..len).flat_map(|mode| (0..mode).rev().map(move |row| (mode, row))) {
        let (known, gap) = (
            (row + 1..=mode).map(|n| t[(row, n)] * vectors[(n, mode)]).sum::<f64>(),
            t[(mode, mode)] - t[(row, row)],
        );
        // Modes at opposite walls may share an eigenvalue, and then either one will do.
        vectors[(row, mode)] = if gap.abs() < 1e-3 * noise { 0.0 } else { known / gap };
    }
    let mut order = Vec::from_iter(0..len);
    order.sort_by(|&a, &b| t[(a, a)].total_cmp(&t[(b, b)]));
    let (mut values, backward) =
        (Vec::from_iter(order.iter().map(|&n| t[(n, n)])), (q * vectors).select_columns(&order));
    let forward = backward.clone().try_inverse()?;
    let residual = &forward * matrix * &backward - DMatrix::from_diagonal(&values.clone().into());
    let is_sound = residual.amax() <= 100.0 * noise && std::mem::take(&mut values[0]).abs() <= noise;
    let by_rows = |matrix: DMatrix<f64>| matrix.transpose().as_slice().into();
    is_sound.then(|| Factor::of_modes(values, by_rows(forward), by_rows(backward)))
}

impl Pair {
    pub fn new(kernels: PairKernels, case: &Case, boundary: &Boundary) -> Result<Self> {
        let mut solver = Solver::new(&boundary.blocks, case.solver)?;
        solver.replace_operator(&boundary.correction.conditions, kernels.factors(case)?)?;
        Ok(Self { kernels, solver })
    }

    /// Replaces `weight` times the second-order gradient of `p`, which has been subtracted from `u`, by the pair's.
    pub fn amend_gradient(&self, block: &Block, u: &mut Faces, p: &Cells, weight: f64) -> Result<()> {
        Ok(gradient_by(
            block,
            self.kernels.gradient,
            u,
            p,
            gradient_by::Parameters { weight, undone: weight },
        )?)
    }

    /// Gives `next` its ghosts, and puts its divergence into `phi`.
    pub fn prepare_pressure(&self, boundary: &Boundary, parts: &mut [BlockFields]) -> Result<()> {
        boundary
            .velocity
            .iter()
            .enumerate()
            .try_for_each(|(i, bcs)| bcs.fill(parts, |part| &mut part.next[i]))?;
        Ok(parts.iter_mut().try_for_each(|part| {
            divergence_by(&part.block, self.kernels.divergence, &part.next, &mut part.phi)
        })?)
    }

    /// The largest |∇·u| on a block, whose `phi` is used as scratch.
    pub fn max_divergence(&self, BlockFields { block, u, phi, .. }: &mut BlockFields) -> Result<f64> {
        divergence_by(block, self.kernels.divergence, u, phi)?;
        Ok(measure_scalar(block, phi).map(|it| it.greatest.max(-it.least))?)
    }
}
