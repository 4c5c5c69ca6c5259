//! Values that vary along one axis.

use halocline_codegen::limits::MARGIN;

use crate::layout::profile_len;
use crate::{Array, Block, Grid, Precision, Result, View, ViewMut};

/// For each axis, a number for each cell along it. Beyond the ends they are zero.
pub struct Profiles(
    pub(crate) Vec<Array>,
    /// The fingerprint of its grid.
    pub(crate) u64,
);

impl Block {
    /// A profile along each axis, from the axis and the index of a cell.
    pub fn profiles(&self, mut value: impl FnMut(usize, usize) -> f64) -> Result<Profiles> {
        let arrays = self.grid().axes().iter().map(|axis| self.array([profile_len(axis.cells()), 1, 1]));
        let mut profiles = Profiles(arrays.collect::<Result<_>>()?, self.grid().fingerprint);
        (0..profiles.0.len()).try_for_each(|axis| profiles.set(axis, |cell| value(axis, cell)))?;
        Ok(profiles)
    }
}

impl Profiles {
    /// An estimate of the memory of one `Profiles` on `grid`, the allocator's overhead included.
    #[doc(hidden)]
    pub fn bytes(grid: &Grid, precision: Precision) -> usize {
        let entries: usize = grid.axes().iter().map(|axis| profile_len(axis.cells())).sum();
        entries * precision.bytes() + grid.dims() * 80 + 4 * size_of::<Array>()
    }

    /// The profile along `axis`, with its margins.
    #[doc(hidden)]
    pub fn padded(&self, axis: usize) -> View<'_> {
        self.0[axis].view()
    }

    /// [`Profiles::padded`], to write.
    #[doc(hidden)]
    pub fn padded_mut(&mut self, axis: usize) -> ViewMut<'_> {
        self.0[axis].view_mut()
    }

    /// The profile along `axis`, without its margins.
    #[doc(hidden)]
    pub fn view_mut(&mut self, axis: usize) -> ViewMut<'_> {
        let all = self.0[axis].view_mut();
        let end = all.shape()[0] - 2 * MARGIN;
        all.slice(0, MARGIN..end)
    }

    /// Sets the profile along `axis` from the index of each cell.
    pub fn set(&mut self, axis: usize, mut value: impl FnMut(usize) -> f64) -> Result<()> {
        self.view_mut(axis).write_span(|[cell, ..]| value(cell))
    }
}
