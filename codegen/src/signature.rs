//! What a kernel takes and gives back.

use serde::{Deserialize, Serialize};

use crate::{AXES, Location};

/// The type of a kernel parameter. Each has a Rust type of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Type {
    /// One number for the whole launch.
    Real,
    /// One number per axis for the whole launch.
    Vector,
    /// A field at cell centres.
    Cells,
    /// A staggered vector field: component `i` lives on the faces normal to axis `i`.
    Faces,
    /// A field at cell corners.
    Corners,
    /// A vector field in 3-D: component `i` lives on the edges along axis `i`.
    Edges,
    /// `[Faces; N]`. The components of its first vector come first.
    FaceArray(usize),
    /// `[Cells; N]`.
    CellArray(usize),
    /// `[Cells; N or M]`: N fields in 2-D, and M in 3-D.
    CellSlice([usize; 2]),
    /// A number for each item of a list.
    Values,
    /// A vector for each item of a list.
    Vectors,
    /// The grid cell of each item of a list.
    CellList,
    /// A strided box of numbers, such as one ghost layer.
    View,
    /// For each axis, a value at cell centres that varies along that axis alone.
    Profiles,
    /// A box of numbers of any shape, read at computed indices.
    Lookup,
}

impl Type {
    /// The number of components, or `None` for a type that takes no index.
    pub fn length(self, dims: usize) -> Option<usize> {
        match self {
            Self::Vector | Self::Faces | Self::Edges | Self::Vectors | Self::Profiles => Some(dims),
            Self::FaceArray(length) => Some(length * dims),
            Self::CellArray(length) => Some(length),
            Self::CellSlice([2, 3]) => Some(dims),
            Self::CellSlice(lengths) => Some(lengths[usize::from(dims == 3)]),
            _ => None,
        }
    }

    /// Where a component lives, if it has a value at each cell of the grid.
    pub fn location(self, component: usize, dims: usize) -> Option<Location> {
        match self {
            Self::Cells | Self::CellArray(_) | Self::CellSlice(_) | Self::Profiles => Some(Location::CELL),
            Self::Faces | Self::FaceArray(_) => Some(Location::face(component % dims)),
            Self::Edges => Some(Location::edge(component)),
            Self::Corners => Some(Location::corner(dims)),
            _ => None,
        }
    }

    /// Whether it is a field on the grid.
    pub fn is_field(self) -> bool {
        self != Self::Profiles && self.location(0, 3).is_some()
    }

    /// Whether the value is the same at every point of a launch.
    pub fn is_scalar(self) -> bool {
        matches!(self, Self::Real | Self::Vector)
    }
}

/// A kernel parameter.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Param {
    /// The parameter's name in the declaration.
    pub name: String,
    /// The parameter's type.
    pub ty: Type,
    /// Whether the kernel may write to the parameter.
    pub mutable: bool,
}

/// One component of one parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Slot {
    /// The parameter's place in the signature.
    pub param: usize,
    /// The component; zero if there is only one.
    pub component: usize,
}

/// How a reduction combines the values of all points. If any value is NaN, so is the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reduce {
    /// The sum of the values.
    Sum,
    /// The largest value.
    Max,
    /// The smallest value.
    Min,
}

/// A named result of a kernel.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reduction {
    /// The result's name in the declaration.
    pub name: String,
    /// How values are combined.
    pub reduce: Reduce,
    /// `N` for `[Sum; N]`.
    pub length: Option<usize>,
}

/// What a kernel runs over, which follows from the types of its parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    /// Every cell of a block.
    Grid,
    /// Markers, which reach the grid through a delta function.
    Markers,
    /// The cells of a `CellList`.
    CellList,
    /// The elements of views of one shape.
    Views,
}

impl Kind {
    /// Whether each point is a cell, with a size of its own.
    pub fn has_cells(self) -> bool {
        matches!(self, Self::Grid | Self::CellList)
    }
}

/// The parameters and results of a kernel.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Signature {
    /// The parameters, in order.
    pub params: Vec<Param>,
    /// The results, in order.
    pub reductions: Vec<Reduction>,
}

impl Signature {
    /// What the kernel runs over.
    pub fn kind(&self) -> Kind {
        let has = |ty| self.params.iter().any(|param| param.ty == ty);
        if has(Type::View) {
            Kind::Views
        } else if has(Type::CellList) {
            Kind::CellList
        } else if has(Type::Values) || has(Type::Vectors) {
            Kind::Markers
        } else {
            Kind::Grid
        }
    }

    /// Every component that holds numbers, in the order in which a launch passes them.
    pub fn slots(&self, dims: usize) -> impl Iterator<Item = Slot> + '_ {
        let numeric = self.params.iter().enumerate().filter(|(_, param)| param.ty != Type::CellList);
        numeric.flat_map(move |(param, Param { ty, .. })| {
            (0..ty.length(dims).unwrap_or(1)).map(move |component| Slot { param, component })
        })
    }

    /// The name of a component: `u_x`, `f_3`, `p`.
    pub fn slot_name(&self, slot: Slot) -> String {
        let Param { name, ty, .. } = &self.params[slot.param];
        match ty {
            Type::Vector | Type::Faces | Type::Edges | Type::Vectors | Type::Profiles => {
                format!("{name}_{}", AXES[slot.component])
            }
            Type::CellArray(_) | Type::CellSlice(_) | Type::FaceArray(_) => {
                format!("{name}_{}", slot.component)
            }
            _ => name.clone(),
        }
    }

    /// Each number that the kernel returns, with its name.
    pub fn totals(&self) -> impl Iterator<Item = (String, Reduce)> + '_ {
        self.reductions.iter().flat_map(|Reduction { name, reduce, length }| {
            let name = move |index| if length.is_some() { format!("{name}_{index}") } else { name.clone() };
            (0..length.unwrap_or(1)).map(move |index| (name(index), *reduce))
        })
    }
}
