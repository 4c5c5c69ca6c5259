//! The fields that an integrator needs if its stages restart.

use halocline_driver::Result;
use halocline_runtime::integrator::Stage;
use halocline_runtime::{Block, Cells};

use crate::integrator::Restart;
use crate::kernels::projection::superpose;

/// For the velocity or a scalar, on one block.
pub struct Registers<F> {
    /// The state at the start of the step, once the first stage is over.
    pub start: F,
    pub kept: F,
    stored: Vec<F>,
}

/// How many fields the registers for these `stages` take for each component.
pub fn count(stages: &[Stage]) -> usize {
    if stages.is_empty() { 0 } else { 2 + stages.iter().filter(|stage| stage.is_stored).count() }
}

impl<F> Registers<F> {
    /// `None` if there are no such `stages`.
    pub fn new(stages: &[Stage], field: impl Fn() -> halocline_runtime::Result<F>) -> Result<Option<Self>> {
        let mut stored = (0..count(stages)).map(|_| field()).collect::<std::result::Result<Vec<_>, _>>()?;
        Ok(stored.pop().zip(stored.pop()).map(|(start, kept)| Self { start, kept, stored }))
    }

    /// After a stage, `before` holds the state from before it. The first stage leaves that here, and the last takes it back.
    pub fn pass_start(&mut self, restart: Option<Restart>, before: &mut F) {
        if restart.is_some_and(|it| (it.index == 0) != it.is_last) {
            std::mem::swap(&mut self.start, before);
        }
    }

    /// Adds to `next` the tendencies that earlier stages have stored, and stores this one's.
    pub fn add_stored(
        &mut self,
        block: &Block,
        stage: &Stage,
        dt: f64,
        next: &mut [Cells],
        components: fn(&F) -> &[Cells],
    ) -> Result<()> {
        for (stored, weight) in self.stored.iter().zip(&stage.earlier).filter(|it| *it.1 != 0.0) {
            next.iter_mut()
                .zip(components(stored))
                .try_for_each(|(next, stored)| superpose(block, next, stored, dt * weight))?;
        }
        if stage.is_stored {
            std::mem::swap(&mut self.kept, &mut self.stored[stage.earlier.len()]);
        }
        Ok(())
    }
}
