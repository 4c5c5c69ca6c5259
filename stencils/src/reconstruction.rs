//! Each `name<a, side>(f)` gives `f` half a cell along `a` from where it lives: from below if `side` is 1, and from above if it is -1.

halocline_runtime::stencil! {
    use crate::upwind::z_factors;

    /// A linear profile, with van Leer's monotonised central limiter (1977).
    pub op muscl<a, side>(f: Cells) {
        let slopes = [f - f[a - 1], f[a + 1] - f, (f[a + 1] - f[a - 1]) / 4];
        (f + side * (max(min(slopes), 0) + min(max(slopes), 0)))[a - side / 2]
    }

    /// Fifth-order WENO interpolation of values at points, with the weights of Borges et al. (2008).
    pub op weno5<a, side>(f: Cells) {
        let q = [f[a + side * n] for n in -2..3];
        let candidates = [3 * q[0] - 10 * q[1] + 15 * q[2], 6 * q[2] - q[1] + 3 * q[3], 3 * q[2] + 6 * q[3] - q[4]];
        let weights = [1, 10, 5] * z_factors(q);
        (sum(weights * candidates) / (8 * sum(weights)))[a - side / 2]
    }
}
