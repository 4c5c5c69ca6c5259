//! The coarsest level, solved directly on the device. Its unknowns make one line, whose
//! eigenvectors serve every mode and every shift. It is gathered on every rank.

use super::kernels::clear;
use super::level::Level;
use super::problem::Problem;
use crate::solve::eigen::Pencil;
use crate::solve::factor::Factor;
use crate::solve::plan::{Plan, Workspace};
use crate::view::scale_into;
use crate::{Block, Cells, Grid, Result, Side, View, ViewMut};

pub struct Coarsest {
    block: Block,
    line: Cells,
    plan: Plan,
    /// Where each block's points start along the line, and their strides there.
    places: Vec<(usize, [usize; 3])>,
}

impl Coarsest {
    pub fn new(problem: &Problem, level: &Level, eigenvalues: &[f64], workspace: &Workspace) -> Result<Self> {
        let (domain, order, coupled) = (&level.domain, problem.order, problem.order.coupled());
        let shape = |block: usize| {
            std::array::from_fn::<_, 3, _>(|a| if a < coupled { order.shape(domain, block)[a] } else { 1 })
        };
        let points: Vec<_> = (0..domain.grids().len()).map(|block| problem.points(domain, block)).collect();
        let (mut places, mut unknowns) = (vec![(0, [0; 3]); points.len()], Vec::new());
        for block in domain.in_order() {
            let [nx, ny, nz] = shape(block);
            places[block] = (unknowns.len(), [1, nx, nx * ny]);
            unknowns.extend((0..nx * ny * nz).map(|n| (block, [n % nx, n / nx % ny, n / nx / ny])));
        }
        let volume = |&(block, index): &(usize, [usize; 3])| {
            (0..coupled).map(|a| points[block][a].width(index[a])).product::<f64>()
        };
        let number = |block: usize, index: [usize; 3]| {
            let is_idle = problem.idle_axis(domain, block).is_some_and(|a| a < coupled && index[a] == 0);
            (!is_idle).then(|| places[block].0 + (0..3).map(|a| index[a] * places[block].1[a]).sum::<usize>())
        };
        let beyond = |block: usize, mut index: [usize; 3], a: usize, upper: bool| {
            let is_at_end = index[a] == if upper { shape(block)[a] - 1 } else { 0 };
            let next =
                if is_at_end { domain.neighbour(Side { block, axis: order.axes[a], upper })? } else { block };
            index[a] = match (is_at_end, upper) {
                (true, true) => 0,
                (true, false) => shape(next)[a] - 1,
                (false, _) => {
                    if upper {
                        index[a] + 1
                    } else {
                        index[a] - 1
                    }
                }
            };
            number(next, index)
        };
        let mut pencil = Pencil::new(unknowns.iter().map(volume).collect());
        for (row, unknown @ &(block, index)) in unknowns.iter().enumerate() {
            for (a, end) in (0..coupled).flat_map(|a| [(a, 0), (a, 1)]) {
                let other = number(block, index).and(beyond(block, index, a, end == 1));
                pencil.tie(row, other, volume(unknown) * points[block][a].ties(index[a])[end]);
            }
        }

        let like = &level.parts[0].block;
        let block = Block::new(
            like.device(),
            Grid::of_shape(&[unknowns.len(), 1, eigenvalues.len()])?,
            like.precision(),
            1,
        )?;
        let factors =
            [Factor::matrix(0, pencil), Factor::diagonal(vec![0.0]), Factor::diagonal(eigenvalues.into())];
        if order.has_modes {
            places.iter_mut().for_each(|(_, strides)| strides[2] = block.layout.pitch[2]);
        }
        Ok(Self { line: block.cells()?, plan: Plan::new(&block, factors, workspace)?, block, places })
    }

    fn part(&self, index: usize, shape: [usize; 3]) -> View<'_> {
        let (start, strides) = self.places[index];
        View::new(&self.line.buffer, self.line.layout.origin + start, shape, strides)
    }

    /// From each part's `rhs` into its `next`.
    pub fn solve(&mut self, level: &mut Level, shift: f64) -> Result<()> {
        let ranks = self.block.device().ranks();
        if !ranks.is_alone() {
            clear(&self.block, self.line.view_mut())?;
        }
        for (index, part) in level.parts.iter().enumerate() {
            scale_into(
                &self.block,
                ViewMut(self.part(index, part.block.layout.cells)),
                part.rhs.view(),
                1.0,
            )?;
        }
        if !ranks.is_alone() {
            let mut gathered = self.line.view().to_vec()?;
            ranks.sum(&mut gathered);
            self.line.view_mut().copy_from(&gathered)?;
        }
        self.plan.solve(&mut self.line, shift, 1.0)?;
        for (index, part) in level.parts.iter_mut().enumerate() {
            scale_into(&self.block, part.next.view_mut(), self.part(index, part.block.layout.cells), 1.0)?;
        }
        Ok(())
    }
}
