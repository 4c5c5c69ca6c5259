//! `report.html`: one page that needs no other file and runs no script.

mod comparison;
pub mod number;
pub mod plot;
mod slice;
mod tables;

use std::path::Path;

pub use comparison::{Comparison, Curves};
use halocline_workbench::plot::chart::Drawn;
use halocline_workbench::staged;
pub use slice::{Patch, Slice};

use super::error::{OutputError, Result};
use super::folder::Folder;
use super::layout::{Diagnostic, Layout};
use super::markup::escape;
use super::names::REPORT;
use super::summary::Summary;

const STYLE: &str = include_str!("style.css");
/// What a model adds to the report.
#[derive(Clone, Debug, Default)]
pub struct Exhibits {
    /// Figures for the top of the page.
    pub cards: Vec<Card>,
    /// Each a heading and its contents in HTML.
    pub sections: Vec<(&'static str, String)>,
    /// Planes of the final fields.
    pub slices: Vec<Slice>,
}

/// The name of a figure, its value, and a line of detail.
pub type Card = (&'static str, String, String);

/// What the report shows besides the folder's tables.
#[derive(Clone, Debug)]
pub struct Report<'a> {
    /// The page's heading.
    pub title: &'a str,
    /// The case file.
    pub case_text: &'a str,
    /// The run's figures.
    pub summary: &'a Summary,
    pub layout: &'a Layout,
    pub exhibits: Exhibits,
    /// The figures that the case expects.
    pub comparisons: &'a [Comparison],
}

impl Report<'_> {
    /// Writes `report.html`. The plots come from the tables on the disk, so flush those first.
    pub fn write(&self, folder: &Folder) -> Result<()> {
        Ok(staged::replace(&folder.path().join(REPORT), &self.page(folder.path())?)?)
    }

    fn page(&self, folder: &Path) -> Result<String> {
        let (summary, Exhibits { cards, sections, slices }) = (self.summary, &self.exhibits);
        let mut main = tables::header(self.title, summary)
            + &tables::warnings(summary)
            + &tables::headline(summary, cards);
        if !self.comparisons.is_empty() {
            main += &section("Expected figures", &in_report(folder, comparison::all(self.comparisons))?);
        }
        main.extend(sections.iter().map(|(heading, contents)| section(heading, contents)));
        if !summary.checks.is_empty() {
            main += &section("Checks", &tables::checks(summary));
        }
        if !self.layout.diagnostics.is_empty() {
            main += &section("History", &history(self.layout, folder)?);
        }
        if !slices.is_empty() {
            let figures: String = in_report(folder, slices.iter().map(Slice::figure).collect())?;
            main += &section("Fields", &format!("<div class=\"slices\">\n{figures}</div>\n"));
        }
        if !summary.phases.is_empty() {
            main += &section("Time by phase", &tables::timings(&summary.phases));
        }
        main += &section("Case", &format!("<pre>{}</pre>\n", escape(self.case_text)));
        Ok(page(self.title, &main))
    }
}

/// A whole page around its `main` part.
pub fn page(title: &str, main: &str) -> String {
    let title = escape(title);
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · Halocline</title>
<style>
{STYLE}</style>
</head>
<body><main>
{main}</main></body>
</html>
"#
    )
}

/// Turns the error of a figure that could not be drawn into one that names the report in `folder`.
pub fn in_report<T>(folder: &Path, drawn: Drawn<T>) -> Result<T> {
    drawn.map_err(|error| OutputError::failed("draw", &folder.join(REPORT), error))
}

pub fn section(heading: &str, contents: &str) -> String {
    format!("<section><h2>{heading}</h2>\n{contents}</section>\n")
}

/// A plot of each diagnostic against time.
fn history(layout: &Layout, folder: &Path) -> Result<String> {
    let mut curves = vec![Vec::new(); layout.diagnostics.len()];
    layout.history().read(folder, |row| {
        curves.iter_mut().zip(&row[3..]).for_each(|(curve, &value)| curve.push((row[1], value)))
    })?;
    let plot = |(it, curve): (&Diagnostic, _)| plot::figure([&it.title, it.symbol], &[("", curve)], it.fit);
    let plots = layout.diagnostics.iter().zip(curves).map(plot);
    Ok(format!("<div class=\"plots\">\n{}</div>\n", in_report::<String>(folder, plots.collect())?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Status;
    use crate::output::folder::scratch;

    fn written(folder: &Folder, text: &str, summary: &Summary) -> String {
        let slice = Slice {
            title: text.into(),
            axis_names: [text.into(), text.into()],
            patches: vec![Patch { faces: [vec![0.0, 1.0], vec![0.0, 1.0]], values: vec![1.0] }],
            diverging: true,
            clouds: Vec::new(),
        };
        let curves = Curves { axes: [text.into(), text.into()], measured: vec![], published: vec![[0.0; 2]] };
        let comparisons = vec![Comparison {
            name: text.into(),
            source: text.into(),
            expected: 0.0,
            measured: Err(text.into()),
            within: 1.0,
            curves: Some(curves),
        }];
        let diagnostics = vec![Diagnostic::new("energy", "Energy", "E", plot::Fit::Whole)];
        let layout = &Layout { diagnostics, ..Layout::default() };
        let exhibits = Exhibits { slices: vec![slice], ..Exhibits::default() };
        Report { title: text, case_text: text, summary, layout, exhibits, comparisons: &comparisons }
            .write(folder)
            .unwrap();
        std::fs::read_to_string(folder.path().join(REPORT)).unwrap()
    }

    #[test]
    fn a_run_without_steps_has_a_page() {
        let (_root, folder) = scratch();
        let html =
            written(&folder, "still", &Summary { phases: vec![("setup".into(), 0.0)], ..Summary::default() });
        assert!(html.contains(">finished<") && html.contains("No finite values"));
        assert!(!html.contains("NaN") && !html.contains("The run failed"));
    }

    #[test]
    fn a_failure_leads_the_page_and_all_names_stay_text() {
        let (_root, folder) = scratch();
        let text = "<script>é & 'a'";
        let summary = Summary {
            status: Status::Failed(text.into()),
            device: text.into(),
            phases: vec![(text.into(), 1.0)],
            ..Summary::default()
        };
        let html = written(&folder, text, &summary);
        assert!(!html.contains("<script"));
        let failure = html.find("The run failed:</strong> &lt;script&gt;é &amp; &#39;a&#39;").unwrap();
        assert!(failure < html.find("Cells").unwrap());
    }
}
