//! The CPU back end: generated code, run on tiles by a pool of threads.
#![allow(missing_docs, reason = "what is public here is for generated code alone")]

mod access;
mod dispatch;
mod hints;
mod lanes;
mod marker_group;
mod markers;
mod pair;
mod tables;
mod tiling;
mod total;
mod window;

use std::fmt;
use std::ops::Range;

pub use access::Point;
pub(crate) use dispatch::Job;
pub use dispatch::{CpuKernel, Entry, InstructionSet, Level, dispatch};
pub(crate) use hints::prefetch;
pub use lanes::Lanes;
pub(crate) use lanes::{MOST_LANES, Real, Table};
pub use markers::{CENTRE, Delta, X_FACE, Y_FACE, Z_FACE};
use rayon_core::{ThreadPool, ThreadPoolBuilder};
pub(crate) use tiling::POINTS;
use tiling::Tiling;
pub use tiling::Work;
pub(crate) use total::identity;
pub use total::{Total, totals};

use crate::checked::{Launch, Patches};
use crate::totals::Totals;
use crate::{Candidate, Error, Result};

const MOST_THREADS: usize = 4096;
/// The most markers that are sampled to balance spreading among the threads.
const SAMPLES: usize = 256;

pub(crate) struct Cpu {
    pool: ThreadPool,
    pub instructions: InstructionSet,
    pub level: Level,
}

impl Cpu {
    pub fn new(threads: usize, instructions: InstructionSet) -> Result<Self> {
        let level = Level::detect(instructions)
            .ok_or_else(|| Error::Unavailable(format!("this processor does not have {instructions}")))?;
        if threads > MOST_THREADS {
            return Err(Error::Invalid(format!(
                "{threads} threads are more than the limit of {MOST_THREADS}"
            )));
        }
        // Generous stacks: a time loop runs on these threads, and so does its output.
        let pool = ThreadPoolBuilder::new().num_threads(threads).stack_size(8 << 20).build();
        let pool =
            pool.map_err(|error| Error::system(format!("cannot start {threads} threads: {error}"), error))?;
        Ok(Self { pool, instructions, level })
    }

    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// The processor's own name, where the system gives it.
    pub fn model() -> String {
        let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let first =
            |key| info.lines().filter_map(|line| line.split_once(':')).find(|(name, _)| name.trim() == key);
        ["model name", "cpu family", "model", "CPU part"]
            .into_iter()
            .filter_map(first)
            .map(|(_, value)| value.trim())
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// Which of the pool's threads this is; 0 for any other.
    pub fn thread_index(&self) -> usize {
        self.pool.current_thread_index().unwrap_or(0)
    }

    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    /// Runs the tasks in parallel and combines their results along a tree that depends on their
    /// number alone, so that sums do not change with the number of threads.
    pub fn fold<T: Send>(
        &self,
        tasks: Range<usize>,
        run: &(dyn Fn(usize) -> T + Sync),
        combine: &(dyn Fn(T, T) -> T + Sync),
    ) -> T {
        if tasks.len() == 1 {
            return run(tasks.start);
        }
        let middle = tasks.start + tasks.len() / 2;
        let (first, second) = self.pool.join(
            || self.fold(tasks.start..middle, run, combine),
            || self.fold(middle..tasks.end, run, combine),
        );
        combine(first, second)
    }

    pub fn for_each(&self, tasks: usize, run: &(dyn Fn(usize) + Sync)) {
        if tasks > 0 {
            self.fold(0..tasks, run, &|(), ()| ());
        }
    }

    /// # Safety
    /// `launch` must have been checked against the kernel of `run` and `spread`.
    pub unsafe fn launch(&self, run: Entry, spread: Option<Entry>, launch: &Launch<'_>) -> Totals {
        // Spreading goes first, since it may read what the rest of the kernel overwrites.
        if let Some(spread) = spread {
            // SAFETY: passed on to the caller.
            unsafe { self.spread(spread, launch) };
        }
        let run = |work: Work| {
            // SAFETY: tiles and patches are disjoint, and a kernel writes only its own point.
            let totals = unsafe { run(launch, &work, self.level) };
            if work.streaming {
                hints::finish_streaming();
            }
            totals
        };
        let combine = |mut first: Totals, second: Totals| {
            for ((first, second), &reduce) in first.iter_mut().zip(second).zip(launch.totals) {
                *first = total::combine(reduce, *first, second);
            }
            first
        };
        if let Some(Patches { shape, runs, .. }) = launch.patches {
            let work = |index: usize| {
                Work::patches(runs.get(index).copied().unwrap_or_default(), *shape, launch.extent)
            };
            let task = |task: usize| {
                let first = task * tiling::RUNS;
                (first + 1..runs.len().min(first + tiling::RUNS))
                    .map(work)
                    .map(run)
                    .fold(run(work(first)), combine)
            };
            return self.fold(0..runs.len().div_ceil(tiling::RUNS).max(1), &task, &combine);
        }
        let tiling = Tiling::new(launch);
        let run = |tile| run(tiling.work(tile));
        let Some(batch) = launch.batch else { return self.fold(0..tiling.count(), &run, &combine) };
        let (layers, tiles) = (launch.extent[2], tiling.count() / launch.extent[2].max(1));
        let of_layer = |layer: usize| {
            if batch.is_active(layer) {
                let totals = self.fold(layer * tiles..(layer + 1) * tiles, &run, &combine);
                if !launch.totals.is_empty() {
                    let sums = &mut batch.sums()[layer];
                    *sums = combine(*sums, totals);
                }
            }
        };
        if launch.extent.iter().product::<usize>() < tiling::POINTS {
            (0..layers).for_each(of_layer)
        } else {
            self.for_each(layers, &of_layer)
        }
        Totals::default()
    }

    /// Each thread spreads into its own band of layers. A sample of the markers places the bands so that each has
    /// about as many.
    ///
    /// # Safety
    /// `launch` must have been checked against the kernel of `spread`.
    unsafe fn spread(&self, spread: Entry, launch: &Launch<'_>) {
        let (first, markers) = (launch.start[0], launch.extent[0]);
        let grain =
            if let Candidate::Items(items) = launch.candidate { items.max(1) } else { tiling::MARKERS };
        let (owners, mut layers) = (self.threads().min(markers.div_ceil(grain)).min(SAMPLES), [0; SAMPLES]);
        let samples = &mut layers[..if owners > 1 { SAMPLES.min(16 * owners) } else { 0 }];
        for (n, layer) in samples.iter_mut().enumerate() {
            let marker =
                first + ((n as f64 * std::f64::consts::GOLDEN_RATIO).fract() * markers as f64) as usize;
            let work = Work::spreading(marker..marker + 1, 0..0);
            // SAFETY: this work owns no layer, so it writes nothing.
            unsafe { spread(launch, &work, self.level) };
            *layer = work.last_layer.get() + 1;
        }
        samples.sort_unstable();
        let start = |owner: usize| match owner {
            0 => 0,
            _ => samples.get(owner * samples.len() / owners).map_or(usize::MAX, |&it| it),
        };
        self.for_each(owners, &|owner| {
            let work = Work::spreading(first..first + markers, start(owner)..start(owner + 1));
            // SAFETY: each task adds only to the layers that it owns.
            unsafe { spread(launch, &work, self.level) };
        });
    }
}

impl fmt::Display for Cpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let threads = self.threads();
        write!(f, "CPU, {threads} thread{}, {}", if threads == 1 { "" } else { "s" }, self.instructions)
    }
}
