//! Dual numbers, which carry a time derivative through every operation.

use super::operation::{Binary, Unary};
use super::program::Number;

/// A value and its derivative with respect to time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Dual {
    pub value: f64,
    pub rate: f64,
}

/// A product with 0 × ∞ = 0, so that `sqrt(x)` at x = 0 and `t*sqrt(t)` at t = 0 have a derivative of 0.
fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Number for Dual {
    fn constant(value: f64) -> Self {
        Self { value, rate: 0.0 }
    }

    fn changing([value, rate]: [f64; 2]) -> Self {
        Self { value, rate }
    }

    fn value(self) -> f64 {
        self.value
    }

    fn unary(self, operation: &Unary) -> Self {
        let a = self.value;
        // At the kink of `abs`, take the slope on the side that the argument moves to.
        let slope =
            if a == 0.0 && operation.name == "abs" { self.rate.signum() } else { (operation.slope)(a) };
        Self { value: (operation.apply)(a), rate: times(slope, self.rate) }
    }

    fn binary(self, operation: Binary, right: Self) -> Self {
        let (a, b) = (self.value, right.value);
        let value = operation.apply(a, b);
        let chain = |by_a: f64, by_b: f64| times(by_a, self.rate) + times(by_b, right.rate);
        let rate = match operation {
            Binary::Add => self.rate + right.rate,
            Binary::Subtract => self.rate - right.rate,
            Binary::Multiply => chain(b, a),
            Binary::Divide => chain(b.recip(), -value / b),
            Binary::Power => chain(times(b, a.powf(b - 1.0)), times(value, a.ln())),
            Binary::Modulo => chain(1.0, ((value - a) / b).round()),
            Binary::Atan2 => chain(b / (a * a + b * b), -a / (a * a + b * b)),
            Binary::Min | Binary::Max if a == b => operation.apply(self.rate, right.rate),
            Binary::Min | Binary::Max if value == a => self.rate,
            Binary::Min | Binary::Max => right.rate,
            Binary::Less
            | Binary::LessOrEqual
            | Binary::Greater
            | Binary::GreaterOrEqual
            | Binary::Equal
            | Binary::NotEqual
            | Binary::And
            | Binary::Or => 0.0,
        };
        Self { value, rate }
    }
}
