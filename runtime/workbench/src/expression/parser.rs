//! Turns tokens into a postfix program by precedence climbing.

use std::f64::consts::PI;

use super::lexer::{self, Kind, Token};
use super::operation::{Binary, NEGATE, NOT, UNARY_FUNCTIONS, Unary};
use super::program::{self, Instruction};
use super::{ExpressionError, MAX_DEPTH, Variables, nearest};

/// The functions of several arguments.
const OTHER_FUNCTIONS: [(&str, Instruction); 6] = [
    ("atan2", Instruction::Binary(Binary::Atan2)),
    ("min", Instruction::Binary(Binary::Min)),
    ("max", Instruction::Binary(Binary::Max)),
    ("pow", Instruction::Binary(Binary::Power)),
    ("mod", Instruction::Binary(Binary::Modulo)),
    ("if", Instruction::Select),
];

const VARIABLES: [(&str, Instruction); 4] = [
    ("x", Instruction::Coordinate(0)),
    ("y", Instruction::Coordinate(1)),
    ("z", Instruction::Coordinate(2)),
    ("t", Instruction::Time),
];

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Conditional,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Power,
}

/// Looks up an infix operator: its operation, its precedence, and the loosest precedence in its right
/// operand.
fn infix(symbol: &str) -> Option<(Binary, Precedence, Precedence)> {
    use Precedence::{And, Comparison, Or, Power, Product, Sum};
    Some(match symbol {
        "||" => (Binary::Or, Or, And),
        "&&" => (Binary::And, And, Comparison),
        "<" => (Binary::Less, Comparison, Sum),
        "<=" => (Binary::LessOrEqual, Comparison, Sum),
        ">" => (Binary::Greater, Comparison, Sum),
        ">=" => (Binary::GreaterOrEqual, Comparison, Sum),
        "==" => (Binary::Equal, Comparison, Sum),
        "!=" => (Binary::NotEqual, Comparison, Sum),
        "+" => (Binary::Add, Sum, Product),
        "-" => (Binary::Subtract, Sum, Product),
        "*" => (Binary::Multiply, Product, Power),
        "/" => (Binary::Divide, Product, Power),
        "^" => (Binary::Power, Power, Power),
        _ => return None,
    })
}

/// The name and the instruction of every function.
fn functions() -> impl Iterator<Item = (&'static str, Instruction)> {
    UNARY_FUNCTIONS
        .iter()
        .map(|function| (function.name, Instruction::Unary(function)))
        .chain(OTHER_FUNCTIONS)
}

fn look_up(table: impl IntoIterator<Item = (&'static str, Instruction)>, name: &str) -> Option<Instruction> {
    table.into_iter().find(|(known, _)| *known == name).map(|(_, instruction)| instruction)
}

/// The program for `text`, with its constant parts evaluated.
pub(super) fn compile(
    text: &str,
    variables: Variables,
    constants: &[(&'static str, f64)],
) -> Result<Vec<Instruction>, ExpressionError> {
    let mut parser =
        Parser { tokens: lexer::tokens(text)?, next: 0, depth: 0, variables, constants, program: Vec::new() };
    parser.expression(Precedence::Conditional)?;
    let token = parser.peek();
    match (token.kind, token.text) {
        (Kind::End, _) => Ok(parser.program),
        (_, ",") => Err(ExpressionError::new(token.column, "unexpected `,`; write decimals with a point")),
        (_, "and" | "or") => Err(token.unexpected("`&&` or `||`")),
        _ => Err(token.unexpected("an operator such as `*`")),
    }
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
    variables: Variables,
    constants: &'a [(&'static str, f64)],
    program: Vec<Instruction>,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    fn accept(&mut self, symbol: &str) -> bool {
        let found = self.peek().text == symbol;
        self.next += usize::from(found);
        found
    }

    fn require(&mut self, symbol: &str) -> Result<(), ExpressionError> {
        if self.accept(symbol) { Ok(()) } else { Err(self.peek().unexpected(&format!("`{symbol}`"))) }
    }

    fn emit(&mut self, instruction: Instruction) {
        program::append(&mut self.program, instruction);
    }

    /// Parses an expression whose operators bind at least as tightly as `loosest`. All recursion passes
    /// through here, so the check of the depth bounds both the call stack and the program's stack.
    fn expression(&mut self, loosest: Precedence) -> Result<(), ExpressionError> {
        if self.depth > MAX_DEPTH {
            let message = format!("an expression may nest at most {MAX_DEPTH} levels deep");
            return Err(ExpressionError::new(self.peek().column, message));
        }
        self.depth += 1;
        self.operand()?;
        let mut compared = false;
        while let Some((operation, precedence, right)) = infix(self.peek().text)
            && precedence >= loosest
        {
            if compared && precedence == Precedence::Comparison {
                let message = "comparisons do not chain; write a < b && b < c";
                return Err(ExpressionError::new(self.peek().column, message));
            }
            compared = precedence == Precedence::Comparison;
            self.next += 1;
            self.expression(right)?;
            self.emit(Instruction::Binary(operation));
        }
        if loosest == Precedence::Conditional && self.accept("?") {
            self.expression(Precedence::Conditional)?;
            self.require(":")?;
            self.expression(Precedence::Conditional)?;
            self.emit(Instruction::Select);
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<(), ExpressionError> {
        let token = self.peek();
        self.next += 1;
        match (token.kind, token.text) {
            (Kind::Number(value), _) => self.emit(Instruction::Constant(value)),
            (Kind::Name, _) if self.accept("(") => self.call(token)?,
            (Kind::Name, _) => self.variable(token)?,
            (_, "(") => {
                self.expression(Precedence::Conditional)?;
                self.require(")")?;
            }
            (_, "+") => self.expression(Precedence::Power)?,
            (_, "-") => self.prefix(&NEGATE)?,
            (_, "!") => self.prefix(&NOT)?,
            _ => return Err(token.unexpected("a number, a name or `(`")),
        }
        Ok(())
    }

    /// Only `^` binds tighter than a prefix operator: `-x^2` is `-(x^2)`.
    fn prefix(&mut self, operation: &'static Unary) -> Result<(), ExpressionError> {
        self.expression(Precedence::Power)?;
        self.emit(Instruction::Unary(operation));
        Ok(())
    }

    fn call(&mut self, name: Token) -> Result<(), ExpressionError> {
        let function = look_up(functions(), name.text).ok_or_else(|| self.misused(name))?;
        let mut count = 0;
        while count == 0 || self.accept(",") {
            self.expression(Precedence::Conditional)?;
            count += 1;
        }
        self.require(")")?;
        let wanted = function.operands();
        if count != wanted {
            let noun = if wanted == 1 { "argument" } else { "arguments" };
            let message = format!("`{}` takes {wanted} {noun}, not {count}", name.text);
            return Err(ExpressionError::new(name.column, message));
        }
        self.emit(function);
        Ok(())
    }

    fn variable(&mut self, name: Token) -> Result<(), ExpressionError> {
        let allowed = self.variables.names();
        match look_up(VARIABLES, name.text) {
            Some(variable) if allowed.contains(&name.text) => self.emit(variable),
            Some(_) => {
                let scope = match allowed {
                    [] => "the value must be a constant".into(),
                    _ => format!("the value may depend only on {}", allowed.join(", ")),
                };
                let message = format!("`{}` cannot be used here: {scope}", name.text);
                return Err(ExpressionError::new(name.column, message));
            }
            None if let Some(&(_, value)) = self.constants.iter().find(|it| it.0 == name.text) => {
                self.emit(Instruction::Constant(value))
            }
            None if name.text == "pi" => self.emit(Instruction::Constant(PI)),
            None => return Err(self.misused(name)),
        }
        Ok(())
    }

    /// The error for a name that is unknown, or is not of the kind that its place needs.
    fn misused(&self, name: Token) -> ExpressionError {
        let word = name.text;
        let message = if look_up(functions(), word).is_some() {
            format!("`{word}` is a function; write {word}(...)")
        } else if word == "pi" || look_up(VARIABLES, word).is_some() {
            format!("`{word}` is not a function; write {word}*(...) to multiply")
        } else {
            let values = self
                .variables
                .names()
                .iter()
                .copied()
                .chain(["pi"])
                .chain(self.constants.iter().map(|it| it.0));
            let closest =
                nearest(word, values.chain(functions().map(|(known, _)| known))).unwrap_or_default();
            format!("unknown name `{word}`; the nearest known name is `{closest}`")
        };
        ExpressionError::new(name.column, message)
    }
}
