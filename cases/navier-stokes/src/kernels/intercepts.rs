//! Where the nodes of the grid stand to the bodies, for the sharp-interface methods.
//!
//! Each shape is a table of signed distances in its own axes, negative in the solid. `solids` has a row for each body:
//! the place of the table's centre, the rotation matrix by rows, that point's velocity and the gradient of that, the same
//! for the acceleration, the table's entries along each axis, its first row in `table`, and its spacing.
//!
//! A cell's `owner` is 0 in the fluid, and else one more than its body's row; deep inside, a half more again, and at a closed gap an eighth.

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

    /// From the nearest periodic image of the body's centre. `per_period` is 0 along a bounded axis.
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

    op tabled(table, solids, body, at) {
        let counts = vector<COUNTS>(solids, body);
        let inside = [min(max(at[a], 0), counts[a] - 1) for a in 0..dims];
        let base = [min(floor(inside[a]), counts[a] - 2) for a in 0..dims];
        let shares = [1 - (inside - base), inside - base];
        let row = entry(solids, FIRST_ROW, body) + base[1];
        sum(j in 0..2, shares[j][1] * sum(i in 0..2, shares[i][0] * if dims == 2 {
            entry(table, base[0] + i, row + j)
        } else {
            sum(k in 0..2, shares[k][2] * entry(table, base[0] + i, row + j + counts[1] * (base[2] + k)))
        }))
    }

    op away(table, solids, body, point, period, per_period) =
        tabled(table, solids, body, place(solids, body, arm(solids, body, point, period, per_period)));

    op half_step<j>() = [if a == j { 1/2 } else { 0 } for a in 0..dims];

    /// For the node `shift` from each cell's `centre`: its distance from the `nearest` of two bodies, the normal into
    /// the fluid, and at the body intercept the velocity along `direction`, and the velocity and acceleration along the normal.
    /// Without `at_surface`, those are the body's at the node itself. `lean` is the gradient of the first.
    ///
    /// A gap to a surface, or to the sides at `low` and `high`, that is too narrow for a chain of cells is closed: its nodes
    /// count as just inside the body, and they and the ghosts behind them have no normal.
    pub kernel find_intercepts(
        table: Lookup, solids: Lookup, body: Values, rival: Values, centre: Vectors,
        distance: &mut Values, normal: &mut Vectors, nearest: &mut Values, speed: &mut Values, advance: &mut Values, push: &mut Values,
        lean: &mut Vectors, shift: Vector, direction: Vector, period: Vector, per_period: Vector, at_surface: Real,
        spacing: Vector, low: Vector, high: Vector,
    ) {
        let point = centre + shift;
        let from_body = away(table, solids, body, point, period, per_period);
        let from_rival = away(table, solids, rival, point, period, per_period);
        nearest = if from_rival < from_body { rival } else { body };
        let from_nearest = min(from_body, from_rival);

        let r = arm(solids, nearest, point, period, per_period);
        let at = place(solids, nearest, r);
        let slope = [
            tabled(table, solids, nearest, at + half_step<j>()) - tabled(table, solids, nearest, at - half_step<j>())
            for j in 0..dims
        ];
        // Far from the surface and in the middle of a thin part the table is flat. The normal is then short, but
        // never zero, which marks a closed gap.
        let steepness = max(sqrt(sum(slope^2)), entry(solids, SPACING, nearest) / 1000);
        let outward = times<ROTATION>(solids, nearest, slope) / steepness + if steepness > sqrt(sum(slope^2)) { 1e-9 } else { 0 };

        let across = point + (sqrt(sum(spacing^2)) + max(spacing) / 10 - from_nearest) * outward;
        let to_bodies = min([away(table, solids, other, across, period, per_period) for other in [body, rival]]);
        // In the middle of a thin part the normal points anywhere.
        let has_normal = from_nearest >= 0 || steepness > 7/10 * entry(solids, SPACING, nearest);
        let is_closed = has_normal && min(to_bodies, min(min(across - low), min(high - across))) < 0;
        distance = if is_closed { min(from_nearest, -max(spacing) / 1000) } else { from_nearest };
        normal = if is_closed { 0 } else { 1 } * outward;

        let intercept = r - at_surface * distance * normal;
        speed = sum(direction * velocity(solids, nearest, intercept));
        lean = -times<SPIN>(solids, nearest, direction);
        advance = sum(normal * velocity(solids, nearest, intercept));
        push = sum(normal * (vector<ACCELERATION>(solids, nearest) + times<ACCELERATION_GRADIENT>(solids, nearest, intercept)));
    }

    /// Ghosts lie no deeper than `reach`. Counts the cells at closed gaps.
    pub kernel mark_solids(
        cells: CellList, distance: Values, normal: Vectors, nearest: Values, owner: &mut Cells, reach: Real,
    ) -> (at_gaps: Sum) {
        let kind = if distance <= -reach { 1/2 } else if sum(normal^2) > 0 { 0 } else { 1/8 };
        owner = if distance >= 0 { 0 } else { nearest + 1 + kind };
        at_gaps += if is_at_gap(owner) { 1 } else { 0 };
    }

    op is_deep(owner) = owner - floor(owner) > 1/4;
    /// Whether a cell is in a closed gap, or a ghost behind one.
    pub op is_at_gap(owner) = abs(owner - floor(owner) - 1/8) < 1/16;

    op widened<a>(f, direction) = f[a - 1] + f + (1 - direction[a]) * f[a + 1];

    /// Whether no cell around a node is at a closed gap. A row that read the values there would feed on itself.
    /// `direction` is the normal of its face, or zero.
    pub op is_clear(owner, direction) {
        let in_plane = widened<y>(widened<x>(if is_at_gap(owner) { 1 } else { 0 }, direction), direction);
        (if dims == 3 { widened<z>(in_plane, direction) } else { in_plane }) <= 0
    }

    /// No flow answers to the pressure at a closed gap or in a pocket of fluid, so there it would drift. Such cells,
    /// and those beside the gap that are less than `skin` outside, are `adrift`, and are to take the `mean` of the pressure around them instead.
    pub kernel find_gap_pressure(cells: CellList, owner: Cells, p: Cells, distance: Values, adrift: &mut Values, mean: &mut Values, skin: Real) {
        let open = around(if owner > 0 { 0 } else { 1 });
        let known = around(if is_deep(owner) { 0 } else { 1 });
        let has_no_row = distance < skin && !is_deep(owner) && !is_clear(owner, [0 for a in axes]);
        adrift = if (is_at_gap(owner) || has_no_row || (owner <= 0 && open < 2)) && known > 0 { 1 } else { 0 };
        mean = (p + around(if is_deep(owner) { 0 } else { p })) / (1 + known);
    }

    op around(f) = sum(a, f[a - 1] + f[a + 1]);

    /// Deep inside the bodies, where nothing is solved for, sets their own velocity and no pressure.
    pub kernel fill_solids(owner: Cells, solids: Lookup, u: &mut Faces, p: &mut Cells, period: Vector, per_period: Vector) {
        for i in axes {
            let body = owner[i + 1/2] - 1;
            let own = velocity(solids, body, arm(solids, body, [coordinate[a] for a in axes], period, per_period));
            u[i] = if is_deep(owner[i + 1/2]) { own[i] } else { u[i] };
        }
        p = if is_deep(owner) { 0 } else { p };
    }
}
