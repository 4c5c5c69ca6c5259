//! Launching a kernel, at once or as a job that waits in the stream.

use std::io::Write;

use halocline_codegen::emit::cuda::{Constants, Schedule, Strategy};
use halocline_codegen::limits::MARGIN;
use halocline_codegen::signature::{Kind, Type};

use super::stream::Job;
use super::variants::{LoadedVariant, refusal};
use super::{Access, Cuda, Params, Partials, State};
use crate::checked::{Launch, Strided};
use crate::kernel::{Param, Variant};
use crate::layout::{Layout, profile_len};
use crate::totals::Totals;
use crate::{Candidate, Kernel, Precision, Ranks, Result, cpu};

/// A kernel over more cells takes longer than its launch, and gains more from a schedule of its own than from merging.
const MOST_MERGED_CELLS: usize = 1 << 17;

impl Cuda {
    /// If `kept` is given, the kernel's sums stay there and are not returned.
    ///
    /// # Safety
    /// `launch` must have been checked against `kernel`.
    pub unsafe fn launch(
        &self,
        kernel: &Kernel,
        variant: &'static Variant,
        launch: &Launch<'_>,
        ranks: &Ranks,
        kept: Option<&mut Partials>,
    ) -> Result<Totals> {
        let mut totals = Totals::default();
        totals.iter_mut().zip(kernel.totals).for_each(|(total, &reduce)| *total = cpu::identity(reduce));
        // A grid of no blocks is an illegal launch.
        let listed = launch.patches.and_then(|patches| patches.corners.as_ref());
        if launch.extent.contains(&0) || listed.is_some_and(|&(_, count)| count == 0) {
            return Ok(totals);
        }
        let (state, precision, dims) = (&mut *self.lock(), launch.precision, variant.form.dims);
        let is_awaited = !kernel.totals.is_empty() && kept.is_none();
        let is_job = !is_awaited && may_wait(launch) && state.variants.fixed(kernel, variant).is_none();
        let schedule = self.schedule_of(state, kernel, variant, launch, is_job);
        let alone = (!is_job).then(|| self.announced(state, kernel, variant, precision, schedule, ranks));
        let alone = alone.transpose()?;
        let blocks = listed.map_or_else(|| schedule.blocks(launch.extent, dims), |&(_, count)| count);
        if blocks > i32::MAX as usize {
            let reason = format!("that takes {blocks} blocks, more than a grid can have");
            return Err(refusal(kernel, schedule, reason));
        }

        // Scratch memory holds the totals, and then each total's partial results.
        let (bytes, mut results) = (kernel.totals.len() * precision.bytes(), 0);
        let layers = if launch.batch.is_some() { launch.extent[2] } else { 1 };
        let partials = match kept {
            _ if kernel.totals.is_empty() => None,
            Some(kept) => Some(kept.add(&mut state.stream, [layers, blocks / layers], bytes * blocks)?),
            None => {
                results = state.scratch.reserve(&mut state.stream, bytes * (1 + blocks))?;
                Some(if blocks == 1 { results } else { results + bytes })
            }
        };
        let (known, mut params) = (state.variants.known(kernel, variant, precision), Params::new(precision));
        // The members of a job make one parameter.
        let after: fn(&mut Params) = if is_job { |_| {} } else { |params| _ = params.end() };
        match is_job && !known.job_has_domain {
            true => launch.extent.iter().for_each(|&along| _ = params.int(along)),
            false => after(pack_domain(&mut params, launch)),
        }
        pack_arguments(&mut params, kernel, launch, dims, after);
        let cell_list = (kernel.kind == Kind::CellList).then_some(launch.listed);
        cell_list.into_iter().chain(partials).for_each(|address| after(params.long(address)));
        let own = known.constants_for(schedule.strategy);
        if !own.is_empty() {
            after(constants(own, launch).fold(&mut params, Params::real));
        }

        let Some(LoadedVariant { function, shared, .. }) = alone else {
            let job_bytes = params.int(blocks).align(8).end().with(|it| it[0].len());
            let merged = self.ready_to_merge(state, kernel, variant, precision, schedule, job_bytes)?;
            let mut accesses = accesses(kernel, launch, dims);
            accesses.extend(partials.map(|address| Access::interval(address, bytes * blocks, true)));
            let job = Job { blocks: blocks as u32, shared: 0, params: &params, accesses: &accesses };
            // SAFETY: the job is packed as `merged_source` declares it, and a kernel touches its arguments alone.
            unsafe { state.stream.add(merged, &job) };
            return Ok(totals);
        };
        let (driver, block) = (state.stream.driver()?, schedule.block.map(|along| along as u32));
        // SAFETY: the parameters follow the signature that the source was generated from.
        unsafe {
            params.with(|params| driver.launch(function, [blocks as u32, 1], block, shared, params))?;
            if is_awaited {
                self.combine(state, kernel.totals, precision, results, blocks)
            } else {
                Ok(totals)
            }
        }
    }

    fn schedule_of(
        &self,
        state: &mut State,
        kernel: &Kernel,
        variant: &'static Variant,
        launch: &Launch<'_>,
        is_job: bool,
    ) -> Schedule {
        match (launch.batch, launch.patches) {
            // Each block of threads stays within a layer, and those of a layer are numbered together.
            (Some(_), _) => Schedule::new(Strategy::Untiled, 2),
            (_, Some(patches)) => {
                let mut schedule = Schedule::new(Strategy::Untiled, variant.form.dims);
                schedule.block = patches.shape;
                schedule
            }
            _ if is_job => state.variants.known(kernel, variant, launch.precision).merged_schedule,
            // Windows of nearly one size share their default.
            _ => {
                let rounded =
                    [0, 1, 2].map(|a| launch.extent[a].next_power_of_two().min(launch.layout.cells[a]));
                self.schedule(state, kernel, variant, launch.precision, launch.candidate, rounded)
            }
        }
    }

    /// The loaded kernel. The first time, it warns of heavy spills.
    fn announced(
        &self,
        state: &mut State,
        kernel: &Kernel,
        variant: &'static Variant,
        precision: Precision,
        schedule: Schedule,
        ranks: &Ranks,
    ) -> Result<LoadedVariant> {
        let loaded = self.ready(state, kernel, variant, precision, schedule)?;
        if !std::mem::replace(&mut loaded.is_announced, true) && ranks.is_first() {
            loaded.resources.spill_note(kernel.name()).map(|note| writeln!(std::io::stderr(), "{note}"));
        }
        Ok(*loaded)
    }
}

/// Whether other launches of the same kernel are likely to follow, and worth waiting for.
fn may_wait(launch: &Launch<'_>) -> bool {
    let is_small = launch.extent.iter().product::<usize>() <= MOST_MERGED_CELLS;
    let is_likely = match launch.kind {
        Kind::Views => true,
        Kind::Grid => launch.is_one_of_several && is_small && launch.patches.is_none(),
        Kind::Markers | Kind::CellList => false,
    };
    is_likely && launch.candidate == Candidate::Default
}

/// The memory of the arguments of a kernel over views or over the grid.
fn accesses(kernel: &Kernel, launch: &Launch<'_>, dims: usize) -> Vec<Access> {
    let (Layout { cells, ghosts, pitch, .. }, size) = (launch.layout, launch.precision.bytes());
    let arrays = kernel.params.iter().filter(|param| !param.ty.is_scalar());
    let slots = arrays.flat_map(|param| (0..param.ty.length(dims).unwrap_or(1)).map(move |n| (param, n)));
    let access = |((param, component), array): ((&Param, usize), &Strided)| {
        let (before, extent) = match param.ty {
            Type::View => (0, launch.extent),
            Type::Lookup => (0, array.last.map(|last| last as usize + 1)),
            Type::Profiles => (MARGIN, [profile_len(cells[component]), 1, 1]),
            _ => ((0..3).map(|a| ghosts[a] * pitch[a]).sum(), [0, 1, 2].map(|a| cells[a] + 2 * ghosts[a])),
        };
        Access::new(array.address - before * size, array.strides, extent, size, param.mutable)
    };
    slots.zip(&launch.arrays).map(access).collect()
}

/// Packs the struct `Domain` of `sweep.cuh`.
fn pack_domain<'a>(params: &'a mut Params, launch: &Launch<'_>) -> &'a mut Params {
    params.long(launch.layout.pitch[1]).long(launch.layout.pitch[2]);
    let (metrics, lattice) = (launch.metrics, launch.lattice);
    let corners = launch.patches.and_then(|it| it.corners).map_or(0, |(address, _)| address);
    for &value in [metrics.map(|it| it.0), metrics.map(|it| it.1)].as_flattened() {
        params.long(value);
    }
    params.long(corners);
    let stop = [0, 1, 2].map(|a| launch.start[a] + launch.extent[a]);
    let indices = [launch.start, stop, lattice.first, lattice.first_face, lattice.end, lattice.period];
    indices.as_flattened().iter().for_each(|&value| _ = params.int(value));
    [lattice.origin, lattice.spacing]
        .iter()
        .chain(&lattice.bounds)
        .flatten()
        .for_each(|&value| _ = params.real(value));
    params.align(8)
}

/// Packs the slots in order, and calls `after` behind each.
fn pack_arguments(
    params: &mut Params,
    kernel: &Kernel,
    launch: &Launch<'_>,
    dims: usize,
    after: fn(&mut Params),
) {
    let (mut scalars, mut arrays) = (launch.scalars.iter(), launch.arrays.iter());
    for param in kernel.params.iter().filter(|param| param.ty != Type::CellList) {
        let components = param.ty.length(dims).unwrap_or(1);
        if param.ty.is_scalar() {
            scalars.by_ref().take(components).for_each(|&value| after(params.real(value)));
            continue;
        }
        for array in arrays.by_ref().take(components) {
            params.long(array.address);
            if matches!(param.ty, Type::View | Type::Lookup) {
                array.strides.iter().for_each(|&stride| _ = params.long(stride));
            }
            if param.ty == Type::Lookup {
                array.last.iter().for_each(|&last| _ = params.int(last as usize));
                params.align(8);
            }
            after(params);
        }
    }
    // The solutions of line solves.
    arrays.for_each(|array| after(params.long(array.address)));
}

/// The members of the struct `Constants` of `sweep.cuh`.
fn constants(constants: &mut Constants, launch: &Launch<'_>) -> impl Iterator<Item = f64> {
    let round: fn(f64) -> f64 =
        if launch.precision == Precision::F32 { |it| (it as f32).into() } else { |it| it };
    constants.evaluate(
        &launch.scalars,
        [launch.lattice.origin, launch.lattice.spacing],
        launch.lattice.bounds,
        round,
    )
}
