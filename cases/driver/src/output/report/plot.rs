//! Quantities plotted against time, or against another quantity.

use halocline_workbench::number::significant;
use halocline_workbench::plot::axis::{Axis, extent};
use halocline_workbench::plot::chart::{self, BOTTOM, COLOURS, Drawn, Frame, TOP};
use plotters::prelude::*;

use crate::output::markup::{captioned, escape};

const WIDTH: u32 = 1040;
const HEIGHT: u32 = 520;
/// Each bucket of a long history is drawn as its least and greatest value.
const BUCKETS: usize = 500;
/// A curve with no more points than this shows each of them on a logarithmic horizontal axis.
const MOST_MARKED: usize = 12;
/// A time and a value.
pub type Point = (f64, f64);

/// How the vertical range is chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fit {
    /// Around every value.
    Whole,
    /// Around every value, except a spike from an impulsive start that would flatten the rest.
    Settled,
    /// In decades around every positive value.
    Logarithmic,
}

/// A figure of up to seven named `curves` of one quantity against time. `names` are the title and the quantity.
pub fn figure(names: [&str; 2], curves: &[(&str, Vec<Point>)], fit: Fit) -> Drawn<String> {
    against(("time", Fit::Whole), names, curves, fit)
}

/// Like [`figure`], against the quantity of this name. On a logarithmic scale it must be positive.
pub fn against(
    (along, scale): (&str, Fit),
    [title, quantity]: [&str; 2],
    curves: &[(&str, Vec<Point>)],
    fit: Fit,
) -> Drawn<String> {
    let heading = escape(title) + &legend(curves);
    let values = || curves.iter().flat_map(|(_, points)| points).map(|point| point.1);
    let times = extent(curves.iter().flat_map(|(_, points)| points).map(|point| point.0));
    let (Some(times), Some(full)) = (times, extent(values())) else {
        return Ok(captioned(&heading, "<p class=\"empty\">No finite values were recorded.</p>", &[]));
    };

    let mut notes = Vec::new();
    let y = if fit == Fit::Logarithmic
        && let Some(positive) = extent(values().filter(|&value| value > 0.0))
    {
        if full.0 <= 0.0 {
            notes.push("Zeros are drawn at the foot of the scale.".into());
        }
        Axis::logarithmic(positive)
    } else if fit == Fit::Settled
        && let Some(settled) = without_spike(curves, full)
    {
        let peak = if settled.0 - full.0 > full.1 - settled.1 { full.0 } else { full.1 };
        notes.push(format!("The scale clips the first steps, which reach {}.", significant(peak, 4)));
        Axis::linear(settled, 0.15)
    } else {
        Axis::linear(full, 0.06)
    };
    if values().any(|value| !value.is_finite()) {
        notes.push("Values that are not finite are left out.".into());
    }
    let (x, most_marked) = if scale == Fit::Logarithmic {
        (Axis::geometric(times), MOST_MARKED)
    } else {
        (Axis::linear(times, 0.0), 1)
    };
    Ok(captioned(&heading, &draw(curves, [(&x, along), (&y, quantity)], most_marked)?, &notes))
}

fn legend(curves: &[(&str, Vec<Point>)]) -> String {
    let named = curves.iter().zip(COLOURS).filter(|((name, _), _)| !name.is_empty());
    let key =
        |name, RGBColor(r, g, b)| format!("<span><i style=\"background:rgb({r},{g},{b})\"></i>{name}</span>");
    named.map(|((name, _), colour)| key(escape(name), colour)).collect()
}

fn draw(
    curves: &[(&str, Vec<Point>)],
    [(x, along), (y, quantity)]: [(&Axis, &str); 2],
    most_marked: usize,
) -> Drawn<String> {
    let frame = Frame::across(WIDTH, HEIGHT - TOP - BOTTOM, (x, along), (y, quantity));
    chart::svg((WIDTH, HEIGHT), |canvas| {
        let mut chart = frame.draw(canvas, (frame.left(), TOP))?;
        // The first curve matters most, so it goes on top.
        for ((_, points), colour) in curves.iter().zip(COLOURS).rev() {
            for run in thin(points).split(|(time, value)| !(time.is_finite() && value.is_finite())) {
                let placed = run.iter().map(|&(time, value)| (x.place(time), y.place(value)));
                if run.len() <= most_marked {
                    chart.draw_series(placed.clone().map(|point| Circle::new(point, 6, colour.filled())))?;
                }
                if run.len() > 1 {
                    chart.draw_series(LineSeries::new(placed, colour.stroke_width(3)))?;
                }
            }
        }
        Ok(())
    })
}

/// The range of the values after the start, if the `full` range is over twice as wide. The start is the first
/// twentieth of the steps, but at least three and at most half of them.
fn without_spike(curves: &[(&str, Vec<Point>)], full: (f64, f64)) -> Option<(f64, f64)> {
    let start = |steps: usize| (steps / 20).max(3).min(steps / 2);
    let later = curves.iter().flat_map(|(_, points)| &points[start(points.len())..]);
    extent(later.map(|point| point.1)).filter(|(low, high)| (full.1 - full.0) / 2.0 > high - low)
}

/// Thins a long curve. Keeps its two ends and, from each bucket, the extremes and the first non-finite value.
fn thin(points: &[Point]) -> Vec<Point> {
    if points.len() <= 2 * BUCKETS {
        return points.to_vec();
    }
    let mut kept = vec![0, points.len() - 1];
    let size = points.len().div_ceil(BUCKETS);
    for start in (0..points.len()).step_by(size) {
        let mut bucket = start..points.len().min(start + size);
        let finite = bucket.clone().filter(|&i| points[i].1.is_finite());
        let by_value = |&i: &usize, &j: &usize| points[i].1.total_cmp(&points[j].1);
        kept.extend(finite.clone().min_by(by_value));
        kept.extend(finite.max_by(by_value));
        kept.extend(bucket.find(|&i| !points[i].1.is_finite()));
    }
    kept.sort_unstable();
    kept.dedup();
    kept.into_iter().map(|i| points[i]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn curve(steps: usize, value: impl Fn(usize) -> f64) -> Vec<Point> {
        (0..steps).map(|step| (step as f64, value(step))).collect()
    }

    #[test]
    fn thinning_keeps_extremes_ends_and_gaps_in_order() {
        let mut points = curve(100_003, |step| (step as f64).sin());
        (points[777].1, points[778].1, points[779].1) = (9.0, f64::NAN, -9.0);
        let thinned = thin(&points);
        assert!(thinned.len() <= 2 * BUCKETS + 3 && thinned.is_sorted_by(|a, b| a.0 < b.0));
        for time in [0.0, 777.0, 778.0, 779.0, 100_002.0] {
            assert!(thinned.iter().any(|point| point.0 == time), "{time} was lost");
        }
    }

    #[test]
    fn only_a_spike_at_the_start_is_clipped() {
        let spike_at = |at| [("fx", curve(200, |step| if step == at { -300.0 } else { (step % 2) as f64 }))];
        assert_eq!(without_spike(&spike_at(1), (-300.0, 1.0)), Some((0.0, 1.0)));
        assert!(
            figure([""; 2], &spike_at(1), Fit::Settled).unwrap().contains("first steps, which reach −300.")
        );
        assert!(!figure([""; 2], &spike_at(1), Fit::Whole).unwrap().contains("clips"));
        assert!(!figure([""; 2], &spike_at(100), Fit::Settled).unwrap().contains("clips"));
        assert!(
            !figure([""; 2], &[("fx", curve(200, |step| step as f64))], Fit::Settled)
                .unwrap()
                .contains("clips")
        );
    }

    #[test]
    fn any_two_values_draw() {
        let values =
            [0.0, 5e-324, 1e-299, 1.0, 1.0 + 2e-7, -1e-30, f64::MAX, f64::MIN, f64::INFINITY, f64::NAN];
        for (a, b) in values.iter().flat_map(|&a| values.map(|b| (a, b))) {
            for fit in [Fit::Whole, Fit::Settled, Fit::Logarithmic] {
                let html = figure([""; 2], &[("", vec![(0.0, a), (1.0, b)])], fit).unwrap();
                assert_eq!(html.contains("<svg"), a.is_finite() || b.is_finite());
                assert!(!html.contains("NaN") && !html.contains("inf"), "{a} and {b}");
            }
        }
    }
}
