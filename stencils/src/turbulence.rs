//! The parts of an eddy-viscosity model. The viscosity `nu` lives at cell centres.

halocline_runtime::stencil! {
    use crate::calculus::{avg, diff};

    /// ∂uᵢ/∂xⱼ at cell centres.
    pub op partial<i, j>(u) = if i == j { diff<i>(u[i]) } else { avg<j>(diff<j>(avg<i>(u[i]))) };

    /// The matrix of `partial`.
    pub op gradient(u: Faces) = [[partial<i, j>(u) for j in axes] for i in axes];

    /// SᵢⱼSᵢⱼ, where S is the rate of strain.
    pub op strain_squared(u: Faces) = sum(i, sum(j, (partial<i, j>(u) + partial<j, i>(u))^2)) / 4;

    /// Δ², where Δ is the side of a cube with the volume of the cell.
    pub op width_squared() = product(h)^(2 / dims);

    /// ∇·(2 ν S), on faces.
    pub op eddy_stress(nu: Cells, u: Faces) = [
        sum(j, diff<j>((if i == j { nu } else { avg<i>(avg<j>(nu)) }) * (diff<j>(u[i]) + diff<i>(u[j])))) for i in axes
    ];

    /// ∇·(ν ∇c).
    pub op eddy_diffusion(nu: Cells, c: Cells) = sum(j, diff<j>(avg<j>(nu) * diff<j>(c)));

    /// Half the stable step of diffusion at `nu`, since the viscosity grows with the strain.
    pub op eddy_step(nu, prandtl) = min(prandtl, 1) / (4 * nu * sum(1 / h^2));
}
