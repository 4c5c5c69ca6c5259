//! Sliding windows: the latest rows of the values that neighbouring cells share, kept in cache.
//!
//! A window with the extent `[x, y, z]` covers a tile and that many more points at its upper ends. So it is filled `y` rows and `z`
//! planes ahead of the row that the kernel is at.

use std::cell::RefCell;

use super::access::Point;
use super::lanes::{Lanes, MOST_LANES};
use super::tiling::Work;
use crate::checked::Launch;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct CacheLine(#[expect(dead_code, reason = "it is reached through pointers")] [u8; 64]);

thread_local! {
    /// The memory of this thread's windows. A tile runs to its end before the thread takes another.
    static MEMORY: RefCell<Vec<CacheLine>> = const { RefCell::new(Vec::new()) };
}

/// The memory for a tile's windows, which are taken from it in turn.
pub struct Windows<V: Lanes> {
    next: *mut V::Real,
    low: [usize; 3],
    /// The rows of the tile.
    rows: usize,
    pitch: usize,
}

/// The rows that a window with this extent along y and z holds. If it spans planes, it holds them whole.
#[inline(always)]
fn rows_held(rows_of_tile: usize, y: usize, z: usize) -> usize {
    if z == 0 { y + 1 } else { (rows_of_tile + y) * (z + 1) }
}

impl Work {
    /// Room for a window of each of these extents. It lasts until this thread calls this again.
    pub fn windows<V: Lanes>(&self, extents: &[[usize; 3]]) -> Windows<V> {
        let (width, rows) = (self.high[0] - self.low[0], self.high[1] - self.low[1]);
        // The last vector of a row may start at its last point.
        let pitch = (width + extents.iter().map(|it| it[0]).max().unwrap_or(0)).next_multiple_of(MOST_LANES)
            + MOST_LANES;
        let held: usize = extents.iter().map(|&[_, y, z]| rows_held(rows, y, z)).sum();
        let next = MEMORY.with_borrow_mut(|memory| {
            let lines = (held * pitch * size_of::<V::Real>()).div_ceil(size_of::<CacheLine>());
            memory.resize(lines.max(memory.len()), CacheLine([0; 64]));
            memory.as_mut_ptr().cast()
        });
        Windows { next, low: self.low, rows, pitch }
    }

    /// The rows of the tile, preceded by the `lead` rows and planes in which only windows fill.
    #[inline(always)]
    pub fn sliding_rows(&self, lead: [usize; 2]) -> SlidingRows {
        let first = lead.map(|it| -(it as isize));
        SlidingRows { next: SlidingRow { low: self.low, high: self.high, place: first }, first_row: first[0] }
    }
}

impl<V: Lanes> Windows<V> {
    /// The next window, whose extent is `Y` along y and `Z` along z.
    #[inline(always)]
    pub fn take<const Y: usize, const Z: usize>(&mut self) -> Window<V, Y, Z> {
        let origin = self.next.wrapping_sub(self.low[0]);
        self.next = self.next.wrapping_add(rows_held(self.rows, Y, Z) * self.pitch);
        Window { origin, first_row: self.low[1], rows: self.rows + Y, pitch: self.pitch }
    }
}

pub struct SlidingRows {
    next: SlidingRow,
    first_row: isize,
}

/// A row of a tile, or one before it.
#[derive(Clone, Copy)]
pub struct SlidingRow {
    low: [usize; 3],
    high: [usize; 3],
    /// Along y and z, from the tile's first row.
    place: [isize; 2],
}

impl Iterator for SlidingRows {
    type Item = SlidingRow;

    #[inline(always)]
    fn next(&mut self) -> Option<SlidingRow> {
        let row @ SlidingRow { low, high, place: [y, z] } = self.next;
        self.next.place =
            if y + 1 < (high[1] - low[1]) as isize { [y + 1, z] } else { [self.first_row, z + 1] };
        (z < (high[2] - low[2]) as isize && low[0] < high[0] && low[1] < high[1] && low[2] < high[2])
            .then_some(row)
    }
}

impl SlidingRow {
    /// The first point of the row that a loop with this `extent` is to compute now, if it has started.
    #[inline(always)]
    pub fn ahead(self, launch: &Launch<'_>, extent: [usize; 3]) -> Option<Point> {
        let (y, z) =
            (extent[1].checked_add_signed(self.place[0])?, extent[2].checked_add_signed(self.place[1])?);
        let [x, first_row, first_plane] = self.low;
        Some(Point::first_of_row(
            [x, first_row + y, first_plane + z],
            self.high[0] - x + extent[0],
            launch.layout.pitch,
        ))
    }
}

/// A ring of rows, or of planes if `Z` is not zero.
#[derive(Clone, Copy)]
pub struct Window<V: Lanes, const Y: usize, const Z: usize> {
    /// Where x = 0 would lie in its first row.
    origin: *mut V::Real,
    first_row: usize,
    /// The rows of one plane.
    rows: usize,
    pitch: usize,
}

impl<V: Lanes, const Y: usize, const Z: usize> Window<V, Y, Z> {
    #[inline(always)]
    fn address(&self, &Point { index: [x, y, z], .. }: &Point, [dx, dy, dz]: [usize; 3]) -> *mut V::Real {
        let row = if Z == 0 {
            (y + dy) % (Y + 1)
        } else {
            (z + dz) % (Z + 1) * self.rows + (y + dy - self.first_row)
        };
        self.origin.wrapping_add(row * self.pitch).wrapping_add(x).wrapping_add(dx)
    }

    /// # Safety
    /// `at` must be a point of the window.
    #[inline(always)]
    pub unsafe fn load(&self, at: &Point) -> V {
        // SAFETY: passed on to the caller.
        unsafe { self.shifted(at, [0; 3]) }
    }

    /// # Safety
    /// The point `by` away from `at` must be a point of the window.
    #[inline(always)]
    pub unsafe fn shifted<const DIMS: usize>(&self, at: &Point, by: [usize; DIMS]) -> V {
        // SAFETY: a row has room for a whole vector at each of its points.
        unsafe { V::load(self.address(at, [by[0], by[1], if DIMS == 3 { by[DIMS - 1] } else { 0 }])) }
    }

    /// # Safety
    /// As for `load`.
    #[inline(always)]
    pub unsafe fn store(self, at: Point, value: V) {
        // SAFETY: as for `shifted`.
        unsafe { value.store(self.address(&at, [0; 3])) }
    }
}
