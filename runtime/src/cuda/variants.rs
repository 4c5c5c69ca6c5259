//! Choosing a kernel's schedule, and compiling it the first time that it is needed.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use halocline_codegen::emit::cuda::{self as emit, Constants, Schedule, Strategy};

use super::params::MOST_BYTES;
use super::stream::MergedKernel;
use super::{Cuda, Model, Resources, State};
use crate::kernel::Variant;
use crate::{Candidate, Error, Kernel, Precision, Result};

/// The shared memory that a block gets without opting in.
const PLAIN_SHARED: usize = 48 * 1024;
/// The most static shared memory that a kernel's reductions take.
const FOR_REDUCTIONS: usize = 768;
/// The most jobs of a merged launch. The driver copies the parameters of them all, however few there are.
const MOST_JOBS: usize = 24;

/// What a device knows of its kernels, by the address of each variant.
#[derive(Default)]
pub struct Variants {
    /// The schedules that replace any other.
    fixed: HashMap<usize, Schedule>,
    known: HashMap<(usize, Precision), Known>,
}

pub struct Known {
    entry: String,
    model: Model,
    constants: Constants,
    sliding_constants: Option<Constants>,
    /// The default schedule for each extent.
    defaults: HashMap<[usize; 3], Schedule>,
    loaded: HashMap<Schedule, LoadedVariant>,
    /// The schedule of its merged launches, unless they are those of a batch.
    pub merged_schedule: Schedule,
    pub job_has_domain: bool,
    merged: HashMap<Schedule, MergedKernel>,
}

impl Known {
    pub fn constants_for(&mut self, strategy: Strategy) -> &mut Constants {
        self.sliding_constants
            .as_mut()
            .filter(|_| strategy == Strategy::Sliding)
            .unwrap_or(&mut self.constants)
    }
}

/// A variant, compiled for one schedule and loaded on the device.
#[derive(Clone, Copy)]
pub struct LoadedVariant {
    pub function: usize,
    /// The dynamic shared memory of a launch.
    pub shared: usize,
    pub resources: Resources,
    /// Set by its first launch or query of resources, so that the note on heavy spills is printed at most once.
    pub is_announced: bool,
}

fn address_of(variant: &Variant) -> usize {
    std::ptr::from_ref(variant).addr()
}

impl Variants {
    /// The schedule from `set_schedule`, which serves stretched grids too.
    pub fn fixed(&self, kernel: &Kernel, variant: &Variant) -> Option<Schedule> {
        self.fixed.get(&address_of(kernel.variant(variant.form.dims)?)).copied()
    }

    pub fn known(&mut self, kernel: &Kernel, variant: &Variant, precision: Precision) -> &mut Known {
        self.known.entry((address_of(variant), precision)).or_insert_with(|| {
            let ir = kernel.optimised(variant.form).expect("it was optimised at build time");
            let (entry, model, constants) =
                (emit::entry_point(&ir), Model::new(&ir, precision), Constants::of(&ir));
            let merged_schedule = match kernel.is_over_grid() {
                true => Schedule::new(Strategy::Untiled, variant.form.dims),
                false => Schedule::default_for(&ir),
            };
            Known {
                entry,
                model,
                constants,
                sliding_constants: ir.sliding.as_deref().map(Constants::of),
                defaults: HashMap::new(),
                loaded: HashMap::new(),
                merged_schedule,
                job_has_domain: emit::job_has_domain(&ir),
                merged: HashMap::new(),
            }
        })
    }
}

impl Cuda {
    /// Sets the schedule of later launches; without one, the tuned one or the default is used again.
    pub fn set_schedule(&self, variant: &'static Variant, schedule: Option<Schedule>) {
        let (fixed, key) = (&mut self.lock().variants.fixed, address_of(variant));
        match schedule {
            Some(schedule) => fixed.insert(key, schedule),
            None => fixed.remove(&key),
        };
    }

    /// The resources of a launch over `extent` points under the `tuned` candidate, or why it cannot take place.
    pub fn resources(
        &self,
        kernel: &Kernel,
        variant: &'static Variant,
        precision: Precision,
        tuned: Candidate,
        extent: [usize; 3],
    ) -> Result<Resources> {
        let state = &mut *self.lock();
        let schedule = self.schedule(state, kernel, variant, precision, tuned, extent);
        let loaded = self.ready(state, kernel, variant, precision, schedule)?;
        loaded.is_announced = true;
        Ok(loaded.resources)
    }

    /// The schedule from `set_schedule`, or else the tuned one, or else the default.
    pub(super) fn schedule(
        &self,
        state: &mut State,
        kernel: &Kernel,
        variant: &'static Variant,
        precision: Precision,
        tuned: Candidate,
        extent: [usize; 3],
    ) -> Schedule {
        if let (Some(schedule), _) | (None, Candidate::Cuda(schedule)) =
            (state.variants.fixed(kernel, variant), tuned)
        {
            return schedule;
        }
        let Known { model, defaults, .. } = state.variants.known(kernel, variant, precision);
        let (card, extent) = (&self.properties.card, if kernel.is_over_grid() { extent } else { [0; 3] });
        *defaults.entry(extent).or_insert_with(|| {
            model.default_schedule(extent, card, |schedule| {
                let compiled = self.compile(kernel.name(), variant.cuda, precision, Some(schedule)).ok()?;
                let guess = model.guess(schedule, card);
                let shared = guess.shared + if kernel.totals.is_empty() { 0 } else { FOR_REDUCTIONS };
                let (registers, spilled) = (compiled.registers(), compiled.spilled_bytes());
                Some(Resources {
                    registers: registers.unwrap_or(guess.registers),
                    spilled: spilled.unwrap_or(guess.spilled),
                    shared,
                    ..guess
                })
            })
        })
    }

    /// The kernel that takes an array of jobs, each of `job_bytes`.
    pub(super) fn ready_to_merge(
        &self,
        state: &mut State,
        kernel: &Kernel,
        variant: &'static Variant,
        precision: Precision,
        schedule: Schedule,
        job_bytes: usize,
    ) -> Result<MergedKernel> {
        let Known { entry, merged, .. } = state.variants.known(kernel, variant, precision);
        if let Some(&merged) = merged.get(&schedule) {
            return Ok(merged);
        }
        let ir = kernel.optimised(variant.form).expect("it was optimised at build time");
        let (capacity, block) =
            ((MOST_BYTES / job_bytes).min(MOST_JOBS), schedule.block.map(|along| along as u32));
        let source = emit::merged_source(&ir, variant.cuda, capacity);
        let compiled = self.compile(kernel.name(), &source, precision, Some(schedule))?;
        let function = state.stream.driver()?.load(&compiled, entry, &source)?.handle;
        Ok(*merged.entry(schedule).or_insert(MergedKernel { function, block, capacity }))
    }

    pub(super) fn ready<'a>(
        &self,
        state: &'a mut State,
        kernel: &Kernel,
        variant: &'static Variant,
        precision: Precision,
        mut schedule: Schedule,
    ) -> Result<&'a mut LoadedVariant> {
        let Known { entry, model, loaded, .. } = state.variants.known(kernel, variant, precision);
        let vacant = match loaded.entry(schedule) {
            Entry::Occupied(ready) => return Ok(ready.into_mut()),
            Entry::Vacant(vacant) => vacant,
        };
        let (card, asked) = (&self.properties.card, schedule);
        let refuse = |reason| refusal(kernel, asked, reason);
        schedule.check(variant.form.dims).map_err(refuse)?;
        if schedule.cells > 1 && !kernel.is_over_grid() {
            return Err(refuse("only in a kernel over the grid does a thread take several cells".into()));
        }
        schedule.prefetch &= !schedule.strategy.marches()
            || model.shared_bytes(&schedule) + FOR_REDUCTIONS <= card.shared_ceiling;
        let shared = model.shared_bytes(&schedule);
        let fits = |bytes: usize| match card.shared_ceiling {
            ceiling if bytes <= ceiling => Ok(()),
            ceiling => {
                Err(refuse(format!("that takes {bytes} bytes of shared memory, but {self} has {ceiling}")))
            }
        };
        fits(shared)?;

        let compiled = self.compile(kernel.name(), variant.cuda, precision, Some(schedule))?;
        let function = state.stream.driver()?.load(&compiled, entry, variant.cuda)?;
        if schedule.threads() > function.max_threads {
            return Err(refuse(format!(
                "its registers leave room for only {} threads",
                function.max_threads
            )));
        }
        // Static and dynamic shared memory count together.
        fits(shared + function.static_shared)?;
        if shared + function.static_shared > PLAIN_SHARED {
            state.stream.driver()?.allow_dynamic_shared(function.handle, shared)?;
        }
        let resources = Resources {
            registers: compiled.registers().unwrap_or(0),
            spilled: compiled.spilled_bytes().unwrap_or(0),
            shared: shared + function.static_shared,
            ..model.guess(schedule, card)
        };
        Ok(vacant.insert(LoadedVariant { function: function.handle, shared, resources, is_announced: false }))
    }
}

pub fn refusal(kernel: &Kernel, schedule: Schedule, reason: String) -> Error {
    Error::Launch {
        kernel: kernel.name().into(),
        reason: format!("its schedule is {schedule}, and {reason}"),
    }
}
