//! Tuning among a few alternative arrangements of several launches.

use halocline_runtime::{Block, Kernel, Result, Workload};

use super::search::{Benchmark, Field};
use super::store::CacheFile;
use super::{Candidate, Options, Tuning, estimate, meter, no_cache, resume_or_start};
use crate::saved::{self, Context, Owner, Question, Saved};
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

    fn file(&self, block: &Block) -> Option<CacheFile> {
        CacheFile::of_choice(self.name, &self.kernels, self.alternatives, &self.workload, block)
    }

    /// Searches as [`tune`](super::tune) does, and stores the result. `work` runs the alternative whose index it is
    /// given.
    pub fn tune(
        &self,
        block: &Block,
        options: Options,
        work: impl FnMut(usize) -> Result<()> + Send,
    ) -> Result<Tuning> {
        let file = self.file(block).ok_or_else(|| no_cache(self.name))?;
        let candidates = Vec::from_iter((1..self.alternatives).map(Candidate::Alternative));
        let field = Field { seeds: candidates.len(), candidates };
        resume_or_start(&file, block.device(), options, &field, || {
            Ok(Alternatives { choice: self, block, work })
        })
    }

    pub(crate) fn question(&self, block: &Block) -> Option<Question<'static>> {
        let (device, form) = (block.device(), block.grid().form());
        let workload = Workload { items: 0, ..block.workload((*self.kernels.first()?).into(), 0) };
        // An index means the same only among the same alternatives.
        let code = halocline_runtime::cache::digest([
            &*saved::code(&self.kernels, form, device.is_cpu())?,
            &self.workload,
        ]);
        let (owner, context) = (Owner::Choice(self.alternatives), Context::new(device, &workload));
        Some(Question { name: self.name, owner, dims: form.dims, code, context })
    }

    /// The index of the alternative in `saved` or in the cache, or else 0, and a note on a result that is not used.
    pub fn stored(&self, block: &Block, saved: &Saved) -> (usize, Option<String>) {
        let Some(question) = self.question(block) else { return (0, None) };
        let cached = || self.file(block).map_or(Ok(None), |file| file.read());
        let answer = super::serve::choose(self.name, saved, saved.answer(&question, |_| true), cached);
        (answer.candidate.alternative(), answer.note)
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
        match device.take_traffic().zip(device.card()) {
            Some((traffic, card)) => Ok(Ok(estimate::of_traffic(&traffic, &card, self.block.precision()))),
            None => device.time(|| (self.work)(candidate.alternative())).map(Ok),
        }
    }

    fn running_and_waiting(&self) -> [f64; 2] {
        meter::running_and_waiting(self.block.device())
    }

    fn verify(&mut self, _: Candidate) -> Result<()> {
        self.choice
            .kernels
            .iter()
            .try_for_each(|kernel| verify::check_variants(kernel, self.block.device()).map(drop))
    }
}
