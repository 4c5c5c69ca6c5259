// Each block holds one mistake, and must give one error.

halocline::stencil! {
    #[self_adjoint]
    op scaled(k, f) = k * f;
}

halocline::stencil! {
    #[skew_adjoint(g)]
    op slope(f) = f[x + 1] - f[x - 1];
}

halocline::stencil! {
    #[conservative(f -> next)]
    op same(f) = f;
}

halocline::stencil! {
    #[mirror_symmetric(x, f)]
    op twice(f) = 2 * f;
}

halocline::stencil! {
    #[permutation_symmetric(x)]
    op thrice(f) = 3 * f;
}

halocline::stencil! {
    #[conservative]
    kernel both(f: &mut Cells, g: &mut Cells) { f = 0; g = 0; }
}

halocline::stencil! {
    #[conservative(f, g)]
    kernel each(f: &mut Cells, g: &mut Cells) { f = 0; g = 0; }
}

halocline::stencil! {
    #[conservative(next -> f)]
    kernel backwards<step>(f: Cells, next: &mut Cells) { next = step(f); }
}

halocline::stencil! {
    #[self_adjoint(k -> f)]
    kernel scale(f: &mut Cells, k: Real) { f *= k; }
}

halocline::stencil! {
    #[conservative(u -> f)]
    kernel first(u: Faces, f: &mut Cells) { f = u[x][x + 1/2]; }
}

halocline::stencil! {
    #[mirror_symmetric]
    kernel copy(from: View, to: &mut View) { to = from; }
}

halocline::stencil! {
    #[conservative]
    const ONE = 1;
}

fn main() {}
