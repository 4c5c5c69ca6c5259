//! The stage kernel for scalars with each stock advection operator, and their buoyancy.

halocline_runtime::stencil! {
    use halocline_stencils::calculus::avg;
    use halocline_stencils::scalars::transport;
    use halocline_stencils::transport::{scalar_central2, scalar_quick, scalar_weno5};

    /// `transport` with central fluxes.
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub kernel transport_central2 = transport<scalar_central2>;
    /// `transport` with QUICK.
    pub kernel transport_quick = transport<scalar_quick>;
    /// `transport` with WENO.
    pub kernel transport_weno5 = transport<scalar_weno5>;

    /// Adds the Boussinesq acceleration, `coefficient` (c − `reference`), to a stage's explicit terms.
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub kernel buoyancy(c: Cells, tendency: &mut Faces, next: &mut Faces; coefficient: Vector, reference: Real, gamma: Real) {
        for i in axes {
            let acceleration = coefficient[i] * (avg<i>(c) - reference);
            tendency[i] += acceleration;
            next[i] += gamma * acceleration;
        }
    }
}
