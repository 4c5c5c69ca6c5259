//! The Cahn–Hilliard equation.

halocline::stencil! {
    use halocline::stencils::calculus::{avg, diff, laplacian};

    /// ∂φ/∂t = M ∇²(φ³ − φ − κ ∇²φ). The phases are φ = ±1, and an interface is about 3 √(2κ) wide.
    pub equation cahn_hilliard(phi: Cells; mobility: Real = 1, kappa: Real = 1) {
        output(potential) = phi^3 - phi - kappa * laplacian(phi);
        tendency(phi) = mobility * laplacian(potential);
        // The linear part within a phase.
        implicit_diffusion(phi) = 2 * mobility;
        implicit_hyperdiffusion(phi) = mobility * kappa;
        // The fastest mode of the mixture grows by half in this time.
        stable_step = 2 * kappa / mobility;
        integral(free_energy) = (phi^2 - 1)^2 / 4 + kappa * sum(j, avg<j>(diff<j>(phi)^2)) / 2;
    }
}
