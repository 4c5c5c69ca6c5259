//! The direct solver for a single box, with any sides and any stretching.

use super::eigen::SAME_ENTRY;
use super::eigen::eigenbasis_bytes;
use super::factor::Factor;
use super::fourier::{Fourier, transform_name};
use super::line::Ends;
use super::plan::Plan;
use super::{Conditions, Helmholtz, Workspace, check_shift};
use crate::{AXES, Axis, Block, Field, Grid, Result};

/// Solves `(shift - ∇²) x = scale · rhs` in place, for any field of one block.
///
/// One bounded axis is solved by tridiagonal elimination. The others are diagonalised: uniform ones by Fourier, cosine
/// or sine transforms, and stretched ones by products with their eigenvectors.
pub struct DirectSolver {
    block: Block,
    /// The cells that the operator is made for.
    grid: Grid,
    workspace: Workspace,
    plans: Vec<(Problem, Plan)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Problem {
    staggered: Option<usize>,
    ends: [Ends; 3],
    /// The axes whose second derivatives it has.
    pub axes: [bool; 3],
}

impl Problem {
    pub fn new(grid: &Grid, staggered: Option<usize>, sides: &Conditions) -> Self {
        let is_bounded = |a: usize| grid.axes().get(a).is_some_and(|axis| !axis.is_periodic());
        let ends = [0, 1, 2].map(|a| sides[a].map(|side| is_bounded(a).then_some(side)));
        Self { staggered, ends, axes: [true; 3] }
    }

    pub fn along(self, axes: [bool; 3]) -> Self {
        Self { axes, ..self }
    }

    pub fn factors(&self, grid: &Grid) -> [Factor; 3] {
        let tridiagonal = self.tridiagonal_axis(grid);
        [0, 1, 2].map(|a| match grid.axes().get(a) {
            None => Factor::diagonal(vec![0.0]),
            Some(axis) if !self.axes[a] => Factor::diagonal(vec![0.0; axis.cells()]),
            Some(axis) if Some(a) == tridiagonal => {
                Factor::tridiagonal(axis, self.staggered == Some(a), self.ends[a])
            }
            Some(axis) => Factor::diagonalised(axis, self.staggered == Some(a), self.ends[a]),
        })
    }

    /// The bounded axis that would cost most to diagonalise.
    pub fn tridiagonal_axis(&self, grid: &Grid) -> Option<usize> {
        let cost = |&a: &usize| {
            let axis = &grid.axes()[a];
            let width = |cell: usize| axis.width(cell as f64 + 0.5);
            let is_like_its_image =
                |cell| (width(cell) / width(axis.cells() - 1 - cell) - 1.0).abs() < SAME_ENTRY;
            // A mirror symmetry halves the product with the eigenvectors.
            let is_mirrored = self.ends[a][0] == self.ends[a][1] && (0..axis.cells()).all(is_like_its_image);
            (
                if axis.is_uniform() { 0 } else { axis.cells() * if is_mirrored { 1 } else { 2 } },
                Fourier::is_padded(self.staggered == Some(a), self.ends[a]),
            )
        };
        (0..grid.dims()).filter(|&a| self.axes[a] && self.ends[a][0].is_some()).max_by_key(cost)
    }
}

impl DirectSolver {
    /// Describes in words how a field at the cells of `grid` is solved.
    #[doc(hidden)]
    pub fn method(grid: &Grid, sides: &Conditions) -> String {
        let problem = Problem::new(grid, None, sides);
        let tridiagonal = problem.tridiagonal_axis(grid);
        let step = |(a, axis): (usize, &Axis)| {
            let method = match (Some(a) == tridiagonal, axis.is_uniform()) {
                (true, _) => "tridiagonal",
                (_, true) => transform_name(false, problem.ends[a]),
                (_, false) => "eigenvectors",
            };
            format!("{method} along {}{}", AXES[a], if axis.is_uniform() { "" } else { " (stretched)" })
        };
        format!("direct: {}", grid.axes().iter().enumerate().map(step).collect::<Vec<_>>().join(", "))
    }

    /// A solver that plans each kind of problem when it first meets it.
    pub fn new(block: &Block) -> Self {
        Self::with_grid(block, block.grid().clone())
    }

    /// A solver for the fields of `block`, whose operator is that of another `grid` of the same shape.
    #[doc(hidden)]
    pub fn with_grid(block: &Block, grid: Grid) -> Self {
        Self { block: block.clone(), grid, workspace: Workspace::new(block), plans: Vec::new() }
    }

    /// About how much memory a solver for `block` takes, with `problems` kinds of problem.
    #[doc(hidden)]
    pub fn bytes(block: &Block, problems: usize) -> usize {
        let (grid, is_cpu) = (block.grid(), block.device().is_cpu());
        let tridiagonal =
            Problem::new(grid, None, &[[super::Condition::Neumann; 2]; 3]).tridiagonal_axis(grid);
        let diagonalised =
            || grid.axes().iter().enumerate().filter(|(a, _)| Some(*a) != tridiagonal).map(|(_, axis)| axis);
        let stretched = diagonalised().filter(|axis| !axis.is_uniform());
        let bases = stretched
            .map(|axis| eigenbasis_bytes(block, axis.cells(), problems))
            .fold(0, usize::saturating_add);
        // On a GPU there are spectra and cuFFT's work areas, and for other ends a padded input too.
        let fields = match diagonalised().all(|axis| axis.is_periodic() && axis.is_uniform()) {
            _ if is_cpu => 0,
            true => 2 + super::cuda::spectra(grid.shape().iter().product()),
            false => 8,
        };
        let field = Block::field_bytes(grid, block.precision(), 1);
        field.saturating_mul(fields).saturating_add(bases)
    }

    /// Plans the solves of fields on the faces normal to `staggered`, or else at cells.
    #[doc(hidden)]
    pub fn prepare(&mut self, staggered: Option<usize>, sides: &Conditions) -> Result<()> {
        self.plan(Problem::new(&self.grid, staggered, sides)).map(drop)
    }

    /// Makes the solves of fields at cells with these `sides` invert the sum of the `factors`, in place of −∇².
    #[doc(hidden)]
    pub fn replace_operator(&mut self, sides: &Conditions, factors: [Factor; 3]) -> Result<()> {
        let plan = Plan::new(&self.block, factors, &self.workspace)?;
        self.plans.insert(0, (Problem::new(&self.grid, None, sides), plan));
        Ok(())
    }

    /// Replaces the right-hand side in `field` by the solution. `shift` must not be negative.
    ///
    /// Ghosts, and faces on a side, may be overwritten: fill them afterwards. Where the solution is free by
    /// a constant, its mean is zero: over the block if that is periodic, else over the last layer of one axis.
    pub fn solve(&mut self, field: &mut Field, sides: &Conditions, shift: f64, scale: f64) -> Result<()> {
        self.solve_for(field, sides, &Helmholtz::new(shift, scale))
    }

    /// The same for an equation that may lack some axes, or be confined to windows.
    #[doc(hidden)]
    pub fn solve_for(&mut self, field: &mut Field, sides: &Conditions, equation: &Helmholtz) -> Result<()> {
        let Helmholtz { shift, scale, axes, ref windows } = *equation;
        check_shift(shift).and(field.check_solvable())?;
        let problem = Problem::new(&self.grid, field.staggered_axis(), sides).along(axes);
        self.plan(problem)?.solve_within(field, shift, scale, windows)
    }

    fn plan(&mut self, problem: Problem) -> Result<&Plan> {
        let grid = &self.grid;
        let index = self.plans.iter().position(|(known, _)| *known == problem).unwrap_or(self.plans.len());
        if index == self.plans.len() {
            self.plans.push((problem, Plan::new(&self.block, problem.factors(grid), &self.workspace)?));
        }
        Ok(&self.plans[index].1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Condition, Device, InstructionSet, Precision};

    #[test]
    fn lengths_with_a_large_prime_factor_are_solved_to_round_off() {
        let shapes = [[1, 17], [17, 19], [34, 257], [683, 1], [64, 22], [39, 70]];
        for (set, shape) in InstructionSet::available().flat_map(|set| shapes.map(|shape| (set, shape))) {
            for precision in Precision::ALL {
                let grid = Grid::new(&shape.map(|cells| Axis::periodic(0.0, cells as f64, cells))).unwrap();
                let block = Block::new(&Device::cpu_with(1, set).unwrap(), grid, precision, 1).unwrap();
                let ([nx, ny], mut field) = (shape, block.cells().unwrap());
                let exact = |x: usize, y: usize| ((x % nx * 31 + y % ny * 17).pow(2) % 101) as f64 / 101.0;
                let around =
                    |x, y| exact(x + 1, y) + exact(x + nx - 1, y) + exact(x, y + 1) + exact(x, y + ny - 1);
                field.view_mut().fill(|[x, y, _]| 5.0 * exact(x, y) - around(x, y)).unwrap();
                DirectSolver::new(&block).solve(&mut field, &[[Condition::Neumann; 2]; 3], 1.0, 1.0).unwrap();
                let mut worst = 0.0_f64;
                field
                    .view()
                    .for_each(|[x, y, _], value| worst = worst.max((value - exact(x, y)).abs()))
                    .unwrap();
                assert!(worst < 20.0 * precision.epsilon(), "{set}, {precision}, {shape:?}: {worst:e}");
            }
        }
    }
}
