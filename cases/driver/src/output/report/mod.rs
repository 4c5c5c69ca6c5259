//! `report.html`: one page that needs no other file and runs no script.

mod axis;
mod chart;
mod comparison;
mod figure;
mod number;
mod plot;
mod slice;
mod tables;

use std::path::Path;

use self::chart::Drawn;
pub use self::comparison::{Comparison, Curves};
pub use self::figure::Figure;
use self::plot::Fit;
pub use self::slice::{Patch, Slice};
use super::error::{OutputError, Result};
use super::folder::{Folder, REPORT};
use super::markup::escape;
use super::rows::{BodyRow, HistoryRow};
use super::staged;
use super::summary::Summary;
use super::table::{BodyTable, History};

const STYLE: &str = include_str!("style.css");
const MOST_BODIES_PLOTTED: usize = 6;

/// What the report shows besides the folder's tables.
#[derive(Clone, Debug)]
pub struct Report<'a> {
    /// The page's heading.
    pub title: &'a str,
    /// The case file.
    pub case_text: &'a str,
    /// The run's figures. The bodies that it names are the ones plotted.
    pub summary: &'a Summary,
    /// Planes of the final fields.
    pub slices: Vec<Slice>,
    /// The figures that the case expects.
    pub comparisons: Vec<Comparison>,
}

impl Report<'_> {
    /// Writes `report.html`. The plots come from the tables on the disk, so flush those first.
    pub fn write(&self, folder: &Folder) -> Result<()> {
        staged::replace(&folder.path().join(REPORT), &self.page(folder.path())?)
    }

    fn page(&self, folder: &Path) -> Result<String> {
        let summary = self.summary;
        let mut main =
            tables::header(self.title, summary) + &tables::warnings(summary) + &tables::headline(summary);
        if !self.comparisons.is_empty() {
            main += &section("Expected figures", &in_report(folder, comparison::all(&self.comparisons))?);
        }
        if !summary.bodies.is_empty() {
            main += &section("Forces", &(tables::bodies(summary) + &self.forces(folder)?));
        }
        if !summary.checks.is_empty() {
            main += &section("Checks", &tables::checks(summary));
        }
        main += &section("History", &in_report(folder, history(&History::read(folder)?))?);
        if !self.slices.is_empty() {
            let figures: String = in_report(folder, self.slices.iter().map(Slice::figure).collect())?;
            main += &section("Fields", &format!("<div class=\"slices\">\n{figures}</div>\n"));
        }
        if !summary.phases.is_empty() {
            main += &section("Time by phase", &tables::timings(&summary.phases));
        }
        main += &section("Case", &format!("<pre>{}</pre>\n", escape(self.case_text)));
        let title = escape(self.title);
        Ok(format!(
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
        ))
    }

    fn forces(&self, folder: &Path) -> Result<String> {
        let bodies = &self.summary.bodies;
        let mut html = String::from("<div class=\"plots\">\n");
        for body in bodies.iter().take(MOST_BODIES_PLOTTED) {
            let rows = BodyTable::read(folder, &body.name)?;
            // The first row is of step 0, before any force was computed.
            let rows = rows.get(1..).unwrap_or_default();
            html += &in_report(folder, loads(&body.name, rows, self.summary.dims == 2))?;
        }
        html += "</div>\n";
        if bodies.len() > MOST_BODIES_PLOTTED {
            let note = format!("The first {MOST_BODIES_PLOTTED} of {} bodies are plotted", bodies.len());
            html += &format!("<p class=\"note\">{note}; bodies/ has a table for each.</p>\n");
        }
        Ok(html)
    }
}

fn in_report<T>(folder: &Path, drawn: Drawn<T>) -> Result<T> {
    drawn.map_err(|error| OutputError::failed("draw", &folder.join(REPORT), error))
}

fn section(heading: &str, contents: &str) -> String {
    format!("<section><h2>{heading}</h2>\n{contents}</section>\n")
}

/// The force and torque on one body, and its path if it moves, without the components that a `planar` case lacks.
fn loads(name: &str, rows: &[BodyRow], planar: bool) -> Drawn<String> {
    let figure = |[title, quantity]: [&str; 2],
                  labels: [&str; 3],
                  axes: &[usize],
                  fit: Fit,
                  vector: fn(&BodyRow) -> [f64; 3]| {
        let points = |axis: usize| rows.iter().map(|row| (row.time, vector(row)[axis])).collect();
        let curves: Vec<_> = axes.iter().map(|&axis| (labels[axis], points(axis))).collect();
        plot::figure([&format!("{title} {name}"), quantity], &curves, fit)
    };
    let (along, about): (&[_], &[_]) = if planar { (&[0, 1], &[2]) } else { (&[0, 1, 2], &[0, 1, 2]) };
    let mut html = figure(["Force on", "force"], ["fx", "fy", "fz"], along, Fit::Settled, |row| row.force)?;
    html += &figure(["Torque on", "torque"], ["tx", "ty", "tz"], about, Fit::Settled, |row| row.torque)?;
    if rows.iter().any(|row| row.velocity != [0.0; 3]) {
        html += &figure(["Position of", "position"], ["x", "y", "z"], along, Fit::Whole, |row| row.position)?;
        html +=
            &figure(["Velocity of", "velocity"], ["vx", "vy", "vz"], along, Fit::Whole, |row| row.velocity)?;
    }
    Ok(html)
}

fn history(rows: &[HistoryRow]) -> Drawn<String> {
    let curve =
        |value: fn(&HistoryRow) -> f64| [("", rows.iter().map(|row| (row.time, value(row))).collect())];
    let energy =
        plot::figure(["Mean kinetic energy", "½|u|²"], &curve(|row| row.kinetic_energy), Fit::Whole)?;
    let divergence =
        plot::figure(["Largest divergence", "|∇·u|"], &curve(|row| row.max_divergence), Fit::Logarithmic)?;
    Ok(format!("<div class=\"plots\">\n{energy}{divergence}</div>\n"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::folder::scratch;
    use crate::output::{BodySummary, Status};

    fn page(folder: &Folder, text: &str, summary: &Summary) -> String {
        let slice = Slice {
            title: text.into(),
            axis_names: [text.into(), text.into()],
            patches: vec![Patch { faces: [vec![0.0, 1.0], vec![0.0, 1.0]], values: vec![1.0] }],
            diverging: true,
            bodies: Vec::new(),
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
        Report { title: text, case_text: text, summary, slices: vec![slice], comparisons }
            .write(folder)
            .unwrap();
        std::fs::read_to_string(folder.path().join(REPORT)).unwrap()
    }

    fn body(name: &str) -> BodySummary {
        BodySummary { name: name.into(), ..BodySummary::default() }
    }

    #[test]
    fn a_run_without_steps_or_bodies_has_a_page() {
        let (_root, folder) = scratch();
        let html =
            page(&folder, "still", &Summary { phases: vec![("setup".into(), 0.0)], ..Summary::default() });
        assert!(html.contains(">finished<") && html.contains("No finite values"));
        assert!(!html.contains("Forces") && !html.contains("NaN") && !html.contains("The run failed"));
    }

    #[test]
    fn a_failure_leads_the_page_and_all_names_stay_text() {
        let (_root, folder) = scratch();
        let text = "<script>é & 'a'";
        let summary = Summary {
            status: Status::Failed(text.into()),
            device: text.into(),
            phases: vec![(text.into(), 1.0)],
            bodies: vec![body(text)],
            ..Summary::default()
        };
        let html = page(&folder, text, &summary);
        assert!(!html.contains("<script"));
        let failure = html.find("The run failed:</strong> &lt;script&gt;é &amp; &#39;a&#39;").unwrap();
        assert!(failure < html.find("Cells").unwrap());
    }

    #[test]
    fn forces_skip_step_zero_and_stop_at_six_bodies() {
        let (_root, folder) = scratch();
        let mut table = BodyTable::open(&folder, "b0", None).unwrap();
        for (time, fx) in [(0.0, f64::NAN), (1.0, 812.5), (2.0, 1.0), (3.0, 1.1)] {
            table.append(&BodyRow { time, force: [fx, 0.0, 0.0], ..BodyRow::default() }).unwrap();
        }
        table.flush().unwrap();
        let bodies = (0..9).map(|number| body(&format!("b{number}"))).collect();
        let html =
            page(&folder, "many", &Summary { dims: 2, shape: vec![8, 32], bodies, ..Summary::default() });
        assert!(html.contains("which reach 812.5") && !html.contains("not finite"));
        assert_eq!(html.matches("Force on").count(), 6);
        assert!(html.contains("first 6 of 9 bodies") && html.contains("<td>b8</td>"));
        assert!(html.contains("</i>tz<") && !html.contains("</i>fz<"));
    }
}
