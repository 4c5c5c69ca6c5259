//! An estimate of the host memory that the output takes.

use super::layout::Layout;
use super::table::buffer_bytes;

/// A table's writer, its path and its place in the manifest and the summary.
const TABLE_BYTES: usize = 600;
/// The entry in `fields.xdmf` for one cloud of points or one block.
const INDEX_BYTES: usize = 1300;
/// A number in a table, as text.
const NUMBER_BYTES: usize = 20;
/// A step in the history, with the curves that the report makes from it.
const STEP_BYTES: usize = 70;

/// The counts that determine the memory of the output.
pub struct Amounts {
    pub tables: usize,
    pub clouds: usize,
    pub blocks: usize,
    /// Whether there are snapshots before the last.
    pub has_series: bool,
    /// The number of cells in the plane that the report shows, and the number of pictures of it.
    pub plane: usize,
    pub pictures: usize,
    /// The points and the columns of the longest line.
    pub line: [usize; 2],
}

impl Amounts {
    pub fn bytes(&self) -> usize {
        let Self { tables, clouds, blocks, has_series, plane, pictures, line: [points, columns] } = *self;
        let writers = tables * (TABLE_BYTES + buffer_bytes(tables));
        let index = (clouds + blocks) * INDEX_BYTES * if has_series { 2 } else { 1 };
        // A row is a vector of its own, which has grown by doubling.
        let line = points * (40 + 12 * columns + NUMBER_BYTES * columns);
        // Gathering a plane takes the memory of two more pictures.
        let report = plane.saturating_mul(8 * (pictures + 2));
        // Lines and the report are never in memory together.
        (writers + index).saturating_add(line.max(report))
    }
}

/// The memory that the summary and the report take for a run of `steps` steps.
pub fn bytes_of_steps(steps: usize, layout: &Layout) -> usize {
    steps * (STEP_BYTES + layout.report_bytes)
}
