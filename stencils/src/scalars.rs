//! The explicit part of a Runge–Kutta stage for a scalar that the flow carries.

halocline_runtime::stencil! {
    use crate::calculus::laplacian;

    /// One stage for a scalar. The parameters are those of [`crate::momentum::predict()`].
    pub kernel transport<advection>(
        u: Faces, c: Cells, old: &mut Cells, next: &mut Cells;
        kappa_explicit: Real, kappa_implicit: Real, gamma: Real, zeta: Real, alpha: Real,
    ) {
        let diffusion = laplacian(c);
        let rate = kappa_explicit * diffusion - advection(u, c);
        next = c + zeta * old + alpha * kappa_implicit * diffusion + gamma * rate;
        old = rate;
    }
}
