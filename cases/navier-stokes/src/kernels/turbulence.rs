//! Eddy-viscosity models for large-eddy simulation. The filter width is the root of a cell's volume, and scalars diffuse at
//! the eddy viscosity over the turbulent Prandtl number.

halocline_runtime::stencil! {
    use halocline_stencils::turbulence::{eddy_diffusion, eddy_step, eddy_stress, gradient, strain_squared, width_squared};

    /// The model of Smagorinsky (1963).
    pub term smagorinsky(u: Faces, c: Cells; constant: Real = 0.17, prandtl: Real = 0.7) {
        output(eddy_viscosity) = constant^2 * width_squared() * sqrt(2 * strain_squared(u));
        tendency(u) = eddy_stress(eddy_viscosity, u);
        tendency(c) = eddy_diffusion(eddy_viscosity, c) / prandtl;
        stable_step = eddy_step(eddy_viscosity, prandtl);
    }

    /// The wall-adapting model of Nicoud and Ducros (1999), which vanishes in pure shear.
    pub term wale(u: Faces, c: Cells; constant: Real = 0.325, prandtl: Real = 0.7) {
        let g = gradient(u);
        let squared = [[sum(k, g[i][k] * g[k][j]) for j in axes] for i in axes];
        let deviator = sum(i, sum(j, (squared[i][j] + squared[j][i])^2)) / 4 - sum(i, squared[i][i])^2 / 3;
        // Both invariants as fractions of their sum, so that their powers cannot overflow.
        let invariants = [strain_squared(u), sqrt(max(deviator, 0))];
        let [s, d] = invariants / sum(invariants);
        let rate = sqrt(sum(invariants)) * d^3 / (s^2 * sqrt(s) + d^2 * sqrt(d));
        output(eddy_viscosity) = constant^2 * width_squared() * if sum(invariants) > 0 { rate } else { 0 };
        tendency(u) = eddy_stress(eddy_viscosity, u);
        tendency(c) = eddy_diffusion(eddy_viscosity, c) / prandtl;
        stable_step = eddy_step(eddy_viscosity, prandtl);
    }

    /// The model of Vreman (2004), which also vanishes in pure shear, and takes each axis at its own spacing.
    pub term vreman(u: Faces, c: Cells; constant: Real = 0.07, prandtl: Real = 0.7) {
        let g = gradient(u);
        let beta = [[sum(h^2 * g[i] * g[j]) for j in axes] for i in axes];
        let minors = sum(i in 0..dims, sum(j in 0..i, beta[i][i] * beta[j][j] - beta[i][j]^2));
        let size = sum(i, sum(g[i]^2));
        output(eddy_viscosity) = constant * if size > 0 { sqrt(max(minors, 0) / size) } else { 0 };
        tendency(u) = eddy_stress(eddy_viscosity, u);
        tendency(c) = eddy_diffusion(eddy_viscosity, c) / prandtl;
        stable_step = eddy_step(eddy_viscosity, prandtl);
    }
}
