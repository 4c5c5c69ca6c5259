//! A plane of a field as a picture, with axes and a colour bar.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use halocline_workbench::number::significant;
use halocline_workbench::plot::axis::{Axis, extent};
use halocline_workbench::plot::chart::{self, BOTTOM, Drawn, Frame, RIGHT, TOP};

use crate::output::markup::{captioned, escape};
use crate::output::mesh::bounds_cells;

/// The largest picture, in pixels.
const LARGEST: (f64, f64) = (1920.0, 860.0);
/// The shorter side of a very long domain is stretched to this many pixels.
const SHORTEST: f64 = 160.0;
const BAR: (u32, u32) = (720, 22);
/// The palette has this many colours for values, then the four below. An odd count puts one colour exactly at
/// zero.
const LEVELS: u8 = 251;
const NOT_FINITE: u8 = LEVELS;
const MARKER: u8 = LEVELS + 1;
const HALO: u8 = LEVELS + 2;
const OUTSIDE: u8 = LEVELS + 3;
/// The radius and colour of a marker's discs. Black inside white stands out from any part of a colour map.
const DISCS: [(i64, u8); 2] = [(5, HALO), (3, MARKER)];

/// One plane of a cell-centred field.
#[derive(Clone, Debug)]
pub struct Slice {
    /// The quantity and the plane.
    pub title: String,
    /// The names of the horizontal and the vertical axis.
    pub axis_names: [String; 2],
    /// One for each block that the plane cuts.
    pub patches: Vec<Patch>,
    /// Whether the sign matters, so that the colours are centred on zero.
    pub diverging: bool,
    /// For each cloud of points, such as the markers of a body, those near the plane.
    pub clouds: Vec<Vec<[f64; 2]>>,
}

/// A rectangle of cells.
#[derive(Clone, Debug)]
pub struct Patch {
    /// The face coordinates along the horizontal and the vertical axis.
    pub faces: [Vec<f64>; 2],
    /// One value a cell, the horizontal axis running fastest.
    pub values: Vec<f64>,
}

impl Patch {
    fn is_valid(&self) -> bool {
        self.faces.iter().all(|faces| bounds_cells(faces))
            && self.values.len() == self.faces.iter().map(|faces| faces.len() - 1).product::<usize>()
    }
}

impl Slice {
    fn values(&self) -> impl Iterator<Item = f64> + '_ {
        self.patches.iter().flat_map(|patch| patch.values.iter().copied())
    }

    pub(super) fn figure(&self) -> Drawn<String> {
        if self.patches.is_empty() || !self.patches.iter().all(Patch::is_valid) {
            return Err(
                format!("the slice \"{}\" needs increasing faces and one value a cell", self.title).into()
            );
        }
        let mut notes = Vec::new();
        let full = extent(self.values()).unwrap_or_default();
        let shown = self.colour_range(full);
        if full.0 < shown.0 || full.1 > shown.1 {
            let [low, high] = [full.0, full.1].map(|end| significant(end, 4));
            notes.push(format!("The colours clip the extremes: values run from {low} to {high}."));
        }
        if self.values().any(|value| !value.is_finite()) {
            notes.push("Dark grey cells are not finite.".into());
        }
        let (size, stretched) = self.size();
        if stretched {
            notes.push("The shorter axis is stretched.".into());
        }
        Ok(captioned(&escape(&self.title), &self.draw(size, &Axis::linear(shown, 0.0))?, &notes))
    }

    fn ends(&self, axis: usize) -> (f64, f64) {
        extent(self.patches.iter().flat_map(|patch| patch.faces[axis].iter().copied())).unwrap_or_default()
    }

    /// The picture's size in pixels, and whether it departs from the true aspect ratio.
    fn size(&self) -> ((u32, u32), bool) {
        let [width, height] = [0, 1].map(|axis| self.ends(axis).1 - self.ends(axis).0);
        let aspect = width / height;
        let (width, height) = (LARGEST.0.min(LARGEST.1 * aspect), LARGEST.1.min(LARGEST.0 / aspect));
        let pixels = |length: f64| length.max(SHORTEST).round() as u32;
        ((pixels(width), pixels(height)), width.min(height) < SHORTEST)
    }

    /// The range of the colours: the `full` range, unless a few extreme cells, as in a boundary layer, would
    /// wash out the rest.
    fn colour_range(&self, full: (f64, f64)) -> (f64, f64) {
        let centre = |(low, high): (f64, f64)| match high.max(-low) {
            reach if self.diverging => (-reach, reach),
            _ => (low, high),
        };
        let mut sorted: Vec<f64> = self.values().filter(|value| value.is_finite()).collect();
        sorted.sort_unstable_by(f64::total_cmp);
        let tail = sorted.len() / 100;
        let bulk = centre(extent(sorted[tail..sorted.len() - tail].iter().copied()).unwrap_or(full));
        let full = centre(full);
        // If the bulk's range is next to nothing, it is only round-off around a compact feature, so show the
        // full range.
        let ratio = (bulk.1 - bulk.0) / (full.1 - full.0);
        if (1e-3..0.5).contains(&ratio) { bulk } else { full }
    }

    fn draw(&self, size: (u32, u32), colours: &Axis) -> Drawn<String> {
        let [x, y] = [0, 1].map(|axis| Axis::linear(self.ends(axis), 0.0));
        let frame = Frame { size, x: (&x, &self.axis_names[0]), y: Some((&y, &self.axis_names[1])) };
        let bar = Frame { size: BAR, x: (colours, ""), y: None };
        let (left, width) = (frame.left(), size.0.max(BAR.0));
        let corner = (left + (width - size.0) / 2, TOP);
        let bar_corner = (left + (width - BAR.0) / 2, TOP + size.1 + BOTTOM + 16);
        let canvas_size = (left + width + RIGHT, bar_corner.1 + BAR.1 + BOTTOM / 2);
        let axes = chart::svg(canvas_size, |canvas| {
            frame.draw(canvas, corner)?;
            bar.draw(canvas, bar_corner).map(drop)
        })?;

        let mut pixels = self.pixels(size, colours);
        self.mark_clouds(&mut pixels, size, [&x, &y]);
        let field = self.image(&pixels, size, corner)?;
        let ramp: Vec<u8> = (0..BAR.0).map(|i| level(f64::from(i) / f64::from(BAR.0 - 1))).collect();
        let ramp = self.image(&ramp.repeat(BAR.1 as usize), BAR, bar_corner)?;
        let svg = axes.replace("</svg>", &format!("{field}{ramp}</svg>"));
        Ok(format!("<div class=\"slice\" style=\"max-width:{}px\">{svg}</div>", canvas_size.0 / 2))
    }

    /// Palette indices, top row first. Each pixel shows the cell under its centre.
    fn pixels(&self, size: (u32, u32), colours: &Axis) -> Vec<u8> {
        let (ends, mut pixels) = ([self.ends(0), self.ends(1)], vec![OUTSIDE; (size.0 * size.1) as usize]);
        for Patch { faces, values } in &self.patches {
            // Each pixel that lies on the patch, with its cell.
            let cells_under = |axis: usize, pixels: u32| {
                let ((low, high), faces) = (ends[axis], &faces[axis]);
                let centres =
                    (0..pixels).map(move |i| low + (high - low) * (f64::from(i) + 0.5) / f64::from(pixels));
                let passed = centres.map(|centre| faces.partition_point(|&face| face <= centre)).enumerate();
                passed
                    .filter(|(_, passed)| (1..faces.len()).contains(passed))
                    .map(|(pixel, passed)| (pixel, passed - 1))
            };
            let columns: Vec<_> = cells_under(0, size.0).collect();
            for (row, j) in cells_under(1, size.1) {
                let pixels = &mut pixels[(size.1 as usize - 1 - row) * size.0 as usize..];
                for &(column, i) in &columns {
                    let value = values[j * (faces[0].len() - 1) + i];
                    pixels[column] =
                        if value.is_finite() { level(colours.fraction(value)) } else { NOT_FINITE };
                }
            }
        }
        pixels
    }

    fn mark_clouds(&self, pixels: &mut [u8], size: (u32, u32), axes: [&Axis; 2]) {
        let (width, height) = (i64::from(size.0), i64::from(size.1));
        let ends = [self.ends(0), self.ends(1)];
        let inside = |point: &&[f64; 2]| (0..2).all(|a| (ends[a].0..=ends[a].1).contains(&point[a]));
        // All halos come first, so that close markers merge into one outline.
        for (radius, colour) in DISCS {
            for point in self.clouds.iter().flatten().filter(inside) {
                let column = (axes[0].fraction(point[0]) * width as f64) as i64;
                let row = ((1.0 - axes[1].fraction(point[1])) * height as f64) as i64;
                for j in (row - radius).max(0)..(row + radius + 1).min(height) {
                    let reach = (radius.pow(2) + 1 - (j - row).pow(2)).isqrt();
                    for i in (column - reach).max(0)..(column + reach + 1).min(width) {
                        pixels[(j * width + i) as usize] = colour;
                    }
                }
            }
        }
    }

    fn palette(&self) -> Vec<u8> {
        let colour = |level: u8| match f64::from(level) / f64::from(LEVELS - 1) {
            t if self.diverging => colorous::RED_BLUE.eval_continuous(1.0 - t),
            t => colorous::VIRIDIS.eval_continuous(t),
        };
        let (grey, black, white, pale) = ([0x99; 3], [0x10; 3], [0xff; 3], [0xd8; 3]);
        (0..LEVELS)
            .map(|level| colour(level).into_array())
            .chain([grey, black, white, pale])
            .flatten()
            .collect()
    }

    /// An SVG `<image>` that holds `pixels` as a PNG.
    fn image(&self, pixels: &[u8], (width, height): (u32, u32), (x, y): (u32, u32)) -> Drawn<String> {
        let mut png = Vec::new();
        let mut encoder = png::Encoder::new(&mut png, width, height);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_palette(self.palette());
        let mut writer = encoder.write_header()?;
        writer.write_image_data(pixels)?;
        writer.finish()?;
        let place = format!("x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\"");
        Ok(format!("<image {place} href=\"data:image/png;base64,{}\"/>\n", STANDARD.encode(png)))
    }
}

fn level(fraction: f64) -> u8 {
    (fraction * f64::from(LEVELS - 1)).round() as u8
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slice(x: &[f64], y: &[f64], values: &[f64]) -> Slice {
        Slice {
            title: "f".into(),
            axis_names: ["x".into(), "y".into()],
            patches: vec![Patch { faces: [x.into(), y.into()], values: values.into() }],
            diverging: false,
            clouds: Vec::new(),
        }
    }

    #[test]
    fn uneven_cells_keep_their_widths_with_y_upward() {
        let slice = slice(&[0.0, 1.0, 4.0], &[0.0, 2.0, 3.0], &[0.0, 1.0, 2.0, f64::NAN]);
        let pixels = slice.pixels((4, 3), &Axis::linear((0.0, 2.0), 0.0));
        let lower = [0, 125, 125, 125];
        assert_eq!(pixels, [[250, NOT_FINITE, NOT_FINITE, NOT_FINITE], lower, lower].concat());
    }

    #[test]
    fn markers_land_on_their_coordinates_or_nowhere() {
        let mut slice = slice(&[0.0, 4.0], &[0.0, 2.0], &[0.0]);
        slice.clouds = vec![vec![[1.0, 1.5], [4.0, 0.0]], vec![[-9.0, 2.0], [f64::NAN, 2.0]]];
        let mut pixels = vec![0; 40 * 20];
        let [x, y] = [0, 1].map(|axis| Axis::linear(slice.ends(axis), 0.0));
        slice.mark_clouds(&mut pixels, (40, 20), [&x, &y]);
        let at = [(10, 5), (39, 19), (10, 15), (0, 0)].map(|(i, j)| pixels[j * 40 + i]);
        assert_eq!(at, [MARKER, MARKER, 0, 0]);
    }

    #[test]
    fn the_aspect_ratio_is_true_within_reason() {
        let size = |width, height| slice(&[0.0, width], &[0.0, height], &[0.0]).size();
        assert_eq!(size(4e-9, 1e-9), ((1920, 480), false));
        assert_eq!(size(1.0, 2.0), ((430, 860), false));
        assert_eq!(size(4.0, 70_000.0), ((160, 860), true));
    }

    #[test]
    fn a_few_outliers_do_not_set_the_colours() {
        let mut slice = slice(&[], &[], &[&[-1.0, 2.0].repeat(100)[..], &[50.0]].concat());
        assert_eq!(slice.colour_range((-1.0, 50.0)), (-1.0, 2.0));
        slice.diverging = true;
        assert_eq!(slice.colour_range((-1.0, 50.0)), (-2.0, 2.0));
        slice.patches[0].values[..200].fill(1e-16);
        assert_eq!(slice.colour_range((1e-16, 50.0)), (-50.0, 50.0));
    }

    #[test]
    fn any_values_draw_but_a_wrong_count_is_refused() {
        let figure = |values: &[f64]| slice(&[0.0, 1.0, 2.0], &[0.0, 1.0], values).figure();
        for values in [[0.0; 2], [f64::NAN; 2], [f64::MIN, f64::MAX], [0.0, 5e-324]] {
            assert_eq!(figure(&values).unwrap().matches("data:image/png").count(), 2);
        }
        assert!(figure(&[0.0; 3]).is_err());
    }
}
