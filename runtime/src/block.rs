//! A grid on a device.

use std::any::Any;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use halocline_codegen::ir::{Measure, Metric};
use halocline_codegen::limits::{self, MARGIN};

use crate::buffer::Buffer;
use crate::checked::Patches;
use crate::grid::Lattice;
use crate::layout::{Layout, profile_len};
use crate::{
    Accumulator, Array, Axis, Batch, Candidate, Device, Error, Grid, Precision, Result, Subject, Workload,
};

/// A grid on a device, in one precision and with one number of ghost layers. It allocates what
/// kernels work on, always zeroed, and is the first argument of every kernel.
#[derive(Clone)]
pub struct Block {
    device: Device,
    grid: Grid,
    precision: Precision,
    pub(crate) layout: Layout,
    /// The schedules that have been chosen.
    tuned: Arc<RwLock<Vec<(Subject, Candidate)>>>,
    pub(crate) line_solves: Arc<Mutex<Plans>>,
    pub(crate) lattice: Lattice,
    /// The metric tables of each axis; none if the grid is uniform.
    metrics: Arc<Vec<Array>>,
    batch: Option<Arc<Batch>>,
    pub(crate) accumulator: Option<Accumulator>,
    pub(crate) is_one_of_several: bool,
    pub(crate) takes_any_spacing: bool,
    /// The points that kernels run on.
    pub(crate) window: Window,
}

/// The line solves of the kernels that have run on a block, by the address of each kernel. Only a launch knows their type.
pub(crate) type Plans = HashMap<usize, Box<dyn Any + Send>>;

/// The points that the kernels of a block run on.
#[derive(Clone)]
pub(crate) enum Window {
    Whole,
    Markers(Range<usize>),
    Box([Range<usize>; 3]),
    /// On a CUDA device, with the buffer behind [`Patches::corners`].
    Patches(Arc<(Patches, Option<Buffer>)>),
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
            line_solves: Arc::default(),
            takes_any_spacing: false,
            lattice: grid.lattice(),
            metrics: Arc::default(),
            batch: None,
            accumulator: None,
            is_one_of_several: false,
            window: Window::Whole,
            grid,
        };
        if block.grid.form().stretched {
            block.metrics = Arc::new(metrics(&block, [0.0; 3])?);
        }
        Ok(block)
    }

    /// The memory that one scalar field of such a block takes, ghosts and padding included.
    #[doc(hidden)]
    pub fn field_bytes(grid: &Grid, precision: Precision, ghost_layers: usize) -> usize {
        Layout::new(grid, precision, ghost_layers.clamp(1, limits::HALO)).len * precision.bytes()
    }

    /// The device that its kernels run on.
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

    /// A box of numbers with no ghosts.
    pub fn array(&self, shape: [usize; 3]) -> Result<Array> {
        Array::new(&self.device, self.precision, shape)
    }

    /// A clone on which kernels measure positions from `datum`. Far from the origin, single precision could not tell
    /// positions within one cell apart.
    #[doc(hidden)]
    pub fn measured_from(&self, datum: [f64; 3]) -> Result<Self> {
        let mut block = self.clone();
        block.lattice.origin = [0, 1, 2].map(|a| self.lattice.origin[a] - datum[a]);
        if self.grid.form().stretched {
            block.metrics = Arc::new(metrics(self, datum)?);
        }
        Ok(block)
    }

    /// An untuned block that differs from this one in its grid alone.
    #[doc(hidden)]
    pub fn with_grid(&self, grid: Grid) -> Result<Self> {
        Self::new(&self.device, grid, self.precision, self.ghost_layers())
    }

    /// The block as a batch of 2-D problems, one in each layer along z. The batch must have an entry for each layer.
    #[doc(hidden)]
    pub fn batched(self, batch: Option<Arc<Batch>>) -> Self {
        Self { batch, ..self }
    }

    /// The batch that was given to [`Block::batched`].
    #[doc(hidden)]
    pub fn batch(&self) -> Option<&Arc<Batch>> {
        self.batch.as_ref()
    }

    /// A clone whose kernels add their reductions to `accumulator`, and return zeros. Those must be sums.
    #[doc(hidden)]
    pub fn accumulating(&self, accumulator: &Accumulator) -> Self {
        Self { accumulator: Some(accumulator.clone()), ..self.clone() }
    }

    /// The block as one of so many `blocks` that run the same kernels in turn. A GPU merges their small launches.
    #[doc(hidden)]
    pub fn among(self, blocks: usize) -> Self {
        Self { is_one_of_several: blocks > 1, ..self }
    }

    /// The block for a record of results, on which kernels that assume uniform spacing run even if it is stretched.
    #[doc(hidden)]
    pub fn with_any_spacing(self) -> Self {
        Self { takes_any_spacing: true, ..self }
    }

    /// Where kernels find the metric tables of each axis: see the field `metrics` of `Launch`.
    pub(crate) fn metric_tables(&self) -> [(usize, usize); 3] {
        let tables = |axis: usize| self.metrics.get(axis).map(Array::view);
        [0, 1, 2].map(|a| tables(a).map_or((0, 0), |it| (it.buffer.address(MARGIN), it.strides[1])))
    }

    /// Sets how `subject` runs on this block and its clones.
    #[doc(hidden)]
    pub fn choose(&self, subject: impl Into<Subject>, candidate: Candidate) {
        let (mut tuned, subject) =
            (self.tuned.write().unwrap_or_else(PoisonError::into_inner), subject.into());
        tuned.retain(|(other, _)| !other.is(subject));
        tuned.push((subject, candidate));
    }

    /// The schedule of `subject`: the one that was chosen, else the answer of the device's tuner, else the default.
    pub(crate) fn chosen(&self, subject: Subject, items: usize) -> Candidate {
        let tuned = self.tuned.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(&(_, candidate)) = tuned.iter().find(|(other, _)| other.is(subject)) {
            return candidate;
        }
        drop(tuned);
        let Some(tuner) = self.device.tuner() else { return Candidate::Default };
        let candidate = tuner(&self.device, &self.workload(subject, items));
        self.choose(subject, candidate);
        candidate
    }

    /// `subject` on this block. `items` counts only for a kernel over a list.
    #[doc(hidden)]
    pub fn workload(&self, subject: Subject, items: usize) -> Workload {
        let is_list = subject.kernel().is_some_and(|kernel| kernel.is_over_list());
        Workload {
            subject,
            grid: self.grid.clone(),
            precision: self.precision,
            ghost_layers: self.ghost_layers(),
            items: if is_list { items.next_power_of_two() } else { 0 },
            is_batch: self.batch.is_some(),
        }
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
}

/// For each axis, an array with one row for each [`Metric`], laid out as a profile. Coordinates are measured from
/// `datum`.
fn metrics(block: &Block, datum: [f64; 3]) -> Result<Vec<Array>> {
    let tables = |(a, axis): (usize, &Axis)| {
        let metrics: Vec<Metric> = Metric::all(a).collect();
        let mut tables = block.array([profile_len(axis.cells()), metrics.len(), 1])?;
        tables.view_mut().write_span(|[entry, table, _]| {
            let cells = entry as f64 - MARGIN as f64 + if metrics[table].on_faces { 0.0 } else { 0.5 };
            match metrics[table].measure {
                Measure::Width => axis.width(cells),
                Measure::PerWidth => 1.0 / axis.width(cells),
                Measure::Coordinate => axis.coordinate(cells) - datum[a],
            }
        })?;
        Ok(tables)
    };
    block.grid().axes().iter().enumerate().map(tables).collect()
}
