//! Summation-by-parts first derivatives with diagonal norms. `sbp42` is of order 4 in the interior and 2 near a boundary.
//!
//! Each is a matrix D with H D + (H D)ᵀ = diag(−1, 0, …, 0, 1), on the points of a field from its first to its last. The
//! coefficients of 4-2 are Strand's (1994), and those of 6-3 are Mattsson and Nordström's (2004).

halocline_runtime::stencil! {
    use crate::calculus::derivative;

    op length(list) = sum([1 for entry in list]);

    /// `rows` are the first rows of h D. The last ones are their mirror images.
    op by_parts<a, order, rows>(f) = closure<a>(derivative<a, 1, order>(f), [
        [s * sum(j in 0..length(rows[i]), rows[i][j] * f[a + s * (j - i)]) / h[a] for i in 0..length(rows)]
        for s in [1, -1]
    ]);

    op weighted<a, norm>(f) = closure<a>(1, [norm, norm]) * f;

    const ROWS_42 = [
        [-24/17, 59/34, -4/17, -3/34],
        [-1/2, 0, 1/2],
        [4/43, -59/86, 0, 59/86, -4/43],
        [3/98, 0, -59/98, 0, 32/49, -4/49],
    ];

    const ROWS_63 = [
        [-21600/13649, 104009/54596, 30443/81894, -33311/27298, 16863/27298, -15025/163788],
        [-104009/240260, 0, -311/72078, 20229/24026, -24337/48052, 36661/360390],
        [-30443/162660, 311/32532, 0, -11155/16266, 41287/32532, -21999/54220],
        [33311/107180, -20229/21436, 485/1398, 0, 4147/21436, 25427/321540, 72/5359],
        [-16863/78770, 24337/31508, -41287/47262, -4147/15754, 0, 342523/472620, -1296/7877, 144/7877],
        [15025/525612, -36661/262806, 21999/87602, -25427/262806, -342523/525612, 0, 32400/43801, -6480/43801, 720/43801],
    ];

    const NORM_63 = [13649/43200, 12013/8640, 2711/4320, 5359/4320, 7877/8640, 43801/43200];

    /// ∂f/∂a.
    #[order(2, rows = 1)]
    pub op sbp21<a>(f) = by_parts<a, 2, [[-1, 1]]>(f);

    /// ∂f/∂a.
    #[order(4, rows = 2)]
    pub op sbp42<a>(f) = by_parts<a, 4, ROWS_42>(f);

    /// ∂f/∂a.
    #[order(6, rows = 3)]
    pub op sbp63<a>(f) = by_parts<a, 6, ROWS_63>(f);

    /// H f / h along `a`, for `sbp21`.
    pub op norm21<a>(f) = weighted<a, [1/2]>(f);

    /// H f / h along `a`, for `sbp42`.
    pub op norm42<a>(f) = weighted<a, [17/48, 59/48, 43/48, 49/48]>(f);

    /// H f / h along `a`, for `sbp63`.
    pub op norm63<a>(f) = weighted<a, NORM_63>(f);
}
