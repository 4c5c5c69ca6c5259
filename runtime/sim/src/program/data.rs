//! Instructions that move data.

use super::lower::{Lowering, Symbol};
use super::opcode::Opcode;
use super::{Action, Address, Space};
use crate::memory::{LOCAL_WINDOW, SHARED_WINDOW};
use crate::ptx::{Class, Operand, Type};

/// Modifiers that tell a cache what to do, or say how far an order reaches. Neither changes a value here.
const HINTS: [&str; 14] =
    ["nc", "ca", "cg", "cs", "lu", "cv", "wb", "wt", "volatile", "weak", "relaxed", "cta", "gpu", "sys"];

impl<'a> Lowering<'_, 'a> {
    pub(super) fn data(&mut self, opcode: &mut Opcode<'a>, operands: &[Operand<'a>]) -> Option<()> {
        let ty = opcode.ty()?;
        match (opcode.name, operands) {
            ("ld", [registers, address]) | ("st", [address, registers]) => {
                let (at, registers) = (self.address(opcode, address)?, self.several(registers)?);
                let length =
                    opcode.one_of(&["v2", "v4"]).map_or(Some(1), |vector| vector[1..].parse().ok())?;
                let action = match opcode.name {
                    _ if registers.len() != length => return None,
                    "ld" => Action::Load { at, ty, to: registers },
                    _ => Action::Store { at, ty, from: registers },
                };
                self.emit(action);
            }
            ("atom", [to, address, values @ ..]) => self.atomic(opcode, ty, to, address, values)?,
            ("red", [address, values @ ..]) => {
                self.atomic(opcode, ty, &Operand::Name("_"), address, values)?
            }
            ("mov", [to, from]) => self.pack(ty, to, from)?,
            ("selp", [_, _, _, _]) => {
                let registers = self.registers(operands)?;
                self.compute(registers[0], &registers[1..], |a, b, c, _| if c & 1 == 1 { a } else { b });
            }
            ("cvta", [to, from]) => {
                let window = match opcode.take(space)? {
                    Space::Shared => SHARED_WINDOW,
                    Space::Local => LOCAL_WINDOW,
                    Space::Global => 0,
                    _ => return None,
                };
                let by = if opcode.has("to") { window.wrapping_neg() } else { window };
                let (to, from) = (self.register(to)?, self.register(from)?);
                self.compute(to, &[from], move |a, _, _, _| a.wrapping_add(by));
            }
            _ => return None,
        }
        Some(())
    }

    /// `cp.async`, with no groups of copies.
    pub(super) fn copy(&mut self, opcode: &mut Opcode<'a>, operands: &[Operand<'a>]) -> Option<()> {
        let action = match operands {
            _ if !opcode.has("async") || self.module.target < 80 => return None,
            [] if opcode.has("wait_all") => Action::FinishCopies,
            [to, from, Operand::Bits(bytes @ (4 | 8))] if opcode.has("ca") => {
                let (to, from) = (self.address(opcode, to)?, self.address(opcode, from)?);
                let ty = Type { class: Class::Unsigned, bits: 8 * *bytes as u32 };
                Action::StartCopy { from, to, ty, through: self.fresh() }
            }
            _ => return None,
        };
        self.emit(action);
        Some(())
    }

    fn address(&mut self, opcode: &mut Opcode<'a>, operand: &Operand<'a>) -> Option<Address> {
        let Operand::Address(base, offset) = operand else { return None };
        while opcode.one_of(&HINTS).is_some() {}
        let mut space = opcode.take(space).unwrap_or(Space::Generic);
        if let Operand::Name(name) = **base
            && let Symbol::Variable(own, _) = self.symbol(name)?
        {
            space = own;
        }
        Some(Address { space, base: self.register(base)?, offset: *offset })
    }

    /// `mov`, which may also join or split the parts of a register.
    fn pack(&mut self, ty: Type, to: &Operand<'a>, from: &Operand<'a>) -> Option<()> {
        let (to, from) = (self.several(to)?, self.several(from)?);
        let part = Type { class: Class::Unsigned, bits: ty.bits / to.len().max(from.len()) as u32 };
        match (&to[..], from.len()) {
            ([to], 1) => self.compute(*to, &from, move |a, _, _, _| part.truncate(a)),
            ([to], 2 | 4) => {
                let count = from.len();
                let join = move |a, b, c, d| {
                    [a, b, c, d][..count]
                        .iter()
                        .rev()
                        .fold(0, |whole, &next| whole << part.bits | part.truncate(next))
                };
                self.compute(*to, &from, join);
            }
            (parts, 1) => {
                for (index, &to) in parts.iter().enumerate() {
                    self.compute(to, &from, move |a, _, _, _| part.truncate(a >> (index as u32 * part.bits)));
                }
            }
            _ => return None,
        }
        Some(())
    }

    fn atomic(
        &mut self,
        opcode: &mut Opcode<'a>,
        ty: Type,
        to: &Operand<'a>,
        address: &Operand<'a>,
        values: &[Operand<'a>],
    ) -> Option<()> {
        let operation = opcode.one_of(&["add", "min", "max", "and", "or", "xor", "exch", "cas"])?;
        let function: Box<dyn Fn(u64, u64, u64) -> u64 + Send> = match (operation, ty.class, ty.bits) {
            ("add", Class::Float, 32) => {
                Box::new(|old, a, _| (f32::from_bits(old as u32) + f32::from_bits(a as u32)).to_bits().into())
            }
            ("add", Class::Float, _) => {
                Box::new(|old, a, _| (f64::from_bits(old) + f64::from_bits(a)).to_bits())
            }
            (_, Class::Float, _) => return None,
            ("add", ..) => Box::new(|old, a, _| old.wrapping_add(a)),
            ("min", ..) => Box::new(move |old, a, _| ty.integer(old).min(ty.integer(a)) as u64),
            ("max", ..) => Box::new(move |old, a, _| ty.integer(old).max(ty.integer(a)) as u64),
            ("and", ..) => Box::new(|old, a, _| old & a),
            ("or", ..) => Box::new(|old, a, _| old | a),
            ("xor", ..) => Box::new(|old, a, _| old ^ a),
            ("exch", ..) => Box::new(|_, a, _| a),
            _ => Box::new(move |old, expected, new| if ty.truncate(old ^ expected) == 0 { new } else { old }),
        };
        let (at, values) = (self.address(opcode, address)?, self.registers(values)?);
        let (to, from) = (self.register(to)?, [*values.first()?, *values.last()?]);
        self.emit(Action::Atomic { at, ty, to, from, function });
        Some(())
    }
}

fn space(modifier: &str) -> Option<Space> {
    match modifier {
        "global" | "const" => Some(Space::Global),
        "shared" | "shared::cta" => Some(Space::Shared),
        "local" => Some(Space::Local),
        "param" | "param::entry" | "param::func" => Some(Space::Param),
        _ => None,
    }
}
