//! Timing real launches of one kernel, on made-up arguments of the block's size.

use halocline_runtime::{Block, Error, Kernel, Result};

use super::search::Benchmark;
use super::{Candidate, estimate};
use crate::verify::{self, Storage};

/// A sample repeats its launch to take about this long, so that the clock's own error is small.
const SAMPLE_SECONDS: f64 = 2e-3;
const MOST_REPEATS: f64 = 200.0;

pub struct Launches {
    kernel: &'static Kernel,
    /// A block of our own, so that trying a candidate changes nothing for anyone else.
    block: Block,
    /// None on the simulator, where a few blocks of threads stand for all.
    storage: Option<Storage>,
}

impl Launches {
    pub fn new(kernel: &'static Kernel, block: &Block) -> Result<Self> {
        let block = block.with_grid(block.grid().clone())?;
        let storage =
            (!block.device().is_simulator()).then(|| Storage::for_timing(kernel, &block)).transpose()?;
        Ok(Self { kernel, block, storage })
    }
}

impl Benchmark for Launches {
    fn time(&mut self, candidate: Candidate) -> Result<std::result::Result<f64, String>> {
        let (kernel, block) = (self.kernel, &self.block);
        block.choose(kernel, candidate);
        let resources =
            match block.device().resources(kernel, block.grid().form(), block.precision(), candidate) {
                Err(Error::Launch { reason, .. }) if candidate != Candidate::Default => {
                    return Ok(Err(reason));
                }
                other => other?,
            };
        if let Some(resources) = resources.as_ref().filter(|_| candidate != Candidate::Default) {
            if resources.spilled > 0 {
                return Ok(Err(format!("spills {} bytes", resources.spilled)));
            }
            if estimate::resident_blocks(resources) < resources.schedule.min_blocks {
                return Ok(Err("that many blocks do not fit".into()));
            }
        }
        let Some(storage) = &mut self.storage else {
            return estimate::seconds(kernel, block, &resources.expect("the simulator is a CUDA device"))
                .map(Ok);
        };
        // The first launch warms the caches, and says how many make a sample.
        let warming = block.device().time(|| storage.launch(block).map(drop))?;
        let repeats = (SAMPLE_SECONDS / warming).clamp(1.0, MOST_REPEATS) as usize;
        Ok(Ok(block.device().time(|| (0..repeats).try_for_each(|_| storage.launch(block).map(drop)))?
            / repeats as f64))
    }

    fn verify(&mut self, candidate: Candidate) -> Result<()> {
        verify::check_candidates(
            self.kernel,
            self.block.grid().form(),
            self.block.device(),
            self.block.precision(),
            &[candidate],
        )
    }
}
