//! A set of fields on this rank's blocks.

use halocline_driver::Result;
use halocline_runtime::generated::{Argument, Input, Type};
use halocline_runtime::{Block, Blocks, Cells, Faces, Field};

halocline::stencil! {
    /// `to` = `keep` `to` + `weight` `from`.
    kernel blend(to: &mut Cells, from: Cells; keep: Real, weight: Real) {
        to = keep * to + weight * from;
    }
}

/// One field on one block.
pub enum Storage {
    Scalar(Box<Cells>),
    /// On faces, or with its components relabelled as living at cells. A line uses only the first.
    Vector(Faces, Type, usize),
}

impl Storage {
    fn new(block: &Block, ty: Type, dims: usize) -> Result<Self> {
        if ty == Type::Cells {
            return Ok(Self::Scalar(block.cells()?.into()));
        }
        let mut vector = block.faces()?;
        vector.iter_mut().filter(|_| ty != Type::Faces).for_each(|component| component.relocate(None));
        Ok(Self::Vector(vector, ty, dims))
    }

    pub fn components(&self) -> &[Field] {
        match self {
            Self::Scalar(field) => std::slice::from_ref(field),
            Self::Vector(vector, _, dims) => &vector[..*dims],
        }
    }

    pub fn components_mut(&mut self) -> &mut [Field] {
        match self {
            Self::Scalar(field) => std::slice::from_mut(field),
            Self::Vector(vector, _, dims) => &mut vector[..*dims],
        }
    }

    pub fn argument(&self) -> Argument<'_> {
        match self {
            Self::Scalar(field) => (&**field).into(),
            Self::Vector(vector, Type::Faces, _) => vector.into(),
            Self::Vector(vector, ..) => vector.as_cells().into(),
        }
    }

    pub fn argument_mut(&mut self) -> Argument<'_> {
        match self {
            Self::Scalar(field) => (&mut **field).into(),
            Self::Vector(vector, Type::Faces, _) => vector.into(),
            Self::Vector(vector, ..) => vector.as_cells_mut().into(),
        }
    }
}

/// The coordinates of the point of a `field` that has this `index`.
pub fn position(block: &Block, field: &Field, index: [usize; 3]) -> [f64; 3] {
    block.grid().point([0, 1, 2].map(|a| index[a] as f64 + if field.is_staggered(a) { 0.0 } else { 0.5 }))
}

/// One component of one field.
#[derive(Clone, Copy)]
pub struct Component {
    pub field: usize,
    pub index: usize,
}

impl Component {
    /// Finds it among the fields of one block.
    #[expect(clippy::ptr_arg, reason = "solvers and boundary conditions pass a block's entry as it is")]
    pub fn of(self, fields: &mut Vec<Storage>) -> &mut Field {
        &mut fields[self.field].components_mut()[self.index]
    }
}

pub struct State {
    blocks: Blocks,
    /// For each block, each field.
    pub parts: Vec<Vec<Storage>>,
}

impl State {
    pub fn new(blocks: &Blocks, fields: &[Input]) -> Result<Self> {
        let dims = blocks.global_domain().shown_dims();
        let part = |block| fields.iter().map(|field| Storage::new(block, field.ty, dims)).collect();
        Ok(Self { blocks: blocks.clone(), parts: blocks.iter().map(part).collect::<Result<_>>()? })
    }

    pub fn components(&self) -> Vec<Component> {
        let of_field = |(field, storage): (usize, &Storage)| {
            (0..storage.components().len()).map(move |index| Component { field, index })
        };
        self.parts[0].iter().enumerate().flat_map(of_field).collect()
    }

    /// The components of a field on each block.
    pub fn field(&self, field: usize) -> Vec<&[Field]> {
        self.parts.iter().map(|part| part[field].components()).collect()
    }

    /// Makes one component `keep` times itself, plus `weight` times that of `other`.
    pub fn blend(&mut self, at: Component, keep: f64, other: &Self, weight: f64) -> Result<()> {
        for ((block, to), from) in self.blocks.iter().zip(&mut self.parts).zip(&other.parts) {
            let from = from[at.field].components()[at.index].as_cells();
            blend(block, at.of(to).as_cells_mut(), from, blend::Parameters { keep, weight })?;
        }
        Ok(())
    }

    /// Adds `weight` times `other`.
    pub fn add(&mut self, other: &Self, weight: f64) -> Result<()> {
        self.components()
            .into_iter()
            .filter(|_| weight != 0.0)
            .try_for_each(|at| self.blend(at, 1.0, other, weight))
    }

    /// Sets it to zero. A weight of zero would not clear a NaN.
    pub fn clear(&mut self) -> Result<()> {
        let mut fields = self.parts.iter_mut().flatten().flat_map(Storage::components_mut);
        Ok(fields.try_for_each(|field| field.padded_mut().fill(|_| 0.0))?)
    }
}
