//! Running means, and the integral and the extremes of a field.

halocline_runtime::stencil! {
    /// Updates the running means of the flow: mean += weight × (value − mean). `products` are uu, uv, vv, uw,
    /// vw and ww. `stagger` is 1/2 if `u` lives on faces, and 0 if at cell centres.
    pub kernel average_flow(
        u: [Cells; dims], p: Cells, velocity: &mut [Cells; 3], products: &mut [Cells; 6], pressure: &mut Cells;
        stagger: Real, density: Real, weight: Real,
    ) {
        let centred = [(1 - stagger) * u[i] + stagger * u[i][i + 1] for i in axes];
        for i in 0..dims {
            velocity[i] += weight * (centred[i] - velocity[i]);
            for j in 0..i + 1 {
                let n = i * (i + 1) / 2 + j;
                products[n] += weight * (centred[i] * centred[j] - products[n]);
            }
        }
        pressure += weight * (density * p - pressure);
    }

    /// Updates the running mean of a scalar.
    pub kernel average_scalar(c: Cells, mean: &mut Cells, weight: Real) {
        mean += weight * (c - mean);
    }

    /// The covariance ⟨ab⟩ − ⟨a⟩⟨b⟩, from the three means.
    pub kernel covariance(product: Cells, a: Cells, b: Cells, out: &mut Cells) {
        out = product - a * b;
    }

    /// The integral of a scalar, and its extremes.
    pub kernel measure_scalar(c: Cells) -> (total: Sum, least: Min, greatest: Max) {
        total += product(h) * c;
        least min= c;
        greatest max= c;
    }
}
