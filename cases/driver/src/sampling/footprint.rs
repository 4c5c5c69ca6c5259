//! Linear interpolation of a field at a point, optionally averaged along entire axes.

use std::ops::Range;

use halocline_runtime::{Blocks, Field, Grid, Subdomain};

use super::points::Site;
use crate::Result;

/// The values at the corners of the interpolation box around a point, x fastest.
pub type Corners = [f64; 8];

/// The interpolation stencil of a point, for fields at cell centres or on the faces of one axis.
pub struct Footprint<'a> {
    blocks: &'a Blocks,
    /// The block that holds the point, before the domain is divided among ranks.
    block: usize,
    grid: &'a Grid,
    staggered: Option<usize>,
    /// For each axis, the index of the point below and the weight of the one above. `None` for an averaged
    /// axis.
    along: [Option<(isize, f64)>; 3],
}

impl<'a> Footprint<'a> {
    /// The value of a field at a site. `field` gives it for each of this rank's blocks.
    pub fn interpolate<'f>(
        blocks: &'a Blocks,
        site: Site,
        field: impl Fn(usize) -> &'f Field,
    ) -> Result<f64> {
        let footprint = Self::new(blocks, site, field(0).staggered_axis());
        footprint.corners(field).map(|corners| footprint.blend(corners))
    }

    /// Finds the stencil of a site. Next to a side it includes a ghost, so the result obeys the boundary
    /// condition.
    pub fn new(blocks: &'a Blocks, Site { block, point, averaged }: Site, staggered: Option<usize>) -> Self {
        let grid = blocks.global_blocks()[block].grid();
        let along = |a: usize| {
            let axis = grid.axes().get(a).filter(|_| !averaged[a])?;
            let (inset, least) = if staggered == Some(a) { (0.0, 0.0) } else { (0.5, -1.0) };
            let below = (axis.locate(point[a]) - inset).floor().clamp(least, axis.cells() as f64 - 1.0);
            let [low, high] = [below, below + 1.0].map(|index| axis.coordinate(index + inset));
            Some((below as isize, (point[a] - low) / (high - low)))
        };
        Self { blocks, block, grid, staggered, along: [0, 1, 2].map(along) }
    }

    /// The weight of point `index` in the mean along axis `a`: its width over the length of the axis.
    fn mean_weight(&self, a: usize, index: usize) -> f64 {
        let Some(axis) = self.grid.axes().get(a) else { return 1.0 };
        let centre = index as f64 + if self.staggered == Some(a) { 0.0 } else { 0.5 };
        let [low, high] =
            [centre - 0.5, centre + 0.5].map(|end| axis.coordinate(end.clamp(0.0, axis.cells() as f64)));
        (high - low) / (axis.max() - axis.min())
    }

    /// The local indices along axis `a` to read from the subdomain that has these `cells`, if any.
    fn indices(&self, a: usize, cells: Range<usize>) -> Option<Range<isize>> {
        let start = cells.start as isize;
        match self.along[a] {
            Some((below, _)) => {
                cells.contains(&(below.max(0) as usize)).then_some(below - start..below - start + 2)
            }
            None => {
                let has_last_face = self.staggered == Some(a) && cells.end == self.grid.shape()[a];
                Some(0..cells.len() as isize + isize::from(has_last_face))
            }
        }
    }

    /// Gathers the values at the corners from all ranks. `field` gives the field for each of this rank's
    /// blocks.
    pub fn corners<'f>(&self, field: impl Fn(usize) -> &'f Field) -> Result<Corners> {
        let mut corners = Corners::default();
        for (index, own) in self.blocks.iter().enumerate() {
            let Subdomain { block, start, .. } = self.blocks.domain().subdomain(index);
            let region = [0, 1, 2].map(|a| self.indices(a, start[a]..start[a] + own.grid().shape()[a]));
            let (true, [Some(x), Some(y), Some(z)]) = (block == self.block, region) else { continue };
            field(index).region(&[x, y, z]).for_each(|index, value| {
                let add = |(corner, weight), a: usize| match self.along[a] {
                    Some(_) => (corner + (index[a] << a), weight),
                    None => (corner, weight * self.mean_weight(a, start[a] + index[a])),
                };
                let (corner, weight) = (0..3).fold((0, 1.0), add);
                corners[corner] += weight * value;
            })?;
        }
        Ok(self.blocks.ranks().sums(corners))
    }

    pub fn blend(&self, corners: Corners) -> f64 {
        let above = self.along.map(|along| along.map_or(0.0, |(_, weight)| weight));
        let weight = |corner: usize| {
            (0..3).map(|a| if corner >> a & 1 == 1 { above[a] } else { 1.0 - above[a] }).product::<f64>()
        };
        corners.iter().enumerate().map(|(corner, value)| weight(corner) * value).sum()
    }
}
