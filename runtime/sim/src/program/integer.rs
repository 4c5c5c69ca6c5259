//! Integer and logical instructions, and comparisons.

use std::cmp::Ordering;

use super::lower::{CARRY, Lowering};
use super::opcode::Opcode;
use super::{Function, Register, convert, float};
use crate::ptx::{Class, Operand, Type};

impl<'a> Lowering<'_, 'a> {
    /// Anything of the form `op result, operands...`.
    pub(super) fn arithmetic(&mut self, opcode: &mut Opcode<'a>, operands: &[Operand<'a>]) -> Option<()> {
        let (ty, registers) = (opcode.ty()?, self.registers(operands)?);
        let (&to, from) = registers.split_first().filter(|(_, from)| from.len() <= 4)?;
        let sets_carry = opcode.has("cc");
        let function = match opcode.name {
            "cvt" => convert::function(ty, opcode)?,
            _ if ty.class == Class::Float => float::function(ty, opcode).filter(|_| !sets_carry)?,
            name if sets_carry || matches!(name, "addc" | "subc" | "madc") => {
                return self.with_carry(opcode, ty, to, from, sets_carry);
            }
            _ => function(ty, opcode)?,
        };
        self.apply(to, from, function);
        Some(())
    }

    /// The steps of multi-word arithmetic. A subtraction's carry is its borrow.
    fn with_carry(
        &mut self,
        opcode: &mut Opcode<'a>,
        ty: Type,
        to: Register,
        from: &[Register],
        sets_carry: bool,
    ) -> Option<()> {
        let carry = self.register(&Operand::Name(CARRY))?;
        let incoming = if opcode.name.ends_with('c') { carry } else { self.constant(0) };
        let (first, second, sign) = match (opcode.name, from) {
            ("add" | "addc", &[a, b]) => (a, b, 1),
            ("sub" | "subc", &[a, b]) => (a, b, -1),
            ("mad" | "madc", &[a, b, c]) => {
                let (product, half) = (self.fresh(), opcode.one_of(&["lo", "hi"])?);
                self.apply(product, &[a, b], multiply(ty, half, false));
                (product, c, 1)
            }
            _ => return None,
        };
        let whole = move |a, b, carry: u64| {
            i128::from(ty.truncate(a)) + sign * (i128::from(ty.truncate(b)) + i128::from(carry & 1))
        };
        // The result may overwrite an operand that the carry still needs.
        let (sum, operands) = (self.fresh(), [first, second, incoming]);
        self.compute(sum, &operands, move |a, b, c, _| ty.truncate(whole(a, b, c) as u64));
        if sets_carry {
            self.compute(carry, &operands, move |a, b, c, _| (whole(a, b, c) >> ty.bits != 0).into());
        }
        self.compute(to, &[sum], |a, _, _, _| a);
        Some(())
    }

    /// `setp.relation[.and|.or|.xor] p[|q], a, b[, c]`
    pub(super) fn comparison(&mut self, opcode: &mut Opcode<'a>, operands: &[Operand<'a>]) -> Option<()> {
        let (ty, flush) = (opcode.ty()?, opcode.has("ftz"));
        // The outcomes for which each relation holds: less, equal, greater, unordered.
        let holds = opcode.take(|relation| {
            let ordered = |relation| match relation {
                "lt" | "lo" => Some(0b0001),
                "eq" => Some(0b0010),
                "le" | "ls" => Some(0b0011),
                "gt" | "hi" => Some(0b0100),
                "ne" => Some(0b0101),
                "ge" | "hs" => Some(0b0110),
                "num" => Some(0b0111),
                "nan" => Some(0b1000),
                _ => None,
            };
            ordered(relation).or_else(|| Some(ordered(relation.strip_suffix('u')?)? | 0b1000))
        })?;
        let joined: u64 = match opcode.one_of(&["and", "or", "xor"]) {
            // Truth tables, indexed by the comparison and the third operand.
            Some("and") => 0b1000,
            Some("or") => 0b1110,
            Some(_) => 0b0110,
            None => 0b1100,
        };
        let (to, from) = (self.several(operands.first()?)?, self.registers(&operands[1..])?);
        for (index, &to) in to.iter().enumerate().rev() {
            let holds: u64 = if index == 0 { holds } else { !holds };
            let decide = move |order: Option<Ordering>, c: u64| {
                let outcome = order.map_or(3, |order| order as i32 + 1);
                joined >> (2 * (holds >> outcome & 1) + (c & 1)) & 1
            };
            let function = match ty.class {
                Class::Float => Function::new(move |a, b, c, _| {
                    decide(float::widen(ty, a, flush).partial_cmp(&float::widen(ty, b, flush)), c)
                }),
                _ => Function::new(move |a, b, c, _| decide(Some(ty.integer(a).cmp(&ty.integer(b))), c)),
            };
            self.apply(to, &from, function);
        }
        Some(())
    }
}

/// A product's `lo`, `hi` or `wide` part, plus the third operand if `adds`.
fn multiply(ty: Type, part: &str, adds: bool) -> Function {
    let addend = if adds { u64::MAX } else { 0 };
    let result = Type { bits: if part == "wide" { (2 * ty.bits).min(64) } else { ty.bits }, ..ty };
    if part == "hi" {
        Function::new(move |a, b, c, _| {
            let high = ty.integer(a).wrapping_mul(ty.integer(b)) >> ty.bits;
            ty.truncate((high as u64).wrapping_add(c & addend))
        })
    } else {
        Function::new(move |a, b, c, _| {
            result.truncate(ty.extend(a).wrapping_mul(ty.extend(b)).wrapping_add(c & addend))
        })
    }
}

fn function(ty: Type, opcode: &mut Opcode<'_>) -> Option<Function> {
    /// A function whose result is cut to the width of the type.
    macro_rules! cut {
        (|$a:pat_param, $b:pat_param, $c:pat_param, $d:pat_param| $body:expr) => {
            Function::new(move |$a, $b, $c, $d| ty.truncate($body))
        };
    }
    let bits = u64::from(ty.bits);
    let low = |count: u64| if count >= 64 { u64::MAX } else { (1 << count) - 1 };
    Some(match opcode.name {
        "add" => cut!(|a, b, _, _| a.wrapping_add(b)),
        "sub" => cut!(|a, b, _, _| a.wrapping_sub(b)),
        name @ ("mul" | "mad") => multiply(ty, opcode.one_of(&["lo", "hi", "wide"])?, name == "mad"),
        // Division by zero gives an unspecified value, not a fault.
        "div" => cut!(|a, b, _, _| ty.integer(a).checked_div(ty.integer(b)).unwrap_or(-1) as u64),
        "rem" => cut!(|a, b, _, _| ty.integer(a).checked_rem(ty.integer(b)).unwrap_or(-1) as u64),
        "abs" => cut!(|a, _, _, _| ty.integer(a).unsigned_abs() as u64),
        "neg" => cut!(|a, _, _, _| a.wrapping_neg()),
        "min" => cut!(|a, b, _, _| ty.integer(a).min(ty.integer(b)) as u64),
        "max" => cut!(|a, b, _, _| ty.integer(a).max(ty.integer(b)) as u64),
        "and" => cut!(|a, b, _, _| a & b),
        "or" => cut!(|a, b, _, _| a | b),
        "xor" => cut!(|a, b, _, _| a ^ b),
        "not" => cut!(|a, _, _, _| !a),
        "shl" => cut!(|a, b, _, _| a.unbounded_shl(b as u32)),
        "shr" => cut!(|a, b, _, _| (ty.integer(a) >> (b as u32).min(64)) as u64),
        "popc" => cut!(|a, _, _, _| ty.truncate(a).count_ones().into()),
        "clz" => cut!(|a, _, _, _| u64::from(ty.truncate(a).leading_zeros()) + bits - 64),
        "brev" => cut!(|a, _, _, _| a.reverse_bits() >> (64 - bits)),
        "bfind" => {
            let as_shift = opcode.has("shiftamt");
            let highest = move |a| (ty.integer(a).max(!ty.integer(a)) as u64).checked_ilog2();
            Function::new(move |a, _, _, _| {
                highest(a).map_or(u32::MAX, |bit| if as_shift { ty.bits - 1 - bit } else { bit }).into()
            })
        }
        "bfe" => cut!(|a, start, length, _| {
            let (field, length) =
                ((ty.integer(a) >> (start & 0xff).min(64)) as u64, (length & 0xff).min(bits));
            if length == 0 { 0 } else { Type { bits: length as u32, ..ty }.extend(field) }
        }),
        "bfi" => cut!(|field, a, start, length| {
            let mask = low(length & 0xff).unbounded_shl(start as u32 & 0xff);
            a & !mask | field.unbounded_shl(start as u32 & 0xff) & mask
        }),
        "shf" => {
            let (left, wraps) =
                (opcode.one_of(&["l", "r"])? == "l", opcode.one_of(&["wrap", "clamp"])? == "wrap");
            cut!(|a, b, by, _| {
                let (both, by) =
                    (b << 32 | ty.truncate(a), if wraps { by & 31 } else { ty.truncate(by).min(32) });
                if left { both << by >> 32 } else { both >> by }
            })
        }
        "prmt" => cut!(|a, b, selectors, _| {
            let byte = |selector: u64| {
                let byte = ((b << 32 | ty.truncate(a)) >> (8 * (selector & 7))) as u8;
                if selector & 8 == 0 { byte } else { (byte as i8 >> 7) as u8 }
            };
            u32::from_le_bytes([0, 4, 8, 12].map(|place| byte(selectors >> place))).into()
        }),
        _ => return None,
    })
}
