//! How one stage divides the diffusion of one field between its kernel and its solve.

use halocline_flow::clock::{Clock, Treatment};

use crate::integrator::Coefficients;

#[derive(Clone, Copy)]
pub struct Diffusion {
    pub treatment: Treatment,
    /// See [`Coefficients::diffusion`].
    pub excess: f64,
    /// The explicit and the implicit diffusivity of the stage kernel.
    pub explicit: f64,
    pub implicit: f64,
    /// α Δt, the weight of implicit diffusion at the start of the step, and at the stage's own state.
    pub alphas: [f64; 2],
    /// β Δt ν, or zero with explicit diffusion.
    pub beta_nu_dt: f64,
}

impl Diffusion {
    /// `field` is 0 for the velocity, and counts on through the scalars. The step has the length `dt`, and the Courant number
    /// `rate` × `dt`.
    pub fn new(
        field: usize,
        diffusivity: f64,
        clock: &Clock,
        stage: Coefficients,
        [dt, rate]: [f64; 2],
    ) -> Self {
        let treatment = clock.limits.treatments.of(field, dt, rate);
        let excess = if clock.is_adaptive() { clock.limits.diffusion.excess(field, dt) } else { 1.0 };
        let [alphas @ .., beta] = stage.diffusion(excess);
        let implicit = if treatment == Treatment::Implicit { diffusivity } else { 0.0 };
        let beta_nu_dt = if treatment == Treatment::Explicit { 0.0 } else { beta * diffusivity };
        Self { treatment, excess, explicit: diffusivity - implicit, implicit, alphas, beta_nu_dt }
    }

    /// If one axis alone is implicit, the numbers for the kernels that [split it off](crate::kernels::diffusion).
    pub fn split(&self, gamma: f64) -> Option<([f64; 3], f64)> {
        let Treatment::Along(axis) = self.treatment else { return None };
        Some(([0, 1, 2].map(|a| if a == axis { self.explicit } else { 0.0 }), self.alphas[1] - gamma))
    }
}
