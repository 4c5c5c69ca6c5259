//! One pass on one slice, or on one group of its lines.

use std::ops::Range;

use super::batch::{Batch, Pair, Scratch, Sheet};
use super::fft::Context;
use super::prefetch::Prefetch;
use super::{Along, Operation, Pass, Step, lines};
use crate::cpu::{Job, Lanes, Level, Real};
use crate::layout::Layout;
use crate::solve::{Direction, Windows};

pub(super) struct Task<'a> {
    pub axes: &'a [Along; 3],
    pub pass: &'a Pass,
    pub level: Level,
    pub shift: f64,
    pub scale: f64,
    pub windows: &'a Windows,
    pub layout: Layout,
    pub origin: usize,
    pub slice: usize,
    /// The lines of the slice that this task takes, as far as there are that many.
    pub lines: Range<usize>,
    pub prefetches: bool,
    pub scratch: &'a mut Scratch,
}

impl Task<'_> {
    /// Prefetches the next slice, spread over all FFT stages and panels of this slice.
    fn prefetch(&self, lanes: usize, bytes: usize) -> Prefetch {
        let (Layout { cells, pitch, .. }, normal) = (self.layout, self.pass.normal);
        let calls = self.pass.steps.iter().map(|&(step, along)| {
            let stages = match &self.axes[along].operation {
                Operation::Transform(transform) => transform.fft.stages(),
                Operation::Dense(eigenvectors) => eigenvectors.panels(),
                Operation::None | Operation::Tridiagonal(_) => 0,
            };
            stages * cells[3 - normal - along].div_ceil(2 * lanes) * if step == Step::Solve { 2 } else { 1 }
        });
        let rows = if self.prefetches && self.slice + 1 < cells[normal] { cells[3 - normal] } else { 0 };
        let next = self.origin + (self.slice + 1) * pitch[normal] * bytes;
        Prefetch::new(next, rows, cells[0] * bytes, pitch[3 - normal] * bytes, calls.sum())
    }
}

impl Job for Task<'_> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        let mut ahead = self.prefetch(V::LANES, size_of::<V::Real>());
        let Self { axes, pass, layout: Layout { cells, pitch, .. }, scratch, .. } = self;
        let eigenvalues = |axis: usize| V::Real::entries(&axes[axis].eigenvalues);
        let origin = (self.origin as *mut V::Real).wrapping_add(self.slice * pitch[pass.normal]);
        let (shift, scale) =
            (V::splat(self.shift) + V::broadcast(eigenvalues(pass.normal)[self.slice]), V::splat(self.scale));
        for &(step, along) in &pass.steps {
            let (across, Along { first: skipped, operation, .. }) = (3 - pass.normal - along, &axes[along]);
            let sheet = Sheet::<V> {
                origin,
                len: cells[along],
                step: pitch[along],
                lines: cells[across],
                gap: pitch[across],
            };
            let own = &eigenvalues(along)[*skipped..sheet.len];
            let wanted = step.cells(self.windows, across, sheet.lines);
            let start = self.lines.start.max(wanted.start - wanted.start % (2 * V::LANES));
            let points = step.cells(self.windows, along, sheet.len);
            let points = points.start.saturating_sub(*skipped)..points.end.saturating_sub(*skipped);
            for first in (start..self.lines.end.min(wanted.end)).step_by(2 * V::LANES) {
                // SAFETY: the sheet lies inside the field, the scratch was sized for its longest line
                // and FFT, and the eigenvalues are padded by a batch.
                unsafe {
                    let batch = sheet.gather(first, scratch);
                    let [work, spare] = scratch.batches::<V>();
                    let mut context = Context { work, spare, ahead: &mut ahead, level: self.level };
                    let across = eigenvalues(across)[first..].as_ptr();
                    let shifts = [shift + V::load(across), shift + V::load(across.add(V::LANES))];
                    if step == Step::Solve && *skipped > 0 {
                        // A face on the boundary is not an unknown. It must be zero, since it is transformed back in
                        // one complex line with its neighbour.
                        batch.set(0, Pair::zero());
                    }
                    let lines = (batch.from(*skipped), &points);
                    apply(operation, step, lines, &mut context, own, shifts, scale);
                    sheet.scatter(first, batch);
                }
            }
        }
    }
}

/// # Safety
/// `lines` must have a point for each eigenvalue, and `context` be large enough for the operation.
#[inline(always)]
unsafe fn apply<V: Lanes>(
    operation: &Operation,
    step: Step,
    (lines, points): (Batch<V>, &Range<usize>),
    context: &mut Context<'_, V>,
    eigenvalues: &[V::Real],
    shifts: [V; 2],
    scale: V,
) {
    // SAFETY: passed on to the caller.
    unsafe {
        match (operation, step) {
            (Operation::Tridiagonal(system), _) => return system.solve(lines, context.work, shifts, scale),
            (Operation::Transform(it), Step::Solve) if it.is_periodic() => {
                return it.solve(lines, context, eigenvalues, shifts, scale);
            }
            (Operation::None, _) | (_, Step::Backward) => {}
            (Operation::Transform(transform), _) => transform.forward(lines, context),
            (Operation::Dense(it), _) => {
                it.transform(Direction::Forward, [lines, context.work], points.clone(), || {
                    context.ahead.some()
                })
            }
        }
        if step == Step::Solve {
            lines::divide(lines, eigenvalues, shifts, scale);
        }
        match (operation, step) {
            (Operation::None | Operation::Tridiagonal(_), _) | (_, Step::Forward) => {}
            (Operation::Transform(transform), _) => transform.backward(lines, context),
            (Operation::Dense(it), _) => {
                it.transform(Direction::Backward, [lines, context.work], points.clone(), || {
                    context.ahead.some()
                })
            }
        }
    }
}
