//! How generated code walks its points and reaches its arguments.

use halocline_codegen::ir::Bound;

use super::hints;
use super::lanes::Lanes;
use super::tiling::Work;
use crate::checked::Launch;
use crate::layout::LINE_BYTES;

/// The first lane of a vector of neighbouring points along x.
#[derive(Clone, Copy)]
pub struct Point {
    /// The index among the points of the launch, by which lists and views are read.
    pub(super) index: [usize; 3],
    pub(super) cell: [usize; 3],
    /// The distance from cell (0, 0, 0) in the memory of a field, in numbers.
    offset: usize,
    /// How many points are left in the row; lanes past them are padding.
    left: usize,
}

impl Point {
    /// The first of `count` points along x.
    #[inline(always)]
    pub(super) fn first_of_row(cell: [usize; 3], count: usize, pitch: [usize; 3]) -> Self {
        Self { index: cell, cell, offset: 0, left: count }.moved_to(cell, pitch)
    }

    #[inline(always)]
    pub fn x<V: Lanes>(self) -> V {
        V::splat(self.cell[0] as f64) + V::ramp()
    }

    #[inline(always)]
    pub fn y<V: Lanes>(self) -> V {
        V::splat(self.cell[1] as f64)
    }

    #[inline(always)]
    pub fn z<V: Lanes>(self) -> V {
        V::splat(self.cell[2] as f64)
    }

    /// This item of a list, placed in `cell`.
    #[inline(always)]
    pub(super) fn moved_to(self, cell: [usize; 3], pitch: [usize; 3]) -> Self {
        Self { cell, offset: cell[0] + cell[1] * pitch[1] + cell[2] * pitch[2], ..self }
    }

    #[inline(always)]
    pub(super) fn moved_by(self, by: [usize; 3], pitch: [usize; 3]) -> Self {
        let cell = [self.cell[0] + by[0], self.cell[1] + by[1], self.cell[2] + by[2]];
        Self { cell, offset: self.offset + (by[0] + by[1] * pitch[1] + by[2] * pitch[2]), ..self }
    }

    /// This point with `left` lanes in use. The other lanes are padding.
    #[inline(always)]
    pub(super) fn with_lanes(self, left: usize) -> Self {
        Self { left, ..self }
    }

    /// `inside` in the lanes that are points, and `padding` in the rest.
    #[inline(always)]
    pub(super) fn blend<V: Lanes>(self, inside: V, padding: V) -> V {
        V::select(V::less(V::ramp(), V::splat(self.left as f64)), inside, padding)
    }

    #[inline(always)]
    pub(super) fn is_whole<V: Lanes>(self) -> bool {
        V::LANES == 1 || self.left >= V::LANES
    }

    /// The vectors from here to the end of the row.
    #[inline(always)]
    pub fn points<V: Lanes>(self) -> Points {
        Points { next: self, lanes: V::LANES }
    }

    /// The items from here to the end of the row, each in the first lane alone.
    #[inline(always)]
    pub fn items(self) -> impl Iterator<Item = Self> {
        Points { next: self, lanes: 1 }.map(
            #[inline(always)]
            |item| Self { left: 1, ..item },
        )
    }
}

pub struct Points {
    next: Point,
    lanes: usize,
}

impl Iterator for Points {
    type Item = Point;

    #[inline(always)]
    fn next(&mut self) -> Option<Point> {
        let point = self.next;
        if point.left as isize <= 0 {
            return None;
        }
        self.next.index[0] =
            if self.lanes > 1 { hints::opaque(point.index[0] + self.lanes) } else { point.index[0] + 1 };
        self.next.cell[0] += self.lanes;
        self.next.offset =
            if self.lanes > 1 { hints::opaque(point.offset + self.lanes) } else { point.offset + 1 };
        self.next.left = point.left.wrapping_sub(self.lanes);
        Some(point)
    }
}

/// How far ahead of its loads a field is fetched.
const AHEAD_BYTES: usize = 4 * LINE_BYTES;

impl Work {
    /// Prefetches each field once per cache line. Half of the fields are fetched at the start of a line and half
    /// at its middle, which spreads the requests out.
    #[inline(always)]
    pub fn prefetch<V: Lanes, const N: usize>(&self, at: Point, fields: [FieldAccess<V>; N]) {
        let (byte, half) = (at.offset * size_of::<V::Real>(), LINE_BYTES / 2);
        for (turn, fields) in [&fields[..N / 2], &fields[N / 2..]].into_iter().enumerate() {
            if self.is_dense && (size_of::<V>() >= LINE_BYTES || byte % LINE_BYTES == turn * half) {
                for field in fields {
                    hints::prefetch_near(field.origin.addr() + byte + AHEAD_BYTES);
                }
            }
        }
    }

    /// The first point of each row.
    #[inline(always)]
    pub fn rows(&self, launch: &Launch<'_>) -> Rows {
        Rows { low: self.low, high: self.high, next: self.low, pitch: launch.layout.pitch }
    }
}

pub struct Rows {
    low: [usize; 3],
    high: [usize; 3],
    next: [usize; 3],
    pitch: [usize; 3],
}

impl Iterator for Rows {
    type Item = Point;

    #[inline(always)]
    fn next(&mut self) -> Option<Point> {
        let index @ [x, y, z] = self.next;
        if y >= self.high[1] || z >= self.high[2] {
            return None;
        }
        self.next = if y + 1 < self.high[1] { [x, y + 1, z] } else { [x, self.low[1], z + 1] };
        Some(Point::first_of_row(index, self.high[0] - x, self.pitch))
    }
}

/// A field, by the address of its cell (0, 0, 0).
#[derive(Clone, Copy)]
pub struct FieldAccess<V: Lanes> {
    origin: *mut V::Real,
    pitch: [usize; 3],
}

impl<V: Lanes> FieldAccess<V> {
    #[inline(always)]
    pub(super) fn origin(self) -> *mut V::Real {
        self.origin
    }

    /// # Safety
    /// `at` must be a cell of the block.
    #[inline(always)]
    pub unsafe fn load(&self, at: &Point) -> V {
        // SAFETY: the layout leaves room for a whole vector at every cell.
        unsafe { V::load(self.origin.add(at.offset)) }
    }

    /// # Safety
    /// The cell `by` away from `at` must be within the block's ghost layers.
    // Not `always`: LLVM then simplifies it once, before it inlines it, and not again at each call.
    #[inline]
    pub unsafe fn shifted<const DIMS: usize>(&self, at: &Point, by: [isize; DIMS]) -> V {
        let planes = if DIMS == 3 { by[DIMS - 1].wrapping_mul(self.pitch[2] as isize) } else { 0 };
        let shift = (by[0] + by[1].wrapping_mul(self.pitch[1] as isize)).wrapping_add(planes);
        // SAFETY: the layout leaves room for a whole vector at every cell and ghost.
        unsafe { V::load(self.origin.add(at.offset).offset(shift)) }
    }

    /// The field so many planes further on, to prefetch from.
    #[inline(always)]
    pub fn planes_ahead(self, planes: isize) -> Self {
        Self { origin: self.origin.wrapping_offset(planes * self.pitch[2] as isize), ..self }
    }

    /// Starts to fetch the line that lies some rows and planes from `at`.
    #[inline(always)]
    pub fn prefetch(&self, at: &Point, [rows, planes]: [isize; 2]) {
        let shift = rows * self.pitch[1] as isize + planes * self.pitch[2] as isize;
        hints::prefetch(self.origin.wrapping_add(at.offset).wrapping_offset(shift).addr());
    }

    /// # Safety
    /// No other thread may touch the row.
    #[inline(always)]
    pub unsafe fn store(self, at: Point, value: V) {
        // SAFETY: a row's last vector ends within its own padding, which is written back unchanged.
        unsafe {
            let to = self.origin.add(at.offset);
            if at.is_whole::<V>() {
                value.store(to);
            } else {
                std::hint::cold_path();
                at.blend(value, V::load(to)).store(to);
            }
        }
    }

    /// Adds `weight` times `values` to a whole vector.
    ///
    /// # Safety
    /// No other thread may touch the vector, and it must lie in the row or its padding.
    #[inline(always)]
    pub(super) unsafe fn add(self, at: Point, weight: V, values: V) {
        // SAFETY: passed on to the caller.
        unsafe {
            V::fma(weight, values, V::load(self.origin.add(at.offset))).store(self.origin.add(at.offset))
        }
    }

    /// Adds the first lane of `values` to one cell.
    ///
    /// # Safety
    /// No other thread may touch the cell.
    #[inline(always)]
    pub(super) unsafe fn add_to_first(self, at: Point, values: V) {
        // SAFETY: passed on to the caller.
        unsafe { *self.origin.add(at.offset) = *self.origin.add(at.offset) + values.lane(0) }
    }

    /// Stores into a field that the kernel does not read, past the cache if `work` says so.
    ///
    /// # Safety
    /// As for `store`, at a point of a launch over the grid.
    #[inline(always)]
    pub unsafe fn stream(self, at: Point, work: &Work, value: V) {
        // SAFETY: a launch streams only if its rows start on cache lines, so whole vectors are aligned.
        unsafe {
            if V::LANES > 1 && work.streaming && at.is_whole::<V>() {
                value.stream(self.origin.add(at.offset))
            } else {
                self.store(at, value)
            }
        }
    }
}

/// A list or a view. Every lane holds the same item.
#[derive(Clone, Copy)]
pub struct ArrayAccess<V: Lanes> {
    first: *mut V::Real,
    strides: [usize; 3],
}

impl<V: Lanes> ArrayAccess<V> {
    /// The first item of a list, and the distance to the next.
    #[inline(always)]
    pub(super) fn first(self) -> (*mut V::Real, usize) {
        (self.first, self.strides[0])
    }

    #[inline(always)]
    fn address(&self, &Point { index: [x, y, z], .. }: &Point) -> *mut V::Real {
        // A stride may be negative.
        let row = self.first.wrapping_add(y.wrapping_mul(self.strides[1]));
        row.wrapping_add(z.wrapping_mul(self.strides[2])).wrapping_add(x.wrapping_mul(self.strides[0]))
    }

    /// # Safety
    /// `at` must be a point of the launch.
    #[inline(always)]
    pub unsafe fn load(&self, at: &Point) -> V {
        // SAFETY: every list and view has the shape of the launch.
        V::broadcast(unsafe { *self.address(at) })
    }

    /// # Safety
    /// As for `load`, and no other thread may have the point.
    #[inline(always)]
    pub unsafe fn store(self, at: Point, value: V) {
        // SAFETY: as for `load`.
        unsafe { *self.address(&at) = value.lane(0) }
    }
}

impl Launch<'_> {
    #[inline(always)]
    pub fn scalar<V: Lanes>(&self, slot: usize) -> V {
        V::splat(self.scalars[slot])
    }

    #[inline(always)]
    pub fn spacing<V: Lanes>(&self, axis: usize) -> V {
        V::splat(self.lattice.spacing[axis])
    }

    #[inline(always)]
    pub fn origin<V: Lanes>(&self, axis: usize) -> V {
        V::splat(self.lattice.origin[axis])
    }

    #[inline(always)]
    pub fn lower_side<V: Lanes>(&self, axis: usize) -> V {
        V::splat(self.lattice.bounds[Bound::LowerSide as usize][axis])
    }

    #[inline(always)]
    pub fn upper_side<V: Lanes>(&self, axis: usize) -> V {
        V::splat(self.lattice.bounds[Bound::UpperSide as usize][axis])
    }

    #[inline(always)]
    pub fn cell_count<V: Lanes>(&self, axis: usize) -> V {
        V::splat(self.lattice.bounds[Bound::Cells as usize][axis])
    }

    #[inline(always)]
    pub fn field<V: Lanes>(&self, slot: usize) -> FieldAccess<V> {
        FieldAccess { origin: self.arrays[slot].address as *mut V::Real, pitch: self.layout.pitch }
    }

    #[inline(always)]
    pub fn array<V: Lanes>(&self, slot: usize) -> ArrayAccess<V> {
        let array = self.arrays[slot];
        ArrayAccess { first: array.address as *mut V::Real, strides: array.strides }
    }

    /// Places the item `at` in the cell that the `CellList` gives for it.
    ///
    /// # Safety
    /// The launch must have a cell list, and `at` be one of its points.
    #[inline(always)]
    pub unsafe fn listed(&self, at: Point) -> Point {
        // SAFETY: the list has three indices for each point.
        let cell = unsafe { (self.listed as *const [i32; 3]).add(at.index[0]).read() };
        at.moved_to(cell.map(|index| index as usize), self.layout.pitch)
    }
}
