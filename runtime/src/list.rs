//! What kernels over markers and cell lists work on.

use std::collections::HashSet;

use crate::buffer::Buffer;
use crate::grid::LONGEST_AXIS;
use crate::{Array, Block, Device, Error, Precision, Result, View, ViewMut};

/// A number for each item of a list.
pub struct Values(pub(crate) Array);

impl Values {
    /// A copy on the host.
    pub fn to_vec(&self) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(self.view().shape()[0]);
        self.view().read_span(|_, value| values.push(value)).map(|()| values)
    }

    /// All the numbers as a row.
    #[doc(hidden)]
    pub fn view(&self) -> View<'_> {
        self.0.view()
    }

    /// All the numbers as a row, to write.
    pub fn view_mut(&mut self) -> ViewMut<'_> {
        self.0.view_mut()
    }
}

/// A vector for each item of a list, such as the positions of markers.
pub struct Vectors(pub(crate) Vec<Array>);

impl Vectors {
    /// One component as a row.
    ///
    /// # Panics
    /// If the block has no such axis.
    pub fn view(&self, axis: usize) -> View<'_> {
        self.0[axis].view()
    }

    /// [`Vectors::view`], to write.
    pub fn view_mut(&mut self, axis: usize) -> ViewMut<'_> {
        self.0[axis].view_mut()
    }

    /// A copy on the host. In 2-D the third entries are zero.
    pub fn to_vec(&self) -> Result<Vec<[f64; 3]>> {
        let mut vectors = vec![[0.0; 3]; self.0[0].view().shape()[0]];
        for (axis, array) in self.0.iter().enumerate() {
            array.view().read_span(|[item, ..], value| vectors[item][axis] = value)?;
        }
        Ok(vectors)
    }
}

/// Cells of a block, none twice, so that a kernel can write each without a race.
pub struct CellList {
    pub(crate) buffer: Buffer,
    pub(crate) len: usize,
    /// The shape of the block that the cells were checked against.
    pub(crate) within: [usize; 3],
    /// The fingerprint of its grid.
    pub(crate) fingerprint: u64,
}

impl Block {
    /// A number for each item of a list.
    pub fn values(&self, values: &[f64]) -> Result<Values> {
        self.row(values.len(), |item| values[item]).map(Values)
    }

    /// A vector for each item of a list. In 2-D the third entries are dropped.
    pub fn vectors(&self, vectors: &[[f64; 3]]) -> Result<Vectors> {
        let component = |axis: usize| self.row(vectors.len(), |item| vectors[item][axis]);
        (0..self.grid().dims()).map(component).collect::<Result<_>>().map(Vectors)
    }

    fn row(&self, len: usize, value: impl Fn(usize) -> f64) -> Result<Array> {
        let mut array = self.array([len, 1, 1])?;
        array.view_mut().write_span(|[item, ..]| value(item)).map(|()| array)
    }

    /// A list of cells, each inside the block and none twice.
    pub fn cell_list(&self, cells: &[[usize; 3]]) -> Result<CellList> {
        let within = self.grid().shape();
        if cells.len() > LONGEST_AXIS {
            return Err(Error::Invalid(format!("a list has at most {LONGEST_AXIS} cells")));
        }
        let mut seen = HashSet::new();
        for cell in cells {
            if (0..3).any(|a| cell[a] >= within[a]) {
                return Err(Error::Invalid(format!("cell {cell:?} is outside a block of {within:?} cells")));
            }
            if !seen.insert(cell) {
                return Err(Error::Invalid(format!("cell {cell:?} is listed twice")));
            }
        }
        Ok(CellList {
            buffer: upload_indices(self.device(), cells)?,
            len: cells.len(),
            within,
            fingerprint: self.grid().fingerprint,
        })
    }
}

/// Three 32-bit indices for each cell.
pub(crate) fn upload_indices(device: &Device, cells: &[[usize; 3]]) -> Result<Buffer> {
    let indices: Vec<i32> = cells.iter().flatten().map(|&index| index as i32).collect();
    let buffer = Buffer::new(device, Precision::F32, indices.len())?;
    // SAFETY: the new buffer has four bytes for each index.
    buffer.write(0..indices.len(), |to| unsafe {
        to.cast::<i32>().copy_from(indices.as_ptr(), indices.len())
    })?;
    Ok(buffer)
}
