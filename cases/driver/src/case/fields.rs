//! A model's fields, and the `[exact]` section that may give their solution.

use halocline_runtime::AXES;

use crate::expression::Expression;
use crate::input::keys::{Key, Kind, optional};
use crate::input::{CaseError, Entry, Table};

/// One of the fields that a model solves for.
#[derive(Clone, Debug, PartialEq)]
pub struct Unknown {
    pub name: String,
    pub is_vector: bool,
    /// For each component, the solution that a refinement study compares with, if it is known.
    pub exact: Option<Vec<Expression>>,
}

impl Unknown {
    pub fn scalar(name: &str) -> Self {
        Self { name: name.into(), is_vector: false, exact: None }
    }

    pub fn vector(name: &str) -> Self {
        Self { is_vector: true, ..Self::scalar(name) }
    }

    /// The names of its components, such as `momentum_x`.
    pub fn components(&self, dims: usize) -> Vec<String> {
        match self.is_vector {
            true => AXES[..dims].iter().map(|axis| format!("{}_{axis}", self.name)).collect(),
            false => vec![self.name.clone()],
        }
    }
}

pub(super) fn exact_keys(vectors: Vec<Key>) -> Key {
    let fields = Kind::OpenTable(vectors, Kind::Number.into());
    optional("exact", fields, "The solution that converge compares with, under each field's name")
}

pub(super) fn read_exact(root: &Table, dims: usize, fields: &mut [Unknown]) -> Result<(), CaseError> {
    let exact = root.section_of("exact", &Vec::from_iter(fields.iter().map(|field| field.name.as_str())))?;
    for field in fields {
        field.exact = exact.optional(&field.name, |entry: &Entry| match field.is_vector {
            true => Ok(entry.field(dims)?[..dims].into()),
            false => Ok(vec![entry.scalar_field(dims)?]),
        })?;
    }
    Ok(())
}
