//! Running kernels on some of their points: a box of cells, a selection of cells, or a range of markers.

use std::ops::Range;
use std::sync::Arc;

use crate::block::Window;
use crate::checked::Patches;
use crate::layout::LINE_BYTES;
use crate::list::upload_indices;
use crate::{Block, Result};

impl Block {
    /// A clone on which kernels over the grid run only in a box of cells. Other kernels are not affected.
    ///
    /// # Panics
    /// If the box is not inside the block.
    pub fn window(&self, cells: [Range<usize>; 3]) -> Self {
        check(&cells, self.grid().shape());
        self.with_window(Window::Box(cells))
    }

    /// A clone on which kernels over markers run only for the markers in `range`. A launch with too few markers is
    /// refused.
    pub fn markers(&self, range: Range<usize>) -> Self {
        self.with_window(Window::Markers(range))
    }

    fn with_window(&self, window: Window) -> Self {
        let mut block = self.clone();
        block.window = window;
        block
    }
}

fn check(cells: &[Range<usize>; 3], shape: [usize; 3]) {
    let is_inside = |a: usize| cells[a].start <= cells[a].end && cells[a].end <= shape[a];
    assert!((0..3).all(is_inside), "{cells:?} is not inside a block of {shape:?} cells");
}

/// A set of cells of a block, rounded up to patches of a few dozen cells.
pub struct Selection {
    block: Block,
    /// The logarithm of a patch's length along each axis.
    shifts: [u32; 3],
    counts: [usize; 3],
    is_selected: Vec<bool>,
    /// For each row of patches along x, whether any of its patches is selected.
    is_row_selected: Vec<bool>,
}

impl Selection {
    /// An empty selection.
    pub fn new(block: &Block) -> Self {
        let line = (LINE_BYTES / block.precision().bytes()).ilog2();
        let shifts = if block.grid().dims() == 2 { [line, 2, 0] } else { [line, 1, 1] };
        let counts = [0, 1, 2].map(|a| block.grid().shape()[a].div_ceil(1 << shifts[a]));
        Self {
            block: block.clone(),
            shifts,
            counts,
            is_selected: vec![false; counts.iter().product()],
            is_row_selected: vec![false; counts[1] * counts[2]],
        }
    }

    /// Adds a box of cells.
    ///
    /// # Panics
    /// If the box is not inside the block.
    #[inline]
    pub fn add(&mut self, cells: [Range<usize>; 3]) {
        check(&cells, self.block.layout.cells);
        if cells.iter().any(Range::is_empty) {
            return;
        }
        let [xs, ys, zs] =
            [0, 1, 2].map(|a| cells[a].start >> self.shifts[a]..((cells[a].end - 1) >> self.shifts[a]) + 1);
        for z in zs {
            for y in ys.clone() {
                self.is_row_selected[z * self.counts[1] + y] = true;
                self.is_selected[(z * self.counts[1] + y) * self.counts[0]..][xs.clone()].fill(true);
            }
        }
    }

    /// A clone of the block on which kernels over the grid run once in each cell of the selected patches. The
    /// selection is left empty.
    pub fn take(&mut self) -> Result<Block> {
        let (shape, mut runs) = (self.shifts.map(|shift| 1 << shift), Vec::new());
        let rows = self.is_selected.chunks_mut(self.counts[0]).enumerate();
        for (row, flags) in rows.filter(|(row, _)| std::mem::take(&mut self.is_row_selected[*row])) {
            let mut corner = [0, row % self.counts[1] * shape[1], row / self.counts[1] * shape[2]];
            for run in flags.chunk_by(|a, b| a == b) {
                runs.extend(run[0].then_some((corner, run.len())));
                corner[0] += run.len() * shape[0];
            }
            flags.fill(false);
        }
        let (mut patches, mut buffer) = (Patches { shape, runs, corners: None }, None);
        if !self.block.device().is_cpu() {
            let each =
                |&([x, y, z], count): &([usize; 3], usize)| (0..count).map(move |n| [x + n * shape[0], y, z]);
            let corners = Vec::from_iter(patches.runs.iter().flat_map(each));
            let uploaded = buffer.insert(upload_indices(self.block.device(), &corners)?);
            patches.corners = Some((uploaded.address(0), corners.len()));
        }
        Ok(self.block.with_window(Window::Patches(Arc::new((patches, buffer)))))
    }
}
