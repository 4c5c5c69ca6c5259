//! The condition on a scalar, at a side or on a body.

use halocline_driver::expression::Expression;
use halocline_driver::input::keys::{Kind, optional};
use halocline_driver::input::{CaseError, Entry};

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Value(Expression),
    /// The derivative along the normal out of the fluid.
    Gradient(Expression),
}

impl Condition {
    pub fn keys() -> Kind {
        Kind::Table(vec![
            optional("value", Kind::Number, "The value on the surface"),
            optional(
                "gradient",
                Kind::Number,
                "In place of value: the derivative along the normal out of the fluid",
            ),
        ])
    }

    pub fn read(entry: &Entry, dims: usize) -> Result<Self, CaseError> {
        match entry.table()?.either(["value", "gradient"])? {
            ("value", value) => Ok(Self::Value(value.scalar_field(dims)?)),
            (_, gradient) => Ok(Self::Gradient(gradient.scalar_field(dims)?)),
        }
    }

    pub fn expression(&self) -> &Expression {
        let (Self::Value(expression) | Self::Gradient(expression)) = self;
        expression
    }
}
