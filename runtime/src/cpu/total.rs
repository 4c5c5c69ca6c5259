//! Reductions in generated code.

use halocline_codegen::signature::Reduce;

use super::access::Point;
use super::lanes::{Lanes, Real};
use crate::totals::Totals;

/// A reduction under way. Each point adds only one operation to the loop's chain of dependencies.
pub struct Total<V: Lanes> {
    reduce: Reduce,
    /// An extreme so far, or the sum of the present row.
    lanes: V,
    /// The sum of the finished rows, by Kahan's method. A plain long sum of `f32` would lose three digits.
    sum: V,
    /// Kahan's compensation: the error that rounding has added to `sum`.
    excess: V,
    /// The lanes that have seen no NaN. It is tracked apart because `min` and `max` drop NaNs.
    is_number: V::Mask,
}

impl<V: Lanes> Total<V> {
    #[inline(always)]
    pub fn new(reduce: Reduce) -> Self {
        let (lanes, zero) = (V::splat(identity(reduce)), V::splat(0.0));
        Self { reduce, lanes, sum: zero, excess: zero, is_number: V::equal(zero, zero) }
    }

    #[inline(always)]
    pub fn add(&mut self, at: Point, mut value: V) {
        if !at.is_whole::<V>() {
            std::hint::cold_path();
            value = at.blend(value, V::splat(identity(self.reduce)));
        }
        self.is_number = V::both(self.is_number, V::equal(value, value));
        self.lanes = match self.reduce {
            Reduce::Sum => self.lanes + value,
            Reduce::Max => V::max(value, self.lanes),
            Reduce::Min => V::min(value, self.lanes),
        };
        // A single lane would add up the whole row without compensation, so it compensates at every point.
        if V::LANES == 1 {
            self.end_row();
        }
    }

    #[inline(always)]
    pub fn end_row(&mut self) {
        if self.reduce == Reduce::Sum {
            let term = std::mem::replace(&mut self.lanes, V::splat(0.0)) - self.excess;
            let sum = self.sum + term;
            (self.sum, self.excess) = (sum, (sum - self.sum) - term);
        }
    }

    #[inline(always)]
    pub fn finish(self) -> f64 {
        let lanes = match self.reduce {
            Reduce::Sum => self.sum,
            _ => V::select(self.is_number, self.lanes, V::splat(f64::NAN)),
        };
        let mut total = identity(self.reduce);
        for lane in 0..V::LANES {
            total = combine(self.reduce, total, lanes.lane(lane).widen());
        }
        total
    }
}

#[inline(always)]
pub(crate) fn identity(reduce: Reduce) -> f64 {
    match reduce {
        Reduce::Sum => 0.0,
        Reduce::Max => f64::NEG_INFINITY,
        Reduce::Min => f64::INFINITY,
    }
}

pub(super) fn combine(reduce: Reduce, a: f64, b: f64) -> f64 {
    match reduce {
        Reduce::Max if !(a.is_nan() || b.is_nan()) => a.max(b),
        Reduce::Min if !(a.is_nan() || b.is_nan()) => a.min(b),
        _ => a + b,
    }
}

/// A kernel's reductions, padded to the common length.
#[inline(always)]
pub fn totals<const N: usize>(values: [f64; N]) -> Totals {
    let mut totals = Totals::default();
    totals[..N].copy_from_slice(&values);
    totals
}
