//! Cache blocking. Tiles depend on the shape of a launch, never on the number of threads.

use std::cell::Cell;
use std::ops::Range;

use halocline_codegen::signature::Kind;

use super::MOST_LANES;
use crate::checked::Launch;
use crate::{Blocking, Candidate, Split};

/// The most bytes of one plane of a tile, so that all planes of a stencil stay in cache.
const PLANE_BYTES: usize = 384 << 10;
/// The planes of a tile. Fewer would read the halo planes of tiles more often.
const PLANES: usize = 32;
/// The longest row of a sliding window, so that a few dozen rows stay in cache. It is a whole number of cache lines.
const WINDOW_POINTS: usize = 256;
/// Past this much data, what a launch writes would leave the cache before it is read again.
const CACHED_BYTES: usize = 48 << 20;
/// Enough tiles to keep many threads evenly busy.
const ENOUGH_TILES: usize = 32;
/// Fewer points than this are not worth a task.
pub const POINTS: usize = 4096;
/// Fewer markers than this are not worth a task. Each touches some dozens of cells.
pub const MARKERS: usize = 128;
/// Fewer runs of patches than this are not worth a task.
pub const RUNS: usize = 64;

/// One thread's share of a launch.
pub struct Work {
    pub(super) low: [usize; 3],
    pub(super) high: [usize; 3],
    pub(super) streaming: bool,
    /// Whether the launch covers whole rows of the block, so that one row is followed in memory by the next.
    pub(super) is_dense: bool,
    /// When spreading: the layers along the last axis that this thread may add to.
    pub(super) owned: Range<usize>,
    /// When spreading: the first layer that the most recent marker reached.
    pub(super) last_layer: Cell<usize>,
}

impl Work {
    fn new(low: [usize; 3], high: [usize; 3]) -> Self {
        Self { low, high, streaming: false, is_dense: false, owned: 0..0, last_layer: Cell::new(0) }
    }

    /// Some markers, to be spread into some layers.
    pub(super) fn spreading(markers: Range<usize>, owned: Range<usize>) -> Self {
        Self { owned, ..Self::new([markers.start, 0, 0], [markers.end, 1, 1]) }
    }

    /// A run of `count` patches of one `shape` along x from `low`, clipped to a grid of `cells`.
    pub(super) fn patches((low, count): ([usize; 3], usize), shape: [usize; 3], cells: [usize; 3]) -> Self {
        let high = [0, 1, 2].map(|a| cells[a].min(low[a] + shape[a] * if a == 0 { count } else { 1 }));
        Self::new(low, high)
    }
}

pub struct Tiling {
    start: [usize; 3],
    extent: [usize; 3],
    tile: [usize; 3],
    split: Split,
    streaming: bool,
    is_dense: bool,
}

impl Tiling {
    pub fn new(launch: &Launch<'_>) -> Self {
        let (kind, start, extent) = (launch.kind, launch.start, launch.extent);
        let mut tiling = Self {
            start,
            extent,
            tile: extent.map(|along| along.max(1)),
            split: Split::Planes,
            streaming: false,
            is_dense: extent[0] == launch.layout.cells[0],
        };
        if launch.slides {
            tiling.tile[0] = extent[0]
                .div_ceil(extent[0].div_ceil(WINDOW_POINTS).max(1))
                .max(1)
                .next_multiple_of(MOST_LANES);
        }
        match (kind, launch.candidate) {
            _ if launch.batch.is_some() => {}
            (Kind::Grid | Kind::Views, Candidate::Cpu(Blocking { rows, planes, split, streaming, .. })) => {
                let [x, y, z] = tiling.tile;
                let streaming = streaming && launch.is_aligned;
                return Self { tile: [x, rows.clamp(1, y), planes.clamp(1, z)], split, streaming, ..tiling };
            }
            (Kind::Markers | Kind::CellList, Candidate::Items(items)) => {
                return Self { tile: [items.clamp(1, tiling.tile[0]), 1, 1], ..tiling };
            }
            _ => {}
        }
        if kind == Kind::Grid && !extent.contains(&0) {
            let row_bytes = extent[0] * launch.precision.bytes() * launch.fields.max(1);
            tiling.streaming =
                launch.is_aligned && row_bytes.saturating_mul(extent[1] * extent[2]) > CACHED_BYTES;
            if launch.batch.is_some() {
                // Each layer is a problem of its own, whose tiles must not depend on how many others there are.
                tiling.tile[1..].copy_from_slice(&[(4 * POINTS / extent[0]).clamp(1, extent[1]), 1]);
                return tiling;
            }
            if extent[2] > 1 {
                // With no neighbours to keep in cache, the longest streams are the fastest.
                let rows = if launch.halo == 0 { extent[1] } else { (PLANE_BYTES / row_bytes).max(4) };
                tiling.tile[1] = extent[1].div_ceil(extent[1].div_ceil(rows));
                tiling.tile[2] = extent[2].min(PLANES);
            }
        }
        // A row of the grid stays whole: vectors start on its cache lines.
        let splittable = if kind == Kind::Grid { 1..3 } else { 0..3 };
        let grain = if matches!(kind, Kind::Markers | Kind::CellList) { MARKERS } else { POINTS };
        while tiling.count() < ENOUGH_TILES && tiling.tile.iter().product::<usize>() >= 2 * grain {
            let mut axes = splittable.clone().rev().filter(|&axis| tiling.tile[axis] > 1);
            // Each tile fills its windows anew, which costs least if it is not thin.
            let axis = if launch.slides { axes.max_by_key(|&axis| tiling.tile[axis]) } else { axes.next() };
            let Some(axis) = axis else { break };
            tiling.tile[axis] = tiling.tile[axis].div_ceil(2);
        }
        tiling
    }

    fn along(&self, axis: usize) -> usize {
        self.extent[axis].div_ceil(self.tile[axis]).max(1)
    }

    pub fn count(&self) -> usize {
        (0..3).map(|axis| self.along(axis)).product()
    }

    pub fn work(&self, mut tile: usize) -> Work {
        let mut low = [0; 3];
        for axis in if self.split == Split::Planes { [0, 1, 2] } else { [0, 2, 1] } {
            (low[axis], tile) = (tile % self.along(axis) * self.tile[axis], tile / self.along(axis));
        }
        let high = std::array::from_fn(|a| self.start[a] + (low[a] + self.tile[a]).min(self.extent[a]));
        Work {
            streaming: self.streaming,
            is_dense: self.is_dense,
            ..Work::new(std::array::from_fn(|a| self.start[a] + low[a]), high)
        }
    }
}
