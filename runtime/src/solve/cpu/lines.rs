//! Division by eigenvalues and tridiagonal solves on a batch of lines.

use super::batch::{Batch, Pair};
use crate::cpu::{Lanes, Real, Table};
use crate::solve::line::Rows;

/// `numerator / pivot`, or zero for the one mode that the problem leaves free.
#[inline(always)]
pub fn pinned<V: Lanes>(numerator: V, pivot: V) -> V {
    V::select(V::equal(pivot, V::splat(0.0)), pivot, numerator / pivot)
}

/// Multiplies each mode by `scale / (shift + eigenvalue)`, with one of `shifts` for each line.
///
/// # Safety
/// `modes` must have a point for each eigenvalue.
#[inline(always)]
pub unsafe fn divide<V: Lanes>(modes: Batch<V>, eigenvalues: &[V::Real], shifts: [V; 2], scale: V) {
    for (mode, &eigenvalue) in eigenvalues.iter().enumerate() {
        let eigenvalue = V::broadcast(eigenvalue);
        // SAFETY: passed on to the caller.
        unsafe {
            let Pair { re, im } = modes.get(mode);
            modes.set(
                mode,
                Pair {
                    re: pinned(scale * re, shifts[0] + eigenvalue),
                    im: pinned(scale * im, shifts[1] + eigenvalue),
                },
            );
        }
    }
}

pub struct Tridiagonal {
    widths: Table,
    couplings: Table,
    is_uniform: bool,
}

impl Tridiagonal {
    pub fn new(line: Rows) -> Self {
        Self {
            widths: Table::from_iter(line.widths),
            couplings: Table::from_iter(line.couplings),
            is_uniform: line.is_uniform,
        }
    }

    /// The Thomas algorithm, in a form with no subtraction: it carries by how much each pivot exceeds
    /// the coupling to the next point. So a tiny shift is not lost, even in `f32`, and the last pivot
    /// is exactly zero for the singular mode and for no other.
    ///
    /// # Safety
    /// Both batches must have the line's points.
    #[inline(always)]
    pub unsafe fn solve<V: Lanes>(&self, lines: Batch<V>, ratios: Batch<V>, shifts: [V; 2], scale: V) {
        let (widths, couplings) = (V::Real::entries(&self.widths), V::Real::entries(&self.couplings));
        let (len, mut carried, mut x) = (widths.len(), [V::broadcast(couplings[0]); 2], Pair::<V>::zero());
        let (mut gain, mut memory, mut ratio, mut has_settled) = (x, x, x, false);
        // SAFETY: passed on to the caller.
        unsafe {
            for point in 0..len {
                if !has_settled || point + 1 == len {
                    let (width, next) = (V::broadcast(widths[point]), V::broadcast(couplings[2 * point + 1]));
                    let excess = [V::fma(shifts[0], width, carried[0]), V::fma(shifts[1], width, carried[1])];
                    let inverse = Pair {
                        re: pinned(V::splat(1.0), next + excess[0]),
                        im: pinned(V::splat(1.0), next + excess[1]),
                    };
                    (gain, memory, ratio) = (
                        inverse.times(scale * width),
                        inverse.times(V::broadcast(couplings[2 * point])),
                        inverse.times(next),
                    );
                    let passed = inverse.times(V::broadcast(couplings[2 * (point + 1).min(len - 1)]));
                    let before =
                        std::mem::replace(&mut carried, [passed.re * excess[0], passed.im * excess[1]]);
                    // On most uniform lines the coefficients reach a fixed point within a few rows, and need no more
                    // divisions.
                    has_settled = self.is_uniform
                        && point > 0
                        && V::all(V::both(V::equal(before[0], carried[0]), V::equal(before[1], carried[1])));
                }
                let rhs = lines.get(point);
                x = Pair {
                    re: V::fma(memory.re, x.re, gain.re * rhs.re),
                    im: V::fma(memory.im, x.im, gain.im * rhs.im),
                };
                lines.set(point, x);
                ratios.set(point, ratio);
            }
            for point in (0..len - 1).rev() {
                let (known, ratio) = (lines.get(point), ratios.get(point));
                x = Pair { re: V::fma(ratio.re, x.re, known.re), im: V::fma(ratio.im, x.im, known.im) };
                lines.set(point, x);
            }
        }
    }
}
