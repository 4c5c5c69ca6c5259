//! The schedules that a launch can be given. The workbench's tuner searches among them.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Schedule;

/// A schedule for a kernel. The choice changes a sum in its last bits at most. So it does a field, but only if one schedule
/// keeps shared values and the other recomputes them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Candidate {
    /// What the kernel does untuned.
    #[default]
    Default,
    /// Tiles for the CPU.
    Cpu(Blocking),
    /// A schedule for a CUDA device.
    Cuda(Schedule),
    /// For a kernel over a list on the CPU: the markers or cells that a thread takes at a time.
    Items(usize),
    /// A schedule for the direct solver's line solves.
    #[doc(hidden)]
    Lines(Lines),
    /// One of several arrangements of a solver's launches, by its index. Index 0 is the default.
    #[doc(hidden)]
    #[serde(rename = "way")]
    Alternative(usize),
}

impl Candidate {
    /// The index of an [alternative](Self::Alternative); 0 for any other candidate.
    #[doc(hidden)]
    pub fn alternative(self) -> usize {
        if let Self::Alternative(index) = self { index } else { 0 }
    }
}

impl fmt::Display for Candidate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Default => f.write_str("default"),
            Self::Cpu(blocking) => blocking.fmt(f),
            Self::Cuda(schedule) => schedule.fmt(f),
            Self::Items(items) => write!(f, "{items} items a task"),
            Self::Lines(Lines { lines, prefetch }) => {
                write!(f, "{lines} lines together{}", if *prefetch { ", prefetching" } else { "" })
            }
            Self::Alternative(index) => write!(f, "alternative {index}"),
        }
    }
}

/// How the CPU cuts up a kernel over the grid. Rows along x always stay whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Blocking {
    /// The cells of a tile along y.
    pub rows: usize,
    /// The cells of a tile along z.
    pub planes: usize,
    /// How tiles are divided among threads.
    pub split: Split,
    /// Whether fields that are only written use non-temporal stores, which saves reading them into the cache first.
    pub streaming: bool,
    /// Whether each cell computes the values that it shares with its neighbours, in place of keeping them.
    #[serde(default)]
    pub recompute: bool,
}

/// How the lines of a direct solve are divided.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Lines {
    /// The lines of a thread block, or of a CPU's task in a pass that can be cut that finely. A multiple of 32.
    pub lines: usize,
    /// Whether a CPU fetches the next slice while it works on this one.
    pub prefetch: bool,
}

/// The axis along which the tiles are first divided among threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Split {
    /// Along z.
    Planes,
    /// Along y.
    Rows,
}

impl Blocking {
    #[doc(hidden)]
    pub fn new(rows: usize, planes: usize, split: Split, streaming: bool) -> Self {
        Self { rows, planes, split, streaming, recompute: false }
    }
}

impl fmt::Display for Blocking {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { rows, planes, split, streaming, recompute } = self;
        let split = if *split == Split::Planes { "planes" } else { "rows" };
        let streaming = if *streaming { ", streaming" } else { "" };
        let recompute = if *recompute { ", recomputing" } else { "" };
        write!(f, "{rows} rows x {planes} planes, split by {split}{streaming}{recompute}")
    }
}
