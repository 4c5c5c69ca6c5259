//! Advection operators for momentum. Each `name<i>(u)` gives component `i` of (u·∇)u, on the faces where `u[i]` lives.

halocline_runtime::stencil! {
    use crate::calculus::{avg, derivative, diff, staggered};
    use crate::upwind::{quick_value, weno5_value};

    /// `advecting_velocity<i, j>(u)` is `u[j]` on the sides of the control volume of `u[i]`. It averages fluxes, not
    /// velocities, so that this volume conserves mass on a stretched grid too (Verstappen and Veldman 2003).
    pub op advecting_velocity<i, j>(u) = if i == j { avg<i>(u[j]) } else { avg<i>(h[i] * u[j]) / h[i] };

    /// The former name of `advecting_velocity`.
    #[deprecated(note = "use `advecting_velocity`")]
    pub use advecting_velocity as carrier;

    /// ∂(uᵢuⱼ)/∂xⱼ with second-order central fluxes. It conserves momentum and kinetic energy.
    #[order(2)]
    #[conservative]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op central2<i>(u) = sum(j, diff<j>(avg<j>(u[i]) * advecting_velocity<i, j>(u)));

    /// `skew_pair<j, m>(v, f)` is the mean of ∂(vf)/∂xⱼ and v ∂f/∂xⱼ, over `m` cells. It is skew-symmetric in f.
    pub op skew_pair<j, m>(v, f) = (v[j + m/2] * f[j + m] - v[j - m/2] * f[j - m]) / (2 * m * h[j]);

    /// The skew-symmetric form, which conserves kinetic energy whatever the divergence.
    #[order(2)]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op skew<i>(u) = sum(j, skew_pair<j, 1>(advecting_velocity<i, j>(u), u[i]));

    /// The fourth-order skew-symmetric form of Morinishi et al. (1998). It conserves kinetic energy under any
    /// projection.
    #[order(4, like = skew)]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op central4<i>(u) = sum(j, {
        let v = staggered<i, 0, 4>(u[j]);
        9/8 * skew_pair<j, 1>(v, u[i]) - 1/8 * skew_pair<j, 3>(v, u[i])
    });

    /// `flux_pair<j, m>(v, f)` is ∂(vf)/∂xⱼ over `m` cells, with `f` averaged over as many.
    pub op flux_pair<j, m>(v, f) {
        let flux = v * (f[j + m/2] + f[j - m/2]) / 2;
        (flux[j + m/2] - flux[j - m/2]) / (m * h[j])
    }

    /// The fourth-order divergence form of Morinishi et al. (1998). It conserves momentum, and kinetic energy too under the
    /// projection `diff4`.
    #[order(4, like = central2)]
    #[conservative]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op conservative4<i>(u) = sum(j, {
        let v = staggered<i, 0, 4>(u[j]);
        9/8 * flux_pair<j, 1>(v, u[i]) - 1/8 * flux_pair<j, 3>(v, u[i])
    });

    /// The fluxes of `central2` with Leonard's quadratic upwind values. It conserves momentum, and damps short waves.
    #[order(2, like = central2)]
    #[conservative]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op quick<i>(u) = sum(j, diff<j>(advecting_velocity<i, j>(u) * quick_value<j>(avg<i>(u[j]), u[i])));

    /// `u[j]` where `u[i]` lives, to sixth order.
    op collocated<i, j>(u) = if i == j { u[j] } else { staggered<i, 0, 6>(staggered<j, 0, 6>(u[j])) };

    op convective<i>(u) = sum(j, collocated<i, j>(u) * derivative<j, 1, 2>(u[i]));

    /// uⱼ ∂uᵢ/∂xⱼ with fifth-order WENO derivatives. In flux form a staggered grid would leave it second order.
    #[order(5, like = convective)]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op weno5<i>(u) = sum(j, {
        let v = collocated<i, j>(u);
        v * weno5_value<j>(v, diff<j>(u[i]))
    });
}
