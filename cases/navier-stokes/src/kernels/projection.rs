//! The pressure projection: kernels E2 and E3 of Guerrero-Hurtado et al. (TUCANGPU).

halocline_runtime::stencil! {
    use halocline_stencils::calculus::{diff, divergence, laplacian};

    /// The source of the Poisson problem for the pseudo-pressure, before scaling.
    #[conservative]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub kernel pressure_source(u: Faces, source: &mut Cells) {
        source = divergence(u);
    }

    /// u −= `stage_dt` ∇φ, and p += φ − β Δt ν ∇²φ. The uniform `increment` holds a flow rate.
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub kernel project(u: &mut Faces, p: &mut Cells, phi: Cells; increment: Vector, stage_dt: Real, beta_nu_dt: Real) {
        for i in axes {
            u[i] += increment[i] - stage_dt * diff<i>(phi);
        }
        p += phi - beta_nu_dt * laplacian(phi);
    }

    /// The integral of the velocity along the unit vector `direction`, as [`project()`] would leave it.
    pub kernel projected_momentum(u: Faces, phi: Cells, direction: Vector, stage_dt: Real) -> (total: Sum) {
        for i in axes {
            total += direction[i] * product(h) * (u[i] - stage_dt * diff<i>(phi));
        }
    }

    /// φ += `weight` `other`. Unlike a kernel over views, this one is vectorised.
    pub kernel superpose(phi: &mut Cells, other: Cells, weight: Real) {
        phi += weight * other;
    }
}
