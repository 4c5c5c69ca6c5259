//! About how much of the host's memory the output takes.

use super::layout::Layout;
use super::table::buffer_bytes;

/// A table's writer, its path and its place in the manifest and the summary.
const TABLE_BYTES: usize = 600;
/// What `fields.xdmf` says of one cloud of points or one block.
const INDEX_BYTES: usize = 1300;
/// A number in a table, as text.
const NUMBER_BYTES: usize = 20;
/// A step in the history, with the curves that the report makes of it.
const STEP_BYTES: usize = 70;

/// How much there is of everything that the output keeps in memory.
pub struct Amounts {
    pub tables: usize,
    pub clouds: usize,
    pub blocks: usize,
    /// Whether there are snapshots before the last.
    pub has_series: bool,
    /// The cells of the plane that the report shows, and its pictures.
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
        // Gathering a plane takes two more.
        let report = plane.saturating_mul(8 * (pictures + 2));
        // The heap that one of these gives back serves the next.
        (writers + index).saturating_add(line.max(report))
    }
}

/// What the summary and the report take for so many `steps`.
pub fn bytes_of_steps(steps: usize, layout: &Layout) -> usize {
    steps * (STEP_BYTES + layout.report_bytes)
}
