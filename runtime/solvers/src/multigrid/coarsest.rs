//! The direct solve of the coarsest level, on the device. All its unknowns are gathered into one line on every rank.
//! The eigenvectors of its dense operator serve every mode and every shift.

use std::ops::Range;

use halocline_runtime::solve::{DenseOperator, Factor, Plan, Workspace};
use halocline_runtime::{Block, Cells, Grid, Result, Side, indices, scale_into};

use super::kernels::clear;
use super::level::Level;
use super::problem::Problem;

pub struct Coarsest {
    block: Block,
    line: Cells,
    plan: Plan,
    /// Each block's unknowns along the line, x fastest.
    places: Vec<Range<usize>>,
}

/// The equation of one unknown, times its `weight`.
pub struct Row {
    pub weight: f64,
    /// What the diagonal has beyond the couplings.
    pub own: f64,
    /// To the point before and the point after, along each axis.
    pub couplings: [[f64; 2]; 3],
}

impl Coarsest {
    /// For the Laplacian.
    pub fn new(problem: &Problem, level: &Level, eigenvalues: &[f64], workspace: &Workspace) -> Result<Self> {
        let (domain, coupled) = (&level.domain, problem.order.coupled());
        let points: Vec<_> = (0..domain.grids().len()).map(|block| problem.points(domain, block)).collect();
        let row = |block: usize, index: [usize; 3]| {
            let weight: f64 = (0..coupled).map(|a| points[block][a].width(index[a])).product();
            let along = |a: usize| if a < coupled { points[block][a].couplings(index[a]) } else { [0.0; 2] };
            Row { weight, own: 0.0, couplings: [0, 1, 2].map(|a| along(a).map(|it| weight * it)) }
        };
        Self::of_rows(problem, level, eigenvalues, workspace, row)
    }

    /// `row` is given each block of all ranks, and each index in it.
    pub fn of_rows(
        problem: &Problem,
        level: &Level,
        eigenvalues: &[f64],
        workspace: &Workspace,
        row: impl Fn(usize, [usize; 3]) -> Row,
    ) -> Result<Self> {
        let (domain, order, coupled) = (&level.domain, problem.order, problem.order.coupled());
        let shape = |block: usize| {
            std::array::from_fn::<_, 3, _>(|a| if a < coupled { order.shape(domain, block)[a] } else { 1 })
        };
        let (mut places, mut unknowns) = (vec![0..0; domain.grids().len()], Vec::new());
        for block in domain.in_order() {
            let start = unknowns.len();
            unknowns.extend(indices(shape(block)).map(|index| (block, index)));
            places[block] = start..unknowns.len();
        }
        let number = |block: usize, index: [usize; 3]| {
            let is_idle = problem.idle_axis(domain, block).is_some_and(|a| a < coupled && index[a] == 0);
            let [nx, ny, _] = shape(block);
            (!is_idle).then(|| places[block].start + index[0] + nx * (index[1] + ny * index[2]))
        };
        let beyond = |block: usize, mut index: [usize; 3], a: usize, upper: bool| {
            let is_at_end = index[a] == if upper { shape(block)[a] - 1 } else { 0 };
            let next =
                if is_at_end { domain.neighbour(Side { block, axis: order.axes[a], upper })? } else { block };
            index[a] = match (is_at_end, upper) {
                (true, true) => 0,
                (true, false) => shape(next)[a] - 1,
                (false, true) => index[a] + 1,
                (false, false) => index[a] - 1,
            };
            number(next, index)
        };
        let rows = Vec::from_iter(unknowns.iter().map(|&(block, index)| row(block, index)));
        let mut operator = DenseOperator::new(rows.iter().map(|row| row.weight).collect());
        for (place, (row, &(block, index))) in rows.iter().zip(&unknowns).enumerate() {
            operator.couple(place, None, row.own);
            for (a, end) in (0..coupled).flat_map(|a| [(a, 0), (a, 1)]) {
                let other = number(block, index).and(beyond(block, index, a, end == 1));
                operator.couple(place, other, row.couplings[a][end]);
            }
        }

        let block =
            level.parts[0].block.with_grid(Grid::of_shape(&[unknowns.len(), 1, eigenvalues.len()])?)?;
        let factors =
            [Factor::dense(operator), Factor::diagonal(vec![0.0]), Factor::diagonal(eigenvalues.into())];
        Ok(Self { line: block.cells()?, plan: Plan::new(&block, factors, workspace)?, block, places })
    }

    /// Solves for each part's `rhs`, and leaves the solution in its `next`.
    pub fn solve(&mut self, level: &mut Level, shift: f64) -> Result<()> {
        let ranks = self.block.device().ranks();
        if !ranks.is_alone() {
            clear(&self.block, self.line.view_mut())?;
        }
        for (part, place) in level.parts.iter().zip(&self.places) {
            let rhs = self.line.view_mut().slice(0, place.clone()).reshaped(part.block.grid().shape());
            scale_into(&self.block, rhs, part.rhs.view(), 1.0)?;
        }
        if !ranks.is_alone() {
            let mut gathered = self.line.view().to_vec()?;
            ranks.sum(&mut gathered);
            self.line.view_mut().copy_from(&gathered)?;
        }
        self.plan.solve(&mut self.line, shift, 1.0)?;
        for (part, place) in level.parts.iter_mut().zip(&self.places) {
            let solution = self.line.view().slice(0, place.clone()).reshaped(part.block.grid().shape());
            scale_into(&self.block, part.next.view_mut(), solution, 1.0)?;
        }
        Ok(())
    }
}
