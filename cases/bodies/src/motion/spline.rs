//! A cubic spline through the rows of a table. Its acceleration is continuous, so the forces on the body are
//! too.

/// The number of Gauss–Seidel sweeps for the second derivatives. Each at least halves the error.
const SWEEPS: usize = 60;

#[derive(Clone, Debug, PartialEq)]
pub struct Spline {
    /// The file, for messages.
    pub(super) source: String,
    times: Vec<f64>,
    values: Vec<f64>,
    /// The second derivative at each time.
    curvatures: Vec<f64>,
    /// Whether the table repeats after its last row, continuing from the value that it has reached.
    repeats: bool,
}

impl Spline {
    /// Fits the spline. There must be at least two `times`, in increasing order.
    pub fn new(source: String, times: Vec<f64>, values: Vec<f64>, repeats: bool) -> Self {
        let last = times.len() - 1;
        let (width, mut curvatures) =
            (|interval: usize| times[interval + 1] - times[interval], vec![0.0; last + 1]);
        let slope = |interval: usize| (values[interval + 1] - values[interval]) / width(interval);
        for _ in 0..SWEEPS {
            for knot in usize::from(!repeats)..last {
                let before = (knot + last - 1) % last;
                // If the table does not repeat, the first and the last interval are parabolas.
                let is_end = [knot == 1, knot + 1 == last].map(|is_end| is_end && !repeats);
                let (mut sum, mut weight) = (6.0 * (slope(knot) - slope(before)), 0.0);
                for ((interval, neighbour), is_end) in
                    [(before, before), (knot, (knot + 1) % last)].into_iter().zip(is_end)
                {
                    weight += width(interval) * if is_end { 3.0 } else { 2.0 };
                    sum -= if is_end { 0.0 } else { width(interval) * curvatures[neighbour] };
                }
                curvatures[knot] = sum / weight;
            }
        }
        (curvatures[0], curvatures[last]) =
            if repeats { (curvatures[0], curvatures[0]) } else { (curvatures[1], curvatures[last - 1]) };
        Self { source, times, values, curvatures, repeats }
    }

    /// The time from the first row to the last.
    pub(super) fn duration(&self) -> f64 {
        self.times[self.times.len() - 1] - self.times[0]
    }

    pub(super) fn covers(&self, time: f64) -> bool {
        self.repeats || time * (1.0 - 1e-9) <= self.times[self.times.len() - 1]
    }

    /// The value and its time derivative. Past the end of a table that does not repeat, both stay as they are
    /// at the end.
    pub(super) fn at(&self, time: f64) -> [f64; 2] {
        let Self { times, values, curvatures, .. } = self;
        let last = times.len() - 1;
        let period = times[last] - times[0];
        let periods = if self.repeats { ((time - times[0]) / period).floor() } else { 0.0 };
        let time = (time - periods * period).min(times[last]);
        let interval = times[1..last].partition_point(|&knot| knot <= time);
        let width = times[interval + 1] - times[interval];
        let (behind, ahead) = ((time - times[interval]) / width, (times[interval + 1] - time) / width);
        let ([first, second], rise) = (
            [curvatures[interval], curvatures[interval + 1]].map(|curvature| curvature * width / 6.0),
            values[interval + 1] - values[interval],
        );
        let cubic_term = width * (first * (ahead.powi(3) - ahead) + second * (behind.powi(3) - behind));
        [
            values[interval] + behind * rise + cubic_term + periods * (values[last] - values[0]),
            rise / width + second * (3.0 * behind * behind - 1.0) - first * (3.0 * ahead * ahead - 1.0),
        ]
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn through(times: &[f64], law: impl Fn(f64) -> f64, repeats: bool) -> Spline {
        Spline::new(String::new(), times.into(), times.iter().map(|&time| law(time)).collect(), repeats)
    }

    #[test]
    fn a_parabola_is_met_exactly_from_three_uneven_rows_or_more() {
        for times in [&[0.0, 0.3, 2.0][..], &[-1.0, 0.1, 0.15, 0.9, 1.7, 2.0]] {
            for time in [0.0, 0.12, 1.0, 2.0] {
                let [value, rate] = through(times, |t| 1.0 + t - 3.0 * t * t, false).at(time);
                assert!(
                    (value - (1.0 + time - 3.0 * time * time)).abs() + (rate - 1.0 + 6.0 * time).abs()
                        < 1e-12
                );
            }
        }
        assert_eq!(through(&[0.0, 2.0], |t| 3.0 * t, false).at(0.5), [1.5, 3.0]);
    }

    #[test]
    fn a_table_that_repeats_goes_on_smoothly_from_where_it_ended() {
        let spline =
            through(&Vec::from_iter((0..=32).map(|row| TAU * f64::from(row) / 32.0)), |t| t + t.cos(), true);
        for time in [-0.05, 0.05, 6.2, 100.0] {
            let [value, rate] = spline.at(time);
            assert!((value - time - time.cos()).abs() < 1e-5 && (rate - 1.0 + time.sin()).abs() < 1e-4);
        }
    }
}
