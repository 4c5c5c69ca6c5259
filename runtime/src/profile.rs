//! Values that vary along one axis, and the tables of a stretched grid.

use halocline_codegen::ir::{Measure, Metric};
use halocline_codegen::limits::MARGIN;

use crate::{Array, Block, Result};

/// The entries that a profile along so many cells takes.
pub fn profile_len(cells: usize) -> usize {
    cells + 3 * MARGIN
}

/// For each axis, a number for each cell along it. Beyond the ends they are zero.
pub struct Profiles(pub(crate) Vec<Array>);

impl Profiles {
    /// About the memory that those of a `grid` take, with what the allocator adds to each axis.
    pub(crate) fn bytes(grid: &crate::Grid, precision: crate::Precision) -> usize {
        let entries: usize = grid.axes().iter().map(|axis| profile_len(axis.cells())).sum();
        entries * precision.bytes() + grid.dims() * 80 + 4 * size_of::<Array>()
    }

    pub(crate) fn new(block: &Block, mut value: impl FnMut(usize, usize) -> f64) -> Result<Self> {
        let arrays = block.grid().axes().iter().map(|axis| block.array([profile_len(axis.cells()), 1, 1]));
        let mut profiles = Self(arrays.collect::<Result<_>>()?);
        (0..profiles.0.len()).try_for_each(|axis| profiles.set(axis, |cell| value(axis, cell)))?;
        Ok(profiles)
    }

    /// Sets the profile along `axis` from the index of each cell.
    pub fn set(&mut self, axis: usize, mut value: impl FnMut(usize) -> f64) -> Result<()> {
        let all = self.0[axis].view_mut();
        let end = all.shape()[0] - 2 * MARGIN;
        all.slice(0, MARGIN..end).fill(|[cell, ..]| value(cell))
    }
}

/// For each axis, an array whose rows are its [`Metric`]s, laid out as profiles. Coordinates count from `datum`.
pub fn metrics(block: &Block, datum: [f64; 3]) -> Result<Vec<Array>> {
    let tables = |(a, axis): (usize, &crate::Axis)| {
        let metrics: Vec<Metric> = Metric::all(a).collect();
        let mut tables = block.array([profile_len(axis.cells()), metrics.len(), 1])?;
        tables.view_mut().fill(|[entry, table, _]| {
            let cells = entry as f64 - MARGIN as f64 + if metrics[table].on_faces { 0.0 } else { 0.5 };
            match metrics[table].measure {
                Measure::Width => axis.width(cells),
                Measure::PerWidth => 1.0 / axis.width(cells),
                Measure::Coordinate => axis.coordinate(cells) - datum[a],
            }
        })?;
        Ok(tables)
    };
    block.grid().axes().iter().enumerate().map(tables).collect()
}
