//! Moving the points of many bodies in one launch, and summing over each body.
//!
//! `frames` has a row for each body: its position, its velocity, its rotation matrix by rows, the rate of
//! that, and its activity. Each vector has three entries, also in 2-D. `body` is the row of each point.

/// The entries in a row of `frames`.
pub const FRAME: usize = 25;
/// The most entries that [`sum_runs()`] adds for an item.
pub const RUN: usize = 16;

halocline_runtime::stencil! {
    use halocline_stencils::calculus::diff;
    use halocline_stencils::delta::hat2;

    const POSITION = 0;
    const VELOCITY = 3;
    const ROTATION = 6;
    const ROTATION_RATE = 15;
    const ACTIVITY = 24;

    /// An entry of a table with two axes.
    pub op entry(table, column, row) = if dims == 3 { lookup(table, [column, row, 0]) } else { lookup(table, [column, row]) };
    /// The vector that starts in the column `first`.
    pub op vector<first>(frames, body) = [entry(frames, first + i, body) for i in 0..dims];
    /// The matrix that starts in the column `first`, times `v`.
    pub op times<first>(frames, body, v) = [sum(j in 0..dims, entry(frames, first + 3 * i + j, body) * v[j]) for i in 0..dims];

    /// Rotates a vector from the body's own axes to those of space.
    pub op turned(frames, body, v) = times<ROTATION>(frames, body, v);

    /// a × b. In 2-D its one component comes first.
    op cross(a, b) = if dims == 3 {
        [a[y] * b[z] - a[z] * b[y], a[z] * b[x] - a[x] * b[z], a[x] * b[y] - a[y] * b[x]]
    } else {
        [a[x] * b[y] - a[y] * b[x], 0]
    };

    /// Puts each marker where its body carries it. `local` is its place in the body, which a deformation
    /// changes at `local_rate`. `size` is its volume while the body is active.
    pub kernel place_markers(
        frames: Lookup, body: Values, local: Vectors, local_rate: Vectors, size: Values,
        arm: &mut Vectors, position: &mut Vectors, velocity: &mut Vectors, volume: &mut Values,
    ) {
        arm = turned(frames, body, local);
        position = vector<POSITION>(frames, body) + arm;
        velocity = vector<VELOCITY>(frames, body) + times<ROTATION_RATE>(frames, body, local)
            + turned(frames, body, local_rate);
        volume = entry(frames, ACTIVITY, body) * size;
    }

    /// Turns each marker's normal, and finds the rate at which it changes. A deformation changes `local` at `local_rate`.
    pub kernel turn_normals(frames: Lookup, body: Values, local: Vectors, local_rate: Vectors, normal: &mut Vectors, rate: &mut Vectors) {
        normal = turned(frames, body, local);
        rate = times<ROTATION_RATE>(frames, body, local) + turned(frames, body, local_rate);
    }

    /// The moment of a vector at each point about its body's position.
    pub kernel take_moments(arm: Vectors, linear: Vectors, angular: &mut Vectors) {
        angular = cross(arm, linear);
    }

    /// The fluid's momentum relative to each point: slip = (u − `stage_dt` ∇φ − velocity) × volume.
    pub kernel slip_momentum(
        u: Faces, phi: Cells, position: Vectors, velocity: Vectors, volume: Values, slip: &mut Vectors, stage_dt: Real,
    ) {
        for i in axes {
            slip[i] = interpolate<hat2>(u[i] - stage_dt * diff<i>(phi) - velocity[i], position) * volume;
        }
    }

    // The range is `RUN`.
    op run(list, first, count) = sum(k in 0..16, if k < count { entry(list, first + k, 0) } else { 0 });

    /// For each item, the sums of `count` linear and angular momenta from `first` on. They are given component by component.
    pub kernel sum_runs(
        linear_x: Lookup, linear_y: Lookup, linear_z: Lookup, angular_x: Lookup, angular_y: Lookup, angular_z: Lookup,
        first: Values, count: Values, linear: &mut Vectors, angular: &mut Vectors,
    ) {
        linear[x] = run(linear_x, first, count);
        linear[y] = run(linear_y, first, count);
        angular[x] = run(angular_x, first, count);
        if dims == 3 {
            linear[z] = run(linear_z, first, count);
            angular[y] = run(angular_y, first, count);
            angular[z] = run(angular_z, first, count);
        }
    }
}
