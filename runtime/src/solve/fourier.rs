//! The eigenvectors of a uniform line, which are sines and cosines, through one real FFT.
//!
//! Every transform has three steps: copy runs of points into the FFT's input, transform, and form each mode from the
//! real and imaginary part of one entry of the spectrum. The transform is orthonormal, so its inverse is its
//! transpose.
//!
//! | Ends | Points | Transform | Length of the FFT |
//! |---|---|---|---|
//! | Periodic | Any | DFT | n |
//! | Neumann | Any | DCT-II, after Makhoul (1980) | n |
//! | Dirichlet | Cells | DST-II: the same with every other sign changed | n |
//! | Dirichlet | Faces | DST-I | 2 (n + 1) |
//! | One of each | Cells | DCT-IV: the odd modes of a DCT-II of twice the length | 2 n |
//! | One of each | Faces | DCT-VIII, likewise | 2 n + 1 |

use std::cmp::Ordering;
use std::f64::consts::PI;

use super::Condition::{Dirichlet, Neumann};
use super::line::Ends;

pub struct Fourier {
    /// The length of the FFT. Input that no run covers is zero.
    pub len: usize,
    pub runs: Vec<Run>,
    /// By increasing wavenumber.
    pub modes: Vec<Mode>,
    pub is_periodic: bool,
}

/// `input[to + n] = sign * points[from + n * step]`
#[derive(Clone, Copy)]
pub struct Run {
    pub from: usize,
    pub step: isize,
    pub to: usize,
    pub count: usize,
    pub sign: f64,
}

#[derive(Clone, Copy)]
pub struct Mode {
    /// The entry of the half spectrum.
    pub entry: usize,
    /// The weights of its real and its imaginary part.
    pub weights: [f64; 2],
    /// In radians per cell.
    pub wavenumber: f64,
}

impl Fourier {
    /// For `points` unknowns, of which there is at least one.
    pub fn new(points: usize, staggered: bool, ends: Ends) -> Self {
        let mut fourier = match ends {
            [None, _] | [_, None] => Self::periodic(points),
            [Some(Neumann), Some(Neumann)] => Self::cosine(points, points, 0..points),
            [Some(Dirichlet), Some(Dirichlet)] if staggered => Self::sine_on_faces(points),
            [Some(Dirichlet), Some(Dirichlet)] => {
                Self::cosine(points, points, (0..points).rev()).alternated()
            }
            [Some(lower), _] => {
                let quarter_waves =
                    Self::cosine(points, 2 * points + usize::from(staggered), (1..2 * points).step_by(2));
                if lower == Neumann { quarter_waves } else { quarter_waves.reversed(points) }
            }
        };
        fourier.runs.retain(|run| run.count > 0);
        fourier
    }

    /// Whether its FFT is about twice as long as the line.
    pub fn is_padded(staggered: bool, ends: Ends) -> bool {
        ends[0] != ends[1] || (staggered && ends[0] == Some(Dirichlet))
    }

    /// Whether an entry of the spectrum is its own mirror image, and so is real.
    pub fn is_real(&self, entry: usize) -> bool {
        (2 * entry).is_multiple_of(self.len)
    }

    fn periodic(len: usize) -> Self {
        let mode = |place: usize| {
            let entry = place.div_ceil(2);
            let norm = (if (2 * entry).is_multiple_of(len) { 1.0 } else { 2.0 } / len as f64).sqrt();
            let weights = if place > 0 && place.is_multiple_of(2) { [0.0, norm] } else { [norm, 0.0] };
            Mode { entry, weights, wavenumber: 2.0 * PI * entry as f64 / len as f64 }
        };
        let runs = vec![Run { from: 0, step: 1, to: 0, count: len, sign: 1.0 }];
        Self { len, runs, modes: (0..len).map(mode).collect(), is_periodic: true }
    }

    /// Some modes of a DCT-II of length `len`, of points that are followed by zeros. The even points
    /// go to the front of the input, and the odd ones backward to its end.
    fn cosine(points: usize, len: usize, wanted: impl Iterator<Item = usize>) -> Self {
        let odd = points / 2;
        let runs = vec![
            Run { from: 0, step: 2, to: 0, count: points - odd, sign: 1.0 },
            Run { from: (2 * odd).saturating_sub(1), step: -2, to: len - odd, count: odd, sign: 1.0 },
        ];
        let mode = |k: usize| {
            let entry = k.min(len - k);
            let factor = match k {
                0 => 1.0,
                _ if len == points => 2.0,
                _ => 4.0,
            };
            let norm = (factor / len as f64).sqrt();
            let (sin, cos) = (PI * entry as f64 / (2 * len) as f64).sin_cos();
            let weights = match (2 * k).cmp(&len) {
                Ordering::Less => [norm * cos, norm * sin],
                Ordering::Equal => [norm * cos, 0.0],
                Ordering::Greater => [norm * sin, norm * -cos],
            };
            Mode { entry, weights, wavenumber: PI * k as f64 / len as f64 }
        };
        Self { len, runs, modes: wanted.map(mode).collect(), is_periodic: false }
    }

    fn sine_on_faces(points: usize) -> Self {
        let cells = (points + 1) as f64;
        let mode = |entry| Mode {
            entry,
            weights: [0.0, (2.0 / cells).sqrt()],
            wavenumber: PI * entry as f64 / cells,
        };
        let runs = vec![Run { from: 0, step: 1, to: 1, count: points, sign: 1.0 }];
        Self { len: 2 * (points + 1), runs, modes: (1..=points).map(mode).collect(), is_periodic: false }
    }

    /// Changing every other sign turns a cosine of wavenumber k into a sine of π − k.
    fn alternated(mut self) -> Self {
        self.runs[1].sign = -1.0;
        self.modes.iter_mut().for_each(|mode| mode.wavenumber = PI - mode.wavenumber);
        self
    }

    fn reversed(mut self, points: usize) -> Self {
        self.runs.iter_mut().for_each(|run| (run.from, run.step) = (points - 1 - run.from, -run.step));
        self
    }
}

/// The textbook name of the transform along an axis with these `ends`.
pub fn transform_name(staggered: bool, ends: Ends) -> &'static str {
    match (ends, staggered) {
        ([None, _] | [_, None], _) => "FFT",
        ([Some(Neumann), Some(Neumann)], _) => "DCT-II",
        ([Some(Dirichlet), Some(Dirichlet)], false) => "DST-II",
        ([Some(Dirichlet), Some(Dirichlet)], true) => "DST-I",
        (_, false) => "DCT-IV",
        (_, true) => "DCT-VIII",
    }
}
