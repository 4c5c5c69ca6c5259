//! The explicit part of a Runge–Kutta stage: kernel E1 of Guerrero-Hurtado et al. (TUCANGPU).

halocline_runtime::stencil! {
    use crate::calculus::{diff, laplacian};

    /// Advances `u` into `next`, before any implicit solve, forcing or projection.
    ///
    /// `gamma`, `zeta` and `alpha` are the stage's coefficients times the time step. With explicit
    /// diffusion `nu_explicit` is the viscosity and `nu_implicit` zero; with implicit diffusion it is
    /// the other way round. `old` carries the explicit tendency from one stage to the next.
    pub kernel predict<advection>(
        u: Faces, p: Cells, old: &mut Faces, next: &mut Faces;
        force: Vector, nu_explicit: Real, nu_implicit: Real, gamma: Real, zeta: Real, alpha: Real,
    ) {
        for i in axes {
            let diffusion = laplacian(u[i]);
            // The tendency. Users' snapshots of generated code hold this name.
            let rate = nu_explicit * diffusion - advection<i>(u);
            // Sums run from the left, so the term that takes longest comes last.
            next[i] = u[i] + zeta * old[i] + (gamma + zeta) * (force[i] - diff<i>(p))
                + alpha * nu_implicit * diffusion + gamma * rate;
            old[i] = rate;
        }
    }
}
