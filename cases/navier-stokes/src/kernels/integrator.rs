//! What turns an increment on a stage's own state into one on the state at the start of the step.

halocline_runtime::stencil! {
    use halocline_stencils::calculus::{diff, laplacian};

    /// Follows the explicit terms, which have given `tendency` and have put `u` + `gamma` `tendency` into `next`. The pressure
    /// and the force that `holds` a flow rate act for the `rest` of the stage too. `alpha_nu` weighs implicit diffusion at the `start`.
    pub kernel restart_momentum(
        u: Faces, start: Faces, p: Cells, tendency: Faces, kept: &mut Faces, next: &mut Faces;
        force: Vector, holds: Vector, gamma: Real, rest: Real, alpha_nu: Real, of_kept: Real, keep_kept: Real, keep_new: Real,
    ) {
        for i in axes {
            next[i] += start[i] - u[i] + of_kept * kept[i] + gamma * force[i] + rest * (holds[i] - diff<i>(p))
                + alpha_nu * laplacian(start[i]);
            kept[i] = keep_kept * kept[i] + keep_new * (tendency[i] + force[i]);
        }
    }

    /// [`restart_momentum()`] for a scalar.
    pub kernel restart_scalar(
        c: Cells, start: Cells, tendency: Cells, kept: &mut Cells, next: &mut Cells;
        alpha_kappa: Real, of_kept: Real, keep_kept: Real, keep_new: Real,
    ) {
        next += start - c + of_kept * kept + alpha_kappa * laplacian(start);
        kept = keep_kept * kept + keep_new * tendency;
    }
}
