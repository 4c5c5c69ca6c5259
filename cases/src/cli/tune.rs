//! `halocline tune`

use std::path::PathBuf;

use clap::{Args, ValueHint};
use halocline_driver::cluster::Cluster;
use halocline_driver::commands::{CaseOptions, read, shape, tune::launched};
use halocline_driver::input::Source;
use halocline_equations::System;
use halocline_flow::case::Case;
use halocline_runtime::{Blocks, Device, InstructionSet, Kernel, Workload};
use halocline_workbench::commands::tune::{self as workbench, Session};
use halocline_workbench::console::{Failure, Outcome, note};

use crate::flow::Outline;
use crate::gallery::GALLERY;
use crate::schemes::Schemes;
use crate::simulation::Simulation;

#[derive(Args)]
#[group(skip)]
pub struct Options {
    /// A case file, or the name of a case in the gallery
    #[arg(value_hint = ValueHint::FilePath, required_unless_present = "shape", conflicts_with = "shape")]
    case: Option<PathBuf>,
    /// Override one key with a TOML value, as in time.steps=10
    #[arg(long = "set", value_name = "KEY=VALUE", conflicts_with = "shape")]
    overrides: Vec<String>,
    #[command(flatten)]
    search: workbench::Options,
}

impl Options {
    /// Whether all ranks take part.
    pub fn has_case(&self) -> bool {
        self.case.is_some()
    }
}

pub fn tune(Options { case, overrides, search }: &Options, schemes: &Schemes, cluster: &Cluster) -> Outcome {
    let Some(case) = case.clone() else { return workbench::tune(search, &schemes.declared_kernels()) };
    let source = CaseOptions { case, overrides: overrides.clone() }.source(GALLERY)?;
    if super::is_equation(&source) {
        return equation(source, search, schemes, cluster);
    }
    let case = read::<Simulation>(source, schemes)?;
    let (named, device) = (
        search.named(&schemes.declared_kernels())?,
        search.device.open_or_imitate(&cluster.ranks, cluster.threads)?,
    );
    let mut session = Session::new(search, &case.name, &device)?;
    let outline = if device.is_simulator() { Outline::new } else { Outline::within_memory };
    let outline = outline(&case, schemes, &device).map_err(Failure::input)?;

    // The simulator is too slow for a whole step, so the CPU stands in for it.
    let stepper = match device.is_simulator() {
        true => search.device.cpu(InstructionSet::best(), cluster.threads)?.with_ranks(&cluster.ranks),
        false => device.clone(),
    };
    let mut workloads = step_workloads(&case, schemes, &stepper)?;
    let markers = outline.bodies.each.iter().map(|body| body.markers().len()).sum::<usize>();
    workloads.extend(on_each_block(&outline.blocks, markers, &outline.step_kernels()));
    let mut workloads = session.worthwhile(workloads);

    // The case does not launch the user's own kernels, but a program that drives it may.
    let (dims, wanted) = (case.domain.dims(), named.clone().unwrap_or_else(|| schemes.own_kernels()));
    for kernel in wanted {
        if kernel.variant(dims).is_none() {
            session.skip(kernel.name(), "they were not built for this number of dimensions");
        } else if workloads
            .iter()
            .any(|it| it.subject.name() == kernel.name() && !it.subject.is(kernel.into()))
        {
            session.skip(kernel.name(), "another kernel has the same name");
        } else if !workloads.iter().any(|it| it.subject.is(kernel.into())) {
            workloads.extend(on_each_block(&outline.blocks, markers, &[kernel]));
        }
    }
    workloads.retain(|it| {
        named.as_ref().is_none_or(|named| named.iter().any(|&kernel| it.subject.is(kernel.into())))
    });

    let has_forcing = outline.units.is_some() && !case.bodies.is_empty() && named.is_none();
    session.tune(&shape(&case.domain), case.scheme.precision, workloads, has_forcing.into())?;
    let block = outline.blocks[0].clone();
    if has_forcing && !cluster.ranks.is_alone() {
        session.skip("forcing", "its ways are compared only on one rank");
    } else if has_forcing
        && let Some((tuning, choice, ways)) = outline.tune_forcing(&case, session.allot(1.0))?
    {
        session.add_choice(&choice, &block, tuning, &ways)?;
    }
    session.finish()
}

fn equation(source: Source, search: &workbench::Options, schemes: &Schemes, cluster: &Cluster) -> Outcome {
    let (choices, named) = (schemes.for_equations(), search.named(&schemes.declared_kernels())?);
    let (case, device) =
        (read::<System>(source, &choices)?, search.device.open_or_imitate(&cluster.ranks, cluster.threads)?);
    let mut session = Session::new(search, &case.name, &device)?;
    let (blocks, _) = System::outline(&case, &device).map_err(Failure::input)?;
    let kernels = named.unwrap_or_else(|| case.kernels().into_iter().take(2).flatten().collect());
    let (built, others): (Vec<_>, Vec<_>) =
        kernels.into_iter().partition(|kernel| kernel.variant(case.domain.dims()).is_some());
    others
        .iter()
        .for_each(|kernel| session.skip(kernel.name(), "they were not built for this number of dimensions"));
    let workloads = session.worthwhile(on_each_block(&blocks, 0, &built));
    session.tune(&shape(&case.domain), case.precision, workloads, 0)?;
    session.finish()
}

/// What one step launches, or nothing if this machine cannot hold the case.
fn step_workloads(case: &Case, schemes: &Schemes, device: &Device) -> Result<Vec<Workload>, Failure> {
    if let Err(error) = Outline::within_memory(case, schemes, device) {
        note(format!(
            "note: only the main kernels are tuned, since finding the others takes a step: {error}"
        ));
        return Ok(Vec::new());
    }
    Ok(launched::<Simulation>(case, schemes, device)?)
}

fn on_each_block(blocks: &Blocks, markers: usize, kernels: &[&'static Kernel]) -> Vec<Workload> {
    let mut workloads = Vec::new();
    for block in blocks.iter() {
        let items = if markers > 0 { markers } else { halocline_workbench::tune::usual_items(block.grid()) };
        for &kernel in kernels {
            let ghost_layers = block.ghost_layers().max(kernel.halo());
            workloads.push(Workload { ghost_layers, ..block.workload(kernel.into(), items) });
        }
    }
    workloads
}
