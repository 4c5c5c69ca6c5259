//! The order of accuracy, and the check behind `#[order(n)]`.

use num_traits::{One, Signed};
use serde::Serialize;

use super::series::{Series, sum_of};
use super::subject::Subject;
use super::taylor::{Expansion, expand};
use crate::ast::{ItemKind, Order};
use crate::diagnostic::{Result, bail};
use crate::signature::Slot;
use crate::{Key, Library};

/// How far below a whole number a measured order may fall and still count as it.
const MEASURED_SLACK: f64 = 0.3;
/// The dimensions and first axes that a claim is checked for.
const CHECKED: [(usize, usize); 5] = [(2, 0), (2, 1), (3, 0), (3, 1), (3, 2)];

/// What an operator approximates, and how well.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Accuracy {
    /// The power of h in the leading error. An upwind operator gets the lower of its orders for u > 0 and u < 0.
    /// Zero or less if the operator has no limit as h → 0, and `None` if it is exact.
    pub order: Option<i32>,
    /// `taylor`, or `measured` for an operator that has no expansion.
    pub order_method: &'static str,
    /// The measured order, before rounding.
    pub measured_order: Option<f64>,
    /// The terms of the operator's limit as h → 0. Empty if the order was measured.
    pub approximates: Vec<String>,
    /// The terms of the leading error. Empty if the order was measured.
    pub leading_error: Vec<String>,
}

impl Accuracy {
    /// The limit as one formula.
    pub fn limit_formula(&self) -> String {
        sum_of(&self.approximates, 8)
    }

    /// The leading error as one formula.
    pub fn error_formula(&self) -> String {
        sum_of(&self.leading_error, 8)
    }
}

pub fn accuracy(subject: &Subject) -> Accuracy {
    let Some(expansions) = expand(subject) else {
        let measured_order = measure(subject);
        let order = measured_order.map(|order| (order + MEASURED_SLACK).floor() as i32);
        return Accuracy {
            order,
            order_method: "measured",
            measured_order,
            approximates: Vec::new(),
            leading_error: Vec::new(),
        };
    };
    let Expansion { limit, error } = worst(&expansions);
    let name = |slot| subject.name_of(slot);
    Accuracy {
        order: error.as_ref().map(|(order, _)| *order),
        order_method: "taylor",
        measured_order: None,
        approximates: limit.terms(name),
        leading_error: error.iter().flat_map(|(_, terms)| terms.terms(name)).collect(),
    }
}

fn worst(expansions: &[Expansion]) -> &Expansion {
    let order = |expansion: &&Expansion| expansion.error.as_ref().map_or(i32::MAX, |(order, _)| *order);
    expansions.iter().min_by_key(order).expect("there is always one")
}

/// Smooth fields of both signs, with no symmetry.
fn smooth(slot: Slot, [x, y, z]: [f64; 3]) -> f64 {
    let shift = (3 * slot.param + slot.component) as f64;
    (x + 0.7 * y - 0.6 * z + 1.3 * shift).sin() + 0.4 * (0.5 * x - 1.1 * y + 0.9 * z + shift).cos()
}

fn points() -> impl Iterator<Item = [f64; 3]> {
    (0..9).map(|n| [0.71, 1.13, 0.37].map(|step| 0.2 + step * f64::from(n)))
}

/// The median, over some points, of the order at which values settle as the grid is halved. Each
/// point gives the finest estimate that stands clear of round-off.
fn measure(subject: &Subject) -> Option<f64> {
    let at = |point| {
        let spacings = [0.4, 0.2, 0.1, 0.05, 0.025, 0.0125];
        let values = spacings.map(|spacing| subject.value(point, spacing, smooth));
        let mut estimates =
            values.array_windows().zip(&spacings[2..]).filter_map(|([coarse, middle, fine], &spacing)| {
                let shaken = subject.value(point, spacing, |slot, at| {
                    smooth(slot, at) * (1.0 + 1e-13 * (1e4 * (at[0] + at[1] * at[2])).sin())
                });
                ((middle - fine).abs() > (shaken - fine).abs().max(1e-13))
                    .then(|| ((coarse - middle) / (middle - fine)).abs().log2())
            });
        estimates.next_back()
    };
    let mut orders: Vec<f64> = points().filter_map(at).collect();
    orders.sort_by(f64::total_cmp);
    orders.get(orders.len() / 2).copied()
}

/// Checks the `#[order(n)]` of a declaration, if it has one, along every axis in 2-D and 3-D.
pub fn check_order(library: &Library, key: &Key) -> Result<()> {
    let definition = library.get(key);
    let (Some(claim), name) = (&definition.item.order, &definition.item.name.text) else { return Ok(()) };
    if let ItemKind::Delta { width, .. } = definition.item.kind {
        return super::delta::check_order(library, key, width, claim);
    }
    let like = claim.like.as_ref().map(|like| &definition.uses[&like.text]);
    let mut unusable = Vec::new();
    for (dims, axis) in CHECKED {
        match Subject::new(library, key, None, dims, axis) {
            Ok(subject) => {
                let like = like.map(|like| Subject::new(library, like, None, dims, axis)).transpose();
                check(&subject, like.map_err(|error| error.leaving("like", claim.span))?.as_ref(), claim)?;
            }
            Err(error) => unusable.push(error.leaving(name, claim.span)),
        }
    }
    // An operator may be meant for 2-D or 3-D alone, so one usable case is enough.
    if unusable.len() == CHECKED.len() { Err(unusable.swap_remove(0)) } else { Ok(()) }
}

fn check(
    subject: &Subject,
    like: Option<&Subject>,
    &Order { order: claimed, span, .. }: &Order,
) -> Result<()> {
    let (call, name) = (&subject.call, |slot| subject.name_of(slot));
    if let Some(like) =
        like.filter(|like| (like.location(), &like.operands) != (subject.location(), &subject.operands))
    {
        let (here, other, there) = (subject.location(), &like.call, like.location());
        bail!(span, "`{call}` lives {here} and `{other}` {there}, or they take different operands");
    }
    let Some(expansions) = expand(subject) else {
        if let Some(order) =
            measure(subject).filter(|order| order.is_nan() || order + MEASURED_SLACK < claimed as f64)
        {
            bail!(
                span,
                "`{call}` is nonlinear, so its order was measured: it is {order:.1}, not {claimed}; check its coefficients"
            );
        }
        return like.map_or(Ok(()), |like| check_values(subject, like, span));
    };
    if let Some((order, terms)) =
        worst(&expansions).error.as_ref().filter(|(order, _)| *order < claimed as i32)
    {
        let verdict = if *order < 0 {
            "has no limit as h shrinks".into()
        } else {
            format!("is of order {order}, not {claimed}")
        };
        let start = sum_of(&terms.terms(name), 3);
        bail!(span, "`{call}` {verdict}: its error starts with {start}; check its coefficients");
    }
    let wanted = like.and_then(expand);
    for (index, Expansion { limit, .. }) in expansions.iter().enumerate() {
        let found = sum_of(&limit.terms(name), 4);
        match (like, &wanted) {
            (Some(like), Some(wanted)) if *limit != wanted[index % wanted.len()].limit => {
                let wanted = sum_of(&wanted[index % wanted.len()].limit.terms(name), 4);
                bail!(
                    span,
                    "`{call}` tends to {found}, but `{}` to {wanted}; check its coefficients",
                    like.call
                );
            }
            (Some(like), None) => check_values(subject, like, span)?,
            // A mistyped divisor leaves the order as it was, and shows only in the limit.
            (None, _) if looks_mistyped(limit) => {
                bail!(
                    span,
                    "`{call}` tends to {found}; check its coefficients, or say what is meant with `#[order({claimed}, like = other)]`"
                );
            }
            _ => {}
        }
    }
    Ok(())
}

/// Whether a limit is zero, depends on the shape of the cells, has a denominator above 4, or is
/// a single derivative times a factor other than ±1.
fn looks_mistyped(Series(terms): &Series) -> bool {
    terms.is_empty()
        || terms.iter().any(|(term, coefficient)| {
            let is_alone = terms.len() == 1 && term.factors.len() == 1;
            term.spacings != [0; 3]
                || *coefficient.denom() > 4.into()
                || (is_alone && !coefficient.abs().is_one())
        })
}

/// Without expansions to compare, two operators must come close on a fine grid.
fn check_values(subject: &Subject, like: &Subject, span: crate::Span) -> Result<()> {
    for point in points() {
        let [got, wanted] = [subject, like].map(|subject| subject.value(point, 1e-3, smooth));
        if (got - wanted).abs() > 5e-3 * (1.0 + wanted.abs()) {
            bail!(
                span,
                "on smooth fields `{}` gives {got:.4} where `{}` gives {wanted:.4}; check its coefficients",
                subject.call,
                like.call
            );
        }
    }
    Ok(())
}
