//! What `scheme.order = 4` adds to the stock kernels.

halocline_runtime::stencil! {
    use halocline_stencils::advection::conservative4;
    use halocline_stencils::calculus::diff4;
    use halocline_stencils::momentum::predict;
    use halocline_stencils::projection::{divergence_by, gradient_by};
    use halocline_stencils::scalars::transport;
    use halocline_stencils::transport::scalar_conservative4;

    /// `predict` with the fourth-order divergence form.
    pub kernel predict_conservative4 = predict<conservative4>;
    /// `transport` with fourth-order central fluxes.
    pub kernel transport_conservative4 = transport<scalar_conservative4>;
    /// The fourth-order divergence.
    pub kernel divergence_by_diff4 = divergence_by<diff4>;
    /// The fourth-order gradient.
    pub kernel gradient_by_diff4 = gradient_by<diff4>;

    op laplacian4(f: Cells) = sum(j, diff4<j>(diff4<j>(f)));

    /// Explicit diffusion to fourth order.
    pub term diffusion4(u: Faces, c: Cells; diffusivity: Real) {
        tendency(u) = diffusivity * laplacian4(u);
        tendency(c) = diffusivity * laplacian4(c);
    }
}
