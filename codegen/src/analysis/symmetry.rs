//! Whether mirroring the arguments, or swapping their axes, does the same to the results.

use std::collections::BTreeMap;
use std::fmt;

use super::periodic::{Cell, Periodic, SPACING, worst};
use crate::ir::Kernel;
use crate::signature::{Slot, Type};
use crate::{AXES, Location};

/// A map of the box onto itself. Each is its own inverse.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Symmetry {
    Mirror(usize),
    Swap(usize, usize),
}

impl Symmetry {
    /// The axis that takes the place of `axis`.
    pub fn axis(self, axis: usize) -> usize {
        match self {
            Self::Swap(a, b) if axis == a || axis == b => a + b - axis,
            _ => axis,
        }
    }

    fn permuted<T: Copy>(self, values: [T; 3]) -> [T; 3] {
        [0, 1, 2].map(|a| values[self.axis(a)])
    }

    /// The image of a point of an array. The items of a list keep their places.
    fn cell(self, cell: Cell, location: Option<Location>, period: i64) -> Cell {
        let Some(location) = location else { return cell };
        let mut image = self.permuted(cell);
        if let Self::Mirror(a) = self {
            image[a] = (period - i64::from(!location.0[a]) - cell[a]) % period;
        }
        image
    }

    /// The component that takes the place of `slot`, and its sign.
    fn slot(self, slot: Slot, ty: Type, dims: usize) -> (Slot, f64) {
        let is_vector = matches!(
            ty,
            Type::Vector | Type::Faces | Type::FaceArray(_) | Type::Vectors | Type::CellSlice([2, 3])
        );
        let (own, axis) = (slot.component % dims, self.axis(slot.component % dims));
        let component =
            if is_vector || ty == Type::Profiles { slot.component - own + axis } else { slot.component };
        (Slot { component, ..slot }, if is_vector && self == Self::Mirror(axis) { -1.0 } else { 1.0 })
    }

    /// How far `image` on transformed arguments is from the transformed results of `original`, times `sign`. It is
    /// relative to the largest entry, and comes with the name of the worst result.
    pub fn defect(self, original: &Periodic, image: &Periodic, sign: f64) -> Result<(f64, String), String> {
        let (mut defects, Kernel { dims, signature, .. }) = (Vec::new(), &original.kernel);
        if signature.params.iter().any(|param| matches!(param.ty, Type::Corners | Type::Edges)) {
            return Err(
                "`Corners` and `Edges` do not say how their sign changes, so it cannot be tried".into()
            );
        }
        for source in original.sources() {
            let transformed = |slot: Slot, cell: Cell| {
                let ty = original.type_of(slot);
                let (from, sign) = self.slot(slot, ty, *dims);
                sign * source(from, self.cell(cell, ty.location(slot.component, *dims), image.period))
            };
            let results = original.run(SPACING, &source);
            for got in image.run(self.permuted(SPACING), &transformed) {
                let from = got.slot.map(|slot| self.slot(slot, image.type_of(slot), *dims));
                let expected = results.iter().find(|it| match from {
                    Some((slot, _)) => it.slot == Some(slot),
                    None => it.name == got.name,
                });
                let location = got.location.map(|it| Location(self.permuted(it.0)));
                let Some(expected) = expected.filter(|it| it.location == location) else {
                    return Err(format!("{self}, `{}` would live elsewhere", got.name));
                };
                let (sign, values) = (sign * from.map_or(1.0, |it| it.1), expected.values.iter().copied());
                let expected = BTreeMap::from_iter(values);
                // The first face is its own image, but not by its coordinate.
                let is_seam = |cell: Cell| matches!((self, location), (Self::Mirror(a), Some(it)) if it.0[a] && cell[a] == 0);
                let errors = got.values.iter().filter(|(cell, _)| !is_seam(*cell)).map(|&(cell, value)| {
                    (value - sign * expected[&self.cell(cell, got.location, image.period)]).abs()
                });
                // A sum may cancel to far less than its terms.
                let floor = if got.slot.is_some() { f64::MIN_POSITIVE } else { 1.0 };
                let largest = worst(expected.values().map(|value| value.abs()).chain([floor]));
                defects.push((worst(errors) / largest, got.name));
            }
        }
        let found = defects.into_iter().max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        found.ok_or_else(|| "it has no result that is an array or a single number".into())
    }
}

impl fmt::Display for Symmetry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Mirror(a) => write!(f, "with {} mirrored", AXES[a]),
            Self::Swap(a, b) => write!(f, "with {} and {} swapped", AXES[a], AXES[b]),
        }
    }
}
