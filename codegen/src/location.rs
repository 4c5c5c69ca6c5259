//! Where in a cell a value lives.
//!
//! Positions count half cells. Face `i` is the lower face of cell `i`:
//!
//! ```text
//! position   0     1     2     3     4
//!            |     o     |     o     |
//! face       0           1           2
//! cell             0           1
//! ```

use std::fmt;

use serde::{Deserialize, Serialize};

/// The names of the axes, in order.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// For each axis, whether a value sits on the cell's lower face instead of its middle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Location(pub [bool; 3]);

impl Location {
    /// The centre of the cell.
    pub const CELL: Self = Self([false; 3]);

    /// The face normal to `axis`.
    pub fn face(axis: usize) -> Self {
        Self(std::array::from_fn(|a| a == axis))
    }

    /// The corner of the cell, in so many dimensions.
    pub fn corner(dims: usize) -> Self {
        Self(std::array::from_fn(|a| a < dims))
    }

    /// The edge along `axis`, in 3-D.
    pub fn edge(axis: usize) -> Self {
        Self(std::array::from_fn(|a| a != axis))
    }

    /// The position of this location in cell 0, in half cells.
    pub fn position(self) -> [i32; 3] {
        self.0.map(|on_face| i32::from(!on_face))
    }

    pub(crate) fn shifted(self, half_cells: [i32; 3]) -> Self {
        Self(std::array::from_fn(|a| self.0[a] ^ (half_cells[a] % 2 != 0)))
    }

    /// The averages that interpolate a value from this location to `other`, such as `avg<x>(...)`.
    pub(crate) fn average_to(self, other: Self) -> String {
        let differing = (0..3).rev().filter(|&a| self.0[a] != other.0[a]);
        differing.fold("...".into(), |inner, a| format!("avg<{}>({inner})", AXES[a]))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let axes: String = (0..3).filter(|&a| self.0[a]).map(|a| AXES[a]).collect();
        match axes.len() {
            0 => write!(f, "at cell centres"),
            1 => write!(f, "on {axes} faces"),
            2 => write!(f, "on {axes} edges"),
            _ => write!(f, "at cell corners"),
        }
    }
}
