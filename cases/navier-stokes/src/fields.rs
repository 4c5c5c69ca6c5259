//! The fields of one block.

use halocline_driver::Result;
use halocline_flow::case::Case;
use halocline_runtime::integrator::Stage;
use halocline_runtime::{Block, Cells, Faces};

use crate::registers::Registers;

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
    pub(crate) registers: Option<Registers<Faces>>,
}

impl BlockFields {
    pub(crate) fn new(block: &Block, case: &Case, restarts: &[Stage]) -> Result<Self> {
        Ok(Self {
            u: block.faces()?,
            p: block.cells()?,
            next: block.faces()?,
            old: block.faces()?,
            phi: block.cells()?,
            unforced: case.repeats_stages().then(|| block.faces()).transpose()?,
            registers: Registers::new(restarts, || block.faces())?,
            block: block.clone(),
        })
    }
}
