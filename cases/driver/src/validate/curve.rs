//! One column of a table against another, and the figures measured from it, such as its mean and frequency.

use std::path::Path;

use crate::case::Take;

const MOST_MEBIBYTES: u64 = 2048;
/// A signal is steady if its amplitude is at most this fraction of its mean.
pub const STEADY: f64 = 1e-3;
/// In an oscillation, most periods are within this fraction of the median, and a period has at least
/// `FEWEST_POINTS`.
const IRREGULAR: f64 = 0.3;
const FEWEST_POINTS: usize = 4;
/// A signal is only spikes if its standard deviation is at most this fraction of its amplitude. A sine has
/// 0.71.
const SPIKY: f64 = 0.3;
/// A signal is a dying transient if its last period has at most this fraction of the amplitude of its first.
const DYING: f64 = 0.1;
/// A rise through the mean counts only after a dip of this fraction of the way to the minimum, so that
/// ripples are not taken for periods. The second fraction is tried if the first finds no frequency.
const DIPS: [f64; 2] = [0.25, 0.75];
/// The most points at which a period is compared with the next.
const COMPARED: usize = 256;

/// Points in increasing order of their first entry, joined by straight lines.
pub struct Curve(pub Vec<[f64; 2]>);

impl Curve {
    /// Reads `column` against `along` from a table that a run wrote. `along` defaults to the time, or else
    /// the first column. Also returns the name of the column used for `along`.
    pub fn read(path: &Path, along: Option<&str>, column: &str) -> Result<(Self, String), String> {
        let fault = |cause: &dyn std::fmt::Display| format!("{}: {cause}", path.display());
        let text = crate::input::text::read(path, MOST_MEBIBYTES).map_err(|cause| fault(&cause))?;
        let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text.as_bytes());
        let headers: Vec<String> =
            reader.headers().map_err(|error| fault(&error))?.iter().map(String::from).collect();
        let find = |name: &str| {
            let missing =
                || fault(&format_args!("there is no column `{name}`; there are {}", headers.join(", ")));
            headers.iter().position(|header| header == name).ok_or_else(missing)
        };
        let (columns, mut points) =
            ([along.map_or(find("time").or(Ok(0)), find)?, find(column)?], Vec::new());
        for (index, record) in reader.records().enumerate() {
            let record = record.map_err(|error| fault(&error))?;
            let [Ok(x), Ok(y)] = columns.map(|column| record[column].parse::<f64>()) else {
                return Err(fault(&format_args!("row {} has something other than a number", index + 1)));
            };
            points.push([x, y]);
        }
        Ok((Self::sorted(points), headers[columns[0]].clone()))
    }

    pub fn sorted(mut points: Vec<[f64; 2]>) -> Self {
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Self(points)
    }

    pub fn within(mut self, [from, to]: [f64; 2]) -> Self {
        self.0.retain(|point| (from..=to).contains(&point[0]));
        self
    }

    /// The largest difference from `other` at that curve's points. `None` if it has no points, or one is
    /// outside this curve.
    pub fn furthest_from(&self, other: &Self) -> Option<f64> {
        let difference =
            |&[place, value]: &[f64; 2]| Some([place, (self.take(Take::At(place))? - value).abs()]);
        Self(other.0.iter().map(difference).collect::<Option<_>>()?).take(Take::Max)
    }

    /// The places where the curve rises through `level`, after being at least `dip` below it.
    fn rises(&self, level: f64, dip: f64) -> impl Iterator<Item = f64> + '_ {
        let mut has_dipped = false;
        let rising = self.0.array_windows().filter(move |[a, b]| {
            has_dipped |= a[1] < level - dip;
            level <= b[1] && std::mem::take(&mut has_dipped)
        });
        rising.map(move |[a, b]| a[0] + (b[0] - a[0]) * (level - a[1]) / (b[1] - a[1]))
    }

    /// The frequency, if the signal really oscillates. A steady signal with a ripple, spikes, noise and a
    /// dying transient have none.
    fn frequency(&self, mean: f64, [least, greatest]: [f64; 2], dip: f64) -> Option<f64> {
        let rises = Vec::from_iter(self.rises(mean, dip * (mean - least)));
        let mut periods = Vec::from_iter(rises.array_windows().map(|[a, b]| b - a));
        periods.sort_by(f64::total_cmp);
        let (median, [start, end]) = (*periods.get(periods.len() / 2)?, [0, periods.len()].map(|n| rises[n]));
        let regular = periods.iter().filter(|period| (*period / median - 1.0).abs() < IRREGULAR).count();
        let between = |window: [f64; 2]| Self(self.0.clone()).within(window);
        let amplitude = |from: f64| between([from, from + median]).take(Take::Amplitude).unwrap_or(0.0);
        let deviation =
            Self(self.0.iter().map(|&[x, y]| [x, (y - mean).powi(2)]).collect()).take(Take::Mean)?.sqrt();
        let oscillates = greatest - least > 2.0 * STEADY * mean.abs()
            && 2 * regular > periods.len()
            && between([start, end]).0.len() >= FEWEST_POINTS * periods.len()
            && self.change_in((end - start) / periods.len() as f64) < deviation
            && deviation > SPIKY * (greatest - least) / 2.0
            && amplitude(self.0[self.0.len() - 1][0] - median) > DYING * amplitude(self.0[0][0]);
        oscillates.then(|| periods.len() as f64 / (end - start))
    }

    /// The root mean square of y(x + `period`) − y(x). For noise this is √2 times the standard deviation.
    fn change_in(&self, period: f64) -> f64 {
        let change = |&[x, y]: &[f64; 2]| Some((self.take(Take::At(x + period))? - y).powi(2));
        let changes =
            Vec::from_iter(self.0.iter().step_by(self.0.len().div_ceil(COMPARED)).map_while(change));
        (changes.iter().sum::<f64>() / changes.len() as f64).sqrt()
    }

    /// Measures a figure of the curve, or returns `None` if the curve has no such figure.
    pub fn take(&self, take: Take) -> Option<f64> {
        let ([first, _], [last, value]) = (*self.0.first()?, *self.0.last()?);
        // A NaN anywhere is the extreme, so that no comparison with a NaN passes.
        let max = |a: f64, b: f64| if a > b || a.is_nan() { a } else { b };
        let extreme =
            |sign: f64| sign * self.0.iter().map(|point| sign * point[1]).fold(f64::NEG_INFINITY, max);
        let mean = || {
            self.0.array_windows().map(|[a, b]| (b[0] - a[0]) * (a[1] + b[1]) / 2.0).sum::<f64>()
                / (last - first)
        };
        match take {
            Take::Rise => Some(self.0.array_windows().map(|[a, b]| b[1] - a[1]).fold(0.0, max)),
            Take::Last => Some(value),
            Take::Min => Some(extreme(-1.0)),
            Take::Max => Some(extreme(1.0)),
            Take::Amplitude => Some((extreme(1.0) - extreme(-1.0)) / 2.0),
            Take::Mean => (last > first).then(mean),
            Take::Crossing => self.rises(0.0, 0.0).next(),
            Take::Frequency => {
                DIPS.into_iter().find_map(|dip| self.frequency(mean(), [extreme(-1.0), extreme(1.0)], dip))
            }
            Take::At(place) => {
                let [a, b] =
                    self.0.array_windows().find(|[a, b]| a[0] < b[0] && (a[0]..=b[0]).contains(&place))?;
                Some(a[1] + (b[1] - a[1]) * (place - a[0]) / (b[0] - a[0]))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_of_a_sine_are_found_on_uneven_steps() {
        let times =
            (0..=3000).map(|n| f64::from(n) / 300.0).map(|t| t + 0.001 * (9.0 * t).sin() * t * (10.0 - t));
        let curve = Curve(times.map(|t| [t, 0.25 - 0.5 * (std::f64::consts::TAU * 0.4 * t).cos()]).collect());
        let wanted = [
            (Take::Last, -0.25),
            (Take::Min, -0.25),
            (Take::Max, 0.75),
            (Take::Mean, 0.25),
            (Take::Amplitude, 0.5),
            (Take::Frequency, 0.4),
            (Take::Crossing, 2.5 / 6.0),
            (Take::At(0.625), 0.25),
        ];
        for (take, value) in wanted {
            assert!((curve.take(take).unwrap() - value).abs() < 1e-4, "{take:?}");
        }
        assert_eq!(curve.take(Take::At(11.0)), None);
        assert_eq!(curve.within([0.0, 2.0]).take(Take::Frequency), None);
        assert!(Curve(vec![[0.0, f64::NAN], [1.0, 0.0]]).take(Take::Max).unwrap().is_nan());
    }

    #[test]
    fn a_frequency_is_that_at_which_a_signal_repeats() {
        let frequency = |signal: &dyn Fn(f64) -> f64| {
            Curve((0..=3000).map(|n| f64::from(n) / 100.0).map(|t| [t, signal(t)]).collect())
                .take(Take::Frequency)
        };
        let wave = |frequency: f64, t: f64| (std::f64::consts::TAU * frequency * t).sin();
        // The force on a body has a deep ripple while the body crosses cells quickly.
        let rippled = frequency(&|t| wave(0.4, t) + 0.5 * (1.0 + wave(0.4, t)) * wave(7.3, t));
        assert!((rippled.unwrap() - 0.4).abs() < 0.01, "{rippled:?}");
        // Two rises, ten apart, with nothing alike before and after them.
        let corners = [[0, 3], [9, 3], [10, -3], [11, 1], [19, 1], [20, -3], [21, 1], [22, -3], [30, -3]];
        let bumps = Curve(corners.map(|it| it.map(f64::from)).into());
        assert_eq!(frequency(&|t| bumps.take(Take::At(t)).unwrap()), None);
    }
}
