//! Launching the skeletons that work along lines.

use halocline_codegen::emit::cuda::Skeleton;

use super::partition::{Partition, Systems};
use super::table;
use super::workspace::cuda;
use crate::buffer::Buffer;
use crate::cuda::{Params, Shape};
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
/// `params` must be those of the skeleton's source, and `shape` must suit them.
unsafe fn launch(block: &Block, skeleton: Skeleton, shape: Shape, params: &Params) -> Result<()> {
    let cuda = cuda(block.device());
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
        // The plan has asked for the schedule already, with its own steps.
        let tuned = block.chosen(Subject::LineSolve([LineStep::None; 3]), 0);
        let wanted = if let Candidate::Lines(schedule) = tuned { Some(schedule.lines) } else { None };
        let ([across, down, points], bytes) = (lines.shape(), block.precision().bytes());
        let systems =
            Systems { count: across * down, points, is_contiguous: lines.strides[2] == parts, parts, bytes };
        let Partition { lines, pieces, pitch, shared } =
            systems.partition(&cuda(block.device()).properties.card, wanted);
        params.real(shift).end().real(scale).end().int(pitch).end();
        let skeleton = if parts == 1 { Skeleton::Tridiagonal } else { Skeleton::ComplexTridiagonal };
        let shape = Shape { blocks: systems.count.div_ceil(lines), block: [lines, pieces], shared };
        // SAFETY: these are the parameters of `tridiagonal.cu`, with the shared memory that its `pitch` needs.
        unsafe { launch(block, skeleton, shape, &params) }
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
    let shape @ [nx, ny, _] = points.shape();
    let results = View::new(scratch, 0, shape, [1, nx, nx * ny]);
    let mut params = Params::new(block.precision());
    for view in [points, results].map(|view| view.transposed(order(axis))) {
        params.long(address(view)).end();
        describe(&mut params, view, 1);
    }
    params.long(address(matrix.view())).end();
    let ([lines, rows], count) = (Skeleton::PRODUCT_TILE, shape.iter().product::<usize>() / shape[axis]);
    let blocks = count.div_ceil(lines) * shape[axis].div_ceil(rows);
    // SAFETY: these are the parameters of `product.cu`.
    unsafe { launch(block, Skeleton::Product, Shape::plain(Skeleton::Product, blocks), &params)? };
    scale_into(block, ViewMut(points), results, 1.0)
}
