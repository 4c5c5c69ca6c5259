//! Surfaces that cut the links between nodes of the fluid, and the faces of cells.
//!
//! A face's `closure` is the fraction of it that lies in a solid, or 2 if a thin surface separates the centres of its two cells.
//! With `all_solids`, every face of a solid cell is closed too, as in Fadlun's method.

halocline_runtime::stencil! {
    use halocline_stencils::calculus::{avg, diff, divergence, laplacian};
    use super::intercepts::{around, is_deep};

    /// The aperture of a closed face. It keeps the pressure of a sealed pocket finite.
    const LEAK = 1/10000;

    op is_shut<a>(closure, owner, all_solids) = closure[a] > 3/2 || all_solids * avg<a>(owner) > 0;

    /// The open fraction of a face.
    op aperture<a>(closure, owner, all_solids) =
        if is_shut<a>(closure, owner, all_solids) || is_deep(owner[a - 1/2]) || is_deep(owner[a + 1/2]) { 0 } else { 1 - closure[a] };

    /// The factor on a cell's balance of mass, or 0 if it has none. With `cuts`, the fluid in a solid cell has one too, which is
    /// scaled to the size of the others.
    op row_scale(closure, owner, cuts, all_solids) {
        let open = sum(a, 2 * avg<a>(aperture<a>(closure, owner, all_solids)));
        if owner <= 0 { 1 } else if cuts * open > 0 { max(1, 2 / open) } else { 0 }
    }

    /// −∇·(aperture ∇f) in the cells that have a balance of mass, and −∇²f in the others. Gives the integral of its difference
    /// from −∇²f.
    pub kernel cut_laplacian(f: Cells, closure: Faces, owner: Cells, image: &mut Cells; cuts: Real, all_solids: Real) -> (change: Sum) {
        let scale = row_scale(closure, owner, cuts, all_solids);
        let cut = sum(a, diff<a>(max(aperture<a>(closure, owner, all_solids), LEAK) * diff<a>(f)));
        image = -if scale > 0 { scale * cut } else { laplacian(f) };
        change += product(h) * (image + laplacian(f));
    }

    /// Sets source = `scale` ∇·u − `less` in those cells. Returns the integral of the source, and their volume.
    pub kernel cut_source(
        u: Faces, closure: Faces, owner: Cells, source: &mut Cells; scale: Real, less: Real, cuts: Real, all_solids: Real,
    ) -> (total: Sum, volume: Sum) {
        let own = row_scale(closure, owner, cuts, all_solids);
        source = if own > 0 { own * (scale * divergence(u) - less) } else { 0 };
        volume += if own > 0 { product(h) } else { 0 };
        total += product(h) * source;
    }

    /// After a projection, undoes the correction of the faces that are shut, and the term −β Δt ν ∇²φ of the pressure beside
    /// any surface.
    pub kernel amend_cuts(
        closure: Faces, owner: Cells, phi: Cells, u: &mut Faces, p: &mut Cells; stage_dt: Real, beta_nu_dt: Real, all_solids: Real,
    ) {
        for i in axes {
            u[i] += if is_shut<i>(closure, owner, all_solids) { (1 - LEAK) * stage_dt * diff<i>(phi) } else { 0 };
        }
        p += if owner + around(owner) + sum(a, avg<a>(closure[a])) > 0 { beta_nu_dt * laplacian(phi) } else { 0 };
    }

    /// The largest |∇·u| in the cells of the fluid whose faces no solid cuts.
    pub kernel uncut_divergence(u: Faces, closure: Faces, owner: Cells) -> (most: Max) {
        most max= if owner + sum(a, avg<a>(if closure[a] > 3/2 { 0 } else { closure[a] })) > 0 { 0 } else { abs(divergence(u)) };
    }

    /// Gives each face normal to `direction` its closure by a surface at the signed `distance`. `speed` and its `gradient` are the
    /// body's at the intercept, and `carried` is set to the body's at the face. A face on a side keeps its boundary condition.
    pub kernel cut_faces(
        cells: CellList, centre: Vectors, spacing: Vectors, distance: Values, normal: Vectors, speed: Values, gradient: Vectors,
        closure: &mut Cells, carried: &mut Values; direction: Vector, low: Vector,
    ) {
        let span = sum(a, (1 - direction[a]) * abs(normal[a]) * spacing[a]);
        let solid = min(max(1/2 - distance / max(span, max(spacing) / 1000), 0), 1);
        let on_side = sum(a, if centre[a] - spacing[a] < low[a] { direction[a] } else { 0 });
        closure = max(closure, (1 - on_side) * if solid > 0.999 { 1 } else { solid });
        carried = speed + distance * sum(gradient * normal);
    }

    /// Turns `u` into the mean velocity over each face, of the fluid and the solid. `change` is what has been added.
    pub kernel add_solid_flux(cells: CellList, closure: Cells, carried: Values, u: &mut Cells, change: &mut Values) {
        change = if closure > 3/2 { 0 } else { closure * (carried - u) };
        u += change;
    }

    /// Marks the listed faces for which `is_shut` is 1.
    pub kernel shut_faces(cells: CellList, is_shut: Values, closure: &mut Cells) {
        closure = 2 * is_shut;
    }

    /// Takes from a band's rows the faces that a thin surface shuts.
    pub kernel yield_rows(cells: CellList, closure: Cells, weight: &mut Values, fixed: &mut Values) {
        weight = if closure > 3/2 { 0 } else { weight };
        fixed = if closure > 3/2 { 0 } else { fixed };
    }

    /// Adds to the rows in `image` `sign` × `scale` times what cut links take from the Laplacian of f:
    ///
    /// ```text
    /// Σ lower f[a − 1] + upper f[a + 1] + diagonal f − given × known
    /// ```
    ///
    /// Each row is then divided by the growth of its diagonal, which was 1 + `beta` × `stiffness`. The row of a face that `is_shut`
    /// is f = `known`.
    pub kernel amend_links(
        cells: CellList, f: Cells, lower: Vectors, upper: Vectors, diagonal: Values, known: Values, is_shut: Values,
        stiffness: Values, image: &mut Cells; sign: Real, scale: Real, beta: Real, given: Real,
    ) {
        let taken = sum(a, lower[a] * f[a - 1] + upper[a] * f[a + 1]) + diagonal * f - given * known;
        let plain = 1 + beta * stiffness;
        image = if is_shut > 0 {
            sign * plain * (f - given * known)
        } else {
            (image + sign * scale * taken) * plain / (plain + max(scale * diagonal, 0))
        };
    }

    /// Gives each face that `is_shut` its `known` velocity, which an iteration leaves only nearly.
    pub kernel hold_links(cells: CellList, is_shut: Values, known: Values, f: &mut Cells) {
        f = if is_shut > 0 { known } else { f };
    }

    /// What the links have added to the velocity of each listed face: its plain equation's `image`, less the `rhs`. Between solid
    /// cells that is nothing. `direction` is the normal of the faces.
    pub kernel link_impulse(cells: CellList, image: Cells, rhs: Cells, owner: Cells, impulse: &mut Values, direction: Vector) {
        impulse = if owner + sum(a, direction[a] * owner[a - 1]) > 0 { 0 } else { image - rhs };
    }

    /// The jump of `phi` across each of those faces.
    pub kernel link_jump(cells: CellList, phi: Cells, owner: Cells, jump: &mut Values, direction: Vector) {
        jump = if owner + sum(a, direction[a] * owner[a - 1]) > 0 { 0 } else { phi - sum(a, direction[a] * phi[a - 1]) };
    }
}
