//! A Helmholtz or Poisson problem whose rows near the bodies are those of their bands.

use std::f64::consts::PI;

use halocline_bodies::case::{Preconditioner, Sharp as Settings, SharpMethod as Method};
use halocline_driver::Result;
use halocline_flow::conditions::BoundaryConditions;
use halocline_runtime::solve::{Helmholtz, Windows};
use halocline_runtime::{Block, Blocks, Cells, Profiles};
use halocline_solvers::Solver;
use halocline_solvers::bicgstab::kernels::{helmholtz, jacobi};
use halocline_solvers::bicgstab::{Extent, Likeness, System, clear, copy};

use super::bands::Bands;
use super::rows::{Damping, Target};
use crate::kernels::cuts::{amend_links, cut_laplacian};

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

/// The operator `shift` − `scale` ∇², with `shift` = 0 for the pressure and 1 for the other fields.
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
    /// The diffusivity times the length of the stage. A thin part holds a field to its value by backward Euler.
    pub penalty: f64,
    pub damping: Damping,
}

impl Problem<'_> {
    /// Whether the bands' rows are part of the system.
    pub fn has_rows(&self) -> bool {
        let Settings { method, cuts_cells, .. } = self.settings;
        method != Method::External && !(self.shift == 0.0 && (cuts_cells || method == Method::Fadlun))
    }

    /// Adds the cut links to the `image` of `f` with a `sign` of 1, or to its residual with −1.
    pub fn amend_links(&self, f: &[Cells], image: &mut [Cells], sign: f64) -> Result<()> {
        for (band, (f, image)) in self.bands.each.iter().zip(f.iter().zip(image)) {
            for links in &band.links[self.location] {
                let scale = if links.is_held { self.penalty } else { self.scale };
                links.amend(
                    f,
                    image,
                    amend_links::Parameters { sign, scale, beta: self.scale, given: f64::from(sign < 0.0) },
                )?;
            }
        }
        Ok(())
    }

    /// Puts the pressure's operator with closed faces into `image`. Gives the integral of what the closures change.
    fn apply_with_closures(&self, f: &mut [Cells], image: &mut [Cells], extent: Extent) -> Result<f64> {
        self.bcs.fill_unknowns(f, false)?;
        let each = self.blocks(extent).iter().zip(&self.bands.each).zip(f.iter().zip(image));
        each.map(|((block, band), (f, image))| {
            let (closure, [cuts, all_solids]) =
                (band.closure.as_ref().expect("all bands have one"), band.cutting());
            Ok(cut_laplacian(
                block,
                f,
                closure,
                &band.owner,
                image,
                cut_laplacian::Parameters { cuts, all_solids },
            )?
            .change)
        })
        .sum()
    }

    /// How near the preconditioner is to the system.
    pub fn likeness(&self) -> Likeness {
        let is_iterative =
            if self.shift == 0.0 { self.solver.iterates_poisson() } else { self.solver.is_iterative() };
        match self.settings.preconditioner {
            _ if !self.scale.is_normal() => Likeness::IdentityOutside,
            Preconditioner::Srj => Likeness::Approximate,
            _ if is_iterative || !self.bands.are_windows_small => Likeness::MostRows,
            _ => Likeness::OutsideWindow,
        }
    }

    /// Puts the operator applied to `f` into `image`. `with_values` says whether the sides have theirs, or zeros.
    pub fn apply_without_bodies(
        &self,
        f: &mut [Cells],
        image: &mut [Cells],
        with_values: bool,
        extent: Extent,
    ) -> Result<()> {
        if self.scale.is_normal() || self.bands.has_thin_parts {
            self.bcs.fill_unknowns(f, with_values)?;
        }
        for (n, (block, Laplacian([lower, upper]))) in
            self.blocks(extent).iter().zip(self.laplacians).enumerate()
        {
            helmholtz(block, &f[n], &mut image[n], lower, upper, self.shift, self.scale)?;
        }
        Ok(())
    }

    /// Blends `sign` times the rows' defects into `f`, whose integral on this rank is `total`.
    pub fn blend(&mut self, f: &mut [Cells], sign: f64, mut total: f64) -> Result<()> {
        for (n, f) in f.iter_mut().enumerate() {
            total +=
                self.bands.each[n].rows[self.location].blend(f, [sign * self.shift, sign * self.scale])?;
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
    pub fn solve_without_bodies(&mut self, f: &mut [Cells], windows: Windows) -> Result<()> {
        if self.scale.is_normal() {
            let equation = Helmholtz { windows, ..Helmholtz::new(self.shift / self.scale, 1.0 / self.scale) };
            self.solver.solve_for(f, |field| field, &self.bcs.conditions, &equation, 0.0)?;
        }
        Ok(())
    }

    fn relax(&self, rhs: &[Cells], guess: &mut [Cells], spare: &mut [Cells]) -> Result<()> {
        clear(self.blocks, guess)?;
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

    fn blocks(&self, extent: Extent) -> &[Block] {
        if extent == Extent::Whole { self.blocks } else { &self.bands.windows }
    }

    fn apply(&mut self, f: &mut [Cells], image: &mut [Cells], extent: Extent) -> Result<()> {
        let (is_pressure, mut total) = (self.shift == 0.0, 0.0);
        if is_pressure && self.bands.each[0].closure.is_some() {
            total = self.apply_with_closures(f, image, extent)?;
        } else {
            self.apply_without_bodies(f, image, false, extent)?;
            self.bcs.clear_sides(image)?;
            self.amend_links(f, image, 1.0)?;
            if is_pressure && self.settings.method == Method::Fadlun {
                self.bands
                    .each
                    .iter()
                    .zip(&*f)
                    .zip(&mut *image)
                    .try_for_each(|((band, f), image)| band.close_faces(f, image))?;
            }
        }
        if !self.has_rows() {
            return self.balance(image, total);
        }
        self.bands.find_defects(self.location, f, |f| f, Target::Zero, self.damping)?;
        self.blend(image, -1.0, total)
    }

    fn precondition(
        &mut self,
        residual: &[Cells],
        correction: &mut [Cells],
        spare: &mut [Cells],
        [given, wanted]: [Extent; 2],
    ) -> Result<()> {
        if self.settings.preconditioner == Preconditioner::Srj && self.scale.is_normal() {
            self.relax(residual, correction, spare)?;
        } else {
            if given == Extent::Window && self.scale.is_normal() {
                clear(self.blocks, correction)?;
            }
            copy(self.blocks(given), correction, residual)?;
            // Only the solver for a single box on one rank looks at the windows.
            let cells = |extent, margin| match extent {
                Extent::Whole => Windows::WHOLE.rhs,
                Extent::Window => self.bands.each[0].widened(margin),
            };
            self.solve_without_bodies(
                correction,
                Windows { rhs: cells(given, 0), solution: cells(wanted, 1) },
            )?;
        }
        // For the pressure, imposing the rows would move their residual into the fluid, where it would be a
        // divergence.
        if self.shift == 0.0 || !self.has_rows() {
            return Ok(());
        }
        for (n, residual) in residual.iter().enumerate() {
            self.bands.each[n].rows[self.location].gather(residual, [self.shift, self.scale])?;
        }
        self.bands.impose(self.location, correction, |f| f, Target::Kept, true)
    }
}
