//! Kernels that between them take every type of parameter.
#![allow(non_snake_case, reason = "two names differ only in case")]

halocline_kernels::stencil! {
    use halocline_kernels::stencils::calculus::{derivative, diff};
    use halocline_kernels::stencils::delta::{hat2, peskin4, roma3};

    #[dims(3)]
    pub kernel wave(u: Cells, old: &mut Cells, c2: Cells, dt2: Real) {
        old = 2 * u - old + dt2 * c2 * sum(a, derivative<a, 2, 8>(u));
    }

    /// Its names mean something else in C, Fortran or Python, or differ only in case.
    pub kernel lambda(spacing: Cells, Size: &mut Cells, size: &mut Cells, r#in: Real, ghosts: Real, ξ: Vector)
        -> (status: Sum, int: Max, index: Min, error: [Sum; 2])
    {
        let unit = Size;
        Size = if spacing > 0 && !(size < ghosts) { sqrt(spacing) } else { min(floor(4 * size), exp(r#in * unit)) };
        size = unit + sum(ξ) * spacing[x + 1, y - 1];
        status += spacing;
        int max= spacing;
        index min= spacing;
        error += [unit * Size, 1/3];
    }

    pub kernel staggered(f: [Cells; 2 or 3], weight: Profiles, table: Lookup, u: &mut Faces, out: &mut [Cells; 2]) {
        for i in axes {
            u[i] += diff<i>(weight[i] * f[1]) + coordinate[i] * h[y][y + 1];
        }
        out[0] = weight[y][y - 2] * lookup(table, [3 * f[0] + weight[a] for a in axes]);
        out[1] = sum(f) * sum(a, coordinate[a]);
    }

    pub kernel exchange(u: Faces, force: &mut Faces, position: Vectors, strength: &mut Values) -> (work: Sum) {
        let velocity = interpolate<peskin4>(u, position);
        force += spread<roma3>(strength * velocity, position);
        strength = sum(velocity);
        work += strength;
    }

    pub kernel listed(cells: CellList, image: Vectors, f: Cells, out: &mut Cells) {
        out += diff<y>(diff<y>(f)) - interpolate<hat2>(f * coordinate[x], image);
    }

    /// Its last name is longer than a name of Fortran's may be.
    pub kernel mirror(
        ghost: &mut View,
        inner: View,
        the_value_that_the_field_takes_on_the_boundary_between_these_two_layers: Real,
    ) {
        ghost = 2 * the_value_that_the_field_takes_on_the_boundary_between_these_two_layers - inner;
    }
}
