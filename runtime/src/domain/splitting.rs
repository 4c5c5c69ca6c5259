//! Splitting blocks that meet in part, until all meet whole side to whole side.

use std::collections::BTreeSet;

use super::interfaces::{SLACK, refuse, slack};
use super::{Domain, Side};
use crate::{AXES, Grid, Result, indices};

/// Finding the interfaces compares every pair of blocks.
const MOST_BLOCKS: usize = 10_000;

/// For each axis of a block, the faces at which it ends or is cut.
type Cuts = Vec<BTreeSet<usize>>;

impl Domain {
    /// The parts of these blocks, which have no interfaces yet. A cut runs on through every block that it meets.
    pub(super) fn split(&self, is_periodic: &dyn Fn(Side) -> bool) -> Result<Self> {
        let ends = |grid: &Grid| grid.axes().iter().map(|axis| BTreeSet::from([0, axis.cells()])).collect();
        let mut cuts: Vec<Cuts> = self.grids.iter().map(ends).collect();
        let (meetings, mut has_new_cut) = (self.meetings(is_periodic), true);
        while std::mem::take(&mut has_new_cut) {
            for &(side, other) in &meetings {
                for a in (0..self.dims()).filter(|&a| a != side.axis) {
                    for face in cuts[side.block][a].clone() {
                        let cut = self.same_face(side, other, a, face)?;
                        has_new_cut |= cut.is_some_and(|cut| cuts[other][a].insert(cut));
                    }
                }
            }
        }
        let counts = |cuts: &Cuts| [0, 1, 2].map(|a| cuts.get(a).map_or(1, |cuts| cuts.len() - 1));
        let count: usize = cuts.iter().map(|cuts| counts(cuts).iter().product::<usize>()).sum();
        if count > MOST_BLOCKS.max(cuts.len()) {
            return refuse(format!(
                "the blocks meet in part, and would have to be split into more than {MOST_BLOCKS}"
            ));
        }
        let (mut names, mut grids, mut origins) = (Vec::new(), Vec::new(), Vec::new());
        for (block, (grid, cuts)) in self.grids.iter().zip(&cuts).enumerate() {
            let faces = Vec::from_iter(cuts.iter().map(|cuts| Vec::from_iter(cuts.iter().copied())));
            for place in indices(counts(cuts)) {
                let axes = grid.axes().iter().zip(&faces).zip(place);
                let axes = axes.map(|((axis, faces), n)| axis.part(faces[n]..faces[n + 1]));
                grids.push(Grid::new(&axes.collect::<Result<Vec<_>>>()?)?);
                names.push(self.names[block].clone());
                origins.push((block, [0, 1, 2].map(|a| faces.get(a).map_or(0, |faces| faces[place[a]]))));
            }
        }
        Ok(Self { given: self.given.clone(), origins, ..Self::disconnected(names, grids) })
    }

    /// Each side with each other block that it meets, directly or across a periodic axis.
    fn meetings(&self, is_periodic: &dyn Fn(Side) -> bool) -> Vec<(Side, usize)> {
        if self.grids.is_empty() || self.grids.iter().any(|grid| grid.dims() != self.dims()) {
            return Vec::new();
        }
        let place = |side: Side| if side.upper { self.axis(side).max() } else { self.axis(side).min() };
        let wraps = |side: Side| is_periodic(side) && self.is_outermost(side);
        let meets = |&(side, block): &(Side, usize)| {
            let other = Side { block, ..side.opposite() };
            let mut overlaps = self.overlaps(side.block, block).enumerate();
            block != side.block
                && overlaps.all(|(axis, common)| axis == side.axis || common > 1.0)
                && ((place(side) - place(other)).abs() <= slack(self.axis(side), self.axis(other))
                    || wraps(side) && wraps(other))
        };
        self.sides()
            .flat_map(|side| (0..self.grids.len()).map(move |block| (side, block)))
            .filter(meets)
            .collect()
    }

    /// The face of the block `other` that continues a `face` of the block of `side`, along axis `a`. `None` if `other`
    /// does not reach that far.
    fn same_face(&self, side: Side, other: usize, a: usize, face: usize) -> Result<Option<usize>> {
        let [ours, theirs] = [side.block, other].map(|block| &self.grids[block].axes()[a]);
        let (coordinate, cells) = (ours.coordinate(face as f64), theirs.cells() as f64);
        match theirs.locate(coordinate) {
            place if !(0.0..cells).contains(&place) => Ok(None),
            place if (place - place.round()).abs() <= SLACK => Ok(Some(place.round() as usize)),
            _ => {
                let [first, second] =
                    [side, Side { block: other, ..side.opposite() }].map(|it| self.side_name(it));
                refuse(format!(
                    "sides {first} and {second} meet, but do not match along {}: the first has a face at {coordinate}, and the second has none",
                    AXES[a]
                ))
            }
        }
    }
}
