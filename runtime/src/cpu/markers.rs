//! Interpolation and spreading, a vector along x at a time.
//!
//! To spread, every thread walks all the markers in order and adds only to the layers that it
//! owns. So no update is atomic, and each cell sums its markers in one order on any number of threads.

use std::hint::cold_path;
use std::ops::Range;

use super::access::{FieldAccess, Point};
use super::hints;
use super::lanes::{Lanes, Real};
use super::tiling::Work;
use crate::checked::Launch;
use crate::grid::Lattice;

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

/// The points around a marker, and their weights.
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

impl Launch<'_> {
    /// The footprint of one marker. Pass the thread's `work` to spread, and `None` to interpolate.
    #[inline(always)]
    pub fn footprint<V: Lanes, const WIDTH: usize, const DIMS: usize>(
        &self,
        work: Option<&Work>,
        Delta(delta): Delta<WIDTH, impl Fn(V) -> V>,
        location: u8,
        marker: [V; DIMS],
    ) -> Footprint<'_, V, WIDTH, DIMS> {
        let (lattice, pitch, vectors) = (&self.lattice, self.layout.pitch, WIDTH.div_ceil(V::LANES));
        let (first, weights, owned) = (
            [0; DIMS],
            [[V::splat(0.0); WIDTH]; DIMS],
            if let Some(work) = work { work.owned.clone() } else { 0..0 },
        );
        let mut around =
            Footprint { lattice, pitch, location, first, weights, is_interior: true, owned, is_wanted: true };
        let mut distances = marker;
        for axis in (0..DIMS).rev() {
            let inset = if location >> axis & 1 == 1 { 0.0 } else { 0.5 };
            let place = (marker[axis] - self.origin(axis)) / self.spacing(axis) - V::splat(inset);
            // The bounds keep a marker that has flown off, or is NaN, from overflowing an index.
            let first = V::floor(place - V::splat(0.5 * WIDTH as f64 - 1.0));
            let first =
                V::min(V::select(V::greater(first, V::splat(-1e9)), first, V::splat(-1e9)), V::splat(1e9));
            // SAFETY: `first` is a number between -1e9 and 1e9.
            let index: i64 = unsafe { first.lane(0).widen().to_int_unchecked() };
            (around.first[axis], distances[axis]) = (index, first - place);
            let usable = usable_points(lattice, location, axis);
            around.is_interior &= (index >= usable.start) & (index + WIDTH as i64 <= usable.end);
            if let Some(work) = work
                && axis == DIMS - 1
            {
                work.last_layer.set(index.max(0) as usize);
                if around.is_interior
                    && (index as usize + WIDTH <= work.owned.start || index as usize >= work.owned.end)
                {
                    around.is_wanted = false;
                    return around;
                }
            }
            if !around.is_interior && indices::<WIDTH>(lattice, location, axis, index) == [None; WIDTH] {
                (around.is_interior, around.is_wanted) = (true, false);
                return around;
            }
        }
        // A vector must not run into the next row, which may be another thread's.
        around.is_interior &= around.first[0] + (vectors * V::LANES) as i64 <= pitch[1] as i64;
        for (weights, distance) in around.weights.iter_mut().zip(distances) {
            for (n, weights) in weights[..vectors].iter_mut().enumerate() {
                *weights = delta(V::abs(distance + (V::splat((n * V::LANES) as f64) + V::ramp())));
            }
        }
        around
    }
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
        for vector in 0..if self.is_wanted { Self::VECTORS } else { 0 } {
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
