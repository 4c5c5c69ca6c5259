// Each block holds one mistake, and must give one error.

// Reading a written field at an offset.
mod block_1 {
    halocline::stencil! {
        kernel k(u: &mut Cells) { let t = u; u = t[x - 1]; }
    }
}

// A race through another field.
mod block_2 {
    halocline::stencil! {
        kernel k(t: &mut Cells, u: &mut Cells, v: Cells) { t = v; u = t[x - 1]; }
    }
}

// A race inside an operator.
mod block_3 {
    halocline::stencil! {
        use halocline::stencils::calculus::laplacian;
        kernel k(f: &mut Cells) { f += laplacian(f); }
    }
}

// Writing a neighbour.
mod block_4 {
    halocline::stencil! {
        kernel k(f: Cells, out: &mut Cells) { out[x + 1] = f; }
    }
}

// Writing a neighbour of a component.
mod block_5 {
    halocline::stencil! {
        kernel k(u: Faces, out: &mut Faces) { out[x][y + 1] = u[x]; }
    }
}

// Interpolating what is spread into.
mod block_6 {
    halocline::stencil! {
        use halocline::stencils::delta::roma3;
        kernel k(f: &mut Cells, at: Vectors) { f += spread<roma3>(interpolate<roma3>(f, at), at); }
    }
}

// Reading what is spread into.
mod block_7 {
    halocline::stencil! {
        use halocline::stencils::delta::roma3;
        kernel k(cells: CellList, f: &mut Cells, at: Vectors) { f += spread<roma3>(f, at); }
    }
}

// A marker assigning to the grid.
mod block_8 {
    halocline::stencil! {
        kernel k(f: &mut Cells, v: Values) { f = v; }
    }
}

// Writing an input.
mod block_9 {
    halocline::stencil! {
        kernel k(f: Cells) { f = 0; }
    }
}

// Writing a scalar.
mod block_10 {
    halocline::stencil! {
        kernel k(f: Cells, s: Real) { s += f; }
    }
}

// Assigning to a local.
mod block_11 {
    halocline::stencil! {
        kernel k(f: &mut Cells) { let a = f; a = 2; f = a; }
    }
}

// Reading a reduction.
mod block_12 {
    halocline::stencil! {
        kernel k(f: &mut Cells) -> (total: Sum) { total += f; f /= total; }
    }
}

// The wrong reduction.
mod block_13 {
    halocline::stencil! {
        kernel k(f: Cells) -> (most: Max) { most += f; }
    }
}

fn main() {}
