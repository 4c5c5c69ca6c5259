//! The halo of a single block along its periodic axes.

use crate::{Block, Error, Field, Result, scale_into};

impl Field {
    /// Fills the ghost layers of every periodic axis, corners included. Fill those of the other
    /// axes first, so that they are carried into the corners.
    pub fn fill_periodic_halo(&mut self, block: &Block) -> Result<()> {
        block.accepts_field(self).map_err(|fault| Error::Invalid(format!("the field {fault}")))?;
        for (axis, along) in block.grid().axes().iter().enumerate().filter(|(_, axis)| axis.is_periodic()) {
            for depth in 0..block.ghost_layers() as isize {
                for index in [-1 - depth, along.cells() as isize + depth] {
                    let (ghost, source) =
                        self.layer_pair(axis, index, index.rem_euclid(along.cells() as isize));
                    scale_into(block, ghost, source, 1.0)?;
                }
            }
        }
        Ok(())
    }

    /// The old name of [`Field::fill_periodic_halo`].
    #[deprecated(note = "use `fill_periodic_halo`")]
    pub fn wrap(&mut self, block: &Block) -> Result<()> {
        self.fill_periodic_halo(block)
    }
}
