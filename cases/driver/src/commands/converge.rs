//! `halocline converge`

use clap::{Args, ValueEnum};
use halocline_runtime::{AXES, Domain};
use halocline_workbench::commands::{DeviceOptions, Presentation};
use halocline_workbench::console::{Failure, Outcome, note, say};
use halocline_workbench::plot::Figure;

use super::{CaseOptions, shape};
use crate::converge::{self, Refinement, Table};
use crate::model::Model;

const NORMS: [&str; 3] = ["L1", "L2", "Linf"];

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    case: CaseOptions,
    /// What to halve from one level to the next
    #[arg(long, value_enum, default_value_t = Refine::Space)]
    refine: Refine,
    /// How many runs, the case as it stands being the coarsest
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u32).range(2..=12))]
    levels: u32,
    /// The axes to refine in space [default: all]
    #[arg(long, value_delimiter = ',', value_parser = AXES)]
    axes: Vec<String>,
    #[command(flatten)]
    device: DeviceOptions,
    #[command(flatten)]
    presentation: Presentation,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Refine {
    /// The cells, and with them the step
    Space,
    /// The step alone
    Time,
}

pub fn converge<M: Model>(options: &Options, choices: &M::Choices) -> Outcome {
    let (case, device) = (options.case.load::<M>(choices)?, options.device.open()?);
    if case.fields[0].exact.is_none() && options.levels < 3 {
        return Err(Failure::input(format!(
            "without an [exact] {}, an order takes at least 3 levels",
            case.fields[0].name
        )));
    }
    if let Some(axis) = options.axes.iter().find(|axis| !AXES[..case.domain.dims()].contains(&axis.as_str()))
    {
        return Err(Failure::input(format!("the case has no {axis} axis to refine")));
    }
    let (refinement, halved) = match options.refine {
        Refine::Space => (
            Refinement::Space(
                AXES.map(|axis| options.axes.is_empty() || options.axes.iter().any(|it| it == axis)),
            ),
            "cell size",
        ),
        Refine::Time => (Refinement::Time, "time step"),
    };
    let levels =
        converge::levels::<M>(&case, refinement, options.levels, choices, &device).map_err(Failure::input)?;
    let mut numbers = 1..;
    let starting = |domain: &Domain| {
        note(format!(
            "level {}: {} cells on {}",
            numbers.next().unwrap_or(0),
            shape(domain),
            device.backend_name()
        ))
    };
    let tables = converge::study::<M>(&levels, choices, &device, starting).map_err(|error| {
        if matches!(error, crate::Error::Case(_)) { Failure::input(error) } else { error.into() }
    })?;

    // Plot the first field that has an error. An exact one, such as a uniform stream that carries a scalar,
    // is not what the case is about.
    let plotted = tables.iter().find(|table| table.levels[0].errors[2] > 1e-12).unwrap_or(&tables[0]);
    let curve = |norm: usize| {
        plotted.levels.iter().zip(0..).map(|(level, n)| [f64::from(n), level.errors[norm]]).collect()
    };
    let (title, halvings) =
        (format!("{}: {}", case.name, plotted.field), format!("halvings of the {halved}"));
    let figure = Figure {
        title: &title,
        axes: [&halvings, "error"],
        logarithmic: true,
        curves: NORMS.into_iter().zip((0..3).map(curve)).collect(),
    };
    options.presentation.show(
        &tables,
        || tables.iter().try_for_each(show),
        Some(figure),
        &format!("{}-convergence.svg", case.name),
    )
}

fn show(table: &Table) -> Outcome {
    say(format!(
        "{}, against the {}",
        table.field,
        if table.against == "exact" { "exact solution" } else { "finest level" }
    ))?;
    say(format!("{:>16} {:>7}{}", "cells", "steps", NORMS.map(|norm| format!("{norm:>11} order")).concat()))?;
    table.levels.iter().try_for_each(|level| {
        let order = |norm: usize| level.orders.map(|orders| orders[norm]).filter(|order| order.is_finite());
        let column = |norm: usize| {
            format!(
                "{:11.3e} {:>5}",
                level.errors[norm],
                order(norm).map_or("-".into(), |order| format!("{order:.2}"))
            )
        };
        let cells = level.cells.iter().map(usize::to_string).collect::<Vec<_>>().join("x");
        say(format!("{cells:>16} {:7}{}", level.steps, [0, 1, 2].map(column).concat()))
    })
}
