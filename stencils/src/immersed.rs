//! Direct-forcing immersed boundaries (Uhlmann 2005): kernels L1 and L2 of Guerrero-Hurtado et al.

halocline_runtime::stencil! {
    use crate::bodies::turned;
    use crate::calculus::laplacian;
    use crate::delta::{bspline4, hat2, lagrange4, peskin4, roma3};

    /// The momentum that each marker must give the fluid to carry it along at `velocity`. It is also added to
    /// `earlier` times `total`.
    ///
    /// The estimated velocity is `rhs` with the implicit share of diffusion, `implicit` = β Δt ν, taken explicitly.
    /// It is formed only here, around the markers. The slip of `u`, the velocity before the stage, counts `gain` times.
    ///
    /// The slip is interpolated, not the velocity, because the weights beyond a side are missing. With `fluid` = 0 in
    /// place of 1 the fluid is left out, which gives `velocity` times the sum of the weights that remain.
    pub kernel marker_impulse<delta>(
        rhs: Faces, u: Faces, position: Vectors, velocity: Vectors, volume: Values,
        impulse: &mut Vectors, total: &mut Vectors, implicit: Real, gain: Real, fluid: Real, earlier: Real,
    ) {
        for i in axes {
            let estimate = rhs[i] + implicit * laplacian(u[i]);
            impulse[i] = volume * interpolate<delta>(gain * velocity[i] - fluid * (estimate + (gain - 1) * u[i]), position);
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
        impulse: &mut Vectors, total: &mut Vectors, fluid: Real, earlier: Real,
    ) {
        impulse = volume * interpolate<delta>(velocity - fluid * u, position);
        total = earlier * total + impulse;
    }

    /// [`spread_impulse()`] for the same.
    pub kernel centred_spread<delta>(u: &mut [Cells; dims], position: Vectors, impulse: Vectors) {
        u += spread<delta>(impulse, position);
    }

    /// Starts a stage of `span` with the acceleration `force` of the stages before. The `target` of the forcing is
    /// the marker's velocity less `compliance` times that force, and less `slip` |n|² times its part along the surface.
    pub kernel recall_forcing(
        frames: Lookup, body: Values, local_normal: Vectors, velocity: Vectors, volume: Values, force: Vectors,
        target: &mut Vectors, impulse: &mut Vectors, span: Real, compliance: Real, slip: Real,
    ) {
        let n = turned(frames, body, local_normal);
        impulse = span * volume * force;
        target = velocity - compliance * force - slip * (sum(n^2) * force - sum(n * force) * n);
    }

    /// Adds to the `force` a `share` of the `increment` that a stage of `span` needed beyond it, and turns that
    /// increment into the stage's whole impulse. Gives the largest increment, as a velocity.
    pub kernel update_forcing(volume: Values, increment: &mut Vectors, force: &mut Vectors, span: Real, share: Real) -> (largest: Max) {
        let change = [if volume > 0 { increment[i] / volume } else { 0 } for i in axes];
        largest max= max(abs(change));
        increment += span * volume * force;
        force = [if volume > 0 { force[i] + share * change[i] / span } else { 0 } for i in axes];
    }

    /// [`marker_impulse()`] with `roma3`.
    pub kernel marker_impulse_roma3 = marker_impulse<roma3>;
    /// [`spread_impulse()`] with `roma3`.
    pub kernel spread_impulse_roma3 = spread_impulse<roma3>;
    /// [`centred_impulse()`] with `roma3`.
    pub kernel centred_impulse_roma3 = centred_impulse<roma3>;
    /// [`centred_spread()`] with `roma3`.
    pub kernel centred_spread_roma3 = centred_spread<roma3>;

    /// [`marker_impulse()`] with `peskin4`.
    pub kernel marker_impulse_peskin4 = marker_impulse<peskin4>;
    /// [`spread_impulse()`] with `peskin4`.
    pub kernel spread_impulse_peskin4 = spread_impulse<peskin4>;
    /// [`centred_impulse()`] with `peskin4`.
    pub kernel centred_impulse_peskin4 = centred_impulse<peskin4>;
    /// [`centred_spread()`] with `peskin4`.
    pub kernel centred_spread_peskin4 = centred_spread<peskin4>;

    /// [`marker_impulse()`] with `hat2`.
    pub kernel marker_impulse_hat2 = marker_impulse<hat2>;
    /// [`spread_impulse()`] with `hat2`.
    pub kernel spread_impulse_hat2 = spread_impulse<hat2>;
    /// [`centred_impulse()`] with `hat2`.
    pub kernel centred_impulse_hat2 = centred_impulse<hat2>;
    /// [`centred_spread()`] with `hat2`.
    pub kernel centred_spread_hat2 = centred_spread<hat2>;

    /// [`marker_impulse()`] with `bspline4`.
    pub kernel marker_impulse_bspline4 = marker_impulse<bspline4>;
    /// [`spread_impulse()`] with `bspline4`.
    pub kernel spread_impulse_bspline4 = spread_impulse<bspline4>;
    /// [`centred_impulse()`] with `bspline4`.
    pub kernel centred_impulse_bspline4 = centred_impulse<bspline4>;
    /// [`centred_spread()`] with `bspline4`.
    pub kernel centred_spread_bspline4 = centred_spread<bspline4>;

    /// [`marker_impulse()`] with `lagrange4`.
    pub kernel marker_impulse_lagrange4 = marker_impulse<lagrange4>;
    /// [`spread_impulse()`] with `lagrange4`.
    pub kernel spread_impulse_lagrange4 = spread_impulse<lagrange4>;
    /// [`centred_impulse()`] with `lagrange4`.
    pub kernel centred_impulse_lagrange4 = centred_impulse<lagrange4>;
    /// [`centred_spread()`] with `lagrange4`.
    pub kernel centred_spread_lagrange4 = centred_spread<lagrange4>;
}
