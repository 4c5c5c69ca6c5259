//! What is measured and written of a flow.

halocline_runtime::stencil! {
    use halocline_stencils::advection::central2;
    use halocline_stencils::calculus::{avg, diff, divergence, laplacian};
    use halocline_stencils::turbulence::partial as gradient;

    /// The integral of ½|u|², the largest |∇·u|, and the largest Courant number per unit time.
    pub kernel measure(u: Faces) -> (energy: Sum, max_divergence: Max, max_rate: Max) {
        energy += product(h) * sum(i, avg<i>(u[i]^2)) / 2;
        max_divergence max= abs(divergence(u));
        max_rate max= sum(i, avg<i>(abs(u[i])) / h[i]);
    }

    /// The largest change of a component from `before` a stage, the largest gradient of its pseudo-pressure `phi`,
    /// and the largest component.
    pub kernel measure_change(u: Faces, before: Faces, phi: Cells) -> (change: Max, gradient: Max, size: Max) {
        for i in axes {
            change max= abs(u[i] - before[i]);
            gradient max= abs(diff<i>(phi));
            size max= abs(u[i]);
        }
    }

    /// [`measure_change()`] on the faces between two cells whose `owner` is the fluid.
    pub kernel measure_fluid_change(u: Faces, before: Faces, phi: Cells, owner: Cells) -> (change: Max, gradient: Max, size: Max) {
        for i in axes {
            let is_fluid = avg<i>(owner) <= 0;
            change max= if is_fluid { abs(u[i] - before[i]) } else { 0 };
            gradient max= if is_fluid { abs(diff<i>(phi)) } else { 0 };
            size max= abs(u[i]);
        }
    }

    /// The largest change of a scalar from `before` a stage, and its extremes.
    pub kernel measure_scalar_change(c: Cells, before: Cells) -> (change: Max, least: Min, greatest: Max) {
        change max= abs(c - before);
        least min= c;
        greatest max= c;
    }

    /// The integrals of u, of ∇²u and of ∇·(uu) + ∇p. Fluxes cancel between cells, so the last two are what passes the sides.
    /// `counts` is 0 in a cell whose lower face lies on a side, and else 1.
    pub kernel momentum_budget(u: Faces, p: Cells, counts: Profiles) -> (momentum: [Sum; 3], viscous: [Sum; 3], inviscid: [Sum; 3]) {
        for i in axes {
            let volume = counts[i][i + 1/2] * product(h);
            momentum[i] += volume * u[i];
            viscous[i] += volume * laplacian(u[i]);
            inviscid[i] += volume * (central2<i>(u) + diff<i>(p));
        }
    }

    /// The velocity along the unit vector `direction`, at cell centres.
    pub kernel velocity_along(u: Faces, out: &mut Cells, direction: Vector) {
        out = sum(i, direction[i] * avg<i>(u[i]));
    }

    /// The vorticity that turns the unit vector `a` towards `b`: ω_z for x and y.
    pub kernel vorticity(u: Faces, out: &mut Cells, a: Vector, b: Vector) {
        out = sum(i, sum(j, if i == j { 0 } else { (b[i] * a[j] - a[i] * b[j]) * gradient<i, j>(u) }));
    }

    /// Q = ½(|Ω|² − |S|²), which is positive in vortex cores.
    pub kernel q_criterion(u: Faces, out: &mut Cells) {
        out = -sum(i, sum(j, gradient<i, j>(u) * gradient<j, i>(u))) / 2;
    }
}
