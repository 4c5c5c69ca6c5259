//! Markers in a block that is divided among ranks. Every rank has all the markers, and each subdomain interpolates
//! from, and spreads to, its own points. Interpolation is linear, so the subdomains' results add up.

use std::ops::Range;

use halocline_driver::Result;
use halocline_runtime::{Block, Blocks, Ranks, Vectors};

use super::region::datum;

/// The subdomains of one block that this rank holds.
pub struct Subdomains {
    pub each: Vec<Subdomain>,
    ranks: Ranks,
    dims: usize,
}

pub struct Subdomain {
    /// The index among this rank's blocks.
    pub index: usize,
    /// Positions in this block are relative to the [`datum`] of the whole block.
    pub block: Block,
    /// The subdomain's first cell in the whole block.
    pub start: [usize; 3],
    /// Whether this is the rank's first subdomain of the block.
    pub is_first: bool,
}

impl Subdomain {
    /// The weight of a rank's running total when this subdomain adds to it: 0 for the very first term, and else 1.
    pub fn earlier(&self, pass: usize) -> f64 {
        f64::from(pass > 0 || !self.is_first)
    }
}

impl Subdomains {
    pub fn new(blocks: &Blocks, whole: usize) -> Result<Self> {
        let mut each = Vec::new();
        for index in (0..blocks.len()).filter(|&index| blocks.domain().subdomain(index).block == whole) {
            let block = blocks[index].measured_from(datum(blocks.global_blocks()[whole].grid()).into())?;
            let start = blocks.domain().subdomain(index).start;
            each.push(Subdomain { index, block, start, is_first: each.is_empty() });
        }
        Ok(Self { each, ranks: blocks.ranks().clone(), dims: blocks.domain().dims() })
    }

    /// Sets `found`, in the range `markers`, to the sum over all subdomains on all ranks of the values that
    /// `launch` writes.
    pub fn sum(
        &self,
        markers: Range<usize>,
        found: &mut Vectors,
        mut launch: impl FnMut(&Subdomain, &mut Vectors) -> halocline_runtime::Result<()>,
    ) -> Result<()> {
        if self.ranks.is_alone() {
            return Ok(launch(&self.each[0], found)?);
        }
        let mut sums = vec![0.0; self.dims * markers.len()];
        for subdomain in &self.each {
            launch(subdomain, found)?;
            for a in 0..self.dims {
                let component = found.view(a).slice(0, markers.clone());
                component.for_each(|[n, ..], it| sums[a * markers.len() + n] += it)?;
            }
        }
        self.ranks.sum(&mut sums);
        (0..self.dims).try_for_each(|a| {
            Ok(found.view_mut(a).slice(0, markers.clone()).fill(|[n, ..]| sums[a * markers.len() + n])?)
        })
    }

    /// Sums over the ranks a `total` that each has accumulated over its subdomains.
    pub fn sum_totals(&self, markers: Range<usize>, total: &mut Vectors) -> Result<()> {
        self.sum(markers.clone(), total, |subdomain, total| {
            let mut later = (0..self.dims).filter(|_| !subdomain.is_first);
            later.try_for_each(|a| total.view_mut(a).slice(0, markers.clone()).fill(|_| 0.0))
        })
    }
}
