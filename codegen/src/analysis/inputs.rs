//! Pseudo-random arguments for a kernel. Each number is a function of the argument's place and of the cell alone,
//! computed with integers and exact scalings, so that it is the same on every machine.
//!
//! Users' baselines hold results on these numbers: a change here needs a new format of record.

use std::fmt;
use std::str::FromStr;

use crate::ir::{Binary, Kernel, Node};
use crate::signature::Slot;

/// How many seeds are tried for one that gives finite results.
const SEEDS: u64 = 64;

/// The numbers in one component of an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Range {
    Positive,
    /// Of either sign. A scalar parameter is negative.
    Signed,
    /// Nearly all are small whole numbers, which `==` can find, even in a sum over neighbours.
    Whole,
    /// From 1 to a million, on both sides of a threshold in physical units.
    Large,
}

const SYMBOLS: [(Range, char); 4] =
    [(Range::Positive, '+'), (Range::Signed, '~'), (Range::Whole, '='), (Range::Large, '>')];

/// One set of arguments. It is written as the seed, and a symbol for each component of each argument: `0~~+`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inputs {
    seed: u64,
    ranges: Vec<Range>,
}

impl Inputs {
    /// Two sets for `slots` components: one of positive numbers, for roots and logarithms, and one with as many
    /// signed components as leave the results finite, for upwinding. `lost` counts the results that are not finite.
    pub fn search(slots: usize, mut lost: impl FnMut(&Self) -> usize) -> [Self; 2] {
        let all = |seed, range| Self { seed, ranges: vec![range; slots] };
        let (mut seed, mut least) = (0, usize::MAX);
        for other in 0..SEEDS {
            let count = lost(&all(other, Range::Positive));
            if count < least {
                (seed, least) = (other, count);
            }
            if least == 0 {
                break;
            }
        }
        let mut signed = all(seed, Range::Signed);
        if lost(&signed) > least {
            signed = all(seed, Range::Positive);
            for place in 0..slots {
                signed.ranges[place] = Range::Signed;
                if lost(&signed) > least {
                    signed.ranges[place] = Range::Positive;
                }
            }
        }
        [all(seed, Range::Positive), signed]
    }

    /// The further sets that the branches of an optimised kernel need: one if it tests for equality, and one if it
    /// compares with a constant that the usual numbers seldom reach.
    pub fn for_branches(kernel: &Kernel) -> Vec<Self> {
        let is_large = |id| kernel.graph.constant(id).is_some_and(|it| it.to_f64().abs() > 2.0);
        let needs = |node| match node {
            Node::Binary(Binary::Equal | Binary::NotEqual, ..) => Some(Range::Whole),
            Node::Binary(op, a, b) if op.is_comparison() || matches!(op, Binary::Min | Binary::Max) => {
                (is_large(a) || is_large(b)).then_some(Range::Large)
            }
            _ => None,
        };
        let is_needed = |&range: &Range| kernel.graph.iter().any(|(_, node)| needs(node) == Some(range));
        let slots = kernel.signature.slots(kernel.dims).count();
        let all = |range| Self { seed: 0, ranges: vec![range; slots] };
        [Range::Whole, Range::Large].into_iter().filter(is_needed).map(all).collect()
    }

    /// How many components it has numbers for.
    pub fn slots(&self) -> usize {
        self.ranges.len()
    }

    /// The number at `cell` of `slot`, which is component number `place` of all. A scalar parameter has no cell.
    /// It keeps to any range that `kernel` declares.
    pub fn number(&self, kernel: &Kernel, place: usize, slot: Slot, cell: Option<[i64; 3]>) -> f64 {
        let (range, [x, y, z]) = (self.ranges[place], cell.unwrap_or_default());
        let (seed, param, component) = (self.seed as i64, slot.param as i64, slot.component as i64);
        let draw = |purpose: i64| uniform([seed, param, component, purpose, x, y, z]);
        if let Some(number) = kernel.within_range(slot, draw(3 + range as i64)) {
            return number;
        }
        if range == Range::Whole && draw(0) < 15.0 / 16.0 {
            return [0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 2.0, -1.0][(8.0 * draw(2)) as usize];
        }
        let size = match (self.seed, cell) {
            // A scalar near 1 hides no term that it multiplies.
            (0, None) => 0.5 + draw(1),
            _ if range == Range::Large => f64::from(1 << (20.0 * draw(0)) as u32) * (1.0 + draw(1)),
            (0, Some(_)) => 1.0 / 32.0 + 3.0 * draw(1) * draw(1) * draw(1),
            // Each component keeps near a level of its own, so that some seed has an energy above the kinetic one.
            _ => {
                let level = (5.0 * uniform([seed, param, component])) as u32;
                f64::from(1 << level) / 8.0 * (1.0 + draw(1) / 4.0)
            }
        };
        if range == Range::Signed && (cell.is_none() || draw(2) < 0.5) { -size } else { size }
    }
}

/// A smooth field of both signs with no symmetry, or else one within the range that `kernel` declares.
pub(super) fn smooth(kernel: &Kernel, slot: Slot, [x, y, z]: [f64; 3]) -> f64 {
    let shift = (3 * slot.param + slot.component) as f64;
    let wave =
        (x + 0.7 * y - 0.6 * z + 1.3 * shift).sin() + 0.4 * (0.5 * x - 1.1 * y + 0.9 * z + shift).cos();
    kernel.within_range(slot, 0.5 + wave / 2.8).unwrap_or(wave)
}

/// A number in [0, 1) for some integers, by the finaliser of SplitMix64.
pub fn uniform<const N: usize>(keys: [i64; N]) -> f64 {
    let bits = keys.into_iter().fold(0_u64, |state, key| {
        let state = (state ^ key as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        state ^ state >> 31
    });
    (bits >> 11) as f64 / (1_u64 << 53) as f64
}

impl fmt::Display for Inputs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let symbols = String::from_iter(self.ranges.iter().map(|&range| SYMBOLS[range as usize].1));
        write!(f, "{}{symbols}", self.seed)
    }
}

impl FromStr for Inputs {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (seed, symbols) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
        let range = |symbol| SYMBOLS.iter().find(|it| it.1 == symbol).map(|it| it.0);
        let inputs = seed.parse().ok().zip(symbols.chars().map(range).collect());
        inputs.map(|(seed, ranges)| Self { seed, ranges }).ok_or_else(|| format!("`{text}` names no inputs"))
    }
}
