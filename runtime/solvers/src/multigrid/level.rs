//! The fields of a level, which all problems share, and one problem's coefficients there.

use std::sync::Arc;

use halocline_runtime::halo::{HaloExchange, Transfer};
use halocline_runtime::{Batch, Block, Cells, Domain, Field, Grid, Profiles, Result};

use super::problem::{Order, Problem};

/// The eigenvalues of D⁻¹A lie in (0, 2]. A level's smoother damps those above `HIGH_FREQUENCY / d`, for d coupled axes, and
/// leaves the rest to coarser levels.
pub const HIGH_FREQUENCY: f64 = 0.8;

/// The weights of two Jacobi steps that together form the Chebyshev polynomial on the eigenvalues from `low` to `high`.
pub fn chebyshev(low: f64, high: f64) -> [f64; 2] {
    [1.0, -1.0].map(|sign| 2.0 / (high + low + sign * (high - low) * std::f64::consts::FRAC_1_SQRT_2))
}

pub struct Level {
    pub domain: Domain,
    /// For each grid that this rank holds.
    pub parts: Vec<Part>,
}

/// One block of a level.
pub struct Part {
    pub block: Block,
    pub rhs: Cells,
    /// A cycle starts from `guess`, and leaves its result in `next`.
    pub guess: Cells,
    pub next: Cells,
}

impl Level {
    pub const FIELDS: usize = 3;

    /// On the device and in the precision of `like`.
    pub fn new(like: &Block, domain: Domain, order: Order, batch: Option<&Arc<Batch>>) -> Result<Self> {
        let part = |index: usize| {
            let grid = Grid::of_shape(&order.shape(&domain, index)[..order.dims])?;
            let block = Block::new(like.device(), grid, like.precision(), 1)?
                .batched(batch.cloned())
                .among(domain.local_count());
            Ok(Part { rhs: block.cells()?, guess: block.cells()?, next: block.cells()?, block })
        };
        Ok(Self { parts: (0..domain.local_count()).map(part).collect::<Result<_>>()?, domain })
    }

    /// Calls `work` on each part. The parts run in parallel, since a single block may be too small to share among
    /// threads.
    pub fn each(&mut self, work: impl Fn(usize, &mut Part) -> Result<()> + Sync) -> Result<()> {
        let block = &self.parts[0].block;
        // The launches of a batch are already parallel over its layers.
        let points = if block.batch().is_some() { 0 } else { self.domain.cell_count() };
        block.device().clone().for_each(&mut self.parts, points, work)
    }
}

/// One problem on one level.
pub struct Operator {
    pub parts: Vec<Coefficients>,
    /// The two stages of the halo exchange: across interfaces, and then at re-entrant edges.
    pub ghosts: [Vec<Transfer>; 2],
    pub halo: HaloExchange,
    /// The largest diagonal entry of the unshifted operator.
    max_diagonal: f64,
    high_frequency: f64,
}

pub struct Coefficients {
    pub lower: Profiles,
    pub upper: Profiles,
    pub own: Profiles,
}

impl Operator {
    /// `eigenvalues` has one for each layer if the last axis is transformed.
    pub fn new(problem: &Problem, level: &Level, eigenvalues: &[f64]) -> Result<Self> {
        let (coupled, mut max_diagonal, mut parts) = (problem.order.coupled(), 0.0_f64, Vec::new());
        for (index, Part { block, .. }) in level.parts.iter().enumerate() {
            let points = problem.points(&level.domain, index);
            let coupling = |end: usize| {
                block.profiles(|a, point| if a < coupled { points[a].couplings(point)[end] } else { 0.0 })
            };
            let own = block.profiles(|a, layer| if a < coupled { 0.0 } else { eigenvalues[layer] })?;
            parts.push(Coefficients { lower: coupling(0)?, upper: coupling(1)?, own });
            let stiffest = |a: usize| {
                (0..block.grid().shape()[a])
                    .map(|point| points[a].couplings(point).iter().sum())
                    .fold(0.0, f64::max)
            };
            max_diagonal = max_diagonal.max((0..coupled).map(stiffest).sum());
        }
        let block = &level.parts[0].block;
        let ([max_diagonal], halo) =
            (block.device().ranks().maxima([max_diagonal]), HaloExchange::new(block, &level.domain));
        Ok(Self {
            parts,
            ghosts: problem.ghosts(&level.domain).map(|stage| halo.involving_this_rank(stage)),
            halo,
            max_diagonal,
            high_frequency: HIGH_FREQUENCY / coupled as f64,
        })
    }

    /// A lower bound on the eigenvalues of D⁻¹A. With a large shift it is close to 1.
    fn min_eigenvalue(&self, shift: f64) -> f64 {
        if shift > 0.0 { shift / (shift + self.max_diagonal) } else { 0.0 }
    }

    /// Whether the smoother damps every error here, so that no coarser level is needed.
    pub fn is_enough(&self, shift: f64) -> bool {
        self.min_eigenvalue(shift) >= self.high_frequency
    }

    /// The weights of its two smoothing steps.
    pub fn weights(&self, shift: f64) -> [f64; 2] {
        chebyshev(self.high_frequency.max(self.min_eigenvalue(shift)), 2.0 - self.min_eigenvalue(shift))
    }

    pub fn exchange<T>(&self, items: &mut [T], field: impl Fn(&mut T) -> &mut Field) -> Result<()> {
        self.ghosts.iter().try_for_each(|stage| self.halo.run(stage.iter(), items, &field, |_| Ok(())))
    }
}

/// The restriction and the prolongation between a block and its next coarser level. Indices count from the ghost
/// layer.
pub struct GridTransfer {
    pub first: Profiles,
    pub weights: [Profiles; 3],
    pub nearest: Profiles,
    pub beside: Profiles,
    pub weight: Profiles,
}

impl GridTransfer {
    pub fn new(problem: &Problem, fine: &Level, coarse: &Level, index: usize) -> Result<Self> {
        let [fine_points, coarse_points] = [fine, coarse].map(|level| problem.points(&level.domain, index));
        let is_mode = |a: usize| a == problem.order.coupled();
        let down = |a: usize, point| {
            if is_mode(a) {
                (point as isize, [1.0, 0.0, 0.0])
            } else {
                coarse_points[a].restriction(point, &fine_points[a])
            }
        };
        let up = |a: usize, point| fine_points[a].prolongation(point, &coarse_points[a]);
        let (fine, coarse) = (&fine.parts[index].block, &coarse.parts[index].block);
        let weight = |tap: usize| coarse.profiles(|a, point| down(a, point).1[tap]);
        let source = |n: usize| fine.profiles(|a, point| (up(a, point).0[n] + 1) as f64);
        Ok(Self {
            first: coarse.profiles(|a, point| (down(a, point).0 + 1) as f64)?,
            weights: [weight(0)?, weight(1)?, weight(2)?],
            nearest: source(0)?,
            beside: source(1)?,
            weight: fine.profiles(|a, point| up(a, point).1)?,
        })
    }
}
