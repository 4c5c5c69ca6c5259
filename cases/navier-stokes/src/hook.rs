//! How a user's kernel takes part in every stage.

use halocline_runtime::{self as runtime, Block, Cells, Faces};

use crate::scalar::Scalar;

/// What a kernel that was added with `Flow::add_to_stage` can work on.
///
/// To add an acceleration `a` with the scheme's full order, do both `next += gamma * a` and `rate += a`.
#[non_exhaustive]
pub struct Stage<'a> {
    /// The first argument of the kernel.
    pub block: &'a Block,
    /// The velocity at `time`, with its ghosts filled.
    pub u: &'a Faces,
    /// The velocity after the stock explicit terms, before forcing, implicit diffusion and projection.
    pub next: &'a mut Faces,
    /// The tendency from the explicit terms, which the next stage uses again.
    pub rate: &'a mut Faces,
    /// The weight of this stage's explicit terms, time step included.
    pub gamma: f64,
    /// The time at the start of the stage.
    pub time: f64,
    /// The index of the block.
    pub index: usize,
    pub(crate) scalars: &'a [Scalar],
}

pub type Hook = Box<dyn FnMut(Stage<'_>) -> runtime::Result<()> + Send>;

impl<'a> Stage<'a> {
    /// The scalar with this name at `time`, with its ghosts filled.
    pub fn scalar(&self, name: &str) -> Option<&'a Cells> {
        Scalar::find(self.scalars, name).map(|scalar| &self.scalars[scalar].values[self.index])
    }
}
