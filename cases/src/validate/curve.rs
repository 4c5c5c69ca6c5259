//! One column of a table against another, and the figures that are taken of it.

use std::path::Path;

use crate::case::Take;

const MOST_MEBIBYTES: u64 = 2048;

/// Points in increasing order of their first entry, joined by straight lines.
pub struct Curve(pub Vec<[f64; 2]>);

impl Curve {
    /// Reads two columns of a table that a run wrote; without `along`, its time or else its first.
    /// Also gives the name of that. The error names the cause.
    pub fn read(path: &Path, along: Option<&str>, column: &str) -> Result<(Self, String), String> {
        let fault = |cause: &dyn std::fmt::Display| format!("{}: {cause}", path.display());
        let text = crate::case::read_text(path, MOST_MEBIBYTES).map_err(|cause| fault(&cause))?;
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

    /// The largest difference at the points of `other`. None if there are none, or one lies past its own.
    pub fn furthest_from(&self, other: &Self) -> Option<f64> {
        let difference =
            |&[place, value]: &[f64; 2]| Some([place, (self.take(Take::At(place))? - value).abs()]);
        Self(other.0.iter().map(difference).collect::<Option<_>>()?).take(Take::Max)
    }

    /// Where it rises through `level`, having been at least `dip` below it.
    fn rises(&self, level: f64, dip: f64) -> impl Iterator<Item = f64> + '_ {
        let mut has_dipped = false;
        let rising = self.0.array_windows().filter(move |[a, b]| {
            has_dipped |= a[1] < level - dip;
            level <= b[1] && std::mem::take(&mut has_dipped)
        });
        rising.map(move |[a, b]| a[0] + (b[0] - a[0]) * (level - a[1]) / (b[1] - a[1]))
    }

    /// None if the curve has no such figure.
    pub fn take(&self, take: Take) -> Option<f64> {
        let ([first, _], [last, value]) = (*self.0.first()?, *self.0.last()?);
        // A NaN anywhere is the extreme, so that it cannot pass unseen.
        let extreme = |sign: f64| {
            sign * self
                .0
                .iter()
                .map(|point| sign * point[1])
                .fold(f64::NEG_INFINITY, |a, b| if a > b || a.is_nan() { a } else { b })
        };
        let mean = || {
            self.0.array_windows().map(|[a, b]| (b[0] - a[0]) * (a[1] + b[1]) / 2.0).sum::<f64>()
                / (last - first)
        };
        match take {
            Take::Last => Some(value),
            Take::Min => Some(extreme(-1.0)),
            Take::Max => Some(extreme(1.0)),
            Take::Amplitude => Some((extreme(1.0) - extreme(-1.0)) / 2.0),
            Take::Mean => (last > first).then(mean),
            Take::Crossing => self.rises(0.0, 0.0).next(),
            Take::Frequency => {
                // Ripples about the mean are no periods.
                let rises = || self.rises(mean(), (mean() - extreme(-1.0)) / 4.0);
                let (start, (periods, end)) = (rises().next()?, rises().enumerate().last()?);
                (periods > 0).then(|| periods as f64 / (end - start))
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
}
