//! Copying a box of one block's field into the ghosts of another's.

use std::ops::Range;

use crate::{Block, Field, Result, scale_into};

/// Indices along each axis; those of ghosts are below 0 and from `n` on.
pub type Region = [Range<isize>; 3];

/// `to = weight * from`, between regions of two blocks' fields. Within one block the regions must be disjoint.
#[derive(Clone)]
pub struct Transfer {
    /// The block and the region that are written.
    pub to: (usize, Region),
    /// The block and the region that are read.
    pub from: (usize, Region),
    /// The factor on the values.
    pub weight: f64,
}

impl Transfer {
    /// A copy of the same region of two blocks, to be changed with [`Transfer::along`].
    pub fn new(to: usize, from: usize, region: Region) -> Self {
        Self { to: (to, region.clone()), from: (from, region), weight: 1.0 }
    }

    /// Narrows the transfer along `axis`: it writes the indices `to`, and reads as many starting at `from`.
    pub fn along(mut self, axis: usize, to: Range<isize>, from: isize) -> Self {
        self.from.1[axis] = from..from + to.len() as isize;
        self.to.1[axis] = to;
        self
    }

    /// `block` is any of those on the fields' device, and `layers` limits the copy along z.
    pub(super) fn run<T>(
        &self,
        block: &Block,
        items: &mut [T],
        field: &impl Fn(&mut T) -> &mut Field,
        layers: Option<usize>,
    ) -> Result<()> {
        let [write, read] = [&self.to.1, &self.from.1].map(|region| limited(region, layers));
        let (to, from) = match items.get_disjoint_mut([self.to.0, self.from.0]) {
            Ok([to, from]) => (field(to).region_mut(&write), field(from).region(&read)),
            Err(_) => field(&mut items[self.to.0]).region_pair(&write, &read),
        };
        scale_into(block, to, from, self.weight)
    }
}

/// The first `layers` of a region along z, or all of it.
pub fn limited([x, y, z]: &Region, layers: Option<usize>) -> Region {
    [x.clone(), y.clone(), z.start..z.start + layers.unwrap_or(usize::MAX).min(z.len()) as isize]
}
