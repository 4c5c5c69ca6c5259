//! Body intercepts and the classification of cells, for the sharp-interface methods.
//!
//! Each shape is a `table` of signed distances in its own axes, negative in the solid. `solids` has a row for each body,
//! with the entries that the constants below name: the position of the table's centre; the rotation matrix, by rows;
//! the centre's velocity and the velocity gradient; its acceleration and that gradient; the table's size along each
//! axis, its first row in `table`, and its spacing.
//!
//! A cell's `owner` is 0 in the fluid. In the body of row n it is n + 1, plus 1/2 deep inside, or plus 1/8 at a closed gap.

/// The entries in a row of `solids`.
pub const SOLID: usize = 41;

halocline_runtime::stencil! {
    use halocline_bodies::kernels::markers::{entry, times, vector};

    const CENTRE = 0;
    const ROTATION = 3;
    const VELOCITY = 12;
    const SPIN = 15;
    const ACCELERATION = 24;
    const ACCELERATION_GRADIENT = 27;
    const COUNTS = 36;
    const FIRST_ROW = 39;
    const SPACING = 40;

    /// The vector to `point` from the nearest periodic image of the body's centre. `per_period` is 0 along a bounded axis.
    op arm(solids, body, point, period, per_period) {
        let r = point - vector<CENTRE>(solids, body);
        [r[i] - period[i] * floor(r[i] * per_period[i] + 1/2) for i in 0..dims]
    }

    op velocity(solids, body, r) = vector<VELOCITY>(solids, body) + times<SPIN>(solids, body, r);

    /// The place in the body's table, in entries.
    op place(solids, body, r) = [
        sum(i in 0..dims, entry(solids, ROTATION + 3 * i + j, body) * r[i]) / entry(solids, SPACING, body)
            + (entry(solids, COUNTS + j, body) - 1) / 2
        for j in 0..dims
    ];

    op interpolated(table, solids, body, at) {
        let counts = vector<COUNTS>(solids, body);
        let inside = [min(max(at[a], 0), counts[a] - 1) for a in 0..dims];
        let base = [min(floor(inside[a]), counts[a] - 2) for a in 0..dims];
        let weights = [1 - (inside - base), inside - base];
        let row = entry(solids, FIRST_ROW, body) + base[1];
        sum(j in 0..2, weights[j][1] * sum(i in 0..2, weights[i][0] * if dims == 2 {
            entry(table, base[0] + i, row + j)
        } else {
            sum(k in 0..2, weights[k][2] * entry(table, base[0] + i, row + j + counts[1] * (base[2] + k)))
        }))
    }

    op signed_distance(table, solids, body, point, period, per_period) =
        interpolated(table, solids, body, place(solids, body, arm(solids, body, point, period, per_period)));

    op half_step<j>() = [if a == j { 1/2 } else { 0 } for a in 0..dims];

    /// Ghost nodes lie up to this far inside a body, which is as far as stencils and image points reach.
    pub op ghost_depth(spacing) = 3/2 * max(spacing);

    /// For the node of each cell, at its `centre` or on its lower face normal to `direction`: the `nearest` of two bodies, the `distance` from it and the `normal`
    /// into the fluid. At the body intercept, or without `at_surface` at the node itself, also the body's `speed` along
    /// `direction`, the gradient of that, and its velocity and acceleration along the normal.
    ///
    /// A gap that is too narrow for a chain of cells is closed, be it between surfaces or to the sides at `low` and
    /// `high`. Its nodes count as just inside the body, and they and the ghosts behind them get a zero normal.
    pub kernel find_intercepts(
        table: Lookup, solids: Lookup, body: Values, second_body: Values, centre: Vectors, spacing: Vectors,
        distance: &mut Values, normal: &mut Vectors, nearest: &mut Values, speed: &mut Values,
        normal_velocity: &mut Values, normal_acceleration: &mut Values, velocity_gradient: &mut Vectors;
        direction: Vector, period: Vector, per_period: Vector, at_surface: Real, low: Vector, high: Vector,
    ) {
        let point = centre - direction * spacing / 2;
        let from_body = signed_distance(table, solids, body, point, period, per_period);
        let from_second = signed_distance(table, solids, second_body, point, period, per_period);
        nearest = if from_second < from_body { second_body } else { body };
        let from_nearest = min(from_body, from_second);

        let r = arm(solids, nearest, point, period, per_period);
        let at = place(solids, nearest, r);
        let slope = [
            interpolated(table, solids, nearest, at + half_step<j>()) - interpolated(table, solids, nearest, at - half_step<j>())
            for j in 0..dims
        ];
        // Far from the surface and in the middle of a thin part the table is flat. The normal is then short, but
        // never zero, which marks a closed gap.
        let steepness = max(sqrt(sum(slope^2)), entry(solids, SPACING, nearest) / 1000);
        let outward = times<ROTATION>(solids, nearest, slope) / steepness + if steepness > sqrt(sum(slope^2)) { 1e-9 } else { 0 };

        let narrow = sqrt(sum(spacing^2)) + max(spacing) / 10;
        let across = point + (narrow - from_nearest) * outward;
        let to_bodies = min([signed_distance(table, solids, other, across, period, per_period) for other in [body, second_body]]);
        // In the middle of a thin part the normal points anywhere.
        let has_normal = from_nearest >= 0 || steepness > 7/10 * entry(solids, SPACING, nearest);
        let is_closed = has_normal && from_nearest < narrow && min(to_bodies, min(min(across - low), min(high - across))) < 0;
        distance = if is_closed { min(from_nearest, -max(spacing) / 1000) } else { from_nearest };
        normal = if is_closed { 0 } else { 1 } * outward;

        let intercept = r - at_surface * distance * normal;
        speed = sum(direction * velocity(solids, nearest, intercept));
        velocity_gradient = -times<SPIN>(solids, nearest, direction);
        normal_velocity = sum(normal * velocity(solids, nearest, intercept));
        normal_acceleration = sum(normal * (vector<ACCELERATION>(solids, nearest) + times<ACCELERATION_GRADIENT>(solids, nearest, intercept)));
    }

    /// Replaces those results by intercepts from the host, where `solid` is the nearest body. It is −1 for a node that has none.
    /// `slope` is the derivative of the `velocity` along the normal.
    pub kernel take_intercepts(
        solid: Values, exact_distance: Values, exact_normal: Vectors, velocity: Vectors, slope: Vectors, acceleration: Values,
        distance: &mut Values, normal: &mut Vectors, nearest: &mut Values, speed: &mut Values,
        normal_velocity: &mut Values, normal_acceleration: &mut Values, velocity_gradient: &mut Vectors;
        direction: Vector, at_surface: Real,
    ) {
        let takes = solid >= 0 && (solid == nearest || exact_distance < distance);
        distance = if takes { exact_distance } else { distance };
        nearest = if takes { solid } else { nearest };
        speed = if takes { sum(direction * (velocity + (1 - at_surface) * exact_distance * slope)) } else { speed };
        normal_velocity = if takes { sum(exact_normal * velocity) } else { normal_velocity };
        normal_acceleration = if takes { acceleration } else { normal_acceleration };
        for a in axes {
            normal[a] = if takes { exact_normal[a] } else { normal[a] };
            velocity_gradient[a] = if takes { sum(direction * slope) * exact_normal[a] } else { velocity_gradient[a] };
        }
    }

    /// Sets the `owner` of the cells. Counts the cells at closed gaps.
    pub kernel mark_solids(
        cells: CellList, distance: Values, normal: Vectors, nearest: Values, spacing: Vectors, owner: &mut Cells,
    ) -> (at_gaps: Sum) {
        let kind = if distance <= -ghost_depth(spacing) { 1/2 } else if sum(normal^2) > 0 { 0 } else { 1/8 };
        owner = if distance >= 0 { 0 } else { nearest + 1 + kind };
        at_gaps += if is_at_gap(owner) { 1 } else { 0 };
    }

    /// Whether a cell lies deeper in a solid than the ghosts.
    pub op is_deep(owner) = owner - floor(owner) > 1/4;
    /// Whether a cell is in a closed gap, or a ghost behind one.
    pub op is_at_gap(owner) = abs(owner - floor(owner) - 1/8) < 1/16;

    op widened<a>(f, direction) = f[a - 1] + f + (1 - direction[a]) * f[a + 1];

    /// Whether no cell around a node is at a closed gap. A row that read the values there would be unstable.
    /// `direction` is the normal of its face, or zero.
    pub op is_clear(owner, direction) {
        let in_plane = widened<y>(widened<x>(if is_at_gap(owner) { 1 } else { 0 }, direction), direction);
        (if dims == 3 { widened<z>(in_plane, direction) } else { in_plane }) <= 0
    }

    /// The equations leave the pressure `undetermined` at a closed gap, beside one within `skin` of the surface, and in a
    /// pocket of fluid. To keep it from drifting there, such cells are to take the `mean` of the pressure around them.
    pub kernel find_gap_pressure(cells: CellList, owner: Cells, p: Cells, distance: Values, undetermined: &mut Values, mean: &mut Values, skin: Real) {
        let open = around(if owner > 0 { 0 } else { 1 });
        let known = around(if is_deep(owner) { 0 } else { 1 });
        let has_no_row = distance < skin && !is_deep(owner) && !is_clear(owner, [0 for a in axes]);
        undetermined = if (is_at_gap(owner) || has_no_row || (owner <= 0 && open < 2)) && known > 0 { 1 } else { 0 };
        mean = (p + around(if is_deep(owner) { 0 } else { p })) / (1 + known);
    }

    /// The sum over the neighbours of a cell.
    pub op around(f) = sum(a, f[a - 1] + f[a + 1]);

    /// Deep inside the bodies, where nothing is solved for, sets the body's velocity and zero pressure.
    pub kernel fill_solids(owner: Cells, solids: Lookup, u: &mut Faces, p: &mut Cells, period: Vector, per_period: Vector) {
        for i in axes {
            let body = owner[i + 1/2] - 1;
            let own = velocity(solids, body, arm(solids, body, [coordinate[a] for a in axes], period, per_period));
            u[i] = if is_deep(owner[i + 1/2]) { own[i] } else { u[i] };
        }
        p = if is_deep(owner) { 0 } else { p };
    }

    /// Likewise sets a scalar, in the bodies that hold it to a value. Their rows of `held` have a 1, and then that value.
    pub kernel fill_solid_scalar(owner: Cells, held: Lookup, c: &mut Cells) {
        c = if is_deep(owner) && entry(held, 0, owner - 1) > 0 { entry(held, 1, owner - 1) } else { c };
    }
}
