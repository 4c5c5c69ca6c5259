//! A grid on a device.

use std::sync::{Arc, PoisonError, RwLock};

use halocline_codegen::{Location, limits};

use crate::batch::Batch;
use crate::buffer::Buffer;
use crate::grid::Lattice;
use crate::layout::Layout;
use crate::tune::Candidate;
use crate::window::Window;
use crate::{
    Array, CellList, Cells, Device, Error, Faces, Field, Grid, Kernel, Precision, Profiles, Result, Values,
    Vectors, profile,
};

/// A grid on a device, in one precision and with one number of ghost layers. It allocates what
/// kernels work on, always zeroed, and is the first argument of every kernel.
#[derive(Clone)]
pub struct Block {
    device: Device,
    grid: Grid,
    precision: Precision,
    pub(crate) layout: Layout,
    /// The kernels that do not run in their default way.
    tuned: Arc<RwLock<Vec<(&'static Kernel, Candidate)>>>,
    pub(crate) lattice: Lattice,
    /// For each axis, its tables; none if the grid is even.
    pub(crate) metrics: Arc<Vec<Array>>,
    pub(crate) batch: Option<Arc<Batch>>,
    /// The points that kernels run on.
    pub(crate) window: Window,
}

impl Block {
    /// `ghost_layers` must cover the halo of every kernel that will run: see [`crate::Kernel::halo`].
    /// There is always at least one, which holds the last face along each axis.
    pub fn new(device: &Device, grid: Grid, precision: Precision, ghost_layers: usize) -> Result<Self> {
        if ghost_layers > limits::HALO {
            return Err(Error::Invalid(format!("a block has at most {} ghost layers", limits::HALO)));
        }
        let mut block = Self {
            device: device.clone(),
            precision,
            layout: Layout::new(&grid, precision, ghost_layers.max(1)),
            tuned: Arc::default(),
            lattice: grid.lattice(),
            metrics: Arc::default(),
            batch: None,
            window: Window::Whole,
            grid,
        };
        if block.grid.form().stretched {
            block.metrics = Arc::new(profile::metrics(&block, [0.0; 3])?);
        }
        Ok(block)
    }

    /// The memory that one scalar field of such a block takes, ghosts and padding included.
    #[doc(hidden)]
    pub fn field_bytes(grid: &Grid, precision: Precision, ghost_layers: usize) -> usize {
        Layout::new(grid, precision, ghost_layers.clamp(1, limits::HALO)).len * precision.bytes()
    }

    /// Where it runs.
    pub fn device(&self) -> &Device {
        &self.device
    }

    /// Its geometry.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The type of its numbers.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// The ghost layers on each side.
    pub fn ghost_layers(&self) -> usize {
        self.layout.ghosts[0]
    }

    /// A field at cell centres.
    pub fn cells(&self) -> Result<Cells> {
        Field::new(self, Location::CELL).map(Cells)
    }

    /// A field at cell centres that has room to [slide](Field::slide). Solvers do not take it.
    pub fn sliding_cells(&self) -> Result<Cells> {
        Field::sliding(self).map(Cells)
    }

    /// A staggered vector field.
    pub fn faces(&self) -> Result<Faces> {
        (0..self.grid.dims())
            .map(|axis| Field::new(self, Location::face(axis)))
            .collect::<Result<_>>()
            .map(Faces)
    }

    /// A box of numbers with no ghosts.
    pub fn array(&self, shape: [usize; 3]) -> Result<Array> {
        Array::new(self, shape)
    }

    /// A number for each item of a list.
    pub fn values(&self, values: &[f64]) -> Result<Values> {
        Values::new(self, values)
    }

    /// A vector for each item of a list. In 2-D the third entries are dropped.
    pub fn vectors(&self, vectors: &[[f64; 3]]) -> Result<Vectors> {
        Vectors::new(self, vectors)
    }

    /// A profile along each axis, from the axis and the index of a cell.
    pub fn profiles(&self, value: impl FnMut(usize, usize) -> f64) -> Result<Profiles> {
        Profiles::new(self, value)
    }

    /// A list of cells, each inside the block and none twice.
    pub fn cell_list(&self, cells: &[[usize; 3]]) -> Result<CellList> {
        CellList::new(self, cells)
    }

    /// The same block, on which kernels measure positions from `datum`. Far from zero, single precision could not
    /// tell the places in a cell apart.
    #[doc(hidden)]
    pub fn measured_from(&self, datum: [f64; 3]) -> Result<Self> {
        let mut block = self.clone();
        block.lattice.origin = [0, 1, 2].map(|a| self.lattice.origin[a] - datum[a]);
        if self.grid.form().stretched {
            block.metrics = Arc::new(profile::metrics(self, datum)?);
        }
        Ok(block)
    }

    /// An untuned block that differs from this one in its grid alone.
    pub(crate) fn with_grid(&self, grid: Grid) -> Result<Self> {
        Self::new(&self.device, grid, self.precision, self.ghost_layers())
    }

    /// Sets how `kernel` runs on this block and its clones.
    pub(crate) fn choose(&self, kernel: &'static Kernel, candidate: Candidate) {
        let mut tuned = self.tuned.write().unwrap_or_else(PoisonError::into_inner);
        tuned.retain(|(other, _)| !std::ptr::eq(*other, kernel));
        tuned.push((kernel, candidate));
    }

    pub(crate) fn chosen(&self, kernel: &Kernel) -> Candidate {
        let tuned = self.tuned.read().unwrap_or_else(PoisonError::into_inner);
        tuned
            .iter()
            .find(|(other, _)| std::ptr::eq(*other, kernel))
            .map(|&(_, candidate)| candidate)
            .unwrap_or_default()
    }

    pub(crate) fn buffer(&self, len: usize) -> Result<Buffer> {
        Buffer::new(&self.device, self.precision, len)
    }

    /// Whether kernels of this block can use `buffer`; if not, why.
    #[inline]
    pub(crate) fn accepts(&self, buffer: &Buffer) -> std::result::Result<(), String> {
        if !buffer.device.is(&self.device) {
            return Err("is on another device".into());
        }
        if buffer.precision != self.precision {
            return Err(format!("holds {}, but the block is {}", buffer.precision, self.precision));
        }
        Ok(())
    }

    /// Whether kernels of this block can use `field`; if not, why.
    pub(crate) fn accepts_field(&self, field: &Field) -> std::result::Result<(), String> {
        self.accepts(&field.buffer)?;
        if (Layout { origin: self.layout.origin, ..field.layout }) != self.layout {
            let Layout { cells, ghosts, .. } = field.layout;
            return Err(format!(
                "belongs to another block, of {cells:?} cells and {} ghost layers",
                ghosts[0]
            ));
        }
        Ok(())
    }

    /// The same for a solver, which needs aligned rows.
    pub(crate) fn accepts_unknown(&self, field: &Field) -> std::result::Result<(), String> {
        self.accepts_field(field)?;
        if field.slid.is_some() { Err("can slide".into()) } else { Ok(()) }
    }
}
