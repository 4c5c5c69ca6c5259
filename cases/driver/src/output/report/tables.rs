//! The parts of the page that restate the summary.

use super::number::{ABSENT, bytes, count, duration, significant};
use crate::brief::without_noise;
use crate::output::Check;
use crate::output::markup::escape;
use crate::output::summary::{BodySummary, Status, Summary};

const MOST_BODIES_LISTED: usize = 40;

/// The title and the hardware, then the failure if there was one.
pub(super) fn header(title: &str, summary: &Summary) -> String {
    let Summary { backend, device, precision, ranks, .. } = summary;
    let setup =
        format!("{backend} · {device} · {precision} · {ranks} rank{}", if *ranks == 1 { "" } else { "s" });
    let (status, failure) = match &summary.status {
        Status::Finished => ("finished", String::new()),
        Status::Interrupted => ("interrupted", String::new()),
        Status::Failed(message) => (
            "failed",
            format!("<p class=\"failure\"><strong>The run failed:</strong> {}</p>\n", escape(message)),
        ),
    };
    let (title, setup) = (escape(title), escape(&setup));
    format!(
        "<header><h1>{title}<span class=\"{status}\">{status}</span></h1><p>{setup}</p></header>\n{failure}"
    )
}

pub(super) fn warnings(summary: &Summary) -> String {
    let each = summary
        .warnings
        .iter()
        .map(|it| format!("<p class=\"warning\"><strong>Warning:</strong> {}</p>\n", escape(it)));
    each.collect()
}

/// The checks that the run has made of itself, passed or not.
pub(super) fn checks(summary: &Summary) -> String {
    let mut html =
        String::from("<table class=\"checks\"><tr><th>Check</th><th>Verdict</th><th>Finding</th></tr>\n");
    for Check { name, passed, message, .. } in &summary.checks {
        let (class, verdict) = if *passed { ("finished", "passed") } else { ("interrupted", "warning") };
        html += &format!(
            "<tr><td>{name}</td><td><span class=\"{class}\">{verdict}</span></td><td>{}</td></tr>\n",
            escape(message)
        );
    }
    html + "</table>\n"
}

pub(super) fn headline(summary: &Summary) -> String {
    let shape: Vec<_> = summary.shape.iter().map(usize::to_string).collect();
    let per_cell = summary.ns_per_cell_step.filter(|ns| ns.is_finite());
    let cards = [
        (
            "Cells",
            count(summary.cells),
            if shape.is_empty() { format!("in {} blocks", summary.blocks.len()) } else { shape.join(" × ") },
        ),
        ("Steps", count(summary.steps), format!("to time {}", significant(summary.time, 6))),
        ("Median step", summary.seconds_per_step.map_or(ABSENT.into(), duration), "without output".into()),
        ("Cost", per_cell.map_or(ABSENT.into(), |ns| significant(ns, 3) + " ns"), "per cell and step".into()),
        ("Wall time", duration(summary.wall_seconds), "with output".into()),
        ("Peak memory", summary.peak_memory_bytes.map_or(ABSENT.into(), bytes), "on the host".into()),
    ];
    let lattice = summary.lattice.iter().map(|lattice| {
        let detail =
            format!("τ {}, Mach {}", significant(lattice.relaxation_time, 4), significant(lattice.mach, 2));
        ("Lattice updates", lattice.mlups.map_or(ABSENT.into(), |rate| significant(rate, 3) + " M/s"), detail)
    });
    let cards = cards
        .into_iter()
        .chain(lattice)
        .map(|(name, value, detail)| format!("<div>{name}<b>{value}</b>{detail}</div>\n"));
    format!("<div class=\"headline\">\n{}</div>\n", cards.collect::<String>())
}

/// A heading, and a body's entry if it has one.
type Column<'a> = (&'a str, &'a dyn Fn(&BodySummary) -> Option<String>);

/// The markers, forces and coefficients of each body. A column that no body has is left out.
pub(super) fn bodies(summary: &Summary) -> String {
    let vector = |values: &[f64; 3]| {
        let shown = without_noise(&values[..summary.dims.clamp(2, 3)]);
        shown.iter().map(|&value| significant(value, 4)).collect::<Vec<_>>().join(", ")
    };
    let columns: [Column; 10] = [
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
        ("Amplitude of motion", &|body| {
            Some(body.statistics.as_ref()?.position_amplitude)
                .filter(|it| *it != [0.0; 3])
                .map(|it| vector(&it))
        }),
    ];
    let listed = &summary.bodies[..summary.bodies.len().min(MOST_BODIES_LISTED)];
    let columns = Vec::from_iter(
        columns.into_iter().filter(|(_, cell)| listed.iter().any(|body| cell(body).is_some())),
    );
    let mut html = format!(
        "<table><tr>{}</tr>\n",
        columns.iter().map(|(name, _)| format!("<th>{name}</th>")).collect::<String>()
    );
    for body in listed {
        let cells =
            columns.iter().map(|(_, cell)| format!("<td>{}</td>", cell(body).unwrap_or(ABSENT.into())));
        html += &format!("<tr>{}</tr>\n", cells.collect::<String>());
    }
    html += "</table>\n";
    if let Some([from, to]) =
        listed.iter().find_map(|body| Some(body.statistics.as_ref()?.window.map(|time| significant(time, 4))))
    {
        html += &format!("<p class=\"note\">Means and amplitudes are from about t = {from} to {to}.</p>\n");
    }
    if summary.bodies.len() > listed.len() {
        html += &format!("<p class=\"note\">summary.json lists all {} bodies.</p>\n", summary.bodies.len());
    }
    html
}

/// Each phase's time, with its share of their sum as a bar.
pub(super) fn timings(phases: &[(String, f64)]) -> String {
    let total: f64 = phases.iter().map(|phase| phase.1).filter(|seconds| seconds.is_finite()).sum();
    let mut html =
        String::from("<table><tr><th>Phase</th><th>Time</th><th>Share</th><th class=\"bar\"></th></tr>\n");
    for (name, seconds) in phases {
        let share = Some(100.0 * seconds / total).filter(|share| share.is_finite()).unwrap_or(0.0);
        html += &format!("<tr><td>{}</td><td>{}</td><td>{share:.1}%</td>", escape(name), duration(*seconds));
        html += &format!("<td class=\"bar\"><i style=\"width:{share:.1}%\"></i></td></tr>\n");
    }
    html + "</table>\n"
}
