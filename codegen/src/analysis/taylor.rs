//! The Taylor expansion of an operator about the point where its result lives.
//!
//! Sums, products, and division by constants and spacings are expanded exactly. A choice by the
//! sign of a velocity is followed both ways. Anything else has no expansion here.

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::series::{Monomial, Series};
use super::subject::Subject;
use crate::ir::{Binary, Node, Unary};

/// Past this power of h, an operator counts as exact.
const HIGHEST_ORDER: i32 = 18;
/// The most pairs of terms that an expansion multiplies before giving up.
const BUDGET: usize = 20_000_000;

pub struct Expansion {
    /// What is left as h goes to zero.
    pub limit: Series,
    /// The lowest non-zero power of h, with its terms. A negative power means that there is no limit.
    pub error: Option<(i32, Series)>,
}

/// The expansion where every field is positive, and where every field is negative if that differs.
pub fn expand(subject: &Subject) -> Option<Vec<Expansion>> {
    let mut expander = Expander { subject, is_positive: true, has_branched: false, work: 0 };
    let mut expansions = vec![expander.until_first_error()?];
    if expander.has_branched {
        expander.is_positive = false;
        expansions.push(expander.until_first_error()?);
    }
    Some(expansions)
}

struct Expander<'a> {
    subject: &'a Subject,
    is_positive: bool,
    has_branched: bool,
    work: usize,
}

/// A series, and the most spacings that any of its terms has been divided by. A condition is 1 or 0.
type Value = (Series, i32);

impl Expander<'_> {
    fn until_first_error(&mut self) -> Option<Expansion> {
        for most in (2..).step_by(2) {
            let (series, divisions) = self.series(most)?;
            // Terms with more derivatives were dropped, and could add to any higher power of h.
            let complete = most as i32 - divisions;
            let degrees = series.0.keys().map(Monomial::degree);
            let lowest = degrees.filter(|&degree| degree != 0 && degree <= complete).min();
            if complete >= 0 && (lowest.is_some() || complete >= HIGHEST_ORDER) {
                return Some(Expansion {
                    limit: series.of_degree(0),
                    error: lowest.map(|degree| (degree, series.of_degree(degree))),
                });
            }
        }
        None
    }

    /// The operator, up to `most` derivatives in a term.
    fn series(&mut self, most: u32) -> Option<Value> {
        let (subject, mut values) = (self.subject, Vec::<Value>::new());
        let constant = |value: BigRational| (Series::term(value, Monomial::default()), 0);
        let truth = |holds: bool| constant(if holds { BigRational::one() } else { BigRational::zero() });
        for (_, node) in subject.optimised.graph.iter() {
            let holds = |id: crate::ir::Id| !values[id.0].0.0.is_empty();
            let value = match node {
                Node::Const(number) => constant(number.to_rational()?),
                Node::Spacing(axis) => {
                    let spacings = std::array::from_fn(|a| i32::from(a == axis));
                    (Series::term(BigRational::one(), Monomial { spacings, factors: Vec::new() }), -1)
                }
                Node::Load(slot, cells) => {
                    let (own, centre) = (subject.location_of(slot).position(), subject.location().position());
                    let half_cells = std::array::from_fn(|a| 2 * cells[a] + own[a] - centre[a]);
                    (Series::shifted_field(slot, half_cells, most), 0)
                }
                Node::Unary(Unary::Not, a) => truth(!holds(a)),
                Node::Unary(Unary::Abs, a) if self.is_above_zero(&values[a.0].0)? => values[a.0].clone(),
                Node::Unary(Unary::Neg | Unary::Abs, a) => (values[a.0].0.negated(), values[a.0].1),
                Node::Select(condition, a, b) => values[if holds(condition) { a.0 } else { b.0 }].clone(),
                Node::Binary(Binary::And, a, b) => truth(holds(a) && holds(b)),
                Node::Binary(Binary::Or, a, b) => truth(holds(a) || holds(b)),
                Node::Binary(op, a, b) => {
                    let ((first, above), (second, below)) = (&values[a.0], &values[b.0]);
                    let difference = || first.plus(&second.negated());
                    self.work += first.0.len() * if op == Binary::Mul { second.0.len() } else { 1 };
                    match op {
                        _ if self.work > BUDGET => return None,
                        Binary::Add => (first.plus(second), *above.max(below)),
                        Binary::Sub => (difference(), *above.max(below)),
                        Binary::Mul => (first.times(second, most), above + below),
                        Binary::Div => (first.times(&second.reciprocal()?, most), above - below),
                        Binary::Greater | Binary::GreaterEqual => truth(self.is_above_zero(&difference())?),
                        Binary::Less | Binary::LessEqual => truth(!self.is_above_zero(&difference())?),
                        Binary::Min | Binary::Max => {
                            let is_first = self.is_above_zero(&difference())? == (op == Binary::Max);
                            values[if is_first { a.0 } else { b.0 }].clone()
                        }
                        _ => return None,
                    }
                }
                _ => return None,
            };
            values.push(value);
        }
        Some(values.swap_remove(subject.optimised.effects[0].value.0))
    }

    /// Whether `series` is positive when all fields are 1, or all are -1, as `is_positive` says.
    /// `None` if the sign depends on a derivative, as in a limiter.
    fn is_above_zero(&mut self, series: &Series) -> Option<bool> {
        let leading = series.of_degree(series.0.keys().map(Monomial::degree).min()?);
        let mut sum = BigRational::zero();
        for (monomial, coefficient) in leading.0 {
            if monomial.derivatives() > 0 {
                return None;
            }
            let keeps_sign = self.is_positive || monomial.factors.len().is_multiple_of(2);
            sum += if keeps_sign { coefficient } else { -coefficient };
        }
        self.has_branched = true;
        (!sum.is_zero()).then(|| sum.is_positive())
    }
}
