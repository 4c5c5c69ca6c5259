//! `halocline converge`

use clap::Args;
use halocline_runtime::{AXES, Domain};
use halocline_workbench::commands::{DeviceOptions, Presentation};
use halocline_workbench::console::{Failure, Outcome, note, say};
use halocline_workbench::plot::Figure;

use super::{CaseOptions, read, shape};
use crate::case::Unknown;
use crate::converge::{self, Refinement, Study, Table};
use crate::input::Source;
use crate::model::Model;

const NORMS: [&str; 3] = ["L1", "L2", "Linf"];

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    pub case: CaseOptions,
    /// What to halve from one level to the next
    #[arg(long, value_enum, default_value_t = Refinement::Space)]
    refine: Refinement,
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

pub fn converge<M: Model>(options: &Options, source: Source, choices: &M::Choices) -> Outcome {
    let (mut case, device) = (read::<M>(source, choices)?, options.device.open()?);
    let Unknown { name, exact, .. } = &case.fields[0];
    if exact.is_none() && options.levels < 3 {
        return Err(Failure::input(format!("without an [exact] {name}, an order takes at least 3 levels")));
    }
    if let Some(axis) =
        options.axes.iter().find(|axis| !AXES[..case.domain.shown_dims()].contains(&axis.as_str()))
    {
        return Err(Failure::input(format!("the case has no {axis} axis to refine")));
    }
    M::manufacture(&mut case).map_err(Failure::input)?.into_iter().for_each(note);
    let along = AXES.map(|axis| options.axes.is_empty() || options.axes.iter().any(|it| it == axis));
    let levels = converge::levels::<M>(&case, options.refine, along, options.levels, choices, &device)
        .map_err(Failure::input)?;
    let starting = |level: usize, domain: &Domain| {
        note(format!("level {level}: {} cells on {}", shape(domain), device.backend_name()))
    };
    let Study { tables, .. } =
        converge::study::<M>(&levels, choices, &device, false, starting).map_err(|error| {
            if matches!(error, crate::Error::Case(_)) { Failure::input(error) } else { error.into() }
        })?;

    let plotted = Table::most_telling(&tables);
    let curve = |norm: usize| {
        plotted.levels.iter().zip(0..).map(|(level, n)| [f64::from(n), level.errors[norm]]).collect()
    };
    let halved = if options.refine == Refinement::Space { "cell size" } else { "time step" };
    let (title, halvings) =
        (format!("{}: {}", case.name, plotted.field), format!("halvings of the {halved}"));
    let figure = Figure {
        title: &title,
        axes: [&halvings, "error"],
        logarithmic: true,
        curves: NORMS.into_iter().zip((0..3).map(curve)).collect(),
    };
    let file = format!("{}-convergence.svg", case.name);
    options.presentation.show(&tables, || tables.iter().try_for_each(show), Some(figure), &file)
}

fn show(table: &Table) -> Outcome {
    let reference = if table.against == "exact" { "exact solution" } else { "finest level" };
    say(format!("{}, against the {reference}", table.field))?;
    say(format!("{:>16} {:>7}{}", "cells", "steps", NORMS.map(|norm| format!("{norm:>11} order")).concat()))?;
    table.levels.iter().try_for_each(|level| {
        let order = |norm: usize| level.orders.map(|orders| orders[norm]).filter(|order| order.is_finite());
        let column = |norm: usize| {
            let order = order(norm).map_or("-".into(), |order| format!("{order:.2}"));
            format!("{:11.3e} {order:>5}", level.errors[norm])
        };
        let cells = level.cells.iter().map(usize::to_string).collect::<Vec<_>>().join("x");
        say(format!("{cells:>16} {:7}{}", level.steps, [0, 1, 2].map(column).concat()))
    })
}
