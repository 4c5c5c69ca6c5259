//! A Fourier, cosine or sine transform along one axis: a real FFT by cuFFT, between two sparse products.

use halocline_codegen::emit::cuda::Skeleton;
use halocline_sim::Embedding;

use super::lines::{Sparse, Term};
use super::workspace::{Scratch, Workspace, cuda};
use crate::buffer::Buffer;
use crate::cuda::FftLayout;
use crate::solve::factor::Direction;
use crate::solve::fourier::{Fourier, Mode, Run};
use crate::{Block, Result, View};

pub struct Transform {
    axis: usize,
    /// The FFT's length, and the entries of its half spectrum.
    lengths: [usize; 2],
    /// For each direction: the product before the FFT, the FFT's plan, and the product after it.
    steps: [(Sparse, usize, Sparse); 2],
}

impl Transform {
    /// For a box of unknowns of this `shape`.
    pub fn new(
        block: &Block,
        fourier: &Fourier,
        shape: [usize; 3],
        axis: usize,
        workspace: &Workspace,
    ) -> Result<Self> {
        let (lengths, lines) =
            ([fourier.len, fourier.len / 2 + 1], shape.iter().product::<usize>() / shape[axis]);
        workspace.reserve(lines * lengths[0], 2 * lines * lengths[1])?;
        let [real, complex] = lengths.map(|len| match axis {
            0 => Embedding { embed: vec![len], stride: 1, distance: len },
            _ => Embedding { embed: vec![len], stride: lines, distance: 1 },
        });
        let [forward, backward] = workspace.plans(FftLayout {
            precision: block.precision(),
            lengths: vec![fourier.len],
            batch: lines,
            real,
            complex,
        })?;

        let into_input = fourier.runs.iter().flat_map(|&Run { from, step, to, count, sign }| {
            (0..count).map(move |n| Term {
                row: to + n,
                column: from.wrapping_add_signed(n as isize * step),
                weights: [sign, 0.0],
            })
        });
        let into_modes = fourier.modes.iter().enumerate().map(|(row, &Mode { entry, weights, .. })| Term {
            row,
            column: entry,
            weights,
        });
        // On the way back, cuFFT counts an entry twice, for its mirror image too.
        let from_modes = into_modes.clone().map(|term| {
            let share = if fourier.is_real(term.column) { 1.0 } else { 0.5 };
            Term { weights: term.weights.map(|weight| share * weight), ..term.transposed() }
        });
        let (from_output, points) = (into_input.clone().map(Term::transposed), shape[axis]);
        let steps = [
            (
                Sparse::new(block, Skeleton::Sparse, lengths[0], into_input)?,
                forward,
                Sparse::new(block, Skeleton::SparseFromComplex, points, into_modes)?,
            ),
            (
                Sparse::new(block, Skeleton::SparseToComplex, lengths[1], from_modes)?,
                backward,
                Sparse::new(block, Skeleton::Sparse, points, from_output)?,
            ),
        ];
        Ok(Self { axis, lengths, steps })
    }

    /// A view of a packed buffer of real numbers (`parts` = 1), or of the real parts of complex ones (`parts` = 2).
    /// Lines along x are contiguous; along another axis, that axis has the largest stride.
    fn packed<'a>(&self, buffer: &'a Buffer, mut shape: [usize; 3], parts: usize) -> View<'a> {
        shape[self.axis] = self.lengths[parts - 1];
        let strides = match self.axis {
            1 => [1, shape[0] * shape[2], shape[0]],
            _ => [1, shape[0], shape[0] * shape[1]],
        };
        View::new(buffer, 0, shape, strides.map(|stride| stride * parts))
    }

    /// Transforms `points` in place.
    ///
    /// # Safety
    /// They must be ours alone, and have the shape that this was made for.
    pub unsafe fn run(
        &self,
        block: &Block,
        scratch: &Scratch,
        points: View<'_>,
        direction: Direction,
    ) -> Result<()> {
        let (before, plan, after) = &self.steps[direction as usize];
        let (real, complex) = (
            self.packed(&scratch.points, points.shape(), 1),
            self.packed(&scratch.spectrum, points.shape(), 2),
        );
        let (input, output) = if direction == Direction::Forward { (real, complex) } else { (complex, real) };
        // SAFETY: the matrices were made for these lines, and the workspace has room for them.
        unsafe {
            before.multiply(block, points, input, self.axis)?;
            cuda(block.device()).lock().stream.driver()?.transform(
                *plan,
                input.buffer.address(0),
                output.buffer.address(0),
            )?;
            after.multiply(block, output, points, self.axis)
        }
    }
}
