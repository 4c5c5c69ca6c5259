//! The order of a device's work. Small launches over views wait here, so that those of one kernel go as one launch.
//!
//! A launch may overtake those that wait before it, unless it depends on one of them. Any other use of the driver
//! first sends all that waits.

use super::{Driver, Params};
use crate::{Error, Result};

/// With more launches waiting, the device would stand idle for long.
const MOST_WAITING: usize = 16;
/// A larger job is worth a launch of its own. In a merged launch, every job gets the blocks of the largest.
const MOST_BLOCKS: u32 = 4096;

pub struct Stream {
    driver: Box<dyn Driver>,
    waiting: Vec<Merged>,
    /// The error of a launch that was sent when there was no one to tell.
    failure: Option<Error>,
}

/// A kernel that is compiled to take an array of jobs.
#[derive(Clone, Copy, PartialEq)]
pub struct MergedKernel {
    pub function: usize,
    pub block: [u32; 3],
    /// The length of the array.
    pub capacity: usize,
}

/// One launch that waits.
struct Merged {
    kernel: MergedKernel,
    jobs: usize,
    /// The blocks of its largest job.
    blocks: u32,
    /// The parameters of all jobs, end to end.
    bytes: Vec<u8>,
    accesses: Vec<Access>,
}

/// A strided box of memory that a job reads or writes. All is in bytes.
#[derive(Clone, Copy, Debug)]
pub struct Access {
    lowest: usize,
    /// The size of one number.
    size: usize,
    /// For each axis: the stride, and the distance from the first entry to the last.
    axes: [[usize; 2]; 3],
    is_write: bool,
}

impl Access {
    /// `strides` count numbers, and negative ones have wrapped around.
    pub fn new(address: usize, strides: [usize; 3], extent: [usize; 3], size: usize, is_write: bool) -> Self {
        let strides = strides.map(|stride| stride as isize * size as isize);
        let lengths = [0, 1, 2].map(|a| strides[a] * (extent[a] as isize - 1));
        Self {
            lowest: address.wrapping_add_signed(lengths.iter().map(|&length| length.min(0)).sum()),
            axes: [0, 1, 2].map(|a| [strides[a].unsigned_abs(), lengths[a].unsigned_abs()]),
            size,
            is_write,
        }
    }

    /// The length of the interval that its addresses cover, counting only the axes whose stride `counts`.
    fn length(&self, counts: impl Fn(usize) -> bool) -> usize {
        self.size + self.axes.iter().filter(|[stride, _]| counts(*stride)).map(|axis| axis[1]).sum::<usize>()
    }

    /// Whether the order of the two may matter. Two boxes in one field are apart along some axis, and so their addresses
    /// are apart as they stand, or modulo the pitch of the rows, or modulo that of the planes.
    fn conflicts_with(&self, other: &Self) -> bool {
        let ends_before = |a: &Self, b: &Self| a.lowest + a.length(|_| true) <= b.lowest;
        let are_apart_modulo = |&[pitch, _]: &[usize; 2]| {
            let [own, others] = [self, other].map(|it| it.length(|stride| !stride.is_multiple_of(pitch)));
            let gap = (other.lowest % pitch + pitch - self.lowest % pitch) % pitch;
            own <= gap && gap + others <= pitch
        };
        (self.is_write || other.is_write)
            && !(ends_before(self, other) || ends_before(other, self))
            && !self.axes.iter().chain(&other.axes).filter(|[stride, _]| *stride > 0).any(are_apart_modulo)
    }
}

impl Stream {
    pub fn new(driver: Box<dyn Driver>) -> Self {
        Self { driver, waiting: Vec::new(), failure: None }
    }

    /// The driver, once it has been given all earlier work.
    pub fn driver(&mut self) -> Result<&mut dyn Driver> {
        self.send();
        self.failure.take().map_or(Ok(&mut *self.driver), Err)
    }

    /// As [`Stream::driver`], for a caller that cannot fail. The next caller gets any error.
    pub fn driver_regardless(&mut self) -> &mut dyn Driver {
        self.send();
        &mut *self.driver
    }

    /// Adds a job to the first waiting launch that it can join, or else as a new one.
    ///
    /// # Safety
    /// `job` must be one parameter, the kernel's struct `Job`, and touch no memory but `accesses`.
    pub unsafe fn add(&mut self, kernel: MergedKernel, blocks: u32, job: &Params, accesses: &[Access]) {
        if self.waiting.len() == MOST_WAITING {
            self.send();
        }
        let comes_first = |it: &Merged| {
            it.accesses.iter().any(|earlier| accesses.iter().any(|own| own.conflicts_with(earlier)))
        };
        let earliest = self.waiting.iter().rposition(comes_first).map_or(0, |last| last + 1);
        let has_room = |it: &Merged| {
            it.kernel == kernel && it.jobs < kernel.capacity && blocks.max(it.blocks) <= MOST_BLOCKS
        };
        let place = (earliest..self.waiting.len()).find(|&place| has_room(&self.waiting[place]));
        let place = place.unwrap_or_else(|| {
            self.waiting.push(Merged { kernel, jobs: 0, blocks: 0, bytes: Vec::new(), accesses: Vec::new() });
            self.waiting.len() - 1
        });
        let merged = &mut self.waiting[place];
        (merged.jobs, merged.blocks) = (merged.jobs + 1, merged.blocks.max(blocks));
        job.with(|params| merged.bytes.extend(params[0]));
        merged.accesses.extend(accesses);
    }

    fn send(&mut self) {
        let sent =
            self.waiting.drain(..).try_for_each(|Merged { kernel, jobs, blocks, mut bytes, .. }| {
                bytes.resize(bytes.len() / jobs * kernel.capacity, 0);
                // SAFETY: the bytes are the kernel's array of jobs. Their memory is freed only through the driver, after this.
                unsafe {
                    self.driver.launch(kernel.function, [blocks, jobs as u32], kernel.block, 0, &[&bytes])
                }
            });
        self.failure = self.failure.take().or(sent.err());
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    /// A random box in a field of 7 x 5 x 4 numbers, and its addresses. A `plain` one is neither reversed nor stepped.
    fn random_box(random: &mut fastrand::Rng, is_plain: bool) -> (Access, HashSet<usize>) {
        let (mut address, mut strides, mut extent) = (1_usize << 20, [1_usize, 7, 35], [0; 3]);
        for (a, cells) in [7, 5, 4].into_iter().enumerate() {
            let (first, step) = (random.usize(..cells), if is_plain { 1 } else { random.isize(-2..=2) });
            let room = if step < 0 { first } else { cells - 1 - first };
            extent[a] = 1 + random.usize(..=room / step.unsigned_abs().max(1));
            address += 8 * first * strides[a];
            strides[a] = strides[a].wrapping_mul(step as usize);
        }
        let at = |index: [usize; 3]| {
            (0..3).fold(address, |sum, a| sum.wrapping_add(strides[a].wrapping_mul(8 * index[a])))
        };
        (Access::new(address, strides, extent, 8, true), crate::indices(extent).map(at).collect())
    }

    #[test]
    fn boxes_that_overlap_conflict_and_plain_ones_that_do_not_are_free() {
        let mut random = fastrand::Rng::with_seed(1);
        for is_plain in [true, false].repeat(20_000) {
            let [(a, of_a), (b, of_b)] = [(); 2].map(|()| random_box(&mut random, is_plain));
            let (overlap, conflict) = (!of_a.is_disjoint(&of_b), a.conflicts_with(&b));
            assert!(conflict == overlap || (conflict && !is_plain), "{a:?} {b:?}");
        }
    }
}
