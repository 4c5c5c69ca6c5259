//! Launching a kernel, and combining its reductions.

use std::io::Write;

use halocline_codegen::emit::cuda::{Constants, Schedule, Skeleton, Strategy};
use halocline_codegen::signature::Type;

use super::stream::Access;
use super::variants::{LoadedVariant, refusal};
use super::{Cuda, Params, Shape, State};
use crate::checked::{Launch, Slots};
use crate::kernel::Variant;
use crate::totals::Totals;
use crate::{Candidate, Kernel, Precision, Ranks, Result, cpu};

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
        // SAFETY: passed on to the caller.
        if unsafe { self.merge(state, kernel, variant, launch)? } {
            return Ok(totals);
        }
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
        let known = state.variants.known(kernel, variant, precision);
        if !known.constants.is_empty() {
            constants(&mut known.constants, launch).fold(&mut params, Params::real).end();
        }
        let block = schedule.block.map(|along| along as u32);
        params
            // SAFETY: `pack` follows the signature that the source was generated from.
            .with(|params| unsafe {
                state.stream.driver()?.launch(function, [blocks as u32, 1], block, shared, params)
            })?;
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
                    Shape::plain(Skeleton::Combine, count),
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

    /// Lets a launch wait in the stream, as a job of a merged launch. Gives false if it must go alone.
    ///
    /// # Safety
    /// As for [`Cuda::launch`].
    unsafe fn merge(
        &self,
        state: &mut State,
        kernel: &Kernel,
        variant: &'static Variant,
        launch: &Launch<'_>,
    ) -> Result<bool> {
        let is_default =
            launch.candidate == Candidate::Default && state.variants.fixed(kernel, variant).is_none();
        let known = state.variants.known(kernel, variant, launch.precision);
        let Some(schedule) = known.merged_schedule.filter(|_| is_default) else { return Ok(false) };
        let Ok(blocks) = i32::try_from(schedule.blocks(launch.extent, variant.form.dims)) else {
            return Ok(false);
        };

        let mut job = Params::new(launch.precision);
        launch.extent.iter().for_each(|&along| _ = job.int(along));
        pack_arguments(&mut job, kernel, launch, variant.form.dims, |_| {});
        constants(&mut known.constants, launch).for_each(|value| _ = job.real(value));
        job.align(8).end();
        let views = kernel.params.iter().filter(|param| param.ty == Type::View).zip(&launch.arrays);
        let accesses = Slots::from_iter(views.map(|(param, view)| {
            Access::new(view.address, view.strides, launch.extent, launch.precision.bytes(), param.mutable)
        }));
        let merged =
            self.ready_to_merge(state, kernel, variant, launch.precision, job.with(|it| it[0].len()))?;
        // SAFETY: the job is packed as `merged_source` declares it, and a kernel over views touches those alone.
        unsafe { state.stream.add(merged, blocks as u32, &job, &accesses) };
        Ok(true)
    }
}

impl State {
    fn download(&mut self, address: usize, precision: Precision, values: &mut [f64]) -> Result<()> {
        let count = values.len();
        self.stream
            .driver()?
            .download(address, &mut bytemuck::cast_slice_mut(values)[..count * precision.bytes()])?;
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
                self.stream.driver_regardless().free(address);
            }
            self.partials = Some((self.stream.driver()?.allocate(bytes)?, bytes));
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
    pack_arguments(&mut params, kernel, launch, dims, |params| _ = params.end());
    if kernel.params.iter().any(|param| param.ty == Type::CellList) {
        params.long(launch.listed).end();
    }
    params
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
}

/// The members of the struct `Constants` of `sweep.cuh`.
fn constants(constants: &mut Constants, launch: &Launch<'_>) -> impl Iterator<Item = f64> {
    let round: fn(f64) -> f64 =
        if launch.precision == Precision::F32 { |it| (it as f32).into() } else { |it| it };
    constants.evaluate(&launch.scalars, [launch.lattice.origin, launch.lattice.spacing], round)
}
