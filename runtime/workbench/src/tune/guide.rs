//! The candidates that suit a kernel and a device, likeliest first, so that a short budget goes to those.

use halocline_codegen::emit::cuda::Tiles;
use halocline_codegen::halo;
use halocline_codegen::ir::{self, Sink};
use halocline_codegen::signature::Kind;
use halocline_runtime::{
    Blocking, Candidate, Card, Device, Error, Model, Resources, Result, Split, Strategy, Workload,
};

use super::estimate;
use super::search::Field;
use super::space::{Family, Space, parameters};
use crate::cost::Work;
use crate::saved::check;

/// A space with more candidates than this is searched from its likeliest few.
const MOST_TRIED_IN_FULL: usize = 48;
/// The likeliest candidates of each strategy, or of each way to split tiles, from which such a search starts.
const SEEDS_OF_A_KIND: usize = 4;
/// About as much as the caches of one core hold.
const CORE_BYTES: f64 = 1e6;

pub fn family(device: &Device, workload: &Workload) -> Family {
    match workload.subject.kernel() {
        None => Family::Lines,
        Some(_) if !device.is_cpu() => Family::Cuda,
        Some(kernel) if kernel.is_over_list() => Family::Items,
        Some(_) => Family::Cpu,
    }
}

pub fn field(device: &Device, workload: &Workload, space: &Space) -> Result<Field> {
    let (family, grid, name) = (family(device, workload), &workload.grid, workload.subject.name());
    let kernel = workload.subject.kernel();
    let work = kernel.map(|it| Work::of(it, grid.form(), workload.precision)).transpose()?;
    let ir = kernel.and_then(|it| it.optimised(grid.form()));
    let model = ir.as_ref().map(|ir| Model::new(ir, workload.precision)).zip(device.card());
    let guide = Guide { device, workload, space, work, ir, model };

    let mut candidates = space.candidates(family, grid.shape(), |key| guide.usual(key))?;
    let mut fault = None;
    candidates.retain(|&it| {
        let is_legal =
            check(it, workload.subject.into(), grid.dims(), device.is_cpu()).map_err(|it| fault = Some(it));
        is_legal.is_ok() && guide.is_sensible(it)
    });
    if candidates.is_empty() {
        let fault = fault.unwrap_or("none meets the restrictions and fits the device".into());
        return Err(Error::Invalid(format!("the space has no schedule for `{name}`: {fault}")));
    }
    let mut ranked = Vec::from_iter(candidates.iter().map(|&it| (guide.cost(it), it)));
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut candidates = Vec::from_iter(ranked.into_iter().map(|it| it.1));
    if space.is_exhaustive || candidates.len() <= MOST_TRIED_IN_FULL {
        return Ok(Field { seeds: candidates.len(), candidates });
    }
    let (mut seeded, mut seeds, mut others) = ([0; 8], Vec::new(), Vec::new());
    for candidate in candidates {
        let kind = match (family, &parameters(candidate)[..]) {
            (Family::Cuda, [strategy, ..]) => *strategy,
            (Family::Cpu, [.., split, streaming, recompute]) => 4 * recompute + 2 * split + streaming,
            _ => 0,
        };
        seeded[kind] += 1;
        if seeded[kind] <= SEEDS_OF_A_KIND { &mut seeds } else { &mut others }.push(candidate);
    }
    candidates = [&seeds[..], &others].concat();
    Ok(Field { candidates, seeds: seeds.len() })
}

struct Guide<'a> {
    device: &'a Device,
    workload: &'a Workload,
    space: &'a Space,
    /// These three are missing for a line solve, and the last also on the CPU.
    work: Option<Work>,
    ir: Option<ir::Kernel>,
    model: Option<(Model, Card)>,
}

/// `least`, twice that and so on, up to the first that covers `cells` but not beyond `most`.
fn doublings(least: usize, cells: usize, most: usize) -> Vec<usize> {
    let last = cells.next_power_of_two().clamp(least, most);
    std::iter::successors(Some(least), |it| Some(2 * it)).take_while(|&it| it <= last).collect()
}

impl Guide<'_> {
    /// The values of a parameter that the user has not stated.
    fn usual(&self, key: &str) -> Vec<usize> {
        let (grid, items) = (&self.workload.grid, self.workload.items);
        let ([nx, ny, nz], is_cpu) = (grid.shape(), self.device.is_cpu());
        let Some(ir) = &self.ir else {
            return match (key, is_cpu) {
                ("lines", true) => vec![32, 128, nx.max(ny).max(nz).next_multiple_of(32).max(256)],
                ("lines", false) => vec![32, 64, 256],
                (_, true) => vec![0, 1],
                (_, false) => vec![0],
            };
        };
        let (is_grid, is_list) = (ir.signature.kind() == Kind::Grid, items > 0);
        let up_to = |least, cells: usize| {
            Vec::from_iter(doublings(least, cells, 64).into_iter().map(|it| it.min(cells)).chain([cells]))
        };
        let (read, has_tiles) = (halo::reaches(ir), !Tiles::of(ir).is_empty());
        let only_writes = |sink| matches!(sink, Sink::Store(slot) if !read.contains_key(&slot));
        match key {
            "strategy" => {
                let suits = |it: &Strategy| {
                    *it == Strategy::Untiled || is_grid && (*it == Strategy::Marching || has_tiles)
                };
                Tiles::of(ir).strategies().into_iter().filter(suits).map(|it| it as usize).collect()
            }
            "block_x" if ir.only_spreads() => vec![1, 32, 64, 128, 256],
            "block_y" if ir.only_spreads() => vec![1, 32, 64],
            "block_x" if is_list => vec![32, 64, 128, 256],
            "block_y" | "block_z" if is_list => vec![1],
            "block_x" => doublings(16, nx.max(64), 256),
            "block_y" => doublings(1, ny, 32),
            "block_z" => doublings(1, nz, 8),
            "depth" => doublings(8, grid.shape()[grid.dims() - 1], 64),
            "min_blocks" => vec![1, 2, 4, 8],
            "cells" if has_tiles => vec![1, 2, 4],
            "cells" => vec![1],
            "rows" => up_to(4, ny),
            "planes" => [8.min(nz), 32.min(nz), nz].into(),
            "split" if nz > 1 => vec![Split::Planes as usize, Split::Rows as usize],
            "split" => vec![Split::Rows as usize],
            "streaming" if is_grid && ir.effects.iter().any(|effect| only_writes(effect.sink)) => vec![0, 1],
            "recompute" if ir.sliding.is_some() => vec![0, 1],
            "items" => doublings(32, items, 1 << 14),
            _ => vec![0],
        }
    }

    /// Whether the device has room for a schedule, and the parameters that the user has not stated make sense
    /// together.
    fn is_sensible(&self, candidate: Candidate) -> bool {
        let Candidate::Cuda(schedule) = candidate else { return true };
        let Some((model, card)) = &self.model else { return true };
        let (resources, space) = (model.guess(schedule, card), self.space);
        let is_stated = ["block_x", "block_y", "block_z"].iter().any(|key| space.states(key));
        let along = schedule.block[self.workload.grid.dims() - 1];
        let is_usual = match schedule.strategy {
            _ if self.workload.items > 0 => schedule.threads() <= 256,
            strategy if strategy.marches() => schedule.threads() >= 64 && along <= 2,
            _ => schedule.threads() >= 64,
        };
        // With few enough registers, which is what a launch bound asks for.
        let resident = Resources { registers: 32, ..resources }.resident_blocks().0;
        (is_stated || is_usual)
            && (is_stated && space.states("min_blocks") || resident >= schedule.min_blocks)
    }

    /// A rough cost, in any unit.
    fn cost(&self, candidate: Candidate) -> f64 {
        match (candidate, self.work, &self.model) {
            (Candidate::Cuda(schedule), _, Some((model, card))) => {
                model.seconds(&model.guess(schedule, card), estimate::extent(self.workload), card)
            }
            (Candidate::Cpu(blocking), Some(work), _) => self.cost_of_tiles(blocking, work),
            _ => 0.0,
        }
    }

    /// Small tiles read their halos again, large ones leave the cache, and few leave threads idle.
    fn cost_of_tiles(&self, Blocking { rows, planes, .. }: Blocking, work: Work) -> f64 {
        let ([nx, ny, nz], layers) = (self.workload.grid.shape(), 2.0 * work.halo as f64);
        let halos = (1.0 + layers / rows as f64) * if nz > 1 { 1.0 + layers / planes as f64 } else { 1.0 };
        let live = (nx * work.bytes) as f64 * (1.0 + layers) * if nz > 1 { rows as f64 } else { 1.0 };
        let turns = (ny.div_ceil(rows) * nz.div_ceil(planes)) as f64 / self.device.threads() as f64;
        halos * (live / CORE_BYTES).clamp(1.0, 1.0 + layers) * turns.ceil() / turns
    }
}
