//! The frame that every figure shares: ticks, labels and a plotting area.

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::axis::Axis;

/// A figure's SVG text, or why it could not be drawn.
pub type Drawn<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;
pub type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

// Plotters rounds to whole units, so figures are drawn at twice the size at which the page shows them.
const FONT_SIZE: u32 = 30;
const CHARACTER_WIDTH: u32 = 14;
/// The room above a plotting area.
pub const TOP: u32 = 16;
/// The room to the right of a plotting area, for half of the last label.
pub const RIGHT: u32 = 50;
/// The room below a plotting area, for ticks and the axis's name.
pub const BOTTOM: u32 = 84;

/// The colours of curves, which colour-blind readers can tell apart.
pub const COLOURS: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x00, 0x00, 0x00),
];
const INK: RGBColor = RGBColor(0x47, 0x55, 0x69);
const GRID: RGBColor = RGBColor(0xe6, 0xea, 0xf0);

/// A plotting area of `size` with its axes. An axis without a name is drawn without one.
pub struct Frame<'a> {
    pub size: (u32, u32),
    pub x: (&'a Axis, &'a str),
    pub y: Option<(&'a Axis, &'a str)>,
}

impl<'f> Frame<'f> {
    /// The widest plotting area of this `height` that fits, with its labels, on a canvas of this `width`.
    pub fn across(width: u32, height: u32, x: (&'f Axis, &'f str), y: (&'f Axis, &'f str)) -> Self {
        let frame = Self { size: (0, height), x, y: Some(y) };
        Self { size: (width - frame.left() - RIGHT, height), ..frame }
    }

    fn most_ticks(&self) -> (usize, usize) {
        (
            (self.size.0 as usize / self.x.0.tick_spacing()).clamp(3, 11),
            (self.size.1 as usize / 45).clamp(3, 7),
        )
    }

    /// The room that the ticks and name of the vertical axis need.
    pub fn left(&self) -> u32 {
        let Some((axis, name)) = self.y else { return RIGHT };
        let ticks = RangedCoordf64::from(axis.range.clone()).key_points(self.most_ticks().1);
        let longest = ticks.iter().map(|&tick| axis.label(tick).chars().count()).max().unwrap_or(0);
        CHARACTER_WIDTH * longest.max(3) as u32 + if name.is_empty() { 24 } else { 64 }
    }

    /// Draws the axes, with the top left corner of the plotting area at `corner`.
    pub fn draw<'a, 'b>(
        &self,
        canvas: &DrawingArea<SVGBackend<'b>, Shift>,
        corner: (u32, u32),
    ) -> Drawn<Chart<'a, 'b>> {
        let left = if self.y.is_some() { self.left() } else { 0 };
        let area =
            canvas.clone().shrink((corner.0 - left, corner.1), (left + self.size.0, self.size.1 + BOTTOM));
        let (y_axis, y_name) = self.y.unwrap_or((self.x.0, ""));
        let mut chart = ChartBuilder::on(&area)
            .x_label_area_size(BOTTOM)
            .y_label_area_size(left)
            .build_cartesian_2d(self.x.0.range.clone(), y_axis.range.clone())?;
        let (x_ticks, y_ticks) = self.most_ticks();
        chart
            .configure_mesh()
            .x_labels(x_ticks)
            .y_labels(y_ticks)
            .x_label_formatter(&|&tick| self.x.0.label(tick))
            .y_label_formatter(&|&tick| y_axis.label(tick))
            .x_desc(self.x.1)
            .y_desc(y_name)
            .max_light_lines(0)
            .light_line_style(TRANSPARENT)
            .bold_line_style(GRID.stroke_width(2))
            .axis_style(INK.stroke_width(2))
            .set_all_tick_mark_size(8)
            .label_style(("sans-serif", FONT_SIZE, &INK))
            .draw()?;
        Ok(chart)
    }
}

/// Runs `draw` on an empty canvas of `size`, and returns the `<svg>` element.
pub fn svg(
    size: (u32, u32),
    draw: impl FnOnce(&DrawingArea<SVGBackend, Shift>) -> Drawn<()>,
) -> Drawn<String> {
    let mut text = String::new();
    {
        let canvas = SVGBackend::with_string(&mut text, size).into_drawing_area();
        draw(&canvas)?;
        canvas.present()?;
    }
    Ok(text)
}
