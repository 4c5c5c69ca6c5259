//! Lattice Boltzmann on D2Q9 and D3Q19, in lattice units: the cell size, the step and the rest density are 1.
//!
//! Each population is stored as its deviation from the value at rest, which keeps digits that `f32` would
//! lose. Streaming needs no kernel: it is a [pointer shift](halocline_runtime::Field::shift_pointer).

halocline_runtime::stencil! {
    use crate::velocities::C;

    /// Population `q + PAIRS` is the opposite of `q`.
    const PAIRS = dims^2;
    const MOVING = 1..PAIRS + 1;
    const WEIGHTS = if dims == 2 { [4/9, 1/9, 1/36] } else { [1/3, 1/18, 1/36] };

    op dot(a, b) = sum(a * b);
    /// Picks the entry for population `q` from a list of three: for the rest, axial and diagonal velocities.
    op by_shell<q>(list) = list[dot(C[q], C[q])];

    /// The sums of the populations at rest, along the axes and on the diagonals.
    op shells(f) = [f[0], sum(q in 1..dims + 1, f[q] + f[q + PAIRS]), sum(q in dims + 1..PAIRS + 1, f[q] + f[q + PAIRS])];
    /// The excess density, ρ − 1.
    op excess(f) = sum(shells(f));
    op momentum(f) = sum(q in MOVING, C[q] * (f[q] - f[q + PAIRS]));
    op velocity(f) = momentum(f) * (1 / (1 + excess(f)));

    /// The equilibrium of population `q` is even + odd, and that of its opposite is even − odd. Here j = ρu.
    op even_equilibrium<q>(excess, j, u) = by_shell<q>(WEIGHTS) * (excess - 3/2 * dot(j, u) + 9/2 * dot(C[q], j) * dot(C[q], u));
    op odd_equilibrium<q>(j) = 3 * by_shell<q>(WEIGHTS) * dot(C[q], j);

    /// The two-relaxation-time collision: relaxes the even parts of the populations at the rate `even` and
    /// the odd parts at the rate `odd`. BGK has equal rates. `force` is an acceleration.
    ///
    /// Each result is stored in the array of the opposite population, so the pointer shifts of two steps
    /// cancel. The divergence is estimated from the trace of the stress.
    pub kernel collide(f: &mut [Cells; 9 or 19]; force: Vector, even: Real, odd: Real)
        -> (energy: Sum, max_speed_squared: Max, max_divergence: Max)
    {
        let old = f;
        let volume = 1 / (1 + excess(f));
        let j = momentum(f) + (1 + excess(f)) * force / 2;
        let flux = dot(j, j) * volume;
        energy += flux * volume / 2;
        max_speed_squared max= flux * volume;
        max_divergence max= 3/2 * even * volume * abs(dot(shells(f), [0, 1, 2] - dims / 3) - flux);

        // The terms of the equilibrium for each of the three weights, multiplied by the relaxation rates.
        let rest = even * WEIGHTS * (excess(f) - 3/2 * flux);
        let square = 9/2 * even * WEIGHTS * volume;
        let drift = odd * j + (1 - odd / 2) * force * (1 + excess(f));
        f[0] = (1 - even) * f[0] + rest[0];
        for q in MOVING {
            let shared = by_shell<q>(rest) + by_shell<q>(square) * dot(C[q], j)^2 + (1 - even) / 2 * (old[q] + old[q + PAIRS]);
            let apart = odd_equilibrium<q>(drift) + (1 - odd) / 2 * (old[q] - old[q + PAIRS]);
            f[q + PAIRS] = shared + apart;
            f[q] = shared - apart;
        }
    }

    /// Adds `scale` × `gain` to the momentum by shifting only the equilibrium (Kupershtokh's exact difference
    /// method). Cells in which `gain` is zero keep their values.
    pub kernel push_lattice(f: &mut [Cells; 9 or 19], gain: [Cells; dims], scale: Real) {
        let j = scale * gain;
        let twice_mean = (2 * momentum(f) + j) * (1 / (1 + excess(f)));
        f[0] += even_equilibrium<0>(0, j, twice_mean);
        for q in MOVING {
            f[q] += even_equilibrium<q>(0, j, twice_mean) + odd_equilibrium<q>(j);
            f[q + PAIRS] += even_equilibrium<q>(0, j, twice_mean) - odd_equilibrium<q>(j);
        }
    }

    /// Computes the velocity from the populations: u = unit × (j/ρ + shift).
    pub kernel lattice_velocity(f: [Cells; 9 or 19], u: &mut [Cells; dims], shift: Vector, unit: Real) {
        u = unit * (velocity(f) + shift);
    }

    /// The sum of the momentum over the cells.
    pub kernel lattice_momentum(f: [Cells; 9 or 19]) -> (total: [Sum; 3]) {
        for i in 0..dims {
            total[i] += momentum(f)[i];
        }
    }

    /// Zeroes a vector.
    pub kernel clear_vector(u: &mut [Cells; dims]) {
        u = 0;
    }

    /// Computes the pressure from the populations: out = datum + unit × (ρ − 1).
    pub kernel lattice_density(f: [Cells; 9 or 19], out: &mut Cells, datum: Real, unit: Real) {
        out = datum + unit * excess(f);
    }

    /// One component of [`lattice_velocity()`]: out = direction · (j/ρ + shift). The length of `direction`
    /// sets the unit.
    pub kernel lattice_velocity_along(f: [Cells; 9 or 19], out: &mut Cells, shift: Vector, direction: Vector) {
        out = dot(direction, velocity(f) + shift);
    }

    op slope<a>(f) = (f[a + 1] - f[a - 1]) / 2;

    /// The vorticity about the axis `a` × `b`, plus `weight` times Q = ½(|Ω|² − |S|²).
    pub kernel lattice_rotation(f: [Cells; 9 or 19], out: &mut Cells; a: Vector, b: Vector, weight: Real) {
        let g = [[slope<j>(velocity(f)[i]) for j in axes] for i in axes];
        out = sum(i, sum(j, (b[i] * a[j] - a[i] * b[j]) * g[i][j] - weight / 2 * g[i][j] * g[j][i]));
    }

    /// Rebuilds the populations from the equilibrium and the fraction `share` of the non-equilibrium stress.
    /// This drops the higher moments, which an outlet would amplify. Also stores ρ − 1 in `density`, and sums
    /// the momentum along `normal`.
    pub kernel regularise(f: &mut [Cells; 9 or 19], density: &mut Cells, normal: Vector, share: Real) -> (flux: Sum) {
        let j = momentum(f);
        let u = velocity(f);
        density = excess(f);
        flux += dot(normal, j);
        let stress = [
            [
                sum(q in MOVING, C[q][a] * C[q][b] * (f[q] + f[q + PAIRS])) - j[a] * u[b] - if a == b { density / 3 } else { 0 }
                for b in axes
            ]
            for a in axes
        ];
        for q in 0..2 * PAIRS + 1 {
            let along = sum(a, sum(b, C[q][a] * C[q][b] * stress[a][b])) - sum(a, stress[a][a]) / 3;
            f[q] = even_equilibrium<q>(density, j, u) + odd_equilibrium<q>(j) + 9/2 * by_shell<q>(WEIGHTS) * share * along;
        }
    }

    /// Sets a population that enters through an open side. The ghost copies the adjacent cell `inner`, with
    /// the density changed so that the two average to `given` + `shift` on the side. All densities are ρ − 1.
    pub kernel enter_opening(ghost: &mut View, inner: View, density: View, given: View, shift: Real, weight: Real) {
        ghost = inner + 2 * weight * (given + shift - density);
    }

    /// Sets source = unit × ∇·u, by central differences. Returns the largest |source| and the largest |uᵢ|.
    pub kernel centred_divergence(u: [Cells; dims], source: &mut Cells, unit: Real) -> (largest: Max, speed: Max) {
        source = unit * sum(i, slope<i>(u[i]));
        largest max= abs(source);
        speed max= max(abs(u));
    }

    /// Subtracts unit × ∇φ from `u`, and returns the sum of the squares of the change.
    pub kernel centred_projection(u: &mut [Cells; dims], phi: Cells, unit: Real) -> (squares: Sum) {
        let change = [unit * slope<i>(phi) for i in axes];
        u -= change;
        squares += dot(change, change);
    }

    /// Sets source = unit × ∇·∇·(uu), which is −∇²p in a divergence-free flow.
    pub kernel initial_pressure_source(u: [Cells; dims], source: &mut Cells, unit: Real) -> (largest: Max) {
        source = unit * sum(i, sum(j, if i == j {
            (u[i]^2)[i + 1] - 2 * u[i]^2 + (u[i]^2)[i - 1]
        } else {
            slope<i>(slope<j>(u[i] * u[j]))
        }));
        largest max= abs(source);
    }

    /// Initialises all populations but the first 1 + `dims`, to their values after a collision with the
    /// relaxation time `tau`. `excess` is ρ − 1, the velocity is `given` / `unit`, and `forced` is what that
    /// collision's force has added to the velocity.
    pub kernel start_lattice(
        excess: Cells, given: [Cells; dims], others: &mut [Cells; 6 or 15]; forced: Vector, unit: Real, tau: Real,
    ) -> (energy: Sum, max_speed_squared: Max, max_divergence: Max) {
        let u = given / unit;
        let j = (1 + excess) * (u + forced);
        let divergence = sum(i, slope<i>(u[i]));
        for q in dims + 1..2 * PAIRS + 1 {
            let strain = sum(a, C[q][a] * slope<a>(dot(C[q], u))) - divergence / 3;
            others[q - dims - 1] =
                even_equilibrium<q>(excess, j, u + forced) + odd_equilibrium<q>(j) + 3 * by_shell<q>(WEIGHTS) * (1 - tau) * strain;
        }
        energy += dot(u, u) / 2;
        max_speed_squared max= dot(u, u);
        max_divergence max= abs(divergence);
    }

    /// Initialises the first 1 + `dims` populations, which on entry still hold ρ − 1 and the velocity. Each
    /// becomes the mass or momentum that the other populations leave over.
    pub kernel complete_lattice(f: &mut [Cells; 9 or 19], forced: Vector, unit: Real) {
        for i in 0..dims {
            f[1 + i] = (1 + f[0]) * (f[1 + i] / unit + forced[i]) - sum(q in dims + 1..2 * PAIRS + 1, C[q][i] * f[q]);
        }
        f[0] -= sum(q in 1..2 * PAIRS + 1, f[q]);
    }
}
