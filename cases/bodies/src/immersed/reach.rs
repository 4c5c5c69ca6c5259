//! The cells that the bodies' markers and probes can touch.

use std::ops::Range;

use halocline_driver::Result;
use halocline_runtime::{Axis, Block, Grid, Selection};

use super::region::wrapped;
use super::subdomains::Subdomain;
use super::{Batch, Bodies, Body};
use crate::case::Strategy;
use crate::geometry::{Vector, bounds};
use crate::motion::Pose;

/// A box of cells. It has two ranges along each axis, because a periodic side may split it.
type Extent = [[Range<usize>; 2]; 3];

/// For each of this rank's subdomains of a block: its index among this rank's blocks, and a selection of its
/// cells.
pub type Reach = Vec<(usize, Block)>;

impl Bodies {
    pub(super) fn subdomains(&self, block: usize) -> &[Subdomain] {
        self.groups[block].as_ref().map_or(&[], |group| &group.subdomains.each)
    }

    /// An empty selection for each of this rank's subdomains of a block.
    pub fn selections(&self, block: usize) -> Vec<Selection> {
        self.subdomains(block).iter().map(|subdomain| Selection::new(&subdomain.block)).collect()
    }

    /// The bodies of a block.
    pub fn within(&self, block: usize) -> impl Iterator<Item = &Body> + Clone {
        self.groups[block].iter().flat_map(|group| &group.members).map(|&member| &self.each[member])
    }

    /// Divides the bodies of a block into batches of at least `markers` markers. Returns each batch with the
    /// cells that it touches, now or after moving by `margin` cells. All of those cells must be uniform.
    pub fn select(
        &self,
        block: usize,
        strategy: Strategy,
        margin: f64,
        markers: usize,
        selections: &mut [Selection],
    ) -> Result<Vec<(Batch, Reach)>> {
        let subdomains = self.subdomains(block);
        let (grid, bodies) = (self.blocks.global_blocks()[block].grid(), Vec::from_iter(self.within(block)));
        let reach = self.reach.max(1.0) + margin;
        let is_traced = |body: &Body| {
            strategy == Strategy::Kernel
                && !(body.measures_interior() && body.surface.enclosed().amount > 0.0)
        };
        let boxes = Vec::from_iter(bodies.iter().map(|&body| {
            let corners = (0..8).map(|n: usize| Vector::from_fn(|a, _| body.surface.bounds[n >> a & 1][a]));
            let corners = if is_traced(body) || body.deformed.is_some() {
                bounds(points(body, grid))
            } else {
                bounds(corners.map(body_to_block(body, grid)))
            };
            around(grid, corners, reach)
        }));
        let (mut batches, mut first, mut last, mut count) = (Vec::new(), 0, 0, 0);
        for (index, &body) in bodies.iter().enumerate() {
            if is_traced(body) {
                points(body, grid)
                    .for_each(|point| add(subdomains, selections, &around(grid, [point; 2], reach)));
            } else {
                add(subdomains, selections, &boxes[index]);
            }
            // Extend the batch to the last body that may share a cell with this one.
            last = last.max(index);
            last = (last + 1..bodies.len())
                .rfind(|&other| markers < usize::MAX && extents_overlap(&boxes[index], &boxes[other]))
                .unwrap_or(last);
            count += body.markers().len();
            if index + 1 == bodies.len() || (last == index && count >= markers) {
                let take =
                    |(subdomain, cells): (&Subdomain, &mut Selection)| Ok((subdomain.index, cells.take()?));
                let reach = subdomains.iter().zip(&mut *selections).map(take).collect::<Result<_>>()?;
                batches.push((Batch { block, members: first..index + 1 }, reach));
                (first, count) = (index + 1, 0);
            }
        }
        Ok(batches)
    }
}

/// The map from a body's own axes to its block.
fn body_to_block(body: &Body, grid: &Grid) -> impl Fn(Vector) -> Vector + use<> {
    let (position, turn) = (wrapped(grid, body.pose().position), body.pose().attitude.to_rotation_matrix());
    move |point| position + turn * point
}

fn points(body: &Body, grid: &Grid) -> impl Iterator<Item = Vector> {
    body.markers().iter().map(|marker| marker.point).map(body_to_block(body, grid))
}

impl Body {
    /// An upper bound on the distance that any point of the body has moved since it had `pose`.
    pub fn travel_since(&self, pose: &Pose) -> f64 {
        if self.deformed.is_some() {
            return f64::INFINITY;
        }
        let turned = 2.0 * (self.pose().attitude / pose.attitude).vector().norm();
        (self.pose().position - pose.position).norm() + turned * self.radius()
    }
}

/// The cells whose centres lie within `reach` cells of a box, along each axis.
#[inline]
fn around(grid: &Grid, [low, high]: [Vector; 2], reach: f64) -> Extent {
    [0, 1, 2].map(|a| grid.axes().get(a).map_or([0..1, 0..0], |axis| cells(axis, [low[a], high[a]], reach)))
}

#[inline]
fn add(subdomains: &[Subdomain], selections: &mut [Selection], [xs, ys, zs]: &Extent) {
    for (Subdomain { start, block, .. }, selection) in subdomains.iter().zip(selections) {
        let shape = block.grid().shape();
        let own = |a: usize, cells: &Range<usize>| {
            let [first, end] =
                [cells.start, cells.end].map(|cell| cell.saturating_sub(start[a]).min(shape[a]));
            (first < end).then_some(first..end)
        };
        for z in zs.iter().filter_map(|cells| own(2, cells)) {
            for y in ys.iter().filter_map(|cells| own(1, cells)) {
                xs.iter()
                    .filter_map(|cells| own(0, cells))
                    .for_each(|x| selection.add([x, y.clone(), z.clone()]));
            }
        }
    }
}

fn extents_overlap(one: &Extent, other: &Extent) -> bool {
    let overlap = |a: &Range<usize>, b: &Range<usize>| a.start.max(b.start) < a.end.min(b.end);
    one.iter().zip(other).all(|(one, other)| one.iter().any(|a| other.iter().any(|b| overlap(a, b))))
}

/// The cells of [`around`] along one axis.
#[inline]
fn cells(axis: &Axis, ends: [f64; 2], reach: f64) -> [Range<usize>; 2] {
    let (count, [low, high]) = (axis.cells(), ends.map(|end| (end - axis.min()) / axis.spacing() - 0.5));
    let (mut first, mut end) = (low - reach + 1.0, high + reach + 1.0);
    if axis.is_periodic() && !(0.0..count as f64).contains(&first) {
        let shift = (first / count as f64).floor() * count as f64;
        (first, end) = (first - shift, end - shift);
    }
    let (first, end) = (first as usize, end as usize);
    let wrapped_end = if axis.is_periodic() { end.saturating_sub(count).min(count) } else { 0 };
    [first.min(count)..end.min(count), 0..wrapped_end]
}
