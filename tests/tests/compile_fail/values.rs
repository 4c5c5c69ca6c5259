// Each block holds one mistake, and must give one error.

// A vector for a number.
mod block_1 {
    halocline::stencil! {
        kernel k(u: Faces, out: &mut Cells) { out = u; }
    }
}

// A condition for a number.
mod block_2 {
    halocline::stencil! {
        kernel k(f: &mut Cells) { f = f > 0; }
    }
}

// A number for a condition.
mod block_3 {
    halocline::stencil! {
        kernel k(f: &mut Cells) { f = if f { 1 } else { 0 }; }
    }
}

// An axis for a number.
mod block_4 {
    halocline::stencil! {
        kernel k(f: &mut Cells) { f = 2 * x; }
    }
}

// An operator for a number.
mod block_5 {
    halocline::stencil! {
        op a(f) = f;
        kernel k(f: &mut Cells) { f = a; }
    }
}

// A number for a position.
mod block_6 {
    halocline::stencil! {
        use halocline::stencils::delta::roma3;
        kernel k(f: Cells, at: Values, out: &mut Values) { out = interpolate<roma3>(f, at); }
    }
}

// A component of a scalar.
mod block_7 {
    halocline::stencil! {
        kernel k(f: Cells, out: &mut Cells) { out = f[x]; }
    }
}

// Assigning a component of a scalar.
mod block_8 {
    halocline::stencil! {
        kernel k(out: &mut Cells) { out[x] = 1; }
    }
}

// A shifted vector for a number.
mod block_9 {
    halocline::stencil! {
        kernel k(u: Faces, out: &mut Cells) { out = u[x + 1/2]; }
    }
}

// Shifting an axis.
mod block_10 {
    halocline::stencil! {
        kernel k(out: &mut Cells) { out = x[y + 1]; }
    }
}

// An offset known only at run time.
mod block_11 {
    halocline::stencil! {
        kernel k(f: Cells, s: Real, out: &mut Cells) { out = f[x + s]; }
    }
}

// A vector offset known only at run time.
mod block_12 {
    halocline::stencil! {
        kernel k(f: Cells, s: Vector, out: &mut Cells) { out = f[s]; }
    }
}

// A 2-D offset in 3-D.
mod block_13 {
    halocline::stencil! {
        kernel k(f: Cells, out: &mut Cells) { out = f[[1, 0]]; }
    }
}

// An index past the end.
mod block_14 {
    halocline::stencil! {
        const W = [1, 2];
        kernel k(f: &mut Cells) { f = W[2]; }
    }
}

// A fractional index.
mod block_15 {
    halocline::stencil! {
        const W = [1, 2];
        kernel k(f: &mut Cells) { f = W[1/2]; }
    }
}

// A range known only at run time.
mod block_16 {
    halocline::stencil! {
        kernel k(f: &mut Cells, n: Real) { f = sum(i in 0..n, i); }
    }
}

// A loop over a number.
mod block_17 {
    halocline::stencil! {
        kernel k(f: &mut Cells) { for i in 3 { f += i; } }
    }
}

// Vectors of two lengths.
mod block_18 {
    halocline::stencil! {
        kernel k(u: &mut Faces) { u = u + [1, 2, 3]; }
    }
}

// Too many components.
mod block_19 {
    halocline::stencil! {
        kernel k(u: &mut Faces) { u = [1, 2, 3]; }
    }
}

// The largest of nothing.
mod block_20 {
    halocline::stencil! {
        kernel k(f: &mut Cells) { f = max(0..0); }
    }
}

// A division by zero.
mod block_21 {
    halocline::stencil! {
        kernel k(f: &mut Cells) { f = f / (1 - 1); }
    }
}

// A constant that is not a number.
mod block_22 {
    halocline::stencil! {
        kernel k(f: &mut Cells) { f = sqrt(-1); }
    }
}

// Statements under a run-time condition.
mod block_23 {
    halocline::stencil! {
        kernel k(f: &mut Cells) { if f > 0 { f = 0; } }
    }
}

// A kernel with no effect.
mod block_24 {
    halocline::stencil! {
        kernel k(f: Cells) { let a = f; }
    }
}

// A lookup used as a value.
mod block_25 {
    halocline::stencil! {
        kernel k(f: &mut Cells, source: Lookup) { f = 2 * source; }
    }
}

// A lookup with too few indices.
mod block_26 {
    halocline::stencil! {
        kernel k(f: &mut Cells, source: Lookup) { f = lookup(source, [f]); }
    }
}

// Profiles to write.
mod block_27 {
    halocline::stencil! {
        kernel k(f: Cells, weight: &mut Profiles) { weight[x] = f; }
    }
}

// An operator that means two things on a vector.
mod block_28 {
    halocline::stencil! {
        op along(u, n) = sum(u[x + 1] * n);
        kernel k(u: [Cells; dims], n: Vector, out: &mut Cells) { out = along(u, n); }
    }
}

// A member that the record lacks.
mod block_29 {
    halocline::stencil! {
        record Gas { density, momentum[dims] }
        kernel k(q: Gas, out: &mut Cells) { out = q.pressure; }
    }
}

// A pattern of the wrong length.
mod block_30 {
    halocline::stencil! {
        kernel k(q: [Cells; 3], out: &mut Cells) { let [a, b] = q; out = a + b; }
    }
}

// A compact operator whose left side is not diagonally dominant.
mod block_31 {
    halocline::stencil! {
        op weak<a>(f) -> d { d[a - 1] + d + d[a + 1] = f }
        kernel k(f: Cells, out: &mut Cells) { out = weak<x>(f); }
    }
}

fn main() {}
