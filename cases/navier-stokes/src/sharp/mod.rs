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
use halocline_bodies::Bodies;
use halocline_bodies::case;
use halocline_bodies::case::{Preconditioner, SharpMethod as Method};
use halocline_driver::{Error, Result};
use halocline_flow::boundary::Boundary;
use halocline_flow::derived::VELOCITY;
use halocline_flow::kernels::boundary::assign;
use halocline_runtime::{Blocks, Cells, scale_into};
use halocline_solvers::Solver;
use halocline_solvers::bicgstab::{BiCgStab, Goal, Outcome};
use rows::{Damping, Target};
use system::{Problem, Ties};
pub use tables::Tables;

use super::BlockFields;
use crate::kernels::projection::superpose;
use crate::kernels::sharp::{fluid_divergence, fluid_momentum, fluid_residual, fluid_source};

/// A residual within this many roundings of the solution's terms is not iterated on.
const ROUNDINGS: f64 = 4.0;

/// Where surfaces meet, how strongly the pressure's rows pull it to the ambient one. That decides the pressure in a sealed pocket of fluid,
/// and elsewhere lets through this share of what a cell's worth of that difference would drive in a stage.
const POCKET_DAMPING: f64 = 1e-3;

pub struct Sharp {
    settings: case::Sharp,
    blocks: Blocks,
    bands: Bands,
    /// For each component of the velocity and for the pressure, those of each block.
    ties: Vec<Vec<Ties>>,
    krylov: BiCgStab,
    /// The pressure over the density that the fluid starts from.
    ambient: f64,
    /// For the velocity and for the pressure, the solves so far and their iterations.
    counts: [[f64; 2]; 2],
}

impl Sharp {
    /// The fields that it takes.
    pub const FIELDS: usize = BiCgStab::FIELDS + 1;

    pub fn new(settings: case::Sharp, blocks: &Blocks, tables: Tables, ambient: f64) -> Result<Self> {
        let bands = (0..blocks.len()).map(|n| {
            Band::new(blocks, n, settings.method, tables.0[blocks.domain().subdomain(n).block].clone())
        });
        let locations = (0..blocks.domain().dims()).map(Some).chain([None]);
        let ties =
            locations.map(|staggered| blocks.iter().map(|block| Ties::new(block, staggered)).collect());
        Ok(Self {
            settings,
            blocks: blocks.clone(),
            bands: Bands::new(blocks, bands.collect::<Result<_>>()?),
            ties: ties.collect::<Result<_>>()?,
            krylov: BiCgStab::new(blocks)?,
            ambient,
            counts: Default::default(),
        })
    }

    /// Classifies every cell for where the bodies are now.
    pub fn reset(&mut self, bodies: &Bodies) -> Result<()> {
        self.bands.reset(&bodies.each)
    }

    /// Follows the bodies to the end of a stage of `stage_dt`.
    pub fn follow(&mut self, bodies: &Bodies, stage_dt: f64) -> Result<()> {
        self.bands.follow(&bodies.each, stage_dt)
    }

    /// Sets the velocity's ghost nodes, which the projection has disturbed.
    pub fn fill_ghosts(&mut self, parts: &mut [BlockFields]) -> Result<()> {
        for i in 0..self.blocks.domain().dims() {
            self.bands.impose(i, parts, |part| part.u[i].as_cells_mut(), Target::Body, false)?;
            self.blocks.exchange(parts, |part| &mut part.u[i])?;
        }
        Ok(())
    }

    /// The problem in one location, and the vectors to solve it with.
    fn problem<'a>(
        &'a mut self,
        location: usize,
        boundary: &'a Boundary,
        solver: &'a mut Solver,
        scale: f64,
    ) -> (Problem<'a>, &'a mut BiCgStab) {
        let (rules, case::Sharp { method, preconditioner, .. }) =
            (boundary.velocity.get(location), self.settings);
        self.krylov.relocate(rules.map(|_| location));
        let (shift, rules) = (f64::from(rules.is_some()), rules.unwrap_or(&boundary.correction));
        let (blocks, bands, ties) = (&self.blocks, &mut self.bands, &self.ties[location]);
        (
            Problem {
                blocks,
                bands,
                ties,
                rules,
                solver,
                method,
                preconditioner,
                location,
                shift,
                scale,
                damping: Damping::default(),
            },
            &mut self.krylov,
        )
    }

    /// Replaces `next` by the solution of `x - beta_nu_dt ∇²x = next` outside the bodies. `noise` is the round-off of a velocity.
    pub fn diffuse(
        &mut self,
        parts: &mut [BlockFields],
        boundary: &Boundary,
        solver: &mut Solver,
        beta_nu_dt: f64,
        noise: f64,
    ) -> Result<()> {
        let (goal, is_exact) = self.goal(noise);
        for (i, name) in VELOCITY.iter().enumerate().take(self.blocks.domain().dims()) {
            let (mut problem, krylov) = self.problem(i, boundary, solver, beta_nu_dt);
            let BiCgStab { solution, residual, .. } = &mut *krylov;
            parts
                .iter()
                .zip(&mut *solution)
                .try_for_each(|(part, guess)| assign(&part.block, guess.view_mut(), part.u[i].view()))?;
            problem.rules.fill_unknowns(solution, true)?;
            problem.apply_plainly(solution, residual)?;
            for ((part, band), residual) in parts.iter().zip(&problem.bands.each).zip(&mut *residual) {
                fluid_residual(
                    &part.block,
                    part.next[i].as_cells(),
                    &band.owner,
                    residual,
                    [0, 1, 2].map(|a| f64::from(a == i)),
                )?;
            }
            problem.rules.clear_sides(residual)?;
            if problem.method == Method::External {
                problem
                    .bands
                    .each
                    .iter()
                    .zip(&mut *residual)
                    .try_for_each(|(band, it)| band.rows[i].clear_fixed(it))?;
                problem.solve_plainly(residual)?;
                for ((block, solution), change) in problem.blocks.iter().zip(&mut *solution).zip(&*residual) {
                    superpose(block, solution, change, 1.0)?;
                }
                problem.bands.impose(i, solution, |it| it, Target::Body, true)?;
            } else {
                problem.bands.find_defects(i, solution, |it| it, Target::Body, Damping::default())?;
                problem.blend(residual, 1.0, 0.0)?;
                let outcome = krylov.solve(&mut problem, goal, is_exact)?;
                self.count(0, name, outcome)?;
            }
            parts
                .iter_mut()
                .zip(&mut self.krylov.solution)
                .for_each(|(part, solution)| std::mem::swap(&mut part.next[i], solution));
        }
        Ok(())
    }

    /// Finds the pseudo-pressure that takes the divergence out of `next` in the fluid. `noise` is the round-off of its source.
    pub fn solve_pressure(
        &mut self,
        parts: &mut [BlockFields],
        boundary: &Boundary,
        solver: &mut Solver,
        [stage_dt, beta_nu_dt]: [f64; 2],
        noise: f64,
    ) -> Result<()> {
        let ((goal, is_exact), location) = (self.goal(noise), self.blocks.domain().dims());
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
        if problem.method == Method::Fadlun && problem.rules.is_singular() {
            // A gap that closes swallows fluid, and there are no ghosts to give that back.
            let [total, volume] = problem.blocks.ranks().sums([total, volume]);
            find_source(total / volume)?;
        }
        for ((block, solution), residual) in problem.blocks.iter().zip(&mut *solution).zip(&*residual) {
            scale_into(block, solution.view_mut(), residual.view(), 0.0)?;
        }
        problem
            .bands
            .each
            .iter_mut()
            .zip(&*parts)
            .try_for_each(|(band, part)| band.find_gap_pressure(&part.p))?;
        // The rows are for the whole pressure, so the pseudo-pressure must make up what that lacks.
        problem.bands.impose(location, parts, |part| &mut part.p, Target::Body, false)?;
        problem.bands.find_defects(location, parts, |part| &mut part.p, Target::Body, damping)?;
        problem.bands.each.iter_mut().for_each(|band| band.rows[location].keep_defects());
        problem.bands.find_defects(location, solution, |it| it, Target::Kept, problem.damping)?;
        if problem.method == Method::External {
            problem.balance(residual, total)?;
            problem.solve_plainly(residual)?;
            solution.swap_with_slice(residual);
            problem.bands.impose(location, solution, |phi| phi, Target::Kept, true)?;
        } else {
            problem.blend(residual, 1.0, total)?;
            let outcome = krylov.solve(&mut problem, goal, is_exact)?;
            self.count(1, "the pressure", outcome)?;
        }
        parts
            .iter_mut()
            .zip(&mut self.krylov.solution)
            .for_each(|(part, solution)| std::mem::swap(&mut part.phi, solution));
        Ok(())
    }

    /// Also says whether the preconditioner is exact away from the bodies.
    fn goal(&self, noise: f64) -> (Goal, bool) {
        let case::Sharp { tolerance, max_iterations, preconditioner, .. } = self.settings;
        (
            Goal { tolerance, floor: ROUNDINGS * noise, max_iterations },
            preconditioner == Preconditioner::Solver,
        )
    }

    fn count(&mut self, kind: usize, unknown: &str, outcome: Outcome) -> Result<()> {
        let case::Sharp { tolerance, max_iterations, .. } = self.settings;
        let fault = match outcome {
            Outcome::Converged(iterations) => {
                self.counts[kind] = [self.counts[kind][0] + 1.0, self.counts[kind][1] + iterations];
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

    /// Takes back what the projection should not have done near the bodies.
    pub fn amend_projection(&self, parts: &mut [BlockFields], stage_dt: f64, beta_nu_dt: f64) -> Result<()> {
        self.bands.each.iter().zip(parts).try_for_each(|(band, BlockFields { u, p, phi, .. })| {
            band.amend_projection(u, p, phi, stage_dt, beta_nu_dt)
        })
    }

    /// Gives the inside of the bodies their own velocity.
    pub fn fill_solids(&self, parts: &mut [BlockFields]) -> Result<()> {
        self.bands
            .each
            .iter()
            .zip(parts)
            .try_for_each(|(band, BlockFields { u, p, .. })| band.fill_solids(u, p))
    }

    /// Positive in the solid cells of a block.
    pub fn owner(&self, block: usize) -> &Cells {
        &self.bands.each[block].owner
    }

    /// The fluid's momentum along a `direction` once `next` is projected, and the volume that it is taken over.
    pub fn fluid_momentum(
        &self,
        parts: &[BlockFields],
        direction: [f64; 3],
        stage_dt: f64,
    ) -> Result<[f64; 2]> {
        let mut sums = [0.0; 2];
        for (band, BlockFields { block, next, phi, .. }) in self.bands.each.iter().zip(parts) {
            let fluid_momentum::Output { total, volume } =
                fluid_momentum(block, next, phi, &band.owner, direction, stage_dt)?;
            sums = [sums[0] + total, sums[1] + volume];
        }
        Ok(self.blocks.ranks().sums(sums))
    }

    /// The largest magnitude of the divergence in the fluid of one block.
    pub fn divergence(&self, block: usize, part: &BlockFields) -> Result<f64> {
        Ok(fluid_divergence(&part.block, &part.u, &self.bands.each[block].owner)?.most)
    }

    /// The mean iterations of a solve for the velocity, and of one for the pressure, if it iterates.
    pub fn iterations(&self) -> [Option<f64>; 2] {
        self.counts.map(|[solves, iterations]| (solves > 0.0).then(|| iterations / solves))
    }
}
