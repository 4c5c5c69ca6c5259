//! The shallow-water equations on a C grid.

halocline::stencil! {
    use halocline::stencils::calculus::{avg, diff, divergence};
    use halocline::stencils::reconstruction::muscl;

    /// The flux of `f` along `a`, from the side that `v` comes from.
    op upwind_flux<a>(v, f) = v * if v > 0 { muscl<a, 1>(f) } else { muscl<a, -1>(f) };

    /// The scheme of Stelling and Duinmeijer (2003). It conserves momentum, so that a bore has its true speed. The force is
    /// the slope of the surface, so that a lake at rest stays at rest over any `bed`.
    #[range(depth = 1..2)]
    pub equation shallow_water(depth: Cells, velocity: Faces = 0, bed: Cells = 0; gravity: Real = 9.81) {
        output(surface) = bed + depth;
        let discharge = [upwind_flux<j>(velocity[j], depth) for j in axes];
        tendency(depth) = -divergence(discharge);
        for i in axes {
            let advection = sum(j, {
                let q = avg<i>(discharge[j]);
                diff<j>(upwind_flux<j>(q, velocity[i])) - velocity[i] * diff<j>(q)
            });
            tendency(velocity[i]) = -advection / avg<i>(depth) - gravity * diff<i>(surface);
        }
        tendency(bed) = 0;
        wave_speed = [avg<j>(abs(velocity[j])) + sqrt(gravity * depth) for j in axes];
        positive(depth);
        integral(energy) = depth * sum(j, avg<j>(velocity[j]^2)) / 2 + gravity * depth * (bed + depth / 2);
    }
}
