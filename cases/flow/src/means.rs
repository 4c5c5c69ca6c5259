//! Running means over time, at cell centres.

use halocline_driver::Result;
use halocline_runtime::{Block, Blocks, Cells, Faces};

use super::conditions::BoundaryConditions;
use crate::case::Scalar;
use crate::derived::{Moment, VELOCITY};
use crate::kernels::statistics::{average_flow, average_scalar};

pub struct Means {
    pub from: f64,
    /// The length of time averaged over so far.
    pub span: f64,
    pub parts: Vec<Moments>,
    /// Each averaged quantity, with its name.
    pub kept: Vec<(String, Moment)>,
    bcs: BoundaryConditions,
}

/// The means of one block.
pub struct Moments {
    velocity: [Cells; 3],
    products: [Cells; 6],
    pressure: Cells,
    scalars: Vec<Cells>,
}

impl std::ops::Index<Moment> for Moments {
    type Output = Cells;

    fn index(&self, moment: Moment) -> &Cells {
        match moment {
            Moment::Velocity(i) => &self.velocity[i],
            Moment::Product(i, j) => &self.products[j * (j + 1) / 2 + i],
            Moment::Pressure => &self.pressure,
            Moment::Scalar(index) => &self.scalars[index],
        }
    }
}

impl std::ops::IndexMut<Moment> for Moments {
    fn index_mut(&mut self, moment: Moment) -> &mut Cells {
        match moment {
            Moment::Velocity(i) => &mut self.velocity[i],
            Moment::Product(i, j) => &mut self.products[j * (j + 1) / 2 + i],
            Moment::Pressure => &mut self.pressure,
            Moment::Scalar(index) => &mut self.scalars[index],
        }
    }
}

impl Means {
    /// The number of fields that the means take, besides one for each scalar.
    pub const FIELDS: usize = 10;

    /// Each quantity whose mean is kept, with its name.
    pub fn kept(dims: usize, scalars: &[Scalar]) -> Vec<(String, Moment)> {
        let mut kept: Vec<_> = (0..dims).map(|i| (VELOCITY[i].into(), Moment::Velocity(i))).collect();
        kept.push(("p".into(), Moment::Pressure));
        kept.extend(
            scalars.iter().enumerate().map(|(index, scalar)| (scalar.name.clone(), Moment::Scalar(index))),
        );
        kept.extend((0..dims).flat_map(|i| {
            (i..dims).map(move |j| (format!("{}{}", VELOCITY[i], VELOCITY[j]), Moment::Product(i, j)))
        }));
        kept
    }

    pub fn new(blocks: &Blocks, from: f64, scalars: &[Scalar]) -> Result<Self> {
        let moments = |block: &Block| {
            let cells = || block.cells();
            Ok(Moments {
                scalars: scalars.iter().map(|_| cells()).collect::<std::result::Result<_, _>>()?,
                velocity: [cells()?, cells()?, cells()?],
                products: [cells()?, cells()?, cells()?, cells()?, cells()?, cells()?],
                pressure: cells()?,
            })
        };
        let (kept, bcs) =
            (Self::kept(blocks.domain().dims(), scalars), BoundaryConditions::new(blocks, None, |_| None)?);
        Ok(Self { from, span: 0.0, parts: blocks.iter().map(moments).collect::<Result<_>>()?, kept, bcs })
    }

    /// Extends the averaging interval to `time`, the end of a step of `dt`, which must be after `from`.
    /// Returns the weight of that step in the means.
    pub fn extend(&mut self, time: f64, dt: f64) -> f64 {
        let counted = dt.min(time - self.from);
        self.span += counted;
        counted / self.span
    }

    /// Adds the velocity `u` and the kinematic pressure `p` in the block with this `index`.
    pub fn add_flow(
        &mut self,
        index: usize,
        block: &Block,
        u: &Faces,
        p: &Cells,
        density: f64,
        weight: f64,
    ) -> Result<()> {
        let Moments { velocity, products, pressure, .. } = &mut self.parts[index];
        let stagger = if u[0].is_staggered(0) { 0.5 } else { 0.0 };
        let parameters = average_flow::Parameters { stagger, density, weight };
        Ok(average_flow(block, u.as_cells(), p, velocity, products, pressure, parameters)?)
    }

    /// Adds the `values` of a scalar in the block with this `index`.
    pub fn add_scalar(
        &mut self,
        index: usize,
        block: &Block,
        scalar: usize,
        values: &Cells,
        weight: f64,
    ) -> Result<()> {
        Ok(average_scalar(block, values, &mut self.parts[index].scalars[scalar], weight)?)
    }

    /// Fills the ghosts of the means, for interpolation. Within half a cell of a side, a mean is that of the
    /// nearest cell.
    pub fn fill_ghosts(&mut self) -> Result<()> {
        self.kept.iter().try_for_each(|&(_, moment)| self.bcs.fill(&mut self.parts, |part| &mut part[moment]))
    }
}
