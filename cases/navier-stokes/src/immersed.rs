//! What a stage asks of an immersed-boundary method.

use halocline_bodies::{Bodies, Gains};
use halocline_driver::Result;
use halocline_flow::Scene;
use halocline_flow::boundary::Boundary;
use halocline_flow::clock::Treatment;
use halocline_flow::conditions::BoundaryConditions;
use halocline_runtime::Cells;
use halocline_solvers::Solver;

use crate::fields::BlockFields;
use crate::kernels::diagnostics::measure_change;

/// What the Helmholtz and Poisson problems of a stage are made of. They are solved in place.
pub struct Equations<'a> {
    pub fields: &'a mut [BlockFields],
    pub boundary: &'a Boundary,
    pub solver: &'a mut Solver,
    pub stage_dt: f64,
    /// β Δt ν, or zero with explicit diffusion.
    pub beta_nu_dt: f64,
    /// With bodies, it treats all axes alike.
    pub treatment: Treatment,
}

/// What the Helmholtz problem of a scalar is made of.
pub struct ScalarEquation<'a> {
    /// The scalar's place in the case.
    pub number: usize,
    pub name: &'a str,
    /// For each block: the scalar after the explicit terms, and the explicit tendency.
    pub values: &'a mut [Cells],
    pub tendencies: &'a mut [Cells],
    /// Their `phi` has the scalar from before the stage.
    pub fields: &'a [BlockFields],
    pub bcs: &'a BoundaryConditions,
    pub solver: &'a mut Solver,
    /// With the diffusivity in place of the viscosity.
    pub gains: Gains,
    pub treatment: Treatment,
    /// The factors on the earlier scalar's Laplacian, in the tendency and in the values.
    pub explicit: [f64; 2],
}

/// Maxima over the fluid of one block after a stage: `change` = max |Δuᵢ|, `gradient` = max |∂φ/∂xᵢ| and
/// `size` = max |uᵢ|.
pub type StageChange = measure_change::Output;

/// Direct forcing adds a term to the equations. A sharp-interface method replaces their rows near the bodies.
///
/// The methods stand in the order in which a step calls them.
pub trait ImmersedMethod: Send + Sync {
    /// Resets the method after the fields or the poses have changed outside a stage.
    fn reset(&mut self, bodies: &mut Bodies, fields: &[BlockFields]) -> Result<()>;

    /// Sets the values of `u` that the explicit terms read inside the bodies.
    fn fill_ghost_nodes(&mut self, _fields: &mut [BlockFields]) -> Result<()> {
        Ok(())
    }

    /// The same for the scalar `number`.
    fn fill_scalar_ghosts(&mut self, _number: usize, _values: &mut [Cells]) -> Result<()> {
        Ok(())
    }

    /// Takes in the bodies' new poses, as a force on `next` (2b–2d) or as new rows for the solves.
    fn force(&mut self, bodies: &mut Bodies, fields: &mut [BlockFields], gains: &Gains) -> Result<()>;

    /// Takes the implicit part of a scalar's stage, under the bodies' conditions.
    fn diffuse_scalar(&mut self, bodies: &mut Bodies, equation: ScalarEquation<'_>) -> Result<()>;

    /// Replaces `next` by the x of x − β Δt ν ∇²x = `next` (2e). `noise` is the round-off of a velocity.
    fn diffuse(&mut self, equations: Equations<'_>, noise: f64) -> Result<()>;

    /// Gives `next` its values on the sides, and does what else must come before the Poisson solve.
    fn prepare_pressure(&mut self, equations: Equations<'_>) -> Result<()>;

    /// Solves ∇²φ = ∇·`next` / `stage_dt` in the fluid (2f). `noise` is the round-off of the right-hand side.
    fn solve_pressure(&mut self, equations: Equations<'_>, noise: f64) -> Result<()>;

    /// Measures the terms of the bodies' loads, for the projected velocity `next` − `stage_dt` ∇φ.
    fn measure_loads(&mut self, bodies: &mut Bodies, fields: &[BlockFields], stage_dt: f64) -> Result<()>;

    /// The fluid's momentum along `axis` once `next` is projected, and its volume. `None` if the whole domain counts.
    fn fluid_momentum(
        &self,
        bodies: &Bodies,
        fields: &[BlockFields],
        axis: usize,
        stage_dt: f64,
    ) -> Result<Option<[f64; 2]>>;

    /// Undoes the part of the correction (2g, 2h) that does not hold near the bodies.
    fn amend_projection(&mut self, _equations: Equations<'_>) -> Result<()> {
        Ok(())
    }

    /// Compares `u` with `next`, which after a stage holds the velocity from before it.
    fn stage_change(&self, block: usize, fields: &BlockFields) -> Result<StageChange>;

    /// Makes the fields inside the bodies fit for output.
    fn finish_step(&mut self, _scene: &mut Scene, _fields: &mut [BlockFields]) -> Result<()> {
        Ok(())
    }

    /// The same for a scalar, whose exchange with the bodies has been measured at their markers.
    fn finish_scalar(
        &mut self,
        _bodies: &mut Bodies,
        _number: usize,
        _values: &mut [Cells],
        _diffusivity: f64,
    ) -> Result<()> {
        Ok(())
    }

    /// The volume flux through the body `index`, if the grid tells it better than the markers do.
    fn flux_through(&self, _bodies: &Bodies, _index: usize, _fields: &[BlockFields]) -> Result<Option<f64>> {
        Ok(None)
    }

    /// A field that is positive in the solid cells of a block, if the equations do not hold there.
    fn owner(&self, _block: usize) -> Option<&Cells> {
        None
    }

    /// The largest |∇·u| in the fluid of one block. `over_all_cells` is the largest in any cell, fluid or
    /// solid.
    fn max_divergence(&self, _block: usize, _fields: &BlockFields, over_all_cells: f64) -> Result<f64> {
        Ok(over_all_cells)
    }

    /// The mean iterations so far of a solve for a component of the velocity, and for the pressure.
    fn iterations(&self) -> [Option<f64>; 2];
}

/// The mean iterations of one kind of solve.
#[derive(Clone, Copy, Default)]
pub struct IterationCount {
    solves: usize,
    iterations: f64,
}

impl IterationCount {
    pub fn add(&mut self, iterations: f64) {
        self.solves += 1;
        self.iterations += iterations;
    }

    pub fn mean(&self) -> Option<f64> {
        (self.solves > 0).then(|| self.iterations / self.solves as f64)
    }
}
