//! The table of an `integrator`, and the check of its order.

use super::value::Value;
use super::{Elaborator, Scope};
use crate::ast::{Expr, ItemKind};
use crate::diagnostic::{Diagnostic, Result, bail};
use crate::integrator::Table;
use crate::signature::Signature;
use crate::{Key, Library};

/// The table behind `key`, which must have the order that it claims.
pub fn time_integrator(library: &Library, key: &Key) -> Result<Table> {
    let (definition, signature) = (library.get(key), Signature::default());
    let (name, ItemKind::Integrator(form, tables)) = (&definition.item.name, &definition.item.kind) else {
        bail!(definition.item.name.span, "this is not an integrator");
    };
    let mut this = Elaborator::new(library, definition, name, &signature, [].into_iter(), 2)?;
    let values = this.exprs(tables, &mut Scope::new(definition))?;
    let list = |n: usize| numbers(&values[n], &tables[n]);
    let rows = |n: usize| {
        values[n].list(tables[n].span)?.iter().map(|row| numbers(row, &tables[n])).collect::<Result<_>>()
    };
    let table = match (form.text.as_str(), values.len()) {
        ("butcher", 1) => Table::butcher(rows(0)?, None),
        ("implicit_explicit", 2) => Table::butcher(rows(1)?, Some(rows(0)?)),
        ("low_storage", 2) => Table::low_storage(&list(0)?, &list(1)?),
        ("williamson", 2) => Table::williamson(&list(0)?, &list(1)?),
        ("adams", 1) => Table::adams(list(0)?),
        _ => bail!(
            form.span,
            "expected `butcher(rows)`, `low_storage(gamma, zeta)`, `williamson(a, b)`, `adams(weights)` or `implicit_explicit(rows, rows)`"
        ),
    };
    let table = table.map_err(|fault| Diagnostic::new(form.span, fault))?;
    match (&definition.item.order, table.order()) {
        (_, 0) => bail!(
            name.span,
            "`{}` is not consistent: the weights of a whole step must add up to 1",
            name.text
        ),
        (Some(claim), order) if order < claim.order => {
            bail!(
                claim.span,
                "`{}` is of order {order}, not {}; check its coefficients",
                name.text,
                claim.order
            )
        }
        (Some(_), _) => Ok(table),
        (None, order) => bail!(
            name.span,
            "state the order that `{}` should have; its table gives `#[order({order})]`",
            name.text
        ),
    }
}

fn numbers(value: &Value, source: &Expr) -> Result<Vec<f64>> {
    let number = |item: &Value| match item {
        Value::Number(number) => Ok(number.to_f64()),
        other => bail!(source.span, "expected a coefficient, found {}", other.describe()),
    };
    value.list(source.span)?.iter().map(number).collect()
}
