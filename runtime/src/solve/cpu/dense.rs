//! Products of a batch of lines with the eigenvectors of a stretched axis.
//!
//! Where the axis is its own mirror image, even modes need only the sums of mirrored points, and odd modes only their
//! differences. The matrix then has two diagonal blocks, which halves the work.

use std::ops::Range;

use super::batch::{Batch, Pair};
use crate::cpu::{Lanes, Real, Table};
use crate::solve::Direction;
use crate::solve::eigen::Eigenbasis;

/// The rows of a product that are summed at once: as many as leave room in sixteen registers.
const ROWS: usize = 6;

pub struct Eigenvectors {
    len: usize,
    is_mirrored: bool,
    /// Forward, then backward.
    panels: [Vec<Panel>; 2],
}

/// Up to [`ROWS`] rows of a diagonal block.
struct Panel {
    rows: Range<usize>,
    columns: Range<usize>,
    /// By columns, each padded to [`ROWS`].
    entries: Table,
}

impl Eigenvectors {
    pub fn new(Eigenbasis { forward, backward, is_mirrored }: Eigenbasis) -> Self {
        let len = forward.len().isqrt();
        let even = if is_mirrored { len.div_ceil(2) } else { len };
        let panels = [forward, backward].map(|by_rows| {
            let panel = |top: usize, columns: Range<usize>| {
                let rows = top..columns.end.min(top + ROWS);
                let entry = |row, column| if row < rows.end { by_rows[row * len + column] } else { 0.0 };
                let places =
                    columns.clone().flat_map(|column| (top..top + ROWS).map(move |row| (row, column)));
                Panel { entries: places.map(|(row, column)| entry(row, column)).collect(), rows, columns }
            };
            let blocks = [0..even, even..len].into_iter();
            blocks
                .flat_map(|block| block.clone().step_by(ROWS).map(move |top| panel(top, block.clone())))
                .collect()
        });
        Self { len, is_mirrored, panels }
    }

    /// The products that a transform takes, over which the next slice can be fetched.
    pub fn panels(&self) -> usize {
        self.panels[0].len()
    }

    /// Transforms each line in place. Going forward, the lines must be zero outside `points`. Going backward, only
    /// those points are found. It calls `between` before each panel.
    ///
    /// # Safety
    /// Both batches must have as many points as the axis has modes.
    #[inline(always)]
    pub unsafe fn transform<V: Lanes>(
        &self,
        direction: Direction,
        [lines, work]: [Batch<V>; 2],
        points: Range<usize>,
        mut between: impl FnMut(),
    ) {
        let (len, is_forward) = (self.len, direction == Direction::Forward);
        let margin = points.start.min(len - points.end.min(len));
        let points = if self.is_mirrored { margin..len - margin } else { points.start..points.end.min(len) };
        let (read, written) = if is_forward { (points, 0..len) } else { (0..len, points) };
        let mirrored = (margin..len / 2).map(|low| (low, len - 1 - low));
        // SAFETY: every index is below `len`.
        unsafe {
            if self.is_mirrored && is_forward {
                work.set(len / 2, lines.get(len / 2));
                for (low, high) in mirrored.clone() {
                    let (a, b) = (lines.get(low), lines.get(high));
                    work.set(low, a + b);
                    work.set(high, b - a);
                }
            } else {
                for point in read.clone() {
                    work.set(point, lines.get(point));
                }
            }
            for panel in &self.panels[direction as usize] {
                between();
                if panel.rows.start < written.end && written.start < panel.rows.end {
                    panel.multiply(work, &read, lines);
                }
            }
            if self.is_mirrored && !is_forward {
                for (low, high) in mirrored {
                    let (even, odd) = (lines.get(low), lines.get(high));
                    lines.set(low, even - odd);
                    lines.set(high, even + odd);
                }
            }
        }
    }
}

impl Panel {
    /// Sets its rows of `to`, from the points of `from` that are `nonzero`.
    ///
    /// # Safety
    /// The batches must have its columns and its rows.
    #[inline(always)]
    unsafe fn multiply<V: Lanes>(&self, from: Batch<V>, nonzero: &Range<usize>, to: Batch<V>) {
        let [start, end] =
            [nonzero.start, nonzero.end].map(|it| it.clamp(self.columns.start, self.columns.end));
        let columns = V::Real::entries(&self.entries).as_chunks::<ROWS>().0;
        let columns = &columns[start - self.columns.start..end.max(start) - self.columns.start];
        let mut sums = [Pair::zero(); ROWS];
        // The longest waves come first and are the largest. Adding them last keeps the rounding error small.
        for (n, column) in columns.iter().enumerate().rev() {
            // SAFETY: passed on to the caller.
            let value = unsafe { from.get(start + n) };
            for row in 0..ROWS {
                sums[row] = sums[row].plus(V::broadcast(column[row]), value);
            }
        }
        for (row, &sum) in sums.iter().enumerate() {
            if self.rows.start + row < self.rows.end {
                // SAFETY: passed on to the caller.
                unsafe { to.set(self.rows.start + row, sum) };
            }
        }
    }
}
