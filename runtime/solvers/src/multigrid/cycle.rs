//! The V-cycle of one problem.

use halocline_runtime::solve::Workspace;
use halocline_runtime::{Lookup, Result};

use super::coarsest::Coarsest;
use super::kernels::{BOX, Kernels, MODES, find_defect, prolong, restrict, smooth};
use super::level::{Coefficients, GridTransfer, Level, Operator, Part};
use super::problem::Problem;

pub struct Cycle {
    pub kernels: &'static Kernels,
    /// The operator on each level.
    pub operators: Vec<Operator>,
    /// For each level but the coarsest, each block's restriction and prolongation.
    transfers: Vec<Vec<GridTransfer>>,
    coarsest: Coarsest,
    /// What each mode adds to the shift.
    eigenvalues: Vec<f64>,
    is_staggered: bool,
}

impl Cycle {
    /// The profiles of one block on one level, for estimates of memory: three for the operator, and about seven for
    /// the transfers.
    pub const PROFILES: usize = 10;

    pub fn new(
        problem: &Problem,
        levels: &[Level],
        eigenvalues: Vec<f64>,
        workspace: &Workspace,
    ) -> Result<Self> {
        let transfers = |[fine, coarse]: &[Level; 2]| {
            (0..fine.parts.len()).map(|index| GridTransfer::new(problem, fine, coarse, index)).collect()
        };
        Ok(Self {
            kernels: if problem.order.has_modes { &MODES } else { &BOX },
            operators: levels
                .iter()
                .map(|level| Operator::new(problem, level, &eigenvalues))
                .collect::<Result<_>>()?,
            transfers: levels.array_windows().map(transfers).collect::<Result<_>>()?,
            coarsest: Coarsest::new(problem, &levels[levels.len() - 1], &eigenvalues, workspace)?,
            eigenvalues,
            is_staggered: problem.staggered.is_some() && problem.staggered != problem.order.mode_axis(),
        })
    }

    /// A V-cycle from the first of `levels` down. It leaves out the first and the last smoothing step, which callers
    /// fuse into their own kernels. On entry `guess` holds the result of the first step. On exit it holds the input
    /// of the last step, with its ghosts filled.
    pub fn run(&mut self, levels: &mut [Level], shift: f64) -> Result<()> {
        let depth = self.operators.len() - levels.len();
        let [level, coarser @ ..] = levels else { unreachable!("there is a level") };
        let [_, omega] = self.operators[depth].weights(shift);
        self.operators[depth].exchange(&mut level.parts, |part| &mut part.guess)?;
        self.smooth(depth, level, shift, omega)?;
        self.operators[depth].exchange(&mut level.parts, |part| &mut part.next)?;

        // Only the modes that the smoother cannot damp alone go further down.
        let needs_coarser = |eigenvalue: &f64| !self.operators[depth].is_enough(shift + eigenvalue);
        if let Some(last) = self.eigenvalues.iter().rposition(needs_coarser) {
            let batch = level.parts[0].block.batch().cloned().map(|batch| (batch.limit(), batch));
            batch.iter().for_each(|(limit, batch)| batch.set_limit((last + 1).min(*limit)));
            self.correct(depth, level, coarser, shift)?;
            batch.iter().for_each(|(limit, batch)| batch.set_limit(*limit));
        }

        let operator = &self.operators[depth];
        level.each(|index, Part { block, rhs, guess, next }| {
            let Coefficients { lower, upper, own } = &operator.parts[index];
            smooth(block, self.kernels.smooth, next, rhs, guess, lower, upper, own, shift, omega)
        })?;
        operator.exchange(&mut level.parts, |part| &mut part.guess)
    }

    /// One Jacobi step, from `guess` into `next`.
    fn smooth(&self, depth: usize, level: &mut Level, shift: f64, omega: f64) -> Result<()> {
        level.each(|index, Part { block, rhs, guess, next }| {
            let Coefficients { lower, upper, own } = &self.operators[depth].parts[index];
            smooth(block, self.kernels.smooth, guess, rhs, next, lower, upper, own, shift, omega)
        })
    }

    /// The coarse-grid correction: restricts the defect of `next`, solves on the coarser levels, adds the prolonged
    /// result to `next` and fills its ghosts.
    fn correct(&mut self, depth: usize, level: &mut Level, coarser: &mut [Level], shift: f64) -> Result<()> {
        let [operator, below] = [depth, depth + 1].map(|depth| &self.operators[depth]);
        level.each(|index, Part { block, rhs, guess, next }| {
            let Coefficients { lower, upper, own } = &operator.parts[index];
            find_defect(block, self.kernels.find_defect, next, rhs, guess, lower, upper, own, shift)
        })?;
        if self.is_staggered {
            operator.exchange(&mut level.parts, |part| &mut part.guess)?;
        }
        let (kernel, [omega, _]) =
            (self.kernels.restrict[usize::from(self.is_staggered)], below.weights(shift));
        coarser[0].each(|index, Part { block, rhs, guess, .. }| {
            let (GridTransfer { first, weights: [a, b, c], .. }, Coefficients { lower, upper, own }) =
                (&self.transfers[depth][index], &below.parts[index]);
            let fine = Lookup(level.parts[index].guess.padded());
            restrict(block, kernel, fine, first, a, b, c, rhs, guess, lower, upper, own, shift, omega)
        })?;

        if let [coarsest] = coarser {
            self.coarsest.solve(coarsest, shift)?;
        } else {
            self.run(coarser, shift)?;
            self.smooth(depth + 1, &mut coarser[0], shift, omega)?;
        }

        self.operators[depth + 1].exchange(&mut coarser[0].parts, |part| &mut part.next)?;
        level.each(|index, Part { block, next, .. }| {
            let (GridTransfer { nearest, beside, weight, .. }, coarse) =
                (&self.transfers[depth][index], Lookup(coarser[0].parts[index].next.padded()));
            prolong(block, self.kernels.prolong, coarse, nearest, beside, weight, next)
        })?;
        self.operators[depth].exchange(&mut level.parts, |part| &mut part.next)
    }
}
