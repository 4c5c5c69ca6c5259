//! Copying a box of one block's field into the ghosts of another's.

use std::ops::Range;

use crate::view::scale_into;
use crate::{Block, Field, Result, View, ViewMut};

/// Indices along each axis; those of ghosts are below 0 and from `n` on.
pub type Region = [Range<isize>; 3];

/// Within one block, the two regions are disjoint.
#[derive(Clone)]
pub struct Transfer {
    pub to: (usize, Region),
    pub from: (usize, Region),
    pub weight: f64,
}

impl Transfer {
    /// A copy of the same region of two blocks, to be changed with [`Transfer::along`].
    pub fn new(to: usize, from: usize, region: Region) -> Self {
        Self { to: (to, region.clone()), from: (from, region), weight: 1.0 }
    }

    /// With the indices `to` along `axis`, which come from those that start at `from`.
    pub fn along(mut self, axis: usize, to: Range<isize>, from: isize) -> Self {
        self.from.1[axis] = from..from + to.len() as isize;
        self.to.1[axis] = to;
        self
    }

    /// `block` is any of those on the fields' device, and `layers` limits the copy along z.
    pub fn run<T>(
        &self,
        block: &Block,
        items: &mut [T],
        field: &impl Fn(&mut T) -> &mut Field,
        layers: Option<usize>,
    ) -> Result<()> {
        let (to, from): (&Field, &Field) = match items.get_disjoint_mut([self.to.0, self.from.0]) {
            Ok([to, from]) => (field(to), field(from)),
            Err(_) => [&*field(&mut items[self.to.0]); 2].into(),
        };
        let (to, from) = (Self::view(to, &self.to.1, layers), Self::view(from, &self.from.1, layers));
        scale_into(block, ViewMut(to), from, self.weight)
    }

    /// One of its ends.
    pub fn view<'a>(field: &'a Field, region: &Region, layers: Option<usize>) -> View<'a> {
        let view = field.region(region);
        layers.map_or(view, |layers| view.slice(2, 0..layers.min(view.shape()[2])))
    }
}
