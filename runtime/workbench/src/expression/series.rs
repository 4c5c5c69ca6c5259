//! Truncated Laurent series in a small, positive h. They give the limit of a difference quotient exactly.

#![allow(clippy::suspicious_arithmetic_impl, reason = "powers and indices are counted too")]

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::operation::{Binary, Unary};
use super::program::Number;

const TERMS: usize = 8;
/// A sum that is this small beside its terms is zero but for rounding.
const ROUNDING: f64 = 1e-12;
/// The power of h that stands for an exact zero.
const VANISHING: i32 = 1000;

/// Σ `coefficients[n]` h^(`power` + n) over the first `known` terms. The first of those is not zero.
#[derive(Clone, Copy, Debug)]
pub struct Series {
    power: i32,
    known: usize,
    coefficients: [f64; TERMS],
}

impl From<f64> for Series {
    fn from(value: f64) -> Self {
        Self::new(if value == 0.0 { VANISHING } else { 0 }, TERMS, |n, _| if n == 0 { value } else { 0.0 })
    }
}

/// The sum of some terms, or zero if they cancel.
fn settled(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, size) = terms.into_iter().fold((0.0, 0.0), |(sum, size), it: f64| (sum + it, size + it.abs()));
    if sum.abs() < ROUNDING * size { 0.0 } else { sum }
}

impl Series {
    /// The most terms that a series keeps.
    pub const TERMS: usize = TERMS;

    /// `coefficient` gets the number of each term, and the coefficients before it.
    fn new(power: i32, known: usize, coefficient: impl Fn(usize, &[f64]) -> f64) -> Self {
        let mut coefficients = [0.0; TERMS];
        (0..known).for_each(|n| coefficients[n] = coefficient(n, &coefficients[..n]));
        let zeros = coefficients[..known].iter().take_while(|it| **it == 0.0).count();
        if zeros > 0 {
            coefficients.rotate_left(zeros);
        }
        Self { power: (power + zeros as i32).min(VANISHING), known: known - zeros, coefficients }
    }

    /// `value` + `slope` h, known up to but not including the power `terms`.
    pub fn line(value: f64, slope: f64, terms: usize) -> Self {
        Self::new(0, terms, |n, _| [value, slope].get(n).copied().unwrap_or(0.0))
    }

    /// The first power that is not known.
    fn end(&self) -> i32 {
        self.power + self.known as i32
    }

    fn at(&self, power: i32) -> f64 {
        if (self.power..self.end()).contains(&power) {
            self.coefficients[(power - self.power) as usize]
        } else {
            0.0
        }
    }

    /// What it tends to as h → 0, which is NaN if it has no limit. `None` if too few terms are known.
    pub fn limit(&self) -> Option<f64> {
        let grows = (self.power..0).any(|power| self.at(power).abs() > 1e-6 * (1.0 + self.at(0).abs()));
        (self.end() > 0).then_some(if grows { f64::NAN } else { self.at(0) })
    }

    /// A number with the sign that it has for a small h; zero if no term is known.
    pub fn leading(&self) -> f64 {
        self.at(self.power)
    }

    /// Its power with a constant exponent.
    pub fn powf(self, exponent: f64) -> Self {
        let (power, a) = (f64::from(self.power) * exponent, self.coefficients);
        match self.known {
            _ if exponent == 0.0 => 1.0.into(),
            0 if exponent > 0.0 => Self::new(power.floor() as i32, 0, |_, _| 0.0),
            _ if self.known == 0 || power.fract() != 0.0 => f64::NAN.into(),
            known => Self::new(power as i32, known, |n, earlier| match n {
                0 => a[0].powf(exponent),
                _ => {
                    settled((1..=n).map(|k| (exponent * k as f64 - (n - k) as f64) * a[k] * earlier[n - k]))
                        / (n as f64 * a[0])
                }
            }),
        }
    }

    /// Its power with any exponent.
    pub fn pow(self, exponent: Self) -> Self {
        let is_constant =
            (exponent.power..exponent.end()).all(|power| power == 0 || exponent.at(power) == 0.0);
        if is_constant { self.powf(exponent.at(0)) } else { (exponent * self.function("ln")).function("exp") }
    }

    /// The function of this name in an expression.
    pub fn function(self, name: &str) -> Self {
        let (one, sign) =
            (Self::from(1.0), if self.leading() == 0.0 { 0.0 } else { self.leading().signum() });
        match name {
            "-" => -self,
            "!" => f64::from(sign == 0.0).into(),
            "abs" if sign < 0.0 => -self,
            "abs" => self,
            "sign" => sign.into(),
            "floor" => self.at(0).floor().into(),
            "ceil" => self.at(0).ceil().into(),
            "sqrt" => self.powf(0.5),
            "sin" => self.integrate(f64::sin, |a| a.function("cos")),
            "cos" => self.integrate(f64::cos, |a| -a.function("sin")),
            "tan" => self.integrate(f64::tan, |a| a.function("cos").powf(-2.0)),
            "asin" => self.integrate(f64::asin, |a| (one - a * a).powf(-0.5)),
            "acos" => self.integrate(f64::acos, |a| -(one - a * a).powf(-0.5)),
            "atan" => self.integrate(f64::atan, |a| one / (one + a * a)),
            "sinh" => self.integrate(f64::sinh, |a| a.function("cosh")),
            "cosh" => self.integrate(f64::cosh, |a| a.function("sinh")),
            "tanh" => self.integrate(f64::tanh, |a| one - a.function("tanh").powf(2.0)),
            "exp" => self.integrate(f64::exp, |a| a.function("exp")),
            "ln" | "log" => self.integrate(f64::ln, |a| one / a),
            "log10" => self.function("ln") / std::f64::consts::LN_10.into(),
            _ => unreachable!("there is no function `{name}`"),
        }
    }

    /// f(a) = f(a₀) + ∫ f′(a) a′ dh. The `slope` f′ is needed to one term less, which ends the recursion.
    fn integrate(self, f: fn(f64) -> f64, slope: impl Fn(Self) -> Self) -> Self {
        if self.power < 0 {
            return f64::NAN.into();
        }
        let terms = (self.end() as usize).min(TERMS);
        let derivative = Self::new(0, terms.saturating_sub(1), |n, _| (n + 1) as f64 * self.at(n as i32 + 1));
        let integrand = match derivative.known {
            0 => derivative,
            _ => slope(Self::new(0, terms - 1, |n, _| self.at(n as i32))) * derivative,
        };
        let terms = terms.min((integrand.end() + 1).max(0) as usize);
        Self::new(0, terms, |n, _| if n == 0 { f(self.at(0)) } else { integrand.at(n as i32 - 1) / n as f64 })
    }
}

impl Add for Series {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let power = self.power.min(other.power);
        let known = ((self.end().min(other.end()) - power) as usize).min(TERMS);
        Self::new(power, known, |n, _| settled([self, other].map(|it| it.at(power + n as i32))))
    }
}

impl Neg for Series {
    type Output = Self;

    fn neg(self) -> Self {
        Self { coefficients: self.coefficients.map(|it| -it), ..self }
    }
}

impl Sub for Series {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Series {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let product =
            |n: usize, _: &[f64]| settled((0..=n).map(|k| self.coefficients[k] * other.coefficients[n - k]));
        Self::new(self.power + other.power, self.known.min(other.known), product)
    }
}

impl Div for Series {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        if other.known == 0 {
            return f64::NAN.into();
        }
        Self::new(self.power - other.power, self.known.min(other.known), |n, earlier| {
            let known = (1..=n).map(|k| -other.coefficients[k] * earlier[n - k]);
            settled(known.chain([self.coefficients[n]])) / other.coefficients[0]
        })
    }
}

impl Number for Series {
    fn constant(value: f64) -> Self {
        value.into()
    }

    fn value(self) -> f64 {
        self.at(0)
    }

    fn unary(self, operation: &Unary) -> Self {
        self.function(operation.name)
    }

    fn binary(self, operation: Binary, right: Self) -> Self {
        let (a, b) = (self.value(), right.value());
        match operation {
            Binary::Add => self + right,
            Binary::Subtract => self - right,
            Binary::Multiply => self * right,
            Binary::Divide => self / right,
            Binary::Power => self.pow(right),
            Binary::Modulo => self + right * ((operation.apply(a, b) - a) / b).round().into(),
            Binary::Atan2 => {
                let turn = (self * b.into() - right * a.into()) / (self * a.into() + right * b.into());
                turn.function("atan") + a.atan2(b).into()
            }
            Binary::Min | Binary::Max if (a < b) == (operation == Binary::Min) => self,
            Binary::Min | Binary::Max => right,
            _ => operation.apply(a, b).into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::operation::UNARY_FUNCTIONS;
    use super::super::{Expression, Variables};
    use super::*;

    #[test]
    fn difference_quotients_tend_to_the_derivatives() {
        let calls = UNARY_FUNCTIONS.iter().map(|it| format!("{}(x^2 / 2)", it.name));
        for text in
            calls.chain(["x^x", "atan2(x, 1 - 2*x)", "mod(x^2, 0.3)", "max(x, x^3)"].map(String::from))
        {
            let (f, h) = (Expression::parse(&text, Variables::Line).unwrap(), Series::line(0.0, 1.0, TERMS));
            let at = |cells: f64| f.series([Series::line(0.7, cells, 3); 3], 0.0);
            let exact = ((at(1.0) + at(-1.0) - at(0.0) * 2.0.into()) / (h * h)).limit().unwrap();
            let at = |cells: f64| f.value([0.7 + 1e-4 * cells; 3], 0.0);
            assert!((exact - (at(1.0) + at(-1.0) - 2.0 * at(0.0)) / 1e-8).abs() < 1e-5, "{text}: {exact}");
        }
    }

    #[test]
    fn too_few_terms_and_a_pole_are_told_apart() {
        let (h, f) = (Series::line(0.0, 1.0, TERMS), |cells| Series::line(0.3, cells, 2).function("sin"));
        assert_eq!(((f(1.0) + f(-1.0) - f(0.0) - f(0.0)) / (h * h)).limit(), None);
        assert!((f(1.0) / h).limit().unwrap().is_nan());
    }
}
