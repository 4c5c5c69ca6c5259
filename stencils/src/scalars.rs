//! Scalars that the flow carries, and their buoyancy.

halocline_runtime::stencil! {
    use crate::calculus::{avg, laplacian};
    use crate::transport::{scalar_central2, scalar_quick, scalar_weno5};

    /// One stage for a scalar. The parameters are those of [`crate::momentum::predict()`].
    pub kernel transport<advection>(
        u: Faces, c: Cells, old: &mut Cells, next: &mut Cells,
        kappa_explicit: Real, kappa_implicit: Real, gamma: Real, zeta: Real, alpha: Real,
    ) {
        let diffusion = laplacian(c);
        let rate = kappa_explicit * diffusion - advection(u, c);
        next = c + zeta * old + alpha * kappa_implicit * diffusion + gamma * rate;
        old = rate;
    }

    /// [`transport()`] with central fluxes.
    pub kernel transport_central2 = transport<scalar_central2>;
    /// [`transport()`] with QUICK.
    pub kernel transport_quick = transport<scalar_quick>;
    /// [`transport()`] with WENO.
    pub kernel transport_weno5 = transport<scalar_weno5>;

    /// Adds the Boussinesq acceleration, `lift` for each unit of `c` above `reference`, to a stage's explicit terms.
    pub kernel buoyancy(c: Cells, rate: &mut Faces, next: &mut Faces, lift: Vector, reference: Real, gamma: Real) {
        for i in axes {
            let acceleration = lift[i] * (avg<i>(c) - reference);
            rate[i] += acceleration;
            next[i] += gamma * acceleration;
        }
    }

    /// The integral of a scalar, and its extremes.
    pub kernel measure_scalar(c: Cells) -> (total: Sum, least: Min, greatest: Max) {
        total += product(h) * c;
        least min= c;
        greatest max= c;
    }
}
