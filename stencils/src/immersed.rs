//! Direct-forcing immersed boundaries (Uhlmann 2005): kernels L1 and L2 of Guerrero-Hurtado et al.

halocline_runtime::stencil! {
    use crate::calculus::laplacian;

    /// The momentum that each marker must give the fluid to carry it along at `velocity`. It is also added to
    /// `earlier` times `total`.
    ///
    /// The estimated velocity is `rhs` with the implicit share of diffusion, `beta_nu_dt` = β Δt ν, taken explicitly.
    /// It is formed only here, around the markers. The slip of `u`, the velocity before the stage, counts `gain` times.
    ///
    /// The slip is interpolated, not the velocity, because the weights beyond a side are missing. With `fluid` = 0 in
    /// place of 1 the fluid is left out, which gives `velocity` times the sum of the weights that remain.
    pub kernel marker_impulse<delta>(
        rhs: Faces, u: Faces, position: Vectors, velocity: Vectors, volume: Values,
        impulse: &mut Vectors, total: &mut Vectors; beta_nu_dt: Real, gain: Real, fluid: Real, earlier: Real,
    ) {
        for i in axes {
            let estimate = rhs[i] + beta_nu_dt * laplacian(u[i]);
            impulse[i] = volume * interpolate<delta>(gain * velocity[i] - fluid * (estimate + (gain - 1) * u[i]), position);
        }
        total = earlier * total + impulse;
    }

    /// [`marker_impulse()`] from `rhs` alone, for an eighth of the reads. The other terms do not change between forcing
    /// iterations, and are given as `weight` times `others`.
    pub kernel marker_slip<delta>(
        rhs: Faces, position: Vectors, velocity: Vectors, volume: Values, others: Vectors,
        impulse: &mut Vectors, total: &mut Vectors; weight: Real, earlier: Real,
    ) {
        for i in axes {
            impulse[i] = weight * others[i] + volume * interpolate<delta>(velocity[i] - rhs[i], position);
        }
        total = earlier * total + impulse;
    }

    /// Hands each marker's momentum to the faces around it.
    pub kernel spread_impulse<delta>(rhs: &mut Faces, position: Vectors, impulse: Vectors) {
        rhs += spread<delta>(impulse, position);
    }

    /// [`marker_impulse()`] for a velocity at cell centres, as a lattice has it.
    pub kernel centred_impulse<delta>(
        u: [Cells; dims], position: Vectors, velocity: Vectors, volume: Values,
        impulse: &mut Vectors, total: &mut Vectors; fluid: Real, earlier: Real,
    ) {
        impulse = volume * interpolate<delta>(velocity - fluid * u, position);
        total = earlier * total + impulse;
    }

    /// [`spread_impulse()`] for the same.
    pub kernel centred_spread<delta>(u: &mut [Cells; dims], position: Vectors, impulse: Vectors) {
        u += spread<delta>(impulse, position);
    }
}
