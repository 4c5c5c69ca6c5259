//! Launching the skeletons that work along lines.

use halocline_codegen::emit::cuda::Skeleton;

use super::table;
use super::workspace::cuda;
use crate::buffer::Buffer;
use crate::cuda::Params;
use crate::solve::line::Line;
use crate::solve::order;
use crate::{Array, Block, Candidate, LineStep, Result, Subject, View, ViewMut, scale_into};

fn address(view: View<'_>) -> usize {
    view.buffer.address(view.start)
}

/// Appends the struct `Lines` of `lines.cuh`, for lines along z. `parts` is 1 for real numbers and 2 for complex
/// ones.
fn describe(params: &mut Params, lines: View<'_>, parts: usize) {
    [2, 0, 1].into_iter().for_each(|a| _ = params.long(lines.strides[a] / parts));
    [2, 0, 1].into_iter().for_each(|a| _ = params.int(lines.shape()[a]));
    params.align(8).end();
}

/// # Safety
/// `params` must be those of the skeleton's source.
unsafe fn launch(block: &Block, skeleton: Skeleton, threads: usize, params: &Params) -> Result<()> {
    // The plan has asked for the schedule already, with its own steps.
    let of_block = match block.chosen(Subject::LineSolve([LineStep::None; 3]), 0) {
        Candidate::Lines(schedule) => schedule.lines,
        _ => Skeleton::THREADS,
    };
    let (cuda, shape) = (cuda(block.device()), [threads.div_ceil(of_block), of_block]);
    // SAFETY: passed on to the caller.
    unsafe { cuda.launch_skeleton(&mut cuda.lock(), skeleton, block.precision(), shape, params) }
}

pub struct Tridiagonal {
    widths: Array,
    couplings: Array,
}

impl Tridiagonal {
    pub fn new(block: &Block, line: &Line) -> Result<Self> {
        Ok(Self { widths: table(block, 0, &line.widths)?, couplings: table(block, 0, &line.couplings)? })
    }

    /// Solves along z. With `parts` = 2 the numbers are complex, and `lines` holds their real parts.
    ///
    /// # Safety
    /// `lines` must be ours alone and have the line's points. There must be an eigenvalue for each index
    /// along x and along y, and room at `ratios` for a number an entry.
    pub unsafe fn solve(
        &self,
        block: &Block,
        lines: View<'_>,
        parts: usize,
        ratios: usize,
        eigenvalues: [&Array; 2],
        [shift, scale]: [f64; 2],
    ) -> Result<()> {
        let mut params = Params::new(block.precision());
        params.long(address(lines)).end().long(ratios).end();
        describe(&mut params, lines, parts);
        eigenvalues
            .into_iter()
            .chain([&self.widths, &self.couplings])
            .for_each(|it| _ = params.long(address(it.view())).end());
        params.real(shift).end().real(scale).end();
        let skeleton = if parts == 1 { Skeleton::Tridiagonal } else { Skeleton::ComplexTridiagonal };
        // SAFETY: these are the parameters of `tridiagonal.cu`.
        unsafe { launch(block, skeleton, lines.shape()[0] * lines.shape()[1], &params) }
    }
}

/// Multiplies each line along `axis` in place.
///
/// # Safety
/// `points` must be ours alone, `matrix` have a row for each point of a line, and `scratch` room for all points.
pub unsafe fn multiply(
    block: &Block,
    matrix: &Array,
    points: View<'_>,
    axis: usize,
    scratch: &Buffer,
) -> Result<()> {
    let lines = points.transposed(order(axis));
    let shape @ [across, down, len] = lines.shape();
    let results = View::new(scratch, 0, shape, [1, across, across * down]);
    let mut params = Params::new(block.precision());
    for view in [lines, results] {
        params.long(address(view)).end();
        describe(&mut params, view, 1);
    }
    params.long(address(matrix.view())).end();
    // SAFETY: these are the parameters of `product.cu`.
    unsafe { launch(block, Skeleton::Product, across * down * len.div_ceil(Skeleton::ROWS), &params)? };
    scale_into(block, ViewMut(lines), results, 1.0)
}
