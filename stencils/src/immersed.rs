//! Direct-forcing immersed boundaries (Uhlmann 2005): kernels L1 and L2 of Guerrero-Hurtado et al.

halocline_runtime::stencil! {
    use crate::calculus::laplacian;
    use crate::delta::{bspline4, hat2, lagrange4, peskin4, roma3};

    /// The momentum that a marker must give the fluid `u` to carry it along at `velocity`.
    op lack<delta>(u, position, velocity, volume) = (velocity - interpolate<delta>(u, position)) * volume;

    /// That momentum for each marker. It is also added to `earlier` times `total`.
    ///
    /// The estimated velocity is `rhs` with the implicit share of diffusion, `implicit` = β Δt ν,
    /// taken explicitly. It is formed only here, around the markers.
    pub kernel marker_impulse<delta>(
        rhs: Faces, u: Faces, position: Vectors, velocity: Vectors, volume: Values,
        impulse: &mut Vectors, total: &mut Vectors, implicit: Real, earlier: Real,
    ) {
        impulse = lack<delta>([rhs[i] + implicit * laplacian(u[i]) for i in axes], position, velocity, volume);
        total = earlier * total + impulse;
    }

    /// Hands each marker's momentum to the faces around it.
    pub kernel spread_impulse<delta>(rhs: &mut Faces, position: Vectors, impulse: Vectors) {
        rhs += spread<delta>(impulse, position);
    }

    /// [`marker_impulse()`] for a velocity at cell centres, as a lattice has it.
    pub kernel centred_impulse<delta>(
        u: [Cells; dims], position: Vectors, velocity: Vectors, volume: Values,
        impulse: &mut Vectors, total: &mut Vectors, earlier: Real,
    ) {
        impulse = lack<delta>(u, position, velocity, volume);
        total = earlier * total + impulse;
    }

    /// [`spread_impulse()`] for the same.
    pub kernel centred_spread<delta>(u: &mut [Cells; dims], position: Vectors, impulse: Vectors) {
        u += spread<delta>(impulse, position);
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
