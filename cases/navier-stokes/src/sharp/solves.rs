//! The Helmholtz and Poisson solves of a stage, around the bodies.

use halocline_bodies::case::{Sharp as Settings, SharpMethod as Method};
use halocline_driver::{Error, Result};
use halocline_flow::conditions::BoundaryConditions;
use halocline_flow::derived::unit;
use halocline_runtime::solve::Windows;
use halocline_runtime::{Blocks, Cells, Field};
use halocline_solvers::Solver;
use halocline_solvers::bicgstab::{BiCgStab, Extent, Goal, Outcome, System, add, clear};
use halocline_solvers::cells::copy_cells;

use super::band::Band;
use super::bands::Bands;
use super::rows::{Damping, Target};
use super::system::{Laplacian, Problem};
use crate::fields::BlockFields;
use crate::immersed::{Equations, IterationCount};
use crate::kernels::cuts::cut_source;
use crate::kernels::sharp::{fluid_residual, fluid_source};

/// Iteration stops once the residual is within this multiple of the round-off.
const ROUNDINGS: f64 = 4.0;

/// Where surfaces meet, the pressure's rows gain the term `POCKET_DAMPING` (p − p_ambient), which fixes the
/// pressure in a sealed pocket of fluid. Elsewhere the term leaks this fraction of the flow that p −
/// p_ambient would drive across a cell in a stage.
const POCKET_DAMPING: f64 = 1e-3;

pub struct Solves {
    pub settings: Settings,
    blocks: Blocks,
    /// Indexed by location (each component of the velocity, then the cell centres), then by block.
    laplacians: Vec<Vec<Laplacian>>,
    krylov: BiCgStab,
    /// The width of the finest cell at the bodies.
    finest: f64,
    /// For the velocity and for the pressure.
    pub counts: [IterationCount; 2],
}

/// A component of the velocity or a scalar, whose equation is x − `beta` ∇²x = b.
pub struct Diffusing<'a> {
    pub location: usize,
    pub name: &'a str,
    pub bcs: &'a BoundaryConditions,
    pub solver: &'a mut Solver,
    pub beta: f64,
    /// See [`Problem::penalty`].
    pub penalty: f64,
    /// The round-off of x.
    pub noise: f64,
}

/// With explicit diffusion, b is the solution already, except near the bodies.
fn extent(beta: f64) -> Extent {
    if beta.is_normal() { Extent::Whole } else { Extent::Window }
}

/// Sets `source` to `scale` ∇·`next` − `less` in the fluid of a band's block. Gives its integral, and the fluid's volume.
fn find_source(
    band: &Band,
    BlockFields { block, next, .. }: &BlockFields,
    source: &mut Cells,
    [scale, less]: [f64; 2],
) -> Result<[f64; 2]> {
    let [cuts, all_solids] = band.cutting();
    Ok(match band.closure.as_ref().filter(|_| cuts > 0.0) {
        Some(closure) => cut_source(
            block,
            next,
            closure,
            &band.owner,
            source,
            cut_source::Parameters { scale, less, cuts, all_solids },
        )
        .map(|it| [it.total, it.volume]),
        None => fluid_source(block, next, &band.owner, source, scale, less).map(|it| [it.total, it.volume]),
    }?)
}

impl Solves {
    pub fn new(blocks: &Blocks, settings: Settings, finest: f64) -> Result<Self> {
        let locations = (0..blocks.domain().dims()).map(Some).chain([None]);
        let laplacians =
            locations.map(|staggered| blocks.iter().map(|block| Laplacian::new(block, staggered)).collect());
        Ok(Self {
            settings,
            blocks: blocks.clone(),
            laplacians: laplacians.collect::<Result<_>>()?,
            krylov: BiCgStab::new(blocks)?,
            finest,
            counts: Default::default(),
        })
    }

    /// The problem `shift` − `scale` ∇² in one location, and the vectors to solve it with.
    fn problem<'a>(
        &'a mut self,
        bands: &'a mut Bands,
        location: usize,
        (bcs, solver): (&'a BoundaryConditions, &'a mut Solver),
        [scale, penalty]: [f64; 2],
    ) -> (Problem<'a>, &'a mut BiCgStab) {
        let Self { settings, blocks, laplacians, krylov, .. } = self;
        let dims = blocks.domain().dims();
        krylov.relocate(Some(location).filter(|&axis| axis < dims));
        let (laplacians, shift, damping) =
            (&laplacians[location.min(dims)], f64::from(location != dims), Damping::default());
        (
            Problem {
                blocks,
                bands,
                laplacians,
                bcs,
                solver,
                settings: *settings,
                location,
                shift,
                scale,
                penalty,
                damping,
            },
            krylov,
        )
    }

    /// When to stop iterating.
    fn goal(&self, noise: f64) -> Goal {
        let Settings { tolerance, max_iterations, .. } = self.settings;
        Goal { tolerance, floor: ROUNDINGS * noise, max_iterations }
    }

    fn count(&mut self, kind: Option<usize>, unknown: &str, outcome: Outcome) -> Result<()> {
        let Settings { tolerance, max_iterations, .. } = self.settings;
        let fault = match outcome {
            Outcome::Converged(iterations) => {
                kind.into_iter().for_each(|kind| self.counts[kind].add(iterations));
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

    /// Solves for a `field`, and leaves the solution to be [stored](Self::store). `given` has the first guess and b in each block.
    pub fn diffuse<'f>(
        &mut self,
        bands: &mut Bands,
        field: Diffusing<'_>,
        given: impl Fn(usize) -> [&'f Cells; 2],
    ) -> Result<()> {
        let Diffusing { location, name, bcs, solver, beta, penalty, noise } = field;
        let (goal, extent, axis) = (
            self.goal(noise),
            extent(beta),
            Some(location).filter(|&axis| axis < self.blocks.domain().dims()),
        );
        let (mut problem, krylov) = self.problem(bands, location, (bcs, solver), [beta, penalty]);
        let BiCgStab { solution, residual, .. } = &mut *krylov;
        for (n, block) in problem.blocks(extent).iter().enumerate() {
            copy_cells(block, &mut solution[n], given(n)[0])?;
        }
        problem.apply_without_bodies(solution, residual, true, extent)?;
        for (n, block) in problem.blocks(extent).iter().enumerate() {
            fluid_residual(
                block,
                given(n)[1],
                &problem.bands.each[n].owner,
                &mut residual[n],
                axis.map_or([0.0; 3], unit),
            )?;
        }
        problem.bcs.clear_sides(residual)?;
        problem.amend_links(solution, residual, -1.0)?;
        if problem.has_rows() {
            problem.bands.find_defects(location, solution, |it| it, Target::Body, Damping::default())?;
            problem.blend(residual, 1.0, 0.0)?;
        } else {
            problem
                .bands
                .each
                .iter()
                .zip(&mut *residual)
                .try_for_each(|(band, residual)| band.rows[location].clear_fixed(residual))?;
        }
        let outcome = if problem.has_rows() || problem.bands.has_thin_parts {
            let likeness = problem.likeness();
            Some(krylov.solve(&mut problem, goal, likeness)?)
        } else {
            problem.solve_without_bodies(residual, Windows::WHOLE)?;
            add(problem.blocks(extent), solution, residual).map(|()| None)?
        };
        let BiCgStab { solution, residual: image, .. } = krylov;
        if !problem.has_rows() {
            problem.bands.impose(location, solution, |it| it, Target::Body, true)?;
        }
        if let Some(axis) = axis.filter(|_| problem.bands.has_thin_parts) {
            problem
                .bands
                .each
                .iter()
                .zip(&mut *solution)
                .try_for_each(|(band, f)| band.links[axis].iter().try_for_each(|it| it.hold(f)))?;
            problem.apply_without_bodies(solution, image, true, Extent::Window)?;
            for (n, Band { links, owner, .. }) in problem.bands.each.iter_mut().enumerate() {
                links[axis]
                    .iter_mut()
                    .try_for_each(|links| links.keep_impulse(axis, [&image[n], given(n)[1], owner]))?;
            }
        }
        outcome.map_or(Ok(()), |outcome| self.count(axis.map(|_| 0), name, outcome))
    }

    /// Moves the solution of [`Self::diffuse`] to the `fields` of the blocks.
    pub fn store<'f>(
        &mut self,
        bands: &Bands,
        beta: f64,
        fields: impl Iterator<Item = &'f mut Field>,
    ) -> Result<()> {
        for ((window, field), solution) in bands.windows.iter().zip(fields).zip(&mut self.krylov.solution) {
            match extent(beta) {
                Extent::Whole => std::mem::swap(field, solution),
                Extent::Window => copy_cells(window, field.as_cells_mut(), solution)?,
            }
        }
        Ok(())
    }

    /// Solves for the pseudo-pressure. `ambient` is the pressure that a sealed pocket tends to, and `noise` the round-off of the source.
    pub fn solve_pressure(
        &mut self,
        bands: &mut Bands,
        equations: Equations<'_>,
        [ambient, noise]: [f64; 2],
    ) -> Result<()> {
        let Equations { fields: parts, boundary, solver, stage_dt, beta_nu_dt, .. } = equations;
        let (goal, location, method) = (self.goal(noise), self.blocks.domain().dims(), self.settings.method);
        // Viscous pressures are larger by the diffusion number.
        let rate = if bands.may_seal {
            POCKET_DAMPING / (1.0 + 4.0 * beta_nu_dt / self.finest.powi(2))
        } else {
            0.0
        };
        let (mut problem, krylov) = self.problem(bands, location, (&boundary.correction, solver), [1.0, 0.0]);
        problem.damping.rate = rate;
        let BiCgStab { solution, residual, .. } = &mut *krylov;
        let mut find_sources = |less: f64| {
            problem.bands.each.iter().zip(&*parts).zip(&mut *residual).try_fold(
                [0.0; 2],
                |sums, ((band, part), source)| {
                    find_source(band, part, source, [-1.0 / stage_dt, less])
                        .map(|[total, volume]| [sums[0] + total, sums[1] + volume])
                },
            )
        };
        let [total, volume] = find_sources(0.0)?;
        if problem.bands.total_weight == 0.0 && problem.bcs.is_singular() {
            // A closing gap swallows fluid, and there are no ghost rows to balance the loss. So it is spread over all fluid cells.
            let [total, volume] = problem.blocks.ranks().sums([total, volume]);
            find_sources(total / volume)?;
        }
        clear(problem.blocks, solution)?;
        for (band, part) in problem.bands.each.iter_mut().zip(&mut *parts) {
            band.remove_solid_flux(&mut part.next)?;
            band.find_gap_pressure(&part.p)?;
        }
        if !problem.settings.cuts_cells {
            // The rows hold for p + φ, so the target of φ is the defect of p.
            problem.bands.impose(location, parts, |part| &mut part.p, Target::Body, false)?;
            problem.bands.find_defects(
                location,
                parts,
                |part| &mut part.p,
                Target::Body,
                Damping { rate, level: ambient },
            )?;
            problem.bands.each.iter_mut().for_each(|band| band.rows[location].keep_defects());
        }
        if problem.has_rows() {
            problem.bands.find_defects(location, solution, |it| it, Target::Kept, problem.damping)?;
            problem.blend(residual, 1.0, total)?;
        } else {
            problem.balance(residual, total)?;
        }
        let outcome = if method != Method::External || problem.bands.has_thin_parts {
            let likeness = problem.likeness();
            Some(krylov.solve(&mut problem, goal, likeness)?)
        } else {
            problem.solve_without_bodies(residual, Windows::WHOLE)?;
            solution.swap_with_slice(residual);
            None
        };
        if method == Method::External {
            problem.bands.impose(location, &mut krylov.solution, |phi| phi, Target::Kept, true)?;
        }
        parts
            .iter_mut()
            .zip(&mut krylov.solution)
            .for_each(|(part, solution)| std::mem::swap(&mut part.phi, solution));
        outcome.map_or(Ok(()), |outcome| self.count(Some(1), "the pressure", outcome))
    }
}
