//! Finding the best schedule of a kernel over the grid, for one device, precision and shape.
//!
//! [`tune`] searches and stores the result; [`apply`] makes a block use what is stored.

mod choice;
mod estimate;
mod meter;
mod search;
mod space;
mod store;

use std::time::{Duration, Instant};

pub use choice::Choice;
use halocline_runtime::{Block, Error, Kernel, Result};
#[doc(inline)]
pub use halocline_runtime::{Blocking, Candidate, Split};
use search::Benchmark;
use serde::{Deserialize, Serialize};
use store::TuningFile;

pub use crate::cost::{Limiter, Usage, Work};
pub use crate::saved::Saved;

/// What is known of one candidate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Trial {
    /// The candidate.
    pub candidate: Candidate,
    /// The time of a launch, in each round that it ran in.
    pub seconds: Vec<f64>,
    /// Why the search dropped the candidate, if it did.
    pub dropped: Option<String>,
}

impl Trial {
    /// The median time of a launch, if it has run.
    pub fn median(&self) -> Option<f64> {
        search::median(&self.seconds)
    }
}

/// The state of a search.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Tuning {
    /// The times come from a model, not from a clock.
    pub is_estimate: bool,
    /// The search has ended by itself, not by its budget.
    pub is_complete: bool,
    /// What launches will use: the default, unless another passed verification and beat it in a fresh comparison.
    pub best: Candidate,
    /// The default's time divided by the time of `best`, when the two were compared afresh.
    pub speed_up: f64,
    /// Every candidate, the default first.
    #[doc(hidden)]
    pub trials: Vec<Trial>,
}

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
/// On the simulator, which has no clock, the times are estimates.
pub fn tune(kernel: &'static Kernel, block: &Block, options: Options) -> Result<Tuning> {
    let file = TuningFile::new(kernel, block).filter(|_| kernel.is_over_grid()).ok_or_else(|| {
        Error::Invalid(format!("`{}` cannot be tuned: that takes a kernel over this grid, and HOME or XDG_CACHE_HOME to store it in", kernel.name()))
    })?;
    let tuning = resume_or_start(&file, block, options, space::candidates(kernel, block), || {
        meter::Launches::new(kernel, block)
    })?;
    block.choose(kernel, tuning.best);
    Ok(tuning)
}

/// Resumes the search that is stored in `file`, or starts one among `candidates`.
fn resume_or_start<M: Benchmark>(
    file: &TuningFile,
    block: &Block,
    options: Options,
    candidates: Vec<Candidate>,
    meter: impl FnOnce() -> Result<M> + Send,
) -> Result<Tuning> {
    let deadline = Instant::now().checked_add(options.budget);
    let untried = |candidate| Trial { candidate, seconds: Vec::new(), dropped: None };
    let mut tuning = match file.read() {
        Ok(Some(tuning)) if !options.fresh => tuning,
        _ => Tuning {
            is_estimate: block.device().is_simulator(),
            is_complete: false,
            best: Candidate::Default,
            speed_up: 1.0,
            trials: candidates.into_iter().map(untried).collect(),
        },
    };
    if !tuning.is_complete {
        let in_time = || deadline.is_none_or(|deadline| Instant::now() < deadline);
        block
            .device()
            .install(|| search::search(&mut tuning, &mut meter()?, in_time, |tuning| file.write(tuning)))?;
    }
    Ok(tuning)
}

/// What [`apply`] did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Applied {
    /// The kernels that now have something other than their default.
    pub tuned: Vec<(&'static str, Candidate)>,
    /// A sentence for each stored result that was stale or damaged, and so was ignored.
    pub notes: Vec<String>,
}

/// Makes `block`, and its clones, use what [`tune`] has stored for these kernels.
pub fn apply(kernels: &[&'static Kernel], block: &Block) -> Applied {
    let mut applied = Applied::default();
    for &kernel in kernels {
        match TuningFile::new(kernel, block).map_or(Ok(None), |file| file.read()) {
            Ok(Some(Tuning { best, .. })) if best != Candidate::Default => {
                block.choose(kernel, best);
                applied.tuned.push((kernel.name(), best));
            }
            Err(reason) => {
                applied.notes.push(format!("the tuning of `{}` is ignored: {reason}", kernel.name()))
            }
            _ => {}
        }
    }
    applied
}
