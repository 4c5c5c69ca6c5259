//! Calculus: second order from a difference and an average, and any even order from computed weights.

halocline_runtime::stencil! {
    /// ∂f/∂a, half a cell along `a` from where `f` lives.
    #[order(2)]
    #[conservative]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op diff<a>(f) = (f[a + 1/2] - f[a - 1/2]) / h[a];

    /// `f` itself, half a cell along `a` from where it lives.
    #[order(2)]
    #[conservative(f)]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op avg<a>(f) = (f[a + 1/2] + f[a - 1/2]) / 2;

    /// ∇·u of a staggered vector, at cell centres.
    #[order(2)]
    #[conservative]
    #[mirror_symmetric]
    #[permutation_symmetric]
    pub op divergence(u) = sum(j, diff<j>(u[j]));

    /// ∇²f, where `f` lives.
    #[order(2)]
    #[conservative]
    #[mirror_symmetric]
    #[permutation_symmetric]
    #[self_adjoint]
    pub op laplacian(f) = sum(j, diff<j>(diff<j>(f)));

    /// The `m`th derivative along `a` from the values at `points`, which count cells. On a stretched
    /// axis, this and what is built on it are second order for `m` up to 1, and a launch refuses a higher one.
    pub op difference<a, m>(f, points) = sum(weights<m>(points) * [f[a + p] for p in points]) / h[a]^m;

    /// The `m`th derivative along `a`, central and of an even `order`, where `f` lives.
    pub op derivative<a, m, order>(f) {
        let reach = floor((m + 1) / 2) + even(order) / 2 - 1;
        difference<a, m>(f, -reach..reach + 1)
    }

    /// Like `derivative`, but half a cell along `a` from where `f` lives. With `m` = 0 it interpolates.
    pub op staggered<a, m, order>(f) {
        let reach = floor(m / 2) + even(order) / 2;
        difference<a, m>(f, (-reach..reach) + 1/2)
    }

    /// `diff` to fourth order.
    #[order(4)]
    #[conservative]
    #[mirror_symmetric]
    pub op diff4<a>(f) = staggered<a, 1, 4>(f);

    /// `derivative`, with one-sided rows of the same order at a boundary, so that it reads no ghosts there.
    pub op bounded_derivative<a, m, order>(f) {
        let rows = 0..floor((m + 1) / 2) + order / 2 - 1;
        let one_sided = [[difference<a, m>(f, s * (-row..order + m - row)) for row in rows] for s in [1, -1]];
        closure<a>(derivative<a, m, order>(f), one_sided)
    }

    /// ∂f/∂a to second order, up to a boundary.
    #[order(2, rows = 2)]
    pub op bounded2<a>(f) = bounded_derivative<a, 1, 2>(f);

    /// ∂f/∂a to fourth order, up to a boundary.
    #[order(4, rows = 4)]
    pub op bounded4<a>(f) = bounded_derivative<a, 1, 4>(f);

    /// ∂f/∂a to sixth order, up to a boundary.
    #[order(6, rows = 6)]
    pub op bounded6<a>(f) = bounded_derivative<a, 1, 6>(f);
}
