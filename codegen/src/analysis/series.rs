//! Polynomials in spacings, fields and their derivatives, with exact rational coefficients.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use crate::AXES;
use crate::signature::Slot;

/// A product of powers of the spacings and of derivatives of fields.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Monomial {
    pub spacings: [i32; 3],
    /// Sorted. Each is a field, and how often it is differentiated along each axis.
    pub factors: Vec<(Slot, [u32; 3])>,
}

impl Monomial {
    /// The power of h, if all spacings shrink together.
    pub fn degree(&self) -> i32 {
        self.spacings.iter().sum()
    }

    pub fn derivatives(&self) -> u32 {
        self.factors.iter().flat_map(|(_, counts)| counts).sum()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Series(pub BTreeMap<Monomial, BigRational>);

impl Series {
    pub fn term(coefficient: BigRational, monomial: Monomial) -> Self {
        let mut series = Self::default();
        series.add_term(coefficient, monomial);
        series
    }

    /// The Taylor series of a field at an offset of `half_cells`, up to `most` derivatives.
    pub fn shifted_field(slot: Slot, half_cells: [i32; 3], most: u32) -> Self {
        let mut terms = vec![(BigRational::one(), [0_u32; 3])];
        for (axis, &halves) in half_cells.iter().enumerate().filter(|(_, halves)| **halves != 0) {
            for (mut coefficient, mut counts) in terms.clone() {
                while counts.iter().sum::<u32>() < most {
                    counts[axis] += 1;
                    coefficient *= BigRational::new(halves.into(), (2 * counts[axis]).into());
                    terms.push((coefficient.clone(), counts));
                }
            }
        }
        let monomial = |counts: [u32; 3]| Monomial {
            spacings: counts.map(|count| count as i32),
            factors: vec![(slot, counts)],
        };
        Self(terms.into_iter().map(|(coefficient, counts)| (monomial(counts), coefficient)).collect())
    }

    fn add_term(&mut self, coefficient: BigRational, monomial: Monomial) {
        let sum = self.0.remove(&monomial).map_or(coefficient.clone(), |old| old + coefficient);
        if !sum.is_zero() {
            self.0.insert(monomial, sum);
        }
    }

    pub fn plus(&self, other: &Self) -> Self {
        let mut sum = self.clone();
        for (monomial, coefficient) in &other.0 {
            sum.add_term(coefficient.clone(), monomial.clone());
        }
        sum
    }

    pub fn negated(&self) -> Self {
        Self(self.0.iter().map(|(monomial, coefficient)| (monomial.clone(), -coefficient)).collect())
    }

    /// The product, up to `most` derivatives.
    pub fn times(&self, other: &Self, most: u32) -> Self {
        let mut product = Self::default();
        for (a, first) in &self.0 {
            for (b, second) in other.0.iter().filter(|(b, _)| a.derivatives() + b.derivatives() <= most) {
                let mut factors = [&a.factors[..], &b.factors].concat();
                factors.sort();
                let spacings = [0, 1, 2].map(|axis| a.spacings[axis] + b.spacings[axis]);
                product.add_term(first * second, Monomial { spacings, factors });
            }
        }
        product
    }

    /// Σ cₖ (h ∂)ᵏ along `axis`, applied to the series, up to `most` derivatives.
    pub fn filtered(&self, axis: usize, coefficients: &[BigRational], most: u32) -> Self {
        let (mut sum, mut derivative) = (Self::default(), self.clone());
        for coefficient in coefficients {
            let mut next = Self::default();
            for (monomial, own) in derivative.0 {
                for n in (0..monomial.factors.len()).filter(|_| monomial.derivatives() < most) {
                    let mut term = monomial.clone();
                    (term.spacings[axis], term.factors[n].1[axis]) =
                        (term.spacings[axis] + 1, term.factors[n].1[axis] + 1);
                    term.factors.sort();
                    next.add_term(own.clone(), term);
                }
                sum.add_term(coefficient * own, monomial);
            }
            derivative = next;
        }
        sum
    }

    /// The reciprocal, if the series is a constant times spacings.
    pub fn reciprocal(&self) -> Option<Self> {
        let (Monomial { spacings, factors }, coefficient) = self.0.first_key_value()?;
        let inverse = Monomial { spacings: spacings.map(|power| -power), factors: Vec::new() };
        (self.0.len() == 1 && factors.is_empty()).then(|| Self::term(coefficient.recip(), inverse))
    }

    /// The terms with this power of h.
    pub fn of_degree(&self, degree: i32) -> Self {
        let terms = self.0.iter().filter(|(monomial, _)| monomial.degree() == degree);
        Self(terms.map(|(monomial, coefficient)| (monomial.clone(), coefficient.clone())).collect())
    }

    /// Each term as text, such as `-1/24 h[x]^2 u[y] (∂x^3 f)`.
    pub fn terms(&self, name: impl Fn(Slot) -> String) -> Vec<String> {
        let power = |base: String, exponent: i64| match exponent {
            0 => None,
            1 => Some(base),
            _ => Some(format!("{base}^{exponent}")),
        };
        let factor = |&(slot, counts): &(Slot, [u32; 3])| {
            let derivatives: Vec<String> =
                (0..3).filter_map(|a| power(format!("∂{}", AXES[a]), counts[a].into())).collect();
            if derivatives.is_empty() {
                name(slot)
            } else {
                format!("({} {})", derivatives.join(" "), name(slot))
            }
        };
        let term = |(monomial, coefficient): (&Monomial, &BigRational)| {
            let spacings =
                (0..3).filter_map(|a| power(format!("h[{}]", AXES[a]), monomial.spacings[a].into()));
            let mut words: Vec<String> = spacings.chain(monomial.factors.iter().map(factor)).collect();
            if words.is_empty() || !coefficient.abs().is_one() {
                words.insert(0, coefficient.abs().to_string());
            }
            format!("{}{}", if coefficient.is_negative() { "-" } else { "" }, words.join(" "))
        };
        self.0.iter().map(term).collect()
    }
}

/// Terms as one sum, cut short after `most`.
pub fn sum_of(terms: &[String], most: usize) -> String {
    let text = terms[..terms.len().min(most)].join(" + ").replace("+ -", "- ");
    match terms.len() {
        0 => "0".into(),
        count if count > most => format!("{text} + {} more", count - most),
        _ => text,
    }
}
