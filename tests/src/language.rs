//! Kernels that between them use every feature of the language.

use halocline::runtime::Kernel;

/// Operators in another module, one of them private.
pub mod limiters {
    halocline::stencil! {
        use halocline::stencils::calculus::diff as slope;

        op minmod(a, b) = if a * b <= 0 { 0 } else if abs(a) < abs(b) { a } else { b };

        /// `f` half a cell along `a`, reconstructed from the side that `velocity` comes from.
        pub op upwind<a>(f, velocity) {
            let limited = minmod(slope<a>(f)[a - 1/2], slope<a>(f)[a + 1/2]) * h[a] / 2;
            if velocity > 0 { (f + limited)[a - 1/2] } else { (f - limited)[a + 1/2] }
        }
    }
}

halocline::stencil! {
    use halocline::stencils::calculus::{avg, diff, laplacian};
    use halocline::stencils::delta::{peskin4, roma3};
    use halocline_stencils::immersed::marker_impulse as impulse_template;
    use halocline_stencils::momentum::predict;
    use self::limiters::upwind;

    // It has the name of a private operator that `upwind` uses, and must not replace it.
    op minmod(a) = -a;

    op muscl<i>(u) = sum(j, diff<j>(avg<i>(u[j]) * upwind<j>(u[i], avg<i>(u[j]))));

    /// A user's advection operator inside the stock stage kernel.
    pub kernel predict_muscl = predict<muscl>;

    #[width(2)]
    delta hat(r) = max(0, 1 - r);

    /// A user's delta function inside a stock marker kernel.
    pub kernel impulse_hat = impulse_template<hat>;

    /// Needs two ghost layers, corners included.
    pub kernel biharmonic(f: Cells, out: &mut Cells) {
        out = laplacian(laplacian(f));
    }

    /// Every elementary function, comparison and power.
    pub kernel functions(f: Cells, g: Cells, out: &mut [Cells; 4], s: Real) {
        out[0] = sqrt(abs(f)) + exp(g) * ln(1 + f^2) - sin(f) / (2 + cos(g)) + minmod(f);
        out[1] = tan(f / 2) + atan(g) * tanh(s * f) + floor(4 * g) + pow(abs(f), s) + abs(g)^(3/2) - f^-2;
        out[2] = min(f, g, s) * max([f, g]) + product(k in 1..4, f + k) + pi;
        out[3] = if !(f > g) && f >= -1/2 || f == g { 1 } else if f != s && (g < 0 || g <= f) { f } else { -g };
    }

    /// Coordinates take the location of whatever they meet.
    pub kernel coordinates(u: &mut Faces, f: &mut Cells) {
        for i in axes {
            u[i] = coordinate[i] * sum(j, coordinate[j]);
        }
        f = diff<x>(coordinate[x]^2) + coordinate[y][y + 1];
    }

    /// Statements run in order, and each sees what the earlier ones wrote.
    pub kernel in_place(a: &mut Cells, b: &mut Cells, c: Cells) -> (least: Min, moments: [Sum; 2]) {
        let first = a;
        a = b + c[x - 1, y + 1];
        b = first;
        b *= a;
        a max= b;
        a /= 2;
        least min= a;
        moments += [first, b^2];
    }

    const VELOCITIES = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]];
    const WEIGHTS = [4/9, 1/9, 1/9, 1/9, 1/9, 1/36, 1/36, 1/36, 1/36];

    /// Streaming and a linear collision on a lattice that is nothing but two tables.
    #[dims(2)]
    pub kernel lattice(f: [Cells; 9], next: &mut [Cells; 9], omega: Real) {
        let arrived = [f[q][-VELOCITIES[q]] for q in 0..9];
        let momentum = sum(q in 0..9, arrived[q] * VELOCITIES[q]);
        for q in 0..9 {
            let equilibrium = WEIGHTS[q] * (sum(arrived) + 3 * sum(VELOCITIES[q] * momentum));
            next[q] = arrived[q] + omega * (equilibrium - arrived[q]);
        }
    }

    /// Over a list of cells, with a value for each and an interpolation at a point of its own.
    pub kernel mirror_listed(cells: CellList, image: Vectors, weight: &mut Values, f: Cells, out: &mut Cells) -> (total: Sum) {
        out = weight * laplacian(f) - interpolate<hat>(f * coordinate[x], image);
        weight = f;
        total += out;
    }

    /// Interpolation and spreading in one kernel, with a value that it also overwrites.
    pub kernel exchange(u: Faces, out: &mut Faces, position: Vectors, strength: &mut Values) -> (most: Max) {
        let velocity = interpolate<peskin4>(u, position);
        out += spread<roma3>(strength * velocity, position);
        strength = sum(velocity);
        most max= strength;
    }

    /// Sizes at offsets, profiles, and a box that is read at computed indices, some of them outside it.
    pub kernel tabulated(f: Cells, weight: Profiles, source: Lookup, u: &mut Faces, out: &mut Cells) {
        for i in axes {
            u[i] = h[i][i + 1] / (2 * h[i]^2) + diff<i>(weight[i] * f) + 1 / (h[x] + h[y]);
        }
        out = weight[y][y - 3] * lookup(source, [3 * weight[a] * f for a in axes]);
    }

    /// Names that Rust, C++ or the generated code have a use for.
    pub kernel awkward_names(float: Cells, r#type: &mut Cells, at: Real, block: Real, ξ: Real, h_x: Real) -> (real: Sum) {
        let domain = float[x + 1] - float;
        r#type = domain * at + block * ξ * domain + h_x * h[x];
        real += r#type;
    }
}

/// The kernels above.
pub fn kernels() -> Vec<&'static Kernel> {
    vec![
        predict_muscl.kernel(),
        impulse_hat.kernel(),
        &biharmonic::KERNEL,
        &functions::KERNEL,
        &coordinates::KERNEL,
        &in_place::KERNEL,
        &lattice::KERNEL,
        &mirror_listed::KERNEL,
        &exchange::KERNEL,
        &tabulated::KERNEL,
        &awkward_names::KERNEL,
    ]
}
