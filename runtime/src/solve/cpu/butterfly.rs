//! Small discrete Fourier transforms, in registers.

use std::f64::consts::FRAC_1_SQRT_2;

use super::batch::Pair;
use crate::cpu::Lanes;

/// The forward transform of `x`, in place. For odd `R`, `roots` holds the cosine and sine of each
/// multiple of 2π/R.
#[inline(always)]
pub fn butterfly<V: Lanes, const R: usize>(x: &mut [Pair<V>; R], roots: &[V::Real]) {
    let x = x.as_mut_slice();
    match R {
        2 => (x[0], x[1]) = (x[0] + x[1], x[0] - x[1]),
        4 => [x[0], x[1], x[2], x[3]] = four([x[0], x[1], x[2], x[3]]),
        8 => {
            let (even, odd) = (four([x[0], x[2], x[4], x[6]]), four([x[1], x[3], x[5], x[7]]));
            let root = V::splat(FRAC_1_SQRT_2);
            let first = Pair { re: odd[1].re + odd[1].im, im: odd[1].im - odd[1].re };
            let third = Pair { re: odd[3].re + odd[3].im, im: odd[3].im - odd[3].re };
            (x[0], x[4]) = (even[0] + odd[0], even[0] - odd[0]);
            (x[1], x[5]) = (even[1].plus(root, first), even[1].plus(-root, first));
            (x[2], x[6]) = quarter_turn(even[2], odd[2]);
            (x[3], x[7]) = quarter_turn(even[3], third.times(root));
        }
        _ => odd::<V, R>(x, roots),
    }
}

/// `a - ib` and `a + ib`.
#[inline(always)]
fn quarter_turn<V: Lanes>(a: Pair<V>, b: Pair<V>) -> (Pair<V>, Pair<V>) {
    (Pair { re: a.re + b.im, im: a.im - b.re }, Pair { re: a.re - b.im, im: a.im + b.re })
}

#[inline(always)]
fn four<V: Lanes>([a, b, c, d]: [Pair<V>; 4]) -> [Pair<V>; 4] {
    let (first, third) = quarter_turn(a - c, b - d);
    [(a + c) + (b + d), first, (a + c) - (b + d), third]
}

/// Points `t` and `R - t` share their cosines and have opposite sines, which halves the work.
#[inline(always)]
fn odd<V: Lanes, const R: usize>(x: &mut [Pair<V>], roots: &[V::Real]) {
    let roots = &roots[..2 * R];
    let zeroth = x[0];
    let mut folded = [zeroth; R];
    for t in 1..R.div_ceil(2) {
        (folded[t], folded[R - t]) = (x[t] + x[R - t], x[t] - x[R - t]);
        x[0] = x[0] + folded[t];
    }
    for k in 1..R.div_ceil(2) {
        let sine = V::broadcast(roots[2 * k + 1]);
        let mut even = zeroth.plus(V::broadcast(roots[2 * k]), folded[1]);
        let mut odd = folded[R - 1].times(sine);
        for t in 2..R.div_ceil(2) {
            even = even.plus(V::broadcast(roots[2 * (k * t % R)]), folded[t]);
            odd = odd.plus(V::broadcast(roots[2 * (k * t % R) + 1]), folded[R - t]);
        }
        (x[k], x[R - k]) = quarter_turn(even, odd);
    }
}
