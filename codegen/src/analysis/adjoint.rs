//! Whether Σ g A(f) = ±Σ f A(g), where A maps one argument to one result and the other arguments are held fixed.

use super::periodic::{Cell, Output, Periodic, SPACING, Source, imbalance, worst};
use crate::signature::Slot;

/// A source gives g from cells this far beyond the box.
const FAR: i64 = 1000;

/// The relative error in that equation, where `sign` is the ±. Between them, `parts` give all components of the
/// result. A(0) is taken away first, so that a source term does no harm. The error names a result that lives
/// elsewhere than the argument.
pub fn defect(parts: &[&Periodic], input: usize, output: usize, sign: f64) -> Result<f64, String> {
    let mut defects = Vec::new();
    for source in parts[0].sources() {
        let other = |slot: Slot, [x, y, z]: Cell| source(slot, [x + FAR, y, z]);
        let mut terms = Vec::new();
        for part in parts {
            let applied = |field: Source<'_>| {
                let all = |slot: Slot, cell| {
                    if slot.param == input { field(slot, cell) } else { source(slot, cell) }
                };
                part.run(SPACING, &all)
                    .into_iter()
                    .filter(|it| it.slot.is_some_and(|slot| slot.param == output))
            };
            for ((of_f, of_g), of_zero) in applied(&source).zip(applied(&other)).zip(applied(&|_, _| 0.0)) {
                let slot = partner(part, input, &of_f)?;
                for (n, &(cell, constant)) in of_zero.values.iter().enumerate() {
                    let (f, g) = (sign * source(slot, cell), other(slot, cell));
                    terms.extend([g * of_f.values[n].1, -f * of_g.values[n].1, (f - g) * constant]);
                }
            }
        }
        defects.push(imbalance(terms));
    }
    Ok(worst(defects))
}

/// The component of the argument that multiplies `result` in the sums.
fn partner(part: &Periodic, param: usize, result: &Output) -> Result<Slot, String> {
    let (own, argument) = (result.slot.map(|slot| slot.component), &part.kernel.signature.params[param]);
    let mut components = own.into_iter().chain(0..argument.ty.length(part.kernel.dims).unwrap_or(1));
    let component =
        components.find(|&component| argument.ty.location(component, part.kernel.dims) == result.location);
    let elsewhere = || format!("`{}` does not live where `{}` does", result.name, argument.name);
    component.map(|component| Slot { param, component }).ok_or_else(elsewhere)
}
