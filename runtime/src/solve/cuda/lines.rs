//! Launching the skeletons that work along lines.

use halocline_codegen::emit::cuda::Skeleton;

use super::partition::{Partition, Systems};
use super::workspace::cuda;
use super::{table, upload};
use crate::buffer::Buffer;
use crate::cuda::{Access, Params, Shape};
use crate::solve::line::Rows;
use crate::solve::order;
use crate::{Array, Block, Candidate, Error, LineStep, Result, Subject, View, ViewMut, scale_into};

/// The shared memory that a block of a sparse product takes, if its lines are short enough.
const COPIED_BYTES: usize = 16 << 10;

fn address(view: View<'_>) -> usize {
    view.buffer.address(view.start)
}

/// Appends the struct `Lines` of `lines.cuh`, for lines along z. `parts` is 1 for real numbers and 2 for complex
/// ones.
fn describe(params: &mut Params, lines: View<'_>, parts: usize) {
    [2, 0, 1].into_iter().for_each(|a| _ = params.long(lines.strides[a] / parts));
    [2, 0, 1].into_iter().for_each(|a| _ = params.int(lines.shape()[a]));
    params.align(8);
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
    pub fn new(block: &Block, line: &Rows) -> Result<Self> {
        Ok(Self { widths: table(block, 0, &line.widths)?, couplings: table(block, 0, &line.couplings)? })
    }

    /// Solves along z. With `parts` = 2 the numbers are complex, and `lines` holds their real parts.
    ///
    /// # Safety
    /// `lines` must be ours alone and have the line's points. There must be an eigenvalue for each index
    /// along x and along y, and room in `ratios` for a number an entry.
    pub unsafe fn solve(
        &self,
        block: &Block,
        lines: View<'_>,
        parts: usize,
        ratios: &Buffer,
        eigenvalues: [&Array; 2],
        [shift, scale]: [f64; 2],
    ) -> Result<()> {
        let mut params = Params::new(block.precision());
        params.long(address(lines)).long(ratios.address(0));
        describe(&mut params, lines, parts);
        eigenvalues
            .into_iter()
            .chain([&self.widths, &self.couplings])
            .for_each(|it| _ = params.long(address(it.view())));
        // The plan has asked for the schedule already, with its own steps.
        let tuned = block.chosen(Subject::LineSolve([LineStep::None; 3]), 0);
        let wanted = if let Candidate::Lines(schedule) = tuned { Some(schedule.lines) } else { None };
        let (cuda, spanned) = (cuda(block.device()), lines.span().len() + parts - 1);
        let accesses =
            [Access::interval(address(lines), spanned * block.precision().bytes(), true), ratios.written()];
        let ([across, down, points], bytes) = (lines.shape(), block.precision().bytes());
        let systems =
            Systems { count: across * down, points, is_contiguous: lines.strides[2] == parts, parts, bytes };
        let Partition { lines, pieces, pitch, shared } = systems.partition(&cuda.properties.card, wanted);
        params.real(shift).real(scale).int(pitch).align(8).end();
        let skeleton = if parts == 1 { Skeleton::Tridiagonal } else { Skeleton::ComplexTridiagonal };
        let shape = Shape { blocks: systems.count.div_ceil(lines), block: [lines, pieces], shared };
        // SAFETY: this is the struct `Job` of `tridiagonal.cu`, with the shared memory that its `pitch` needs.
        unsafe { cuda.add_job(&mut cuda.lock(), skeleton, block.precision(), shape, &params, &accesses) }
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
        params.end();
    }
    params.long(address(matrix.view())).end();
    let ([lines, rows], count) = (Skeleton::PRODUCT_TILE, shape.iter().product::<usize>() / shape[axis]);
    let blocks = count.div_ceil(lines) * shape[axis].div_ceil(rows);
    // SAFETY: these are the parameters of `product.cu`.
    unsafe { launch(block, Skeleton::Product, Shape::plain(Skeleton::Product, blocks), &params)? };
    scale_into(block, ViewMut(points), results, 1.0)
}

/// An entry of a sparse matrix. Its weights are those of a real and an imaginary part.
#[derive(Clone, Copy)]
pub struct Term {
    pub row: usize,
    pub column: usize,
    pub weights: [f64; 2],
}

impl Term {
    pub fn transposed(self) -> Self {
        Self { row: self.column, column: self.row, ..self }
    }
}

/// A matrix with one term in each row, or two if its results are complex.
pub struct Sparse {
    skeleton: Skeleton,
    terms: Array,
}

impl Sparse {
    pub fn new(
        block: &Block,
        skeleton: Skeleton,
        rows: usize,
        terms: impl Iterator<Item = Term>,
    ) -> Result<Self> {
        let most = skeleton.parts()[1];
        let (mut table, mut counts) = (vec![0.0; 3 * most * rows], vec![0; rows]);
        for Term { row, column, weights: [re, im] } in terms {
            // The table holds a column as a real number.
            if column as f64 * block.precision().epsilon() > 1.0 {
                return Err(Error::Invalid(format!(
                    "an axis is too long to transform in {}",
                    block.precision()
                )));
            }
            for (entry, value) in [column as f64, re, im].into_iter().enumerate() {
                table[(3 * counts[row] + entry) * rows + row] = value;
            }
            counts[row] += 1;
        }
        Ok(Self { skeleton, terms: upload(block, [rows, 3 * most, 1], &table)? })
    }

    /// Multiplies each line along `axis`. A view of complex numbers holds their real parts.
    ///
    /// # Safety
    /// `to` must be ours alone. Its lines must have a point for each row, and those of `from` for each column.
    pub unsafe fn multiply(&self, block: &Block, from: View<'_>, to: View<'_>, axis: usize) -> Result<()> {
        let (mut params, parts) = (Params::new(block.precision()), self.skeleton.parts());
        for (view, parts) in [from, to].into_iter().zip(parts) {
            params.long(address(view)).end();
            describe(&mut params, view.transposed(order(axis)), parts);
            params.end();
        }
        let (rows, line_bytes) =
            (to.shape()[axis], from.shape()[axis] * parts[0] * block.precision().bytes());
        // Each of the block's four warps needs a line.
        let copied_lines = (COPIED_BYTES / line_bytes).clamp(4, 32) / 4 * 4;
        let is_copied =
            axis == 0 && copied_lines * line_bytes <= cuda(block.device()).properties.card.shared_ceiling;
        let (abreast, along) = if is_copied { (copied_lines, rows) } else { (32, 32) };
        params
            .long(address(self.terms.view()))
            .end()
            .int(abreast)
            .end()
            .int(along)
            .end()
            .int(is_copied.into())
            .end();
        let blocks = (to.shape().iter().product::<usize>() / rows).div_ceil(abreast) * rows.div_ceil(along);
        let shape = Shape {
            shared: if is_copied { abreast * line_bytes } else { 0 },
            ..Shape::plain(self.skeleton, blocks)
        };
        // SAFETY: these are the parameters of `sparse.cu`, with the shared memory that it copies to.
        unsafe { launch(block, self.skeleton, shape, &params) }
    }
}
