//! Fields pass between a device and a file a slab at a time, so that the host never holds a whole one.

use std::ops::Range;

use halocline_runtime::View;
use hdf5::{Hyperslab, SliceOrIndex};
use serde::{Deserialize, Serialize};

/// About how many cells a slab has.
pub(super) const SLAB_CELLS: usize = 1 << 16;

/// An array whose values can be read a slab at a time.
pub trait Slabs {
    fn count(&self) -> usize;
    /// The values in a range of `layers` along the first axis of `shape`, which is in C order.
    fn slab(&self, shape: &[usize], layers: Range<usize>) -> hdf5::Result<Vec<f64>>;
}

impl Slabs for View<'_> {
    fn count(&self) -> usize {
        self.shape().iter().product()
    }

    fn slab(&self, shape: &[usize], layers: Range<usize>) -> hdf5::Result<Vec<f64>> {
        self.slice(shape.len() - 1, layers).to_vec().map_err(|error| error.to_string().into())
    }
}

#[cfg(test)]
impl<T: AsRef<[f64]> + ?Sized> Slabs for &T {
    fn count(&self) -> usize {
        self.as_ref().len()
    }

    fn slab(&self, shape: &[usize], layers: Range<usize>) -> hdf5::Result<Vec<f64>> {
        let layer: usize = shape[1..].iter().product();
        Ok(self.as_ref()[layers.start * layer..layers.end * layer].into())
    }
}

/// A box within an array whose shape is `global`. All three members are in C order.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Extent {
    pub global: Vec<usize>,
    pub start: Vec<usize>,
    pub shape: Vec<usize>,
}

/// The header of a slab of values: a box of the array `name`, or of one `component` of its vectors.
#[derive(Serialize, Deserialize)]
pub(super) struct Slab {
    pub name: String,
    pub extent: Extent,
    pub component: Option<usize>,
}

impl Extent {
    /// All of an array.
    pub fn all(shape: &[usize]) -> Self {
        Self { global: shape.into(), start: vec![0; shape.len()], shape: shape.into() }
    }

    /// Splits the box into slabs of about [`SLAB_CELLS`] cells, each with its range of layers in the box.
    pub fn slabs(&self) -> impl Iterator<Item = (Range<usize>, Self)> {
        let (all, most) =
            (self.shape[0], SLAB_CELLS.div_ceil(self.shape[1..].iter().product::<usize>().max(1)));
        // Make the slabs equal: they are a checkpoint's chunks, and a thin last chunk would take the room of
        // a full one.
        self.slabs_of(all.div_ceil(all.div_ceil(most).max(1)).max(1))
    }

    /// Splits the box into slabs of `layers` layers, each with its range of layers in the box.
    pub fn slabs_of(&self, layers: usize) -> impl Iterator<Item = (Range<usize>, Self)> {
        let all = self.shape[0];
        (0..all).step_by(layers).map(move |first| {
            let mut slab = self.clone();
            (slab.start[0], slab.shape[0]) = (self.start[0] + first, layers.min(all - first));
            (first..first + slab.shape[0], slab)
        })
    }

    /// This box in an array that has three components at each entry.
    pub fn of_vectors(&self) -> Self {
        let with = |along: &[usize], last: usize| [along, &[last]].concat();
        Self { global: with(&self.global, 3), start: with(&self.start, 0), shape: with(&self.shape, 3) }
    }

    pub fn hyperslab(&self) -> Hyperslab {
        let ranges =
            self.start.iter().zip(&self.shape).map(|(&start, len)| SliceOrIndex::from(start..start + len));
        Vec::from_iter(ranges).into()
    }
}
