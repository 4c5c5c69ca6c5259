//! The energy spectrum of a field in a periodic box.

use std::f64::consts::TAU;

use halocline_runtime::{Domain, indices};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;

use super::restrict::Samples;

/// Pairs of k and E(k), where ∫ E dk is the mean of ½|u|² less that of the mean flow. It is empty unless the domain is one
/// uniform, periodic box.
pub fn energy(domain: &Domain, components: &[Samples]) -> Vec<(f64, f64)> {
    let [grid] = domain.grids() else { return Vec::new() };
    if !grid.axes().iter().all(|axis| axis.is_periodic() && axis.is_uniform()) {
        return Vec::new();
    }
    let (shape, count) = (grid.shape(), grid.cell_count());
    let lowest =
        [0, 1, 2].map(|a| if shape[a] > 1 { TAU / (shape[a] as f64 * grid.spacing()[a]) } else { 0.0 });
    // Thinner shells would hold the modes of the longest axis alone.
    let (width, mut shells, mut planner) =
        (lowest.into_iter().fold(0.0, f64::max), Vec::new(), FftPlanner::new());
    for component in components {
        let [nx, ny, _] = component.shape();
        let mut modes = Vec::from_iter(
            indices(shape).map(|[x, y, z]| Complex64::from(component.values[x + nx * (y + ny * z)])),
        );
        for len in shape {
            planner.plan_fft_forward(len).process(&mut modes);
            // The next axis becomes the fastest; after three turns, x is again.
            modes = (0..count).map(|n| modes[n % (count / len) * len + n / (count / len)]).collect();
        }
        for (index, mode) in indices(shape).zip(modes) {
            let squared: f64 =
                (0..3).map(|a| (lowest[a] * index[a].min(shape[a] - index[a]) as f64).powi(2)).sum();
            let shell = ((squared.sqrt() / width).round() as usize).max(usize::from(squared > 0.0));
            shells.resize(shells.len().max(shell + 1), 0.0);
            shells[shell] += (mode / count as f64).norm_sqr() / 2.0 / width;
        }
    }
    shells.into_iter().enumerate().skip(1).map(|(shell, energy)| (shell as f64 * width, energy)).collect()
}
