//! A run's figures and curves beside published ones.

use halocline_workbench::number::significant;
use halocline_workbench::plot::Figure;
use halocline_workbench::plot::chart::Drawn;

use crate::output::markup::{captioned, escape, table_row};

#[derive(Clone, Debug)]
pub struct Comparison {
    pub name: String,
    /// Who published the expected value.
    pub source: String,
    /// The expected value; zero for a curve.
    pub expected: f64,
    /// The run's value, or for a curve the largest difference from the published one. The error says why
    /// there is none.
    pub measured: Result<f64, String>,
    /// The largest difference that passes.
    pub within: f64,
    pub curves: Option<Curves>,
}

#[derive(Clone, Debug)]
pub struct Curves {
    pub axes: [String; 2],
    pub measured: Vec<[f64; 2]>,
    pub published: Vec<[f64; 2]>,
}

impl Comparison {
    pub fn passes(&self) -> bool {
        self.measured.as_ref().is_ok_and(|measured| (measured - self.expected).abs() <= self.within)
    }

    /// The source in brackets, to end a printed line with. Empty if the case names no source.
    pub fn citation(&self) -> String {
        if self.source.is_empty() { String::new() } else { format!(" ({})", self.source) }
    }

    /// A plot of the measured and the published curve together.
    pub fn overlay(&self) -> Option<Figure<'_>> {
        let Curves { axes: [x, y], measured, published } = self.curves.as_ref()?;
        let source = if self.source.is_empty() { "published" } else { &self.source };
        let curves = vec![("Halocline", measured.clone()), (source, published.clone())];
        Some(Figure { title: &self.name, axes: [x, y], logarithmic: false, curves })
    }

    fn row(&self) -> String {
        let expected = if self.curves.is_some() { "the curve".into() } else { significant(self.expected, 4) };
        let measured = match (&self.measured, &self.curves) {
            (Err(cause), _) => escape(cause),
            (Ok(measured), Some(_)) => format!("off by {}", significant(*measured, 4)),
            (Ok(measured), None) => significant(*measured, 4),
        };
        let verdict = if self.passes() { "met" } else { "<b>missed</b>" }.into();
        let within = significant(self.within, 2);
        table_row("td", [escape(&self.name), escape(&self.source), expected, within, measured, verdict])
    }
}

/// A table of all the comparisons, and a plot of each curve.
pub(super) fn all(comparisons: &[Comparison]) -> Drawn<String> {
    let head = table_row("th", ["Figure", "Source", "Expected", "Within", "Measured", ""]);
    let rows: String = comparisons.iter().map(Comparison::row).collect();
    let overlays = comparisons.iter().filter_map(Comparison::overlay);
    let plots: String = overlays.map(|it| Ok(captioned("", &it.draw()?, &[]))).collect::<Drawn<_>>()?;
    Ok(format!("<table>{head}{rows}</table>\n<div class=\"plots overlays\">\n{plots}</div>\n"))
}
