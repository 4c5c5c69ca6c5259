//! What a flow adds to the report and to the last lines that a run prints.

use std::path::Path;

use halocline_driver::Result;
use halocline_driver::output::markup::{escape, table_row};
use halocline_driver::output::report::number::{ABSENT, count};
use halocline_driver::output::report::plot::{self, Fit};
use halocline_driver::output::report::{Card, in_report};
use halocline_workbench::number::{format_number, format_vector, significant, without_noise};
use halocline_workbench::plot::chart::Drawn;

use super::figures::{BodySummary, Coefficients, Figures, LatticeSummary};
use super::tables::BodyRow;

/// The most bodies that a command prints, that the report lists, and that it plots.
pub const MOST_BODIES_SHOWN: usize = 10;
const MOST_BODIES_LISTED: usize = 40;
const MOST_BODIES_PLOTTED: usize = 6;

pub fn lattice_card(lattice: &LatticeSummary) -> Card {
    let detail =
        format!("τ {}, Mach {}", significant(lattice.relaxation_time, 4), significant(lattice.mach, 2));
    ("Lattice updates", lattice.mlups.map_or(ABSENT.into(), |rate| significant(rate, 3) + " M/s"), detail)
}

/// The section on forces: a table of the bodies, and plots of the first few from their tables in `folder`.
pub fn forces(bodies: &[BodySummary], dims: usize, folder: &Path) -> Result<String> {
    let mut html = table(bodies, dims) + "<div class=\"plots\">\n";
    for body in bodies.iter().take(MOST_BODIES_PLOTTED) {
        let rows = BodyRow::read(folder, &body.name, body.scalars.iter().map(|it| &it.name[..]))?;
        // The first row is of step 0, before any force was computed.
        let rows = rows.get(1..).unwrap_or_default();
        html += &in_report(folder, loads(&body.name, rows, dims == 2))?;
    }
    html += "</div>\n";
    if bodies.len() > MOST_BODIES_PLOTTED {
        let note = format!("The first {MOST_BODIES_PLOTTED} of {} bodies are plotted", bodies.len());
        html += &format!("<p class=\"note\">{note}; bodies/ has a table for each.</p>\n");
    }
    Ok(html)
}

/// Plots the force and torque on one body, and its path if it moves. A `planar` case omits the out-of-plane
/// components.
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

/// A heading, and a body's entry if it has one.
type Column<'a> = (&'a str, &'a dyn Fn(&BodySummary) -> Option<String>);

/// The markers, forces and coefficients of each body. A column that no body has is left out.
fn table(bodies: &[BodySummary], dims: usize) -> String {
    let vector = |values: &[f64; 3]| {
        let shown = without_noise(&values[..dims]);
        shown.iter().map(|&value| significant(value, 4)).collect::<Vec<_>>().join(", ")
    };
    let columns: [Column; 11] = [
        ("Body", &|body| Some(escape(&body.name))),
        ("Markers", &|body| Some(count(body.markers as u64))),
        ("Last force", &|body| body.statistics.is_none().then(|| vector(&body.force))),
        ("Mean force", &|body| Some(vector(&body.statistics.as_ref()?.mean_force))),
        ("Its amplitude", &|body| {
            Some(vector(&body.statistics.as_ref().filter(|_| body.coefficients.is_none())?.force_amplitude))
        }),
        ("Mean coefficients", &|body| Some(vector(&body.coefficients.as_ref()?.mean_force))),
        ("Their amplitudes", &|body| Some(vector(&body.coefficients.as_ref()?.force_amplitude))),
        ("Drag coefficient", &|body| Some(significant(body.coefficients.as_ref()?.drag?, 4))),
        ("Strouhal number", &|body| Some(significant(body.coefficients.as_ref()?.strouhal?, 4))),
        ("Nusselt number", &|body| {
            let each =
                body.scalars.iter().map(|it| format!("{} {}", escape(&it.name), significant(it.nusselt, 4)));
            Some(Vec::from_iter(each).join(", ")).filter(|it| !it.is_empty())
        }),
        ("Amplitude of motion", &|body| {
            Some(body.statistics.as_ref()?.position_amplitude)
                .filter(|it| *it != [0.0; 3])
                .map(|it| vector(&it))
        }),
    ];
    let listed = &bodies[..bodies.len().min(MOST_BODIES_LISTED)];
    let columns = Vec::from_iter(
        columns.into_iter().filter(|(_, cell)| listed.iter().any(|body| cell(body).is_some())),
    );
    let mut html = format!("<table>{}", table_row("th", columns.iter().map(|(name, _)| name)));
    for body in listed {
        html += &table_row("td", columns.iter().map(|(_, cell)| cell(body).unwrap_or(ABSENT.into())));
    }
    html += "</table>\n";
    if let Some([from, to]) =
        listed.iter().find_map(|body| Some(body.statistics.as_ref()?.window.map(|time| significant(time, 4))))
    {
        html += &format!("<p class=\"note\">Means and amplitudes are from about t = {from} to {to}.</p>\n");
    }
    if bodies.len() > listed.len() {
        html += &format!("<p class=\"note\">summary.json lists all {} bodies.</p>\n", bodies.len());
    }
    html
}

/// The lines that `halocline run` prints of these figures.
pub fn lines(figures: &Figures, dims: usize) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(LatticeSummary { mach, mlups: Some(rate), .. }) = figures.lattice {
        let [rate, mach] = [rate, mach].map(format_number);
        lines.push(format!("{rate} million lattice updates a second; the Mach number reached {mach}"));
    }
    if let Some(mean) = figures.pressure_iterations.filter(|&mean| mean > 0.0) {
        lines.push(format!("a pressure solve took {} iterations on average", format_number(mean)));
    }
    if let Some(mean) = figures.coupling_iterations {
        lines.push(format!("the coupling took {} iterations a stage on average", format_number(mean)));
    }
    for body in figures.bodies.iter().take(MOST_BODIES_SHOWN) {
        let mut line = format!("{}: force {}", body.name, format_vector(&without_noise(&body.force[..dims])));
        if let Some(Coefficients { drag, strouhal, .. }) = body.coefficients {
            line.extend(drag.map(|drag| format!(", drag coefficient {}", format_number(drag))));
            line.extend(strouhal.map(|strouhal| format!(", Strouhal number {}", format_number(strouhal))));
        }
        for scalar in &body.scalars {
            line += &format!(", Nusselt number of {} {}", scalar.name, format_number(scalar.nusselt));
        }
        lines.push(line);
    }
    if figures.bodies.len() > MOST_BODIES_SHOWN {
        lines.push(format!("summary.json lists all {} bodies", figures.bodies.len()));
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    fn body(name: &str) -> BodySummary {
        BodySummary { name: name.into(), ..BodySummary::default() }
    }

    #[test]
    fn forces_skip_step_zero_and_stop_at_six_bodies() {
        let root = tempfile::tempdir().unwrap();
        let rows = [(0.0, f64::NAN), (1.0, 812.5), (2.0, 1.0), (3.0, 1.1)]
            .map(|(time, fx)| format!("{time},{fx}{}\n", ",0".repeat(11)));
        std::fs::create_dir(root.path().join("bodies")).unwrap();
        std::fs::write(root.path().join("bodies/b0.csv"), format!("{}\n{}", BodyRow::HEADER, rows.concat()))
            .unwrap();
        let bodies = Vec::from_iter((0..9).map(|number| body(&format!("b{number}"))));
        let html = forces(&bodies, 2, root.path()).unwrap();
        assert!(html.contains("which reach 812.5") && !html.contains("not finite"));
        assert_eq!(html.matches("Force on").count(), 6);
        assert!(html.contains("first 6 of 9 bodies") && html.contains("<td>b8</td>"));
        assert!(html.contains("</i>tz<") && !html.contains("</i>fz<"));
    }

    #[test]
    fn the_name_of_a_body_stays_text() {
        let html = forces(&[body("<script>é & 'a'")], 3, tempfile::tempdir().unwrap().path()).unwrap();
        assert!(!html.contains("<script") && html.contains("&lt;script&gt;é &amp; &#39;a&#39;"));
    }

    #[test]
    fn a_body_without_statistics_is_summarised_by_its_last_force() {
        let ball = BodySummary { force: [1.0, f64::NAN, 0.0], ..body("ball") };
        let expected =
            serde_json::json!({ "name": "ball", "markers": 0, "area": 0.0, "force": [1.0, null, 0.0] });
        assert_eq!(serde_json::json!(ball), expected);
    }
}
