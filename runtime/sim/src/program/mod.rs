//! A kernel decoded for execution: one flat list of instructions, with calls written out in place.
//! Every operand is a register, constants and special registers included.

mod control;
mod convert;
mod data;
mod float;
mod integer;
mod lower;
mod opcode;

use std::collections::HashMap;
use std::ops::Range;

pub use lower::lower;

use crate::ptx::{Line, Type};

/// A register of all 32 lanes of a warp.
pub type Row = [u64; 32];
pub type Register = usize;

/// The special registers come first: `%tid`, `%ntid`, `%ctaid` and `%nctaid` along x, y and z, then `%laneid`.
pub const SPECIALS: [&str; 13] = [
    "%tid.x",
    "%tid.y",
    "%tid.z",
    "%ntid.x",
    "%ntid.y",
    "%ntid.z",
    "%ctaid.x",
    "%ctaid.y",
    "%ctaid.z",
    "%nctaid.x",
    "%nctaid.y",
    "%nctaid.z",
    "%laneid",
];

#[derive(Default)]
pub struct Program {
    pub name: String,
    pub instructions: Vec<Instruction>,
    pub registers: usize,
    /// The register that holds each constant, by its bits.
    pub constants: HashMap<u64, Register>,
    /// The bytes of each parameter within the block of all parameters.
    pub params: Vec<Range<usize>>,
    /// The sizes of the shared variables. Dynamic shared memory comes before them.
    pub shared: Vec<usize>,
    /// The local memory of a thread, with the arguments of its calls.
    pub frame: usize,
    pub max_threads: Option<usize>,
}

pub struct Instruction {
    /// A predicate, and whether it is negated.
    pub guard: Option<(Register, bool)>,
    pub action: Action,
    pub line: Line,
}

pub enum Action {
    Compute {
        to: Register,
        from: [Register; 4],
        function: Function,
    },
    Load {
        at: Address,
        ty: Type,
        to: Vec<Register>,
    },
    Store {
        at: Address,
        ty: Type,
        from: Vec<Register>,
    },
    /// `function` gives the new value from the old one and the operands.
    Atomic {
        at: Address,
        ty: Type,
        to: Register,
        from: [Register; 2],
        function: Box<dyn Fn(u64, u64, u64) -> u64 + Send>,
    },
    /// The start of an asynchronous copy from global to shared memory. `through` is a spare register.
    StartCopy {
        from: Address,
        to: Address,
        ty: Type,
        through: Register,
    },
    /// The wait for all copies that a thread has started.
    FinishCopies,
    /// Something that the lanes in `members` do together.
    Collective {
        members: Register,
        kind: Collective,
    },
    ActiveMask(Register),
    Branch(usize),
    Barrier,
    Exit,
    Trap,
}

pub enum Collective {
    Synchronise,
    /// `to` gets the value and whether the source lane was in range; `from` is the value, the lane and the clamp.
    Shuffle {
        mode: Shuffle,
        to: [Register; 2],
        from: [Register; 3],
    },
    /// `decide` gives the result from the lanes that say yes and all that vote.
    Vote {
        to: Register,
        from: Register,
        decide: fn(u32, u32) -> u32,
    },
}

#[derive(Clone, Copy)]
pub enum Shuffle {
    Up,
    Down,
    Butterfly,
    Index,
}

#[derive(Clone, Copy)]
pub struct Address {
    pub space: Space,
    pub base: Register,
    pub offset: i64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Space {
    Generic,
    Global,
    Shared,
    Local,
    /// A kernel's parameters.
    Param,
    /// The arguments of a call. They lie in local memory, but may have unwritten padding.
    Argument,
}

type OnRows = dyn Fn([&Row; 4], &mut Row) + Send;

/// An operation on whole registers.
pub struct Function {
    pub apply: Box<OnRows>,
    pub flops: u64,
}

impl Function {
    /// `lane` is applied to idle lanes too, so it must not panic on any input.
    fn new(lane: impl Fn(u64, u64, u64, u64) -> u64 + Send + 'static) -> Self {
        let apply = move |[a, b, c, d]: [&Row; 4], out: &mut Row| {
            for (index, out) in out.iter_mut().enumerate() {
                *out = lane(a[index], b[index], c[index], d[index]);
            }
        };
        Self { apply: Box::new(apply), flops: 0 }
    }
}
