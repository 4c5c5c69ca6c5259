//! The sharp-interface methods' part in a stage: ghost nodes, and the linear solves around them.

mod band;
mod bands;
mod foreign;
mod hits;
mod links;
mod rows;
mod sheet;
mod solid;
mod solves;
mod system;
mod tables;

use bands::Bands;
use halocline_bodies::{Bodies, Gains, Share, case};
use halocline_driver::Result;
use halocline_flow::Scene;
use halocline_flow::derived::{VELOCITY, unit};
use halocline_runtime::{Blocks, Cells, Lookup};
use halocline_solvers::bicgstab::BiCgStab;
use rows::Target;
use solves::{Diffusing, Solves};
pub use tables::Tables;

use crate::fields::BlockFields;
use crate::immersed::{Equations, ImmersedMethod, ScalarEquation, StageChange};
use crate::kernels::cuts::{amend_links, uncut_divergence};
use crate::kernels::diagnostics::measure_fluid_change;
use crate::kernels::intercepts::fill_solid_scalar;
use crate::kernels::sharp::{fluid_divergence, fluid_momentum};
use crate::sides;

/// The factor on the tolerance in a case with a thin shell, since the residual of a solve leaks through the shell.
const WITH_SHELLS: f64 = 0.1;

pub struct Sharp {
    blocks: Blocks,
    bands: Bands,
    solves: Solves,
    /// The bodies' revision when the bands were made.
    revision: usize,
    viscosity: f64,
    /// The pressure over the density that the fluid starts from.
    ambient: f64,
    shares: Vec<Share>,
}

impl Sharp {
    /// How many values a cell takes.
    pub const FIELDS: usize = BiCgStab::FIELDS + 1;

    pub fn new(
        mut settings: case::Sharp,
        Scene { blocks, bodies, .. }: &Scene,
        tables: Tables,
        scalars: usize,
        [viscosity, ambient]: [f64; 2],
    ) -> Result<Self> {
        if bodies.each.iter().any(|body| body.is_shell() && body.declared.acts()) {
            settings.tolerance *= WITH_SHELLS;
        }
        Ok(Self {
            blocks: blocks.clone(),
            bands: Bands::new(blocks, bodies, tables, settings, scalars)?,
            solves: Solves::new(blocks, settings, bodies.finest())?,
            revision: bodies.revision,
            viscosity,
            ambient,
            shares: Vec::new(),
        })
    }

    /// The location of the scalar `number`.
    fn of_scalar(&self, number: usize) -> usize {
        self.blocks.domain().dims() + 1 + number
    }
}

impl ImmersedMethod for Sharp {
    fn reset(&mut self, bodies: &mut Bodies, _: &[BlockFields]) -> Result<()> {
        bodies.place_all()?;
        if std::mem::replace(&mut self.revision, bodies.revision) != bodies.revision {
            let (tables, scalars) = (Tables::new(&self.blocks, bodies)?, self.bands.geometry.held.len());
            self.bands = Bands::new(&self.blocks, bodies, tables, self.solves.settings, scalars)?;
        }
        self.bands.reset(bodies)
    }

    fn fill_ghost_nodes(&mut self, fields: &mut [BlockFields]) -> Result<()> {
        for i in 0..self.blocks.domain().dims() {
            self.bands.impose(i, fields, |it| it.u[i].as_cells_mut(), Target::Body, false)?;
            self.blocks.exchange(fields, |it| &mut it.u[i])?;
        }
        Ok(())
    }

    fn fill_scalar_ghosts(&mut self, number: usize, values: &mut [Cells]) -> Result<()> {
        self.bands.impose(self.of_scalar(number), values, |it| it, Target::Body, false)?;
        Ok(self.blocks.exchange(values, |it| it)?)
    }

    fn force(&mut self, bodies: &mut Bodies, _: &mut [BlockFields], gains: &Gains) -> Result<()> {
        self.bands.follow(bodies, gains.stage_dt)
    }

    fn diffuse_scalar(&mut self, _: &mut Bodies, equation: ScalarEquation<'_>) -> Result<()> {
        let ScalarEquation {
            number,
            name,
            values,
            tendencies,
            fields,
            bcs,
            solver,
            gains,
            explicit: [of_tendency, of_values],
            ..
        } = equation;
        let location = self.of_scalar(number);
        // The stage kernel has diffused across the links that insulated thin parts cut.
        for (n, band) in self.bands.each.iter().enumerate() {
            for links in band.links[location].iter().filter(|links| !links.is_held) {
                let numbers =
                    |scale: f64| amend_links::Parameters { sign: -1.0, scale, beta: 0.0, given: 1.0 };
                links.amend(&fields[n].phi, &mut tendencies[n], numbers(of_tendency))?;
                links.amend(&fields[n].phi, &mut values[n], numbers(of_values))?;
            }
        }
        let (beta, penalty) = (gains.beta_nu_dt, gains.viscosity * gains.stage_dt);
        let field = Diffusing { location, name, bcs, solver, beta, penalty, noise: 0.0 };
        self.solves.diffuse(&mut self.bands, field, |n| [&fields[n].phi, &values[n]])?;
        self.solves.store(&self.bands, beta, values.iter_mut().map(|it| &mut **it))
    }

    fn diffuse(&mut self, equations: Equations<'_>, noise: f64) -> Result<()> {
        let Equations { fields, boundary, solver, stage_dt, beta_nu_dt: beta, .. } = equations;
        for (i, (bcs, name)) in boundary.velocity.iter().zip(VELOCITY).enumerate() {
            let field =
                Diffusing { location: i, name, bcs, solver, beta, penalty: self.viscosity * stage_dt, noise };
            self.solves.diffuse(&mut self.bands, field, |n| {
                [fields[n].u[i].as_cells(), fields[n].next[i].as_cells()]
            })?;
            self.solves.store(&self.bands, beta, fields.iter_mut().map(|it| &mut it.next[i]))?;
        }
        Ok(())
    }

    fn prepare_pressure(&mut self, equations: Equations<'_>) -> Result<()> {
        let Equations { fields, boundary, stage_dt, beta_nu_dt, .. } = equations;
        self.bands
            .each
            .iter_mut()
            .zip(&mut *fields)
            .try_for_each(|(band, it)| band.add_solid_flux(&mut it.next))?;
        sides::set_normal_velocity(boundary, fields, stage_dt, beta_nu_dt, |_| Ok(()))
    }

    fn solve_pressure(&mut self, equations: Equations<'_>, noise: f64) -> Result<()> {
        self.solves.solve_pressure(&mut self.bands, equations, [self.ambient, noise])
    }

    fn measure_loads(&mut self, bodies: &mut Bodies, fields: &[BlockFields], stage_dt: f64) -> Result<()> {
        self.shares.clear();
        let has_shells = self.bands.geometry.sheets.iter().any(|sheet| bodies.each[sheet.body].is_shell());
        for (band, BlockFields { phi, .. }) in self.bands.each.iter_mut().zip(fields).filter(|_| has_shells) {
            for (axis, links) in band.links[..self.blocks.domain().dims()].iter_mut().enumerate() {
                links.iter_mut().try_for_each(|links| {
                    links.share_out(axis, [phi, &band.owner], stage_dt, &mut self.shares)
                })?;
            }
        }
        bodies.measure_traction(
            fields,
            |it| (&it.next, [&it.p, &it.phi]),
            [self.viscosity, self.ambient],
            &self.shares,
        )
    }

    fn fluid_momentum(
        &self,
        _: &Bodies,
        fields: &[BlockFields],
        axis: usize,
        stage_dt: f64,
    ) -> Result<Option<[f64; 2]>> {
        let mut sums = [0.0; 2];
        for (band, BlockFields { block, next, phi, .. }) in self.bands.each.iter().zip(fields) {
            let fluid_momentum::Output { total, volume } =
                fluid_momentum(block, next, phi, &band.owner, unit(axis), stage_dt)?;
            sums = [sums[0] + total, sums[1] + volume];
        }
        Ok(Some(self.blocks.ranks().sums(sums)))
    }

    fn amend_projection(
        &mut self,
        Equations { fields, stage_dt, beta_nu_dt, .. }: Equations<'_>,
    ) -> Result<()> {
        for (band, BlockFields { u, p, phi, .. }) in self.bands.each.iter().zip(&mut *fields) {
            band.amend_projection(u, p, phi, stage_dt, beta_nu_dt)?;
        }
        if self.solves.settings.cuts_cells {
            // The projection has had no rows, so the pressure at the surface follows that of the fluid only now.
            self.bands.impose(self.blocks.domain().dims(), fields, |it| &mut it.p, Target::Body, true)?;
        }
        Ok(())
    }

    fn stage_change(&self, block: usize, fields: &BlockFields) -> Result<StageChange> {
        let (BlockFields { u, next, phi, .. }, owner) = (fields, &self.bands.each[block].owner);
        let measure_fluid_change::Output { change, gradient, size } =
            measure_fluid_change(&fields.block, u, next, phi, owner)?;
        Ok(StageChange { change, gradient, size })
    }

    fn finish_step(&mut self, scene: &mut Scene, fields: &mut [BlockFields]) -> Result<()> {
        // The coupling has corrected the pose of a free body since the last solve.
        if scene.bodies.any_is_free() {
            scene.bodies.place()?;
            self.bands.follow(&scene.bodies, f64::INFINITY)?;
        }
        for (band, BlockFields { u, p, .. }) in self.bands.each.iter().zip(&mut *fields) {
            band.fill_solids(&self.bands.geometry, u, p)?;
        }
        sides::fill(&scene.boundary, fields)
    }

    fn finish_scalar(
        &mut self,
        bodies: &mut Bodies,
        number: usize,
        values: &mut [Cells],
        diffusivity: f64,
    ) -> Result<()> {
        if bodies.each.iter().all(|body| body.declared.condition(number).is_none()) {
            return Ok(());
        }
        let location = self.of_scalar(number);
        let Bands { geometry, each, .. } = &mut self.bands;
        let mut sums = vec![[0.0; 3]; bodies.each.len()];
        for (band, c) in each.iter_mut().zip(&*values) {
            band.sum_exchange(geometry, location, c, &mut sums)?;
        }
        self.blocks.ranks().sum(sums.as_flattened_mut());
        for (body, [flux, total, area]) in sums.into_iter().enumerate() {
            bodies.correct_exchange(body, number, diffusivity * flux, (area > 0.0).then(|| total / area));
        }
        geometry.send_held(bodies, number)?;
        let held = || Lookup(geometry.held[number].view());
        Ok(each
            .iter()
            .zip(values)
            .try_for_each(|(band, c)| fill_solid_scalar(&band.windowed(), &band.owner, held(), c))?)
    }

    fn flux_through(&self, bodies: &Bodies, index: usize, fields: &[BlockFields]) -> Result<Option<f64>> {
        let (Bands { geometry, each, .. }, body) = (&self.bands, &bodies.each[index]);
        let Some(sheet) = geometry.sheets.iter().find(|sheet| sheet.body == index && body.is_shell()) else {
            return Ok(None);
        };
        let own =
            each.iter().zip(fields).map(|(band, it)| band.flux_through(&geometry.space, sheet, body, &it.u));
        Ok(Some(self.blocks.ranks().sums([own.sum::<Result<f64>>()?])[0]))
    }

    fn owner(&self, block: usize) -> Option<&Cells> {
        Some(&self.bands.each[block].owner)
    }

    fn max_divergence(&self, block: usize, fields: &BlockFields, _: f64) -> Result<f64> {
        let band = &self.bands.each[block];
        Ok(match &band.closure {
            Some(closure) => uncut_divergence(&fields.block, &fields.u, closure, &band.owner)?.most,
            None => fluid_divergence(&fields.block, &fields.u, &band.owner)?.most,
        })
    }

    fn iterations(&self) -> [Option<f64>; 2] {
        self.solves.counts.map(|count| count.mean())
    }
}
