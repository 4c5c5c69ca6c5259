//! Finding the best schedule of a kernel, for one device, precision and shape.
//!
//! [`tune`] searches and stores the result in the cache. [`apply`] makes a block use what is stored, and
//! [`Saved::use_on`] does so for everything that a device runs. [`Usage`] tells why a schedule is fast or slow.

mod choice;
mod confirm;
mod estimate;
mod guide;
mod meter;
mod search;
mod serve;
mod space;
mod store;
mod trial;

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

pub use choice::Choice;
#[doc(hidden)]
pub use estimate::of_traffic as projected_seconds;
use halocline_runtime::{Axis, Block, Device, Error, Grid, Kernel, Result, Workload};
#[doc(inline)]
pub use halocline_runtime::{Blocking, Candidate, Split};
#[doc(hidden)]
pub use meter::default_seconds;
use search::{Benchmark, Field};
pub use serve::{Applied, apply};
pub(crate) use space::Space;
use store::CacheFile;
pub use trial::{Trial, Tuning};

pub use crate::cost::{Limiter, Usage, Work};
pub use crate::saved::Saved;

/// How to search.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// No new candidate is timed after this long. Confirming the winner takes extra time.
    pub budget: Duration,
    /// Start anew, instead of resuming a stored search.
    pub fresh: bool,
}

impl Options {
    /// Options that resume a stored search, within `budget`.
    pub fn within(budget: Duration) -> Self {
        Self { budget, fresh: false }
    }
}

/// Searches for the best way to run `kernel` on `block`, stores it, and makes `block` use it. The
/// search is saved as it goes, so one that was interrupted or ran out of budget is taken up again.
/// On the simulator, which has no clock, the times are estimates. A kernel over a list is timed with about as many
/// items as cover a sphere in the block.
pub fn tune(kernel: &'static Kernel, block: &Block, options: Options) -> Result<Tuning> {
    let workload = block.workload(kernel.into(), usual_items(block.grid()));
    let tuning = search_space(block.device(), &workload, &Space::default(), options)?;
    block.choose(kernel, tuning.best);
    Ok(tuning)
}

/// The markers on a sphere, or a circle, whose diameter is half the shortest side of a grid.
#[doc(hidden)]
pub fn usual_items(grid: &Grid) -> usize {
    let diameter = grid.axes().iter().map(Axis::cells).min().map_or(1, |cells| cells.div_ceil(2));
    3 * diameter.pow(grid.dims() as u32 - 1)
}

/// Searches `space` for the best schedule of `workload`, and stores the result in the cache.
pub(crate) fn search_space(
    device: &Device,
    workload: &Workload,
    space: &Space,
    options: Options,
) -> Result<Tuning> {
    let field = guide::field(device, workload, space)?;
    let file = CacheFile::new(device, workload).ok_or_else(|| no_cache(workload.subject.name()))?;
    resume_or_start(&file, device, options, &field, || meter::Launches::new(device, workload))
}

fn no_cache(name: &str) -> Error {
    Error::Invalid(format!("`{name}` cannot be tuned: that takes HOME or XDG_CACHE_HOME to store it in"))
}

/// Resumes the search that is stored in `file`, or starts one.
fn resume_or_start<M: Benchmark>(
    file: &CacheFile,
    device: &Device,
    options: Options,
    field: &Field,
    meter: impl FnOnce() -> Result<M> + Send,
) -> Result<Tuning> {
    let deadline = Instant::now().checked_add(options.budget);
    let stored = file.read().ok().flatten().filter(|_| !options.fresh);
    let mut tuning = stored.unwrap_or_else(|| Tuning::new(device.is_simulator()));
    field.enter(&mut tuning);
    if !tuning.is_complete {
        let in_time = || deadline.is_none_or(|deadline| Instant::now() < deadline);
        device.install(|| {
            search::search(&mut tuning, field, &mut meter()?, in_time, |tuning| file.write(tuning))
        })?;
    }
    Ok(tuning)
}

/// Does `work`, and lists what it launches on `device`, in order.
#[doc(hidden)]
pub fn record<E>(
    device: &Device,
    work: impl FnOnce() -> std::result::Result<(), E>,
) -> std::result::Result<Vec<Workload>, E> {
    let launched = Arc::new(Mutex::new(Vec::new()));
    let list = launched.clone();
    device.set_tuner(Some(Arc::new(move |_, workload| {
        list.lock().expect("a push does not panic").push(workload.clone());
        Candidate::Default
    })));
    let outcome = work();
    device.set_tuner(None);
    outcome.map(|()| std::mem::take(&mut *launched.lock().expect("a push does not panic")))
}

/// Whether a block is so much smaller than the largest that its schedules hardly matter, as on multigrid's coarse
/// levels.
pub(crate) fn is_minor(workload: &Workload, most_cells: usize) -> bool {
    8 * workload.grid.cell_count() <= most_cells
}

/// Whether the user's `space` says something, but nothing about the schedules of `workload`.
pub(crate) fn is_ignored(space: &Space, device: &Device, workload: &Workload) -> bool {
    space.ignores(guide::family(device, workload))
}

/// Refuses a `space` that has no schedule for `workload`.
pub(crate) fn check_space(space: &Space, device: &Device, workload: &Workload) -> Result<()> {
    guide::field(device, workload, space).map(drop)
}

/// A number that tells the search for `workload` from all others, the same on every rank.
pub(crate) fn identity(device: &Device, workload: &Workload) -> Option<u64> {
    let name = CacheFile::new(device, workload)?.path().file_name()?.to_string_lossy().into_owned();
    u64::from_str_radix(&halocline_runtime::cache::digest([&*name])[..12], 16).ok()
}
