//! Linear interpolation of a field at a point, after averaging along any whole axes.

use std::ops::Range;

use halocline_runtime::{Blocks, Field, Grid, Subdomain};

use super::points::Site;
use crate::Result;

/// The values at the two points around a place along each axis, x fastest.
pub type Corners = [f64; 8];

/// Where a point lies among the points of fields in one location.
pub struct Footprint<'a> {
    blocks: &'a Blocks,
    /// Its block before the cut.
    block: usize,
    grid: &'a Grid,
    staggered: Option<usize>,
    /// For each axis, the index of the point below and the weight of the one above; None for a mean.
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

    /// Next to a side it reads a ghost, and so meets the boundary condition.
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

    /// The share of a whole axis that belongs to a point.
    fn share(&self, a: usize, index: usize) -> f64 {
        let Some(axis) = self.grid.axes().get(a) else { return 1.0 };
        let centre = index as f64 + if self.staggered == Some(a) { 0.0 } else { 0.5 };
        let [low, high] =
            [centre - 0.5, centre + 0.5].map(|end| axis.coordinate(end.clamp(0.0, axis.cells() as f64)));
        (high - low) / (axis.max() - axis.min())
    }

    /// The indices along an axis that are read from the piece with these `cells`, counted from its first.
    fn indices(&self, a: usize, cells: Range<usize>) -> Option<Range<isize>> {
        let start = cells.start as isize;
        match self.along[a] {
            Some((below, _)) => {
                cells.contains(&(below.max(0) as usize)).then_some(below - start..below - start + 2)
            }
            None => Some(
                0..cells.len() as isize
                    + isize::from(self.staggered == Some(a) && cells.end == self.grid.shape()[a]),
            ),
        }
    }

    /// `field` has one for each of this rank's blocks.
    pub fn corners<'f>(&self, field: impl Fn(usize) -> &'f Field) -> Result<Corners> {
        let mut corners = Corners::default();
        for (index, own) in self.blocks.iter().enumerate() {
            let Subdomain { block, start, .. } = self.blocks.domain().subdomain(index);
            let region = [0, 1, 2].map(|a| self.indices(a, start[a]..start[a] + own.grid().shape()[a]));
            let (true, [Some(x), Some(y), Some(z)]) = (block == self.block, region) else { continue };
            field(index).region(&[x, y, z]).for_each(|index, value| {
                let add = |(corner, weight), a: usize| match self.along[a] {
                    Some(_) => (corner + (index[a] << a), weight),
                    None => (corner, weight * self.share(a, start[a] + index[a])),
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
