//! `halocline tune`

use clap::Args;
use halocline_driver::commands::{CaseOptions, shape};
use halocline_runtime::Block;
use halocline_workbench::commands::tune::{SearchOptions, Session};
use halocline_workbench::console::{Failure, Outcome};

use crate::flow::Outline;
use crate::schemes::Schemes;
use crate::simulation::Simulation;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    case: CaseOptions,
    #[command(flatten)]
    search: SearchOptions,
}

pub fn tune(options: &Options, schemes: &Schemes) -> Outcome {
    let (case, device) =
        (options.case.load::<Simulation>(schemes)?, options.search.device.open_or_imitate()?);
    let outline = if device.is_simulator() { Outline::new } else { Outline::within_memory };
    let outline = outline(&case, schemes, &device).map_err(Failure::input)?;
    let mut session =
        Session::start(&options.search, &case.name, &shape(&case.domain), case.scheme.precision, &device)?;
    let kernels: Vec<_> = outline
        .step_kernels()
        .into_iter()
        .flat_map(|kernel| distinct_blocks(&outline.blocks).map(move |block| (kernel, block)))
        .collect();
    for (done, &(kernel, block)) in kernels.iter().enumerate() {
        let left = kernels.len() - done + usize::from(outline.units.is_some() && !case.bodies.is_empty());
        let title =
            case.domain.name(block).map_or(kernel.name().into(), |name| format!("{}-{name}", kernel.name()));
        // The stage kernel comes first and matters most, so it may take half of the budget.
        session.tune(&title, kernel, &outline.blocks[block], if done == 0 { left.min(2) } else { left })?;
    }
    if let Some((tuning, ways)) = outline.tune_forcing(&case, session.allot(1))? {
        session.show("forcing", &tuning, case.domain.cell_count(), |candidate| {
            ways[candidate.alternative()].to_string()
        })?;
    }
    session.finish();
    Ok(())
}

/// One block of each shape, since blocks of one shape share their tuning.
fn distinct_blocks(blocks: &[Block]) -> impl Iterator<Item = usize> {
    let kind = |block: usize| (blocks[block].grid().shape(), blocks[block].grid().form());
    (0..blocks.len()).filter(move |&block| (0..block).all(|earlier| kind(earlier) != kind(block)))
}
