//! The mixed-radix Cooley–Tukey FFT of a batch of lines, for lengths whose prime factors are at most 13.

use std::f64::consts::TAU;

use super::batch::{Batch, Pair};
use super::butterfly::butterfly;
use super::prefetch::Prefetch;
use crate::Precision;
use crate::cpu::{Job, Lanes, Level, Real, Table};
use crate::solve::Direction;

/// The radices that have a butterfly, in the order in which they are tried, with their code.
const RADICES: [(usize, [Entry; 2]); 8] = [
    radix::<8>(),
    radix::<4>(),
    radix::<2>(),
    radix::<3>(),
    radix::<5>(),
    radix::<7>(),
    radix::<11>(),
    radix::<13>(),
];

/// The butterflies of one radix and direction, for any vector type. They are much of the runtime's machine
/// code. Behind a pointer, they are compiled once for each vector type, and not again at each call.
type Entry = unsafe fn(&Call<'_>, Level, Precision);

const fn radix<const R: usize>() -> (usize, [Entry; 2]) {
    (R, [enter::<R, false>, enter::<R, true>])
}

pub struct Stages(Vec<Stage>);

/// Splits every run of `span` points into `radix` shorter transforms.
struct Stage {
    radix: usize,
    span: usize,
    /// The cosine and sine for each butterfly of a run and each of its outputs but the first.
    twiddles: Table,
    roots: Table,
    /// Forward, then backward.
    entries: [Entry; 2],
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
        while let Some((radix, entries)) = RADICES
            .into_iter()
            .find(|&(radix, _)| span.is_multiple_of(radix) && (radix, span % 32) != (8, 16))
        {
            let exponents = (0..span / radix).flat_map(|point| (1..radix).map(move |output| point * output));
            let twiddles = exponents.flat_map(|exponent| unit(exponent as f64 / span as f64)).collect();
            let roots = (0..radix).flat_map(|root| unit(root as f64 / radix as f64)).collect();
            stages.push(Stage { radix, span, twiddles, roots, entries });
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

    /// Transforms the points into the modes, or back. `points` is a [`Batch::place`], and `modes` the address of a packed batch.
    ///
    /// # Safety
    /// Both batches must have the transform's length, and the vector type of `level` and `precision`.
    #[inline(always)]
    pub unsafe fn run(
        &self,
        level: Level,
        precision: Precision,
        direction: Direction,
        points: (usize, usize),
        modes: usize,
        ahead: &mut Prefetch,
    ) {
        for turn in 0..self.count() {
            let index = if direction == Direction::Forward { turn } else { self.count() - 1 - turn };
            let call = Call {
                stage: &self.0[index],
                len: self.points(),
                points: (index == 0).then_some(points),
                modes,
            };
            ahead.some();
            // SAFETY: passed on to the caller.
            unsafe { call.stage.entries[direction as usize](&call, level, precision) };
        }
    }
}

/// One stage on one batch.
struct Call<'a> {
    stage: &'a Stage,
    len: usize,
    /// Only the outermost stage touches the points. The others work in place on the modes.
    points: Option<(usize, usize)>,
    modes: usize,
}

/// # Safety
/// As for [`Stages::run`].
unsafe fn enter<const R: usize, const BACKWARD: bool>(call: &Call<'_>, level: Level, precision: Precision) {
    // SAFETY: passed on to the caller.
    unsafe { level.run(precision, Butterflies::<R, BACKWARD>(call)) }
}

/// Decimation in frequency going forward, and in time going backward.
struct Butterflies<'a, const R: usize, const BACKWARD: bool>(&'a Call<'a>);

impl<const R: usize, const BACKWARD: bool> Job for Butterflies<'_, R, BACKWARD> {
    type Output = ();

    #[inline(always)]
    unsafe fn run<V: Lanes>(self) {
        let Call { stage, len, points, modes } = *self.0;
        let (first, step) = points.unwrap_or((modes, 2 * V::LANES));
        let (points, modes) = (Batch::<V>::new(first as _, step), Batch::<V>::new(modes as _, 2 * V::LANES));
        let (from, to) = if BACKWARD { (modes.swapped(), points.swapped()) } else { (points, modes) };
        let (gap, roots) = (stage.span / R, V::Real::entries(&stage.roots));
        for (point, twiddles) in V::Real::entries(&stage.twiddles).chunks_exact(2 * (R - 1)).enumerate() {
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
                first += stage.span;
            }
        }
    }
}
