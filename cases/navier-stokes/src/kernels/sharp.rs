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
//! that are `fixed` hold whatever the equation says. Each node has the `spacing` of its cell, and each probe is mapped
//! to uniform cells. So one set of kernels serves every location: each takes its field as if it lived at cell centres.

halocline_runtime::stencil! {
    use halocline_bodies::kernels::loads::clamped;
    use halocline_stencils::calculus::{diff, divergence, laplacian};
    use halocline_stencils::delta::hat2;
    use halocline_bodies::kernels::markers::entry;
    use super::intercepts::{ghost_depth, is_at_gap, is_clear, is_deep};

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
        cells: CellList, owner: Cells, distance: Values, normal: Vectors, speed: Values, normal_velocity: Values, spacing: Vectors,
        weight: &mut Values, fixed: &mut Values, ratio: &mut Values, probe: &mut Vectors, target: &mut Values;
        direction: Vector, stage_dt: Real, hybrid: Real,
    ) {
        let fresh = if distance + stage_dt * normal_velocity < 0 { 1 } else { 0 };
        let blends = hybrid > 0 && is_clear(owner, direction);
        let at_gap = is_at_gap(owner) || is_at_gap(sum(a, direction[a] * owner[a - 1]));
        fixed = if distance < 0 || at_gap || (!blends && borders_solid(owner, direction)) { 1 } else { 0 };
        weight = max(fixed, if blends { hybrid_weight(distance, normal, spacing) } else { fresh });
        ratio = if at_gap || (hybrid <= 0 && fixed > 0 && !is_clear(owner, direction)) { 0 } else if distance >= 0 { 1/2 } else if distance > -ghost_depth(spacing) { -1 } else { 0 };
        probe = max(distance, -2 * distance) * normal;
        target = (1 - ratio) * speed;
    }

    /// Fadlun's rows for the faces normal to `direction`. A face of a solid cell moves with the body. A face less than a
    /// cell from the surface is interpolated linearly between the surface and the next node, along the axis nearest
    /// to the normal. The velocities in that interpolation are relative to the body.
    pub kernel fadlun_rows(
        cells: CellList, owner: Cells, distance: Values, normal: Vectors, speed: Values, velocity_gradient: Vectors, spacing: Vectors,
        weight: &mut Values, fixed: &mut Values, ratio: &mut Values, probe: &mut Vectors, target: &mut Values, direction: Vector,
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
    /// one. The ghosts and the cells up to `skin` cells outside are fixed, except at a closed gap and, unless
    /// `hybrid`, beside one.
    pub kernel pressure_rows(
        cells: CellList, owner: Cells, distance: Values, normal: Vectors, normal_acceleration: Values, spacing: Vectors,
        weight: &mut Values, fixed: &mut Values, ratio: &mut Values, probe: &mut Vectors, target: &mut Values;
        skin: Real, ghosts: Real, hybrid: Real,
    ) {
        let is_beside_fluid = min([min(owner[a - 1], owner[a + 1]) for a in axes]) <= 0;
        let clear = is_clear(owner, 0 * spacing);
        let length = max(-2 * distance, max(spacing));
        fixed = if distance < skin * max(spacing) && distance > -ghost_depth(spacing) && sum(normal^2) > 0 && (clear || hybrid > 0) { 1 } else { 0 };
        let blended = if clear { hybrid * hybrid_weight(distance, normal, spacing) } else { 0 };
        weight = if distance >= 0 { blended } else if is_beside_fluid { ghosts * fixed } else { 0 };
        ratio = 1;
        // In the middle of a thin part the normal vanishes, and the probe goes to the fluid beside the cell.
        let to_fluid = [if owner[a + 1] <= 0 { spacing[a] } else if owner[a - 1] <= 0 { -spacing[a] } else { 0 } for a in axes];
        probe = [if sum(normal^2) > 1/4 { length * normal[a] } else { to_fluid[a] } for a in axes];
        target = length * normal_acceleration;
    }

    /// The rows of a scalar, for a value or a gradient of 1. The `nearest` body holds the scalar to a value if its row of `held`
    /// starts with 1. The ghosts then mirror it, as they do the velocity, and a cell that the body has just uncovered is
    /// interpolated. Otherwise the ghosts have the gradient, along the normal into the body.
    pub kernel scalar_rows(
        cells: CellList, owner: Cells, held: Lookup, nearest: Values, distance: Values, normal: Vectors, normal_velocity: Values,
        spacing: Vectors, weight: &mut Values, fixed: &mut Values, ratio: &mut Values, probe: &mut Vectors, target: &mut Values,
        stage_dt: Real,
    ) {
        let has_value = entry(held, 0, nearest) > 0;
        let is_ghost = distance < 0 && !is_deep(owner) && !is_at_gap(owner);
        let length = if has_value { max(distance, -2 * distance) } else { max(-2 * distance, max(spacing)) };
        fixed = if is_ghost || (has_value && distance < 0) { 1 } else { 0 };
        weight = if has_value && distance + stage_dt * normal_velocity < 0 { 1 } else { fixed };
        ratio = if !has_value { 1 } else if distance >= 0 { 1/2 } else if is_ghost { -1 } else { 0 };
        probe = length * normal;
        target = weight * if has_value { 1 - ratio } else { length };
    }

    /// Turns each probe's offset into a position, and scales each row to a unit diagonal. The probes stay between the outermost
    /// nodes of the sides at `low` and `high`. With `lift` = 0, they move with their nodes from the faces to the cell centres.
    /// A face on a side keeps its boundary condition, and gets no row.
    ///
    /// A row's `stiffness` is that of ∇² with `is_diffusive`. For the pressure it is 2/h²: the strength that a sheet of sources in
    /// the ghost cells needs to satisfy its own rows. That choice keeps the iterations few. Gives the integral of the weights.
    pub kernel finish_rows(
        centre: Vectors, spacing: Vectors, weight: &mut Values, fixed: &mut Values, ratio: Values, probe: &mut Vectors,
        norm: &mut Values, target: &mut Values, stiffness: &mut Values, volume: &mut Values;
        direction: Vector, side: Vector, low: Vector, high: Vector, lift: Real, is_diffusive: Real,
    ) -> (weights: Sum) {
        let on_side = sum(a, if centre[a] - spacing[a] < side[a] { direction[a] } else { 0 });
        weight *= 1 - on_side;
        fixed *= 1 - on_side;
        volume = product(spacing);
        weights += weight * volume;
        stiffness = if is_diffusive > 0 { sum(2 / spacing^2) } else { 2 / max(spacing)^2 };
        let node = centre - lift * direction * spacing / 2;
        probe = clamped(node + probe, low, high);
        norm = 1 / max(1 - ratio * product(a, max(0, 1 - abs(probe[a] - node[a]) / spacing[a])), 1/4);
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

    /// This subdomain's part of the value of `f` at each probe, or with `of_ones` its part of the weights.
    pub kernel sample_probes(f: Cells, probe: Vectors, values: &mut Values, of_ones: Real) {
        values = interpolate<hat2>(if of_ones > 0 { 1 } else { f }, probe);
    }

    /// One Jacobi step on the fixed rows. The other rows take `blended` times their weight of such a step.
    pub kernel relax_rows(cells: CellList, f: &mut Cells, defect: Values, weight: Values, fixed: Values, blended: Real) {
        f += max(fixed, blended * weight) * defect;
    }

    /// Blends (`shift` + `scale` × `stiffness`) times each defect into `f`. Gives the integral of the changes.
    pub kernel blend_rows(
        cells: CellList, f: &mut Cells, defect: Values, weight: Values, stiffness: Values, volume: Values; shift: Real, scale: Real,
    ) -> (change: Sum) {
        let added = weight * ((shift + scale * stiffness) * defect - f);
        change += volume * added;
        f += added;
    }

    /// Adds `amount` to the rows, each by its weight.
    pub kernel offset_rows(cells: CellList, f: &mut Cells, weight: Values, amount: Real) {
        f += amount * weight;
    }

    /// The values of `f` in the cells, divided by `shift` + `scale` × `stiffness`.
    pub kernel gather_rows(cells: CellList, f: Cells, stiffness: Values, values: &mut Values; shift: Real, scale: Real) {
        values = f / (shift + scale * stiffness);
    }

    /// 1 on the faces of solid cells.
    op closed<a>(owner) = if owner[a - 1/2] + owner[a + 1/2] > 0 { 1 } else { 0 };

    /// Removes from `image`, which is −∇²f, the fluxes from fluid cells into solid ones.
    pub kernel close_faces(cells: CellList, owner: Cells, f: Cells, image: &mut Cells) {
        image += if owner > 0 { 0 } else { sum(a, diff<a>(closed<a>(owner) * diff<a>(f))) };
    }

    /// What each fluid cell gains by diffusion from the ghosts of a scalar `c` of unit diffusivity, and the `solid` that gives it,
    /// counted from 1.
    pub kernel ghost_flux(cells: CellList, owner: Cells, c: Cells, volume: Values, flux: &mut Values, solid: &mut Values) {
        flux = if owner > 0 { 0 } else { volume * sum(a, diff<a>(closed<a>(owner) * diff<a>(c))) };
        solid = floor(max([max(owner[a - 1], owner[a + 1]) for a in axes]));
    }

    /// After a projection, undoes the term −β Δt ν ∇²φ of the pressure within `reach` cells of a surface, where the ghosts would
    /// make it unstable. Fadlun's method also undoes the correction of the faces of solid cells.
    pub kernel amend_projection(
        cells: CellList, owner: Cells, phi: Cells, distance: Values, spacing: Vectors, undetermined: Values, mean: Values,
        u: &mut Faces, p: &mut Cells;
        reach: Real, stage_dt: Real, beta_nu_dt: Real, is_fadlun: Real,
    ) {
        for i in axes {
            u[i] += is_fadlun * stage_dt * closed<i>(owner) * diff<i>(phi);
        }
        p = if undetermined > 0 { mean } else if distance < reach * max(spacing) { p + beta_nu_dt * laplacian(phi) } else { p };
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

    /// Turns the `image` of a guess into the residual, which is zero on a face between two solid cells. `direction` is the normal of
    /// the faces, or zero for cells, which have no residual deep in a solid.
    pub kernel fluid_residual(rhs: Cells, owner: Cells, image: &mut Cells, direction: Vector) {
        let is_solid = owner * sum(a, direction[a] * owner[a - 1]) > 0 || (sum(direction) <= 0 && is_deep(owner));
        image = if is_solid { 0 } else { rhs - image };
    }

    /// The integral of a scalar over the fluid, the fluid's volume, and the scalar's extremes there.
    pub kernel fluid_scalar(c: Cells, owner: Cells) -> (total: Sum, volume: Sum, least: Min, greatest: Max) {
        volume += if owner > 0 { 0 } else { product(h) };
        total += if owner > 0 { 0 } else { product(h) * c };
        least min= if owner > 0 { 1e30 } else { c };
        greatest max= if owner > 0 { -1e30 } else { c };
    }
}
