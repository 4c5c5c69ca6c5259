use halocline::Schemes;

halocline::stencil! {
    use halocline::stencils::calculus::staggered;

    /// ∂f/∂a, where `f` lives.
    #[order(4)]
    pub op d4<a>(f) = (8 * (f[a + 1] - f[a - 1]) - (f[a + 2] - f[a - 2])) / (12 * h[a]);

    /// `f`, half a cell along `a`.
    op avg4<a>(f) = staggered<a, 0, 4>(f);

    /// uⱼ ∂uᵢ/∂xⱼ, with `u[j]` carried to where `u[i]` lives.
    #[order(4)]
    pub op advective4<i>(u) = sum(j, d4<j>(u[i]) * if i == j { u[j] } else { avg4<i>(avg4<j>(u[j])) });
}

pub fn schemes() -> Schemes {
    Schemes::stock().with(halocline::advection!(advective4)).with_operator(d4())
}
