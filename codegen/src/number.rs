//! Build-time numbers. `1/2` is a half and `0.1` a tenth until the moment code is written.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_rational::{BigRational, Ratio};
use num_traits::{CheckedAdd, CheckedDiv, CheckedMul, CheckedSub, ToPrimitive};
use serde::{Deserialize, Serialize};

/// An exact rational for as long as it fits, and a double after that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Number(Repr);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
enum Repr {
    Exact(Ratio<i128>),
    /// The bits of a double, so that numbers can be hashed.
    Rounded(u64),
}

impl Number {
    /// Zero.
    pub const ZERO: Self = Self::integer(0);
    /// One.
    pub const ONE: Self = Self::integer(1);

    /// A whole number.
    pub const fn integer(value: i64) -> Self {
        Self(Repr::Exact(Ratio::new_raw(value as i128, 1)))
    }

    /// A number known only as a double.
    pub fn rounded(value: f64) -> Self {
        if value.fract() == 0.0 && value.abs() < 1e15 {
            Self::integer(value as i64)
        } else {
            Self(Repr::Rounded(value.to_bits()))
        }
    }

    /// Reads a decimal literal such as `12`, `0.25` or `1e-6`.
    pub fn parse(text: &str) -> Option<Self> {
        let exact = || {
            let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
            let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
            let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
            let exponent = exponent.parse::<i32>().ok()?.checked_sub(fraction.len().try_into().ok()?)?;
            let power = 10_i128.checked_pow(exponent.unsigned_abs())?;
            let ratio =
                if exponent < 0 { Ratio::new(digits, power) } else { digits.checked_mul(power)?.into() };
            Some(Self(Repr::Exact(ratio)))
        };
        exact().or_else(|| text.parse().ok().filter(|value: &f64| value.is_finite()).map(Self::rounded))
    }

    /// The nearest double.
    pub fn to_f64(self) -> f64 {
        match self.0 {
            Repr::Exact(ratio) => ratio.to_f64().unwrap_or(f64::NAN),
            Repr::Rounded(bits) => f64::from_bits(bits),
        }
    }

    /// The value, if it is whole.
    pub fn to_integer(self) -> Option<i64> {
        match self.0 {
            Repr::Exact(ratio) if ratio.is_integer() => ratio.to_i64(),
            _ => None,
        }
    }

    /// The number as a rational of unlimited size, or `None` if it is not finite.
    pub(crate) fn to_rational(self) -> Option<BigRational> {
        match self.0 {
            Repr::Exact(ratio) => Some(BigRational::new((*ratio.numer()).into(), (*ratio.denom()).into())),
            Repr::Rounded(_) => BigRational::from_float(self.to_f64()),
        }
    }

    /// The numerator and denominator, if the number is exact and both fit an `i32`.
    pub(crate) fn to_fraction(self) -> Option<(i32, i32)> {
        let Repr::Exact(ratio) = self.0 else { return None };
        Some((ratio.numer().to_i32()?, ratio.denom().to_i32()?))
    }

    /// Whether it is below zero.
    pub fn is_negative(self) -> bool {
        self.to_f64() < 0.0
    }

    /// The magnitude.
    pub fn abs(self) -> Self {
        if self.is_negative() { -self } else { self }
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $checked:ident),*) => {$(
        impl $trait for Number {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                if let (Repr::Exact(a), Repr::Exact(b)) = (self.0, other.0)
                    && let Some(exact) = a.$checked(&b)
                {
                    return Self(Repr::Exact(exact));
                }
                Self::rounded(self.to_f64().$method(other.to_f64()))
            }
        }
    )*};
}
arithmetic!(Add add checked_add, Sub sub checked_sub, Mul mul checked_mul, Div div checked_div);

impl Neg for Number {
    type Output = Self;

    fn neg(self) -> Self {
        Self::ZERO - self
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Repr::Exact(ratio) => write!(f, "{ratio}"),
            Repr::Rounded(_) => write!(f, "{:?}", self.to_f64()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Number;

    fn number(text: &str) -> Number {
        Number::parse(text).unwrap()
    }

    #[test]
    fn decimals_are_exact() {
        assert_eq!(number("0.1") + number("0.2"), number("3e-1"));
        assert_eq!((number("1") / number("3") * number("3")).to_integer(), Some(1));
        assert_eq!(number("2.50e1").to_integer(), Some(25));
    }

    #[test]
    fn overflow_falls_back_to_doubles() {
        assert_eq!(number("1e-40").to_f64(), 1e-40);
        assert_eq!((number("1e30") * number("1e30")).to_f64(), 1e30 * 1e30);
        assert_eq!(Number::parse("1e999"), None);
    }
}
