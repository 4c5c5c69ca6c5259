//! What depends on the sides of a block: closures, and the tridiagonal systems of compact operators.

use serde::{Deserialize, Serialize};

use crate::{Location, Number};

/// A distance in cells from the first face of an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Bound {
    /// Zero if the lower side is a boundary, and else minus infinity.
    LowerSide,
    /// The number of cells if the upper side is a boundary, and else infinity.
    UpperSide,
    /// The number of cells.
    Cells,
}

impl Bound {
    /// Every bound.
    pub const ALL: [Self; 3] = [Self::LowerSide, Self::UpperSide, Self::Cells];

    /// Its name in generated code.
    pub fn name(self) -> &'static str {
        ["lower_side", "upper_side", "cell_count"][self as usize]
    }
}

/// What the closures of a kernel take of one axis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Closures {
    /// The most rows at the lower and at the upper side.
    pub rows: [usize; 2],
    /// With fewer cells, rows would overlap or read beyond the far side.
    pub least_cells: usize,
}

/// The coefficients of `d[n - 1]` and `d[n + 1]` in a row. That of `d[n]` makes the three add up to 1.
pub type Row = [Number; 2];

/// The left side of a compact operator.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct System {
    /// The axis of its lines.
    pub axis: usize,
    /// Where its unknowns live.
    pub location: Location,
    /// The row away from the sides.
    pub interior: Row,
    /// The rows at the lower and at the upper side, each from the side inwards.
    pub sides: [Vec<Row>; 2],
}

impl System {
    /// The row of an unknown at these distances, in cells, from the lower and the upper side.
    pub fn row(&self, distances: [f64; 2]) -> Row {
        let at_side = |side: usize| self.sides[side].get(distances[side] as usize);
        *at_side(1).or(at_side(0)).unwrap_or(&self.interior)
    }

    /// The rows of a line of so many `cells`. On a bounded line of faces there is one more.
    pub fn rows(&self, cells: usize, is_bounded: bool) -> Vec<[f64; 2]> {
        let last = cells - usize::from(!(is_bounded && self.location.0[self.axis]));
        let row = |n: usize| if is_bounded { self.row([n as f64, (last - n) as f64]) } else { self.interior };
        (0..=last).map(|n| row(n).map(Number::to_f64)).collect()
    }

    /// Whether it has rows for both sides, which a bounded line needs.
    pub fn is_closed(&self) -> bool {
        self.sides.iter().all(|rows| !rows.is_empty())
    }
}
