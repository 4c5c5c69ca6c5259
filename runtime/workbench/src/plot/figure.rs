//! A plot that stands alone in an SVG file.

use std::path::Path;

use plotters::prelude::*;

use super::axis::{Axis, extent};
use super::chart::{self, BOTTOM, COLOURS, Drawn, Frame};
use crate::staged::{self, Context, FileError};

const SIZE: (u32, u32) = (1200, 860);
/// The room for the title and the legend.
const HEADING: u32 = 130;

/// A curve with no more points than this shows each of them.
const MOST_MARKED: usize = 24;

/// Up to seven named curves.
pub struct Figure<'a> {
    pub title: &'a str,
    /// The names of the horizontal and the vertical axis.
    pub axes: [&'a str; 2],
    /// The vertical axis counts in decades.
    pub logarithmic: bool,
    pub curves: Vec<(&'a str, Vec<[f64; 2]>)>,
}

impl Figure<'_> {
    pub fn write(&self, path: &Path) -> Result<(), FileError> {
        let svg = self.draw().map_err(|error| FileError::new("draw", path, error))?;
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder).context("create", folder)?;
        }
        staged::replace(path, &svg)
    }

    pub fn draw(&self) -> Drawn<String> {
        let can_show = |point: &&[f64; 2]| {
            point.iter().all(|value| value.is_finite()) && (point[1] > 0.0 || !self.logarithmic)
        };
        let [x, y] = [(0, 0.0), (1, 0.05)].map(|(axis, margin)| {
            let points = self.curves.iter().flat_map(|(_, points)| points).filter(can_show);
            let range = extent(points.map(|point| point[axis])).unwrap_or((1.0, 1.0));
            if self.logarithmic && axis == 1 { Axis::logarithmic(range) } else { Axis::linear(range, margin) }
        });
        let frame = Frame::across(SIZE.0, SIZE.1 - HEADING - BOTTOM, (&x, self.axes[0]), (&y, self.axes[1]));
        chart::svg(SIZE, |canvas| {
            canvas.fill(&WHITE)?;
            let mut left = frame.left() as i32;
            canvas.draw(&Text::new(self.title, (left, 24), ("sans-serif", 38)))?;
            let mut chart = frame.draw(canvas, (frame.left(), HEADING))?;
            for ((name, points), colour) in self.curves.iter().zip(COLOURS) {
                canvas.draw(&Rectangle::new([(left, 90), (left + 36, 96)], colour.filled()))?;
                canvas.draw(&Text::new(*name, (left + 46, 82), ("sans-serif", 30)))?;
                left += 90 + 13 * name.chars().count() as i32;
                let placed =
                    points.iter().filter(can_show).map(|point| (x.place(point[0]), y.place(point[1])));
                chart.draw_series(LineSeries::new(placed.clone(), colour.stroke_width(4)))?;
                if points.len() <= MOST_MARKED {
                    chart.draw_series(placed.map(|point| Circle::new(point, 8, colour.filled())))?;
                }
            }
            Ok(())
        })
    }
}
