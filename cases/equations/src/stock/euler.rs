//! The Euler equations of an ideal gas.

halocline::stencil! {
    use halocline::stencils::calculus::diff;
    use halocline::stencils::reconstruction::{muscl, weno5};

    /// What the equations conserve.
    pub record Conserved { density, momentum[dims], energy }
    /// What is reconstructed.
    pub record Primitive { density, velocity[dims], pressure }

    /// The conserved quantities of a state.
    pub op conserved(w: Primitive, gamma) = Conserved {
        density: w.density,
        momentum: w.density * w.velocity,
        energy: w.pressure / (gamma - 1) + w.density * sum(w.velocity^2) / 2,
    };

    op normal<a>() = [if b == a { 1 } else { 0 } for b in axes];

    /// The flux of a state along `a`.
    pub op physical_flux<a>(w: Primitive, gamma) = conserved(w, gamma) * w.velocity[a]
        + w.pressure * Conserved { density: 0, momentum: normal<a>(), energy: w.velocity[a] };

    /// The HLLC flux of Toro, Spruce and Speares (1994), with Davis' wave speeds.
    pub op hllc<a>(left: Primitive, right: Primitive, gamma) {
        let [sound_left, sound_right] = [sqrt(gamma * it.pressure / it.density) for it in [left, right]];
        let slowest = min(left.velocity[a] - sound_left, right.velocity[a] - sound_right);
        let fastest = max(left.velocity[a] + sound_left, right.velocity[a] + sound_right);
        let mass_left = left.density * (slowest - left.velocity[a]);
        let mass_right = right.density * (fastest - right.velocity[a]);
        let contact = (right.pressure - left.pressure + mass_left * left.velocity[a] - mass_right * right.velocity[a])
            / (mass_left - mass_right);
        let w = if contact > 0 { left } else { right };
        let wave = if contact > 0 { min(slowest, 0) } else { max(fastest, 0) };
        let mass = w.density * (wave - w.velocity[a]);
        let jump = conserved(w, gamma) + Conserved { density: 0, momentum: mass * normal<a>(), energy: mass * contact + w.pressure };
        physical_flux<a>(w, gamma) + (if wave == 0 { 0 } else { wave * (contact - w.velocity[a]) / (wave - contact) }) * jump
    }

    /// What a flux at a face lacks for its difference to be of sixth order (Jiang, Shu and Zhang 2013).
    op correction<a>(f: Cells) = sum([19, -137, 118] * [f[a + m] + f[a - m] for m in [5/2, 3/2, 1/2]]) / 3840;

    /// `reconstruction` gives the states on a face, and `flux` solves their Riemann problem. Above `order` 2 the fields are
    /// values at points.
    #[range(density = 0.8..1.2, momentum = -0.5..0.5, energy = 6..8)]
    pub equation euler<reconstruction, flux, order>(density: Cells, momentum: [Cells; dims], energy: Cells; gamma: Real = 1.4) {
        output(velocity) = momentum / density;
        output(pressure) = (gamma - 1) * (energy - sum(momentum * velocity) / 2);
        let w = Primitive { density, velocity, pressure };
        let rate = -sum(a, {
            let riemann = flux<a>(reconstruction<a, 1>(w), reconstruction<a, -1>(w), gamma);
            diff<a>(if order > 2 { riemann + correction<a>(physical_flux<a>(w, gamma)) } else { riemann })
        });
        tendency(density) = rate.density;
        tendency(momentum) = rate.momentum;
        tendency(energy) = rate.energy;
        wave_speed = abs(velocity) + sqrt(gamma * pressure / density);
        positive(density);
        positive(pressure);
    }

    /// The default.
    pub equation euler_muscl = euler<muscl, hllc, 2>;
    /// For `scheme.reconstruction = "weno5"`.
    #[dims(1, 2)]
    pub equation euler_weno5 = euler<weno5, hllc, 5>;
}
