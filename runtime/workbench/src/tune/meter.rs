//! Timing real launches of one kernel, on made-up arguments of the block's size.

use halocline_runtime::{Block, Error, Kernel, Result};

use super::search::Benchmark;
use super::{Candidate, estimate};
use crate::arguments::Storage;
use crate::verify;

/// A sample repeats its launch to take about this long, so that the clock's own error is small.
const SAMPLE_SECONDS: f64 = 2e-3;
const MOST_REPEATS: f64 = 200.0;

pub struct Launches {
    kernel: &'static Kernel,
    /// A block of our own, so that trying a candidate does not change the caller's block.
    block: Block,
    /// None on the simulator, where the time is extrapolated from one block of threads.
    storage: Option<Storage>,
}

impl Launches {
    pub fn new(kernel: &'static Kernel, block: &Block) -> Result<Self> {
        let block = block.with_grid(block.grid().clone())?;
        let storage =
            (!block.device().is_simulator()).then(|| Storage::for_timing(kernel, &block, 0)).transpose()?;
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
        // The first launch warms the caches, and its time gives the number of launches in a sample.
        let warming = block.device().time(|| storage.launch(block).map(drop))?;
        let repeats = (SAMPLE_SECONDS / warming).clamp(1.0, MOST_REPEATS) as usize;
        Ok(Ok(block.device().time(|| (0..repeats).try_for_each(|_| storage.launch(block).map(drop)))?
            / repeats as f64))
    }

    fn verify(&mut self, candidate: Candidate) -> Result<()> {
        let Self { kernel, block, .. } = self;
        verify::check_candidates(kernel, block.grid().form(), block.device(), block.precision(), &[candidate])
    }
}
