//! Strided boxes of numbers on a device, and their transfer to and from the host.

use std::ops::Range;

use crate::buffer::Buffer;
use crate::grid::LONGEST_AXIS;
use crate::{Block, Error, Grid, Precision, Result, stencil};

stencil! {
    /// `to = weight * from`.
    pub kernel scale_into(to: &mut View, from: View, weight: Real) {
        to = weight * from;
    }
}

/// A box of numbers that owns its memory and has no ghosts.
pub struct Array {
    buffer: Buffer,
    shape: [usize; 3],
}

impl Array {
    pub(crate) fn new(block: &Block, shape: [usize; 3]) -> Result<Self> {
        if shape.iter().any(|&along| along > LONGEST_AXIS) {
            return Err(Error::Invalid(format!("an array has at most {LONGEST_AXIS} entries along an axis")));
        }
        Ok(Self {
            buffer: block.buffer(shape.iter().fold(1, |len, &along| along.saturating_mul(len)))?,
            shape,
        })
    }

    /// All of it.
    pub fn view(&self) -> View<'_> {
        View::new(&self.buffer, 0, self.shape, [1, self.shape[0], self.shape[0] * self.shape[1]])
    }

    /// All of it, to write.
    pub fn view_mut(&mut self) -> ViewMut<'_> {
        ViewMut(self.view())
    }

    /// Copies the layers at the ends of `inside` outward along `axis`, over all the rest.
    ///
    /// # Panics
    /// If `inside` is empty, or not within the array.
    #[doc(hidden)]
    pub fn extend(&mut self, block: &Block, axis: usize, inside: Range<usize>) -> Result<()> {
        assert!(!inside.is_empty());
        for (outside, edge) in
            [(0..inside.start, inside.start), (inside.end..self.shape[axis], inside.end - 1)]
        {
            let to = self.view().slice(axis, outside);
            scale_into(block, ViewMut(to), self.view().slice(axis, edge..edge + 1).broadcast(to.shape), 1.0)?;
        }
        Ok(())
    }
}

/// A box of numbers in a field or an array, to read.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(crate) buffer: &'a Buffer,
    pub(crate) start: usize,
    shape: [usize; 3],
    pub(crate) strides: [usize; 3],
}

impl<'a> View<'a> {
    /// The box must lie inside the buffer.
    pub(crate) fn new(buffer: &'a Buffer, start: usize, shape: [usize; 3], strides: [usize; 3]) -> Self {
        Self { buffer, start, shape, strides }
    }

    /// The entries along x, y and z.
    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    /// The part with indices in `range` along `axis`.
    ///
    /// # Panics
    /// If the range is not inside the view.
    pub fn slice(mut self, axis: usize, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.shape[axis], "{range:?} is outside the view");
        self.start += range.start * self.strides[axis];
        self.shape[axis] = range.len();
        self
    }

    /// So many entries along `axis`, from `first` on and `step` apart. Only kernels can read a view that steps backward.
    pub(crate) fn stepped(mut self, axis: usize, first: usize, step: isize, count: usize) -> Self {
        let last = first.checked_add_signed(step * (count as isize - 1));
        assert!(step != 0 && first < self.shape[axis] && last.is_some_and(|last| last < self.shape[axis]));
        self.start += first * self.strides[axis];
        (self.shape[axis], self.strides[axis]) = (count, self.strides[axis].wrapping_mul(step as usize));
        self
    }

    /// With its axes in another order: the new axis `a` is the old `order[a]`.
    pub(crate) fn transposed(self, order: [usize; 3]) -> Self {
        Self { shape: order.map(|a| self.shape[a]), strides: order.map(|a| self.strides[a]), ..self }
    }

    /// Repeats it along each axis that has one entry, to make `shape`.
    pub(crate) fn broadcast(self, shape: [usize; 3]) -> Self {
        assert!((0..3).all(|a| self.shape[a] == 1 || self.shape[a] == shape[a]));
        Self {
            shape,
            strides: std::array::from_fn(|a| if self.shape[a] == 1 { 0 } else { self.strides[a] }),
            ..self
        }
    }

    /// A copy on the host, x fastest.
    pub fn to_vec(&self) -> Result<Vec<f64>> {
        let mut values = Vec::with_capacity(self.shape.iter().product());
        self.for_each(|_, value| values.push(value))?;
        Ok(values)
    }

    /// Shows `visit` each index and value on the host, x fastest.
    pub fn for_each(&self, visit: impl FnMut([usize; 3], f64)) -> Result<()> {
        // A GPU would otherwise send all that lies between the entries.
        if !self.buffer.device.is_cpu() && self.span().len() > 4096 + 8 * self.shape.iter().product::<usize>()
        {
            let (block, mut packed) = self.packed_twin()?;
            scale_into(&block, packed.view_mut(), *self, 1.0)?;
            return packed.view().visit(visit);
        }
        self.visit(visit)
    }

    /// An array of the same shape on the same device, and a block to copy with.
    fn packed_twin(&self) -> Result<(Block, Array)> {
        let Buffer { device, precision, .. } = self.buffer;
        let block = Block::new(device, Grid::of_shape(&[1; 3])?, *precision, 1)?;
        block.array(self.shape).map(|array| (block, array))
    }

    fn visit(&self, mut visit: impl FnMut([usize; 3], f64)) -> Result<()> {
        self.buffer.read(self.span(), |numbers| {
            // SAFETY: `numbers` covers the span, and nothing writes a view's entries while it lives.
            self.offsets(|index, offset| unsafe {
                match self.buffer.precision {
                    Precision::F32 => visit(index, numbers.cast::<f32>().add(offset).read().into()),
                    Precision::F64 => visit(index, numbers.cast::<f64>().add(offset).read()),
                }
            });
        })
    }

    /// From the first entry to the last.
    fn span(&self) -> Range<usize> {
        if self.shape.contains(&0) {
            return 0..0;
        }
        self.start..self.start + 1 + (0..3).map(|a| (self.shape[a] - 1) * self.strides[a]).sum::<usize>()
    }

    fn offsets(&self, mut visit: impl FnMut([usize; 3], usize)) {
        for z in 0..self.shape[2] {
            for y in 0..self.shape[1] {
                let row = y * self.strides[1] + z * self.strides[2];
                (0..self.shape[0]).for_each(|x| visit([x, y, z], row + x * self.strides[0]));
            }
        }
    }
}

/// A box of numbers that a kernel reads at indices of its own making.
#[derive(Clone, Copy)]
pub struct Lookup<'a>(pub View<'a>);

/// A box of numbers in a field or an array, to write. Nothing else can reach its entries.
pub struct ViewMut<'a>(pub(crate) View<'a>);

impl ViewMut<'_> {
    /// The entries along x, y and z.
    pub fn shape(&self) -> [usize; 3] {
        self.0.shape
    }

    /// The part with indices in `range` along `axis`.
    ///
    /// # Panics
    /// If the range is not inside the view.
    pub fn slice(self, axis: usize, range: Range<usize>) -> Self {
        Self(self.0.slice(axis, range))
    }

    /// The same entries for a while, after which this view can be used again.
    pub fn reborrow(&mut self) -> ViewMut<'_> {
        ViewMut(self.0)
    }

    /// Sets each entry from its index, on the host and x fastest.
    pub fn fill(&mut self, mut value: impl FnMut([usize; 3]) -> f64) -> Result<()> {
        let view = self.0;
        if !view.buffer.device.is_cpu() && view.span().len() > view.shape.iter().product() {
            return self.fill_through_array(&mut value);
        }
        view.buffer.write(view.span(), |numbers| {
            // SAFETY: `numbers` covers the span, and this view alone can reach its entries.
            view.offsets(|index, offset| unsafe {
                match view.buffer.precision {
                    Precision::F32 => numbers.cast::<f32>().add(offset).write(value(index) as f32),
                    Precision::F64 => numbers.cast::<f64>().add(offset).write(value(index)),
                }
            });
        })
    }

    /// The gaps between the entries must stay as they are, so a kernel puts the entries in place.
    fn fill_through_array(&mut self, value: &mut dyn FnMut([usize; 3]) -> f64) -> Result<()> {
        let (block, mut packed) = self.0.packed_twin()?;
        packed.view_mut().fill(value)?;
        scale_into(&block, ViewMut(self.0), packed.view(), 1.0)
    }

    /// Copies from the host, x fastest.
    pub fn copy_from(&mut self, values: &[f64]) -> Result<()> {
        let [nx, ny, nz] = self.shape();
        if values.len() != nx * ny * nz {
            return Err(Error::Invalid(format!(
                "{} values cannot fill {nx}x{ny}x{nz} entries",
                values.len()
            )));
        }
        self.fill(|[x, y, z]| values[x + nx * (y + ny * z)])
    }
}
