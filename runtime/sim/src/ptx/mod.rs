//! The syntax of PTX, as far as NVRTC writes it.

mod lex;
mod parse;

pub use parse::parse;

pub struct Module<'a> {
    /// 80 for `.target sm_80`.
    pub target: u32,
    pub variables: Vec<Variable<'a>>,
    pub functions: Vec<Function<'a>>,
}

pub struct Function<'a> {
    pub name: &'a str,
    pub is_entry: bool,
    pub results: Vec<Variable<'a>>,
    pub params: Vec<Variable<'a>>,
    pub max_threads: Option<usize>,
    pub body: Vec<Statement<'a>>,
}

#[derive(Clone)]
pub struct Variable<'a> {
    /// `reg`, `shared`, `local`, `param`, `global` or `const`.
    pub space: &'a str,
    pub name: &'a str,
    /// Whether it declares numbered registers, as in `%r<40>`.
    pub is_family: bool,
    /// None for `name[]`, whose size comes with the launch.
    pub bytes: Option<usize>,
    pub align: usize,
    pub initial: Vec<u8>,
}

/// Lines of the CUDA source; zero where unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Line {
    pub own: u32,
    /// The line of the kernel itself into which `own` was inlined.
    pub caller: u32,
}

pub enum Statement<'a> {
    Open,
    Close,
    Declare(Variable<'a>),
    Label(&'a str),
    Line(Line),
    Instruction(Instruction<'a>),
}

pub struct Instruction<'a> {
    /// A predicate, and whether it is negated.
    pub guard: Option<(&'a str, bool)>,
    pub opcode: &'a str,
    pub operands: Vec<Operand<'a>>,
}

#[derive(Clone, Debug)]
pub enum Operand<'a> {
    /// A register, variable, label or function.
    Name(&'a str),
    Not(&'a str),
    Bits(u64),
    /// `[base + offset]`
    Address(Box<Operand<'a>>, i64),
    /// `{a, b}`, `(a, b)` or `a|b`
    Several(Vec<Operand<'a>>),
}

/// The type in an opcode or a declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type {
    pub class: Class,
    pub bits: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Unsigned,
    Signed,
    Float,
}

impl Type {
    pub fn named(name: &str) -> Option<Self> {
        if name == "pred" {
            return Some(Self { class: Class::Unsigned, bits: 1 });
        }
        let (class, bits) = name.split_at_checked(1)?;
        match (class, bits.parse().ok()?) {
            ("b" | "u", bits @ (8 | 16 | 32 | 64)) => Some(Self { class: Class::Unsigned, bits }),
            ("s", bits @ (8 | 16 | 32 | 64)) => Some(Self { class: Class::Signed, bits }),
            ("f", bits @ (32 | 64)) => Some(Self { class: Class::Float, bits }),
            _ => None,
        }
    }

    pub fn bytes(self) -> usize {
        self.bits.div_ceil(8) as usize
    }

    /// The low bits of a register.
    #[inline]
    pub fn truncate(self, value: u64) -> u64 {
        value & u64::MAX >> (64 - self.bits)
    }

    /// The low bits of a register, extended by sign or zero.
    #[inline]
    pub fn extend(self, value: u64) -> u64 {
        let sign = u64::from(self.class == Class::Signed) << (self.bits - 1);
        (self.truncate(value) ^ sign).wrapping_sub(sign)
    }

    /// The number in a register.
    #[inline]
    pub fn integer(self, value: u64) -> i128 {
        if self.class == Class::Signed {
            (self.extend(value) as i64).into()
        } else {
            self.truncate(value).into()
        }
    }
}
