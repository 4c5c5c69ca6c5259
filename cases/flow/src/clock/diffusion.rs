//! The limit that implicit diffusion sets on the step that `cfl` gives.
//!
//! In a step much longer than h²/ν, Crank–Nicolson rings, and the pressure and the forcing of bodies lag by several
//! steps. So a flow that changes takes steps of about h²/ν. Once it changes slowly the lag does no harm, and the step
//! grows, with diffusion taken more and more by backward Euler, which damps. A steady state is the same at any step.

use halocline_runtime::Axis;

use crate::case::{Case, Diffusion};

/// The diffusion number ν Δt / h² up to which any flow is followed accurately: on the cells at bodies, and on a block's average cells.
const AT_BODIES: f64 = 1.0;
const ELSEWHERE: f64 = 4.0;
/// In a longer step, the share of its size by which a field may change, or lag.
const TOLERANCE: f64 = 4e-3;
/// The most that the limit grows in a step. Growing slowly, it damps each wave before that can ring.
const GROWTH: f64 = 1.1;
const FIRST_GROWTH: f64 = 1.5;
/// The limit stays within these multiples of the last step, and of the accurate one.
const AHEAD: f64 = 4.0;
const MOST: f64 = 1e8;
/// A field's size counts as at least this share of the greatest that it has had, so that it can pass through zero.
const REMEMBERED: f64 = 0.03;

/// How much a field has changed or lagged in a step, and how large it is.
#[derive(Clone, Copy)]
pub struct Change {
    pub error: f64,
    pub size: f64,
}

pub struct DiffusionLimit {
    /// For the velocity and then each scalar: the longest step that is always accurate,
    accurate: Vec<f64>,
    /// and the greatest size that has been measured.
    pub(super) peaks: Vec<f64>,
    /// The longest step that may come next.
    pub(super) longest: f64,
    first: f64,
}

impl DiffusionLimit {
    /// `at_bodies` is the width of the narrowest cell at a body.
    pub fn new(case: &Case, at_bodies: f64) -> Self {
        let is_implicit = case.scheme.diffusion != Diffusion::Explicit && case.scheme.lattice.is_none();
        let time = |width: f64, diffusivity: f64| {
            if is_implicit { width * width / diffusivity } else { f64::INFINITY }
        };
        let average = case.finest_average();
        let diffusivities =
            || [case.fluid.viscosity].into_iter().chain(case.scalars.iter().map(|it| it.diffusivity));
        let mut accurate = Vec::from_iter(diffusivities().map(|it| ELSEWHERE * time(average, it)));
        accurate[0] = accurate[0].min(AT_BODIES * time(at_bodies, case.fluid.viscosity));
        let narrowest = time(case.finest(Axis::least_width), diffusivities().fold(0.0, f64::max));
        let first = accurate.iter().copied().fold(narrowest, f64::min);
        Self { peaks: vec![0.0; accurate.len()], accurate, longest: first, first }
    }

    /// The longest step in which every field is followed accurately, however it changes.
    pub fn accurate(&self) -> f64 {
        self.accurate.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// By what factor a step is longer than the accurate one of a field, or 1.
    pub fn excess(&self, field: usize, dt: f64) -> f64 {
        (dt / self.accurate[field]).max(1.0)
    }

    /// Whether a field's [`Change`] in a step of `dt` can bear on the next.
    pub fn watches(&self, field: usize, dt: f64) -> bool {
        (GROWTH * self.longest).min(AHEAD * dt) > self.accurate[field]
            && 2.0 * dt > self.longest.min(self.accurate[field])
    }

    /// Starts again with short steps, as after a jolt.
    pub fn reset(&mut self) {
        self.longest = self.first;
    }

    /// Sets the limit after a step of `dt`. `change` gives that of each field that it [watches](Self::watches).
    pub fn adapt(&mut self, dt: f64, change: impl Fn(usize) -> Option<Change>) {
        let accurate = self.accurate();
        let mut longest = if self.longest < accurate {
            (FIRST_GROWTH * self.longest).min(accurate)
        } else {
            (GROWTH * self.longest).min(AHEAD * dt).clamp(accurate, MOST * accurate)
        };
        for (field, (peak, &own)) in self.peaks.iter_mut().zip(&self.accurate).enumerate() {
            let allowed = change(field).map_or(0.0, |Change { error, size }| {
                *peak = peak.max(size);
                if error > 0.0 {
                    dt * TOLERANCE * size.max(REMEMBERED * *peak) / error
                } else {
                    f64::INFINITY
                }
            });
            longest = longest.min(allowed.max(own));
        }
        self.longest = longest;
    }
}
