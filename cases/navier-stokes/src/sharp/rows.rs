//! The equations of a band's nodes in one location: see [`crate::kernels::sharp`]. A row's *defect* is its
//! residual.

use std::sync::Arc;

use halocline_bodies::Positions;
use halocline_driver::Result;
use halocline_runtime::{Block, CellList, Cells, Values};

use crate::kernels::sharp::{blend_rows, find_defects, gather_rows, offset_rows, relax_rows};

/// The right-hand side of the rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Zero,
    /// The boundary condition.
    Body,
    /// The values last stored by [`Rows::keep_defects`] or [`Rows::gather`].
    Kept,
}

/// The term `rate` (f − `level`) in every row.
#[derive(Clone, Copy, Default)]
pub struct Damping {
    pub rate: f64,
    pub level: f64,
}

pub struct Rows {
    /// As kernels over markers see it, and its index in the undivided domain.
    pub block: Block,
    pub whole: usize,
    pub cells: Arc<CellList>,
    pub volume: Values,
    pub stiffness: Values,
    pub weight: Values,
    pub fixed: Values,
    pub ratio: Values,
    pub probe: Positions,
    pub norm: Values,
    pub target: Values,
    pub defect: Values,
    pub kept: Values,
}

impl Rows {
    pub fn new((block, whole): (&Block, usize), cells: Arc<CellList>, count: usize) -> Result<Self> {
        let zeros = vec![0.0; count];
        let values = || block.values(&zeros);
        Ok(Self {
            block: block.clone(),
            whole,
            cells,
            volume: values()?,
            stiffness: values()?,
            weight: values()?,
            fixed: values()?,
            ratio: values()?,
            probe: Positions::new(block.vectors(&vec![[0.0; 3]; count])?),
            norm: values()?,
            target: values()?,
            defect: values()?,
            kept: values()?,
        })
    }

    /// The rows that take any part in the equations, which are under half of a band's. `cells` lists all.
    pub fn without_idle(&self, cells: &[[usize; 3]]) -> Result<Self> {
        let (block, weight, fixed) = (&self.block, self.weight.to_vec()?, self.fixed.to_vec()?);
        let kept = Vec::from_iter((0..cells.len()).filter(|&row| weight[row] != 0.0 || fixed[row] != 0.0));
        fn pick<T: Copy>(all: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().map(|&row| all[row]).collect()
        }
        let values = |all: &Values| block.values(&pick(&all.to_vec()?, &kept));
        Ok(Self {
            weight: values(&self.weight)?,
            fixed: values(&self.fixed)?,
            ratio: values(&self.ratio)?,
            volume: values(&self.volume)?,
            stiffness: values(&self.stiffness)?,
            probe: Positions::new(block.vectors(&pick(&self.probe.given.to_vec()?, &kept))?),
            norm: values(&self.norm)?,
            target: values(&self.target)?,
            ..Self::new((block, self.whole), block.cell_list(&pick(cells, &kept))?.into(), kept.len())?
        })
    }

    pub fn find_defects(&mut self, f: &Cells, wanted: Target, damping: Damping) -> Result<()> {
        let Self { block, whole, cells, probe, ratio, norm, target, defect, kept, .. } = self;
        let target = if wanted == Target::Kept { kept } else { target };
        let given = f64::from(wanted != Target::Zero);
        let parameters = find_defects::Parameters { given, damping: damping.rate, level: damping.level };
        Ok(find_defects(block, cells, f, probe.in_block(*whole), ratio, norm, target, defect, parameters)?)
    }

    /// Stores the defects as [`Target::Kept`], the right-hand side for a correction.
    pub fn keep_defects(&mut self) {
        std::mem::swap(&mut self.defect, &mut self.kept);
    }

    /// Stores `f` over the diagonal of `shift` − `scale` ∇² as [`Target::Kept`].
    pub fn gather(&mut self, f: &Cells, [shift, scale]: [f64; 2]) -> Result<()> {
        Ok(gather_rows(
            &self.block,
            &self.cells,
            f,
            &self.stiffness,
            &mut self.kept,
            gather_rows::Parameters { shift, scale },
        )?)
    }

    /// Adds the defects to the fixed nodes of `f`. With `is_blended`, the other nodes gain weight × defect.
    pub fn relax(&self, f: &mut Cells, is_blended: bool) -> Result<()> {
        let Self { block, cells, defect, weight, fixed, .. } = self;
        Ok(relax_rows(block, cells, f, defect, weight, fixed, f64::from(is_blended))?)
    }

    /// Sets f += weight × (diagonal × defect − f), with that diagonal, as in Luo's weighting. Returns the integral of the change.
    pub fn blend(&self, f: &mut Cells, [shift, scale]: [f64; 2]) -> Result<f64> {
        let Self { block, cells, defect, weight, stiffness, volume, .. } = self;
        Ok(blend_rows(
            block,
            cells,
            f,
            defect,
            weight,
            stiffness,
            volume,
            blend_rows::Parameters { shift, scale },
        )?
        .change)
    }

    /// Zeroes `f` at the fixed nodes.
    pub fn clear_fixed(&self, f: &mut Cells) -> Result<()> {
        let (Self { block, cells, target, fixed, stiffness, volume, .. }, zero) =
            (self, blend_rows::Parameters { shift: 0.0, scale: 0.0 });
        Ok(blend_rows(block, cells, f, target, fixed, stiffness, volume, zero).map(drop)?)
    }

    /// Adds `amount` to the rows in `f`, each by its weight.
    pub fn offset(&self, f: &mut Cells, amount: f64) -> Result<()> {
        Ok(offset_rows(&self.block, &self.cells, f, &self.weight, amount)?)
    }
}
