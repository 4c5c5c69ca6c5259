//! The stage kernel with the stock advection operators, and a force that varies in space.

halocline_runtime::stencil! {
    use halocline_stencils::advection::{central2, central4, quick, skew, weno5};
    use halocline_stencils::momentum::predict;

    /// `predict` with second-order central advection.
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub kernel predict_central2 = predict<central2>;
    /// `predict` with the skew-symmetric form.
    pub kernel predict_skew = predict<skew>;
    /// `predict` with fourth-order central advection.
    pub kernel predict_central4 = predict<central4>;
    /// `predict` with QUICK.
    pub kernel predict_quick = predict<quick>;
    /// `predict` with WENO.
    pub kernel predict_weno5 = predict<weno5>;

    /// Adds an acceleration that varies in space, acting for the time `stage_dt`.
    pub kernel accelerate(u: &mut Faces, force: Faces, stage_dt: Real) {
        u += stage_dt * force;
    }
}
