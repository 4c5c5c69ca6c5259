//! Interpolation and spreading, a vector along x at a time.
//!
//! To spread, every thread walks all the markers in order and adds only to the layers that it
//! owns. So no update is atomic, and each cell sums its markers in one order on any number of threads.

use std::hint::cold_path;
use std::ops::Range;

use super::access::{ArrayAccess, FieldAccess, Point};
use super::hints;
use super::lanes::{Lanes, Real};
use super::tiling::Work;
use crate::checked::Launch;
use crate::grid::Lattice;
use crate::layout::{LINE_BYTES, Layout};

pub const CENTRE: u8 = 0;
pub const X_FACE: u8 = 1;
pub const Y_FACE: u8 = 2;
pub const Z_FACE: u8 = 4;

/// A one-dimensional delta function over `WIDTH` points.
#[derive(Clone, Copy)]
pub struct Delta<const WIDTH: usize, F>(F);

impl<const WIDTH: usize, F> Delta<WIDTH, F> {
    #[inline(always)]
    pub fn new(weight: F) -> Self {
        Self(weight)
    }
}

/// The weights of the points around a marker, which its footprints in all locations share. Finding them takes a long
/// chain of divisions and roots, so all are started at once.
#[derive(Clone, Copy)]
pub struct Weights<'a, V: Lanes, const WIDTH: usize, const DIMS: usize> {
    lattice: &'a Lattice,
    pitch: [usize; 3],
    /// For cell centres, then for faces: [`Footprint::first`] and [`Footprint::weights`].
    first: [[i64; DIMS]; 2],
    weights: [[[V; WIDTH]; DIMS]; 2],
    owned: [usize; 2],
    is_wanted: bool,
}

/// The points around a marker in one location, and their weights.
pub struct Footprint<'a, V: Lanes, const WIDTH: usize, const DIMS: usize> {
    lattice: &'a Lattice,
    pitch: [usize; 3],
    location: u8,
    /// Along each axis, the index of the first point, before wrapping around a periodic axis.
    first: [i64; DIMS],
    /// Along each axis, the weights of the points, a vector at a time.
    weights: [[V; WIDTH]; DIMS],
    /// Whether no side is near, so that the rows of points can be read and written in whole vectors.
    is_interior: bool,
    /// The layers along the last axis that this thread spreads into.
    owned: Range<usize>,
    /// False if no point takes part, or if all points belong to other threads.
    is_wanted: bool,
}

/// The markers whose cells are fetched together.
const GROUP: usize = 32;
/// A group that is spread over more cache lines a marker than this is not fetched.
const MOST_LINES: usize = 12;
/// The cells around fewer markers than this stay in the cache from one launch to the next.
const MANY_MARKERS: usize = 1 << 15;

impl Launch<'_> {
    /// At the first of each group of markers, starts to fetch the box around the group from the `fields`. A marker takes too many
    /// instructions for the processor to run ahead, so it would otherwise wait for memory at each.
    #[inline(always)]
    pub fn prefetch_cells<V: Lanes, const DIMS: usize, const FIELDS: usize>(
        &self,
        work: Option<&Work>,
        at: Point,
        position: [ArrayAccess<V>; DIMS],
        fields: [FieldAccess<V>; FIELDS],
    ) {
        if at.index[0].is_multiple_of(GROUP) && self.extent[0] >= MANY_MARKERS {
            self.prefetch_group::<V::Real>(
                work,
                at.index[0],
                &position.map(|it| it.first()),
                &fields.map(|it| it.origin()),
            );
        }
    }

    #[inline(never)]
    fn prefetch_group<T: Real>(
        &self,
        work: Option<&Work>,
        first: usize,
        position: &[(*mut T, usize)],
        fields: &[*mut T],
    ) {
        let (Layout { cells, pitch, .. }, line) = (self.layout, LINE_BYTES / size_of::<T>());
        let markers = first..(first + GROUP).min(self.start[0] + self.extent[0]);
        let mut reach = [0..1, 0..1, 0..1];
        for (axis, &(list, stride)) in position.iter().enumerate().rev() {
            let (mut low, mut high) = (T::infinity(), T::neg_infinity());
            for marker in markers.clone() {
                // SAFETY: the marker is a point of the launch.
                let place = unsafe { *list.add(marker * stride) };
                (low, high) =
                    (if place < low { place } else { low }, if place > high { place } else { high });
            }
            let cell = |place: T, margin: f64| {
                (((place.widen() - self.lattice.origin[axis]) / self.lattice.spacing[axis] + margin) as usize)
                    .min(cells[axis])
            };
            reach[axis] = cell(low, -1.0)..cell(high, 2.5);
            if let Some(work) = work.filter(|_| axis + 1 == position.len()) {
                reach[axis] = reach[axis].start.max(work.owned.start)..reach[axis].end.min(work.owned.end);
            }
            if reach[axis].is_empty() {
                return;
            }
        }
        let [xs, ys, zs] = reach;
        let lines = xs.start / line..xs.end / line + 1;
        if lines.len() * ys.len() * zs.len() <= MOST_LINES * GROUP {
            for field in fields {
                for z in zs.clone() {
                    for y in ys.clone() {
                        for x in lines.clone() {
                            hints::prefetch(
                                field.wrapping_add(x * line + y * pitch[1] + z * pitch[2]).addr(),
                            );
                        }
                    }
                }
            }
        }
    }

    /// The weights around one marker. Pass the thread's `work` to spread, and `None` to interpolate.
    #[inline(always)]
    pub fn weights<V: Lanes, const WIDTH: usize, const DIMS: usize>(
        &self,
        work: Option<&Work>,
        Delta(delta): Delta<WIDTH, impl Fn(V) -> V>,
        marker: [V; DIMS],
    ) -> Weights<'_, V, WIDTH, DIMS> {
        let (lattice, zero) = (&self.lattice, V::splat(0.0));
        let mut near = Weights {
            lattice,
            pitch: self.layout.pitch,
            first: [[0; DIMS]; 2],
            weights: [[[zero; WIDTH]; DIMS]; 2],
            owned: if let Some(work) = work { [work.owned.start, work.owned.end] } else { [0; 2] },
            is_wanted: false,
        };
        let mut distances = [marker; 2];
        for axis in (0..DIMS).rev() {
            let cells = (marker[axis] - self.origin(axis)) / self.spacing(axis);
            for (on_faces, place) in [cells - V::splat(0.5), cells].into_iter().enumerate() {
                // The bounds keep a marker that has flown off, or is NaN, from overflowing an index.
                let first = V::floor(place - V::splat(0.5 * WIDTH as f64 - 1.0));
                let first = V::min(
                    V::select(V::greater(first, V::splat(-1e9)), first, V::splat(-1e9)),
                    V::splat(1e9),
                );
                // SAFETY: `first` is a number between -1e9 and 1e9.
                near.first[on_faces][axis] = unsafe { first.lane(0).widen().to_int_unchecked() };
                distances[on_faces][axis] = first - place;
            }
            // The first face is that of the first cell, or the next.
            let (first, cells) = (near.first[0][axis], usable_points(lattice, CENTRE, axis));
            let is_inside = (first >= cells.start) & (first + (WIDTH as i64) < cells.end);
            if let Some(work) = work
                && axis == DIMS - 1
            {
                work.last_layer.set(first.max(0) as usize);
                if is_inside
                    && (first as usize + WIDTH < work.owned.start || first as usize >= work.owned.end)
                {
                    return near;
                }
            }
            if !is_inside && is_beyond::<WIDTH>(lattice, axis, first) {
                return near;
            }
        }
        for (weights, distances) in near.weights.iter_mut().zip(distances) {
            for (weights, distance) in weights.iter_mut().zip(distances) {
                for (n, weights) in weights[..WIDTH.div_ceil(V::LANES)].iter_mut().enumerate() {
                    *weights = delta(V::abs(distance + (V::splat((n * V::LANES) as f64) + V::ramp())));
                }
            }
        }
        near.is_wanted = true;
        near
    }
}

impl<'a, V: Lanes, const WIDTH: usize, const DIMS: usize> Weights<'a, V, WIDTH, DIMS> {
    #[inline(always)]
    pub fn footprint(&self, location: u8) -> Footprint<'a, V, WIDTH, DIMS> {
        let Self { lattice, pitch, owned: [start, end], is_wanted, .. } = *self;
        let (mut first, mut weights, mut is_interior) = (self.first[0], self.weights[0], true);
        for axis in 0..DIMS {
            if location >> axis & 1 == 1 {
                (first[axis], weights[axis]) = (self.first[1][axis], self.weights[1][axis]);
            }
            let usable = usable_points(lattice, location, axis);
            is_interior &= (first[axis] >= usable.start) & (first[axis] + WIDTH as i64 <= usable.end);
        }
        // A vector must not run into the next row, which may be another thread's.
        is_interior &= first[0] + WIDTH.next_multiple_of(V::LANES) as i64 <= pitch[1] as i64;
        Footprint { lattice, pitch, location, first, weights, is_interior, owned: start..end, is_wanted }
    }
}

/// Whether neither the cells from `first` on nor their faces take part.
#[cold]
fn is_beyond<const WIDTH: usize>(lattice: &Lattice, axis: usize, first: i64) -> bool {
    [first, first + 1]
        .into_iter()
        .all(|first| indices::<WIDTH>(lattice, CENTRE, axis, first) == [None; WIDTH])
}

/// The points along an axis that take part. Left out are those on or beyond a side, outside the uniform
/// region, or in another subdomain.
#[inline(always)]
fn usable_points(lattice: &Lattice, location: u8, axis: usize) -> Range<i64> {
    (if location >> axis & 1 == 1 { lattice.first_face[axis] } else { lattice.first[axis] }) as i64
        ..lattice.end[axis] as i64
}

/// The index of each point along an axis from `first` on, if it takes part. A periodic axis wraps.
fn indices<const WIDTH: usize>(
    lattice: &Lattice,
    location: u8,
    axis: usize,
    first: i64,
) -> [Option<usize>; WIDTH] {
    let usable = usable_points(lattice, location, axis);
    std::array::from_fn(|n| match first + n as i64 {
        index if usable.contains(&index) => Some(index as usize),
        index => {
            let wrapped = index.checked_rem_euclid(lattice.period[axis] as i64);
            wrapped.filter(|index| usable.contains(index)).map(|index| index as usize)
        }
    })
}

impl<V: Lanes, const WIDTH: usize, const DIMS: usize> Footprint<'_, V, WIDTH, DIMS> {
    const VECTORS: usize = WIDTH.div_ceil(V::LANES);
    const ROWS: usize = if DIMS == 3 { WIDTH } else { 1 };

    #[inline(always)]
    fn weight(&self, axis: usize, n: usize) -> V {
        V::broadcast(self.weights[axis][n / V::LANES].lane(n % V::LANES))
    }

    #[inline(always)]
    fn row_weight(&self, row: usize) -> V {
        if DIMS == 3 { self.weight(1, row) } else { V::splat(1.0) }
    }

    /// The first point of one vector in one row of one layer.
    #[inline(always)]
    fn point(&self, at: Point, vector: usize, row: usize, layer: usize) -> Point {
        let corner = [
            self.first[0] as usize,
            self.first[1] as usize,
            if DIMS == 3 { self.first[DIMS - 1] as usize } else { 0 },
        ];
        let by = if DIMS == 3 { [vector * V::LANES, row, layer] } else { [vector * V::LANES, layer, 0] };
        at.moved_to(corner, self.pitch).moved_by(by, self.pitch)
    }

    /// `values` in the lanes of a vector that are points of the footprint, and zero in the rest, which may hold anything.
    #[inline(always)]
    fn within(at: Point, vector: usize, values: V) -> V {
        at.with_lanes(WIDTH - vector * V::LANES).blend(values, V::splat(0.0))
    }

    /// Visits each point that takes part, with its weight. This is the slow path for markers near a side.
    #[inline(always)]
    fn each_point(&self, at: Point, mut visit: impl FnMut(Point, V)) {
        let (mut along, mut weights) = ([[Some(0); WIDTH]; 3], [[V::splat(1.0); WIDTH]; 3]);
        for axis in 0..DIMS {
            along[axis] = indices(self.lattice, self.location, axis, self.first[axis]);
            for (n, weight) in weights[axis].iter_mut().enumerate() {
                *weight = self.weight(axis, n);
            }
        }
        for point in 0..hints::opaque(WIDTH.pow(DIMS as u32)) {
            let [i, j, k] = [point % WIDTH, point / WIDTH % WIDTH, point / WIDTH / WIDTH % WIDTH];
            if let (Some(x), Some(y), Some(z)) = (along[0][i], along[1][j], along[2][k]) {
                visit(at.moved_to([x, y, z], self.pitch), weights[0][i] * (weights[1][j] * weights[2][k]));
            }
        }
    }

    /// The weighted sum of `value` over the points, which are all inside the block.
    #[inline(always)]
    pub fn interpolate(&self, at: Point, value: impl Fn(Point) -> V) -> V {
        let mut lanes = V::splat(0.0);
        if !self.is_wanted {
            return lanes;
        }
        if !self.is_interior {
            cold_path();
            self.each_point(
                at,
                #[inline(always)]
                |point, weight| lanes = V::fma(weight, value(point), lanes),
            );
            return V::broadcast(lanes.lane(0));
        }
        for vector in 0..Self::VECTORS {
            let mut of_vector = V::splat(0.0);
            for layer in 0..WIDTH {
                let mut of_layer = self.row_weight(0) * value(self.point(at, vector, 0, layer));
                for row in 1..Self::ROWS {
                    of_layer =
                        V::fma(self.row_weight(row), value(self.point(at, vector, row, layer)), of_layer);
                }
                of_vector = V::fma(self.weight(DIMS - 1, layer), of_layer, of_vector);
            }
            lanes = lanes + Self::within(at, vector, self.weights[0][vector] * of_vector);
        }
        let mut sum = lanes.lane(0);
        for lane in 1..WIDTH.min(V::LANES) {
            sum = sum + lanes.lane(lane);
        }
        V::broadcast(sum)
    }

    /// Adds `density` times the weights to the points.
    ///
    /// # Safety
    /// No other thread may own the layers of the `Work` that this footprint was made for.
    #[inline(always)]
    pub unsafe fn spread(&self, at: Point, field: FieldAccess<V>, density: V) {
        if !self.is_wanted {
            return;
        }
        if !self.is_interior {
            cold_path();
            return self.each_point(
                at,
                #[inline(always)]
                |point, weight| {
                    if self.owned.contains(&point.cell[DIMS - 1]) {
                        // SAFETY: the cell is inside the block, in a layer that this thread owns.
                        unsafe { field.add_to_first(point, weight * density) };
                    }
                },
            );
        }
        for vector in 0..Self::VECTORS {
            let of_vector = Self::within(at, vector, self.weights[0][vector] * density);
            for layer in 0..WIDTH {
                if !self.owned.contains(&(self.first[DIMS - 1] as usize + layer)) {
                    continue;
                }
                let of_layer = self.weight(DIMS - 1, layer) * of_vector;
                for row in 0..Self::ROWS {
                    // SAFETY: the vector lies in a row of the block, in a layer that this thread owns.
                    unsafe { field.add(self.point(at, vector, row, layer), self.row_weight(row), of_layer) };
                }
            }
        }
    }
}
