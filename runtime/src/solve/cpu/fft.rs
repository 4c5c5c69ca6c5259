//! Complex transforms of a batch of lines, one line in each lane.
//!
//! FFT libraries vectorise along one contiguous line, so strided lines would have to be transposed.
//! Across lines there are no shuffles at all, and modes can stay in digit-reversed order.
//!
//! A length n with a prime factor above 13 goes through Bluestein's algorithm. With the chirp
//! c(j) = exp(iπ j² / n), the transform is a convolution, which is done by FFTs of a convenient length:
//! X(k) = c̄(k) Σ c̄(j) x(j) c(k − j).

use super::batch::{Batch, Pair};
use super::prefetch::Prefetch;
use super::stages::{Stages, unit};
use crate::Precision;
use crate::cpu::{Lanes, Level, Real, Table};
use crate::solve::Direction::{self, Backward, Forward};

pub struct Fft {
    /// Where a forward transform leaves each mode.
    pub places: Vec<usize>,
    /// Of the transform's own length, or of the convolution's.
    stages: Stages,
    bluestein: Option<Bluestein>,
}

/// Complex numbers, each as its real and its imaginary part.
struct Bluestein {
    chirp: Table,
    /// The conjugate of the chirp's spectrum, divided by its length, in digit-reversed order.
    spectrum: Table,
}

/// What a transform needs besides its lines.
pub struct Context<'a, V: Lanes> {
    pub work: Batch<V>,
    /// For Bluestein's convolution.
    pub spare: Batch<V>,
    pub ahead: &'a mut Prefetch,
    /// The instruction set of `V`.
    pub level: Level,
}

impl Fft {
    pub fn new(len: usize) -> Self {
        if let Some(stages) = Stages::new(len) {
            return Self {
                places: (0..len).map(|mode| stages.place(mode)).collect(),
                stages,
                bluestein: None,
            };
        }
        // The shortest length with fast radices that holds the chirp from 1 - n to n - 1. Its two ends are equal,
        // and may share a point.
        let lengths = [1, 3, 5, 9].map(|odd| odd * (2 * len - 2).div_ceil(odd).next_power_of_two().max(2));
        let padded = lengths.into_iter().fold(usize::MAX, usize::min);
        let stages = Stages::new(padded).expect("its prime factors are 2, 3 and 5");
        let chirp = Vec::from_iter((0..len).map(|j| unit((j * j % (2 * len)) as f64 / (2 * len) as f64)));
        let mut spectrum =
            Vec::from_iter((0..padded).map(|j| *chirp.get(j.min(padded - j)).unwrap_or(&[0.0; 2])));
        let (first, idle) = (spectrum.as_mut_ptr() as usize, &mut Prefetch::new(0, 0, 0, 0, 0));
        // SAFETY: `spectrum` is a batch of one line in double precision, with `padded` points.
        unsafe { stages.run(Level::SCALAR, Precision::F64, Forward, (first, 2), first, idle) };
        let bluestein = Bluestein {
            chirp: chirp.into_iter().flatten().collect(),
            spectrum: spectrum
                .into_iter()
                .flat_map(|[re, im]| [re / padded as f64, -im / padded as f64])
                .collect(),
        };
        Self { places: (0..len).collect(), stages, bluestein: Some(bluestein) }
    }

    /// How many stages of butterflies a transform runs.
    pub fn stages(&self) -> usize {
        self.stages.count() * if self.bluestein.is_some() { 2 } else { 1 }
    }

    /// The points that [`Context::spare`] must have.
    pub fn spare_len(&self) -> usize {
        if self.bluestein.is_some() { self.stages.points() } else { 0 }
    }

    /// Transforms `points` into `modes`.
    ///
    /// # Safety
    /// Both batches must have the transform's length, and `modes` must be the work batch. The spare batch
    /// must have [`Fft::spare_len`] points.
    #[inline(always)]
    pub unsafe fn forward<V: Lanes>(&self, points: Batch<V>, modes: Batch<V>, context: &mut Context<'_, V>) {
        // SAFETY: passed on to the caller.
        unsafe {
            match &self.bluestein {
                None => self.run_stages(Forward, points, modes, context),
                Some(bluestein) => self.convolve(bluestein, points, modes, context),
            }
        }
    }

    /// Transforms `modes` back into `points`, times the length. It may overwrite `modes`.
    ///
    /// # Safety
    /// As for `forward`.
    #[inline(always)]
    pub unsafe fn backward<V: Lanes>(&self, modes: Batch<V>, points: Batch<V>, context: &mut Context<'_, V>) {
        // SAFETY: passed on to the caller.
        unsafe {
            match &self.bluestein {
                None => self.run_stages(Backward, points, modes, context),
                Some(bluestein) => self.convolve(bluestein, modes.swapped(), points.swapped(), context),
            }
        }
    }

    /// # Safety
    /// Both batches must have the length of the stages, and `modes` must be packed.
    #[inline(always)]
    unsafe fn run_stages<V: Lanes>(
        &self,
        direction: Direction,
        points: Batch<V>,
        modes: Batch<V>,
        context: &mut Context<'_, V>,
    ) {
        let precision =
            if size_of::<V::Real>() == size_of::<f32>() { Precision::F32 } else { Precision::F64 };
        // SAFETY: passed on to the caller. `V` is the vector type of this level and precision.
        unsafe {
            self.stages.run(
                context.level,
                precision,
                direction,
                points.place(),
                modes.place().0,
                context.ahead,
            )
        }
    }

    /// A forward transform by Bluestein's algorithm.
    ///
    /// # Safety
    /// As for `forward`.
    #[inline(always)]
    unsafe fn convolve<V: Lanes>(
        &self,
        tables: &Bluestein,
        from: Batch<V>,
        to: Batch<V>,
        context: &mut Context<'_, V>,
    ) {
        let spare = context.spare;
        // SAFETY: passed on to the caller.
        unsafe {
            multiply_by_conjugates(from, &tables.chirp, spare);
            for point in self.places.len()..self.stages.points() {
                spare.set(point, Pair::zero());
            }
            self.run_stages(Forward, spare, spare, context);
            multiply_by_conjugates(spare, &tables.spectrum, spare);
            self.run_stages(Backward, spare, spare, context);
            multiply_by_conjugates(spare, &tables.chirp, to);
        }
    }
}

/// # Safety
/// Both batches must have a point for each complex number of `factors`.
#[inline(always)]
unsafe fn multiply_by_conjugates<V: Lanes>(from: Batch<V>, factors: &Table, to: Batch<V>) {
    for (point, &[re, im]) in V::Real::entries(factors).as_chunks().0.iter().enumerate() {
        // SAFETY: passed on to the caller.
        unsafe { to.set(point, from.get(point).times_conjugate(re, im)) };
    }
}
