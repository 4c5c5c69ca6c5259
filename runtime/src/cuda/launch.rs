//! Launching a kernel, and combining its reductions.

use std::io::Write;

use halocline_codegen::emit::cuda::{Constants, Schedule, Skeleton, Strategy};
use halocline_codegen::signature::Type;

use super::variants::{LoadedVariant, refusal};
use super::{Cuda, Params, State};
use crate::checked::Launch;
use crate::kernel::Variant;
use crate::totals::Totals;
use crate::{Kernel, Precision, Ranks, Result, cpu};

impl Cuda {
    /// # Safety
    /// `launch` must have been checked against `kernel`.
    pub unsafe fn launch(
        &self,
        kernel: &Kernel,
        variant: &'static Variant,
        launch: &Launch<'_>,
        ranks: &Ranks,
    ) -> Result<Totals> {
        let mut totals = Totals::default();
        totals.iter_mut().zip(kernel.totals).for_each(|(total, &reduce)| *total = cpu::identity(reduce));
        // A grid of no blocks is an illegal launch.
        let listed = launch.patches.and_then(|patches| patches.corners.as_ref());
        if launch.extent.contains(&0) || listed.is_some_and(|&(_, count)| count == 0) {
            return Ok(totals);
        }
        let (state, precision) = (&mut *self.lock(), launch.precision);
        let (dims, extent) = (variant.form.dims, launch.extent);
        let schedule = match (launch.batch, launch.patches) {
            // Each block of threads stays within a layer, and those of a layer are numbered together.
            (Some(_), _) => Schedule::new(Strategy::Untiled, 2),
            (_, Some(patches)) => {
                let mut schedule = Schedule::new(Strategy::Untiled, dims);
                schedule.block = patches.shape;
                schedule
            }
            // Windows of nearly one size share their default.
            _ => {
                let rounded = [0, 1, 2].map(|a| extent[a].next_power_of_two().min(launch.layout.cells[a]));
                self.schedule(state, kernel, variant, precision, launch.candidate, rounded)
            }
        };
        let loaded = self.ready(state, kernel, variant, precision, schedule)?;
        if !std::mem::replace(&mut loaded.is_announced, true) && ranks.is_first() {
            loaded.resources.spill_note(kernel.name()).map(|note| writeln!(std::io::stderr(), "{note}"));
        }
        let LoadedVariant { function, shared, .. } = *loaded;
        let blocks =
            listed.map_or_else(|| schedule.blocks(launch.extent, variant.form.dims), |&(_, count)| count);
        if blocks > i32::MAX as usize {
            let reason = format!("that takes {blocks} blocks, more than a grid can have");
            return Err(refusal(kernel, schedule, reason));
        }

        let mut params = pack(kernel, launch, variant.form.dims);
        let layers = if launch.batch.is_some() { launch.extent[2] } else { 1 };
        let (count, partials_each) = (kernel.totals.len() * layers, blocks / layers);
        // The buffer holds the totals, and then each total's partial results.
        let results = state.partials(count * (1 + partials_each) * precision.bytes())?;
        let partials = if partials_each == 1 { results } else { results + count * precision.bytes() };
        if count > 0 {
            params.long(partials).end();
        }
        pack_constants(&mut params, &mut state.variants.known(kernel, variant, precision).constants, launch);
        let block = schedule.block.map(|along| along as u32);
        params
            // SAFETY: `pack` follows the signature that the source was generated from.
            .with(|params| unsafe { state.driver.launch(function, blocks as u32, block, shared, params) })?;
        if count == 0 {
            return Ok(totals);
        }

        if partials_each > 1 {
            let reduces = kernel.totals.iter().rev().fold(0, |bits, &reduce| bits << 2 | reduce as usize);
            let mut params = Params::new(precision);
            params.long(partials).end().long(results).end().int(partials_each).end().int(reduces).end();
            // SAFETY: these are the parameters of `combine.cu`.
            unsafe {
                self.launch_skeleton(
                    state,
                    Skeleton::Combine,
                    precision,
                    [count, Skeleton::THREADS],
                    &params,
                )?
            };
        }
        let Some(batch) = launch.batch else {
            return state.download(results, precision, &mut totals[..count]).map(|()| totals);
        };
        let mut all = vec![0.0; count];
        state.download(results, precision, &mut all)?;
        let mut sums = batch.sums();
        all.iter().enumerate().for_each(|(index, sum)| sums[index % layers][index / layers] += sum);
        Ok(totals)
    }

    /// # Safety
    /// `params` must be those of the skeleton's source.
    pub unsafe fn launch_skeleton(
        &self,
        state: &mut State,
        skeleton: Skeleton,
        precision: Precision,
        [blocks, threads]: [usize; 2],
        params: &Params,
    ) -> Result<()> {
        let (key, name) = ((skeleton, precision, threads), skeleton.name());
        if !state.skeletons.contains_key(&key) {
            let source = skeleton.source_for(threads);
            let compiled = self.nvrtc.compile_kernel(name, &source, &self.target, precision, None)?;
            state.skeletons.insert(key, state.driver.load(&compiled, name, &source)?.handle);
        }
        let (function, block) = (state.skeletons[&key], [threads as u32, 1, 1]);
        // SAFETY: passed on to the caller.
        params.with(|params| unsafe { state.driver.launch(function, blocks as u32, block, 0, params) })
    }
}

impl State {
    fn download(&mut self, address: usize, precision: Precision, values: &mut [f64]) -> Result<()> {
        let count = values.len();
        self.driver.download(address, &mut bytemuck::cast_slice_mut(values)[..count * precision.bytes()])?;
        // Widening from the end overwrites only what has been read.
        for index in (0..count).rev().filter(|_| precision == Precision::F32) {
            values[index] = bytemuck::cast_slice::<f64, f32>(values)[index].into();
        }
        Ok(())
    }

    /// The address of scratch memory for reductions, grown to at least `bytes`.
    fn partials(&mut self, bytes: usize) -> Result<usize> {
        if self.partials.map_or(0, |(_, size)| size) < bytes {
            if let Some((address, _)) = self.partials.take() {
                self.driver.free(address);
            }
            self.partials = Some((self.driver.allocate(bytes)?, bytes));
        }
        Ok(self.partials.map_or(0, |(address, _)| address))
    }
}

/// Packs the parameters of a launch: the struct `Domain` of `sweep.cuh`, the slots in order, and the cell list.
fn pack(kernel: &Kernel, launch: &Launch<'_>, dims: usize) -> Params {
    let (mut params, layout) = (Params::new(launch.precision), launch.layout);
    params.long(layout.pitch[1]).long(layout.pitch[2]);
    let (metrics, lattice) = (launch.metrics, launch.lattice);
    let corners = launch.patches.and_then(|it| it.corners).map_or(0, |(address, _)| address);
    for &value in [metrics.map(|it| it.0), metrics.map(|it| it.1)].as_flattened() {
        params.long(value);
    }
    params.long(corners);
    let stop = [0, 1, 2].map(|a| launch.start[a] + launch.extent[a]);
    let indices = [launch.start, stop, lattice.first, lattice.first_face, lattice.end, lattice.period];
    indices.as_flattened().iter().for_each(|&value| _ = params.int(value));
    [lattice.origin, lattice.spacing].as_flattened().iter().for_each(|&value| _ = params.real(value));
    params.align(8).end();

    let (mut scalars, mut arrays) = (launch.scalars.iter(), launch.arrays.iter());
    for param in kernel.params.iter().filter(|param| param.ty != Type::CellList) {
        let components = param.ty.length(dims).unwrap_or(1);
        if param.ty.is_scalar() {
            scalars.by_ref().take(components).for_each(|&value| _ = params.real(value).end());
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
            params.end();
        }
    }
    if kernel.params.iter().any(|param| param.ty == Type::CellList) {
        params.long(launch.listed).end();
    }
    params
}

/// Packs the struct `Constants` of `sweep.cuh`, if the kernel has any.
fn pack_constants(params: &mut Params, constants: &mut Constants, launch: &Launch<'_>) {
    let round: fn(f64) -> f64 =
        if launch.precision == Precision::F32 { |it| (it as f32).into() } else { |it| it };
    let values = constants.evaluate(&launch.scalars, [launch.lattice.origin, launch.lattice.spacing], round);
    if values.len() > 0 {
        values.fold(params, Params::real).end();
    }
}
