//! Arguments made up for a kernel, to check it or to time it.

use halocline_codegen::signature::{Slot, Type};

use crate::launch::{Argument, Data, Totals, launch};
use crate::{Array, Block, CellList, Cells, Faces, Kernel, Result, View, ViewMut};

/// Small, so that indices fall off both ends.
pub const LOOKUP_SHAPE: [usize; 3] = [4, 3, 2];

/// The memory behind each argument of one kernel.
pub struct Storage {
    kernel: &'static Kernel,
    held: Vec<Held>,
}

enum Held {
    Scalars([f64; 3]),
    Cells(Vec<Cells>),
    Faces(Faces),
    Arrays(Vec<Array>),
    Listed(CellList),
}

impl Storage {
    /// Every entry comes from `number`, ghosts included. Lists and views have the shape `list`, and a cell list has `cells`.
    pub fn new(
        kernel: &'static Kernel,
        block: &Block,
        list: [usize; 3],
        cells: &[[usize; 3]],
        mut number: impl FnMut() -> f64,
    ) -> Result<Self> {
        let mut storage = Self { kernel, held: Vec::new() };
        for (index, param) in kernel.params.iter().enumerate() {
            let components = 0..param.ty.length(block.grid().dims()).unwrap_or(1);
            storage.held.push(match param.ty {
                Type::Real | Type::Vector => Held::Scalars([number(), number(), number()]),
                Type::Cells | Type::CellArray(_) | Type::CellSlice(_) => {
                    Held::Cells(components.clone().map(|_| block.cells()).collect::<Result<_>>()?)
                }
                Type::Faces => Held::Faces(block.faces()?),
                Type::CellList => Held::Listed(block.cell_list(cells)?),
                Type::Profiles => Held::Arrays(block.profiles(|_, _| 0.0)?.0),
                Type::Lookup => Held::Arrays(vec![block.array(LOOKUP_SHAPE)?]),
                _ => Held::Arrays(components.clone().map(|_| block.array(list)).collect::<Result<_>>()?),
            });
            for view in components.filter_map(|component| storage.view(Slot { param: index, component })) {
                ViewMut(view).fill(|_| number())?;
            }
        }
        Ok(storage)
    }

    /// All of a component, ghosts included.
    fn view(&self, slot: Slot) -> Option<View<'_>> {
        match &self.held[slot.param] {
            Held::Cells(fields) => Some(fields[slot.component].padded()),
            Held::Faces(fields) => Some(fields[slot.component].padded()),
            Held::Arrays(arrays) => Some(arrays[slot.component].view()),
            Held::Scalars(_) | Held::Listed(_) => None,
        }
    }

    pub fn to_vec(&self, slot: Slot) -> Result<Vec<f64>> {
        match &self.held[slot.param] {
            Held::Scalars(values) => Ok(vec![values[slot.component]]),
            _ => self.view(slot).map_or(Ok(Vec::new()), |view| view.to_vec()),
        }
    }

    pub fn launch(&mut self, block: &Block) -> Result<Totals> {
        let argument = |(param, held): (&crate::kernel::Param, _)| {
            Argument::new(param.ty, param.mutable, Held::data(held, param.ty))
        };
        launch(
            block,
            self.kernel,
            &self.kernel.params.iter().zip(&self.held).map(argument).collect::<Vec<_>>(),
        )
    }
}

impl Held {
    fn data(&self, ty: Type) -> Data<'_> {
        match self {
            Self::Scalars(values) => Data::Scalars(*values),
            Self::Cells(fields) => Data::Cells(fields),
            Self::Faces(fields) => Data::Faces(fields),
            Self::Arrays(arrays) if ty == Type::View => Data::View(arrays[0].view()),
            Self::Arrays(arrays) if ty == Type::Lookup => Data::Lookup(arrays[0].view()),
            Self::Arrays(arrays) if ty == Type::Profiles => Data::Profiles(arrays),
            Self::Arrays(arrays) => Data::Lists(arrays),
            Self::Listed(list) => Data::Listed(list),
        }
    }
}
