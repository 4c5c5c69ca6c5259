//! Refinement studies: one case on finer and finer grids or steps.

mod restrict;
mod spectrum;

use std::time::Instant;

use clap::ValueEnum;
use halocline_runtime::{Device, Domain};
use halocline_workbench::console::warn;
use halocline_workbench::number::{format_number, format_vector};
use restrict::Samples;
use serde::Serialize;

use crate::case::{Step, Stop, Unknown};
use crate::expression::Expression;
use crate::model::{CaseOf, Model};
use crate::{Error, Result};

/// What is halved from one level to the next.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Refinement {
    /// The cells, and with them the step
    Space,
    /// The step alone
    Time,
}

/// The errors of one field.
#[derive(Serialize)]
pub struct Table {
    pub field: String,
    /// `exact` or `finest`.
    pub against: &'static str,
    pub levels: Vec<Level>,
}

impl Table {
    /// The first field that has an error. One without, such as a uniform stream that carries a scalar, is not what the
    /// case is about.
    pub fn most_telling(tables: &[Self]) -> &Self {
        tables
            .iter()
            .find(|table| table.levels.first().is_some_and(|it| it.errors[2] > 1e-12))
            .unwrap_or(&tables[0])
    }
}

/// What a study has found.
pub struct Study {
    pub tables: Vec<Table>,
    /// The time that the steps of each level took.
    pub seconds: Vec<f64>,
    /// If asked for, the time and the diagnostics after each step of the coarsest level.
    pub history: Vec<Vec<f64>>,
    /// If asked for, the final energy spectrum of that level, if the domain is a uniform, periodic box.
    pub spectrum: Vec<(f64, f64)>,
}

#[derive(Serialize)]
pub struct Level {
    /// The cells along each axis of a single box, or the total for several blocks.
    pub cells: Vec<usize>,
    pub steps: u64,
    /// L1, L2 and L∞; the first two are means over the points.
    pub errors: [f64; 3],
    /// The observed order in each norm, relative to the level before.
    pub orders: Option<[f64; 3]>,
}

/// The case at each level, all checked before any is run. A study in space refines the axes marked in `along`.
pub fn levels<M: Model>(
    case: &CaseOf<M>,
    refinement: Refinement,
    along: [bool; 3],
    count: u32,
    choices: &M::Choices,
    device: &Device,
) -> Result<Vec<CaseOf<M>>> {
    let Some(end) = case.time.end().filter(|&end| end > 0.0) else {
        return Err(Error::Case("a refinement study needs a fixed time to compare at; set time.end".into()));
    };
    // The step halves exactly from level to level only if the coarsest step divides the end time.
    let dividing = |dt: f64| Step::Fixed(end / (end / dt * (1.0 - 1e-12)).ceil());
    let bounds = M::step_bounds(case, choices, device)?;
    let coarsest = match (bounds.diffusive.map_or(case.time.step, Step::Fixed), refinement) {
        (Step::Fixed(dt), _) => dividing(dt),
        (Step::Cfl(_), Refinement::Time) => {
            let unknown = Error::Case("this model needs time.dt for a study of the time step".into());
            dividing(bounds.first.ok_or(unknown)?)
        }
        (by_cfl, _) => by_cfl,
    };
    let refined = |level: u32| {
        let (mut case, factor) = (case.clone(), 1 << level);
        if refinement == Refinement::Space {
            let factors = along.map(|refined| if refined { factor as f64 } else { 1.0 });
            case.domain = case.geometry.domain(factors).map_err(Error::Case)?;
        }
        let longest = M::step_bounds(&case, choices, device)?.longest;
        case.time.step = match coarsest {
            Step::Fixed(dt) if refinement == Refinement::Time => Step::Fixed(dt / factor as f64),
            Step::Fixed(dt) if bounds.diffusive.is_some() => Step::Fixed(dt / (factor * factor) as f64),
            Step::Fixed(dt) => Step::Fixed(longest.min(dt / factor as f64)),
            by_cfl => {
                let ceiling = case.time.max_dt.into_iter().chain(bounds.ceiling).reduce(f64::min);
                case.time.max_dt = ceiling.map(|dt| dt / factor as f64);
                by_cfl
            }
        };
        (case.time.stop, case.output.fields_every) = (Stop::End(end), None);
        Ok(case)
    };
    (0..count).map(refined).collect()
}

/// A field's final values at one level.
struct Outcome {
    cells: Vec<usize>,
    steps: u64,
    /// Each component of each block.
    components: Vec<Samples>,
}

fn cells(domain: &Domain) -> Vec<usize> {
    if let [grid] = domain.grids() {
        grid.shape()[..domain.shown_dims()].to_vec()
    } else {
        vec![domain.cell_count()]
    }
}

/// Runs the levels, and measures the errors of each field. Before each level it calls `starting` with the
/// level's number, counted from 1.
pub fn study<M: Model>(
    levels: &[CaseOf<M>],
    choices: &M::Choices,
    device: &Device,
    has_history: bool,
    mut starting: impl FnMut(usize, &Domain),
) -> Result<Study> {
    let (first, mut time) = (&levels[0], 0.0);
    let (mut seconds, mut history) = (vec![0.0; levels.len()], Vec::new());
    let mut outcomes: Vec<Vec<Outcome>> = first.fields.iter().map(|_| Vec::new()).collect();
    for (level, case) in levels.iter().enumerate() {
        starting(level + 1, &case.domain);
        let mut model = M::start(case, choices, device, None)?;
        if level == 0 {
            warn(model.warnings());
        }
        device.install(|| -> Result<()> {
            loop {
                if has_history && level == 0 {
                    model.diagnose(history.push_mut(vec![model.clock().time]))?;
                }
                if model.clock().is_finished() {
                    return Ok(());
                }
                let started = Instant::now();
                model.step()?;
                seconds[level] += started.elapsed().as_secs_f64();
            }
        })?;
        let (blocks, steps) = (model.blocks().clone(), model.clock().step);
        time = model.clock().time;
        for (index, outcomes) in outcomes.iter_mut().enumerate() {
            let mut components = Vec::new();
            for (block, field) in blocks.iter().zip(model.field(index)?) {
                for component in field {
                    components.push(Samples::of(component, block.grid())?);
                }
            }
            outcomes.push(Outcome { cells: cells(&case.domain), steps, components });
        }
    }
    let fields = first.fields.iter().zip(&outcomes);
    let tables = fields.map(|(it, outcomes)| {
        table(&it.name, outcomes, it.exact.as_deref(), first.domain.shown_dims(), time)
    });
    let spectrum = has_history
        .then(|| spectrum::energy(&first.domain, &outcomes[spectral_field(&first.fields)][0].components));
    Ok(Study {
        tables: tables.collect::<Result<_>>()?,
        seconds,
        history,
        spectrum: spectrum.unwrap_or_default(),
    })
}

/// The field whose spectrum a study takes: the velocity, or else the first.
pub fn spectral_field(fields: &[Unknown]) -> usize {
    fields.iter().position(|field| field.name == "velocity").unwrap_or(0)
}

fn table(
    field: &str,
    outcomes: &[Outcome],
    exact: Option<&[Expression]>,
    dims: usize,
    time: f64,
) -> Result<Table> {
    for (got, exact) in outcomes
        .iter()
        .flat_map(|outcome| outcome.components.iter().zip(exact.unwrap_or_default().iter().cycle()))
    {
        if let Some(point) = got.points().find(|&point| !exact.value(point, time).is_finite()) {
            let (point, time) = (format_vector(&point[..dims]), format_number(time));
            return Err(Error::Case(format!("exact.{field} is not finite at {point}, t = {time}")));
        }
    }
    let finest = outcomes.len() - 1;
    let mut levels: Vec<Level> = Vec::new();
    for (level, outcome) in outcomes[..finest + usize::from(exact.is_some())].iter().enumerate() {
        let differences = outcome.components.iter().enumerate().flat_map(|(component, got)| {
            let wanted = match exact {
                Some(exact) => {
                    got.points().map(|point| exact[component % exact.len()].value(point, time)).collect()
                }
                None => outcomes[finest].components[component].at_points_of(got),
            };
            got.values.iter().zip(wanted).map(|(got, wanted)| (got - wanted).abs())
        });
        let add = |(count, [sum, squares, most]): (f64, [f64; 3]), it: f64| {
            (count + 1.0, [sum + it, squares + it * it, most.max(it)])
        };
        let (count, [sum, squares, most]) = differences.fold((0.0, [0.0; 3]), add);
        let errors = [sum / count, (squares / count).sqrt(), most];
        let order = |ratio: f64| {
            if exact.is_some() { ratio.log2() } else { order_against_finest(ratio, (finest - level) as f64) }
        };
        let orders =
            levels.last().map(|coarser| [0, 1, 2].map(|norm| order(coarser.errors[norm] / errors[norm])));
        levels.push(Level { cells: outcome.cells.clone(), steps: outcome.steps, errors, orders });
    }
    Ok(Table { field: field.into(), against: if exact.is_some() { "exact" } else { "finest" }, levels })
}

/// Solves for the order p, given the `ratio` of two successive errors measured against the finest level. The
/// finest level's error makes the other errors seem to fall faster: if errors go as hᵖ, then at `gap` levels from the
/// finest, ratio = (2^(p(gap+1)) − 1) / (2^(p gap) − 1).
fn order_against_finest(ratio: f64, gap: f64) -> f64 {
    // A ratio of 1 or less corresponds to no order.
    if !ratio.is_finite() || ratio <= 1.0 {
        return f64::NAN;
    }
    let (mut low, mut high) = (-20.0, 21.0);
    for _ in 0..60 {
        let order: f64 = (low + high) / 2.0;
        let expected = (order * (gap + 1.0) * std::f64::consts::LN_2).exp_m1()
            / (order * gap * std::f64::consts::LN_2).exp_m1();
        *if expected < ratio { &mut low } else { &mut high } = order;
    }
    low
}
