//! The order of accuracy, and the check behind `#[order(n)]`.

use num_traits::{One, Signed};
use serde::Serialize;

use super::measure::{measure, on_smooth_fields, points};
use super::series::{Series, sum_of};
use super::subject::{Operand, Subject};
use super::taylor::{Expansion, expand};
use crate::ast::{ItemKind, Order};
use crate::diagnostic::{Result, bail};
use crate::{Diagnostic, Key, Library, Span};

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
    expansions.iter().min_by_key(|it| it.order()).expect("there is always one")
}

/// Checks the `#[order(n)]` of a declaration, if it has one, along every axis in 2-D and 3-D.
pub fn check_order(library: &Library, key: &Key) -> Result<()> {
    let definition = library.get(key);
    let (Some(claim), name) = (&definition.item.order, &definition.item.name.text) else { return Ok(()) };
    if let ItemKind::Delta { width, .. } = definition.item.kind {
        return super::delta::check_order(library, key, width, claim);
    }
    let like = claim.like.as_ref().map(|like| &definition.uses[&like.text]);
    let (mut unusable, mut has_checked_rows) = (Vec::new(), false);
    for (dims, axis) in CHECKED {
        let components = match Subject::components(library, key, None, dims, axis) {
            Ok(components) => components,
            Err(error) => {
                unusable.push(error.leaving(name, claim.span));
                continue;
            }
        };
        let like = like.map(|like| Subject::components(library, like, None, dims, axis)).transpose();
        let like = like.map_err(|error| error.leaving("like", claim.span))?;
        if like.as_ref().is_some_and(|like| like.len() != components.len()) {
            bail!(
                claim.span,
                "`{name}` has {} components, unlike the operator that it is to be like",
                components.len()
            );
        }
        for (n, subject) in components.iter().enumerate() {
            let like = like.as_ref().map(|like| &like[n]);
            check(subject, like, claim, components.len() == 1)
                .map_err(|error| with_hint(error, subject, claim))?;
            if !has_checked_rows {
                check_rows(subject, claim)?;
            }
        }
        has_checked_rows = true;
    }
    // An operator may be meant for 2-D or 3-D alone, so one usable case is enough.
    if unusable.len() == CHECKED.len() { Err(unusable.swap_remove(0)) } else { Ok(()) }
}

/// Adds to `error` that the claim holds for cell means, if it does.
fn with_hint(mut error: Diagnostic, subject: &Subject, claim: &Order) -> Diagnostic {
    let is_mean = Vec::from_iter(subject.operands.iter().map(|&operand| operand == Operand::Cells));
    let Some(first) = is_mean.iter().position(|&it| it).filter(|_| is_mean != subject.is_mean) else {
        return error;
    };
    let holds = |subject: &Subject| accuracy(subject).order.is_none_or(|order| order >= claim.order as i32);
    if !holds(subject) && holds(&Subject { is_mean, ..subject.clone() }) {
        let name = &subject.declared.signature.params[first].name;
        error.message +=
            &format!(", or declare `{name}: Means`: it is of order {} for means over cells", claim.order);
    }
    error
}

/// Each row of a closure must tend to what the interior does, at its own order.
fn check_rows(subject: &Subject, Order { rows: claimed, span, .. }: &Order) -> Result<()> {
    let (call, count) = (&subject.call, subject.rows().map(|row| row.number + 1).max().unwrap_or(0));
    if claimed.len() > count.min(1) && claimed.len() != count {
        bail!(*span, "`{call}` has {count} rows at a side, but `rows` gives {} orders", claimed.len());
    }
    let limit = |subject: &Subject| {
        expand(subject).map(|expansions| Vec::from_iter(expansions.into_iter().map(|it| it.limit)))
    };
    let interior = if count > 0 { limit(subject) } else { None };
    for row in subject.rows() {
        let (order, near) = (*claimed.get(row.number).or(claimed.first()).unwrap_or(&1), subject.in_row(row));
        let expansions = check_error(&near, order, *span)?;
        match (expansions, &interior) {
            (Some(found), Some(wanted)) if found[0].limit != wanted[0] => {
                let [found, wanted] = [&found[0].limit, &wanted[0]]
                    .map(|it| sum_of(&it.terms(|slot| subject.name_of(slot)), 4));
                bail!(*span, "`{call}` tends to {wanted}, but {row} to {found}; check its coefficients");
            }
            (Some(_), Some(_)) => {}
            _ => check_values(&near, subject, *span)?,
        }
    }
    Ok(())
}

/// Checks that the error shrinks as h to the power `claimed`. Gives the expansions, if there are any.
fn check_error(subject: &Subject, claimed: usize, span: Span) -> Result<Option<Vec<Expansion>>> {
    let call = subject.described();
    let Some(expansions) = expand(subject) else {
        return match measure(subject) {
            Some(order) if order.is_nan() => {
                bail!(
                    span,
                    "{call} is not finite on fields of both signs; say what it takes, as in `#[range(f = 1..2)]`"
                )
            }
            Some(order) if order + MEASURED_SLACK < claimed as f64 => bail!(
                span,
                "{call} is nonlinear, so its order was measured: it is {order:.1}, not {claimed}; check its coefficients"
            ),
            _ => Ok(None),
        };
    };
    if let Some((order, terms)) =
        worst(&expansions).error.as_ref().filter(|(order, _)| *order < claimed as i32)
    {
        let verdict = if *order < 0 {
            "has no limit as h shrinks".into()
        } else {
            format!("is of order {order}, not {claimed}")
        };
        let start = sum_of(&terms.terms(|slot| subject.name_of(slot)), 3);
        bail!(span, "{call} {verdict}: its error starts with {start}; check its coefficients");
    }
    Ok(Some(expansions))
}

fn check(
    subject: &Subject,
    like: Option<&Subject>,
    &Order { order: claimed, span, .. }: &Order,
    is_scalar: bool,
) -> Result<()> {
    let (call, name) = (&subject.call, |slot| subject.name_of(slot));
    if let Some(like) =
        like.filter(|like| (like.location(), &like.operands) != (subject.location(), &subject.operands))
    {
        let (here, other, there) = (subject.location(), &like.call, like.location());
        bail!(span, "`{call}` lives {here} and `{other}` {there}, or they take different operands");
    }
    let Some(expansions) = check_error(subject, claimed, span)? else {
        return like.map_or(Ok(()), |like| check_values(subject, like, span));
    };
    // The limits of a system have physical constants in them.
    let is_plain = is_scalar && !subject.operands.iter().any(|it| matches!(it, Operand::Declared(_)));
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
            (None, _) if is_plain && looks_mistyped(limit) => {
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
fn check_values(subject: &Subject, like: &Subject, span: Span) -> Result<()> {
    for point in points() {
        let [got, wanted] = [subject, like].map(|subject| on_smooth_fields(subject, point, 1e-3, 0.0));
        if (got - wanted).abs() > 5e-3 * (1.0 + wanted.abs()) {
            bail!(
                span,
                "on smooth fields {} gives {got:.4} where `{}` gives {wanted:.4}; check its coefficients",
                subject.described(),
                like.call
            );
        }
    }
    Ok(())
}
