//! The fields of one block.

use halocline_driver::Result;
use halocline_flow::case::Case;
use halocline_runtime::{Block, Cells, Faces};

pub struct BlockFields {
    pub block: Block,
    pub u: Faces,
    /// The pressure over the density.
    pub p: Cells,
    /// The velocity that a stage is building.
    pub(crate) next: Faces,
    /// The explicit tendency of the previous stage.
    pub(crate) old: Faces,
    /// The pseudo-pressure; between steps, scratch space for output.
    pub phi: Cells,
    /// `next` before any forcing, from which each iteration of strong coupling starts.
    pub(crate) unforced: Option<Faces>,
}

impl BlockFields {
    pub(crate) fn new(block: &Block, case: &Case) -> Result<Self> {
        Ok(Self {
            u: block.faces()?,
            p: block.cells()?,
            next: block.faces()?,
            old: block.faces()?,
            phi: block.cells()?,
            unforced: case.repeats_stages().then(|| block.faces()).transpose()?,
            block: block.clone(),
        })
    }
}
