//! A matrix-free Helmholtz operator, Jacobi's relaxation of it, and the updates of BiCGStab.
//!
//! Along each axis a point is tied to its neighbours by the profiles `lower` and `upper`, so one kernel serves every location.

halocline_runtime::stencil! {
    op applied(f, lower, upper, shift, scale) = shift * f + scale * sum(a, lower[a] * (f - f[a - 1]) + upper[a] * (f - f[a + 1]));

    /// (`shift` - `scale` ∇²) f.
    pub kernel helmholtz(f: Cells, image: &mut Cells, lower: Profiles, upper: Profiles, shift: Real, scale: Real) {
        image = applied(f, lower, upper, shift, scale);
    }

    /// One step of Jacobi on that, relaxed by `omega`.
    pub kernel jacobi(guess: Cells, rhs: Cells, next: &mut Cells, lower: Profiles, upper: Profiles, shift: Real, scale: Real, omega: Real) {
        next = guess + omega * (rhs - applied(guess, lower, upper, shift, scale)) / (shift + scale * sum(a, lower[a] + upper[a]));
    }

    /// The next direction of search.
    pub kernel turn_search(search: &mut Cells, residual: Cells, image: Cells, beta: Real, omega: Real) {
        search = residual + beta * (search - omega * image);
    }

    /// The products of `f` with `g` and with itself.
    pub kernel dot_products(f: Cells, g: Cells) -> (across: Sum, square: Sum) {
        across += f * g;
        square += f^2;
    }

    /// Steps along `correction`, whose image is `image`. Gives the products of the new residual with `shadow` and with itself.
    pub kernel take_step(
        solution: &mut Cells, residual: &mut Cells, correction: Cells, image: Cells, shadow: Cells, step: Real,
    ) -> (across: Sum, square: Sum) {
        solution += step * correction;
        residual -= step * image;
        across += residual * shadow;
        square += residual^2;
    }
}
