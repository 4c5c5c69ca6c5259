//! The Taylor expansion of an operator about the point where its result lives.
//!
//! Sums, products, and division by constants and spacings are expanded exactly. A choice by the
//! sign of a velocity is followed both ways. A line solve, and a mean over a cell, are power series in h ∂. Anything else
//! has no expansion here.

use std::collections::HashMap;

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::series::{Monomial, Series};
use super::subject::Subject;
use crate::ir::{Binary, Bound, Id, Node, Unary};

/// Past this power of h, an operator counts as exact.
const HIGHEST_ORDER: i32 = 18;
/// The most pairs of terms that an expansion multiplies before giving up.
const BUDGET: usize = 20_000_000;
/// The cells to a side that is no boundary.
const FAR: i64 = 1000;

pub struct Expansion {
    /// What is left as h goes to zero.
    pub limit: Series,
    /// The lowest non-zero power of h, with its terms. A negative power means that there is no limit.
    pub error: Option<(i32, Series)>,
}

impl Expansion {
    /// The power of h in the error.
    pub fn order(&self) -> i32 {
        self.error.as_ref().map_or(i32::MAX, |(order, _)| *order)
    }
}

/// The expansion where every field is positive, and where every field is negative if that differs.
///
/// The result of an operator on means may itself be a mean, over its cell or its face, or else a value at a point. It is
/// read in the way that gives the higher order.
pub fn expand(subject: &Subject) -> Option<Vec<Expansion>> {
    let read = |gives_mean: bool| {
        let mut expander = Expander {
            subject,
            gives_mean,
            is_positive: true,
            has_branched: false,
            work: 0,
            most: 0,
            known: HashMap::new(),
        };
        let mut expansions = vec![expander.until_first_error()?];
        if expander.has_branched {
            expander.is_positive = false;
            expansions.push(expander.until_first_error()?);
        }
        Some(expansions)
    };
    let readings = [false].into_iter().chain(subject.is_mean.contains(&true).then_some(true));
    readings.filter_map(read).max_by_key(|expansions| expansions.iter().map(Expansion::order).min())
}

struct Expander<'a> {
    subject: &'a Subject,
    gives_mean: bool,
    is_positive: bool,
    has_branched: bool,
    work: usize,
    /// The most derivatives in a term.
    most: u32,
    known: HashMap<Id, Value>,
}

/// A series, and the most spacings that any of its terms has been divided by. A condition is 1 or 0.
type Value = (Series, i32);

impl Expander<'_> {
    fn until_first_error(&mut self) -> Option<Expansion> {
        for most in (2..).step_by(2) {
            let (series, divisions) = self.result(most)?;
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
    fn result(&mut self, most: u32) -> Option<Value> {
        (self.most, self.known) = (most, HashMap::new());
        let (series, divisions) = self.value(self.subject.simplified.effects[0].value)?;
        let centred =
            (0..self.subject.declared.dims).filter(|&a| self.gives_mean && !self.subject.location().0[a]);
        Some((
            centred.fold(series, |series, axis| series.filtered(axis, &inverse(&mean(most)), most)),
            divisions,
        ))
    }

    fn value(&mut self, id: Id) -> Option<Value> {
        if !self.known.contains_key(&id) {
            let value = self.expand(self.subject.simplified.graph[id])?;
            self.known.insert(id, value);
        }
        Some(self.known[&id].clone())
    }

    fn holds(&mut self, condition: Id) -> Option<bool> {
        Some(!self.value(condition)?.0.0.is_empty())
    }

    fn expand(&mut self, node: Node) -> Option<Value> {
        let (subject, most) = (self.subject, self.most);
        let side = |axis: usize, side: usize| subject.sides[axis][side].unwrap_or([-FAR, FAR][side]);
        Some(match node {
            Node::Const(number) => (Series::term(number.to_rational()?, Monomial::default()), 0),
            Node::Spacing(axis) => {
                let spacings = std::array::from_fn(|a| i32::from(a == axis));
                (Series::term(BigRational::one(), Monomial { spacings, factors: Vec::new() }), -1)
            }
            Node::CellIndex(_) => whole(0),
            Node::Bound(bound, axis) => whole(side(axis, usize::from(bound != Bound::LowerSide))),
            Node::Load(slot, cells) => {
                let (own, centre) = (subject.location_of(slot).position(), subject.location().position());
                let point =
                    Series::shifted_field(slot, [0, 1, 2].map(|a| 2 * cells[a] + own[a] - centre[a]), most);
                let averaged = (0..subject.declared.dims).filter(|_| subject.is_mean[slot.param]);
                (averaged.fold(point, |series, axis| series.filtered(axis, &mean(most), most)), 0)
            }
            // In a row of a closure, this gives the error of that row's own equation.
            Node::Solve(right_side, system, by) => {
                let (system, (series, divisions)) =
                    (&subject.simplified.systems[system], self.value(right_side)?);
                let position = f64::from(by) + f64::from(system.location.position()[system.axis]) / 2.0;
                let row = system
                    .row([position - side(system.axis, 0) as f64, side(system.axis, 1) as f64 - position]);
                let left_side = tridiagonal([row[0].to_rational()?, row[1].to_rational()?], most);
                (series.filtered(system.axis, &inverse(&left_side), most), divisions)
            }
            Node::Unary(Unary::Not, a) => whole(!self.holds(a)?),
            Node::Unary(op @ (Unary::Neg | Unary::Abs), a) => {
                let (series, divisions) = self.value(a)?;
                (
                    if op == Unary::Abs && self.is_above_zero(&series)? { series } else { series.negated() },
                    divisions,
                )
            }
            Node::Select(condition, a, b) => {
                let chosen = if self.holds(condition)? { a } else { b };
                self.value(chosen)?
            }
            Node::Binary(Binary::And, a, b) => whole(self.holds(a)? & self.holds(b)?),
            Node::Binary(Binary::Or, a, b) => whole(self.holds(a)? | self.holds(b)?),
            Node::Binary(op, a, b) => {
                let ((first, above), (second, below)) = (self.value(a)?, self.value(b)?);
                let difference = || first.plus(&second.negated());
                self.work += first.0.len() * if op == Binary::Mul { second.0.len() } else { 1 };
                match op {
                    _ if self.work > BUDGET => return None,
                    Binary::Add => (first.plus(&second), above.max(below)),
                    Binary::Sub => (difference(), above.max(below)),
                    Binary::Mul => (first.times(&second, most), above + below),
                    Binary::Div => (first.times(&second.reciprocal()?, most), above - below),
                    Binary::Greater | Binary::GreaterEqual => whole(self.is_above_zero(&difference())?),
                    Binary::Less | Binary::LessEqual => whole(!self.is_above_zero(&difference())?),
                    Binary::Min | Binary::Max => {
                        match self.is_above_zero(&difference())? == (op == Binary::Max) {
                            true => (first, above),
                            false => (second, below),
                        }
                    }
                    _ => return None,
                }
            }
            _ => return None,
        })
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
            self.has_branched |= !monomial.factors.is_empty();
            let keeps_sign = self.is_positive || monomial.factors.len().is_multiple_of(2);
            sum += if keeps_sign { coefficient } else { -coefficient };
        }
        (!sum.is_zero()).then(|| sum.is_positive())
    }
}

fn whole(number: impl Into<i64>) -> Value {
    (Series::term(BigRational::from_integer(number.into().into()), Monomial::default()), 0)
}

/// The power series of exp(x), up to the power `most`.
fn exponential(most: u32) -> impl Iterator<Item = (u32, BigRational)> {
    (0..=most).scan(BigRational::one(), |term, k| {
        *term /= BigRational::from_integer(k.max(1).into());
        Some((k, term.clone()))
    })
}

/// The mean over a cell, as a power series in x = h ∂: sinh(x/2) / (x/2).
fn mean(most: u32) -> Vec<BigRational> {
    let factor =
        |k: u32| BigRational::new(i64::from(k.is_multiple_of(2)).into(), (i64::from(k + 1) << k).into());
    exponential(most).map(|(k, term)| term * factor(k)).collect()
}

/// A row as a power series in x = h ∂: 1 + lower (exp(-x) - 1) + upper (exp(x) - 1).
fn tridiagonal([lower, upper]: [BigRational; 2], most: u32) -> Vec<BigRational> {
    let factor = |k: u32| match k {
        0 => BigRational::one(),
        _ if k.is_multiple_of(2) => &upper + &lower,
        _ => &upper - &lower,
    };
    exponential(most).map(|(k, term)| term * factor(k)).collect()
}

/// The reciprocal of a power series that starts with 1.
fn inverse(series: &[BigRational]) -> Vec<BigRational> {
    let mut inverse = vec![BigRational::one()];
    for k in 1..series.len() {
        inverse.push(-(1..=k).map(|n| &series[n] * &inverse[k - n]).sum::<BigRational>());
    }
    inverse
}
