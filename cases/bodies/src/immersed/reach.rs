//! The cells that the bodies' markers and interior points can touch.

use std::ops::Range;

use halocline_driver::Result;
use halocline_runtime::{Block, Selection};

use super::space::{Bounds, Extent};
use super::subdomains::Subdomain;
use super::{Batch, Bodies, Body, nearest_image};
use crate::case::Strategy;
use crate::geometry::{Vector, bounds};
use crate::motion::Pose;

/// For some of this rank's blocks: the index, and a selection of the cells.
pub type Reach = Vec<(usize, Block)>;

impl Bodies {
    pub(super) fn subdomains(&self) -> &[Subdomain] {
        self.group.as_ref().map_or(&[], |group| &group.subdomains.all)
    }

    /// An empty selection for each of this rank's blocks.
    pub fn selections(&self) -> Vec<Selection> {
        self.subdomains().iter().map(|subdomain| Selection::new(&subdomain.block)).collect()
    }

    /// Divides the bodies into batches of at least `markers` markers. Returns each batch with the cells that it touches, now or
    /// after moving by `margin` cells. All cells must be of one size.
    pub fn select(
        &self,
        strategy: Strategy,
        margin: f64,
        markers: usize,
        selections: &mut [Selection],
    ) -> Result<Vec<(Batch, Reach)>> {
        let (bodies, reach) = (&self.each, self.reach.max(1.0) + margin);
        let is_traced = |body: &Body| {
            strategy == Strategy::Kernel
                && !(body.measures_interior() && body.surface.enclosed().amount > 0.0)
        };
        let boxes = Vec::from_iter(bodies.iter().map(|body| {
            let corners = (0..8).map(|n: usize| Vector::from_fn(|a, _| body.surface.bounds[n >> a & 1][a]));
            if is_traced(body) || body.deformed.is_some() {
                bounds(body.points())
            } else {
                bounds(corners.map(|it| body.pose().place(it)))
            }
        }));
        let share_cells = |[low, high]: &Bounds, other: &Bounds| {
            let apart = nearest_image(&self.space.hull, (low + high - other[0] - other[1]) / 2.0).abs();
            (apart - (high - low + other[1] - other[0]) / 2.0).max()
                < 2.0 * reach * bodies[0].surface.widths.size
        };
        let (mut batches, mut first, mut last, mut count) = (Vec::new(), 0, 0, 0);
        let mut is_touched = vec![false; selections.len()];
        for (index, body) in bodies.iter().enumerate() {
            for ((subdomain, selection), is_touched) in
                self.subdomains().iter().zip(&mut *selections).zip(&mut is_touched)
            {
                let around = |bounds: Bounds| self.space.cells(subdomain.whole, bounds, reach);
                if parts(subdomain, &around(boxes[index])).next().is_none() {
                    continue;
                }
                *is_touched = true;
                let mut add =
                    |bounds: Bounds| parts(subdomain, &around(bounds)).for_each(|cells| selection.add(cells));
                if is_traced(body) {
                    body.points().for_each(|point| add([point; 2]))
                } else {
                    add(boxes[index])
                }
            }
            // Extend the batch to the last body that may share a cell with this one.
            last = last.max(index);
            last = (last + 1..bodies.len())
                .rfind(|&other| markers < usize::MAX && share_cells(&boxes[index], &boxes[other]))
                .unwrap_or(last);
            count += body.markers().len();
            if index + 1 == bodies.len() || (last == index && count >= markers) {
                let touched = selections
                    .iter_mut()
                    .enumerate()
                    .filter(|(index, _)| std::mem::take(&mut is_touched[*index]));
                batches.push((
                    first..index + 1,
                    touched.map(|(index, cells)| Ok((index, cells.take()?))).collect::<Result<_>>()?,
                ));
                (first, count) = (index + 1, 0);
            }
        }
        Ok(batches)
    }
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

/// The boxes of a subdomain's cells that lie in an `extent` of its block.
#[inline]
fn parts<'a>(
    Subdomain { start, block, .. }: &'a Subdomain,
    extent: &'a Extent,
) -> impl Iterator<Item = [Range<usize>; 3]> + 'a {
    let shape = block.grid().shape();
    let own = move |a: usize| {
        let local = move |cell: usize| cell.saturating_sub(start[a]).min(shape[a]);
        extent[a]
            .iter()
            .map(move |cells| local(cells.start)..local(cells.end))
            .filter(|cells| !cells.is_empty())
    };
    own(2)
        .flat_map(move |z| own(1).map(move |y| (y, z.clone())))
        .flat_map(move |(y, z)| own(0).map(move |x| [x, y.clone(), z.clone()]))
}
