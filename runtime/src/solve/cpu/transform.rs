//! Fourier, cosine and sine transforms of a batch of real lines.
//!
//! Two real lines `a` and `b` are transformed as `a + ib`. Entry `k` of each then comes from entries
//! `k` and `n - k` of the pair.

use super::batch::{Batch, Pair};
use super::fft::{Context, Fft};
use super::lines::pinned;
use crate::cpu::{Lanes, Real, Table};
use crate::solve::factor::place_of_turns;
use crate::solve::fourier::{Fourier, Run};

pub struct Transform {
    pub fft: Fft,
    /// The copies from the line into the FFT's input. Empty on a periodic axis, where the line is the input.
    runs: Vec<Run>,
    is_padded: bool,
    pairs: Vec<MirrorPair>,
    /// For each pair, half the weights of its two modes.
    weights: Table,
}

/// An entry of the spectrum and its mirror image, and the one or two modes that come from them.
struct MirrorPair {
    places: [usize; 2],
    modes: [usize; 2],
}

impl Transform {
    pub fn new(fourier: &Fourier) -> Self {
        let (fft, mut by_entry) = (Fft::new(fourier.len), vec![Vec::new(); fourier.len / 2 + 1]);
        fourier.modes.iter().enumerate().for_each(|(place, mode)| by_entry[mode.entry].push(place));
        let (mut pairs, mut weights) = (Vec::new(), Vec::new());
        for (entry, modes) in by_entry.iter().enumerate().filter(|(_, modes)| !modes.is_empty()) {
            let places = [entry, (fourier.len - entry) % fourier.len].map(|entry| fft.places[entry]);
            pairs.push(MirrorPair { places, modes: [modes[0], modes[modes.len() - 1]] });
            for n in [0, 1] {
                weights.extend(modes.get(n).map_or([0.0; 2], |&place| fourier.modes[place].weights));
            }
        }
        Self {
            runs: if fourier.is_periodic { Vec::new() } else { fourier.runs.clone() },
            is_padded: fourier.len > fourier.modes.len(),
            weights: weights.into_iter().map(|weight: f64| weight / 2.0).collect(),
            pairs,
            fft,
        }
    }

    pub fn is_periodic(&self) -> bool {
        self.runs.is_empty()
    }

    /// # Safety
    /// `work` must have the FFT's length.
    #[inline(always)]
    unsafe fn clear_padding<V: Lanes>(&self, work: Batch<V>) {
        if self.is_padded {
            for point in 0..self.fft.places.len() {
                // SAFETY: passed on to the caller.
                unsafe { work.set(point, Pair::zero()) };
            }
        }
    }

    /// Replaces points by modes.
    ///
    /// # Safety
    /// `lines` must have the transform's points, and `work` the FFT's length.
    #[inline(always)]
    pub unsafe fn forward<V: Lanes>(&self, lines: Batch<V>, context: &mut Context<'_, V>) {
        let work = context.work;
        // SAFETY: runs and pairs stay within those lengths.
        unsafe {
            self.clear_padding(work);
            for &Run { from, step, to, count, sign } in &self.runs {
                for n in 0..count {
                    work.set(
                        to + n,
                        lines.get(from.wrapping_add_signed(n as isize * step)).times(V::splat(sign)),
                    );
                }
            }
            self.fft.forward(if self.is_periodic() { lines } else { work }, work, context);
            for (pair, weights) in self.pairs.iter().zip(V::Real::entries(&self.weights).chunks_exact(4)) {
                let (a, b) = (work.get(pair.places[0]), work.get(pair.places[1]));
                let (real, imaginary) = (a + b, Pair { re: a.im - b.im, im: b.re - a.re });
                // A pair with one mode has it twice, and the first wins.
                for n in [1, 0] {
                    let mode = real
                        .times(V::broadcast(weights[2 * n]))
                        .plus(V::broadcast(weights[2 * n + 1]), imaginary);
                    lines.set(pair.modes[n], mode);
                }
            }
        }
    }

    /// Replaces modes by points.
    ///
    /// # Safety
    /// As for `forward`.
    #[inline(always)]
    pub unsafe fn backward<V: Lanes>(&self, lines: Batch<V>, context: &mut Context<'_, V>) {
        let work = context.work;
        // SAFETY: as in `forward`.
        unsafe {
            self.clear_padding(work);
            for (pair, weights) in self.pairs.iter().zip(V::Real::entries(&self.weights).chunks_exact(4)) {
                let (first, second) = (lines.get(pair.modes[0]), lines.get(pair.modes[1]));
                let real = first.times(V::broadcast(weights[0])).plus(V::broadcast(weights[2]), second);
                let imaginary = first.times(V::broadcast(weights[1])).plus(V::broadcast(weights[3]), second);
                if pair.places[0] == pair.places[1] {
                    work.set(pair.places[0], real + real);
                } else {
                    work.set(pair.places[0], Pair { re: real.re - imaginary.im, im: real.im + imaginary.re });
                    work.set(pair.places[1], Pair { re: real.re + imaginary.im, im: real.im - imaginary.re });
                }
            }
            self.fft.backward(work, if self.is_periodic() { lines } else { work }, context);
            for &Run { from, step, to, count, sign } in &self.runs {
                for n in 0..count {
                    lines.set(
                        from.wrapping_add_signed(n as isize * step),
                        work.get(to + n).times(V::splat(sign)),
                    );
                }
            }
        }
    }

    /// Along a periodic axis: transforms, multiplies each mode by `scale / (shift + eigenvalue)` with one of
    /// `shifts` for each line, and transforms back, without ever parting the two lines.
    ///
    /// # Safety
    /// As for `forward`.
    #[inline(always)]
    pub unsafe fn solve<V: Lanes>(
        &self,
        lines: Batch<V>,
        context: &mut Context<'_, V>,
        eigenvalues: &[V::Real],
        shifts: [V; 2],
        scale: V,
    ) {
        let (work, half) = (context.work, scale * V::splat(0.5 / self.fft.places.len() as f64));
        // SAFETY: as in `forward`.
        unsafe {
            self.fft.forward(lines, work, context);
            for (turns, &MirrorPair { places: [place, mirror], .. }) in self.pairs.iter().enumerate() {
                let eigenvalue = V::broadcast(eigenvalues[place_of_turns(turns)]);
                let (first, second) =
                    (pinned(half, shifts[0] + eigenvalue), pinned(half, shifts[1] + eigenvalue));
                let (a, b) = (work.get(place), work.get(mirror));
                let of_first = Pair { re: first * (a.re + b.re), im: first * (a.im - b.im) };
                let of_second = Pair { re: second * (a.re - b.re), im: second * (a.im + b.im) };
                work.set(place, of_first + of_second);
                work.set(mirror, Pair { re: of_first.re - of_second.re, im: of_second.im - of_first.im });
            }
            self.fft.backward(work, lines, context);
        }
    }
}
