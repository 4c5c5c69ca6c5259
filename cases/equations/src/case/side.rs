//! The conditions that an equation's `[boundary]` section can name.

use halocline_driver::expression::Expression;
use halocline_driver::input::keys::{Kind, optional};
use halocline_driver::input::{CaseError, Entry};
use halocline_runtime::generated::{Input, Type};

use super::components;

/// The condition of one component on one side.
#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Value(Expression),
    /// The derivative along the outward normal.
    Gradient(Expression),
}

impl Condition {
    pub fn expression(&self) -> &Expression {
        let (Self::Value(expression) | Self::Gradient(expression)) = self;
        expression
    }
}

/// Each word, and whether it turns the normal component of a vector round.
const WORDS: [(&str, bool); 2] = [("extrapolate", false), ("reflect", true)];

pub(super) fn keys(value: &Kind) -> Kind {
    let given = vec![
        optional("value", value.clone(), "The value on the side"),
        optional("gradient", value.clone(), "In place of value: the derivative along the outward normal"),
    ];
    let of_field = Kind::AnyOf(vec![Kind::choice(&WORDS), Kind::Table(given.clone())]);
    Kind::AnyOf(vec![
        Kind::one_of(&["periodic", "extrapolate", "reflect"]),
        Kind::OpenTable(given, of_field.into()),
    ])
}

/// The conditions of each field, or `None` for a periodic side.
pub(super) fn read(
    entry: &Entry,
    fields: &[Input],
    axis: usize,
    dims: usize,
) -> Result<Option<Vec<Vec<Condition>>>, CaseError> {
    let names = Vec::from_iter(fields.iter().map(|field| field.name));
    // One condition may stand for all fields.
    let is_shared = match entry.is_table() {
        true => entry.table_of(&names).is_err() && entry.table().is_ok(),
        false if entry.choice(&[("periodic", true), (WORDS[0].0, false), (WORDS[1].0, false)])? => {
            return Ok(None);
        }
        false => true,
    };
    let table = (!is_shared).then(|| entry.table_of(&names)).transpose()?;
    let each = fields.iter().map(|field| {
        let own = table.as_ref().map_or(Ok(entry.clone()), |table| table.require(field.name))?;
        of_field(&own, field, axis, dims)
    });
    each.collect::<Result<_, _>>().map(Some)
}

fn of_field(entry: &Entry, field: &Input, axis: usize, dims: usize) -> Result<Vec<Condition>, CaseError> {
    if !entry.is_table() {
        let (reflects, count) =
            (entry.choice(&WORDS)? && field.ty != Type::Cells, field.ty.length(dims).unwrap_or(1));
        let kind =
            |component| if reflects && component == axis { Condition::Value } else { Condition::Gradient };
        return Ok((0..count).map(|component| kind(component)(Expression::constant(0.0))).collect());
    }
    let (key, given) = entry.table()?.either(["value", "gradient"])?;
    let values = components(&given, field, dims)?;
    if key == "gradient" && field.ty == Type::Faces && values[axis].as_constant() != Some(0.0) {
        return Err(given
            .error("must be 0 for the normal component, which lives on the side itself; or give a value"));
    }
    Ok(values.into_iter().map(if key == "value" { Condition::Value } else { Condition::Gradient }).collect())
}
