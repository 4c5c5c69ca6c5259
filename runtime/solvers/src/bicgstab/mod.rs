//! The stabilised biconjugate gradients of van der Vorst (1992), preconditioned from the right and matrix-free.

use halocline_driver::Result;
use halocline_flow::kernels::boundary::assign;
use halocline_runtime::{Block, Blocks, Cells};

use crate::kernels::krylov::{dot_products, take_step, turn_search};

/// Each vector has a field for each block.
pub trait System {
    /// It may overwrite the ghosts of `f`.
    fn apply(&mut self, f: &mut [Cells], image: &mut [Cells]) -> Result<()>;

    /// Roughly the inverse of that, and linear.
    fn precondition(
        &mut self,
        residual: &[Cells],
        correction: &mut [Cells],
        spare: &mut [Cells],
    ) -> Result<()>;
}

pub enum Outcome {
    /// After so many iterations, each of which applies the system and its preconditioner twice.
    Converged(f64),
    /// The share of the first residual that is left.
    Stalled(f64),
    /// A step could not be taken, even after starting afresh.
    BrokeDown(f64),
}

/// When to stop.
#[derive(Clone, Copy)]
pub struct Goal {
    /// The share of the first residual to reach.
    pub tolerance: f64,
    /// A residual whose root mean square is below this is round-off.
    pub floor: f64,
    pub max_iterations: usize,
}

pub struct BiCgStab {
    blocks: Blocks,
    /// Before a solve, the guess and its residual.
    pub solution: Vec<Cells>,
    pub residual: Vec<Cells>,
    shadow: Vec<Cells>,
    search: Vec<Cells>,
    pub correction: Vec<Cells>,
    /// Of the two corrections of an iteration.
    pub images: [Vec<Cells>; 2],
}

pub fn copy(blocks: &[Block], to: &mut [Cells], from: &[Cells]) -> Result<()> {
    Ok(blocks
        .iter()
        .zip(to)
        .zip(from)
        .try_for_each(|((block, to), from)| assign(block, to.view_mut(), from.view()))?)
}

impl BiCgStab {
    pub const FIELDS: usize = 7;

    pub fn new(blocks: &Blocks) -> Result<Self> {
        let vector = || blocks.iter().map(Block::cells).collect::<std::result::Result<Vec<_>, _>>();
        Ok(Self {
            blocks: blocks.clone(),
            solution: vector()?,
            residual: vector()?,
            shadow: vector()?,
            search: vector()?,
            correction: vector()?,
            images: [vector()?, vector()?],
        })
    }

    /// Makes it solve for a field on the faces normal to `staggered`, or else at cells.
    pub fn relocate(&mut self, staggered: Option<usize>) {
        let Self { solution, residual, shadow, search, correction, images: [first, second], .. } = self;
        [solution, residual, shadow, search, correction, first, second]
            .into_iter()
            .flatten()
            .for_each(|field| field.relocate(staggered));
    }

    /// The products of `f` with `g` and with itself.
    fn products(&self, f: &[Cells], g: &[Cells]) -> Result<[f64; 2]> {
        let sums = self.blocks.iter().zip(f).zip(g).try_fold([0.0; 2], |sums, ((block, f), g)| {
            let dot_products::Output { across, square } = dot_products(block, f, g)?;
            Ok([sums[0] + across, sums[1] + square])
        });
        sums.map(|sums| self.blocks.ranks().sums(sums))
    }

    /// Steps along the correction. Gives the products of the residual with the shadow and with itself.
    pub fn step(&mut self, image: usize, length: f64) -> Result<[f64; 2]> {
        let Self { blocks, solution, residual, shadow, correction, images, .. } = self;
        let sums = blocks.iter().enumerate().try_fold([0.0; 2], |sums, (n, block)| {
            let take_step::Output { across, square } = take_step(
                block,
                &mut solution[n],
                &mut residual[n],
                &correction[n],
                &images[image][n],
                &shadow[n],
                length,
            )?;
            Ok([sums[0] + across, sums[1] + square])
        });
        sums.map(|sums| blocks.ranks().sums(sums))
    }

    /// Preconditions the search, or else the residual, and applies the system to that.
    fn correct(&mut self, system: &mut impl System, is_search: bool) -> Result<()> {
        let Self { residual, search, correction, images, .. } = self;
        let image = &mut images[usize::from(!is_search)];
        system.precondition(if is_search { search } else { residual }, correction, image)?;
        system.apply(correction, image)
    }

    /// With `is_exact`, the preconditioner inverts all but a few rows. One plain step then leaves a residual in those alone.
    pub fn solve(&mut self, system: &mut impl System, goal: Goal, is_exact: bool) -> Result<Outcome> {
        let (floor, mut iterations) = (goal.floor.powi(2) * self.blocks.domain().cell_count() as f64, 0.0);
        let mut first = self.products(&self.residual, &self.residual)?[1];
        // What is not finite has blown up, and is reported as that.
        if first <= floor || !first.is_finite() {
            return Ok(Outcome::Converged(0.0));
        }
        let mut square = first;
        if is_exact {
            self.correct(system, false)?;
            (square, iterations) = (self.step(1, 1.0)?[1], 0.5);
            first = first.max(square);
        }
        let target = floor.max(goal.tolerance.powi(2) * first);
        let (mut rho, mut is_fresh) = (square, true);
        while square > target {
            if iterations >= goal.max_iterations as f64 {
                return Ok(Outcome::Stalled((square / first).sqrt()));
            }
            if is_fresh {
                copy(&self.blocks, &mut self.shadow, &self.residual)?;
                copy(&self.blocks, &mut self.search, &self.residual)?;
                rho = square;
            }
            self.correct(system, true)?;
            let alpha = rho / self.products(&self.images[0], &self.shadow)?[0];
            iterations += 0.5;
            if !alpha.is_normal() {
                if std::mem::replace(&mut is_fresh, true) {
                    return Ok(Outcome::BrokeDown((square / first).sqrt()));
                }
                continue;
            }
            square = self.step(0, alpha)?[1];
            if square <= target {
                break;
            }
            self.correct(system, false)?;
            let [across, own] = self.products(&self.images[1], &self.residual)?;
            let (omega, before) = (if own > 0.0 { across / own } else { 0.0 }, rho);
            [rho, square] = self.step(1, omega)?;
            iterations += 0.5;
            let beta = rho / before * alpha / omega;
            is_fresh = !beta.is_normal();
            for (n, block) in self.blocks.iter().enumerate().filter(|_| !is_fresh && square > target) {
                turn_search(block, &mut self.search[n], &self.residual[n], &self.images[0][n], beta, omega)?;
            }
        }
        Ok(if square.is_finite() { Outcome::Converged(iterations) } else { Outcome::BrokeDown(square) })
    }
}
