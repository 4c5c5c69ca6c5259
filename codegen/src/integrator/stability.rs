//! Linear stability of the explicit part, for u' = λu and z = λ Δt.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Table;

/// The growth in a step that counts as round-off.
const GROWTH: f64 = 1e-12;
/// A scheme that amplifies pure waves at any step still seems to reach this far along the imaginary axis.
const LEAST_REACH: f64 = 0.05;
const RAYS: usize = 360;

impl Table {
    fn is_stable(&self, z: Complex64) -> bool {
        match self {
            Self::RungeKutta { explicit, .. } => {
                let mut states = vec![Complex64::ONE];
                for row in explicit {
                    states.push(
                        1.0 + z * row.iter().zip(&states).map(|(a, state)| a * state).sum::<Complex64>(),
                    );
                }
                states[explicit.len()].norm() <= 1.0 + GROWTH
            }
            Self::Adams(weights) => {
                // The characteristic polynomial, highest power first, in units of the allowed growth.
                let lower = weights
                    .iter()
                    .zip(1..)
                    .map(|(b, n)| -(z * b + f64::from(n == 1)) / (1.0 + GROWTH).powi(n));
                has_roots_inside([Complex64::ONE].into_iter().chain(lower).collect())
            }
        }
    }

    /// How far the stability region stretches from `start` in a `direction`, in multiples of it.
    fn extent(&self, start: Complex64, direction: Complex64) -> f64 {
        let stride = 0.02 / direction.norm();
        let strides =
            (1..100_000).take_while(|&n| self.is_stable(start + f64::from(n) * stride * direction)).count();
        let (mut stable, mut unstable) = (strides as f64 * stride, (strides + 1) as f64 * stride);
        for _ in 0..50 {
            let middle = (stable + unstable) / 2.0;
            *if self.is_stable(start + middle * direction) { &mut stable } else { &mut unstable } = middle;
        }
        stable
    }

    /// The longest step at which no mode with these eigenvalues grows. It is zero if some grow at every step.
    pub fn stable_step(&self, eigenvalues: impl IntoIterator<Item = Complex64>) -> f64 {
        let (mut step, mut largest) = (f64::INFINITY, 0.0_f64);
        for eigenvalue in eigenvalues.into_iter().filter(|it| it.norm() > 1e-9) {
            (step, largest) =
                (step.min(self.extent(Complex64::ZERO, eigenvalue)), largest.max(eigenvalue.norm()));
        }
        if step * largest < LEAST_REACH { 0.0 } else { step }
    }

    /// How far the stability region reaches along the negative real axis, and along the imaginary axis.
    pub fn reach(&self) -> [f64; 2] {
        [-Complex64::ONE, Complex64::I].map(|direction| self.stable_step([direction]))
    }

    /// The boundary of the stability region, as far as it can be seen from the middle of the region.
    pub fn boundary(&self) -> Vec<[f64; 2]> {
        let middle = Complex64::from(-self.reach()[0] / 2.0);
        let directions = (0..=RAYS).map(|ray| Complex64::cis(TAU * ray as f64 / RAYS as f64));
        directions.map(|it| middle + self.extent(middle, it) * it).map(|z| [z.re, z.im]).collect()
    }
}

/// The Schur–Cohn test: whether all roots of a polynomial lie inside the unit circle.
fn has_roots_inside(mut coefficients: Vec<Complex64>) -> bool {
    while let [first, .., last] = coefficients[..] {
        if last.norm() >= first.norm() {
            return false;
        }
        let mirrored = coefficients.iter().rev().map(|it| last / first.conj() * it.conj());
        coefficients = coefficients.iter().zip(mirrored).map(|(own, other)| own - other).collect();
        coefficients.pop();
    }
    true
}
