//! The parts of the page that restate the summary.

use halocline_workbench::number::significant;

use super::Card;
use super::number::{ABSENT, bytes, count, duration};
use crate::output::check::Check;
use crate::output::markup::{escape, table_row};
use crate::output::summary::{Status, Summary};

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
    let paragraph =
        |text: &String| format!("<p class=\"warning\"><strong>Warning:</strong> {}</p>\n", escape(text));
    summary.warnings.iter().map(paragraph).collect()
}

/// The table of the run's self-checks, passed or not.
pub(super) fn checks(summary: &Summary) -> String {
    let mut html = format!("<table class=\"checks\">{}", table_row("th", ["Check", "Verdict", "Finding"]));
    for Check { name, passed, message, .. } in &summary.checks {
        let (class, verdict) = if *passed { ("finished", "passed") } else { ("interrupted", "warning") };
        let verdict = format!("<span class=\"{class}\">{verdict}</span>");
        html += &table_row("td", [*name, &verdict, &escape(message)]);
    }
    html + "</table>\n"
}

pub(super) fn headline(summary: &Summary, more: &[Card]) -> String {
    let shape: Vec<_> = summary.shape.iter().map(usize::to_string).collect();
    let shape =
        if shape.is_empty() { format!("in {} blocks", summary.blocks.len()) } else { shape.join(" × ") };
    let per_cell = summary.ns_per_cell_step.filter(|ns| ns.is_finite());
    let cards = [
        ("Cells", count(summary.cells), shape),
        ("Steps", count(summary.steps), format!("to time {}", significant(summary.time, 6))),
        ("Median step", summary.seconds_per_step.map_or(ABSENT.into(), duration), "without output".into()),
        ("Cost", per_cell.map_or(ABSENT.into(), |ns| significant(ns, 3) + " ns"), "per cell and step".into()),
        ("Wall time", duration(summary.wall_seconds), "with output".into()),
        ("Peak memory", summary.peak_memory_bytes.map_or(ABSENT.into(), bytes), "on the host".into()),
    ];
    let card = |(name, value, detail): &Card| format!("<div>{name}<b>{value}</b>{detail}</div>\n");
    format!("<div class=\"headline\">\n{}</div>\n", cards.iter().chain(more).map(card).collect::<String>())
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
