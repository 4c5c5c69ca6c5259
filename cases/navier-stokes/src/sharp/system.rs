//! A Helmholtz or Poisson problem whose rows near the bodies are those of their bands.

use std::f64::consts::PI;

use halocline_bodies::case::{Preconditioner, Sharp as Settings, SharpMethod as Method};
use halocline_driver::Result;
use halocline_flow::conditions::BoundaryConditions;
use halocline_runtime::{Block, Blocks, Cells, Profiles, scale_into};
use halocline_solvers::Solver;

use super::bands::Bands;
use super::rows::{Damping, Target};
use super::solid::cell_width;
use halocline_solvers::bicgstab::kernels::{helmholtz, jacobi};
use halocline_solvers::bicgstab::{System, copy};

/// A cycle of scheduled relaxation, by the roots of a Chebyshev polynomial (Adsuara et al. 2017). In this
/// order large and small factors alternate, so that round-off stays small.
const SCHEDULE: [usize; 16] = [0, 15, 7, 8, 3, 12, 4, 11, 1, 14, 6, 9, 2, 13, 5, 10];
/// The smallest eigenvalue of Jacobi's matrix that the cycle aims at. BiCGStab deals with the smaller ones.
const SMOOTHEST: f64 = 0.01;

/// The weights of each point's lower and upper neighbour along each axis, in one location of one block.
pub struct Laplacian([Profiles; 2]);

impl Laplacian {
    pub fn new(block: &Block, staggered: Option<usize>) -> Result<Self> {
        let profile = |side: f64| {
            block.profiles(|a, cell| {
                let (axis, place) =
                    (&block.grid().axes()[a], cell as f64 + if staggered == Some(a) { 0.0 } else { 0.5 });
                1.0 / (axis.width(place) * axis.width(place + side))
            })
        };
        Ok(Self([profile(-0.5)?, profile(0.5)?]))
    }
}

/// The operator `shift` − `scale` ∇², with `shift` = 1 for a component of the velocity and 0 for the
/// pressure.
pub struct Problem<'a> {
    pub blocks: &'a Blocks,
    pub bands: &'a mut Bands,
    pub laplacians: &'a [Laplacian],
    pub bcs: &'a BoundaryConditions,
    pub solver: &'a mut Solver,
    pub settings: Settings,
    /// The index of the problem's rows in each band.
    pub location: usize,
    pub shift: f64,
    pub scale: f64,
    pub damping: Damping,
}

impl Problem<'_> {
    /// The factor on a block's rows. For the velocity it is the operator's diagonal, as in Luo's weighting.
    /// For the pressure it is 2/h²: the strength that a sheet of sources in the ghost cells needs to satisfy
    /// its own rows. That choice keeps the iterations few.
    fn diagonal(&self, block: usize) -> f64 {
        let grid = &self.bands.each[block].global_grid;
        if self.shift == 0.0 {
            return 2.0 / cell_width(grid).powi(2);
        }
        self.shift + self.scale * grid.axes().iter().map(|axis| 2.0 / axis.spacing().powi(2)).sum::<f64>()
    }

    /// Puts the operator applied to `f` into `image`. The ghosts of `f` must be filled.
    pub fn apply_without_bodies(&self, f: &[Cells], image: &mut [Cells]) -> Result<()> {
        for (n, (block, Laplacian([lower, upper]))) in self.blocks.iter().zip(self.laplacians).enumerate() {
            helmholtz(block, &f[n], &mut image[n], lower, upper, self.shift, self.scale)?;
        }
        Ok(())
    }

    /// Blends `sign` times the rows' defects into `f`, whose integral on this rank is `total`.
    pub fn blend(&mut self, f: &mut [Cells], sign: f64, mut total: f64) -> Result<()> {
        for (n, f) in f.iter_mut().enumerate() {
            total += self.bands.each[n].rows[self.location].blend(f, sign * self.diagonal(n))?;
        }
        self.balance(f, total)
    }

    /// Makes a singular pressure problem solvable. The ghost cells leak a little, so the integral `total` of
    /// `f` is not zero. This subtracts `total` from the ghost cells' rows.
    pub fn balance(&self, f: &mut [Cells], total: f64) -> Result<()> {
        let weights = self.bands.total_weight;
        if self.shift == 0.0 && self.bcs.is_singular() && weights > 0.0 {
            let ([total], mut fields) = (self.blocks.ranks().sums([total]), self.bands.each.iter().zip(f));
            fields.try_for_each(|(band, f)| band.rows[self.location].offset(f, -total / weights))?;
        }
        Ok(())
    }

    /// Solves in place.
    pub fn solve_without_bodies(&mut self, f: &mut [Cells]) -> Result<()> {
        if self.scale.is_normal() {
            let (shift, scale) = (self.shift / self.scale, 1.0 / self.scale);
            self.solver.solve(f, |field| field, &self.bcs.conditions, shift, scale, 0.0)?;
        }
        Ok(())
    }

    fn relax(&self, rhs: &[Cells], guess: &mut [Cells], spare: &mut [Cells]) -> Result<()> {
        for ((block, guess), rhs) in self.blocks.iter().zip(&mut *guess).zip(rhs) {
            scale_into(block, guess.view_mut(), rhs.view(), 0.0)?;
        }
        for root in SCHEDULE {
            let cosine = (PI * (root as f64 + 0.5) / SCHEDULE.len() as f64).cos();
            let omega = 2.0 / (2.0 + SMOOTHEST - (2.0 - SMOOTHEST) * cosine);
            self.bcs.fill_unknowns(guess, false)?;
            for (n, (block, Laplacian([lower, upper]))) in self.blocks.iter().zip(self.laplacians).enumerate()
            {
                let parameters = jacobi::Parameters { shift: self.shift, scale: self.scale, omega };
                jacobi(block, &guess[n], &rhs[n], &mut spare[n], lower, upper, parameters)?;
            }
            guess.swap_with_slice(spare);
        }
        Ok(())
    }
}

impl System for Problem<'_> {
    type Error = halocline_driver::Error;

    fn apply(&mut self, f: &mut [Cells], image: &mut [Cells]) -> Result<()> {
        self.bcs.fill_unknowns(f, false)?;
        self.apply_without_bodies(f, image)?;
        self.bcs.clear_sides(image)?;
        if self.settings.method == Method::Fadlun && self.shift == 0.0 {
            let mut fields = self.bands.each.iter().zip(f).zip(image);
            return fields.try_for_each(|((band, f), image)| {
                band.rows[self.location].close_faces(&band.owner, f, image)
            });
        }
        self.bands.find_defects(self.location, f, |f| f, Target::Zero, self.damping)?;
        self.blend(image, -1.0, 0.0)
    }

    fn precondition(
        &mut self,
        residual: &[Cells],
        correction: &mut [Cells],
        spare: &mut [Cells],
    ) -> Result<()> {
        if self.settings.preconditioner == Preconditioner::Srj && self.scale.is_normal() {
            self.relax(residual, correction, spare)?;
        } else {
            copy(self.blocks, correction, residual)?;
            self.solve_without_bodies(correction)?;
        }
        // For the pressure, imposing the rows would move their residual into the fluid, where it would be a
        // divergence.
        if self.shift == 0.0 {
            return Ok(());
        }
        for (n, residual) in residual.iter().enumerate() {
            let inverse_diagonal = 1.0 / self.diagonal(n);
            self.bands.each[n].rows[self.location].gather(residual, inverse_diagonal)?;
        }
        self.bands.impose(self.location, correction, |f| f, Target::Kept, true)
    }
}
