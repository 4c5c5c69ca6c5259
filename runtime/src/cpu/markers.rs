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
pub struct Delta<const WIDTH: usize, F>(pub(super) F);

impl<const WIDTH: usize, F> Delta<WIDTH, F> {
    #[inline(always)]
    pub fn new(weight: F) -> Self {
        Self(weight)
    }
}

/// The weights of the points around a marker, which its footprints in all locations share. They are for a position that the
/// kernel computes. Positions in lists have a faster way: [`super::marker_group`].
#[derive(Clone, Copy)]
pub struct Weights<'a, V: Lanes, const WIDTH: usize, const DIMS: usize> {
    launch: &'a Launch<'a>,
    /// For cell centres, then for faces: [`Footprint::first`] and [`Footprint::weights`].
    first: [[i64; DIMS]; 2],
    weights: [[[[V::Real; 1]; WIDTH]; DIMS]; 2],
    owned: [usize; 2],
    is_wanted: bool,
}

/// The points around a marker in one location, and their weights.
pub struct Footprint<'a, V: Lanes, const WIDTH: usize, const DIMS: usize, const GROUP: usize> {
    lattice: &'a Lattice,
    pitch: [usize; 3],
    location: u8,
    /// Along each axis, the index of the first point, before wrapping around a periodic axis.
    first: [i64; DIMS],
    /// Along each axis, the weights of the points for a group of markers, and this marker's place in the group.
    weights: [&'a [[V::Real; GROUP]; WIDTH]; DIMS],
    marker: usize,
    /// Whether no side is near, so that the rows of points can be read and written in whole vectors.
    is_interior: bool,
    /// The layers along the last axis that this thread spreads into.
    owned: Range<usize>,
    /// False if no point takes part, or if all points belong to other threads.
    is_wanted: bool,
}

impl Launch<'_> {
    /// The weights around one marker. Pass the thread's `work` to spread, and `None` to interpolate.
    #[inline(always)]
    pub fn weights<V: Lanes, const WIDTH: usize, const DIMS: usize>(
        &self,
        work: Option<&Work>,
        Delta(delta): Delta<WIDTH, impl Fn(V) -> V>,
        marker: [V; DIMS],
    ) -> Weights<'_, V, WIDTH, DIMS> {
        let mut near = Weights {
            launch: self,
            first: [[0; DIMS]; 2],
            weights: [[[[Real::narrow(0.0)]; WIDTH]; DIMS]; 2],
            owned: if let Some(work) = work { [work.owned.start, work.owned.end] } else { [0; 2] },
            is_wanted: false,
        };
        let mut distances = [marker; 2];
        for axis in (0..DIMS).rev() {
            let both = first_points::<V, WIDTH>(self, axis, marker[axis]);
            for (on_faces, (first, distance)) in both.into_iter().enumerate() {
                // SAFETY: `first` is a number between -1e9 and 1e9.
                near.first[on_faces][axis] = unsafe { first.lane(0).widen().to_int_unchecked() };
                distances[on_faces][axis] = distance;
            }
            let (first, work) = (near.first[0][axis], work.filter(|_| axis == DIMS - 1));
            if let Some(work) = work {
                work.last_layer.set(first.max(0) as usize);
            }
            if !takes_part::<WIDTH>(&self.lattice, work.map(|it| &it.owned), axis, first) {
                return near;
            }
        }
        for (weights, distances) in near.weights.iter_mut().zip(distances) {
            for (weights, distance) in weights.iter_mut().zip(distances) {
                for (n, weights) in weights.chunks_mut(V::LANES).enumerate() {
                    let found = delta(V::abs(distance + (V::splat((n * V::LANES) as f64) + V::ramp())));
                    for (lane, weight) in weights.iter_mut().enumerate() {
                        *weight = [found.lane(lane)];
                    }
                }
            }
        }
        near.is_wanted = true;
        near
    }
}

impl<V: Lanes, const WIDTH: usize, const DIMS: usize> Weights<'_, V, WIDTH, DIMS> {
    #[inline(always)]
    pub fn footprint(&self, location: u8) -> Footprint<'_, V, WIDTH, DIMS, 1> {
        let (mut first, mut weights, [start, end]) = (self.first[0], self.weights[0].each_ref(), self.owned);
        for axis in 0..DIMS {
            if location >> axis & 1 == 1 {
                (first[axis], weights[axis]) = (self.first[1][axis], &self.weights[1][axis]);
            }
        }
        Footprint::new(self.launch, location, first, (weights, 0), start..end, [self.is_wanted, false])
    }
}

/// Along an axis, for cell centres and then for faces: the index of the first point around a marker, between -1e9 and 1e9,
/// and that point's distance from the marker in cells. The first face is that of the first cell, or the next.
#[inline(always)]
pub(super) fn first_points<V: Lanes, const WIDTH: usize>(
    launch: &Launch<'_>,
    axis: usize,
    marker: V,
) -> [(V, V); 2] {
    let cells = (marker - launch.origin(axis)) / launch.spacing(axis);
    let mut both = [(cells, cells - V::splat(0.5)), (cells, cells)];
    for (first, place) in &mut both {
        // The bounds keep a marker that has flown off, or is NaN, from overflowing an index.
        let floor = V::floor(*place - V::splat(0.5 * WIDTH as f64 - 1.0));
        *first = V::min(V::select(V::greater(floor, V::splat(-1e9)), floor, V::splat(-1e9)), V::splat(1e9));
        *place = *first - *place;
    }
    both
}

/// Whether all the cells from `first` on, and the next, take part.
#[inline(always)]
pub(super) fn is_inside<const WIDTH: usize>(lattice: &Lattice, axis: usize, first: i64) -> bool {
    let cells = usable_points(lattice, CENTRE, axis);
    (first >= cells.start) & (first + (WIDTH as i64) < cells.end)
}

/// Whether any of the cells from `first` on, or of their faces, may take part and be in the `owned` layers.
#[inline(always)]
pub(super) fn takes_part<const WIDTH: usize>(
    lattice: &Lattice,
    owned: Option<&Range<usize>>,
    axis: usize,
    first: i64,
) -> bool {
    match owned {
        _ if !is_inside::<WIDTH>(lattice, axis, first) => !is_beyond::<WIDTH>(lattice, axis, first),
        Some(owned) => (first as usize + WIDTH >= owned.start) & ((first as usize) < owned.end),
        None => true,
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

impl<'a, V: Lanes, const WIDTH: usize, const DIMS: usize, const GROUP: usize>
    Footprint<'a, V, WIDTH, DIMS, GROUP>
{
    const VECTORS: usize = WIDTH.div_ceil(V::LANES);
    const ROWS: usize = if DIMS == 3 { WIDTH } else { 1 };

    /// Pass `is_interior` as true only if no side is near. With false, this function checks the sides.
    #[inline(always)]
    pub(super) fn new(
        launch: &'a Launch<'a>,
        location: u8,
        first: [i64; DIMS],
        (weights, marker): ([&'a [[V::Real; GROUP]; WIDTH]; DIMS], usize),
        owned: Range<usize>,
        [is_wanted, mut is_interior]: [bool; 2],
    ) -> Self {
        let (lattice, pitch) = (&launch.lattice, launch.layout.pitch);
        if !is_interior {
            // A vector must not run into the next row, which may be another thread's.
            is_interior = first[0] + WIDTH.next_multiple_of(V::LANES) as i64 <= pitch[1] as i64;
            for (axis, &first) in first.iter().enumerate() {
                let usable = usable_points(lattice, location, axis);
                is_interior &= (first >= usable.start) & (first + WIDTH as i64 <= usable.end);
            }
        }
        Self { lattice, pitch, location, first, weights, marker, is_interior, owned, is_wanted }
    }

    #[inline(always)]
    fn weight(&self, axis: usize, n: usize) -> V {
        V::broadcast(self.weights[axis][n][self.marker % GROUP])
    }

    /// The weights along x of one vector of a row.
    #[inline(always)]
    fn weights_in_row(&self, vector: usize) -> V {
        let points = &self.weights[0][vector * V::LANES..];
        V::from_fn(
            #[inline(always)]
            |lane| points.get(lane).map_or(Real::narrow(0.0), |it| it[self.marker % GROUP]),
        )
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
        let mut along = [[Some(0); WIDTH]; 3];
        for (axis, along) in along[..DIMS].iter_mut().enumerate() {
            *along = indices(self.lattice, self.location, axis, self.first[axis]);
        }
        for point in 0..hints::opaque(WIDTH.pow(DIMS as u32)) {
            let [i, j, k] = [point % WIDTH, point / WIDTH % WIDTH, point / WIDTH / WIDTH % WIDTH];
            if let (Some(x), Some(y), Some(z)) = (along[0][i], along[1][j], along[2][k]) {
                let across =
                    self.weight(1, j) * if DIMS == 3 { self.weight(DIMS - 1, k) } else { V::splat(1.0) };
                visit(at.moved_to([x, y, z], self.pitch), self.weight(0, i) * across);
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
            lanes = lanes + Self::within(at, vector, self.weights_in_row(vector) * of_vector);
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
        let (first_layer, layers) = (
            (self.first[DIMS - 1] as usize).wrapping_sub(self.owned.start),
            self.owned.end - self.owned.start,
        );
        for vector in 0..Self::VECTORS {
            let of_vector = Self::within(at, vector, self.weights_in_row(vector) * density);
            for layer in 0..WIDTH {
                if first_layer.wrapping_add(layer) >= layers {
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
