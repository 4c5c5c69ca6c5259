//! Advection operators for a scalar. Each `name(u, c)` gives ∇·(uc) at cell centres as a difference of fluxes,
//! so it conserves the scalar. Where the velocity varies along a face, that makes the upwind ones second order.

halocline_runtime::stencil! {
    use crate::advection::flux_pair;
    use crate::calculus::{avg, diff};
    use crate::upwind::{quick_value, weno5_value};

    /// Central fluxes, which also conserve the variance.
    #[order(2)]
    #[conservative]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op scalar_central2(u, c) = sum(j, diff<j>(u[j] * avg<j>(c)));

    /// Fourth-order central fluxes. They need the projection `diff4`, under which they also conserve the variance.
    #[order(4, like = scalar_central2)]
    #[conservative]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op scalar_conservative4(u, c) = sum(j, 9/8 * flux_pair<j, 1>(u[j], c) - 1/8 * flux_pair<j, 3>(u[j], c));

    /// Quadratic upwind fluxes.
    #[order(2, like = scalar_central2)]
    #[conservative]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op scalar_quick(u, c) = sum(j, diff<j>(u[j] * quick_value<j>(u[j], c)));

    /// WENO fluxes, which barely overshoot at a front, and are fifth order in a uniform stream.
    #[order(2, like = scalar_central2)]
    #[conservative]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op scalar_weno5(u, c) = sum(j, diff<j>(u[j] * weno5_value<j>(u[j], c)));
}
