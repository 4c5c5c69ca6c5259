//! Tuning among a few ways to arrange work of several launches.

use super::search::Meter;
use super::store::{Found, Shelf};
use super::{Candidate, Options, Tuning, estimate, pursue};
use crate::{Block, Error, Kernel, Result, verify};

/// Work that can be done in several ways with the same result. The first is the default.
#[doc(hidden)]
pub struct Choice {
    pub(super) name: &'static str,
    pub(super) ways: usize,
    pub(super) kernels: Vec<&'static Kernel>,
    pub(super) workload: String,
}

impl Choice {
    /// The work launches `kernels`. `workload` says whatever else than the block decides which way is best.
    pub fn new(name: &'static str, ways: usize, kernels: Vec<&'static Kernel>, workload: String) -> Self {
        Self { name, ways, kernels, workload }
    }

    /// Searches as [`tune`](super::tune) does, and stores the result. `work` does the work in the way that it is given.
    pub fn tune(
        &self,
        block: &Block,
        options: Options,
        work: impl FnMut(usize) -> Result<()> + Send,
    ) -> Result<Tuning> {
        let shelf = Shelf::of_choice(self, block).ok_or_else(|| {
            Error::Invalid(format!(
                "`{}` cannot be tuned: that takes HOME or XDG_CACHE_HOME to store it in",
                self.name
            ))
        })?;
        let candidates = [Candidate::Default].into_iter().chain((1..self.ways).map(Candidate::Way));
        pursue(&shelf, block, options, candidates.collect(), || Ok(Ways { choice: self, block, work }))
    }

    /// The way that is stored, or else the first. The error is a sentence on a result that is stale or damaged.
    pub fn stored(&self, block: &Block) -> std::result::Result<usize, String> {
        match Shelf::of_choice(self, block).map_or(Found::Nothing, |shelf| shelf.read()) {
            Found::Current(tuning) => Ok(tuning.best.way()),
            Found::Unusable(reason) => Err(format!("the tuning of `{}` is ignored: {reason}", self.name)),
            Found::Nothing => Ok(0),
        }
    }
}

impl Candidate {
    /// Its place among the ways of a [`Choice`].
    #[doc(hidden)]
    pub fn way(self) -> usize {
        if let Self::Way(way) = self { way } else { 0 }
    }
}

struct Ways<'a, Work> {
    choice: &'a Choice,
    block: &'a Block,
    work: Work,
}

impl<Work: FnMut(usize) -> Result<()>> Meter for Ways<'_, Work> {
    fn time(&mut self, candidate: Candidate) -> Result<std::result::Result<f64, String>> {
        let device = self.block.device();
        device.take_traffic();
        // On a real device this first run compiles, and warms the caches.
        (self.work)(candidate.way())?;
        match device.take_traffic().zip(device.as_cuda()) {
            Some((traffic, cuda)) => {
                Ok(Ok(estimate::of_traffic(&traffic, cuda.properties.architecture, self.block.precision())))
            }
            None => device.time(|| (self.work)(candidate.way())).map(Ok),
        }
    }

    fn verify(&mut self, _: Candidate) -> Result<()> {
        self.choice
            .kernels
            .iter()
            .try_for_each(|kernel| verify::check_variants(kernel, self.block.device()).map(drop))
    }
}
