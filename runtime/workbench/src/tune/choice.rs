//! Tuning among a few alternative arrangements of several launches.

use halocline_runtime::{Block, Error, Kernel, Result};

use super::search::Benchmark;
use super::store::TuningFile;
use super::{Candidate, Options, Tuning, estimate, resume_or_start};
use crate::verify;

/// Work that has several alternative arrangements with the same result. The first is the default.
#[doc(hidden)]
pub struct Choice {
    name: &'static str,
    alternatives: usize,
    kernels: Vec<&'static Kernel>,
    workload: String,
}

impl Choice {
    /// The work launches `kernels`. `workload` describes everything besides the block that decides which alternative
    /// is best.
    pub fn new(
        name: &'static str,
        alternatives: usize,
        kernels: Vec<&'static Kernel>,
        workload: String,
    ) -> Self {
        Self { name, alternatives, kernels, workload }
    }

    fn file(&self, block: &Block) -> Option<TuningFile> {
        TuningFile::of_choice(self.name, &self.kernels, self.alternatives, &self.workload, block)
    }

    /// Searches as [`tune`](super::tune) does, and stores the result. `work` runs the alternative whose index it is
    /// given.
    pub fn tune(
        &self,
        block: &Block,
        options: Options,
        work: impl FnMut(usize) -> Result<()> + Send,
    ) -> Result<Tuning> {
        let file = self.file(block).ok_or_else(|| {
            Error::Invalid(format!(
                "`{}` cannot be tuned: that takes HOME or XDG_CACHE_HOME to store it in",
                self.name
            ))
        })?;
        let candidates =
            [Candidate::Default].into_iter().chain((1..self.alternatives).map(Candidate::Alternative));
        resume_or_start(&file, block, options, candidates.collect(), || {
            Ok(Alternatives { choice: self, block, work })
        })
    }

    /// The index of the stored alternative, or else 0. The error says why a stored result is stale or damaged.
    pub fn stored(&self, block: &Block) -> std::result::Result<usize, String> {
        let Some(file) = self.file(block) else { return Ok(0) };
        let stored =
            file.read().map_err(|reason| format!("the tuning of `{}` is ignored: {reason}", self.name))?;
        Ok(stored.map_or(0, |tuning| tuning.best.alternative()))
    }
}

struct Alternatives<'a, Work> {
    choice: &'a Choice,
    block: &'a Block,
    work: Work,
}

impl<Work: FnMut(usize) -> Result<()>> Benchmark for Alternatives<'_, Work> {
    fn time(&mut self, candidate: Candidate) -> Result<std::result::Result<f64, String>> {
        let device = self.block.device();
        device.take_traffic();
        // On a real device this first run compiles, and warms the caches.
        (self.work)(candidate.alternative())?;
        match device.take_traffic().zip(device.architecture()) {
            Some((traffic, architecture)) => {
                Ok(Ok(estimate::of_traffic(&traffic, architecture, self.block.precision())))
            }
            None => device.time(|| (self.work)(candidate.alternative())).map(Ok),
        }
    }

    fn verify(&mut self, _: Candidate) -> Result<()> {
        self.choice
            .kernels
            .iter()
            .try_for_each(|kernel| verify::check_variants(kernel, self.block.device()).map(drop))
    }
}
