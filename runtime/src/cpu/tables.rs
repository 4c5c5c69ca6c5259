//! How generated code reads profiles, the tables of a stretched grid, and lookups.

use super::access::Point;
use super::lanes::{Lanes, Real};
use crate::checked::Launch;

/// Values along one axis, by the address of the one in cell zero.
#[derive(Clone, Copy)]
pub struct ProfileAccess<V: Lanes, const AXIS: usize>(*const V::Real);

impl<V: Lanes, const AXIS: usize> ProfileAccess<V, AXIS> {
    /// # Safety
    /// `at` must be a cell of the block.
    #[inline(always)]
    pub unsafe fn load(&self, at: &Point) -> V {
        // SAFETY: an offset of zero is within the limit.
        unsafe { self.shifted(at, [0; 3]) }
    }

    /// # Safety
    /// The offset must be within the language's limit on a stencil's reach.
    #[inline(always)]
    pub unsafe fn shifted<const DIMS: usize>(&self, at: &Point, by: [isize; DIMS]) -> V {
        // SAFETY: a profile's margins leave room for a whole vector at any such offset.
        unsafe {
            let entry = self.0.add(at.cell[AXIS]).offset(by[AXIS]);
            if AXIS == 0 { V::load(entry) } else { V::broadcast(*entry) }
        }
    }
}

/// A box of numbers that are next to each other along x.
#[derive(Clone, Copy)]
pub struct LookupAccess<V: Lanes> {
    first: *const V::Real,
    strides: [usize; 3],
    last: [V; 3],
}

impl<V: Lanes> LookupAccess<V> {
    /// # Safety
    /// The launch that it came from must still be running.
    #[inline(always)]
    pub unsafe fn at<const DIMS: usize>(&self, index: [V; DIMS]) -> V {
        let z = if DIMS == 3 { self.inside(index[DIMS - 1], 2) } else { V::splat(0.0) };
        let index = [self.inside(index[0], 0), self.inside(index[1], 1), z];
        // SAFETY: every index has been brought inside the view, which is not empty.
        V::from_fn(
            #[inline(always)]
            |lane| unsafe { self.entry(&index, lane) },
        )
    }

    /// `index`, kept within the box along `axis`. The comparison turns a NaN into zero too.
    #[inline(always)]
    fn inside(&self, index: V, axis: usize) -> V {
        let zero = V::splat(0.0);
        V::min(V::select(V::greater(index, zero), index, zero), self.last[axis])
    }

    /// # Safety
    /// The indices in `lane` must be inside the box.
    #[inline(always)]
    unsafe fn entry(&self, [x, y, z]: &[V; 3], lane: usize) -> V::Real {
        // SAFETY: passed on to the caller.
        unsafe {
            let x = x.lane(lane).widen().to_int_unchecked::<isize>() as usize;
            let y = y.lane(lane).widen().to_int_unchecked::<isize>() as usize;
            let z = z.lane(lane).widen().to_int_unchecked::<isize>() as usize;
            *self.first.add(y * self.strides[1] + z * self.strides[2]).add(x)
        }
    }
}

impl Launch<'_> {
    #[inline(always)]
    pub fn profile<V: Lanes, const AXIS: usize>(&self, slot: usize) -> ProfileAccess<V, AXIS> {
        ProfileAccess(self.arrays[slot].address as *const V::Real)
    }

    #[inline(always)]
    pub fn metric<V: Lanes, const AXIS: usize>(&self, table: usize) -> ProfileAccess<V, AXIS> {
        let (address, pitch) = self.metrics[AXIS];
        ProfileAccess((address as *const V::Real).wrapping_add(table * pitch))
    }

    #[inline(always)]
    pub fn lookup<V: Lanes>(&self, slot: usize) -> LookupAccess<V> {
        let array = self.arrays[slot];
        let [x, y, z] = array.last;
        LookupAccess {
            first: array.address as *const V::Real,
            strides: array.strides,
            last: [V::splat(x.into()), V::splat(y.into()), V::splat(z.into())],
        }
    }
}
