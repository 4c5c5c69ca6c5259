//! The operators and functions, their values, and the derivatives of the unary ones.

use std::f64::consts::LN_10;

/// An operation on one number.
#[derive(Debug)]
pub(super) struct Unary {
    pub name: &'static str,
    pub apply: fn(f64) -> f64,
    /// The derivative of `apply`.
    pub slope: fn(f64) -> f64,
}

impl PartialEq for Unary {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

pub(super) const NEGATE: Unary = Unary { name: "-", apply: |a| -a, slope: |_| -1.0 };
pub(super) const NOT: Unary = Unary { name: "!", apply: |a| f64::from(a == 0.0), slope: |_| 0.0 };

pub(super) const UNARY_FUNCTIONS: &[Unary] = &[
    Unary { name: "sin", apply: f64::sin, slope: f64::cos },
    Unary { name: "cos", apply: f64::cos, slope: |a| -a.sin() },
    Unary { name: "tan", apply: f64::tan, slope: |a| 1.0 + a.tan() * a.tan() },
    Unary { name: "asin", apply: f64::asin, slope: |a| (1.0 - a * a).sqrt().recip() },
    Unary { name: "acos", apply: f64::acos, slope: |a| -(1.0 - a * a).sqrt().recip() },
    Unary { name: "atan", apply: f64::atan, slope: |a| (1.0 + a * a).recip() },
    Unary { name: "sinh", apply: f64::sinh, slope: f64::cosh },
    Unary { name: "cosh", apply: f64::cosh, slope: f64::sinh },
    Unary { name: "tanh", apply: f64::tanh, slope: |a| a.cosh().powi(-2) },
    Unary { name: "exp", apply: f64::exp, slope: f64::exp },
    Unary { name: "ln", apply: f64::ln, slope: f64::recip },
    Unary { name: "log", apply: f64::ln, slope: f64::recip },
    Unary { name: "log10", apply: f64::log10, slope: |a| (a * LN_10).recip() },
    Unary { name: "sqrt", apply: f64::sqrt, slope: |a| 0.5 / a.sqrt() },
    Unary { name: "abs", apply: f64::abs, slope: f64::signum },
    Unary { name: "sign", apply: |a| if a == 0.0 { 0.0 } else { a.signum() }, slope: |_| 0.0 },
    Unary { name: "floor", apply: f64::floor, slope: |_| 0.0 },
    Unary { name: "ceil", apply: f64::ceil, slope: |_| 0.0 },
];

/// An operation on two numbers. Comparisons and logic give 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Modulo,
    Atan2,
    Min,
    Max,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

impl Binary {
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power if b == 2.0 => a * a,
            Self::Power => a.powf(b),
            Self::Modulo => modulo(a, b),
            Self::Atan2 => a.atan2(b),
            // `f64::min` and `f64::max` would hide an undefined argument.
            Self::Min | Self::Max if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => f64::from(a < b),
            Self::LessOrEqual => f64::from(a <= b),
            Self::Greater => f64::from(a > b),
            Self::GreaterOrEqual => f64::from(a >= b),
            Self::Equal => f64::from(a == b),
            Self::NotEqual => f64::from(a != b),
            Self::And => f64::from(a != 0.0 && b != 0.0),
            Self::Or => f64::from(a != 0.0 || b != 0.0),
        }
    }
}

/// The remainder with the sign of `b`, so that `mod(x, period)` stays periodic through zero.
fn modulo(a: f64, b: f64) -> f64 {
    let remainder = a % b;
    if remainder != 0.0 && (remainder < 0.0) != (b < 0.0) { remainder + b } else { remainder }
}
