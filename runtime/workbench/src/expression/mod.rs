//! Expressions in case files and search spaces: formulas in `x`, `y`, `z` and `t`, with their exact time derivative.

// The exmex crate does not fit: it binds unary minus tighter than `^` and has no real-valued conditional.

mod dual;
mod instant;
mod lexer;
mod operation;
mod parser;
mod program;
mod series;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use dual::Dual;
#[doc(hidden)]
pub use instant::AtInstant;
use program::Instruction;
#[doc(hidden)]
pub use series::Series;

/// The most characters in one expression.
pub const MAX_LENGTH: usize = 16_384;

/// The deepest nesting of brackets, calls and operators that wait for their right-hand side.
pub const MAX_DEPTH: usize = 64;

/// The variables that an expression may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variables {
    /// None: the expression is a number.
    None,
    /// `t`, as in a motion.
    Time,
    /// `x` and `t`, as in a 1-D field.
    Line,
    /// `x`, `y` and `t`, as in a 2-D field.
    Plane,
    /// `x`, `y`, `z` and `t`, as in a 3-D field.
    Space,
}

impl Variables {
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::None => &[],
            Self::Time => &["t"],
            Self::Line => &["x", "t"],
            Self::Plane => &["x", "y", "t"],
            Self::Space => &["x", "y", "z", "t"],
        }
    }
}

/// Why a text is not an expression.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("at character {column}: {message}")]
pub struct ExpressionError {
    /// The place of the fault, in characters, counted from 1.
    pub column: usize,
    /// What is wrong there.
    pub message: String,
}

impl ExpressionError {
    fn new(column: usize, message: impl Into<String>) -> Self {
        Self { column, message: message.into() }
    }
}

/// A real function of position and time. Clones share their program.
#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    program: Arc<[Instruction]>,
}

impl Expression {
    /// Compiles `text`, which may use only `variables`.
    pub fn parse(text: &str, variables: Variables) -> Result<Self, ExpressionError> {
        Ok(Self { program: parser::compile(text, variables, &[])?.into() })
    }

    /// The value of `text`, which may use only the names in `constants`.
    pub(crate) fn evaluate(text: &str, constants: &[(&'static str, f64)]) -> Result<f64, ExpressionError> {
        Ok(program::run(&parser::compile(text, Variables::None, constants)?, [0.0; 3], 0.0))
    }

    /// The expression that is `value` everywhere and always.
    pub fn constant(value: f64) -> Self {
        Self { program: Arc::new([Instruction::Constant(value)]) }
    }

    /// The value at a point and time. Allocates nothing.
    #[inline]
    pub fn value(&self, position: [f64; 3], time: f64) -> f64 {
        self.as_constant().unwrap_or_else(|| program::run(&self.program, position, time))
    }

    /// The exact partial derivative with respect to time. Allocates nothing.
    ///
    /// At a kink of `abs`, `min` or `max` it is the derivative just after `time`. Jumps contribute nothing.
    #[inline]
    pub fn rate(&self, position: [f64; 3], time: f64) -> f64 {
        program::run(&self.program, position.map(program::Number::constant), Dual { value: time, rate: 1.0 })
            .rate
    }

    /// The value at a point whose coordinates are series, as a series.
    #[doc(hidden)]
    pub fn series(&self, position: [Series; 3], time: f64) -> Series {
        program::run(&self.program, position, time.into())
    }

    /// Whether the expression uses `x`, `y` or `z`.
    pub fn varies_in_space(&self) -> bool {
        self.program.iter().any(|instruction| matches!(instruction, Instruction::Coordinate(_)))
    }

    /// Whether the expression uses `t`.
    pub fn varies_in_time(&self) -> bool {
        self.program.contains(&Instruction::Time)
    }

    /// The value, if the expression uses no variable.
    #[inline]
    pub fn as_constant(&self) -> Option<f64> {
        match *self.program {
            [Instruction::Constant(value)] => Some(value),
            _ => None,
        }
    }
}

/// The name in `known` that `word` abbreviates, else the one fewest edits away. Case is ignored.
pub fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // No known name is this long, and truncating bounds the work on a huge word.
    let word = word.chars().take(64).collect::<String>().to_lowercase();
    known.into_iter().min_by_key(|name| {
        let name = name.to_lowercase();
        let abbreviated = word.len() >= 3 && name.starts_with(&word);
        (!abbreviated, strsim::osa_distance(&word, &name))
    })
}
