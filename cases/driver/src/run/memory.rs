//! An estimate of the host memory that the output takes.

use crate::case::Case;
use crate::memory::Memory;
use crate::output::buffer_bytes;

/// A table's writer, its path and its place in the manifest and the summary.
const TABLE_BYTES: usize = 600;
/// The entry in `fields.xdmf` for one cloud of points or one block.
const INDEX_BYTES: usize = 1300;
/// A number in a table, as text.
const NUMBER_BYTES: usize = 20;
/// A step in the history, with the curves that the report makes from it.
const STEP_BYTES: usize = 70;

/// The memory of the writers, for snapshots with so many `clouds` of points, a report with so many `pictures` of a
/// plane, and lines with so many `columns`.
pub fn of_output<S>(case: &Case<S>, clouds: usize, pictures: usize, columns: usize) -> Memory {
    let (tables, grids) = (case.tables().len() - case.lines.len(), case.domain.grids());
    let writers = tables * (TABLE_BYTES + buffer_bytes(tables));
    let index_copies = if case.output.fields_every.is_some() { 2 } else { 1 };
    let index = (clouds + grids.len()) * INDEX_BYTES * index_copies;
    let points = case.lines.iter().map(|line| line.count).max().unwrap_or(0);
    // Each point has its place, its values and their text.
    let line = points * (40 + 12 * columns + NUMBER_BYTES * columns);
    let plane: usize = grids.iter().map(|grid| grid.shape()[0] * grid.shape()[1]).sum();
    // Gathering a plane takes the memory of two more pictures.
    let report = plane.saturating_mul(8 * (pictures + 2));
    // Lines and the report are never in memory together.
    Memory::on_host((writers + index).saturating_add(line.max(report)))
}

/// The memory that the summary and the report take for a run of `steps` steps.
pub fn of_report<S>(case: &Case<S>, steps: usize) -> Memory {
    Memory::on_host(steps * (STEP_BYTES + case.layout.report_bytes))
}
