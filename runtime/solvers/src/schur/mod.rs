//! A direct solver for the Poisson problem on several blocks, by a Schur complement.
//!
//! Given the values λ on the faces between blocks, each block is a box with Dirichlet sides, which the runtime solves
//! directly. The flux must be continuous: Σ c (λ − x) = 0 over the two cells at each such face, where c = 2 / width.
//! That is a small dense system S λ = Σ c x₀, where x₀ is the solution for λ = 0. S is not symmetric on a
//! stretched grid, since its rows lack the areas of the faces. The host inverts it once.
//!
//! Where an axis runs through all blocks, S is diagonal in the modes along that axis.

mod boxes;
mod interfaces;
mod inverse;

use boxes::Boxes;
use halocline_runtime::solve::Helmholtz;
use halocline_runtime::{
    AXES, Accumulator, Array, Block, Blocks, Condition, Conditions, Device, DirectSolver, Field, Precision,
    Profiles, Result, scale_into,
};
pub use interfaces::Interfaces;
use inverse::Inverse;

use crate::cells::{copy_cells, integrate_cells};
use crate::multigrid::subtract_mean;

pub struct Schur {
    blocks: Blocks,
    boxes: Boxes,
    inverse: Inverse,
    /// For each mode, a number for each face between blocks.
    on_faces: Vec<f64>,
    /// Present if the solution is free by a constant.
    mean: Option<Mean>,
}

/// The mean of a field, which stays on the device.
struct Mean {
    accumulator: Accumulator,
    total: Array,
    profiles: Vec<Profiles>,
}

impl Schur {
    pub fn describe(interfaces: &Interfaces) -> String {
        let modes = interfaces.mode_axis.map(|a| format!(" in each mode along {}", AXES[a]));
        format!(
            "direct in each block, with a Schur complement for the {} faces between blocks{}",
            interfaces.faces,
            modes.unwrap_or_default()
        )
    }

    pub fn bytes(blocks: &Blocks, interfaces: &Interfaces) -> usize {
        // Setting up takes a second field in double precision, and a second matrix.
        let of_block = |block: &Block| {
            let fields =
                [block.precision(), Precision::F64].map(|it| Block::field_bytes(block.grid(), it, 1));
            fields.into_iter().max().unwrap_or(0) + DirectSolver::bytes(block, 1)
        };
        blocks.iter().map(of_block).sum::<usize>()
            + 2 * interfaces.modes * interfaces.faces.pow(2) * size_of::<f64>()
    }

    pub fn new(blocks: &Blocks, sides: &[Conditions], interfaces: &Interfaces) -> Result<Self> {
        let (domain, device) = (blocks.domain(), blocks[0].device());
        let is_singular =
            domain.boundary().all(|it| sides[it.block][it.axis][usize::from(it.upper)] == Condition::Neumann);
        let mut complement = Self::complement(blocks, sides, interfaces)?;
        if is_singular {
            // This ties one face of the constant mode to zero, and so fixes the constant.
            complement[0] += 2.0 / blocks.global_domain().grids()[0].axes()[0].spacing();
        }
        let mean = || {
            Result::Ok(Mean {
                accumulator: Accumulator::new(device, blocks[0].precision()),
                total: blocks[0].array([1; 3])?,
                profiles: blocks.iter().map(|block| block.profiles(|_, _| 0.0)).collect::<Result<_>>()?,
            })
        };
        Ok(Self {
            blocks: blocks.clone(),
            inverse: Inverse::new(complement, interfaces.faces),
            boxes: Boxes::new(blocks, blocks.domain(), sides, interfaces)?,
            on_faces: vec![0.0; interfaces.modes * interfaces.faces],
            mean: is_singular.then(mean).transpose()?,
        })
    }

    /// S for each mode, by columns. A column is the response to λ = 1 on one face, found on the CPU in double precision.
    fn complement(blocks: &Blocks, sides: &[Conditions], interfaces: &Interfaces) -> Result<Vec<f64>> {
        let own = blocks[0].device();
        let cpu = if own.is_cpu() { own.clone() } else { Device::cpu(0)? };
        let on_cpu = blocks.iter().map(|block| Block::new(&cpu, block.grid().clone(), Precision::F64, 1));
        let mut boxes = Boxes::new(&on_cpu.collect::<Result<Vec<_>>>()?, blocks.domain(), sides, interfaces)?;
        let mut complement = cpu.install(|| boxes.complement(interfaces.faces))?;
        blocks.ranks().sum(&mut complement);
        Ok(complement)
    }

    /// Replaces the right-hand side b by the x of −∇²x = `scale` b.
    pub fn solve<T>(
        &mut self,
        items: &mut [T],
        field: impl Fn(&mut T) -> &mut Field,
        scale: f64,
    ) -> Result<()> {
        let swap = |boxes: &mut Boxes, items: &mut [T]| {
            boxes.fields().zip(items).for_each(|(own, item)| std::mem::swap(&mut **own, field(item)));
        };
        self.remove_mean(items, &field)?;
        for ((block, own), item) in self.blocks.iter().zip(self.boxes.fields()).zip(&mut *items) {
            copy_cells(block, own, field(item).as_cells())?;
        }
        // λ is found for b itself, so `scale` enters only the second solve.
        self.boxes.solve(&Helmholtz::new(0.0, 1.0))?;
        self.boxes.sum_beside_faces(&mut self.on_faces)?;
        self.blocks.ranks().sum(&mut self.on_faces);
        self.inverse.multiply(&mut self.on_faces);
        swap(&mut self.boxes, items);
        let solved = self
            .boxes
            .add_known_values(&self.on_faces)
            .and_then(|()| self.boxes.solve(&Helmholtz::new(0.0, scale)));
        swap(&mut self.boxes, items);
        solved.and_then(|()| self.remove_mean(items, &field))
    }

    fn remove_mean<T>(&mut self, items: &mut [T], field: &impl Fn(&mut T) -> &mut Field) -> Result<()> {
        let Some(Mean { accumulator, total, profiles }) = &mut self.mean else { return Ok(()) };
        for (block, item) in self.blocks.iter().zip(&mut *items) {
            integrate_cells(&block.accumulating(accumulator), field(item).as_cells())?;
        }
        accumulator.store(total.view_mut())?;
        let per_volume = 1.0 / self.blocks.domain().volume();
        for ((block, item), mean) in self.blocks.iter().zip(items).zip(profiles) {
            let profile = mean.view_mut(block.grid().dims() - 1);
            let total = total.view().broadcast(profile.shape());
            scale_into(block, profile, total, per_volume)?;
            subtract_mean(block, field(item).as_cells_mut(), mean)?;
        }
        Ok(())
    }
}
