//! The sharp-interface methods' part in a stage: ghost nodes, and the linear solves around them.

mod band;
mod bands;
mod foreign;
mod rows;
mod solid;
mod system;
mod tables;

use band::Band;
use bands::Bands;
use halocline_bodies::case;
use halocline_bodies::case::SharpMethod as Method;
use halocline_bodies::{Bodies, Gains};
use halocline_driver::{Error, Result};
use halocline_flow::Scene;
use halocline_flow::boundary::Boundary;
use halocline_flow::derived::{VELOCITY, unit};
use halocline_runtime::Blocks;
use halocline_runtime::solve::Windows;
use halocline_solvers::Solver;
use halocline_solvers::bicgstab::{BiCgStab, Extent, Goal, Outcome, System, add, clear};
use halocline_solvers::cells::copy_cells;
use rows::{Damping, Target};
use system::{Laplacian, Problem};
pub use tables::Tables;

use crate::fields::BlockFields;
use crate::immersed::{Equations, ImmersedMethod, IterationCount, StageChange};
use crate::kernels::diagnostics::measure_fluid_change;
use crate::kernels::sharp::{fluid_divergence, fluid_momentum, fluid_residual, fluid_source};
use crate::sides;

/// Iteration stops once the residual is within this multiple of the round-off.
const ROUNDINGS: f64 = 4.0;

/// Where surfaces meet, the pressure's rows gain the term `POCKET_DAMPING` (p − p_ambient), which fixes the
/// pressure in a sealed pocket of fluid. Elsewhere the term leaks this fraction of the flow that p −
/// p_ambient would drive across a cell in a stage.
const POCKET_DAMPING: f64 = 1e-3;

pub struct Sharp {
    settings: case::Sharp,
    blocks: Blocks,
    bands: Bands,
    /// Indexed by location (each component of the velocity, then the pressure), then by block.
    laplacians: Vec<Vec<Laplacian>>,
    krylov: BiCgStab,
    viscosity: f64,
    /// The pressure over the density that the fluid starts from.
    ambient: f64,
    /// For the velocity and for the pressure.
    counts: [IterationCount; 2],
}

impl Sharp {
    /// How many values a cell takes.
    pub const FIELDS: usize = BiCgStab::FIELDS + 1;

    pub fn new(
        settings: case::Sharp,
        blocks: &Blocks,
        tables: Tables,
        viscosity: f64,
        ambient: f64,
    ) -> Result<Self> {
        let bands = (0..blocks.len()).map(|n| {
            Band::new(blocks, n, settings.method, tables.0[blocks.domain().subdomain(n).block].clone())
        });
        let locations = (0..blocks.domain().dims()).map(Some).chain([None]);
        let laplacians =
            locations.map(|staggered| blocks.iter().map(|block| Laplacian::new(block, staggered)).collect());
        Ok(Self {
            settings,
            blocks: blocks.clone(),
            bands: Bands::new(blocks, bands.collect::<Result<_>>()?),
            laplacians: laplacians.collect::<Result<_>>()?,
            krylov: BiCgStab::new(blocks)?,
            viscosity,
            ambient,
            counts: Default::default(),
        })
    }

    /// The problem in one location, and the vectors to solve it with.
    fn problem<'a>(
        &'a mut self,
        location: usize,
        boundary: &'a Boundary,
        solver: &'a mut Solver,
        scale: f64,
    ) -> (Problem<'a>, &'a mut BiCgStab) {
        let velocity = boundary.velocity.get(location);
        self.krylov.relocate(velocity.map(|_| location));
        let problem = Problem {
            blocks: &self.blocks,
            bands: &mut self.bands,
            laplacians: &self.laplacians[location],
            bcs: velocity.unwrap_or(&boundary.correction),
            solver,
            settings: self.settings,
            location,
            shift: f64::from(velocity.is_some()),
            scale,
            damping: Damping::default(),
        };
        (problem, &mut self.krylov)
    }

    /// When to stop iterating.
    fn goal(&self, noise: f64) -> Goal {
        let case::Sharp { tolerance, max_iterations, .. } = self.settings;
        Goal { tolerance, floor: ROUNDINGS * noise, max_iterations }
    }

    fn count(&mut self, kind: usize, unknown: &str, outcome: Outcome) -> Result<()> {
        let case::Sharp { tolerance, max_iterations, .. } = self.settings;
        let fault = match outcome {
            Outcome::Converged(iterations) => {
                self.counts[kind].add(iterations);
                return Ok(());
            }
            Outcome::Stalled(left) => {
                format!("did not converge in {max_iterations} iterations, and left {left:.1e}")
            }
            Outcome::BrokeDown(left) => format!("broke down, and left {left:.1e}"),
        };
        Err(Error::Stopped(format!(
            "BiCGStab for {unknown} {fault} of its first residual, where the tolerance is {tolerance:.1e}; raise \
             immersed.max_iterations or immersed.tolerance, and see that no body cuts the fluid in two"
        )))
    }
}

impl ImmersedMethod for Sharp {
    fn reset(&mut self, bodies: &mut Bodies, _: &[BlockFields]) -> Result<()> {
        self.bands.reset(&bodies.each)?;
        bodies.place_all()
    }

    fn fill_ghost_nodes(&mut self, fields: &mut [BlockFields]) -> Result<()> {
        for i in 0..self.blocks.domain().dims() {
            self.bands.impose(i, fields, |it| it.u[i].as_cells_mut(), Target::Body, false)?;
            self.blocks.exchange(fields, |it| &mut it.u[i])?;
        }
        Ok(())
    }

    fn force(&mut self, bodies: &mut Bodies, _: &mut [BlockFields], gains: &Gains) -> Result<()> {
        self.bands.follow(&bodies.each, gains.stage_dt)
    }

    fn diffuse(&mut self, equations: Equations<'_>, noise: f64) -> Result<()> {
        let Equations { fields: parts, boundary, solver, beta_nu_dt, .. } = equations;
        let goal = self.goal(noise);
        // With explicit diffusion, `next` is the solution already, except near the bodies.
        let extent = if beta_nu_dt.is_normal() { Extent::Whole } else { Extent::Window };
        for (i, name) in VELOCITY.iter().enumerate().take(self.blocks.domain().dims()) {
            let (mut problem, krylov) = self.problem(i, boundary, solver, beta_nu_dt);
            let BiCgStab { solution, residual, .. } = &mut *krylov;
            for ((block, part), guess) in problem.blocks(extent).iter().zip(&*parts).zip(&mut *solution) {
                copy_cells(block, guess, part.u[i].as_cells())?;
            }
            problem.apply_without_bodies(solution, residual, true, extent)?;
            for (n, block) in problem.blocks(extent).iter().enumerate() {
                let (rhs, owner) = (parts[n].next[i].as_cells(), &problem.bands.each[n].owner);
                fluid_residual(block, rhs, owner, &mut residual[n], unit(i))?;
            }
            problem.bcs.clear_sides(residual)?;
            if problem.settings.method == Method::External {
                for (band, residual) in problem.bands.each.iter().zip(&mut *residual) {
                    band.rows[i].clear_fixed(residual)?;
                }
                problem.solve_without_bodies(residual, Windows::WHOLE)?;
                add(problem.blocks(extent), solution, residual)?;
                problem.bands.impose(i, solution, |it| it, Target::Body, true)?;
            } else {
                problem.bands.find_defects(i, solution, |it| it, Target::Body, Damping::default())?;
                problem.blend(residual, 1.0, 0.0)?;
                let likeness = problem.likeness();
                let outcome = krylov.solve(&mut problem, goal, likeness)?;
                self.count(0, name, outcome)?;
            }
            for ((window, part), solution) in
                self.bands.windows.iter().zip(&mut *parts).zip(&mut self.krylov.solution)
            {
                match extent {
                    Extent::Whole => std::mem::swap(&mut part.next[i], solution),
                    Extent::Window => copy_cells(window, part.next[i].as_cells_mut(), solution)?,
                }
            }
        }
        Ok(())
    }

    fn prepare_pressure(&mut self, equations: Equations<'_>) -> Result<()> {
        let Equations { fields, boundary, stage_dt, beta_nu_dt, .. } = equations;
        sides::set_normal_velocity(boundary, fields, stage_dt, beta_nu_dt, |_| Ok(()))
    }

    fn solve_pressure(&mut self, equations: Equations<'_>, noise: f64) -> Result<()> {
        let Equations { fields: parts, boundary, solver, stage_dt, beta_nu_dt, .. } = equations;
        let (goal, location) = (self.goal(noise), self.blocks.domain().dims());
        // Viscous pressures are larger by the diffusion number.
        let h =
            self.blocks.global_domain().grids().iter().map(solid::cell_width).fold(f64::INFINITY, f64::min);
        let rate =
            if self.bands.may_seal { POCKET_DAMPING / (1.0 + 4.0 * beta_nu_dt / (h * h)) } else { 0.0 };
        let damping = Damping { rate, level: self.ambient };
        let (mut problem, krylov) = self.problem(location, boundary, solver, 1.0);
        problem.damping.rate = damping.rate;
        let BiCgStab { solution, residual, .. } = &mut *krylov;
        let mut find_source = |less: f64| {
            let mut fields = parts.iter().zip(&problem.bands.each).zip(&mut *residual);
            fields.try_fold([0.0; 2], |sums, ((BlockFields { block, next, .. }, band), source)| {
                let fluid_source::Output { total, volume } =
                    fluid_source(block, next, &band.owner, source, -1.0 / stage_dt, less)?;
                Ok::<_, Error>([sums[0] + total, sums[1] + volume])
            })
        };
        let [total, volume] = find_source(0.0)?;
        if problem.settings.method == Method::Fadlun && problem.bcs.is_singular() {
            // A closing gap swallows fluid, and Fadlun's method has no ghost rows to balance the loss. So it
            // is spread over all fluid cells.
            let [total, volume] = problem.blocks.ranks().sums([total, volume]);
            find_source(total / volume)?;
        }
        clear(problem.blocks, solution)?;
        for (band, part) in problem.bands.each.iter_mut().zip(&*parts) {
            band.find_gap_pressure(&part.p)?;
        }
        // The rows hold for p + φ, so the target of φ is the defect of p.
        problem.bands.impose(location, parts, |part| &mut part.p, Target::Body, false)?;
        problem.bands.find_defects(location, parts, |part| &mut part.p, Target::Body, damping)?;
        problem.bands.each.iter_mut().for_each(|band| band.rows[location].keep_defects());
        problem.bands.find_defects(location, solution, |it| it, Target::Kept, problem.damping)?;
        if problem.settings.method == Method::External {
            problem.balance(residual, total)?;
            problem.solve_without_bodies(residual, Windows::WHOLE)?;
            solution.swap_with_slice(residual);
            problem.bands.impose(location, solution, |phi| phi, Target::Kept, true)?;
        } else {
            problem.blend(residual, 1.0, total)?;
            let likeness = problem.likeness();
            let outcome = krylov.solve(&mut problem, goal, likeness)?;
            self.count(1, "the pressure", outcome)?;
        }
        for (part, solution) in parts.iter_mut().zip(&mut self.krylov.solution) {
            std::mem::swap(&mut part.phi, solution);
        }
        Ok(())
    }

    fn measure_loads(&self, bodies: &mut Bodies, fields: &[BlockFields], _: f64) -> Result<()> {
        bodies.measure_traction(fields, |it| (&it.next, [&it.p, &it.phi]), [self.viscosity, self.ambient])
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

    fn amend_projection(&self, Equations { fields, stage_dt, beta_nu_dt, .. }: Equations<'_>) -> Result<()> {
        for (band, BlockFields { u, p, phi, .. }) in self.bands.each.iter().zip(fields) {
            band.amend_projection(u, p, phi, stage_dt, beta_nu_dt)?;
        }
        Ok(())
    }

    fn stage_change(&self, block: usize, fields: &BlockFields) -> Result<StageChange> {
        let (BlockFields { u, next, phi, .. }, owner) = (fields, &self.bands.each[block].owner);
        let measure_fluid_change::Output { change, gradient, size } =
            measure_fluid_change(&fields.block, u, next, phi, owner)?;
        Ok(StageChange { change, gradient, size })
    }

    fn finish_step(&mut self, scene: &Scene, fields: &mut [BlockFields]) -> Result<()> {
        // The coupling has corrected the pose of a free body since the last solve.
        if scene.bodies.any_is_free() {
            self.bands.follow(&scene.bodies.each, f64::INFINITY)?;
        }
        for (band, BlockFields { u, p, .. }) in self.bands.each.iter().zip(&mut *fields) {
            band.fill_solids(u, p)?;
        }
        sides::fill(&scene.boundary, fields)
    }

    fn max_divergence(&self, block: usize, fields: &BlockFields, _: f64) -> Result<f64> {
        Ok(fluid_divergence(&fields.block, &fields.u, &self.bands.each[block].owner)?.most)
    }

    fn iterations(&self) -> [Option<f64>; 2] {
        self.counts.map(|count| count.mean())
    }
}
