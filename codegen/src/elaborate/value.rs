//! What an expression can stand for at build time.

use std::rc::Rc;

use crate::diagnostic::{Result, bail};
use crate::ir::{Id, Row};
use crate::signature::Slot;
use crate::{AXES, Key, Location, Number, Span};

#[derive(Clone, Debug)]
pub enum Value {
    Number(Number),
    Truth(bool),
    Axis(usize),
    /// An axis and a distance in cells along it, as in `a + 1/2`.
    Offset(usize, Number),
    /// Known only when the kernel runs.
    Term(Term),
    /// A vector or a table.
    List(Rc<[Value]>),
    /// The record that this key declares, with the components of its members end to end.
    Record(Key, Rc<[Value]>),
    /// A sum of the unknown of a compact operator at the offsets -1, 0 and 1, with these coefficients. The axis is
    /// known once the unknown has been shifted.
    Unknown(Option<usize>, [Number; 3]),
    Equation(Rc<Equation>),
    /// An operator or a delta function.
    Declared(Key),
    /// A `Lookup` parameter.
    Lookup(Slot),
}

/// The equation of a compact operator, with each row divided by the sum of its coefficients.
#[derive(Clone, Debug)]
pub struct Equation {
    pub axis: Option<usize>,
    pub interior: Row,
    pub sides: [Vec<Row>; 2],
    pub right_side: Value,
}

#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub id: Id,
    pub facts: Facts,
}

/// What the checks need to know of a term.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facts {
    /// Where the term lives. Constants, spacings and coordinates fit anywhere.
    pub location: Option<Location>,
    /// Whether the term is true or false, rather than a number.
    pub condition: bool,
    /// Whether the term depends on a position in the grid.
    pub on_grid: bool,
    /// The parameter of a `&mut` field that the term reads, if any. Such a term cannot be shifted.
    pub mutable: Option<usize>,
    /// The least and greatest shift of anything that the term reads, in half cells.
    pub reach: [(i32, i32); 3],
}

impl Facts {
    /// The facts of a value computed from two others. `verb` names the operation in an error message.
    pub fn join(self, other: Self, verb: &str, span: Span) -> Result<Self> {
        if let (Some(a), Some(b)) = (self.location, other.location)
            && a != b
        {
            let average = a.average_to(b);
            bail!(span, "cannot {verb} a value {a} and a value {b}; average one of them with `{average}`");
        }
        let widest =
            |a: usize| (self.reach[a].0.min(other.reach[a].0), self.reach[a].1.max(other.reach[a].1));
        Ok(Self {
            location: self.location.or(other.location),
            condition: false,
            on_grid: self.on_grid || other.on_grid,
            mutable: self.mutable.or(other.mutable),
            reach: std::array::from_fn(widest),
        })
    }
}

impl Value {
    /// The kind of value in words, for error messages.
    pub fn describe(&self) -> &'static str {
        match self {
            Self::Number(_) => "a number",
            Self::Truth(_) | Self::Term(Term { facts: Facts { condition: true, .. }, .. }) => "a condition",
            Self::Axis(_) => "an axis",
            Self::Offset(..) => "an offset",
            Self::Term(_) => "a value known only at run time",
            Self::List(_) => "a vector",
            Self::Record(..) => "a record",
            Self::Unknown(..) => "the operator's own result",
            Self::Equation(_) => "an equation",
            Self::Declared(_) => "an operator",
            Self::Lookup(_) => "a `Lookup`",
        }
    }

    /// The suffix that this value adds to generated names, such as the `_x` of `diff_x`.
    pub fn suffix(&self) -> String {
        match self {
            Self::Axis(axis) => format!("_{}", AXES[*axis]),
            Self::Number(number) => number.to_integer().map(|n| format!("_{}", n.abs())).unwrap_or_default(),
            _ => String::new(),
        }
    }

    pub fn integer(&self, span: Span) -> Result<i64> {
        match self {
            Self::Number(number) => match number.to_integer() {
                Some(integer) => Ok(integer),
                None => bail!(span, "expected a whole number, found {number}"),
            },
            other => bail!(span, "expected a whole number known at build time, found {}", other.describe()),
        }
    }

    pub fn list(&self, span: Span) -> Result<Rc<[Value]>> {
        match self.parts() {
            Some(items) => Ok(items.clone()),
            None => bail!(span, "expected `axes`, a range, a table or a vector, found {}", self.describe()),
        }
    }

    /// The components of a vector or a record.
    pub fn parts(&self) -> Option<&Rc<[Value]>> {
        match self {
            Self::List(items) | Self::Record(_, items) => Some(items),
            _ => None,
        }
    }

    /// A vector, or a record like this one, with other components.
    pub fn with_parts(&self, parts: Rc<[Value]>) -> Self {
        match self {
            Self::Record(key, _) => Self::Record(key.clone(), parts),
            _ => Self::List(parts),
        }
    }

    /// The single values in it, however deep they lie.
    pub fn leaves(&self) -> Vec<Value> {
        self.parts().map_or_else(|| vec![self.clone()], |parts| parts.iter().flat_map(Self::leaves).collect())
    }

    /// Whether it is a vector or a record of values on the grid, and not a table.
    pub fn is_vector_field(&self) -> bool {
        self.parts().is_some()
            && self.leaves().iter().any(|it| matches!(it, Self::Term(term) if term.facts.on_grid))
    }
}
