//! Fields pass between a device and a file a slab at a time, so that the host never holds a whole one.

use std::ops::Range;

use halocline_runtime::View;
use hdf5::{Hyperslab, SliceOrIndex};

/// About how many cells a slab has.
pub(super) const SLAB_CELLS: usize = 1 << 16;

/// The numbers of an array.
pub trait Slabs {
    fn count(&self) -> usize;
    /// Those in some `layers` along the first axis of `shape`, which is in C order.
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

/// The layers of each slab of an array.
pub(super) fn cut(shape: &[usize]) -> impl Iterator<Item = Range<usize>> + use<> {
    let (all, layers) = (shape[0], SLAB_CELLS.div_ceil(shape[1..].iter().product::<usize>().max(1)));
    (0..all).step_by(layers).map(move |first| first..all.min(first + layers))
}

/// Where some layers lie in an array of `shape`, and their own shape.
pub(super) fn place(shape: &[usize], layers: Range<usize>) -> (Hyperslab, Vec<usize>) {
    let mut ranges = vec![SliceOrIndex::from(..); shape.len()];
    ranges[0] = layers.clone().into();
    (ranges.into(), [&[layers.len()], &shape[1..]].concat())
}
