//! Time integrators.

halocline_runtime::stencil! {
    /// The low-storage scheme of Spalart, Moser and Rogers (1991), with Crank–Nicolson for a stiff part.
    #[order(3)]
    pub integrator rk3 = low_storage([8/15, 5/12, 3/4], [0, -17/60, -5/12]);

    /// The strong-stability-preserving scheme of Shu and Osher (1988).
    #[order(3)]
    pub integrator ssp_rk3 = butcher([[1], [1/4, 1/4], [1/6, 1/6, 2/3]]);

    /// The classical Runge–Kutta scheme.
    #[order(4)]
    pub integrator rk4 = butcher([[1/2], [0, 1/2], [0, 0, 1], [1/6, 1/3, 1/3, 1/6]]);

    /// Adams–Bashforth.
    #[order(2)]
    pub integrator ab2 = adams([3/2, -1/2]);

    const DIAGONAL = 1 - sqrt(1/2);
    const DELTA = 1 - 1 / (2 * DIAGONAL);

    /// The L-stable implicit–explicit scheme (2, 2, 2) of Ascher, Ruuth and Spiteri (1997).
    #[order(2)]
    pub integrator ars222 = implicit_explicit(
        [[0, DIAGONAL], [0, 1 - DIAGONAL, DIAGONAL]],
        [[DIAGONAL], [DELTA, 1 - DELTA]],
    );
}
