//! What a kernel can be given.

use std::marker::PhantomData;

use halocline_codegen::signature::Type;

use crate::{
    Array, CellList, Cells, Corners, Edges, Faces, Field, Lookup, Profiles, Values, Vectors, View, ViewMut,
};

/// One argument of a kernel, holding the borrow that it was made from.
pub struct Argument<'a> {
    pub(super) ty: Type,
    pub(super) mutable: bool,
    pub(super) data: Data<'a>,
    /// Two threads must not launch with one mutable argument.
    not_shared: PhantomData<*mut ()>,
}

pub(super) enum Data<'a> {
    Scalars([f64; 3]),
    Cells(&'a [Cells]),
    /// On faces, on edges or at corners.
    Staggered(&'a [Field]),
    FaceArray(&'a [Faces]),
    Lists(&'a [Array]),
    Listed(&'a CellList),
    View(View<'a>),
    Profiles(&'a Profiles),
    Lookup(View<'a>),
}

impl<'a> Argument<'a> {
    /// If `mutable`, nothing else may reach the data while the argument lives.
    fn new(ty: Type, mutable: bool, data: Data<'a>) -> Self {
        Self { ty, mutable, data, not_shared: PhantomData }
    }

    /// Its fields, unless they live at cells.
    pub(super) fn staggered(&self) -> impl Iterator<Item = &'a Field> {
        let (single, arrays): (&[Field], &[Faces]) = match self.data {
            Data::Staggered(fields) => (fields, &[]),
            Data::FaceArray(arrays) => (&[], arrays),
            _ => (&[], &[]),
        };
        single.iter().chain(arrays.iter().flat_map(|faces| faces.iter()))
    }
}

macro_rules! arguments {
    ($([$($generics:tt)*] $from:ty => $ty:expr, $mutable:literal, |$it:ident| $data:expr;)*) => {$(
        impl<'a, $($generics)*> From<$from> for Argument<'a> {
            fn from($it: $from) -> Self {
                Self::new($ty, $mutable, $data)
            }
        }
    )*};
}

/// A slice's length is checked at the launch.
pub(super) const ANY_SLICE: Type = Type::CellSlice([0; 2]);

arguments! {
    [] f64 => Type::Real, false, |it| Data::Scalars([it; 3]);
    [] [f64; 3] => Type::Vector, false, |it| Data::Scalars(it);
    [] &'a Cells => Type::Cells, false, |it| Data::Cells(std::slice::from_ref(it));
    [] &'a mut Cells => Type::Cells, true, |it| Data::Cells(std::slice::from_ref(it));
    [const N: usize] &'a [Cells; N] => Type::CellArray(N), false, |it| Data::Cells(it);
    [const N: usize] &'a mut [Cells; N] => Type::CellArray(N), true, |it| Data::Cells(it);
    [] &'a [Cells] => ANY_SLICE, false, |it| Data::Cells(it);
    [] &'a mut [Cells] => ANY_SLICE, true, |it| Data::Cells(it);
    [] &'a Faces => Type::Faces, false, |it| Data::Staggered(it);
    [] &'a mut Faces => Type::Faces, true, |it| Data::Staggered(it);
    [const N: usize] &'a [Faces; N] => Type::FaceArray(N), false, |it| Data::FaceArray(it);
    [const N: usize] &'a mut [Faces; N] => Type::FaceArray(N), true, |it| Data::FaceArray(it);
    [] &'a [Faces] => Type::FaceArray(it.len()), false, |it| Data::FaceArray(it);
    [] &'a mut [Faces] => Type::FaceArray(it.len()), true, |it| Data::FaceArray(it);
    [] &'a Edges => Type::Edges, false, |it| Data::Staggered(it);
    [] &'a mut Edges => Type::Edges, true, |it| Data::Staggered(it);
    [] &'a Corners => Type::Corners, false, |it| Data::Staggered(std::slice::from_ref(it));
    [] &'a mut Corners => Type::Corners, true, |it| Data::Staggered(std::slice::from_ref(it));
    [] &'a Values => Type::Values, false, |it| Data::Lists(std::slice::from_ref(&it.0));
    [] &'a mut Values => Type::Values, true, |it| Data::Lists(std::slice::from_ref(&it.0));
    [] &'a Vectors => Type::Vectors, false, |it| Data::Lists(&it.0);
    [] &'a mut Vectors => Type::Vectors, true, |it| Data::Lists(&it.0);
    [] &'a CellList => Type::CellList, false, |it| Data::Listed(it);
    [] &'a Profiles => Type::Profiles, false, |it| Data::Profiles(it);
    [] Lookup<'a> => Type::Lookup, false, |it| Data::Lookup(it.0);
    [] View<'a> => Type::View, false, |it| Data::View(it);
    [] ViewMut<'a> => Type::View, true, |it| Data::View(it.0);
}
