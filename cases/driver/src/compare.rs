//! The page and the table that set the refinement studies of several variants side by side.

use halocline_runtime::Device;
use halocline_workbench::number::format_number;
use halocline_workbench::plot::chart::Drawn;
use serde_json::json;

use crate::case::Case;
use crate::converge::{Study, Table, spectral_field};
use crate::output::markup::{escape, table_row};
use crate::output::report::plot::{self, Fit, Point};
use crate::output::report::{self, section};

/// A spectrum is drawn down to this fraction of its peak. Below that lies round-off.
const DEEPEST: f64 = 1e-24;

pub struct Variant {
    pub name: String,
    /// The number of cells at each level.
    pub cells: Vec<usize>,
    /// Its results, or why it has failed.
    pub study: Result<Study, String>,
}

/// The heading, and a row for each level of each variant that has run.
pub fn rows(variants: &[Variant]) -> Vec<[String; 5]> {
    let mut rows = vec![["variant", "cells", "seconds", "L2 error", "order"].map(String::from)];
    for (Variant { name, cells, .. }, study) in finished(variants) {
        for (n, (cells, &seconds)) in cells.iter().zip(&study.seconds).enumerate() {
            let level = errors(variants, study).and_then(|table| table.levels.get(n));
            let error = level.map_or("-".into(), |it| format!("{:.3e}", it.errors[1]));
            let order = level.and_then(|it| Some(it.orders?[1])).filter(|order| order.is_finite());
            let order = order.map_or("-".into(), |order| format!("{order:.2}"));
            rows.push([name.clone(), cells.to_string(), format_number(seconds), error, order]);
        }
    }
    rows
}

pub fn json(variants: &[Variant]) -> String {
    let each = variants.iter().map(|Variant { name, cells, study }| match study {
        Ok(Study { tables, seconds, spectrum, .. }) => {
            json!({"variant": name, "cells": cells, "seconds": seconds, "fields": tables, "spectrum": spectrum})
        }
        Err(cause) => json!({"variant": name, "failure": cause}),
    });
    format!("{:#}", serde_json::Value::from_iter(each))
}

fn finished(variants: &[Variant]) -> impl Iterator<Item = (&Variant, &Study)> {
    variants.iter().filter_map(|variant| Some((variant, variant.study.as_ref().ok()?)))
}

/// The errors in a `study` of the one field by which all variants are judged.
fn errors<'a>(variants: &[Variant], study: &'a Study) -> Option<&'a Table> {
    let field = &Table::most_telling(&finished(variants).next()?.1.tables).field;
    study.tables.iter().find(|table| table.field == *field)
}

/// `keys` are those in which the variants differ from `case`.
pub fn page(case: &Case<()>, keys: &str, device: &Device, variants: &[Variant]) -> Drawn<String> {
    let curves = |curve: &dyn Fn(&Variant, &Study) -> Vec<Point>| {
        Vec::from_iter(
            finished(variants).map(|(variant, study)| (variant.name.as_str(), curve(variant, study))),
        )
    };
    let plots = |figures: String| format!("<div class=\"plots\">\n{figures}</div>\n");
    let [name, keys, device] = [&case.name, keys, &device.to_string()].map(escape);
    let mut main = format!("<header><h1>{name}</h1><p>{keys} · {device}</p></header>\n");
    for (name, cause) in variants.iter().filter_map(|it| Some((&it.name, it.study.as_ref().err()?))) {
        main += &format!(
            "<p class=\"failure\"><strong>{} failed:</strong> {}</p>\n",
            escape(name),
            escape(cause)
        );
    }

    let first = finished(variants).next().and_then(|(_, study)| errors(variants, study));
    if let Some(Table { field, against, .. }) = first.filter(|table| !table.levels.is_empty()) {
        let figure = |along: &str, place: &dyn Fn(&Variant, &Study, usize) -> f64| {
            let curves = curves(&|variant, study| {
                let levels =
                    errors(variants, study).into_iter().flat_map(|table| table.levels.iter().enumerate());
                levels.map(|(n, level)| (place(variant, study, n), level.errors[1])).collect()
            });
            plot::against(
                (along, Fit::Logarithmic),
                [&format!("Error against {along}"), "L2 error"],
                &curves,
                Fit::Logarithmic,
            )
        };
        let figures = figure("cells", &|variant, _, n| variant.cells[n] as f64)?
            + &figure("seconds", &|_, study, n| study.seconds[n])?;
        let reference =
            if *against == "exact" { "the exact solution" } else { "each variant's own finest grid" };
        main += &section(&format!("Error of {}, against {reference}", escape(field)), &plots(figures));
    }
    let rows = rows(variants).into_iter().enumerate();
    let rows =
        rows.map(|(n, row)| table_row(if n == 0 { "th" } else { "td" }, row.map(|cell| escape(&cell))));
    main += &section("Runs", &format!("<table>{}</table>\n", rows.collect::<String>()));

    let history = case.layout.diagnostics.iter().enumerate().map(|(n, it)| {
        let curves = curves(&|_, study| {
            study.history.iter().filter_map(|row| Some((row[0], *row.get(n + 1)?))).collect()
        });
        plot::figure([&it.title, it.symbol], &curves, it.fit)
    });
    main += &section("History on the coarsest grid", &plots(history.collect::<Drawn<_>>()?));

    let spectra = curves(&|_, Study { spectrum, .. }| {
        let peak = spectrum.iter().map(|point| point.1).fold(0.0, f64::max);
        spectrum.iter().map(|&(k, energy)| (k, energy.max(DEEPEST * peak))).collect()
    });
    if spectra.iter().any(|(_, points)| !points.is_empty()) {
        let title = format!("Energy spectrum of {}", case.fields[spectral_field(&case.fields)].name);
        let figure = plot::against(("k", Fit::Logarithmic), [&title, "E(k)"], &spectra, Fit::Logarithmic)?;
        main += &section(
            "Final spectrum on the coarsest grid",
            &format!("<div class=\"overlays\">{figure}</div>\n"),
        );
    }
    main += &section("Case of the first variant", &format!("<pre>{}</pre>\n", escape(&case.text)));
    Ok(report::page(&case.name, &main))
}
