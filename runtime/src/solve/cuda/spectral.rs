//! Periodic axes all at once: cuFFT straight from the padded field into a packed spectrum, then a
//! division or a tridiagonal solve for each mode, and cuFFT back.
//!
//! The spectrum's slowest index is the bounded axis, whichever that is, so that neighbouring
//! threads solve neighbouring lines.

use halocline_codegen::emit::cuda::Skeleton;
use halocline_sim::Embedding;

use super::lines::Tridiagonal;
use super::workspace::{Workspace, cuda};
use super::{divide, table};
use crate::cuda::{Access, FftLayout};
use crate::solve::factor::{Factor, Method, place_of_turns};
use crate::{Array, Block, Field, Result, View};

/// The spectra that a solver for so many `cells` uses in turn. With several, the line solves of the velocity's components
/// are independent, and go as one launch. On a large grid that is not worth the memory.
pub fn spectra(cells: usize) -> usize {
    if cells <= 1 << 20 { Skeleton::JOBS } else { 1 }
}

pub struct Spectral {
    /// Forward, then backward.
    plans: [usize; 2],
    /// The complex numbers of the spectrum along each of its axes.
    shape: [usize; 3],
    eigenvalues: Vec<Array>,
    /// The system along the bounded axis, and its first unknown.
    line: Option<(Tridiagonal, usize)>,
    normalisation: f64,
}

impl Spectral {
    /// None if some axis takes another transform.
    pub fn new(block: &Block, factors: &[Factor; 3], workspace: &Workspace) -> Result<Option<Self>> {
        let (factors, pitch, cells) =
            (&factors[..block.grid().dims()], block.layout.pitch, block.layout.cells);
        if !factors.iter().all(|factor| factor.is_periodic_fourier() || factor.is_tridiagonal()) {
            return Ok(None);
        }
        let bounded = factors.iter().position(Factor::is_tridiagonal);
        let axes: Vec<usize> = (0..factors.len()).filter(|&a| Some(a) != bounded).collect();
        // The fastest axis has half of its modes.
        let counts: Vec<usize> =
            axes.iter().map(|&a| if a == axes[0] { cells[a] / 2 + 1 } else { cells[a] }).collect();
        let mut shape = [0, 1, 2].map(|order| counts.get(order).copied().unwrap_or(1));
        let eigenvalues = |order: usize| {
            // A division takes the real and the imaginary part as two entries.
            let parts = if order == 0 && bounded.is_none() { 2 } else { 1 };
            let of_mode = |mode: usize| {
                axes.get(order)
                    .map_or(0.0, |&a| factors[a].eigenvalues[place_of_turns(mode.min(cells[a] - mode))])
            };
            let entries = Vec::from_iter((0..parts * shape[order]).map(|entry| of_mode(entry / parts)));
            table(block, order, &entries)
        };
        let eigenvalues = (0..3).map(eigenvalues).collect::<Result<_>>()?;

        // Each axis is embedded in the distance to the next slower one.
        let embed = |order: usize| {
            axes.get(order + 1).map_or(cells[axes[order]], |&slower| pitch[slower] / pitch[axes[order]])
        };
        let distance = bounded.map_or(block.layout.len, |axis| pitch[axis]);
        let layout = FftLayout {
            precision: block.precision(),
            lengths: axes.iter().rev().map(|&axis| cells[axis]).collect(),
            batch: bounded.map_or(1, |axis| cells[axis]),
            real: Embedding {
                embed: (0..axes.len()).rev().map(embed).collect(),
                stride: pitch[axes[0]],
                distance,
            },
            complex: Embedding {
                embed: counts.iter().rev().copied().collect(),
                stride: 1,
                distance: counts.iter().product(),
            },
        };
        shape[2] *= layout.batch;
        workspace.reserve(0, 2 * shape.iter().product::<usize>() * spectra(cells.iter().product()))?;
        let line = match bounded.map(|axis| &factors[axis]) {
            Some(&Factor { method: Method::Tridiagonal(ref line), first, .. }) => {
                Some((Tridiagonal::new(block, line)?, first))
            }
            _ => None,
        };
        let normalisation = 1.0 / layout.lengths.iter().product::<usize>() as f64;
        Ok(Some(Self { plans: workspace.plans(layout)?, shape, eigenvalues, line, normalisation }))
    }

    /// # Safety
    /// `field` must belong to the block that this was made for.
    pub unsafe fn solve(
        &self,
        block: &Block,
        workspace: &Workspace,
        field: &mut Field,
        shift: f64,
        scale: f64,
    ) -> Result<()> {
        let (cuda, mut scratch, [across, down, layers]) =
            (cuda(block.device()), workspace.lock(), self.shape);
        scratch.turn = (scratch.turn + 1) % spectra(block.layout.cells.iter().product());
        let (len, scale) = (2 * across * down * layers, scale * self.normalisation);
        let start = scratch.turn * len;
        let (real, spectrum) = (field.buffer.address(field.layout.origin), scratch.spectrum.address(start));
        let accesses =
            [field.buffer.written(), Access::interval(spectrum, len * block.precision().bytes(), true)];
        // SAFETY: the plans were made for this field and this spectrum.
        let transform =
            |plan, from_and_to| unsafe { cuda.lock().stream.transform(plan, from_and_to, &accesses) };
        transform(self.plans[0], [real, spectrum]);
        let parts = View::new(
            &scratch.spectrum,
            start,
            [2 * across, down, layers],
            [1, 2 * across, 2 * across * down],
        );
        match &self.line {
            None => divide(block, parts, &self.eigenvalues, shift, scale)?,
            Some((system, first)) => {
                let lines = parts.stepped(0, 0, 2, across).slice(2, *first..layers);
                let eigenvalues = [0, 1].map(|a| &self.eigenvalues[a]);
                // SAFETY: between the transforms the field is free, and has room for a real number a mode.
                unsafe { system.solve(block, lines, 2, &field.buffer, eigenvalues, [shift, scale])? };
            }
        }
        transform(self.plans[1], [spectrum, real]);
        Ok(())
    }
}
