//! ∇·(β∇φ) − σφ = f at cell centres, by conjugate gradients with a multigrid cycle.

mod kernels;
mod levels;

use halocline_runtime::{
    Axis, Block, Blocks, Cells, Conditions, Error, Faces, Field, Profiles, Result, Side, View, ViewMut,
    scale_into,
};
use kernels::{advance_solution, apply_conductances, find_residual, subtract_product, weigh};
use levels::{Levels, Stencils};

use super::LEAST_ROUNDINGS;
use super::kernels::{clear, integrate};
use super::level::Part;
use super::problem::{Order, Problem};
use crate::Settings;
use crate::bicgstab::kernels::{dot_products, turn_search};

/// Solves ∇·(β∇φ) − σφ = f to second order, for φ at the cell centres of any domain. β > 0 is given on faces, and σ ≥ 0 at cells.
pub struct EllipticSolver {
    blocks: Blocks,
    settings: Settings,
    levels: Levels,
    vectors: Vec<Vectors>,
    has_dirichlet_side: bool,
    /// Whether φ is free by a constant. `None` until there are coefficients.
    is_singular: Option<bool>,
}

/// What conjugate gradients keep for one block. The residual is the finest level's `rhs`.
struct Vectors {
    solution: Cells,
    direction: Cells,
    width: Profiles,
    per_width: Profiles,
    ones: Profiles,
}

impl EllipticSolver {
    /// `sides` has the homogeneous conditions of each block, as for [`Solver::solve`](crate::Solver::solve). Of the `settings`, only
    /// the tolerance and the limit on iterations count.
    pub fn new(blocks: &Blocks, sides: &[Conditions], settings: Settings) -> Result<Self> {
        let domain = blocks.domain();
        if sides.len() != domain.grids().len() {
            return Err(Error::Invalid(format!(
                "there are conditions for {} blocks, not {}",
                sides.len(),
                domain.grids().len()
            )));
        }
        let problem =
            Problem { order: Order::new(domain.dims(), None), staggered: None, sides: sides.into() };
        let (has_dirichlet_side, levels) =
            (!problem.is_singular(domain), Levels::new(&blocks[0], domain, problem)?);
        let vectors =
            levels.each[0].level.parts.iter().zip(domain.grids()).map(|(Part { block, .. }, grid)| {
                let power = |power: i32| {
                    block.profiles(|a, cell| grid.axes()[a].width(cell as f64 + 0.5).powi(power))
                };
                Ok(Vectors {
                    solution: block.cells()?,
                    direction: block.cells()?,
                    width: power(1)?,
                    per_width: power(-1)?,
                    ones: power(0)?,
                })
            });
        let vectors = vectors.collect::<Result<_>>()?;
        Ok(Self { blocks: blocks.clone(), settings, levels, vectors, has_dirichlet_side, is_singular: None })
    }

    /// Sets β and σ for later solves. Each has a field for each block. β is read on all faces, the last ones too, except on
    /// periodic sides and block interfaces, where the first face beyond counts.
    pub fn set_coefficients(&mut self, beta: &[Faces], sigma: &[Cells]) -> Result<()> {
        self.check("β", beta.iter().map(|faces| &faces[0]))?;
        self.check("σ", sigma.iter().map(|cells| &**cells))?;
        self.is_singular = None;
        let (mut is_beta_bad, mut is_sigma_bad, mut has_mass) = (false, false, false);
        for (n, block) in self.blocks.iter().enumerate() {
            for (axis, given) in beta[n].iter().enumerate() {
                let mut couplings = self.levels.couplings(0, n, axis);
                let is_joined =
                    self.blocks.domain().neighbour(Side { block: n, axis, upper: true }).is_some();
                couplings.truncate(couplings.len() - usize::from(is_joined));
                let (faces, to) =
                    (0..couplings.len(), self.levels.each[0].coefficients[n].0[axis].view_mut());
                let found = weighed(
                    block,
                    to.slice(axis, faces.clone()),
                    given.view().slice(axis, faces),
                    Some((axis, couplings)),
                    1.0,
                )?;
                is_beta_bad |= !(found.least > 0.0 && found.most.is_finite());
            }
            let found =
                weighed(block, self.levels.each[0].coefficients[n].1.view_mut(), sigma[n].view(), None, 1.0)?;
            is_sigma_bad |= !(found.least >= 0.0 && found.most.is_finite());
            has_mass |= found.most > 0.0;
        }
        let ranks = self.blocks.ranks();
        if ranks.any(is_beta_bad) {
            return Err(Error::Invalid("β must be positive and finite on every face; a kernel needs `#[all_faces]` to set the last ones".into()));
        } else if ranks.any(is_sigma_bad) {
            return Err(Error::Invalid("σ must be finite and not negative".into()));
        }
        let Stencils { halo, coefficients, .. } = &mut self.levels.each[0];
        (0..self.blocks.domain().dims())
            .try_for_each(|axis| halo.fill(coefficients, |(faces, _)| &mut faces[axis]))?;
        self.levels.coarsen()?;
        self.is_singular = Some(!self.has_dirichlet_side && !ranks.any(has_mass));
        Ok(())
    }

    /// Improves the guess in `phi` until the residual has fallen to the tolerance times `f`, and gives the iterations that this took.
    /// Each has a field for each block. Ghosts are neither read nor written. Where φ is free by a constant, the mean of `f` must be
    /// small and is taken away, and the mean of φ is zero.
    pub fn solve(&mut self, phi: &mut [Cells], f: &[Cells]) -> Result<usize> {
        self.check("φ", phi.iter().map(|cells| &**cells))?;
        self.check("f", f.iter().map(|cells| &**cells))?;
        let is_singular =
            self.is_singular.ok_or_else(|| Error::Invalid("set the coefficients before solving".into()))?;
        let mut largest = 0.0_f64;
        for (n, (block, part)) in self.blocks.iter().zip(&mut self.levels.each[0].level.parts).enumerate() {
            let found = weighed(block, part.rhs.view_mut(), f[n].view(), None, 1.0)?;
            largest =
                if found.most.is_nan() { f64::INFINITY } else { largest.max(found.most).max(-found.least) };
        }
        let [largest] = self.blocks.ranks().maxima([largest]);
        if !largest.is_finite() {
            return Err(Error::Invalid("f is not finite".into()));
        }
        // The squares of a right side near 1 neither overflow nor vanish. With f = 0 the guess is dropped.
        let scale = if largest > 0.0 { largest.log2().round().exp2() } else { f64::INFINITY };
        for (n, (block, part)) in self.blocks.iter().zip(&mut self.levels.each[0].level.parts).enumerate() {
            weighed(block, part.rhs.view_mut(), f[n].view(), None, -1.0 / scale)?;
            scale_into(block, self.vectors[n].solution.view_mut(), phi[n].view(), 1.0 / scale)?;
        }
        let start = self.advance(0.0)?;
        if largest > 0.0 && !start.is_normal() {
            return Err(Error::Invalid(
                "the volumes of the cells are beyond the range of this precision; use other units or f64"
                    .into(),
            ));
        }
        if is_singular {
            self.remove_mean_of_rhs(start)?;
        }
        let iterations = self.iterate(start)?;
        if is_singular {
            let integral =
                self.sum(|part, _, it| Ok(integrate(&part.block, &it.solution, &it.width)?.total))?;
            let mean = integral / self.blocks.domain().volume();
            self.sum(|part, _, it| {
                subtract_product(&part.block, &mut it.solution, &it.ones, mean).map(|()| 0.0)
            })?;
        }
        let mut results = self.blocks.iter().zip(phi).zip(&self.vectors);
        let scale = if largest > 0.0 { scale } else { 0.0 };
        results
            .try_for_each(|((block, phi), it)| scale_into(block, phi.view_mut(), it.solution.view(), scale))
            .map(|()| iterations)
    }

    fn check<'a>(&self, name: &str, fields: impl ExactSizeIterator<Item = &'a Field>) -> Result<()> {
        if fields.len() != self.blocks.len() {
            return Err(Error::Invalid(format!(
                "{name} has {} fields for {} blocks",
                fields.len(),
                self.blocks.len()
            )));
        }
        self.blocks
            .iter()
            .zip(fields)
            .try_for_each(|(block, field)| block.accepts_field(field))
            .map_err(|fault| Error::Invalid(format!("{name} {fault}")))
    }

    /// The sum of `work` over the blocks of all ranks.
    fn sum(&mut self, work: impl Fn(&mut Part, &(Faces, Cells), &mut Vectors) -> Result<f64>) -> Result<f64> {
        let Stencils { level, coefficients, .. } = &mut self.levels.each[0];
        let each = level.parts.iter_mut().zip(&*coefficients).zip(&mut self.vectors);
        let own = each
            .map(|((part, coefficients), vectors)| work(part, coefficients, vectors))
            .sum::<Result<f64>>()?;
        Ok(self.blocks.ranks().sums([own])[0])
    }

    /// Takes a step of length `alpha`, and gives the integral of the square of the residual. A step of zero forgets the direction.
    fn advance(&mut self, alpha: f64) -> Result<f64> {
        self.sum(|Part { block, rhs, next, .. }, _, it| {
            if alpha == 0.0 {
                [&mut it.direction, &mut *next]
                    .into_iter()
                    .try_for_each(|field| clear(block, field.view_mut()))?;
            }
            Ok(advance_solution(block, &mut it.solution, rhs, &it.direction, next, &it.per_width, alpha)?
                .norm)
        })
    }

    /// `square` is the integral of f².
    fn remove_mean_of_rhs(&mut self, square: f64) -> Result<()> {
        let (volume, cells) = (self.blocks.domain().volume(), self.blocks.domain().cell_count() as f64);
        let mean = self.sum(|part, _, it| Ok(integrate(&part.block, &part.rhs, &it.ones)?.total))? / volume;
        // Truncation leaves a small mean, and so does noise on a few cells.
        let share = mean.abs() / (square / volume).sqrt();
        if share > (5.0 / cells.sqrt()).clamp(0.02, 0.9) {
            return Err(Error::Invalid(format!(
                "with no Dirichlet side and σ = 0, the mean of f must be zero, but it is {share:.2} times its root mean square"
            )));
        }
        self.sum(|part, _, it| subtract_product(&part.block, &mut part.rhs, &it.width, mean).map(|()| 0.0))
            .map(drop)
    }

    /// Conjugate gradients, for a right side whose square has the integral `start`.
    fn iterate(&mut self, start: f64) -> Result<usize> {
        self.levels.each[0].halo.fill(&mut self.vectors, |it| &mut it.solution)?;
        self.sum(|Part { block, rhs, next, .. }, (faces, mass), it| {
            find_residual(block, faces, mass, rhs, &it.solution, next)
                .map(|()| std::mem::swap(rhs, next))
                .map(|()| 0.0)
        })?;
        let tolerance = self.settings.tolerance.max(LEAST_ROUNDINGS * self.blocks[0].precision().epsilon());
        let (mut square, mut before) = (self.advance(0.0)?, f64::INFINITY);
        for iteration in 0..=self.settings.max_iterations {
            if square <= tolerance.powi(2) * start {
                return Ok(iteration);
            } else if iteration == self.settings.max_iterations || !square.is_finite() {
                break;
            }
            self.levels.cycle(0, false)?;
            let rho = self.sum(|part, _, _| Ok(dot_products(&part.block, &part.rhs, &part.guess)?.across))?;
            let beta = rho / std::mem::replace(&mut before, rho);
            self.sum(|Part { block, guess, .. }, _, it| {
                turn_search(block, &mut it.direction, guess, guess, beta, 0.0).map(|()| 0.0)
            })?;
            self.levels.each[0].halo.fill(&mut self.vectors, |it| &mut it.direction)?;
            let curvature = self.sum(|Part { block, next, .. }, (faces, mass), it| {
                Ok(apply_conductances(block, faces, mass, &it.direction, next)?.curvature)
            })?;
            square = self.advance(rho / curvature)?;
        }
        Err(Error::NotConverged(format!(
            "the elliptic solve did not converge: after at most {} iterations the residual is {:.1e} of f, and the tolerance is {tolerance:.1e}",
            self.settings.max_iterations,
            (square / start).sqrt()
        )))
    }
}

/// `to` = `factor` × `from` × the width of the cell along each axis. `across` may give other numbers for one axis.
fn weighed(
    block: &Block,
    to: ViewMut<'_>,
    from: View<'_>,
    across: Option<(usize, Vec<f64>)>,
    factor: f64,
) -> Result<weigh::Output> {
    let table = |a: usize| {
        let widths =
            |axis: &Axis| Vec::from_iter((0..axis.cells()).map(|cell| axis.width(cell as f64 + 0.5)));
        let other = across.as_ref().filter(|it| it.0 == a).map(|it| it.1.clone());
        let values = other.unwrap_or_else(|| block.grid().axes().get(a).map_or(vec![1.0], widths));
        let mut array = block.array([0, 1, 2].map(|b| if a == b { values.len() } else { 1 }))?;
        array.view_mut().copy_from(&values).map(|()| array)
    };
    let tables = [table(0)?, table(1)?, table(2)?];
    let [x, y, z] = tables.each_ref().map(|table| table.view().broadcast(from.shape()));
    weigh(block, to, from, x, y, z, factor)
}
