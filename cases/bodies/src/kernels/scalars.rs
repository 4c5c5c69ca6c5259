//! Scalars at markers.

halocline_runtime::stencil! {
    use halocline_stencils::delta::{hat2, roma3};

    /// Sets the first component of `found` to `c` at each point, and the second to the sum of the weights. Beside a side that sum
    /// is less than 1.
    pub kernel sample_scalar(c: Cells, position: Vectors, found: &mut Vectors) {
        found = [if a == x { interpolate<roma3>(c, position) } else if a == y { interpolate<roma3>(1 + 0 * c, position) } else { 0 } for a in axes];
    }

    /// Adds `weight` times `c` at each point to the first component of `found`, after multiplying that by `earlier`.
    pub kernel probe_scalar(c: Cells, position: Vectors, found: &mut Vectors; weight: Real, earlier: Real) {
        found[x] = earlier * found[x] + weight * interpolate<hat2>(c, position);
    }

    /// Hands each marker's `amount` to the cells around it.
    #[conservative(amount -> c)]
    pub kernel spread_scalar(c: &mut Cells, position: Vectors, amount: Values) {
        c += spread<roma3>(amount, position);
    }

    /// The `amount` that the `source` of each marker gives in a stage.
    pub kernel recall_source(source: Values, volume: Values, amount: &mut Values, stage_dt: Real) {
        amount = stage_dt * volume * source;
    }

    /// Finds the `amount` that brings each marker to its value, and adds the fraction `weight` of that to its `source`.
    ///
    /// `kind` is 1 where the value is `given`. It is 2 where the gradient is, and the value then follows from that and from the
    /// first component of `outside`, which is c extrapolated from two points `distance` cells apart. `offset` is how many cells
    /// beyond its marker the surface seems to lie. `totals` gains all that has reached the fluid, and the value times the area.
    pub kernel hold_scalar(
        kind: Values, given: Values, outside: Vectors, found: Vectors, offset: Values, volume: Values, depth: Values,
        source: &mut Values, amount: &mut Values, totals: &mut Vectors;
        distance: Real, advection: Real, kappa: Real, stage_dt: Real, weight: Real,
    ) -> (largest: Max) {
        let value = if kind > 3/2 { outside[x] + 2/3 * distance * depth * given } else { given };
        let rate = advection + kappa / depth^2;
        let target = value - if rate > 0 { offset * source / rate } else { 0 };
        let error = if kind * volume > 0 { target * found[y] - found[x] } else { 0 };
        largest max= abs(error);
        amount = volume * error;
        totals[x] += found[y] * (amount + stage_dt * volume * source);
        totals[y] += stage_dt * value * volume / depth;
        source = if volume > 0 { source + weight * error / stage_dt } else { 0 };
    }

    /// On a sharp surface, sets the first component of `totals` to the flux into the fluid, and the second to the value, each
    /// times the area. `outside` holds 3 c₁ − 3 c₂ / 2 + c₃ / 3 from three probes along the normal. The rest is as in [`hold_scalar()`].
    pub kernel surface_flux(kind: Values, given: Values, outside: Vectors, volume: Values, depth: Values, totals: &mut Vectors, kappa: Real) {
        let value = if kind > 3/2 { 6/11 * (outside[x] + depth * given) } else { given };
        let area = if kind > 0 { volume / depth } else { 0 };
        totals[x] = area * kappa * (11/6 * value - outside[x]) / depth;
        totals[y] = area * value;
    }

    /// Multiplies the first component of `found` by each point's `volume`.
    pub kernel weigh_points(volume: Values, found: &mut Vectors) {
        found[x] *= volume;
    }
}
