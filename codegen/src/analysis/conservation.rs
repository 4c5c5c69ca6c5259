//! What an operator conserves, tried on pseudo-random periodic fields. If a sum vanishes to round-off
//! on such fields, it is taken to vanish on all fields.

use super::subject::{Operand, Subject};
use crate::signature::Slot;

/// The cells along each axis.
const PERIOD: usize = 5;

/// A pseudo-random number for a point, which is rounded to half cells. It repeats every `PERIOD` cells.
fn noise(seed: usize, point: [f64; 3]) -> f64 {
    let index = point
        .iter()
        .fold(seed as f64, |index, x| 11.0 * index + (2.0 * x).round().rem_euclid(2.0 * PERIOD as f64));
    (index * index * 0.731 + 1.0).sin()
}

fn any_field(slot: Slot, point: [f64; 3]) -> f64 {
    noise(1 + 3 * slot.param + slot.component, point)
}

/// The points of one period at which a subject's result lives.
fn points(subject: &Subject) -> impl Iterator<Item = [f64; 3]> {
    let inset = subject.location().position();
    let point = move |n: usize| {
        std::array::from_fn(|a| (n / PERIOD.pow(a as u32) % PERIOD) as f64 + f64::from(inset[a]) / 2.0)
    };
    (0..PERIOD.pow(subject.declared.dims as u32)).map(point)
}

fn cancels(terms: impl Iterator<Item = f64>) -> bool {
    let (net, gross) = terms.fold((0.0, 0.0), |(net, gross), term: f64| (net + term, gross + term.abs()));
    net.abs() <= 1e-12 * gross
}

pub fn is_conservative(subject: &Subject) -> bool {
    cancels(points(subject).map(|point| subject.value(point, 1.0, any_field)))
}

/// Whether Σ f · advection(u, f) = 0 when ∇·u = 0. `subjects` are the components of momentum advection,
/// or the one operator that advects a scalar. Any other operator gives `None`.
pub fn conserves_energy(subjects: &[Subject]) -> Option<bool> {
    let first = subjects.first()?;
    if !(first.is_momentum() || first.operands == [Operand::Vector, Operand::Cells]) {
        return None;
    }
    // The velocity is the curl of a stream function on the cells' corners.
    let field = |slot: Slot, [x, y, z]: [f64; 3]| match (slot.param, slot.component) {
        (0, 0) => noise(0, [x, y + 0.5, z]) - noise(0, [x, y - 0.5, z]),
        (0, 1) => noise(0, [x - 0.5, y, z]) - noise(0, [x + 0.5, y, z]),
        (0, _) => 0.0,
        _ => any_field(slot, [x, y, z]),
    };
    let work = |subject| {
        points(subject).map(move |point| field(subject.advected(), point) * subject.value(point, 1.0, field))
    };
    Some(cancels(subjects.iter().flat_map(work)))
}
