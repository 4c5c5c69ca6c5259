//! The weights of a group of markers, found together with a marker in each lane.
//!
//! One marker alone is a long chain of divisions and roots, which the processor cannot overlap with the next marker's.

use std::ops::Range;

use super::access::{ArrayAccess, FieldAccess, Point};
use super::hints;
use super::lanes::{Lanes, Real};
use super::markers::{Delta, Footprint, first_points, is_inside, takes_part};
use super::tiling::Work;
use crate::checked::Launch;
use crate::layout::{LINE_BYTES, Layout};

/// The markers of a group: a whole number of vectors.
const GROUP: usize = 32;
/// A group that is spread over more cache lines a marker than this is not fetched.
const MOST_LINES: usize = 12;
/// The cells around fewer markers than this stay in the cache from one launch to the next.
const MANY_MARKERS: usize = 1 << 15;

pub struct MarkerGroup<'a, V: Lanes, F, const WIDTH: usize, const DIMS: usize, const FIELDS: usize> {
    launch: &'a Launch<'a>,
    work: &'a Work,
    to_spread: bool,
    delta: F,
    position: [ArrayAccess<V>; DIMS],
    /// The fields whose cells around the group are fetched ahead.
    fields: [*mut V::Real; FIELDS],
    markers: Range<usize>,
    /// Along each axis, for cell centres and for faces: the index of each marker's first point, and the weights of its points.
    first: [[[i32; GROUP]; 2]; DIMS],
    weights: [[[[V::Real; GROUP]; WIDTH]; 2]; DIMS],
    is_wanted: [bool; GROUP],
    /// Whether no marker is near a side.
    is_interior: bool,
}

impl<'a> Launch<'a> {
    /// For the markers of `work`, whose `position` is in lists.
    #[inline(always)]
    pub fn marker_group<V: Lanes, F, const WIDTH: usize, const DIMS: usize, const FIELDS: usize>(
        &'a self,
        work: &'a Work,
        to_spread: bool,
        Delta(delta): Delta<WIDTH, F>,
        position: [ArrayAccess<V>; DIMS],
        fields: [FieldAccess<V>; FIELDS],
    ) -> MarkerGroup<'a, V, F, WIDTH, DIMS, FIELDS> {
        MarkerGroup {
            launch: self,
            work,
            to_spread,
            delta,
            position,
            fields: fields.map(FieldAccess::origin),
            markers: 0..0,
            first: [[[0; GROUP]; 2]; DIMS],
            weights: [[[[Real::narrow(0.0); GROUP]; WIDTH]; 2]; DIMS],
            is_wanted: [false; GROUP],
            is_interior: false,
        }
    }
}

impl<V: Lanes, F: Fn(V) -> V, const WIDTH: usize, const DIMS: usize, const FIELDS: usize>
    MarkerGroup<'_, V, F, WIDTH, DIMS, FIELDS>
{
    /// Moves on to the group that starts `at` a marker, unless that is in the present group.
    ///
    /// # Safety
    /// `at` must be a marker of the work.
    #[inline(always)]
    pub unsafe fn reach(&mut self, at: Point) {
        let first = at.index[0];
        if self.markers.contains(&first) {
            return;
        }
        self.markers = first..self.work.high[0].min(first + GROUP);
        (self.is_wanted, self.is_interior) = ([true; GROUP], true);
        let mut cells = [0..1, 0..1, 0..1];
        // The last axis comes first, since it tells whether the group is another thread's.
        for axis in (0..hints::opaque(DIMS)).rev() {
            // SAFETY: the group's markers are those of the work.
            unsafe { self.locate(axis) };
            cells[axis] = self.classify(axis);
            if self.is_wanted == [false; GROUP] {
                return;
            }
        }
        if self.launch.extent[0] >= MANY_MARKERS {
            prefetch_lists(self.launch, &self.fields, self.markers.end);
        }
        for (turn, points) in self.weights.as_flattened_mut().iter_mut().enumerate() {
            if self.launch.extent[0] >= MANY_MARKERS {
                prefetch(&self.launch.layout, &cells, &self.fields, [turn, 2 * DIMS]);
            }
            for lane in (0..GROUP).step_by(V::LANES) {
                // SAFETY: a group is a whole number of vectors.
                unsafe {
                    let distance = V::load(points[0].as_ptr().add(lane));
                    for (n, weights) in points.iter_mut().enumerate() {
                        (self.delta)(V::abs(distance + V::splat(n as f64)))
                            .store(weights.as_mut_ptr().add(lane));
                    }
                }
            }
        }
    }

    /// Finds the first points along an axis, and leaves their distances in place of their weights. The last marker fills
    /// a group that is not full.
    ///
    /// # Safety
    /// The lists must have the group's markers.
    #[inline(always)]
    unsafe fn locate(&mut self, axis: usize) {
        let ((list, stride), Range { start, end }) = (self.position[axis].first(), self.markers.clone());
        for lane in (0..GROUP).step_by(V::LANES) {
            // SAFETY: passed on to the caller.
            let place = V::from_fn(|n| unsafe {
                *list.wrapping_add((start + lane + n).min(end - 1).wrapping_mul(stride))
            });
            let both = first_points::<V, WIDTH>(self.launch, axis, place);
            for (on_faces, (first, distance)) in both.into_iter().enumerate() {
                // SAFETY: a group is a whole number of vectors, and `first` is between -1e9 and 1e9.
                unsafe {
                    distance.store(self.weights[axis][on_faces][0].as_mut_ptr().add(lane));
                    for (n, index) in self.first[axis][on_faces][lane..][..V::LANES].iter_mut().enumerate() {
                        *index = first.lane(n).widen().to_int_unchecked();
                    }
                }
            }
        }
    }

    /// Notes which markers take part along an axis, and whether any is near a side. Returns the cells that they reach.
    #[inline(always)]
    fn classify(&mut self, axis: usize) -> Range<usize> {
        let (Launch { lattice, layout, .. }, firsts) = (self.launch, &self.first[axis][0]);
        let (mut low, mut high) = (i32::MAX, i32::MIN);
        for &first in firsts {
            (low, high) = (low.min(first), high.max(first));
        }
        let (low, high) = (i64::from(low), i64::from(high));
        let owned = (self.to_spread && axis == DIMS - 1).then_some(&self.work.owned);
        let is_clear = low >= lattice.first_face[axis] as i64
            && is_inside::<WIDTH>(lattice, axis, low)
            && is_inside::<WIDTH>(lattice, axis, high);
        // A vector must not run into the next row.
        self.is_interior &= is_clear
            && (axis > 0 || high + (WIDTH.next_multiple_of(V::LANES) as i64) < layout.pitch[1] as i64);
        if !is_clear || owned.is_some() {
            for (is_wanted, &first) in self.is_wanted.iter_mut().zip(firsts) {
                *is_wanted &= takes_part::<WIDTH>(lattice, owned, axis, first.into());
            }
        }
        let cells = low.max(0) as usize..layout.cells[axis].min((high + WIDTH as i64 + 1).max(0) as usize);
        let Some(owned) = owned else { return cells };
        self.work.last_layer.set(firsts[0].max(0) as usize);
        cells.start.max(owned.start)..cells.end.min(owned.end)
    }

    /// The footprint of a marker that the group has [reached](Self::reach).
    #[inline(always)]
    pub fn footprint(&self, at: Point, location: u8) -> Footprint<'_, V, WIDTH, DIMS, GROUP> {
        let marker = at.index[0].wrapping_sub(self.markers.start) % GROUP;
        let (mut first, mut weights) = ([0; DIMS], [&self.weights[0][0]; DIMS]);
        for axis in 0..DIMS {
            let on_faces = usize::from(location >> axis & 1);
            (first[axis], weights[axis]) =
                (self.first[axis][on_faces][marker].into(), &self.weights[axis][on_faces]);
        }
        let (owned, is_wanted) = (self.work.owned.clone(), self.is_wanted[marker]);
        Footprint::new(self.launch, location, first, (weights, marker), owned, [is_wanted, self.is_interior])
    }
}

/// Starts to fetch the group from `first` on of every list, which is every argument but the `fields`. The hardware
/// prefetcher does not keep up with the lists, since scattered accesses to cells come between their reads.
#[inline(never)]
fn prefetch_lists<T>(launch: &Launch<'_>, fields: &[*mut T], first: usize) {
    for list in
        launch.arrays.iter().filter(|it| it.strides[0] == 1 && !fields.contains(&(it.address as *mut T)))
    {
        for byte in (0..GROUP * size_of::<T>()).step_by(LINE_BYTES) {
            hints::prefetch(list.address + first * size_of::<T>() + byte);
        }
    }
}

/// Starts to fetch a box of cells from the `fields`, in so many `turns`. The roots of the weights are found meanwhile.
#[inline(never)]
fn prefetch<T>(
    Layout { pitch, .. }: &Layout,
    [xs, ys, zs]: &[Range<usize>; 3],
    fields: &[*mut T],
    [turn, turns]: [usize; 2],
) {
    let line = LINE_BYTES / size_of::<T>();
    let lines = xs.start / line..xs.end.div_ceil(line);
    if lines.len() * ys.len() * zs.len() > MOST_LINES * GROUP {
        return;
    }
    for field in fields {
        for z in zs.clone() {
            for y in ys.start + ys.len() * turn / turns..ys.start + ys.len() * (turn + 1) / turns {
                for x in lines.clone() {
                    hints::prefetch(field.wrapping_add(x * line + y * pitch[1] + z * pitch[2]).addr());
                }
            }
        }
    }
}
