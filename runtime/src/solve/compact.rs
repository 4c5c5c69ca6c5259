//! The line solve of a compact operator, in a scratch field of its own.
//!
//! A periodic line is solved without its two corner entries, and then corrected by the formula of Sherman and Morrison.

use halocline_codegen::AXES;
use halocline_codegen::passes::LineSolve;

use super::factor::Factor;
use super::line::Rows;
use super::{Plan, Workspace};
use crate::buffer::Buffer;
use crate::layout::Layout;
use crate::{Array, Block, Error, Field, Grid, Result, View, ViewMut, scale_into, stencil};

stencil! {
    kernel measure_jump(jump: &mut View, last: View, first: View) {
        jump = last - first;
    }

    kernel correct_cyclic(solution: &mut View, response: View, jump: View) {
        solution -= response * jump;
    }
}

/// A pivot this small, where the interior's are near 1, means that the matrix is singular or needs pivoting.
const LEAST_PIVOT: f64 = 1e-6;

pub(crate) struct CompactSolve {
    axis: usize,
    /// It has the pitches of the kernel's block, and a point for each unknown.
    pub field: Field,
    block: Block,
    plan: Plan,
    /// The indices beyond the ends of a line at which the solution is read.
    beyond: Vec<isize>,
    cyclic: Option<Cyclic>,
}

struct Cyclic {
    /// The correction along the line for a unit jump from its first point to its last.
    response: Array,
    /// From this far inside each end, the correction is lost in rounding.
    depth: usize,
    jump: Array,
}

impl CompactSolve {
    /// For a kernel on `owner`, along an axis that is periodic or has two boundaries.
    pub fn new(owner: &Block, LineSolve { system, margins, .. }: &LineSolve) -> Result<Self> {
        let (axis, dims, Layout { cells, ghosts, pitch, len, .. }) =
            (system.axis, owner.grid().dims(), owner.layout);
        let is_periodic = owner.grid().axes()[axis].is_periodic();
        let mut rows = system.rows(cells[axis], !is_periodic);
        let (count, corners) = (rows.len(), [rows[0][0], rows[rows.len() - 1][1]]);
        (rows[0][0], rows[count - 1][1]) = (0.0, 0.0);
        let mut pushed = vec![0.0; count];
        pushed[0] += corners[0];
        pushed[count - 1] -= corners[1];
        let response = thomas(&rows, pushed).ok_or_else(|| {
            let (cells, axis) = (cells[axis], AXES[axis]);
            Error::Invalid(format!("its line solve meets a zero pivot on {cells} cells along {axis}; use more cells, or another closure"))
        })?;

        let shape =
            [0, 1, 2].map(|a| if a == axis { count } else { cells[a] + margins[a][0] + margins[a][1] });
        let mut block = Block::new(owner.device(), Grid::of_shape(&shape[..dims])?, owner.precision(), 1)?;
        // No margin exceeds the ghosts, so a row or a plane still fits within its pitch. But all of it lies after the origin.
        let len = len + (1..dims).map(|a| ghosts[a] * pitch[a]).sum::<usize>();
        block.layout = Layout { cells: shape, ghosts: [0; 3], len, ..owner.layout };
        let couplings = rows.as_flattened().iter().map(|coefficient| -coefficient).collect();
        let rows = Rows { widths: vec![1.0; count], couplings, is_uniform: is_periodic };
        let ends =
            [-(margins[axis][0] as isize)..0, count as isize..(cells[axis] + margins[axis][1]) as isize];
        Ok(Self {
            axis,
            field: Field::new(&block, Buffer::new(block.device(), block.precision(), len)?, system.location),
            plan: Plan::along(&block, axis, Factor::of_rows(rows), &Workspace::new(&block))?,
            beyond: ends.into_iter().flatten().collect(),
            cyclic: is_periodic.then(|| Cyclic::new(&block, axis, response)).transpose()?,
            block,
        })
    }

    /// Replaces the right side by the solution. Beyond a boundary that is NaN.
    pub fn solve(&mut self) -> Result<()> {
        self.plan.solve(&mut self.field, 1.0, 1.0)?;
        let (block, axis, Layout { cells, pitch, origin, .. }) = (&self.block, self.axis, self.field.layout);
        let layers = |first: isize, count: usize| {
            let shape = [0, 1, 2].map(|a| if a == axis { count } else { cells[a] });
            View::new(
                &self.field.buffer,
                origin.wrapping_add_signed(first * pitch[axis] as isize),
                shape,
                pitch,
            )
        };
        let count = cells[axis];
        if let Some(Cyclic { response, depth, jump }) = &mut self.cyclic {
            measure_jump(block, jump.view_mut(), layers(count as isize - 1, 1), layers(0, 1))?;
            for part in [0..*depth, (count - *depth).max(*depth)..count] {
                let solution = layers(part.start as isize, part.len());
                let [response, jump] =
                    [response.view().slice(axis, part), jump.view()].map(|it| it.broadcast(solution.shape()));
                correct_cyclic(block, ViewMut(solution), response, jump)?;
            }
        }
        let weight = if self.cyclic.is_some() { 1.0 } else { f64::NAN };
        self.beyond.iter().try_for_each(|&index| {
            scale_into(block, ViewMut(layers(index, 1)), layers(index.rem_euclid(count as isize), 1), weight)
        })
    }
}

impl Cyclic {
    /// `pushed` is the solution for the two corner entries as a right side.
    fn new(block: &Block, axis: usize, pushed: Vec<f64>) -> Result<Self> {
        let (count, cells) = (pushed.len(), block.layout.cells);
        let values = Vec::from_iter(pushed.iter().map(|it| it / (1.0 + pushed[count - 1] - pushed[0])));
        let felt = (0..count).filter(|&n| values[n].abs() > block.precision().epsilon() / 16.0);
        let mut response = block.array([0, 1, 2].map(|a| if a == axis { count } else { 1 }))?;
        response.view_mut().copy_from(&values)?;
        Ok(Self {
            response,
            depth: felt.map(|n| (n + 1).min(count - n)).max().unwrap_or(0),
            jump: block.array([0, 1, 2].map(|a| if a == axis { 1 } else { cells[a] }))?,
        })
    }
}

/// The Thomas algorithm on the host, or `None` if a pivot vanishes.
fn thomas(rows: &[[f64; 2]], mut x: Vec<f64>) -> Option<Vec<f64>> {
    let (mut ratios, mut before) = (Vec::<f64>::new(), 0.0);
    for (&[lower, upper], x) in rows.iter().zip(&mut x) {
        let pivot = 1.0 - lower - upper - lower * ratios.last().unwrap_or(&0.0);
        if pivot.abs() < LEAST_PIVOT {
            return None;
        }
        *x = (*x - lower * before) / pivot;
        before = *x;
        ratios.push(upper / pivot);
    }
    (1..x.len()).rev().for_each(|n| x[n - 1] -= ratios[n - 1] * x[n]);
    Some(x)
}
