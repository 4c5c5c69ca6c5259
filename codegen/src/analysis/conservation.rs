//! What an operator or a kernel conserves, tried on pseudo-random periodic fields.

use super::inputs::uniform;
use super::periodic::{Cell, Output, Periodic, ROUND_OFF, SPACING, imbalance, worst};
use super::subject::{Operand, Subject};
use crate::signature::Slot;

/// The relative error in Σ `output` = Σ `input` + Σ `output` before the launch, for the worst component. The last
/// term counts only if the kernel reads `output`. The sum of a field is its integral.
pub fn defect(periodic: &Periodic, input: Option<usize>, output: usize) -> f64 {
    let volume: f64 = SPACING[..periodic.kernel.dims].iter().product();
    let weight = |slot| if periodic.type_of(slot).is_field() { volume } else { 1.0 };
    worst(periodic.sources().iter().flat_map(|source| {
        let before = move |slot| {
            let points = periodic.points(periodic.type_of(slot).is_field());
            points.into_iter().map(move |cell| -weight(slot) * source(slot, cell))
        };
        periodic.run(SPACING, source).into_iter().filter_map(move |Output { slot, values, .. }| {
            let slot = slot.filter(|slot| slot.param == output)?;
            let given = input.filter(|&param| param != output).map(|param| Slot { param, ..slot });
            let kept = (!periodic.overwrites(slot)).then_some(slot);
            let after = values.into_iter().map(|(_, value)| weight(slot) * value);
            Some(imbalance(after.chain(given.into_iter().chain(kept).flat_map(before))))
        })
    }))
}

pub fn is_conservative(subject: &Subject) -> bool {
    defect(&Periodic::of(subject), None, subject.operands.len()) <= ROUND_OFF
}

/// Whether Σ f · advection(u, f) = 0 when ∇·u = 0. `subjects` are the components of momentum advection,
/// or the one operator that advects a scalar. Any other operator gives `None`.
pub fn conserves_energy(subjects: &[Subject]) -> Option<bool> {
    let first = subjects.first()?;
    if !(first.is_momentum() || first.operands == [Operand::Vector, Operand::Cells]) {
        return None;
    }
    let mut boxes = Vec::from_iter(subjects.iter().map(Periodic::of));
    let period = boxes.iter().map(|it| it.period).max()?;
    boxes.iter_mut().for_each(|it| it.period = period);
    let noise = |param: usize, [x, y, z]: Cell| uniform([param as i64, x % period, y % period, z]) - 0.5;
    // The velocity is the curl of a stream function on the cells' corners.
    let field = |slot: Slot, [x, y, z]: Cell| match (slot.param, slot.component) {
        (0, 0) => (noise(0, [x, y + 1, z]) - noise(0, [x, y, z])) / SPACING[1],
        (0, 1) => (noise(0, [x, y, z]) - noise(0, [x + 1, y, z])) / SPACING[0],
        (0, _) => 0.0,
        (param, _) => noise(param, [x, y, z]),
    };
    let work = subjects.iter().zip(&boxes).flat_map(|(subject, periodic)| {
        let values = periodic.run(SPACING, &field).remove(0).values;
        values.into_iter().map(move |(cell, value)| field(subject.advected(), cell) * value)
    });
    Some(imbalance(work) <= ROUND_OFF)
}
