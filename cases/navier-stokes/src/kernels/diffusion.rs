//! Diffusion that is implicit along one axis. The stage kernel has taken all of it explicitly, so these kernels take
//! that axis' part out of the tendency `old`, and add `weight` = α − γ times it to `next`.

halocline_runtime::stencil! {
    use halocline_stencils::calculus::diff;

    op along(f, diffusivity) = sum(a, diffusivity[a] * diff<a>(diff<a>(f)));

    /// For the velocity. `nu` is zero except along the implicit axis.
    pub kernel split_viscosity(u: Faces, old: &mut Faces, next: &mut Faces, nu: Vector, weight: Real) {
        for i in axes {
            let implicit = along(u[i], nu);
            old[i] -= implicit;
            next[i] += weight * implicit;
        }
    }

    /// For a scalar.
    pub kernel split_diffusivity(c: Cells, old: &mut Cells, next: &mut Cells, kappa: Vector, weight: Real) {
        let implicit = along(c, kappa);
        old -= implicit;
        next += weight * implicit;
    }
}
