//! Tridiagonal compact schemes, after Lele (1992). Each is a line solve along a uniform axis, periodic or bounded. At a boundary
//! they read no ghosts.

halocline_runtime::stencil! {
    use crate::calculus::difference;

    /// The central difference over `m` cells to each side, where `m` may be a half.
    op central<a, m>(f) = (f[a + m] - f[a - m]) / (2 * m * h[a]);
    op mean<a, m>(f) = (f[a + m] + f[a - m]) / 2;

    /// The right side of the third-order row at a boundary, from which `s` points inwards.
    op first_row<a, s>(f) = s * (4 * f[a + s] + f[a + 2 * s] - 5 * f) / (2 * h[a]);

    /// ∂f/∂a by the fourth-order Padé scheme.
    #[order(4, rows = [3])]
    #[skew_adjoint]
    pub op compact4<a>(f) -> d {
        closure<a>(
            d + (d[a - 1] + d[a + 1]) / 4 = 3/2 * central<a, 1>(f),
            [[d + 2 * d[a + s] = first_row<a, s>(f)] for s in [1, -1]],
        )
    }

    /// ∂f/∂a by Lele's sixth-order scheme.
    #[order(6, rows = [3, 4])]
    #[skew_adjoint]
    pub op compact6<a>(f) -> d {
        let pade = d + (d[a - 1] + d[a + 1]) / 4 = 3/2 * central<a, 1>(f);
        closure<a>(
            d + (d[a - 1] + d[a + 1]) / 3 = 14/9 * central<a, 1>(f) + 1/9 * central<a, 2>(f),
            [[d + 2 * d[a + s] = first_row<a, s>(f), pade] for s in [1, -1]],
        )
    }

    /// The `m`th derivative at the first point of the other location, from the four points of `f` nearest to the boundary.
    op first_staggered_row<a, m, s>(f) = difference<a, m>(f, s * ((0..4) + if on_faces<a>(f) { -1/2 } else { 1/2 }));

    /// ∂f/∂a to sixth order, half a cell along `a` from where `f` lives.
    #[order(6, rows = [3, 4])]
    pub op compact_diff6<a>(f) -> d {
        let fourth_order = d + (d[a - 1] + d[a + 1]) / 22 = 12/11 * central<a, 1/2>(f);
        closure<a>(
            d + 9/62 * (d[a - 1] + d[a + 1]) = 63/62 * central<a, 1/2>(f) + 17/62 * central<a, 3/2>(f),
            [[d = first_staggered_row<a, 1, s>(f), fourth_order] for s in [1, -1]],
        )
    }

    /// `f` itself to sixth order, half a cell along `a` from where it lives.
    #[order(6, rows = [4, 4])]
    pub op compact_avg6<a>(f) -> d {
        let fourth_order = d + (d[a - 1] + d[a + 1]) / 6 = 4/3 * mean<a, 1/2>(f);
        closure<a>(
            d + 3/10 * (d[a - 1] + d[a + 1]) = 3/2 * mean<a, 1/2>(f) + 1/10 * mean<a, 3/2>(f),
            [[d = first_staggered_row<a, 0, s>(f), fourth_order] for s in [1, -1]],
        )
    }

    /// The right side of a filter of order 2`n`: f + α (f[a - 1] + f[a + 1]) - (1 - 2α) (-δ²/4)ⁿ f.
    op filter_row<a, n, alpha>(f) {
        let points = -n..n + 1;
        let even_difference = sum(weights<2 * n>(points) * [f[a + p] for p in points]);
        f + 2 * alpha * mean<a, 1>(f) - (1 - 2 * alpha) * (-1/4)^n * even_difference
    }

    /// The sixth-order filter of Gaitonde and Visbal (2000), which removes the shortest wave along `a`. The nearer `alpha` is to
    /// 1/2, the less it damps other waves. The point next to a boundary is left as it is.
    pub op tridiagonal_filter<a, alpha>(f) -> d {
        let [second, fourth, sixth] = [d + alpha * (d[a - 1] + d[a + 1]) = filter_row<a, n, alpha>(f) for n in 1..4];
        closure<a>(sixth, [[d = f, second, fourth] for s in [1, -1]])
    }

    /// `tridiagonal_filter` with α = 2/5.
    #[order(6, rows = [6, 2, 4])]
    #[conservative(f)]
    pub op compact_filter<a>(f) = tridiagonal_filter<a, 2/5>(f);
}
