//! Direct forcing (Uhlmann 2005). The equations hold in every cell, so this is also the method of a flow without bodies.

use halocline_bodies::{Bodies, Gains};
use halocline_driver::Result;
use halocline_flow::value_at;

use crate::fields::BlockFields;
use crate::immersed::{Equations, ImmersedMethod, IterationCount, ScalarEquation, StageChange};
use crate::kernels::diagnostics::measure_change;
use crate::kernels::projection::pressure_source;
use crate::sides;

pub struct DirectForcing {
    /// The pressure over the density that the fluid starts from.
    ambient: f64,
    pressure_iterations: IterationCount,
}

impl DirectForcing {
    pub fn new(ambient: f64) -> Self {
        Self { ambient, pressure_iterations: IterationCount::default() }
    }
}

impl ImmersedMethod for DirectForcing {
    fn reset(&mut self, bodies: &mut Bodies, fields: &[BlockFields]) -> Result<()> {
        bodies.place_all()?;
        bodies.measure_interior_momentum(fields, |it| (&it.u, &it.p), 0.0)
    }

    fn force(&mut self, bodies: &mut Bodies, fields: &mut [BlockFields], gains: &Gains) -> Result<()> {
        bodies.force(fields, |it| (&mut it.next, &it.u), gains)?;
        bodies.sum_forcing(fields, |it| &it.u)
    }

    fn diffuse_scalar(&mut self, bodies: &mut Bodies, equation: ScalarEquation<'_>) -> Result<()> {
        let ScalarEquation { number, values, bcs, solver, gains, treatment, .. } = equation;
        bodies.add_sources(number, values)?;
        if gains.beta_nu_dt.is_normal() {
            bcs.diffuse(solver, values, |values| values, (gains.beta_nu_dt, treatment), 0.0)?;
        }
        bodies.hold_scalar(number, values, &gains)
    }

    fn diffuse(&mut self, equations: Equations<'_>, noise: f64) -> Result<()> {
        let Equations { fields, boundary, solver, beta_nu_dt, treatment, .. } = equations;
        if beta_nu_dt.is_normal() {
            for (i, bcs) in boundary.velocity.iter().enumerate() {
                bcs.diffuse(solver, fields, |it| &mut it.next[i], (beta_nu_dt, treatment), noise)?;
            }
        }
        Ok(())
    }

    fn prepare_pressure(&mut self, equations: Equations<'_>) -> Result<()> {
        let Equations { fields, boundary, stage_dt, beta_nu_dt, .. } = equations;
        let meanwhile = |fields: &mut [BlockFields]| find_divergence(fields, false);
        sides::set_normal_velocity(boundary, fields, stage_dt, beta_nu_dt, meanwhile)?;
        Ok(find_divergence(fields, true)?)
    }

    fn solve_pressure(&mut self, equations: Equations<'_>, noise: f64) -> Result<()> {
        let Equations { fields, boundary, solver, stage_dt, .. } = equations;
        let conditions = &boundary.correction.conditions;
        let iterations = solver.solve(fields, |it| &mut it.phi, conditions, 0.0, -1.0 / stage_dt, noise)?;
        if solver.is_iterative() {
            self.pressure_iterations.add(iterations as f64);
        }
        Ok(())
    }

    fn measure_loads(&mut self, bodies: &mut Bodies, fields: &[BlockFields], stage_dt: f64) -> Result<()> {
        bodies.measure_interior_momentum(fields, |it| (&it.next, &it.phi), stage_dt)?;
        bodies.measure_inner_pressure(|block, cell| Ok(value_at(&fields[block].p, cell)? - self.ambient))
    }

    fn fluid_momentum(
        &self,
        bodies: &Bodies,
        _: &[BlockFields],
        axis: usize,
        _: f64,
    ) -> Result<Option<[f64; 2]>> {
        // Only the flow inside a container is real.
        Ok(bodies.contents(axis))
    }

    fn stage_change(&self, _: usize, fields: &BlockFields) -> Result<StageChange> {
        Ok(measure_change(&fields.block, &fields.u, &fields.next, &fields.phi)?)
    }

    fn iterations(&self) -> [Option<f64>; 2] {
        [None, self.pressure_iterations.mean()]
    }
}

/// Puts ∇·`next` into `phi`: in the last layer of cells, which may have to wait for another rank, or in all the others.
fn find_divergence(fields: &mut [BlockFields], is_last_layer: bool) -> halocline_runtime::Result<()> {
    fields.iter_mut().try_for_each(|BlockFields { block, next, phi, .. }| {
        let (mut cells, last) = (block.grid().shape().map(|cells| 0..cells), block.grid().dims() - 1);
        let ready = cells[last].end - usize::from(!block.device().ranks().is_alone());
        cells[last] = if is_last_layer { ready..cells[last].end } else { 0..ready };
        if cells[last].is_empty() { Ok(()) } else { pressure_source(&block.window(cells), next, phi) }
    })
}
