//! Sharp-interface immersed boundaries: the ghost cells of Mittal et al. (2008), the hybrid nodes of Luo et al.
//! (2012), and the interpolation of Fadlun et al. (2000).
//!
//! Near a body, a node's equation is blended by its `weight` with the row
//!
//! ```text
//! norm * (f - ratio * f(probe)) = target
//! ```
//!
//! where the probe lies off the surface, and `norm` makes the coefficient of the node itself 1. The rows of nodes
//! that are `fixed` hold whatever the equation says. The cells are uniform there, so one set of kernels serves every
//! location: each takes its field as if it lived at cell centres.

halocline_runtime::stencil! {
    use halocline_bodies::kernels::loads::clamped;
    use halocline_stencils::calculus::{diff, divergence, laplacian};
    use halocline_stencils::delta::hat2;
    use super::intercepts::{is_at_gap, is_clear};

    /// Luo's weight of the interpolated value, from how deep the neighbours along each axis lie in the body.
    op hybrid_weight(distance, normal, spacing) = min(1, sqrt(sum(a, max(0, abs(normal[a]) - distance / spacing[a])^2)));

    /// Whether a face belongs to a solid cell. `direction` is its normal.
    op borders_solid(owner, direction) = owner + sum(a, direction[a] * owner[a - 1]) > 0;

    /// The rows for one component of the velocity:
    /// - at a ghost node, u = 2 u_body − u_image;
    /// - at a node outside, u = (u_body + u_image) / 2. A `hybrid` node blends this row in by Luo's weight. Otherwise it
    ///   holds at a node that the body uncovered within `stage_dt`, and on the faces of solid cells, where no pressure
    ///   could stop a flow into the body;
    /// - at a closed gap, and beside one unless `hybrid`, u = u_body.
    ///
    /// `probe` is set to the offset of the image point.
    pub kernel velocity_rows(
        cells: CellList, owner: Cells, distance: Values, normal: Vectors, speed: Values, normal_velocity: Values,
        weight: &mut Values, fixed: &mut Values, ratio: &mut Values, probe: &mut Vectors, target: &mut Values;
        spacing: Vector, direction: Vector, reach: Real, stage_dt: Real, hybrid: Real,
    ) {
        let fresh = if distance + stage_dt * normal_velocity < 0 { 1 } else { 0 };
        let blends = hybrid > 0 && is_clear(owner, direction);
        let at_gap = is_at_gap(owner) || is_at_gap(sum(a, direction[a] * owner[a - 1]));
        fixed = if distance < 0 || at_gap || (!blends && borders_solid(owner, direction)) { 1 } else { 0 };
        weight = max(fixed, if blends { hybrid_weight(distance, normal, spacing) } else { fresh });
        ratio = if at_gap || (hybrid <= 0 && fixed > 0 && !is_clear(owner, direction)) { 0 } else if distance >= 0 { 1/2 } else if distance > -reach { -1 } else { 0 };
        probe = max(distance, -2 * distance) * normal;
        target = (1 - ratio) * speed;
    }

    /// Fadlun's rows for the faces normal to `direction`. A face of a solid cell moves with the body. A face less than a
    /// cell from the surface is interpolated linearly between the surface and the next node, along the axis nearest
    /// to the normal. The velocities in that interpolation are relative to the body.
    pub kernel fadlun_rows(
        cells: CellList, owner: Cells, distance: Values, normal: Vectors, speed: Values, velocity_gradient: Vectors,
        weight: &mut Values, fixed: &mut Values, ratio: &mut Values, probe: &mut Vectors, target: &mut Values;
        spacing: Vector, direction: Vector,
    ) {
        let rise = [spacing[a] * abs(normal[a]) for a in axes];
        let steepest = max(rise);
        fixed = if borders_solid(owner, direction) || distance <= 0 { 1 } else { 0 };
        weight = if distance < 0.999 * steepest { 1 } else { fixed };
        ratio = if fixed > 0 { 0 } else { distance / (distance + steepest) };
        for a in 0..dims {
            let is_chosen = rise[a] >= steepest && sum(b in 0..dims, if b < a && rise[b] >= steepest { 1 } else { 0 }) < 1;
            probe[a] = if !is_chosen { 0 } else if normal[a] < 0 { -spacing[a] } else { spacing[a] };
        }
        target = speed - ratio * (speed + sum(velocity_gradient * probe));
    }

    /// The rows ∂p/∂n = −`normal_acceleration`. With `ghosts`, that is the equation of each solid cell beside a fluid
    /// one. The cells from `reach` inside the surface to `skin` outside are fixed, except at a closed gap and, unless
    /// `hybrid`, beside one.
    pub kernel pressure_rows(
        cells: CellList, owner: Cells, distance: Values, normal: Vectors, normal_acceleration: Values,
        weight: &mut Values, fixed: &mut Values, ratio: &mut Values, probe: &mut Vectors, target: &mut Values;
        spacing: Vector, reach: Real, skin: Real, ghosts: Real, hybrid: Real,
    ) {
        let is_beside_fluid = min([min(owner[a - 1], owner[a + 1]) for a in axes]) <= 0;
        let clear = is_clear(owner, 0 * spacing);
        let length = max(-2 * distance, max(spacing));
        fixed = if distance < skin && distance > -reach && sum(normal^2) > 0 && (clear || hybrid > 0) { 1 } else { 0 };
        let blended = if clear { hybrid * hybrid_weight(distance, normal, spacing) } else { 0 };
        weight = if distance >= 0 { blended } else if is_beside_fluid { ghosts * fixed } else { 0 };
        ratio = 1;
        // In the middle of a thin part the normal vanishes, and the probe goes to the fluid beside the cell.
        let to_fluid = [if owner[a + 1] <= 0 { spacing[a] } else if owner[a - 1] <= 0 { -spacing[a] } else { 0 } for a in axes];
        probe = [if sum(normal^2) > 1/4 { length * normal[a] } else { to_fluid[a] } for a in axes];
        target = length * normal_acceleration;
    }

    /// Turns each probe's offset into a position between `low` and `high`, and scales each row to a unit diagonal.
    /// A face on a side of the domain keeps its boundary condition, and gets no row.
    pub kernel finish_rows(
        centre: Vectors, weight: &mut Values, fixed: &mut Values, ratio: Values, probe: &mut Vectors, norm: &mut Values,
        target: &mut Values; spacing: Vector, direction: Vector, low: Vector, high: Vector,
    ) -> (weights: Sum) {
        let on_side = sum(a, if centre[a] - spacing[a] / 2 < low[a] { direction[a] } else { 0 });
        weight *= 1 - on_side;
        fixed *= 1 - on_side;
        weights += weight;
        probe = clamped(centre + probe, low, high);
        norm = 1 / max(1 - ratio * product(a, max(0, 1 - abs(probe[a] - centre[a]) / spacing[a])), 1/4);
        target *= norm;
    }

    /// The residual of each row, whose target is multiplied by `given`. The term `damping` (f − `level`) fixes the
    /// pressure in a sealed pocket of fluid, which is otherwise known only up to a constant.
    pub kernel find_defects(
        cells: CellList, f: Cells, probe: Vectors, ratio: Values, norm: Values, target: Values, defect: &mut Values;
        given: Real, damping: Real, level: Real,
    ) {
        defect = given * target - norm * (f - ratio * interpolate<hat2>(f, probe)) - damping * (f - level);
    }

    /// This subdomain's part of the value of `f` at each probe.
    pub kernel sample_probes(f: Cells, probe: Vectors, values: &mut Values) {
        values = interpolate<hat2>(f, probe);
    }

    /// One Jacobi step on the fixed rows. The other rows take `blended` times their weight of such a step.
    pub kernel relax_rows(cells: CellList, f: &mut Cells, defect: Values, weight: Values, fixed: Values, blended: Real) {
        f += max(fixed, blended * weight) * defect;
    }

    /// Blends `scale` times each defect into `f`. Gives the sum of the changes.
    pub kernel blend_rows(cells: CellList, f: &mut Cells, defect: Values, weight: Values, scale: Real) -> (change: Sum) {
        change += weight * (scale * defect - f);
        f += weight * (scale * defect - f);
    }

    /// Adds `amount` to the rows, each by its weight.
    pub kernel offset_rows(cells: CellList, f: &mut Cells, weight: Values, amount: Real) {
        f += amount * weight;
    }

    /// The values of `scale` times `f` in the cells.
    pub kernel gather_rows(cells: CellList, f: Cells, values: &mut Values, scale: Real) {
        values = scale * f;
    }

    /// 1 on the faces of solid cells.
    op closed<a>(owner) = if owner[a - 1/2] + owner[a + 1/2] > 0 { 1 } else { 0 };

    /// Removes from `image`, which is −∇²f, the fluxes from fluid cells into solid ones.
    pub kernel close_faces(cells: CellList, owner: Cells, f: Cells, image: &mut Cells) {
        image += if owner > 0 { 0 } else { sum(a, diff<a>(closed<a>(owner) * diff<a>(f))) };
    }

    /// After a projection, undoes the term −β Δt ν ∇²φ of the pressure within `reach` of a surface, where the ghosts would
    /// make it unstable. Fadlun's method also undoes the correction of the faces of solid cells.
    pub kernel amend_projection(
        cells: CellList, owner: Cells, phi: Cells, distance: Values, undetermined: Values, mean: Values,
        u: &mut Faces, p: &mut Cells;
        reach: Real, stage_dt: Real, beta_nu_dt: Real, is_fadlun: Real,
    ) {
        for i in axes {
            u[i] += is_fadlun * stage_dt * closed<i>(owner) * diff<i>(phi);
        }
        p = if undetermined > 0 { mean } else if distance < reach { p + beta_nu_dt * laplacian(phi) } else { p };
    }

    /// Sets source = `scale` ∇·u − `less` in the fluid. Returns the integral of the source, and the fluid's
    /// volume.
    pub kernel fluid_source(u: Faces, owner: Cells, source: &mut Cells, scale: Real, less: Real) -> (total: Sum, volume: Sum) {
        source = if owner > 0 { 0 } else { scale * divergence(u) - less };
        volume += if owner > 0 { 0 } else { product(h) };
        total += product(h) * source;
    }

    /// The largest |∇·u| in the fluid.
    pub kernel fluid_divergence(u: Faces, owner: Cells) -> (most: Max) {
        most max= if owner > 0 { 0 } else { abs(divergence(u)) };
    }

    /// The integral of `direction` · (u − `stage_dt` ∇φ) over the faces of fluid cells, and the volume of
    /// those faces. `direction` is a unit vector.
    pub kernel fluid_momentum(u: Faces, phi: Cells, owner: Cells, direction: Vector, stage_dt: Real) -> (total: Sum, volume: Sum) {
        for i in axes {
            let weight = if owner[i - 1/2] * owner[i + 1/2] > 0 { 0 } else { direction[i] * product(h) };
            total += weight * (u[i] - stage_dt * diff<i>(phi));
            volume += weight;
        }
    }

    /// Turns the `image` of a guess into the residual, which is zero between two solid cells. `direction` is the normal of the faces.
    pub kernel fluid_residual(rhs: Cells, owner: Cells, image: &mut Cells, direction: Vector) {
        image = if owner * sum(a, direction[a] * owner[a - 1]) > 0 { 0 } else { rhs - image };
    }
}
