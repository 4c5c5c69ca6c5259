//! The force that markers keep from stage to stage, and the traction on a sharp surface.

halocline_runtime::stencil! {
    use halocline_stencils::calculus::diff;
    use halocline_stencils::delta::hat2;
    use super::markers::turned;

    /// Starts a stage of length `stage_dt` with the acceleration `force` kept from earlier stages. Sets the
    /// velocity that the forcing aims at: target = velocity − `compliance` force − |n|² force_tangential / rate,
    /// where rate = `advection` + ν / `depth`².
    pub kernel recall_forcing(
        frames: Lookup, body: Values, local_normal: Vectors, velocity: Vectors, volume: Values, depth: Values, force: Vectors,
        target: &mut Vectors, impulse: &mut Vectors; stage_dt: Real, compliance: Real, advection: Real, nu: Real,
    ) {
        let n = turned(frames, body, local_normal);
        let rate = advection + nu / depth^2;
        impulse = stage_dt * volume * force;
        target = velocity - compliance * force - if rate > 0 { 1 / rate } else { 0 } * (sum(n^2) * force - sum(n * force) * n);
    }

    /// Sets `force` to `keep` times that `before` the stage, plus the fraction `weight` of the `increment` that the stage
    /// needed beyond it. Turns `increment` into the stage's whole impulse. `slip` is the increment as a speed.
    pub kernel update_forcing(
        volume: Values, before: Vectors, increment: &mut Vectors, force: &mut Vectors, slip: &mut Values;
        stage_dt: Real, keep: Real, weight: Real,
    ) {
        let change = [if volume > 0 { increment[i] / volume } else { 0 } for i in axes];
        slip = max(abs(change));
        increment += stage_dt * volume * (keep * before);
        force = [if volume > 0 { keep * before[i] + weight * change[i] / stage_dt } else { 0 } for i in axes];
    }

    /// The largest of a list.
    pub kernel largest_slip(slip: Values) -> (largest: Max) {
        largest max= slip;
    }

    /// The nearest point of the box from `low` to `high`.
    pub op clamped(point, low, high) = [min(max(point[a], low[a]), high[a]) for a in axes];

    /// The points that lie `inset` plus so many `cells` out along each marker's normal, but between `low` and `high`.
    pub kernel place_probes(
        position: Vectors, normal: Vectors, inset: Values, depth: Values, probe: &mut Vectors; cells: Real, low: Vector, high: Vector,
    ) {
        probe = clamped(position + (inset + cells * depth) * normal, low, high);
    }

    /// The momentum that each marker's piece of surface gives the fluid in the time `stage_dt`, for the projected velocity
    /// u − `projection` ∇φ. The stresses come from three probes along the normal, `depth` apart. `volume` is the marker's area
    /// times `depth`. The `ambient` pressure gives no load.
    pub kernel surface_impulse(
        u: Faces, p: Cells, phi: Cells, near: Vectors, middle: Vectors, far: Vectors, velocity: Vectors, normal: Vectors,
        normal_rate: Vectors, volume: Values, depth: Values, impulse: &mut Vectors;
        nu: Real, stage_dt: Real, projection: Real, ambient: Real,
    ) {
        let probes = [near, middle, far];
        let pressure = sum(k in 0..3, weights<0>(1..4)[k] * interpolate<hat2>(p - ambient + phi, probes[k]));
        // Relative to the body's own motion, the velocity is zero on the surface.
        let shear = [
            sum(k in 0..3, weights<1>(0..4)[k + 1] * interpolate<hat2>(
                u[i] - projection * diff<i>(phi) - velocity[i] - (k + 1) * depth * normal_rate[i],
                probes[k],
            )) / depth
            for i in axes
        ];
        impulse = stage_dt * volume / depth * (pressure * normal - nu * (shear - sum(shear * normal) * normal));
    }
}
