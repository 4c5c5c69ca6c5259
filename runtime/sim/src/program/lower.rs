//! Lowers PTX to a `Program`: names become registers and addresses, and calls are inlined.

use std::collections::HashMap;

use super::opcode::Opcode;
use super::{Action, Function, Instruction, Program, Register, SPECIALS, Space};
use crate::Fault;
use crate::fault::Result;
use crate::memory::Memory;
use crate::ptx::{self, Line, Module, Operand, Statement, Variable};

/// Decodes the kernel `entry`, and puts the module's variables in `global`.
pub fn lower(module: &Module<'_>, entry: &str, global: &mut Memory) -> Result<Program> {
    let kernel = module.functions.iter().find(|function| function.is_entry && function.name == entry);
    let kernel = kernel.ok_or_else(|| Fault::unsupported(format!("there is no kernel named `{entry}`")))?;
    let mut lowering = Lowering {
        module,
        program: Program {
            name: entry.into(),
            max_threads: kernel.max_threads,
            registers: SPECIALS.len(),
            ..Program::default()
        },
        globals: SPECIALS.into_iter().zip((0..).map(Symbol::Register)).collect(),
        frames: Vec::new(),
        guard: None,
        line: Line::default(),
    };
    let warp_size = Symbol::Register(lowering.constant(32));
    let carry = Symbol::Register(lowering.fresh());
    lowering.globals.extend([("WARP_SZ", warp_size), (CARRY, carry)]);
    for variable in &module.variables {
        let symbol = match (variable.space, variable.bytes) {
            ("global" | "const", Some(bytes)) if variable.initial.len() <= bytes => {
                let address = global.allocate(bytes);
                global.bytes_mut(address, bytes)?[..variable.initial.len()]
                    .copy_from_slice(&variable.initial);
                Symbol::Variable(Space::Global, address)
            }
            _ => lowering.declare(variable)?,
        };
        lowering.globals.insert(variable.name, symbol);
    }
    let mut params = HashMap::new();
    for param in &kernel.params {
        let start = lowering.program.params.last().map_or(0, |last| last.end).next_multiple_of(param.align);
        lowering.program.params.push(start..start + param.bytes.unwrap_or(0));
        params.insert(param.name, Symbol::Variable(Space::Param, start as u64));
    }
    lowering.function(kernel, params).map_err(|fault| fault.in_kernel(entry))?;
    lowering.guard = None;
    lowering.emit(Action::Exit);
    Ok(lowering.program)
}

/// The flag of `add.cc` and its kin, as a register that no PTX can name.
pub const CARRY: &str = "the carry";

#[derive(Clone, Copy)]
pub enum Symbol {
    Register(Register),
    Variable(Space, u64),
}

pub struct Lowering<'m, 'a> {
    pub module: &'m Module<'a>,
    program: Program,
    globals: HashMap<&'a str, Symbol>,
    /// The stack of functions being inlined, innermost last.
    frames: Vec<Frame<'a>>,
    guard: Option<(Register, bool)>,
    line: Line,
}

#[derive(Default)]
struct Frame<'a> {
    name: &'a str,
    scopes: Vec<HashMap<&'a str, Symbol>>,
    families: Vec<&'a str>,
    labels: HashMap<&'a str, usize>,
    /// Each branch and its label; none for a return.
    branches: Vec<(usize, Option<&'a str>)>,
}

impl<'a> Lowering<'_, 'a> {
    fn frame(&mut self) -> &mut Frame<'a> {
        self.frames.last_mut().expect("instructions lie in functions")
    }

    fn function(&mut self, function: &ptx::Function<'a>, params: HashMap<&'a str, Symbol>) -> Result<()> {
        if self.frames.iter().any(|frame| frame.name == function.name) {
            return Err(Fault::unsupported(format!("`{}` calls itself", function.name)));
        }
        self.frames.push(Frame { name: function.name, scopes: vec![params], ..Frame::default() });
        for statement in &function.body {
            let here = self.program.instructions.len();
            match statement {
                Statement::Open => self.frame().scopes.push(HashMap::new()),
                Statement::Close => drop(self.frame().scopes.pop()),
                Statement::Line(line) => self.line = *line,
                Statement::Label(label) if self.frame().labels.insert(label, here).is_some() => {
                    return Err(Fault::unsupported(format!("the label `{label}` stands twice")));
                }
                Statement::Label(_) => {}
                Statement::Declare(variable) if variable.is_family => {
                    self.frame().families.push(variable.name)
                }
                Statement::Declare(variable) => {
                    let symbol = self.declare(variable)?;
                    self.frame().scopes.last_mut().expect("braces balance").insert(variable.name, symbol);
                }
                Statement::Instruction(instruction) => self.instruction(instruction)?,
            }
        }
        let (frame, end) = (self.frames.pop().expect("it was pushed above"), self.program.instructions.len());
        for (branch, label) in frame.branches {
            let target = label.map_or(Some(end), |label| frame.labels.get(label).copied());
            let target = target
                .ok_or_else(|| Fault::unsupported(format!("a branch to {label:?}, which is no label")))?;
            self.program.instructions[branch].action = Action::Branch(target);
        }
        Ok(())
    }

    fn declare(&mut self, variable: &Variable<'a>) -> Result<Symbol> {
        Ok(match (variable.space, variable.bytes) {
            ("reg", _) => Symbol::Register(self.fresh()),
            ("shared", None) => Symbol::Variable(Space::Shared, Memory::shared().next_address(0)),
            ("shared", Some(bytes)) => {
                self.program.shared.push(bytes);
                Symbol::Variable(Space::Shared, Memory::shared().next_address(self.program.shared.len()))
            }
            (space @ ("local" | "param"), Some(bytes)) => {
                let start = self.program.frame.next_multiple_of(variable.align);
                self.program.frame = start + bytes;
                Symbol::Variable(if space == "local" { Space::Local } else { Space::Argument }, start as u64)
            }
            (space, _) => {
                return Err(Fault::unsupported(format!("the {space} variable `{}`", variable.name)));
            }
        })
    }

    fn instruction(&mut self, instruction: &ptx::Instruction<'a>) -> Result<()> {
        let ptx::Instruction { guard, opcode, operands } = instruction;
        let unknown = || Fault::unsupported(format!("the instruction `{opcode}` with {operands:?}"));
        self.guard = match *guard {
            Some((name, negated)) => {
                Some((self.register(&Operand::Name(name)).ok_or_else(unknown)?, negated))
            }
            None => None,
        };
        let mut opcode = Opcode::new(opcode);
        let decoded = match opcode.name {
            "call" => self.call(&mut opcode, operands)?,
            "bra" | "ret" | "exit" | "trap" | "bar" | "barrier" | "membar" | "fence" | "shfl" | "vote"
            | "activemask" => self.control(&mut opcode, operands),
            "ld" | "st" | "atom" | "red" | "mov" | "cvta" | "selp" => self.data(&mut opcode, operands),
            "cp" => self.copy(&mut opcode, operands),
            "setp" => self.comparison(&mut opcode, operands),
            _ => self.arithmetic(&mut opcode, operands),
        };
        decoded.filter(|()| opcode.is_understood()).ok_or_else(unknown)
    }

    /// `call (results), name, (arguments);` The callee's parameters are the caller's variables.
    fn call(&mut self, opcode: &mut Opcode<'a>, operands: &[Operand<'a>]) -> Result<Option<()>> {
        opcode.has("uni");
        let name = operands
            .iter()
            .find_map(|operand| if let Operand::Name(name) = operand { Some(*name) } else { None });
        let module = self.module;
        let Some(callee) = module.functions.iter().find(|function| Some(function.name) == name) else {
            return Ok(None);
        };
        let given = operands
            .iter()
            .flat_map(|operand| if let Operand::Several(list) = operand { &list[..] } else { &[] });
        let mut params = HashMap::new();
        for (param, operand) in callee.results.iter().chain(&callee.params).zip(given) {
            let Operand::Name(name) = operand else { return Ok(None) };
            params.extend(self.symbol(name).map(|symbol| (param.name, symbol)));
        }
        let (skip, line) = (self.program.instructions.len(), self.line);
        let guard = self.guard.map(|(predicate, negated)| (predicate, !negated));
        if guard.is_some() {
            self.guard = guard;
            self.emit(Action::Branch(skip));
        }
        self.function(callee, params)?;
        if guard.is_some() {
            self.program.instructions[skip].action = Action::Branch(self.program.instructions.len());
        }
        self.line = line;
        Ok(Some(()))
    }

    pub fn emit(&mut self, action: Action) {
        self.program.instructions.push(Instruction { guard: self.guard, action, line: self.line });
    }

    /// `to = function(from...)`, for at most four operands.
    pub fn apply(&mut self, to: Register, from: &[Register], function: Function) {
        let from = std::array::from_fn(|index| from.get(index).copied().unwrap_or(0));
        self.emit(Action::Compute { to, from, function });
    }

    /// [`Lowering::apply`] for a function of one lane that counts no floating-point operations.
    pub fn compute(
        &mut self,
        to: Register,
        from: &[Register],
        lane: impl Fn(u64, u64, u64, u64) -> u64 + Send + 'static,
    ) {
        self.apply(to, from, Function::new(lane));
    }

    /// A branch to a label, or without one to the end of the function.
    pub fn branch(&mut self, label: Option<&'a str>) {
        let here = self.program.instructions.len();
        self.frame().branches.push((here, label));
        self.emit(Action::Branch(here));
    }

    pub fn fresh(&mut self) -> Register {
        self.program.registers += 1;
        self.program.registers - 1
    }

    pub fn constant(&mut self, bits: u64) -> Register {
        if !self.program.constants.contains_key(&bits) {
            let register = self.fresh();
            self.program.constants.insert(bits, register);
        }
        self.program.constants[&bits]
    }

    pub fn symbol(&mut self, name: &'a str) -> Option<Symbol> {
        let frame = self.frames.last()?;
        if let Some(symbol) =
            frame.scopes.iter().rev().chain([&self.globals]).find_map(|scope| scope.get(name))
        {
            return Some(*symbol);
        }
        // A numbered register gets its place when it is first named.
        frame.families.contains(&name.trim_end_matches(|c: char| c.is_ascii_digit())).then(|| {
            let symbol = Symbol::Register(self.fresh());
            self.frame().scopes[0].insert(name, symbol);
            symbol
        })
    }

    /// The register that holds an operand. For a variable, that is its address.
    pub fn register(&mut self, operand: &Operand<'a>) -> Option<Register> {
        match *operand {
            Operand::Name("_") => Some(self.fresh()),
            Operand::Name(name) => match self.symbol(name)? {
                Symbol::Register(register) => Some(register),
                Symbol::Variable(_, address) => Some(self.constant(address)),
            },
            Operand::Bits(bits) => Some(self.constant(bits)),
            Operand::Not(name) => {
                let (from, to) = (self.register(&Operand::Name(name))?, self.fresh());
                self.compute(to, &[from], |a, _, _, _| !a & 1);
                Some(to)
            }
            Operand::Address(..) | Operand::Several(_) => None,
        }
    }

    pub fn registers(&mut self, operands: &[Operand<'a>]) -> Option<Vec<Register>> {
        operands.iter().map(|operand| self.register(operand)).collect()
    }

    /// The registers of `{a, b}`, or the one of `a`.
    pub fn several(&mut self, operand: &Operand<'a>) -> Option<Vec<Register>> {
        match operand {
            Operand::Several(operands) => self.registers(operands),
            single => self.registers(std::slice::from_ref(single)),
        }
    }
}
