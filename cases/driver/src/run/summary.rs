//! The figures of a finished run.

use halocline_runtime::Counts;

use super::{Run, loads};
use crate::Result;
use crate::output::{
    BlockSummary, BodyTable, KernelSummary, LatticeSummary, NetworkSummary, ScalarSummary, Status, Summary,
    peak_memory,
};

impl Run<'_> {
    pub(super) fn summary(&mut self, status: Status) -> Result<Summary> {
        self.step_seconds.sort_by(f64::total_cmp);
        let seconds_per_step = self.step_seconds.get(self.step_seconds.len() / 2).copied();
        let block = self.flow.block();
        let (domain, device) = (&self.case.domain, block.device());
        let shape = |block: usize| domain.grids()[block].shape()[..domain.dims()].to_vec();
        let blocks = (0..domain.grids().len())
            .filter_map(|block| Some(BlockSummary { name: domain.name(block)?.into(), shape: shape(block) }));
        let (ranks, [before, after], mut scalars) = (self.flow.ranks(), self.sent, Vec::new());
        for scalar in self.flow.scalars() {
            let [mean, least, greatest] = scalar.measure()?;
            scalars.push(ScalarSummary { name: scalar.declared.name.clone(), mean, least, greatest });
        }
        Ok(Summary {
            scalars,
            case: self.case.name.clone(),
            status,
            warnings: Vec::new(),
            checks: Vec::new(),
            backend: device.backend_name().into(),
            device: device.to_string(),
            ranks: ranks.count(),
            network: (!ranks.is_alone()).then(|| NetworkSummary {
                parts: (0..domain.grids().len())
                    .map(|block| self.flow.blocks().parts(block)[..domain.dims()].into())
                    .collect(),
                messages: after.messages - before.messages,
                bytes: after.bytes - before.bytes,
                reductions: after.reductions - before.reductions,
                reduced_bytes: after.reduced_bytes - before.reduced_bytes,
            }),
            threads: device.threads(),
            precision: block.precision().to_string(),
            cells: domain.cell_count() as u64,
            dims: domain.dims(),
            shape: if domain.name(0).is_none() { shape(0) } else { Vec::new() },
            blocks: blocks.collect(),
            pressure_iterations: self.flow.pressure_iterations(),
            velocity_iterations: self.flow.velocity_iterations(),
            coupling_iterations: self.flow.scene.bodies.coupling_iterations(),
            steps: self.flow.steps(),
            time: self.flow.time(),
            seconds_per_step,
            ns_per_cell_step: seconds_per_step.map(|seconds| 1e9 * seconds / domain.cell_count() as f64),
            lattice: self.flow.lattice().map(|lattice| LatticeSummary {
                mlups: seconds_per_step.map(|seconds| domain.cell_count() as f64 / seconds / 1e6),
                relaxation_time: lattice.units.relaxation_time(),
                mach: lattice.peak_mach,
            }),
            wall_seconds: self.started.elapsed().as_secs_f64(),
            phases: self
                .flow
                .scene
                .stopwatch
                .phases()
                .chain([("checks".into(), self.check_seconds), ("output".into(), self.output_seconds)])
                .collect(),
            kernels: device
                .take_traffic()
                .into_iter()
                .flat_map(|traffic| traffic.kernels)
                .map(kernel_summary)
                .collect(),
            peak_memory_bytes: Some(ranks.maxima([peak_memory().unwrap_or(0) as f64])[0] as u64)
                .filter(|&bytes| bytes > 0),
            bodies: self
                .flow
                .scene
                .bodies
                .each
                .iter()
                .filter_map(|body| Some((body, self.folder.as_ref()?)))
                .map(|(body, folder)| {
                    Ok(loads::summarise(
                        self.case,
                        &self.flow,
                        body,
                        &BodyTable::read(folder.path(), body.name())?,
                    ))
                })
                .collect::<Result<_>>()?,
        })
    }
}

fn kernel_summary((name, counts): (String, Counts)) -> KernelSummary {
    let Counts { launches, flops, sectors, bytes_read, bytes_written, shared_turns, bank_conflicts, .. } =
        counts;
    KernelSummary {
        name,
        launches,
        flops,
        sectors,
        coalescing: counts.coalescing(),
        bytes_read,
        bytes_written,
        shared_turns,
        bank_conflicts,
    }
}
