//! Running means over time, at cell centres.

use halocline_runtime::{Block, Blocks, Cells};
use halocline_stencils::diagnostics::{average_flow, average_scalar};

use super::rules::Rules;
use super::{BlockState, Scalar, VELOCITY};
use crate::Result;

/// Something whose mean is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    Velocity(usize),
    /// Of two components, the lesser first.
    Product(usize, usize),
    Pressure,
    Scalar(usize),
}

pub struct Means {
    pub from: f64,
    /// The time that they cover so far.
    pub span: f64,
    pub parts: Vec<Moments>,
    /// Each that is kept, with its name.
    pub kept: Vec<(String, Moment)>,
    rules: Rules,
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

fn fields<const N: usize>(block: &Block) -> Result<[Cells; N]> {
    let fields: Vec<Cells> = (0..N).map(|_| block.cells()).collect::<std::result::Result<_, _>>()?;
    Ok(fields.try_into().unwrap_or_else(|_| unreachable!("there are {N}")))
}

impl Means {
    /// The fields that they take, besides one for each scalar.
    pub const FIELDS: usize = 10;

    pub fn new(blocks: &Blocks, from: f64, scalars: &[Scalar]) -> Result<Self> {
        let moments = |block: &Block| {
            let scalars = scalars.iter().map(|_| block.cells()).collect::<std::result::Result<_, _>>()?;
            Ok(Moments {
                velocity: fields(block)?,
                products: fields(block)?,
                pressure: block.cells()?,
                scalars,
            })
        };
        let dims = blocks.domain().dims();
        let mut kept: Vec<_> = (0..dims).map(|i| (VELOCITY[i].into(), Moment::Velocity(i))).collect();
        kept.push(("p".into(), Moment::Pressure));
        kept.extend(
            scalars
                .iter()
                .enumerate()
                .map(|(index, scalar)| (scalar.declared.name.clone(), Moment::Scalar(index))),
        );
        kept.extend((0..dims).flat_map(|i| {
            (i..dims).map(move |j| (format!("{}{}", VELOCITY[i], VELOCITY[j]), Moment::Product(i, j)))
        }));
        let rules = Rules::new(blocks, None, |_| None)?;
        Ok(Self { from, span: 0.0, parts: blocks.iter().map(moments).collect::<Result<_>>()?, kept, rules })
    }

    /// Adds the state at the end of a step of `dt`, which is after they begin.
    pub(super) fn add<'a>(
        &mut self,
        states: impl Iterator<Item = BlockState<'a>>,
        density: f64,
        time: f64,
        dt: f64,
    ) -> Result<()> {
        let share = dt.min(time - self.from);
        self.span += share;
        for (BlockState { block, velocity: u, kinematic_pressure: p, index, scalars }, means) in
            states.zip(&mut self.parts)
        {
            average_flow(
                block,
                u.as_cells(),
                p,
                &mut means.velocity,
                &mut means.products,
                &mut means.pressure,
                if u[0].is_staggered(0) { 0.5 } else { 0.0 },
                density,
                share / self.span,
            )?;
            for (scalar, mean) in scalars.iter().zip(&mut means.scalars) {
                average_scalar(block, &scalar.values[index], mean, share / self.span)?;
            }
        }
        Ok(())
    }

    /// So that they can be interpolated. Within half a cell of a side, they keep the value of the cell.
    pub fn fill_ghosts(&mut self) -> Result<()> {
        self.kept
            .iter()
            .try_for_each(|&(_, moment)| self.rules.fill(&mut self.parts, |part| &mut part[moment]))
    }
}
