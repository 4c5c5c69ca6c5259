//! Compiling a kernel the first time that it is needed, and launching it.

use std::io::Write;

use halocline_codegen::emit::cuda::{self as emit, Schedule, Skeleton, Strategy, Tiles};
use halocline_codegen::signature::Type;

use super::{Cuda, Params, Resources, State};
use crate::checked::Launch;
use crate::kernel::Variant;
use crate::totals::Totals;
use crate::{Candidate, Error, Kernel, Precision, Ranks, Result, cpu};

/// The shared memory that a block gets without opting in.
const PLAIN_SHARED: usize = 48 * 1024;

/// A variant, compiled for one schedule and loaded on the device.
#[derive(Clone, Copy)]
pub struct LoadedVariant {
    function: usize,
    /// The dynamic shared memory of a launch.
    shared: usize,
    resources: Resources,
}

fn address_of(variant: &Variant) -> usize {
    std::ptr::from_ref(variant).addr()
}

impl Cuda {
    /// Sets the schedule of later launches; without one, the default is used again.
    pub fn set_schedule(&self, variant: &'static Variant, schedule: Option<Schedule>) {
        let (mut state, key) = (self.lock(), address_of(variant));
        match schedule {
            Some(schedule) => state.schedules.insert(key, schedule),
            None => state.schedules.remove(&key),
        };
    }

    /// The resources of a variant under the `tuned` candidate, or why it cannot be launched.
    pub fn resources(
        &self,
        kernel: &Kernel,
        variant: &'static Variant,
        precision: Precision,
        tuned: Candidate,
    ) -> Result<Resources> {
        let state = &mut *self.lock();
        let chosen = state.chosen(kernel, variant, tuned);
        Ok(self.ready(state, kernel, variant, precision, chosen)?.resources)
    }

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
        let chosen = match (launch.batch, launch.patches) {
            // Each block of threads stays within a layer, and those of a layer are numbered together.
            (Some(_), _) => Some(Schedule::new(Strategy::Untiled, 2)),
            (_, Some(patches)) => {
                let mut schedule = Schedule::new(Strategy::Untiled, variant.form.dims);
                schedule.block = patches.shape;
                Some(schedule)
            }
            _ => state.chosen(kernel, variant, launch.candidate),
        };
        let loaded = state.variants.len();
        let LoadedVariant { function, shared, resources } =
            self.ready(state, kernel, variant, precision, chosen)?;
        // A search asks for the resources before it launches, and so gets no notes on the candidates that it tries.
        if state.variants.len() > loaded && ranks.is_first() {
            resources.spill_note(kernel.name()).map(|note| writeln!(std::io::stderr(), "{note}"));
        }
        let schedule = resources.schedule;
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

    fn ready(
        &self,
        state: &mut State,
        kernel: &Kernel,
        variant: &'static Variant,
        precision: Precision,
        chosen: Option<Schedule>,
    ) -> Result<LoadedVariant> {
        let key = (address_of(variant), precision, chosen);
        if let Some(&ready) = state.variants.get(&key) {
            return Ok(ready);
        }
        let ir = kernel.optimised(variant.form).expect("it was optimised at build time");
        let default = Schedule::default_for(&ir);
        let schedule = chosen.unwrap_or(default);
        let refuse = |reason| refusal(kernel, schedule, reason);
        schedule.check(variant.form.dims).map_err(refuse)?;
        let shared = Tiles::of(&ir).elements(&schedule) * precision.bytes();
        let fits = |bytes: usize| match self.properties.shared_ceiling {
            ceiling if bytes <= ceiling => Ok(()),
            ceiling => {
                Err(refuse(format!("that takes {bytes} bytes of shared memory, but {self} has {ceiling}")))
            }
        };
        fits(shared)?;

        let overridden = (schedule != default).then_some(schedule);
        let compiled =
            self.nvrtc.compile_kernel(kernel.name(), variant.cuda, &self.target, precision, overridden)?;
        let loaded = state.driver.load(&compiled, &emit::entry_point(&ir), variant.cuda)?;
        if schedule.threads() > loaded.max_threads {
            return Err(refuse(format!("its registers leave room for only {} threads", loaded.max_threads)));
        }
        // Static and dynamic shared memory count together.
        fits(shared + loaded.static_shared)?;
        if shared + loaded.static_shared > PLAIN_SHARED {
            state.driver.allow_dynamic_shared(loaded.handle, shared)?;
        }
        let resources = Resources {
            schedule,
            registers: compiled.registers().unwrap_or(0),
            spilled: compiled.spilled_bytes().unwrap_or(0),
            shared: shared + loaded.static_shared,
            shared_ceiling: self.properties.shared_ceiling,
            architecture: self.properties.architecture,
        };
        Ok(*state.variants.entry(key).or_insert(LoadedVariant { function: loaded.handle, shared, resources }))
    }
}

fn refusal(kernel: &Kernel, schedule: Schedule, reason: String) -> Error {
    Error::Launch {
        kernel: kernel.name().into(),
        reason: format!("its schedule is {schedule}, and {reason}"),
    }
}

impl State {
    /// The schedule that replaces the default: the one from `set_schedule`, or else the tuned one.
    fn chosen(&self, kernel: &Kernel, variant: &Variant, tuned: Candidate) -> Option<Schedule> {
        let tuned = if let Candidate::Cuda(schedule) = tuned { Some(schedule) } else { None };
        let uniform = kernel.variant(variant.form.dims);
        uniform.and_then(|uniform| self.schedules.get(&address_of(uniform))).copied().or(tuned)
    }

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
