//! The geometry of a stretched axis, as tables with an entry for each cell.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::AXES;

/// What a table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Measure {
    /// The width of a cell, or at a face the distance between the centres on its two sides.
    Width,
    /// 1 / width, so that kernels multiply instead of dividing.
    PerWidth,
    /// The position.
    Coordinate,
}

/// One table of one axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Metric {
    /// The axis.
    pub axis: usize,
    /// The quantity in the table.
    pub measure: Measure,
    /// Whether the entries are at faces rather than at cell centres.
    pub on_faces: bool,
}

impl Metric {
    /// The tables of an axis, in the order in which they lie in memory.
    pub fn all(axis: usize) -> impl Iterator<Item = Self> {
        [Measure::Width, Measure::PerWidth, Measure::Coordinate]
            .into_iter()
            .flat_map(move |measure| [false, true].map(|on_faces| Self { axis, measure, on_faces }))
    }

    /// The index of this table among [`Metric::all`].
    pub fn table(self) -> usize {
        2 * self.measure as usize + usize::from(self.on_faces)
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let measure = ["h_", "per_h_", ""][self.measure as usize];
        write!(f, "{measure}{}_at_{}", AXES[self.axis], if self.on_faces { "faces" } else { "cells" })
    }
}
