//! The kernels between markers and the grid, with each stock delta function.

halocline_runtime::stencil! {
    use halocline_stencils::delta::{bspline4, hat2, lagrange4, peskin4, roma3};
    use halocline_stencils::immersed::{centred_impulse, centred_spread, marker_impulse, marker_slip, spread_impulse};

    /// `marker_impulse` with `roma3`.
    pub kernel marker_impulse_roma3 = marker_impulse<roma3>;
    /// `marker_slip` with `roma3`.
    pub kernel marker_slip_roma3 = marker_slip<roma3>;
    /// `spread_impulse` with `roma3`.
    #[conservative(impulse -> rhs)]
    pub kernel spread_impulse_roma3 = spread_impulse<roma3>;
    /// `centred_impulse` with `roma3`.
    pub kernel centred_impulse_roma3 = centred_impulse<roma3>;
    /// `centred_spread` with `roma3`.
    #[conservative(impulse -> u)]
    pub kernel centred_spread_roma3 = centred_spread<roma3>;

    /// `marker_impulse` with `peskin4`.
    pub kernel marker_impulse_peskin4 = marker_impulse<peskin4>;
    /// `marker_slip` with `peskin4`.
    pub kernel marker_slip_peskin4 = marker_slip<peskin4>;
    /// `spread_impulse` with `peskin4`.
    #[conservative(impulse -> rhs)]
    pub kernel spread_impulse_peskin4 = spread_impulse<peskin4>;
    /// `centred_impulse` with `peskin4`.
    pub kernel centred_impulse_peskin4 = centred_impulse<peskin4>;
    /// `centred_spread` with `peskin4`.
    #[conservative(impulse -> u)]
    pub kernel centred_spread_peskin4 = centred_spread<peskin4>;

    /// `marker_impulse` with `hat2`.
    pub kernel marker_impulse_hat2 = marker_impulse<hat2>;
    /// `marker_slip` with `hat2`.
    pub kernel marker_slip_hat2 = marker_slip<hat2>;
    /// `spread_impulse` with `hat2`.
    #[conservative(impulse -> rhs)]
    pub kernel spread_impulse_hat2 = spread_impulse<hat2>;
    /// `centred_impulse` with `hat2`.
    pub kernel centred_impulse_hat2 = centred_impulse<hat2>;
    /// `centred_spread` with `hat2`.
    #[conservative(impulse -> u)]
    pub kernel centred_spread_hat2 = centred_spread<hat2>;

    /// `marker_impulse` with `bspline4`.
    pub kernel marker_impulse_bspline4 = marker_impulse<bspline4>;
    /// `marker_slip` with `bspline4`.
    pub kernel marker_slip_bspline4 = marker_slip<bspline4>;
    /// `spread_impulse` with `bspline4`.
    #[conservative(impulse -> rhs)]
    pub kernel spread_impulse_bspline4 = spread_impulse<bspline4>;
    /// `centred_impulse` with `bspline4`.
    pub kernel centred_impulse_bspline4 = centred_impulse<bspline4>;
    /// `centred_spread` with `bspline4`.
    #[conservative(impulse -> u)]
    pub kernel centred_spread_bspline4 = centred_spread<bspline4>;

    /// `marker_impulse` with `lagrange4`.
    pub kernel marker_impulse_lagrange4 = marker_impulse<lagrange4>;
    /// `marker_slip` with `lagrange4`.
    pub kernel marker_slip_lagrange4 = marker_slip<lagrange4>;
    /// `spread_impulse` with `lagrange4`.
    #[conservative(impulse -> rhs)]
    pub kernel spread_impulse_lagrange4 = spread_impulse<lagrange4>;
    /// `centred_impulse` with `lagrange4`.
    pub kernel centred_impulse_lagrange4 = centred_impulse<lagrange4>;
    /// `centred_spread` with `lagrange4`.
    #[conservative(impulse -> u)]
    pub kernel centred_spread_lagrange4 = centred_spread<lagrange4>;
}
