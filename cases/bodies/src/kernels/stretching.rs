//! What markers need among stretched cells.

halocline_runtime::stencil! {
    use halocline_stencils::calculus::{diff, laplacian};
    use super::markers::entry;

    /// Gives each point its `place` in the coordinates in which a block's cells have the uniform `spacing`. Row a of `table` has
    /// the increasing coordinates of `samples` places a cell along axis a, from `origin` on. A point between `low` and `high`
    /// also gets the `size` of its cell.
    pub kernel map_points(
        table: Lookup, point: Vectors, place: &mut Vectors, size: &mut Values;
        low: Vector, high: Vector, period: Vector, per_period: Vector, origin: Vector, spacing: Vector, samples: Real,
    ) {
        let nearest = [point[a] - period[a] * floor((point[a] - (low[a] + high[a]) / 2) * per_period[a] + 1/2) for a in 0..dims];
        for a in 0..dims {
            // A binary search for the last entry below the point.
            place[a] = 0;
            for bit in 1..25 {
                place[a] += if entry(table, place[a] + 2^(24 - bit), a) <= nearest[a] { 2^(24 - bit) } else { 0 };
            }
        }
        let below = [entry(table, place[a], a) for a in 0..dims];
        let step = [max(entry(table, place[a] + 1, a) - below[a], 1e-30) for a in 0..dims];
        place = origin + (place + (nearest - below) / step) * spacing / samples;
        let is_inside = min(min(nearest - low), min(high - nearest)) >= 0;
        size = if is_inside { samples * min(2 * min(step), pow(product(step), 1 / dims)) } else { size };
    }

    /// Scales each marker's `volume` from the `nominal` size of a cell to the `depth` of its own.
    pub kernel deepen_markers(nominal: Values, depth: Values, volume: &mut Values) {
        volume *= depth / nominal;
    }

    /// Adds to `f` what has been spread to `added` as if each cell had the `nominal` volume.
    pub kernel add_spread(f: &mut Faces, added: Faces, nominal: Real) {
        for i in axes {
            f[i] += nominal * added[i] / product(h);
        }
    }

    /// [`add_spread()`] at cell centres.
    pub kernel add_spread_scalar(f: &mut Cells, added: Cells, nominal: Real) {
        f += nominal * added / product(h);
    }

    /// u + `beta_nu_dt` ∇²u, for markers to interpolate.
    pub kernel diffuse_explicitly(u: Faces, result: &mut Faces, beta_nu_dt: Real) {
        for i in axes {
            result[i] = u[i] + beta_nu_dt * laplacian(u[i]);
        }
    }

    /// u − `stage_dt` ∇φ, likewise.
    pub kernel find_projection(u: Faces, phi: Cells, result: &mut Faces, stage_dt: Real) {
        for i in axes {
            result[i] = u[i] - stage_dt * diff<i>(phi);
        }
    }

    /// Zeroes a field before it is spread to.
    pub kernel clear_spread(f: &mut Cells) {
        f = 0;
    }
}
