//! How a kernel's points are assigned to blocks and threads. The schedule changes results by rounding at most.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::Tiles;
use crate::AXES;
use crate::ir::Kernel;
use crate::signature::Kind;

/// The shared memory that every architecture gives a block by default.
const PLAIN_SHARED_BYTES: usize = 48 * 1024;

/// The macros for the threads of a block along each axis.
const BLOCK: [&str; 3] = ["BLOCK_X", "BLOCK_Y", "BLOCK_Z"];

/// How a block reads the fields that it needs at several offsets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Strategy {
    /// The block copies a box of cells and its halo to shared memory.
    Tiled,
    /// The block walks along the last axis with a ring of layers in shared memory, loading each layer once.
    Marching,
    /// Each thread reads straight from global memory.
    Untiled,
    /// The block walks along the last axis. Each thread keeps its column in a queue of registers, and shared memory
    /// holds only the layers that are read off that column: for a star, one.
    Queued,
    /// The block walks along the last axis, and keeps the values that neighbouring cells share in sliding windows of shared
    /// memory. The other strategies compute such values in each cell. For a kernel that has none, this is marching.
    Sliding,
}

impl Strategy {
    /// Every strategy.
    #[doc(hidden)]
    pub const ALL: [Self; 5] = [Self::Tiled, Self::Marching, Self::Untiled, Self::Queued, Self::Sliding];

    /// Its name, as on the command line.
    pub fn name(self) -> &'static str {
        ["tiled", "marching", "untiled", "queued", "sliding"][self as usize]
    }

    /// Whether a block takes several steps along the last axis.
    #[doc(hidden)]
    pub fn marches(self) -> bool {
        matches!(self, Self::Marching | Self::Queued | Self::Sliding)
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// The compile-time parameters of a launch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Schedule {
    /// How neighbours are read.
    pub strategy: Strategy,
    /// Threads along each axis. Their product is a multiple of 32.
    pub block: [usize; 3],
    /// How many steps a marching block takes.
    pub depth: usize,
    /// How many blocks must fit on a multiprocessor, which caps the registers of a thread.
    pub min_blocks: usize,
    /// The cells that a thread takes together along the last axis, in a kernel over the grid. A value that several
    /// of them read is loaded once.
    #[serde(default = "one")]
    pub cells: usize,
    /// Whether a thread's cells lie a block's threads apart, and not side by side.
    #[serde(default)]
    pub interleaved: bool,
    /// Whether a marching block loads its next layers while it computes. A launch turns this off if those layers do
    /// not fit in shared memory.
    #[serde(default = "yes")]
    pub prefetch: bool,
}

fn one() -> usize {
    1
}

fn yes() -> bool {
    true
}

impl Schedule {
    /// The usual block for a strategy.
    pub fn new(strategy: Strategy, dims: usize) -> Self {
        let (block, depth) = match (strategy, dims) {
            (_, 2) if strategy.marches() => ([128, 1, 1], 32),
            _ if strategy.marches() => ([32, 8, 1], 32),
            (_, 2) => ([32, 8, 1], 1),
            _ => ([32, 4, 2], 1),
        };
        Self { strategy, block, depth, min_blocks: 1, cells: 1, interleaved: false, prefetch: true }
    }

    /// For a kernel that only spreads: a block for each marker, with a thread for each point of a four-point delta function.
    pub fn block_per_marker(dims: usize) -> Self {
        Self { block: [1, if dims == 2 { 32 } else { 64 }, 1], ..Self::new(Strategy::Untiled, dims) }
    }

    /// The schedule of the source file as it stands, which fits every device. A launch of a kernel over the grid
    /// takes the one that the runtime estimates to be fastest.
    #[doc(hidden)]
    pub fn default_for(kernel: &Kernel) -> Self {
        let untiled = Self::new(Strategy::Untiled, kernel.dims);
        let tiles = Tiles::of(kernel);
        // A kernel with many shared values fits only in a small block, and would spill without them.
        let small = if kernel.dims == 2 { [[64, 1, 1], [32, 1, 1]] } else { [[16, 4, 1], [8, 4, 1]] };
        let usual = Self::new(Strategy::Sliding, kernel.dims);
        match kernel.signature.kind() {
            Kind::Markers | Kind::CellList => Self { block: [64, 1, 1], ..untiled },
            Kind::Views => Self { block: [32, 4, 1], ..untiled },
            Kind::Grid => [usual.block, small[0], small[1]]
                .map(|block| Self { block, ..usual })
                .into_iter()
                .chain(
                    [Strategy::Marching, Strategy::Queued].map(|strategy| Self::new(strategy, kernel.dims)),
                )
                .filter(|schedule| tiles.strategies().contains(&schedule.strategy))
                .find(|schedule| {
                    (1..PLAIN_SHARED_BYTES).contains(&(tiles.elements(schedule) * size_of::<f64>()))
                })
                .unwrap_or(untiled),
        }
    }

    /// Checks that some device could run this schedule in `dims` dimensions. The error gives the reason.
    #[doc(hidden)]
    pub fn check(&self, dims: usize) -> Result<(), String> {
        let threads = self.threads();
        Err(if !(32..=1024).contains(&threads) || !threads.is_multiple_of(32) {
            format!("a block has a multiple of 32 threads up to 1024, not {threads}")
        } else if self.block[2] > if dims == 2 { 1 } else { 64 } {
            "a block has at most 64 threads along z, and one in 2-D".into()
        } else if !(1..=4096).contains(&self.depth) || !(1..=32).contains(&self.min_blocks) {
            "`depth` is from 1 to 4096, and `min_blocks` from 1 to 32".into()
        } else if !(1..=16).contains(&self.cells) {
            "a thread takes from 1 to 16 `cells`".into()
        } else if matches!(self.strategy, Strategy::Queued | Strategy::Sliding) && self.block[dims - 1] > 1 {
            format!("a {} block has one thread along {}", self.strategy, AXES[dims - 1])
        } else if self.strategy == Strategy::Sliding && self.cells > 1 {
            "a sliding block has one cell for each thread".into()
        } else {
            return Ok(());
        })
    }

    /// The threads of a block.
    #[doc(hidden)]
    pub fn threads(&self) -> usize {
        self.block.iter().fold(1, |threads, &along| along.saturating_mul(threads))
    }

    /// How many blocks cover `extent` points.
    #[doc(hidden)]
    pub fn blocks(&self, extent: [usize; 3], dims: usize) -> usize {
        extent.into_iter().zip(self.span(dims)).map(|(points, span)| points.div_ceil(span)).product()
    }

    /// The points that one block covers along each axis.
    #[doc(hidden)]
    pub fn span(&self, dims: usize) -> [usize; 3] {
        let mut span = self.block;
        span[dims - 1] *= self.cells * self.steps();
        span
    }

    /// The steps that a block takes.
    #[doc(hidden)]
    pub fn steps(&self) -> usize {
        if self.strategy.marches() { self.depth } else { 1 }
    }

    /// The points of one step along x, the rows and the layers. A layer is a plane, or in 2-D a row.
    #[doc(hidden)]
    pub fn step(&self, dims: usize) -> [usize; 3] {
        [self.block[0], if dims == 2 { 1 } else { self.block[1] }, self.block[dims - 1] * self.cells]
    }

    /// [`Schedule::blocks`] as Python, in terms of the macros and of the extent `nx`, `ny`, `nz`.
    #[doc(hidden)]
    pub fn blocks_formula(dims: usize) -> String {
        let along = |axis: usize| {
            let steps = if axis == dims - 1 {
                " * CELLS * (DEPTH if SCHEDULE in ('MARCHING', 'QUEUED', 'SLIDING') else 1)"
            } else {
                ""
            };
            format!("ceil(n{} / ({}{steps}))", AXES[axis], BLOCK[axis])
        };
        [0, 1, 2].map(along).join(" * ")
    }

    /// [`Schedule::check`] as conditions in Python, in terms of the macros.
    #[doc(hidden)]
    pub fn restrictions(dims: usize) -> Vec<String> {
        let threads = BLOCK.join(" * ");
        vec![
            format!("{threads} % 32 == 0"),
            format!("{threads} <= 1024"),
            format!("BLOCK_Z <= {}", if dims == 2 { 1 } else { 64 }),
            format!("SCHEDULE not in ('QUEUED', 'SLIDING') or {} == 1", BLOCK[dims - 1]),
            "SCHEDULE != 'SLIDING' or CELLS == 1".into(),
        ]
    }

    /// The preprocessor macros that select this schedule.
    #[doc(hidden)]
    pub fn defines(&self) -> [(&'static str, String); 9] {
        [
            ("SCHEDULE", self.strategy.name().to_uppercase()),
            (BLOCK[0], self.block[0].to_string()),
            (BLOCK[1], self.block[1].to_string()),
            (BLOCK[2], self.block[2].to_string()),
            ("DEPTH", self.depth.to_string()),
            ("MIN_BLOCKS", self.min_blocks.to_string()),
            ("CELLS", self.cells.to_string()),
            ("INTERLEAVED", u8::from(self.interleaved).to_string()),
            ("PREFETCH", u8::from(self.prefetch).to_string()),
        ]
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y, z] = self.block;
        write!(f, "{} {x}x{y}x{z}", self.strategy)?;
        if self.strategy.marches() {
            write!(f, " by {}{}", self.depth, if self.prefetch { "" } else { ", not prefetching" })?;
        }
        if self.cells > 1 {
            write!(
                f,
                ", {} {}cells a thread",
                self.cells,
                if self.interleaved { "interleaved " } else { "" }
            )?;
        }
        if self.min_blocks > 1 { write!(f, ", {} blocks resident", self.min_blocks) } else { Ok(()) }
    }
}
