//! Batches of lines, one line in each lane. Two vectors of real lines make one vector of complex lines.

use std::ops::{Add, Sub};

use crate::cpu::{Lanes, MOST_LANES};

/// One point of every line in a batch.
#[derive(Clone, Copy)]
pub struct Pair<V> {
    pub re: V,
    pub im: V,
}

impl<V: Lanes> Pair<V> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { re: V::splat(0.0), im: V::splat(0.0) }
    }

    #[inline(always)]
    pub fn times(self, factor: V) -> Self {
        Self { re: factor * self.re, im: factor * self.im }
    }

    /// `self * (cos - i sin)`
    #[inline(always)]
    pub fn times_conjugate(self, cos: V::Real, sin: V::Real) -> Self {
        let (Self { re, im }, cos, sin) = (self, V::broadcast(cos), V::broadcast(sin));
        Self { re: V::fma(re, cos, im * sin), im: V::fma(im, cos, -(re * sin)) }
    }

    /// `self + factor * other`
    #[inline(always)]
    pub fn plus(self, factor: V, other: Self) -> Self {
        Self { re: V::fma(factor, other.re, self.re), im: V::fma(factor, other.im, self.im) }
    }
}

impl<V: Lanes> Add for Pair<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<V: Lanes> Sub for Pair<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

/// Where the points of a batch lie.
#[derive(Clone, Copy)]
pub struct Batch<V: Lanes> {
    re: *mut V::Real,
    im: *mut V::Real,
    step: usize,
}

impl<V: Lanes> Batch<V> {
    /// The address and the step that [`Batch::new`] makes this batch from. It must not be swapped.
    #[inline(always)]
    pub fn place(self) -> (usize, usize) {
        (self.re as usize, self.step)
    }

    /// Each point is a vector of real parts followed by a vector of imaginary parts.
    #[inline(always)]
    pub fn new(first: *mut V::Real, step: usize) -> Self {
        Self { re: first, im: first.wrapping_add(V::LANES), step }
    }

    /// The batch without its points before `first`.
    #[inline(always)]
    pub fn from(self, first: usize) -> Self {
        Self {
            re: self.re.wrapping_add(first * self.step),
            im: self.im.wrapping_add(first * self.step),
            ..self
        }
    }

    /// The batch with its real and imaginary parts swapped, which turns a forward transform into a backward one.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        Self { re: self.im, im: self.re, ..self }
    }

    /// # Safety
    /// The lines must have such a point.
    #[inline(always)]
    pub unsafe fn get(self, point: usize) -> Pair<V> {
        // SAFETY: passed on to the caller.
        unsafe {
            Pair { re: V::load(self.re.add(point * self.step)), im: V::load(self.im.add(point * self.step)) }
        }
    }

    /// # Safety
    /// As for `get`.
    #[inline(always)]
    pub unsafe fn set(self, point: usize, value: Pair<V>) {
        // SAFETY: passed on to the caller.
        unsafe {
            value.re.store(self.re.add(point * self.step));
            value.im.store(self.im.add(point * self.step));
        }
    }
}

/// Room for one point of the widest batch.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Slot(#[expect(dead_code, reason = "it is reached through pointers")] [f32; 2 * MOST_LANES]);

/// One thread's working memory.
pub struct Scratch {
    staging: Vec<Slot>,
    work: Vec<Slot>,
    spare: Vec<Slot>,
}

impl Scratch {
    pub fn new(longest: usize, spare: usize) -> Self {
        let slots = |len: usize| vec![Slot([0.0; 2 * MOST_LANES]); len.next_multiple_of(MOST_LANES)];
        Self { staging: slots(longest), work: slots(longest), spare: slots(spare) }
    }

    /// The work batch and the spare one.
    #[inline(always)]
    pub fn batches<V: Lanes>(&mut self) -> [Batch<V>; 2] {
        let step = 2 * V::LANES;
        [Batch::new(self.work.as_mut_ptr().cast(), step), Batch::new(self.spare.as_mut_ptr().cast(), step)]
    }
}

/// Parallel lines in a field. Either `step` or `gap` is 1.
pub struct Sheet<V: Lanes> {
    pub origin: *mut V::Real,
    /// The points of a line, and the distance between them.
    pub len: usize,
    pub step: usize,
    /// The number of lines, and the distance between them.
    pub lines: usize,
    pub gap: usize,
}

impl<V: Lanes> Sheet<V> {
    /// Whether a batch can be worked on where it lies.
    #[inline(always)]
    fn is_in_place(&self, first: usize) -> bool {
        self.gap == 1 && first + 2 * V::LANES <= self.lines
    }

    /// The batch that starts at line `first`. Lanes past the last line hold zeros.
    ///
    /// # Safety
    /// The sheet must lie in a field, and `scratch` be long enough for its lines.
    #[inline(always)]
    pub unsafe fn gather(&self, first: usize, scratch: &mut Scratch) -> Batch<V> {
        if self.is_in_place(first) {
            return Batch::new(self.origin.wrapping_add(first), self.step);
        }
        let staged = Batch::new(scratch.staging.as_mut_ptr().cast(), 2 * V::LANES);
        // SAFETY: passed on to the caller.
        unsafe { self.exchange::<true>(first, staged) };
        staged
    }

    /// Puts back what [`Sheet::gather`] gave.
    ///
    /// # Safety
    /// As for `gather`.
    #[inline(always)]
    pub unsafe fn scatter(&self, first: usize, batch: Batch<V>) {
        if !self.is_in_place(first) {
            // SAFETY: passed on to the caller.
            unsafe { self.exchange::<false>(first, batch) };
        }
    }

    /// # Safety
    /// As for `gather`.
    #[inline(always)]
    unsafe fn exchange<const GATHER: bool>(&self, first: usize, staged: Batch<V>) {
        for (half, first) in [(staged.re, first), (staged.im, first + V::LANES)] {
            let lines = self.lines.saturating_sub(first).min(V::LANES);
            let field = self.origin.wrapping_add(first * self.gap);
            let is_line = V::less(V::ramp(), V::splat(lines as f64));
            // SAFETY: only lines that exist are changed. Along x, the last vector of a row ends in
            // its padding, which goes back unchanged.
            unsafe {
                if self.step == 1 {
                    for point in (0..self.len).step_by(V::LANES) {
                        let field = (field.wrapping_add(point), self.gap, lines);
                        let half = (half.add(point * staged.step), staged.step, V::LANES);
                        if GATHER { transpose::<V>(field, half) } else { transpose::<V>(half, field) }
                    }
                    continue;
                }
                for point in 0..self.len {
                    let (field, half) =
                        (field.wrapping_add(point * self.step), half.add(point * staged.step));
                    match (GATHER, lines > 0) {
                        (true, true) => V::select(is_line, V::load(field), V::splat(0.0)).store(half),
                        (true, false) => V::splat(0.0).store(half),
                        (false, true) => V::select(is_line, V::load(half), V::load(field)).store(field),
                        (false, false) => {}
                    }
                }
            }
        }
    }
}

/// Transposes a square of numbers, each side given by its first row, the distance between rows, and how many of
/// the rows exist. The others count as zero.
///
/// # Safety
/// The rows that exist must be valid.
#[inline(always)]
unsafe fn transpose<V: Lanes>(from: (*mut V::Real, usize, usize), to: (*mut V::Real, usize, usize)) {
    let mut rows = [V::splat(0.0); MOST_LANES];
    for (index, row) in rows[..V::LANES].iter_mut().enumerate() {
        if index < from.2 {
            // SAFETY: passed on to the caller.
            *row = unsafe { V::load(from.0.add(index * from.1)) };
        }
    }
    for _ in 0..V::LANES.ilog2() {
        let before = rows;
        for index in 0..V::LANES / 2 {
            (rows[2 * index], rows[2 * index + 1]) =
                V::interleave(before[index], before[index + V::LANES / 2]);
        }
    }
    for (index, row) in rows[..V::LANES].iter().enumerate() {
        if index < to.2 {
            // SAFETY: passed on to the caller.
            unsafe { row.store(to.0.add(index * to.1)) };
        }
    }
}
