//! A launch as the back ends see it: plain addresses and shapes, which the gate in `launch` has checked.

use arrayvec::ArrayVec;
use halocline_codegen::limits;
use halocline_codegen::signature::{Kind, Reduce};

use crate::grid::Lattice;
use crate::layout::Layout;
use crate::{Batch, Candidate, Precision};

/// An array as a kernel sees it: the address of its first point, and its strides.
#[derive(Clone, Copy)]
pub(crate) struct Strided {
    pub address: usize,
    pub strides: [usize; 3],
    /// For a `Lookup`, the last index along each axis.
    pub last: [u32; 3],
}

impl Strided {
    /// Any array other than a `Lookup`.
    pub fn new(address: usize, strides: [usize; 3]) -> Self {
        Self { address, strides, last: [0; 3] }
    }
}

/// Small, disjoint boxes of cells, all of one shape. Each is a cache line long, so no vector straddles two.
pub(crate) struct Patches {
    pub shape: [usize; 3],
    /// Each run of consecutive patches along x: its first cell, and its number of patches.
    pub runs: Vec<([usize; 3], usize)>,
    /// On a CUDA device: the address of a list of each patch's first cell, and the number of patches.
    pub corners: Option<(usize, usize)>,
}

/// Checked arguments, in the order of the kernel's slots.
#[derive(Clone)]
pub struct Launch<'a> {
    pub(crate) layout: Layout,
    pub(crate) lattice: Lattice,
    /// For each axis: the address of cell zero in its first metric table, and the entries from one table to the next.
    pub(crate) metrics: [(usize, usize); 3],
    pub(crate) precision: Precision,
    pub(crate) candidate: Candidate,
    pub(crate) kind: Kind,
    pub(crate) totals: &'static [Reduce],
    /// The kernel's halo and its number of field components, which decide the size of a CPU tile.
    pub(crate) halo: usize,
    pub(crate) fields: usize,
    /// The box of points to run over.
    pub(crate) start: [usize; 3],
    pub(crate) extent: [usize; 3],
    /// If given, only the cells in these patches are run.
    pub(crate) patches: Option<&'a Patches>,
    /// Whether the CPU keeps shared values in sliding windows.
    pub(crate) slides: bool,
    /// Whether every row of every field starts on a cache line.
    pub(crate) is_aligned: bool,
    pub(crate) scalars: Slots<f64>,
    pub(crate) arrays: Slots<Strided>,
    /// The address of the cell list, if there is one.
    pub(crate) listed: usize,
    pub(crate) batch: Option<&'a Batch>,
    /// See [`crate::Block::among`].
    pub(crate) is_one_of_several: bool,
}

/// A list on the stack, since a launch must not allocate.
pub(crate) type Slots<T> = ArrayVec<T, { limits::ARGUMENTS }>;
