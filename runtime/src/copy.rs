//! Copies between views, and between a view and the host. On a CUDA device a view with gaps goes through a packed array.

use std::ops::Range;
use std::sync::Mutex;

use crate::buffer::Buffer;
use crate::{Array, Block, Error, Field, Grid, Result, View, ViewMut, in_parallel, stencil};

stencil! {
    /// `to = weight * from`.
    pub kernel scale_into(to: &mut View, from: View, weight: Real) {
        to = weight * from;
    }

    /// `to += weight * from`.
    pub kernel add_scaled(to: &mut View, from: View, weight: Real) {
        to += weight * from;
    }
}

impl Array {
    /// Fills the array outside `inside` along `axis` with copies of the first and the last layer of `inside`.
    ///
    /// # Panics
    /// If `inside` is empty, or not within the array.
    #[doc(hidden)]
    pub fn extend(&mut self, block: &Block, axis: usize, inside: Range<usize>) -> Result<()> {
        assert!(!inside.is_empty());
        for (outside, edge) in
            [(0..inside.start, inside.start), (inside.end..self.view().shape()[axis], inside.end - 1)]
        {
            let to = self.view().slice(axis, outside);
            let from = self.view().slice(axis, edge..edge + 1).broadcast(to.shape());
            scale_into(block, ViewMut(to), from, 1.0)?;
        }
        Ok(())
    }
}

impl View<'_> {
    /// A copy on the host, x fastest.
    pub fn to_vec(&self) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(self.shape().iter().product());
        self.for_each(|_, value| values.push(value))?;
        Ok(values)
    }

    /// Shows `visit` each index and value on the host, x fastest.
    pub fn for_each(&self, visit: impl FnMut([usize; 3], f64)) -> Result<()> {
        // A GPU would otherwise send all that lies between the entries.
        if !self.buffer.device.is_cpu()
            && self.span().len() > 4096 + 8 * self.shape().iter().product::<usize>()
        {
            let (block, mut packed) = self.packed_array()?;
            scale_into(&block, packed.view_mut(), *self, 1.0)?;
            return packed.view().read_span(visit);
        }
        self.read_span(visit)
    }

    /// An array of the same shape on the same device, and a block to copy with.
    fn packed_array(&self) -> Result<(Block, Array)> {
        let Buffer { device, precision, .. } = self.buffer;
        let block = Block::new(device, Grid::of_shape(&[1; 3])?, *precision, 1)?;
        block.array(self.shape()).map(|array| (block, array))
    }
}

impl ViewMut<'_> {
    /// Sets each entry from its index, on the host and x fastest.
    pub fn fill(&mut self, mut value: impl FnMut([usize; 3]) -> f64) -> Result<()> {
        if !self.0.buffer.device.is_cpu() && self.0.span().len() > self.shape().iter().product() {
            return self.fill_through_array(&mut value);
        }
        self.write_span(value)
    }

    /// An upload would overwrite the gaps between the entries, so a kernel scatters them from a packed array.
    fn fill_through_array(&mut self, value: &mut dyn FnMut([usize; 3]) -> f64) -> Result<()> {
        let (block, mut packed) = self.0.packed_array()?;
        packed.view_mut().write_span(value)?;
        scale_into(&block, ViewMut(self.0), packed.view(), 1.0)
    }

    /// Copies from the host, x fastest.
    pub fn copy_from(&mut self, values: &[f64]) -> Result<()> {
        let [nx, ny, nz] = self.shape();
        if values.len() != nx * ny * nz {
            return Err(Error::Invalid(format!(
                "{} values cannot fill {nx}x{ny}x{nz} entries",
                values.len()
            )));
        }
        self.fill(|[x, y, z]| values[x + nx * (y + ny * z)])
    }
}

impl Field {
    /// [`Field::fill`] on all threads of a CPU, and so in no particular order.
    #[doc(hidden)]
    pub fn fill_in_parallel(&mut self, value: impl Fn([f64; 3]) -> f64 + Sync) -> Result<()> {
        self.touched();
        let (inset, last) = (self.location.position().map(|it| f64::from(it) / 2.0), self.grid.dims() - 1);
        let (whole, grid) = (self.view(), &self.grid);
        let thickness = if whole.buffer.device.is_cpu() { 1 } else { whole.shape()[last] };
        let outcome = Mutex::new(Ok(()));
        // A time step must not allocate, and a `Vec` of `()` does not.
        in_parallel(&mut vec![(); whole.shape()[last] / thickness], 1, |layer, ()| {
            let (mut row, mut point) = ([usize::MAX; 2], [0.0; 3]);
            // The slabs are disjoint, and `self` is borrowed mutably.
            let filled = ViewMut(whole.slice(last, layer..layer + thickness)).fill(|mut index| {
                index[last] += layer;
                if std::mem::replace(&mut row, [index[1], index[2]]) != row {
                    point = grid.point([0, 1, 2].map(|a| index[a] as f64 + inset[a]));
                }
                value([grid.axes()[0].coordinate(index[0] as f64 + inset[0]), point[1], point[2]])
            });
            if filled.is_err() {
                *outcome.lock().expect("no task panics") = filled;
            }
        });
        outcome.into_inner().expect("no task panics")
    }

    /// Sets every point of [`Field::view`] from its coordinates.
    pub fn fill(&mut self, mut value: impl FnMut([f64; 3]) -> f64) -> Result<()> {
        let (grid, inset) =
            (self.grid.clone(), self.location.position().map(|half_cells| f64::from(half_cells) / 2.0));
        self.view_mut().fill(|index| value(grid.point(std::array::from_fn(|a| index[a] as f64 + inset[a]))))
    }
}
