//! The figures of a finished run.

use halocline_runtime::Counts;

use halocline_runtime::Grid;

use super::Run;
use crate::model::{Ending, Model};
use crate::output::{BlockSummary, KernelSummary, NetworkSummary, Summary, peak_memory};

impl<M: Model> Run<'_, M> {
    /// The run's summary, except for the warnings, the checks and the phases.
    pub(super) fn summary(&self, &Ending { status, seconds_per_step, .. }: &Ending<'_>) -> Summary {
        let block = &self.model.blocks()[0];
        let (domain, device) = (&self.case.domain, block.device());
        let shape = |grid: &Grid| grid.shape()[..domain.shown_dims()].to_vec();
        let blocks = domain
            .given()
            .filter_map(|(name, grid)| Some(BlockSummary { name: name?.into(), shape: shape(grid) }));
        let (ranks, [before, after]) = (self.model.blocks().ranks(), self.sent);
        let traffic = device.take_traffic();
        Summary {
            case: self.case.name.clone(),
            status: status.clone(),
            backend: device.backend_name().into(),
            device: device.to_string(),
            ranks: ranks.count(),
            network: (!ranks.is_alone()).then(|| NetworkSummary {
                parts: (0..domain.grids().len())
                    .map(|block| self.model.blocks().parts(block)[..domain.shown_dims()].into())
                    .collect(),
                messages: after.messages - before.messages,
                bytes: after.bytes - before.bytes,
                reductions: after.reductions - before.reductions,
                reduced_bytes: after.reduced_bytes - before.reduced_bytes,
            }),
            threads: device.threads(),
            precision: block.precision().to_string(),
            cells: domain.cell_count() as u64,
            dims: domain.shown_dims(),
            shape: if domain.name(0).is_none() { shape(&domain.grids()[0]) } else { Vec::new() },
            blocks: blocks.collect(),
            steps: self.model.clock().step,
            time: self.model.clock().time,
            seconds_per_step,
            ns_per_cell_step: seconds_per_step.map(|seconds| 1e9 * seconds / domain.cell_count() as f64),
            setup_seconds: self.setup_seconds,
            wall_seconds: self.started.elapsed().as_secs_f64(),
            blocking_transfers: traffic.as_ref().map(|traffic| traffic.blocking_transfers),
            kernels: traffic.into_iter().flat_map(|traffic| traffic.kernels).map(kernel_summary).collect(),
            peak_memory_bytes: Some(ranks.maxima([peak_memory().unwrap_or(0) as f64])[0] as u64)
                .filter(|&bytes| bytes > 0),
            ..Summary::default()
        }
    }
}

fn kernel_summary((name, counts): (String, Counts)) -> KernelSummary {
    KernelSummary {
        name,
        launches: counts.launches,
        warp_instructions: counts.warp_instructions,
        flops: counts.flops,
        sectors: counts.sectors,
        coalescing: counts.coalescing(),
        bytes_read: counts.bytes_read,
        bytes_written: counts.bytes_written,
        shared_turns: counts.shared_turns,
        bank_conflicts: counts.bank_conflicts,
    }
}
