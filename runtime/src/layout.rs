//! How a field lies in memory: x fastest, with ghost layers, and every row on a cache line.

use halocline_codegen::limits::MARGIN;

use crate::{Grid, Precision};

/// A cache line, and the widest vector.
pub const LINE_BYTES: usize = 64;

/// The length of a profile along an axis of `cells`, margins included.
pub fn profile_len(cells: usize) -> usize {
    cells + 3 * MARGIN
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub cells: [usize; 3],
    /// The layers on each side of each axis; none along z in 2-D.
    pub ghosts: [usize; 3],
    /// The distance to the next cell along each axis.
    pub pitch: [usize; 3],
    /// Where cell (0, 0, 0) is.
    pub origin: usize,
    /// The size of the allocation. A whole vector can be read at any cell or ghost.
    pub len: usize,
}

impl Layout {
    pub fn new(grid: &Grid, precision: Precision, ghost_layers: usize) -> Self {
        let line = LINE_BYTES / precision.bytes();
        let cells = grid.shape();
        let ghosts: [usize; 3] = std::array::from_fn(|a| if a < grid.dims() { ghost_layers } else { 0 });
        let padded = |a: usize| cells[a] + 2 * ghosts[a];
        // Strides that are a multiple of a large power of two would fight over a few cache sets.
        let skewed = |lines: usize, by: usize| line * (lines + if lines.is_multiple_of(4) { by } else { 0 });
        let row = skewed(padded(0).div_ceil(line), 1);
        // A plane is a whole number of rows, which is all that cuFFT can describe.
        let plane = skewed(row / line * padded(1), row / line);
        let lead = ghosts[0].next_multiple_of(line);
        Self {
            cells,
            ghosts,
            pitch: [1, row, plane],
            origin: lead + ghosts[1] * row + ghosts[2] * plane,
            len: lead + plane * padded(2) + 2 * line,
        }
    }
}
