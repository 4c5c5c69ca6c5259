//! What an operator does to a wave along its axis. A nonlinear one is given a whole sine wave, and judged
//! by the same wave in its result, after Pirozzoli (2006).

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use serde::Serialize;

use super::subject::Subject;
use crate::integrator::Table;

const WAVES: usize = 64;
const PHASES: usize = 13;
/// An eigenvalue λ counts as stable if Re λ ≤ this × max |λ|. A linear operator is allowed round-off. A limiter
/// is allowed more: it amplifies long waves a little and damps them through harmonics, which are not seen here.
const LINEAR_GROWTH: f64 = 1e-6;
const NONLINEAR_GROWTH: f64 = 1e-2;

/// The response to waves, with an advecting velocity of 1 if the operator takes one.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Spectrum {
    /// The order m of the derivative that the operator approximates on long waves.
    pub derivative: i32,
    /// The response to waves from the longest to the shortest.
    pub modified_wavenumber: Vec<Wave>,
    /// The longest step, in units of hᵐ, at which RK3 is stable for advection or diffusion by this
    /// operator along one axis. `None` if m ≤ 0.
    pub stable_step: Option<f64>,
    /// The eigenvalues of advection or diffusion by this operator, in units of h⁻ᵐ. Harmless growth is taken out.
    #[serde(skip)]
    eigenvalues: Vec<Complex64>,
}

impl Spectrum {
    /// Its `stable_step` under another integrator, and its eigenvalues as points.
    #[doc(hidden)]
    pub fn under(&self, integrator: &Table) -> (f64, Vec<[f64; 2]>) {
        let points = self.eigenvalues.iter().map(|it| [it.re, it.im]).collect();
        (integrator.stable_step(self.eigenvalues.iter().copied()), points)
    }
}

/// The response to exp(ikx), over iᵐ and in units of h⁻ᵐ. For an exact derivative it is (kh)ᵐ.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Wave {
    /// The wavenumber times h, from 0 to π.
    pub kh: f64,
    /// The modified wavenumber times h, to the power m.
    pub real: f64,
    /// The imaginary part of the response. For a first derivative, a negative value means damping.
    pub imaginary: f64,
}

pub fn spectrum(subject: &Subject) -> Option<Spectrum> {
    let (advected, axis) = (subject.advected(), if subject.is_momentum() { 0 } else { subject.axis });
    let response = |kh: f64, phase: f64| {
        subject.value([0.0; 3], 1.0, |slot, at| {
            if slot == advected { (kh * at[axis] + phase).cos() } else { f64::from(slot.component == axis) }
        })
    };
    let phases = || (0..PHASES).map(|n| 0.1 + TAU * n as f64 / PHASES as f64);
    let symbol = |kh: f64| {
        phases().map(|phase| response(kh, phase) * Complex64::cis(-phase)).sum::<Complex64>() * 2.0
            / PHASES as f64
    };
    let (long, longer) = (symbol(0.2).norm(), symbol(0.1).norm());
    if longer.is_nan() || longer < 1e-13 {
        return None;
    }
    let derivative = (long / longer).log2().round() as i32;
    let symbols: Vec<(f64, Complex64)> =
        (0..=WAVES).map(|n| PI * n as f64 / WAVES as f64).map(|kh| (kh, symbol(kh))).collect();
    let wave = |&(kh, symbol): &(f64, Complex64)| {
        let Complex64 { re, im } = symbol / Complex64::I.powi(derivative);
        Wave { kh, real: re, imaginary: im }
    };
    // The sign that makes the exact operator decay or travel: u_t = -u_x, u_t = u_xx, u_t = -u_xxxx.
    let sign = if derivative % 4 == 2 { 1.0 } else { -1.0 };
    let middling = symbol(1.0);
    let is_linear =
        phases().all(|phase| (response(1.0, phase) - (middling * Complex64::cis(phase)).re).abs() < 1e-9);
    let largest = symbols.iter().map(|(_, symbol)| symbol.norm()).fold(0.0, f64::max);
    let harmless = largest * if is_linear { LINEAR_GROWTH } else { NONLINEAR_GROWTH };
    let eigenvalues = symbols.iter().map(|(_, symbol)| sign * symbol);
    let eigenvalues =
        eigenvalues.map(|it| if (0.0..=harmless).contains(&it.re) { Complex64::I * it.im } else { it });
    let (modified_wavenumber, eigenvalues) =
        (symbols.iter().map(wave).collect(), Vec::from_iter(eigenvalues));
    // All three-stage schemes of third order have one stability region.
    let rk3 = Table::butcher(vec![vec![1.0 / 3.0], vec![0.0, 0.5], vec![0.0, 0.0, 1.0]], None).ok()?;
    let stable_step = (derivative > 0).then(|| rk3.stable_step(eigenvalues.iter().copied()));
    Some(Spectrum { derivative, modified_wavenumber, stable_step, eigenvalues })
}
