//! `halocline check`

use halocline_bodies::Body;
use halocline_bodies::case::{Preconditioner, SharpMethod};
use halocline_driver::commands::{read, shape};
use halocline_driver::input::Source;
use halocline_driver::model::Model;
use halocline_driver::validate;
use halocline_equations::System;
use halocline_equations::case::{Choices, name, spelt};
use halocline_flow::case::{Case, Collision, Diffusion, ScalarSide};
use halocline_flow::driving::check_fields;
use halocline_runtime::{AXES, Device, Domain, Grid};
use halocline_workbench::console::{Failure, Outcome, say, warn};
use halocline_workbench::number::{format_number, format_vector};

use crate::checks;
use crate::flow::Outline;
use crate::schemes::Schemes;
use crate::simulation::Simulation;
use crate::simulation::report::MOST_BODIES_SHOWN;

/// If the fields fit in this much memory, `check` makes them, to try the initial state and find the stable step.
const MOST_BYTES_TRIED: usize = 1 << 30;

pub fn equation(source: Source, choices: &Choices) -> Outcome {
    let (case, device) = (read::<System>(source, choices)?, Device::cpu(0)?);
    let (_, budget) = System::outline(&case, &device).map_err(Failure::input)?;
    validate::published(&case, None).map_err(Failure::input)?;
    let is_small = budget.needed.total() < MOST_BYTES_TRIED && budget.check().is_ok();
    let system = is_small.then(|| System::new(&case, &device, None)).transpose().map_err(Failure::input)?;
    describe_domain(&case.name, &case.domain)?;
    let numbers = case.equation.0.inputs[case.unknowns().len()..].iter().zip(&case.parameters);
    let numbers: String =
        numbers.map(|(input, &value)| format!(", {} = {}", input.name, format_number(value))).collect();
    say(format!("equation     {}{numbers}", name(case.equation)))?;
    say(format!(
        "fields       {}",
        Vec::from_iter(case.fields.iter().map(|field| field.name.as_str())).join(", ")
    ))?;
    let scheme =
        [vec![case.integrator.name()], spelt(case.equation), vec![case.precision.to_string()]].concat();
    say(format!("scheme       {}", scheme.join(", ")))?;
    if let Some(rate) = system.as_ref().map(System::rate).filter(|&rate| rate > 0.0) {
        say(format!("stable step  {} at the start, for a Courant number of 1", format_number(rate.recip())))?;
    }
    describe_memory(budget.needed.total(), &case.domain)?;
    warn(system.iter().flat_map(System::warnings).chain(budget.check().err().map(|error| error.to_string())));
    Ok(())
}

fn describe_domain(name: &str, domain: &Domain) -> Outcome {
    say(format!("case         {name}"))?;
    if domain.name(0).is_none() && domain.shown_dims() > 1 {
        say(format!("cells        {} = {}", shape(domain), domain.cell_count()))?;
    } else {
        say(format!("cells        {}", domain.cell_count()))?;
    }
    domain
        .given()
        .enumerate()
        .flat_map(|(block, (name, grid))| describe(domain, block, name, grid))
        .try_for_each(say)
}

fn describe_memory(bytes: usize, domain: &Domain) -> Outcome {
    say(format!(
        "memory       {} GB ({} bytes a cell)",
        format_number(bytes as f64 / 1e9),
        bytes / domain.cell_count()
    ))
}

pub fn flow(source: Source, schemes: &Schemes) -> Outcome {
    let case = read::<Simulation>(source, schemes)?;
    let outline = Outline::new(&case, schemes, &Device::cpu(1)?).map_err(Failure::input)?;
    check_fields(&case).map_err(Failure::input)?;
    validate::published(&case, None).map_err(Failure::input)?;
    let domain = &case.domain;
    let markers: usize = outline.bodies.each.iter().map(|body| body.markers().len()).sum();
    let memory = outline.budget.needed.total().max(case.reading_bytes);
    describe_domain(&case.name, domain)?;
    for body in outline.bodies.each.iter().take(MOST_BODIES_SHOWN) {
        say(describe_body(body, domain.dims()))?;
        for (number, scalar) in case.scalars.iter().enumerate() {
            let condition = match body.declared.condition(number) {
                Some(ScalarSide::Value(_)) => "has a given value",
                Some(ScalarSide::Gradient(_)) => "has a given gradient",
                None if outline.bodies.is_sharp() => "has no entry in `scalars`, so the body is insulated",
                None => "has no entry in `scalars`, so it passes through the body as through the fluid",
            };
            say(format!("             {} {condition}", scalar.name))?;
        }
    }
    say(format!("markers      {markers}"))?;
    match outline.units.zip(case.scheme.lattice) {
        Some((units, lattice)) => {
            let set = ["D2Q9", "D3Q19"][domain.dims() - 2];
            let collision = if lattice.collision == Collision::Bgk { "BGK" } else { "TRT" };
            say(format!("scheme       lattice Boltzmann, {set}, {collision}, {}", case.scheme.precision))?;
            say(format!("lattice      {units}"))?;
        }
        None => describe_projection(&case, &outline)?,
    }
    describe_memory(memory, domain)?;
    warn(checks::predict(&case, &outline.bodies, &outline.clock, outline.units).all_warnings());
    warn(outline.budget.check().err());
    Ok(())
}

fn describe_projection(case: &Case, outline: &Outline) -> Outcome {
    let scheme = &case.scheme;
    let chosen = if scheme.diffusion == Diffusion::Auto { " (auto, at the start)" } else { "" };
    let diffusion = outline.clock.first_treatment(case, &outline.bodies);
    let integrator = scheme.integrator.name().to_uppercase();
    say(format!(
        "scheme       {integrator}, {} advection, {diffusion}{chosen}, {}",
        scheme.advection, scheme.precision
    ))?;
    if scheme.order == 4 {
        say(format!("order        {}", checks::order_left(case).map_or("4".into(), |it| it.1)))?;
    }
    for term in case.terms.iter().map(|term| &term.declared) {
        let place = if outline.fuses(term) { "fused into the stage" } else { "in a kernel of its own" };
        say(format!("term         {}, {place}", term.0.name))?;
    }
    say(format!("solver       {}", outline.method(case).map_err(Failure::input)?))?;
    if let Some(sharp) = case.immersed.sharp.filter(|sharp| sharp.method != SharpMethod::External) {
        let by = if sharp.preconditioner == Preconditioner::Srj {
            "scheduled-relaxation Jacobi in its place"
        } else {
            "that"
        };
        say(format!(
            "             around the bodies, BiCGStab to {:e}, preconditioned by {by}",
            sharp.tolerance
        ))?;
    }
    match outline.clock.limits.stable_at_start() {
        Some(stable) => say(format!("stable step  {} at the start", format_number(stable))),
        None => say("stable step  any, until the fluid moves"),
    }
}

/// A line on a named block of the case and its interfaces, and one on each stretched axis.
fn describe(domain: &Domain, block: usize, name: Option<&str>, grid: &Grid) -> Vec<String> {
    let shape = Vec::from_iter(grid.shape()[..domain.shown_dims()].iter().map(usize::to_string)).join(" x ");
    let is_own = |part: usize| domain.origin(part).0 == block;
    let parts = (0..domain.grids().len()).filter(|&part| is_own(part)).count();
    let mut sides =
        Vec::from_iter(domain.sides().filter(|side| is_own(side.block) && side.axis < domain.shown_dims()));
    sides.sort_by_key(|side| (side.axis, side.upper));
    let mut details = Vec::from_iter((parts > 1).then(|| format!(", split into {parts}")));
    for (side, next) in sides.into_iter().filter_map(|side| Some((side, domain.neighbour(side)?))) {
        let start = |part: usize| domain.origin(part).1[side.axis];
        let is_cut = is_own(next) && next != side.block && (start(next) > start(side.block)) == side.upper;
        let interface = domain.name(next).map(|next| format!(", {} to {next}", side.key()));
        details.extend(interface.filter(|it| !is_cut && !details.contains(it)));
    }
    let mut lines =
        Vec::from_iter(name.map(|name| format!("block        {name}: {shape}{}", details.concat())));
    for (axis, name) in grid.axes().iter().zip(AXES).filter(|(axis, _)| !axis.is_uniform()) {
        let widths: Vec<f64> = (0..axis.cells()).map(|cell| axis.width(cell as f64 + 0.5)).collect();
        let growth = widths.array_windows().map(|[a, b]| (a / b).max(b / a)).fold(1.0, f64::max);
        let [least, most] = [axis.least_width(), widths.into_iter().fold(0.0, f64::max)].map(format_number);
        lines.push(format!(
            "stretched    {name}: cells from {least} to {most} wide, growing by up to {}",
            format_number(growth)
        ));
    }
    lines
}

/// A body's size, and what it encloses.
fn describe_body(body: &Body, dims: usize) -> String {
    let (surface, interior) = if dims == 2 { ("length", "area") } else { ("area", "volume") };
    let inside = body.declared.form.solid.map_or("a thin shell".into(), |solid| {
        let [low, high] = body.declared.form.shape.bounds(&Default::default());
        let centroid = solid.centroid.map(|it| if it.abs() < 1e-9 * (high - low).max() { 0.0 } else { it });
        let amount = format_number(body.displaced().amount);
        format!("{interior} {amount}, centroid {}", format_vector(&centroid.as_slice()[..dims]))
    });
    let (markers, area) = (body.markers().len(), format_number(body.area()));
    format!("body         {}: {markers} markers, {surface} {area}, {inside}", body.name())
}
