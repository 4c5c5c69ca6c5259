//! Finding where blocks touch, and refusing those that do not fit.

use super::{Domain, Side};
use crate::{AXES, Axis, Error, Result};

/// Faces that are closer than this fraction of a cell coincide.
pub const SLACK: f64 = 1e-6;

pub(super) fn refuse<T>(message: String) -> Result<T> {
    Err(Error::Invalid(message))
}

pub(super) fn slack(a: &Axis, b: &Axis) -> f64 {
    SLACK * a.least_width().min(b.least_width())
}

/// The length of the overlap of two axes, in units of [`slack`]. It is negative if there is a gap.
pub(super) fn overlap(a: &Axis, b: &Axis) -> f64 {
    (a.max().min(b.max()) - a.min().max(b.min())) / slack(a, b)
}

/// How two axes differ, if they do.
fn difference(a: &Axis, b: &Axis) -> Option<String> {
    let slack = slack(a, b);
    if (a.min() - b.min()).abs().max((a.max() - b.max()).abs()) > slack {
        return Some(format!(
            "one spans {} to {} and the other {} to {}",
            a.min(),
            a.max(),
            b.min(),
            b.max()
        ));
    }
    if a.cells() != b.cells() {
        return Some(format!("one has {} cells and the other {}", a.cells(), b.cells()));
    }
    let faces = if a.is_uniform() && b.is_uniform() { 0 } else { a.cells() };
    let (first, second) = (1..faces)
        .map(|face| (a.coordinate(face as f64), b.coordinate(face as f64)))
        .find(|(a, b)| (a - b).abs() > slack)?;
    Some(format!("they are stretched differently: one has a face at {first} and the other at {second}"))
}

impl Domain {
    pub(super) fn find_interfaces(&mut self, is_periodic: &dyn Fn(Side) -> bool) -> Result<()> {
        let Some(first) = self.grids.first() else { return refuse("a domain needs a block".into()) };
        if let Some(other) = self.grids.iter().position(|grid| grid.dims() != first.dims()) {
            let (a, b) = (&self.names[0], &self.names[other]);
            return refuse(format!(
                "block \"{a}\" is {}-D, but block \"{b}\" is {}-D",
                first.dims(),
                self.grids[other].dims()
            ));
        }
        for second in 1..self.grids.len() {
            (0..second).try_for_each(|first| self.connect_if_touching(first, second))?;
        }
        let periodic: Vec<Side> = self.boundary().filter(|&side| is_periodic(side)).collect();
        periodic.iter().try_for_each(|&side| self.connect_periodic(side, &periodic))?;
        match self.reached_from(0, None).iter().position(|reached| !reached) {
            Some(apart) => refuse(format!(
                "block \"{}\" is not connected to block \"{}\": no chain of touching sides leads from one to the other{}",
                self.names[apart],
                self.names[0],
                self.near_miss().unwrap_or_default()
            )),
            None => Ok(()),
        }
    }

    /// A hint for the end of a message, if two blocks miss each other by less than a cell.
    fn near_miss(&self) -> Option<String> {
        let pairs = (0..self.grids.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
        pairs.into_iter().find_map(|(first, second)| {
            let axes = self.grids[first].axes().iter().zip(self.grids[second].axes()).zip(AXES);
            let gaps = axes.map(|((a, b), name)| (-overlap(a, b), slack(a, b), name));
            let (gap, slack, axis) = gaps.max_by(|a, b| a.0.total_cmp(&b.0))?;
            let ([first, second], width) = ([first, second].map(|block| &self.names[block]), gap * slack);
            (1.0 < gap && gap * SLACK < 1.0)
                .then(|| format!("; \"{first}\" misses \"{second}\" by {width:.1e} along {axis}"))
        })
    }

    pub(super) fn axis(&self, side: Side) -> &Axis {
        &self.grids[side.block].axes()[side.axis]
    }

    pub(super) fn overlaps(&self, first: usize, second: usize) -> impl Iterator<Item = f64> + '_ {
        self.grids[first].axes().iter().zip(self.grids[second].axes()).map(|(a, b)| overlap(a, b))
    }

    fn connect_if_touching(&mut self, first: usize, second: usize) -> Result<()> {
        let narrow: Vec<(usize, f64)> =
            self.overlaps(first, second).enumerate().filter(|&(_, common)| common <= 1.0).collect();
        match narrow[..] {
            [] => {
                let span =
                    |(a, b): (&Axis, &Axis)| format!("{} to {}", a.min().max(b.min()), a.max().min(b.max()));
                let spans = self.grids[first].axes().iter().zip(self.grids[second].axes()).map(span);
                let spans: Vec<_> = spans.zip(AXES).map(|(span, name)| format!("{name} = {span}")).collect();
                refuse(format!(
                    "blocks \"{}\" and \"{}\" overlap in {}",
                    self.names[first],
                    self.names[second],
                    spans.join(", ")
                ))
            }
            [(axis, common)] if common >= -1.0 => {
                let upper = self.grids[first].axes()[axis].min() < self.grids[second].axes()[axis].min();
                self.connect(Side { block: first, axis, upper }, second)
            }
            // They are apart, or meet at an edge only.
            _ => Ok(()),
        }
    }

    /// Whether a side lies at an end of the domain.
    pub(super) fn is_outermost(&self, side: Side) -> bool {
        let (axis, end) = (self.axis(side), usize::from(side.upper));
        ([axis.min(), axis.max()][end] - self.extent(side.axis)[end]).abs() <= slack(axis, axis)
    }

    /// Connects a periodic side to the one that faces it across the domain.
    fn connect_periodic(&mut self, side: Side, periodic: &[Side]) -> Result<()> {
        let name = self.side_name(side);
        if !self.is_outermost(side) {
            return refuse(format!(
                "side {name} is periodic, but does not lie at the end of the domain; give it an entry in its block's `boundary`"
            ));
        }
        let is_across = |other: &&Side| {
            let mut overlaps = self.overlaps(side.block, other.block).enumerate();
            **other == Side { block: other.block, ..side.opposite() }
                && self.is_outermost(**other)
                && overlaps.all(|(axis, common)| axis == side.axis || common > 1.0)
        };
        match periodic.iter().find(is_across) {
            Some(other) => self.connect(side, other.block),
            None => refuse(format!(
                "side {name} is periodic, but no periodic {} lies across from it; periodic sides come in pairs",
                side.opposite().key()
            )),
        }
    }

    fn connect(&mut self, side: Side, block: usize) -> Result<()> {
        let other = Side { block, ..side.opposite() };
        for (a, (ours, theirs)) in
            self.grids[side.block].axes().iter().zip(self.grids[block].axes()).enumerate()
        {
            if let Some(difference) = (a != side.axis).then(|| difference(ours, theirs)).flatten() {
                let (first, second) = (self.side_name(side), self.side_name(other));
                return refuse(format!(
                    "sides {first} and {second} meet, but do not match along {}: {difference}",
                    AXES[a]
                ));
            }
        }
        self.neighbours[side.block][side.axis][usize::from(side.upper)] = Some(block);
        self.neighbours[block][side.axis][usize::from(other.upper)] = Some(side.block);
        Ok(())
    }

    /// For each block, whether a chain of interfaces leads to it from `start`. Interfaces normal to `not_along` do
    /// not count.
    pub(super) fn reached_from(&self, start: usize, not_along: Option<usize>) -> Vec<bool> {
        let (mut reached, mut pending) = (vec![false; self.grids.len()], vec![start]);
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut reached[block], true) {
                let pairs =
                    self.neighbours[block].iter().enumerate().filter(|(axis, _)| Some(*axis) != not_along);
                pending.extend(pairs.flat_map(|(_, pair)| pair.iter().flatten()));
            }
        }
        reached
    }

    /// The axes of each block, with those that match made equal to the last bit.
    pub(super) fn shared_axes(&self) -> Vec<Vec<Axis>> {
        let shared = |block: usize, a: usize| {
            let first =
                self.reached_from(block, Some(a)).iter().position(|&reached| reached).unwrap_or(block);
            self.grids[first].axes()[a].clone()
        };
        (0..self.grids.len()).map(|block| (0..self.dims()).map(|a| shared(block, a)).collect()).collect()
    }
}
