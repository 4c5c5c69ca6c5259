//! Delta functions. The number in a name is how many points it covers along an axis.

halocline_runtime::stencil! {
    /// The three-point function of Roma, Peskin and Berger (1999).
    #[width(3)]
    #[order(2)]
    pub delta roma3(r) {
        // Both branches are computed, so they share one root.
        let part = if r <= 1/2 { r } else { 1 - r };
        let root = sqrt(1 - 3 * part^2);
        if r <= 1/2 { (1 + root) / 3 } else { (5 - 3 * r - root) / 6 }
    }

    /// The four-point function of Peskin (2002).
    #[width(4)]
    #[order(2)]
    pub delta peskin4(r) {
        let part = if r <= 1 { r } else { r - 1 };
        let root = sqrt(1 + 4 * part * (1 - part));
        (3 - 2 * part + if r <= 1 { root } else { -root }) / 8
    }

    /// Linear interpolation: the sharpest surface, and the noisiest forces on a moving body.
    #[width(2)]
    #[order(2)]
    pub delta hat2(r) = 1 - r;

    /// The cubic B-spline, which has two continuous derivatives.
    #[width(4)]
    #[order(2)]
    pub delta bspline4(r) = if r <= 1 { 2/3 - r^2 + r^3 / 2 } else { (2 - r)^3 / 6 };

    /// Cubic interpolation. It meets four moment conditions, at the price of negative weights.
    #[width(4)]
    #[order(4)]
    pub delta lagrange4(r) = (1 - r) * (2 - r) * if r <= 1 { (1 + r) / 2 } else { (3 - r) / 6 };
}
