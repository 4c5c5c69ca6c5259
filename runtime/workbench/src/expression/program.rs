//! The postfix form of an expression, and the stack machine that runs it.

use arrayvec::ArrayVec;

use super::MAX_DEPTH;
use super::operation::{Binary, Unary};

/// Each level of nesting leaves at most two operands waiting: a condition and its first branch.
const STACK_SIZE: usize = 2 * MAX_DEPTH + 1;

/// One step of a program: it pops its operands and pushes one result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Instruction {
    Constant(f64),
    Coordinate(usize),
    Time,
    /// A function of time alone, with its value and its derivative at one instant.
    Instant([f64; 2]),
    Unary(&'static Unary),
    Binary(Binary),
    /// The conditional. Both branches are evaluated; the one not taken may be undefined.
    Select,
}

impl Instruction {
    #[inline]
    pub fn operands(self) -> usize {
        match self {
            Self::Constant(_) | Self::Coordinate(_) | Self::Time | Self::Instant(_) => 0,
            Self::Unary(_) => 1,
            Self::Binary(_) => 2,
            Self::Select => 3,
        }
    }
}

/// What a program computes with: a plain value, or a value with its time derivative.
pub(super) trait Number: Copy {
    fn constant(value: f64) -> Self;
    fn changing([value, _rate]: [f64; 2]) -> Self {
        Self::constant(value)
    }
    fn value(self) -> f64;
    fn unary(self, operation: &Unary) -> Self;
    fn binary(self, operation: Binary, right: Self) -> Self;
}

impl Number for f64 {
    #[inline]
    fn constant(value: f64) -> Self {
        value
    }

    #[inline]
    fn value(self) -> f64 {
        self
    }

    #[inline]
    fn unary(self, operation: &Unary) -> Self {
        (operation.apply)(self)
    }

    #[inline]
    fn binary(self, operation: Binary, right: Self) -> Self {
        operation.apply(self, right)
    }
}

/// Appends an instruction, and evaluates it at once if all its operands are constants.
pub(super) fn append(program: &mut Vec<Instruction>, instruction: Instruction) {
    let first = program.len() - instruction.operands();
    let is_constant = |operand: &Instruction| matches!(operand, Instruction::Constant(_));
    let folds = instruction.operands() > 0 && program[first..].iter().all(is_constant);
    program.push(instruction);
    if folds {
        let value = run(&program[first..], [0.0; 3], 0.0);
        program.truncate(first);
        program.push(Instruction::Constant(value));
    }
}

/// Runs a program that the parser produced.
pub(super) fn run<N: Number>(program: &[Instruction], position: [N; 3], time: N) -> N {
    // The top stays in a register, and the rest of the stack is never cleared.
    let (mut top, mut below) = (time, ArrayVec::<N, STACK_SIZE>::new());
    let pop = |below: &mut ArrayVec<N, STACK_SIZE>| below.pop().expect("the parser counts the operands");
    for &instruction in program {
        if instruction.operands() == 0 {
            below.push(top);
        }
        top = match instruction {
            Instruction::Constant(value) => N::constant(value),
            Instruction::Coordinate(axis) => position[axis],
            Instruction::Time => time,
            Instruction::Instant(value) => N::changing(value),
            Instruction::Unary(operation) => top.unary(operation),
            Instruction::Binary(operation) => pop(&mut below).binary(operation, top),
            Instruction::Select => match (pop(&mut below), pop(&mut below)) {
                (_, condition) if condition.value().is_nan() => condition,
                (chosen, condition) if condition.value() != 0.0 => chosen,
                _ => top,
            },
        };
    }
    top
}
