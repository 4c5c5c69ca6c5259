//! A Fourier, cosine or sine transform along one axis: a real FFT by cuFFT, between generated kernels.

use halocline_sim::Embedding;

use super::table;
use super::workspace::{Scratch, Workspace, cuda};
use crate::buffer::Buffer;
use crate::cuda::FftLayout;
use crate::solve::factor::Direction;
use crate::solve::fourier::{Fourier, Run};
use crate::{Array, Block, Result, View, ViewMut, scale_into, stencil};

stencil! {
    /// Combines the real and imaginary parts of a spectrum into real modes.
    pub(super) kernel take_modes(modes: &mut View, re: View, im: View, of_re: View, of_im: View) {
        modes = of_re * re + of_im * im;
    }

    /// The transpose of `take_modes`: adds real modes to the real and imaginary parts of a spectrum.
    pub(super) kernel give_modes(re: &mut View, im: &mut View, modes: View, to_re: View, to_im: View) {
        re += to_re * modes;
        im += to_im * modes;
    }
}

pub struct Transform {
    axis: usize,
    /// The FFT's length, and the entries of its half spectrum.
    lengths: [usize; 2],
    /// Forward, then backward.
    plans: [usize; 2],
    runs: Vec<Run>,
    series: Vec<Series>,
    /// For each direction, the weights of each mode's real and imaginary part.
    weights: Vec<[Array; 2]>,
}

/// Evenly spaced modes that come from evenly spaced entries, so that one launch takes them all.
struct Series {
    mode: usize,
    mode_step: usize,
    entry: usize,
    entry_step: isize,
    count: usize,
}

impl Series {
    fn all(fourier: &Fourier) -> Vec<Self> {
        // The modes of a periodic axis are real and imaginary parts in turn.
        let (mode_step, mut all) = (1 + usize::from(fourier.is_periodic), Vec::<Self>::new());
        for mode in (0..mode_step).flat_map(|start| (start..fourier.modes.len()).step_by(mode_step)) {
            let entry = fourier.modes[mode].entry;
            let step = mode
                .checked_sub(mode_step)
                .map_or(0, |before| entry as isize - fourier.modes[before].entry as isize);
            match all.last_mut() {
                Some(last) if step != 0 && (last.count == 1 || last.entry_step == step) => {
                    (last.entry_step, last.count) = (step, last.count + 1)
                }
                _ => all.push(Self { mode, mode_step, entry, entry_step: 1, count: 1 }),
            }
        }
        all
    }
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
        let plans = workspace.plans(FftLayout {
            precision: block.precision(),
            lengths: vec![fourier.len],
            batch: lines,
            real,
            complex,
        })?;
        let weights = |direction: Direction| {
            // On the way back, cuFFT counts an entry twice, for its mirror image too.
            let share =
                |entry| if direction == Direction::Forward || fourier.is_real(entry) { 1.0 } else { 0.5 };
            let part =
                |n: usize| Vec::from_iter(fourier.modes.iter().map(|it| share(it.entry) * it.weights[n]));
            Result::Ok([table(block, axis, &part(0))?, table(block, axis, &part(1))?])
        };
        let weights = vec![weights(Direction::Forward)?, weights(Direction::Backward)?];
        Ok(Self { axis, lengths, plans, runs: fourier.runs.clone(), series: Series::all(fourier), weights })
    }

    /// A view of a packed buffer of real numbers (`parts` = 1), or of the real or imaginary `part` of complex ones
    /// (`parts` = 2). Lines along x are contiguous; along another axis, that axis has the largest stride.
    fn packed<'a>(
        &self,
        buffer: &'a Buffer,
        mut shape: [usize; 3],
        len: usize,
        part: usize,
        parts: usize,
    ) -> View<'a> {
        shape[self.axis] = len;
        let strides = match self.axis {
            1 => [1, shape[0] * shape[2], shape[0]],
            _ => [1, shape[0], shape[0] * shape[1]],
        };
        View::new(buffer, part, shape, strides.map(|stride| stride * parts))
    }

    /// Transforms `points` in place. They must be ours alone.
    pub fn run(
        &self,
        block: &Block,
        scratch: &Scratch,
        points: View<'_>,
        direction: Direction,
    ) -> Result<()> {
        let (cuda, axis, shape) = (cuda(block.device()), self.axis, points.shape());
        let input = self.packed(&scratch.points, shape, self.lengths[0], 0, 1);
        let spectrum = [0, 1].map(|part| self.packed(&scratch.spectrum, shape, self.lengths[1], part, 2));
        let clear = |view: View<'_>, parts: usize| {
            let bytes = parts * view.shape().iter().product::<usize>() * block.precision().bytes();
            cuda.lock().stream.driver()?.zero(view.buffer.address(0), bytes)
        };
        let runs = self.runs.iter().map(|&Run { from, step, to, count, sign }| {
            (points.stepped(axis, from, step, count), input.slice(axis, to..to + count), sign)
        });
        let series = self.series.iter().map(|&Series { mode, mode_step, entry, entry_step, count }| {
            let of_modes = |view| View::stepped(view, axis, mode, mode_step as isize, count);
            let weights = self.weights[direction as usize].each_ref().map(|it| it.view().broadcast(shape));
            let entries = spectrum.map(|part| part.stepped(axis, entry, entry_step, count));
            (of_modes(points), entries, weights.map(of_modes))
        });
        let (real, complex) = (scratch.points.address(0), scratch.spectrum.address(0));
        if direction == Direction::Forward {
            if self.lengths[0] > shape[axis] {
                clear(input, 1)?;
            }
            for (points, input, sign) in runs {
                scale_into(block, ViewMut(input), points, sign)?;
            }
            cuda.lock().stream.driver()?.transform(self.plans[0], real, complex)?;
            for (modes, [re, im], [of_re, of_im]) in series {
                take_modes(block, ViewMut(modes), re, im, of_re, of_im)?;
            }
        } else {
            clear(spectrum[0], 2)?;
            for (modes, [re, im], [to_re, to_im]) in series {
                give_modes(block, ViewMut(re), ViewMut(im), modes, to_re, to_im)?;
            }
            cuda.lock().stream.driver()?.transform(self.plans[1], complex, real)?;
            for (points, output, sign) in runs {
                scale_into(block, ViewMut(points), output, sign)?;
            }
        }
        Ok(())
    }
}
