//! The operator with variable coefficients, integrated over each cell so that it is symmetric:
//! A f = mass f + Σ conductance (f − f beyond the face).

halocline_runtime::stencil! {
    op applied(conductance, mass, f) =
        mass * f + sum(a, sum(s in [-1, 1], conductance[a][a + s / 2] * (f - f[a + s])));

    op diagonal(conductance, mass) = mass + sum(a, conductance[a][a - 1/2] + conductance[a][a + 1/2]);

    /// The first Jacobi step, from a guess of zero.
    pub kernel begin_relaxing(conductance: Faces, mass: Cells, rhs: Cells, next: &mut Cells, omega: Real) {
        next = omega * rhs / diagonal(conductance, mass);
    }

    pub kernel relax(conductance: Faces, mass: Cells, rhs: Cells, guess: Cells, next: &mut Cells, omega: Real) {
        next = guess + omega * (rhs - applied(conductance, mass, guess)) / diagonal(conductance, mass);
    }

    pub kernel find_residual(conductance: Faces, mass: Cells, rhs: Cells, guess: Cells, residual: &mut Cells) {
        residual = rhs - applied(conductance, mass, guess);
    }

    pub kernel apply_conductances(conductance: Faces, mass: Cells, direction: Cells, image: &mut Cells) -> (curvature: Sum) {
        image = applied(conductance, mass, direction);
        curvature += direction * image;
    }

    /// A weighted sum over the fine points `first` and `first` + 1 along each axis.
    pub kernel aggregate(fine: Lookup, first: Profiles, near: Profiles, far: Profiles, coarse: &mut Cells) {
        let weights = [near, far];
        coarse = sum(n in 0..2^dims, {
            let by = [floor(n / 2^a) - 2 * floor(n / 2^(a + 1)) for a in 0..dims];
            product(a in 0..dims, weights[by[a]][a]) * lookup(fine, first + by)
        });
    }

    pub kernel add_parent(coarse: Lookup, parent: Profiles, fine: &mut Cells) {
        fine += lookup(coarse, parent);
    }

    /// x += α p and r -= α `image`, where `image` = A p. Gives Σ r² / volume.
    pub kernel advance_solution(
        solution: &mut Cells, residual: &mut Cells, direction: Cells, image: Cells, per_width: Profiles, alpha: Real,
    ) -> (norm: Sum) {
        solution += alpha * direction;
        residual -= alpha * image;
        norm += (product(per_width) * residual) * residual;
    }

    /// Subtracts `amount` times the product of three profiles.
    pub kernel subtract_product(f: &mut Cells, factors: Profiles, amount: Real) {
        f -= amount * product(factors);
    }

    /// `to` = `factor` × `from` × a number for each index along each axis. Gives the extremes of `from`.
    pub kernel weigh(to: &mut View, from: View, along_x: View, along_y: View, along_z: View, factor: Real) -> (least: Min, most: Max) {
        to = factor * from * along_x * along_y * along_z;
        least min= from;
        most max= from;
    }
}
