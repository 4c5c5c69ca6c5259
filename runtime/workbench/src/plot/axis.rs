//! The range, scale and tick labels of one axis.

use std::ops::Range;

use crate::number::significant;

/// Magnitudes are held between the inverse of this and this, so that no span overflows or vanishes.
const LARGEST: f64 = 1e300;
/// A range narrower than this part of its magnitude shows only round-off, and is drawn as a constant.
const NARROWEST: f64 = 1e-7;
/// With this many decades or more, every tick of a logarithmic axis falls on a whole one.
const FEWEST_DECADES: f64 = 4.0;

/// The least and greatest of the finite `values`.
pub fn extent(values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// Maps data of any magnitude to chart coordinates near one, where the search for round ticks is reliable.
#[derive(Clone, Debug)]
pub struct Axis {
    pub range: Range<f64>,
    scale: Scale,
}

#[derive(Clone, Copy, Debug)]
enum Scale {
    Linear {
        unit: f64,
    },
    Logarithmic,
    /// Logarithmic, with ticks between the decades.
    Geometric,
}

impl Axis {
    /// Spans the finite `extent`, widened at each end by the fraction `margin`.
    pub fn linear(extent: (f64, f64), margin: f64) -> Self {
        let [low, high] = [extent.0, extent.1].map(|end| end.clamp(-LARGEST, LARGEST));
        let magnitude = low.abs().max(high.abs());
        if magnitude < 1.0 / LARGEST {
            return Self { range: -1.0..1.0, scale: Scale::Linear { unit: 1.0 } };
        }
        let unit = 10_f64.powf(magnitude.log10().floor());
        let constant = high - low < NARROWEST * magnitude;
        let padding = if constant { 0.1 * magnitude } else { margin * (high - low) };
        Self { range: (low - padding) / unit..(high + padding) / unit, scale: Scale::Linear { unit } }
    }

    /// Spans the whole decades around the finite, positive `extent`.
    pub fn logarithmic(extent: (f64, f64)) -> Self {
        let (low, high) = (extent.0.log10().floor(), extent.1.log10().floor() + 1.0);
        let padding = ((FEWEST_DECADES - (high - low)) / 2.0).max(0.0);
        Self { range: low - padding.floor()..high + padding.ceil(), scale: Scale::Logarithmic }
    }

    /// Spans just the finite, positive `extent`, on a logarithmic scale.
    pub fn geometric(extent: (f64, f64)) -> Self {
        Self { range: extent.0.log10() - 0.05..extent.1.log10() + 0.05, scale: Scale::Geometric }
    }

    /// The chart coordinate of a value; the nearer end, if it is off the scale.
    pub fn place(&self, value: f64) -> f64 {
        let coordinate = match self.scale {
            Scale::Linear { unit } => value / unit,
            Scale::Logarithmic | Scale::Geometric => value.log10(),
        };
        coordinate.max(self.range.start).min(self.range.end)
    }

    /// How far along the axis a value is, from 0 to 1.
    pub fn fraction(&self, value: f64) -> f64 {
        (self.place(value) - self.range.start) / (self.range.end - self.range.start)
    }

    /// The least distance in pixels between ticks side by side. Those between decades have long labels.
    pub(super) fn tick_spacing(&self) -> usize {
        if matches!(self.scale, Scale::Geometric) { 150 } else { 90 }
    }

    /// The label of the tick at a chart coordinate.
    pub fn label(&self, coordinate: f64) -> String {
        match self.scale {
            Scale::Logarithmic => format!("1e{}", significant(coordinate.round(), 3)),
            Scale::Geometric => significant(10_f64.powf(coordinate), 2),
            // Ticks are sums of steps, which may miss zero by a rounding error.
            Scale::Linear { .. } if coordinate.abs() < 1e-12 => "0".into(),
            Scale::Linear { unit } => significant(coordinate * unit, 10),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_extent_gives_a_usable_range() {
        for extent in [(0.0, 0.0), (5.0, 5.0), (1.0, 1.0 + 1e-15), (0.0, 5e-324), (f64::MIN, f64::MAX)] {
            let Range { start, end } = Axis::linear(extent, 0.05).range;
            assert!(-20.0 < start && start + 0.1 < end && end < 20.0, "{extent:?} gives {start}..{end}");
        }
    }

    #[test]
    fn labels_undo_the_scaling() {
        let tiny = Axis::linear((-2e-200, 6e-200), 0.0);
        assert_eq!(tiny.label(tiny.place(3e-200)), "3e−200");
        assert!((tiny.fraction(0.0) - 0.25).abs() < 1e-12 && tiny.fraction(1.0) == 1.0);
        let decades = Axis::logarithmic((2e-15, 3e-15));
        assert_eq!(decades.range, -16.0..-12.0);
        assert_eq!((decades.label(-14.0), decades.place(0.0)), ("1e−14".into(), -16.0));
    }
}
