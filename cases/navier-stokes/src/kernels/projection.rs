//! The pressure projection: kernels E2 and E3 of Guerrero-Hurtado et al. (TUCANGPU).

halocline_runtime::stencil! {
    use halocline_stencils::calculus::{diff, divergence, laplacian};

    /// The source of the Poisson problem for the pseudo-pressure, before scaling.
    pub kernel pressure_source(u: Faces, source: &mut Cells) {
        source = divergence(u);
    }

    /// Removes the divergence from `u` and updates the pressure. `stage_dt` is the length of the stage;
    /// `beta_nu_dt` is β Δt ν, or zero with explicit diffusion. `push` is added everywhere, to hold a flow rate.
    pub kernel project(u: &mut Faces, p: &mut Cells, phi: Cells, push: Vector, stage_dt: Real, beta_nu_dt: Real) {
        for i in axes {
            u[i] += push[i] - stage_dt * diff<i>(phi);
        }
        p += phi - beta_nu_dt * laplacian(phi);
    }

    /// The integral of the velocity along the unit vector `direction`, as [`project()`] would leave it.
    pub kernel projected_momentum(u: Faces, phi: Cells, direction: Vector, stage_dt: Real) -> (total: Sum) {
        for i in axes {
            total += direction[i] * product(h) * (u[i] - stage_dt * diff<i>(phi));
        }
    }

    /// Adds a multiple of one whole field to another, in vectors, which a kernel over views cannot use.
    pub kernel superpose(phi: &mut Cells, other: Cells, weight: Real) {
        phi += weight * other;
    }
}
