//! Minus the second difference along one axis.

use super::Condition;
use crate::Axis;

/// The boundary condition at each end of an axis; `None` at a block interface or a periodic side.
pub type Ends = [Option<Condition>; 2];

/// The operator in symmetric form: row `n` is
/// `(couplings[n] (x[n] - x[n-1]) + couplings[n+1] (x[n] - x[n+1])) / widths[n]`, with zero beyond a side.
#[derive(Clone)]
pub struct Line {
    /// The index of the first unknown: 1 if index 0 is a face on the side itself.
    pub first: usize,
    /// The width of each unknown's control volume.
    pub widths: Vec<f64>,
    /// 1 / distance between neighbouring points, scaled at each end for its boundary condition.
    pub couplings: Vec<f64>,
    is_uniform: bool,
}

impl Line {
    /// For points at the cell centres of `axis`, or on its faces if `staggered`.
    pub fn new(axis: &Axis, staggered: bool, ends: Ends) -> Self {
        let (first, inset) = (usize::from(staggered && ends[0].is_some()), if staggered { 0.0 } else { 0.5 });
        let place = |point: usize| point as f64 + inset;
        let mut couplings: Vec<f64> =
            (first..=axis.cells()).map(|point| 1.0 / axis.width(place(point) - 0.5)).collect();
        for (end, index) in ends.into_iter().zip([0, axis.cells() - first]) {
            couplings[index] *= match end {
                Some(Condition::Neumann) => 0.0,
                // The side is half a cell away.
                Some(Condition::Dirichlet) if !staggered => 2.0,
                _ => 1.0,
            };
        }
        let widths = (first..axis.cells()).map(|point| axis.width(place(point))).collect();
        Self { first, widths, couplings, is_uniform: axis.is_uniform() }
    }

    /// The number of unknowns.
    pub(super) fn len(&self) -> usize {
        self.widths.len()
    }
}

/// A tridiagonal matrix that need not be symmetric: row `n` is
/// `(before (x[n] - x[n-1]) + after (x[n] - x[n+1])) / widths[n]`, with zero beyond a side.
pub struct Rows {
    pub widths: Vec<f64>,
    /// `before` and `after` of each row in turn.
    pub couplings: Vec<f64>,
    /// Whether all rows but the first and the last are equal.
    pub is_uniform: bool,
}

impl From<Line> for Rows {
    fn from(Line { widths, couplings, is_uniform, .. }: Line) -> Self {
        Self { widths, couplings: couplings.windows(2).flatten().copied().collect(), is_uniform }
    }
}
