//! Each `name<j>(v, f)` gives `f` half a cell along `j` from where it lives, reconstructed from the side that `v` comes from.

halocline_runtime::stencil! {
    use crate::calculus::avg;

    /// `quick_value<j>(v, f)` is Leonard's QUICK (1979): a parabola through two points upwind and one downwind.
    pub op quick_value<j>(v, f) {
        let curvature = f[j + 1] - 2 * f + f[j - 1];
        avg<j>(f) - (if v > 0 { curvature[j - 1/2] } else { curvature[j + 1/2] }) / 8
    }

    /// What WENO-Z multiplies its three linear weights by, for five values in the direction of the flow.
    pub op z_factors(q: [Cells; 5]) {
        let curvatures = [q[n] - 2 * q[n + 1] + q[n + 2] for n in 0..3];
        let slopes = [q[0] - 4 * q[1] + 3 * q[2], q[1] - q[3], 3 * q[2] - 4 * q[3] + q[4]];
        // The smoothness indicators β, scaled by 4.
        let smoothness = 13/3 * curvatures^2 + slopes^2;
        // ε is relative, so that the units of `q` do not matter.
        let epsilon = 1e-10 * sum(smoothness) + 1e-30;
        1 + ((smoothness[0] - smoothness[2]) / (smoothness + epsilon))^2
    }

    /// `weno5_value<j>(v, f)` is the WENO reconstruction of Jiang and Shu (1996), with the weights of Borges et al. (2008).
    /// It takes `f` as means over cells, which suits both fluxes and derivatives.
    pub op weno5_value<j>(v, f: Cells) {
        let q = [if v > 0 { f[j + n - 5/2] } else { f[j - n + 5/2] } for n in 0..5];
        let candidates = [2 * q[0] - 7 * q[1] + 11 * q[2], 5 * q[2] - q[1] + 2 * q[3], 2 * q[2] + 5 * q[3] - q[4]];
        let weights = [1, 6, 3] * z_factors(q);
        sum(weights * candidates) / (6 * sum(weights))
    }
}
