//! The mixed-radix Cooley–Tukey FFT of a batch of lines, for lengths whose prime factors are at most 13.

use std::f64::consts::TAU;

use super::batch::{Batch, Pair, RawBatch};
use super::butterfly::{RADICES, butterfly};
use super::prefetch::Prefetch;
use crate::Precision;
use crate::cpu::{Job, Lanes, Level, Real, Table};
use crate::solve::Direction;

pub struct Stages(Vec<Stage>);

/// Splits every run of `span` points into `radix` shorter transforms.
struct Stage {
    radix: usize,
    span: usize,
    /// The cosine and sine for each butterfly of a run and each of its outputs but the first.
    twiddles: Table,
    roots: Table,
}

/// The cosine and the sine of 2π `turns`.
pub fn unit(turns: f64) -> [f64; 2] {
    [(TAU * turns).cos(), (TAU * turns).sin()]
}

impl Stages {
    /// `None` if `len` is 1 or has a prime factor with no butterfly.
    pub fn new(len: usize) -> Option<Self> {
        let (mut stages, mut span) = (Vec::new(), len);
        // 16 points are quicker as 4 × 4 than as 8 × 2.
        while let Some(radix) =
            RADICES.into_iter().find(|&radix| span.is_multiple_of(radix) && (radix, span % 32) != (8, 16))
        {
            let exponents = (0..span / radix).flat_map(|point| (1..radix).map(move |output| point * output));
            let twiddles = exponents.flat_map(|exponent| unit(exponent as f64 / span as f64)).collect();
            let roots = (0..radix).flat_map(|root| unit(root as f64 / radix as f64)).collect();
            stages.push(Stage { radix, span, twiddles, roots });
            span /= radix;
        }
        (span == 1 && len > 1).then_some(Self(stages))
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The length of the transform.
    pub fn points(&self) -> usize {
        self.0[0].span
    }

    /// Where a forward transform leaves a mode: at its index with the digits reversed.
    pub fn place(&self, mode: usize) -> usize {
        let digit = |(rest, place), stage: &Stage| {
            (rest / stage.radix, place + rest % stage.radix * (stage.span / stage.radix))
        };
        self.0.iter().fold((mode, 0), digit).1
    }

    /// Transforms `points` into `modes`, or back. Going back, the caller swaps the real and imaginary parts of both.
    ///
    /// The butterflies are most of the runtime's machine code. This function is neither generic nor
    /// inlined, so that they are compiled once for each vector type, and not again at each call.
    ///
    /// # Safety
    /// Both batches must have the transform's length, and the vector type of `level` and `precision`.
    #[inline(never)]
    pub unsafe fn run(
        &self,
        level: Level,
        precision: Precision,
        direction: Direction,
        batches: [RawBatch; 2],
        ahead: &mut Prefetch,
    ) {
        // SAFETY: passed on to the caller.
        unsafe {
            match direction {
                Direction::Forward => level.run(precision, Sweep::<false>(self, batches, ahead)),
                Direction::Backward => level.run(precision, Sweep::<true>(self, batches, ahead)),
            }
        }
    }
}

/// All stages in one direction, on the points and the modes.
struct Sweep<'a, const BACKWARD: bool>(&'a Stages, [RawBatch; 2], &'a mut Prefetch);

impl<const BACKWARD: bool> Job for Sweep<'_, BACKWARD> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        let Self(stages, [points, modes], ahead) = self;
        let (points, modes) = (Batch::<V>::from_raw(points), Batch::<V>::from_raw(modes));
        for turn in 0..stages.count() {
            let index = if BACKWARD { stages.count() - 1 - turn } else { turn };
            let outer = if index == 0 { points } else { modes };
            let (from, to) = if BACKWARD { (modes, outer) } else { (outer, modes) };
            ahead.some();
            // SAFETY: passed on to the caller.
            unsafe { stages.0[index].run::<V, BACKWARD>(stages.points(), from, to) };
        }
    }
}

impl Stage {
    /// # Safety
    /// Both batches must have `len` points.
    #[inline(always)]
    unsafe fn run<V: Lanes, const BACKWARD: bool>(&self, len: usize, from: Batch<V>, to: Batch<V>) {
        // SAFETY: passed on to the caller.
        unsafe {
            match self.radix {
                2 => self.butterflies::<V, 2, BACKWARD>(len, from, to),
                3 => self.butterflies::<V, 3, BACKWARD>(len, from, to),
                4 => self.butterflies::<V, 4, BACKWARD>(len, from, to),
                5 => self.butterflies::<V, 5, BACKWARD>(len, from, to),
                7 => self.butterflies::<V, 7, BACKWARD>(len, from, to),
                8 => self.butterflies::<V, 8, BACKWARD>(len, from, to),
                11 => self.butterflies::<V, 11, BACKWARD>(len, from, to),
                _ => self.butterflies::<V, 13, BACKWARD>(len, from, to),
            }
        }
    }

    /// Decimation in frequency going forward, and in time going backward.
    ///
    /// # Safety
    /// As for `run`.
    #[inline(always)]
    unsafe fn butterflies<V: Lanes, const R: usize, const BACKWARD: bool>(
        &self,
        len: usize,
        from: Batch<V>,
        to: Batch<V>,
    ) {
        let (gap, roots) = (self.span / R, V::Real::entries(&self.roots));
        for (point, twiddles) in V::Real::entries(&self.twiddles).chunks_exact(2 * (R - 1)).enumerate() {
            let mut first = point;
            while first < len {
                let mut x = [Pair::zero(); R];
                for (index, x) in x.iter_mut().enumerate() {
                    // SAFETY: the run that holds `first` ends at or before `len`.
                    *x = unsafe { from.get(first + index * gap) };
                }
                if !BACKWARD {
                    butterfly(&mut x, roots);
                }
                if point > 0 {
                    for index in 1..R {
                        x[index] = x[index].times_conjugate(twiddles[2 * index - 2], twiddles[2 * index - 1]);
                    }
                }
                if BACKWARD {
                    butterfly(&mut x, roots);
                }
                for (index, &x) in x.iter().enumerate() {
                    // SAFETY: as above.
                    unsafe { to.set(first + index * gap, x) };
                }
                first += self.span;
            }
        }
    }
}
