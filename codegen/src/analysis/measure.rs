//! The order of an operator that has no Taylor expansion, measured on smooth fields.

use super::inputs::smooth;
use super::subject::Subject;
use crate::signature::Slot;

/// The points and weights of Gauss' rule for the mean over a cell, on one side of its centre.
const GAUSS: [(f64, f64); 2] = [
    (0.169_990_521_792_428_13, 0.326_072_577_431_273_07),
    (0.430_568_155_797_026_3, 0.173_927_422_568_726_93),
];
/// The value at a cell's centre from the means over seven cells, to eighth order, times 107,520.
const FROM_MEANS: [f64; 7] = [-75.0, 954.0, -7621.0, 121_004.0, -7621.0, 954.0, -75.0];

pub fn points() -> impl Iterator<Item = [f64; 3]> {
    (0..9).map(|n| [0.71, 1.13, 0.37].map(|step| 0.2 + step * f64::from(n)))
}

/// The operator's value on smooth fields, each off by a relative `noise`. If an operand holds means, the fields vary only
/// along the operator's own axis.
pub fn on_smooth_fields(subject: &Subject, point: [f64; 3], spacing: f64, noise: f64) -> f64 {
    let (axis, has_means) = (subject.axis, subject.is_mean.contains(&true));
    let field = |slot: Slot, at: [f64; 3]| {
        let moved = |cells: f64| {
            let along = |a: usize| {
                if a == axis {
                    at[a] + cells * spacing
                } else if has_means {
                    0.0
                } else {
                    at[a]
                }
            };
            smooth(&subject.declared, slot, [0, 1, 2].map(along))
        };
        let mean = || GAUSS.iter().map(|&(cells, weight)| weight * (moved(-cells) + moved(cells))).sum();
        let exact = if subject.is_mean[slot.param] { mean() } else { moved(0.0) };
        exact * (1.0 + noise * (1e4 * (at[0] + at[1] * at[2])).sin())
    };
    subject.value(point, spacing, field)
}

/// The order at which values settle as the grid is halved. The result of an operator on means is read as a mean too, if that
/// gives a higher order.
pub fn measure(subject: &Subject) -> Option<f64> {
    let as_point = settling(|point, spacing, noise| on_smooth_fields(subject, point, spacing, noise))?;
    if !subject.is_mean.contains(&true) || subject.location().0[subject.axis] {
        return Some(as_point);
    }
    let as_mean = settling(|point, spacing, noise| {
        let terms = FROM_MEANS.iter().zip(-3..).map(|(weight, cells)| {
            let mut beside = point;
            beside[subject.axis] += f64::from(cells) * spacing;
            weight * on_smooth_fields(subject, beside, spacing, noise)
        });
        terms.sum::<f64>() / 107_520.0
    })?;
    Some(if as_mean > as_point { as_mean } else { as_point })
}

/// The median order over some points. Each gives the finest estimate that stands clear of round-off. It is NaN if a value is.
fn settling(value: impl Fn([f64; 3], f64, f64) -> f64) -> Option<f64> {
    let mut orders = Vec::new();
    for point in points() {
        let spacings = [0.4, 0.2, 0.1, 0.05, 0.025, 0.0125];
        let values = spacings.map(|spacing| value(point, spacing, 0.0));
        let is_clear = |&(&[_, middle, fine], &spacing): &(&[f64; 3], &f64)| {
            (middle - fine).abs() > (value(point, spacing, 1e-13) - fine).abs().max(1e-13)
        };
        let finest = values.array_windows().zip(&spacings[2..]).rfind(is_clear);
        orders.extend(
            finest.map(|([coarse, middle, fine], _)| ((coarse - middle) / (middle - fine)).abs().log2()),
        );
    }
    orders.sort_by(f64::total_cmp);
    let is_never_finite = || points().all(|point| !value(point, 0.0125, 0.0).is_finite());
    orders.get(orders.len() / 2).copied().or_else(|| is_never_finite().then_some(f64::NAN))
}
