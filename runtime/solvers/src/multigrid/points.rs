//! The points of one problem along one axis of one block: its coefficients, and its transfers between levels.

use halocline_runtime::solve::{Ends, Line};
use halocline_runtime::{Axis, Condition};

/// Weights below this are round-off, and count as zero.
const NEGLIGIBLE: f64 = 1e-9;

/// There is a point at every index. A face on the boundary is called idle: it is not an unknown, and is kept at
/// zero.
pub struct Points<'a> {
    axis: &'a Axis,
    ends: Ends,
    inset: f64,
    pub line: Line,
}

impl<'a> Points<'a> {
    pub fn new(axis: &'a Axis, staggered: bool, ends: Ends) -> Self {
        Self { axis, ends, inset: if staggered { 0.0 } else { 0.5 }, line: Line::new(axis, staggered, ends) }
    }

    fn is_idle(&self, point: usize) -> bool {
        point < self.line.first
    }

    fn coordinate(&self, point: isize, by: f64) -> f64 {
        self.axis.coordinate(point as f64 + self.inset + by)
    }

    pub fn width(&self, point: usize) -> f64 {
        self.axis.width(point as f64 + self.inset)
    }

    /// A point's couplings to the point before it and the point after it, per unit volume.
    pub fn couplings(&self, point: usize) -> [f64; 2] {
        match point.checked_sub(self.line.first) {
            None => [self.width(point).powi(-2), 0.0],
            Some(_) if self.axis.is_periodic() && self.axis.cells() == 1 => [0.0; 2],
            Some(n) => [n, n + 1].map(|index| self.line.couplings[index] / self.line.widths[n]),
        }
    }

    /// The first point of `fine` that this point's control volume may overlap, and the restriction weights of that
    /// point and the next two.
    pub fn restriction(&self, point: usize, fine: &Self) -> (isize, [f64; 3]) {
        let [low, high] = [-0.5, 0.5].map(|by| self.coordinate(point as isize, by));
        let first = fine.axis.locate(self.axis.coordinate(point as f64)).round() as isize
            - isize::from(self.inset == 0.0);
        let weight = |tap: isize| {
            let weight = (high.min(fine.coordinate(first + tap, 0.5))
                - low.max(fine.coordinate(first + tap, -0.5)))
                / (high - low);
            if weight < NEGLIGIBLE || self.is_idle(point) { 0.0 } else { weight }
        };
        (first, [0, 1, 2].map(weight))
    }

    /// The two points of `coarse` to interpolate between, the nearer first, and the weight of the farther.
    pub fn prolongation(&self, point: usize, coarse: &Self) -> ([isize; 2], f64) {
        let (first, last) = (coarse.line.first as isize, coarse.axis.cells() as isize - 1);
        if self.is_idle(point) || last < first {
            return ([0; 2], 0.0);
        }
        let here = self.coordinate(point as isize, 0.0);
        let nearest = ((coarse.axis.locate(here) - coarse.inset).round() as isize).clamp(first, last);
        let from = coarse.coordinate(nearest, 0.0);
        let (beside, end) = if here < from { (nearest - 1, 0) } else { (nearest + 1, 1) };
        let to = match coarse.ends[end].filter(|_| !(first..=last).contains(&beside)) {
            Some(Condition::Neumann) => return ([nearest; 2], 0.0),
            // The ghost beyond a Dirichlet side is zero, and here stands for the value on the side itself.
            Some(Condition::Dirichlet) => [coarse.axis.min(), coarse.axis.max()][end],
            Some(other) => unreachable!("multigrid has no rule for {other:?}"),
            None => coarse.coordinate(beside, 0.0),
        };
        let weight = (here - from) / (to - from);
        ([nearest, beside], if weight < NEGLIGIBLE { 0.0 } else { weight })
    }
}
