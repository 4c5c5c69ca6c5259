//! The arrays that a lattice keeps for each block.

use halocline_runtime::{Block, Cells, Faces};

/// The fields of one block.
pub(crate) struct BlockFields {
    pub block: Block,
    /// The populations.
    pub f: Vec<Cells>,
    /// The velocity, valid only where it was last computed. Its first component doubles as scratch space.
    pub u: Faces,
    /// The kinematic pressure p/ρ, allocated when it is first needed.
    pub p: Option<Cells>,
}
