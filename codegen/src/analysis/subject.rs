//! An operator applied to fields, ready to be expanded or evaluated.

use std::fmt;

use crate::ast::{Generic, ItemKind, OperandType, joined};
use crate::diagnostic::{Result, bail};
use crate::elaborate::elaborate_call;
use crate::evaluate::{Grid, Point, Source};
use crate::ir::Kernel;
use crate::signature::{Param, Signature, Slot, Type};
use crate::{AXES, Diagnostic, Key, Library, Location, passes};

/// Operands without a type are tried in every combination of kinds, so there cannot be many.
const MOST_UNTYPED: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Cells,
    /// A staggered vector.
    Vector,
    /// One component of a staggered vector: a scalar on the faces normal to an axis.
    OnFaces(usize),
    /// Any other type, which the operator declares.
    Declared(Type),
}

impl Operand {
    fn of(ty: Type) -> Self {
        match ty {
            Type::Cells => Self::Cells,
            Type::Faces => Self::Vector,
            other => Self::Declared(other),
        }
    }

    fn ty(self) -> Type {
        match self {
            Self::Cells => Type::Cells,
            Self::Vector | Self::OnFaces(_) => Type::Faces,
            Self::Declared(ty) => ty,
        }
    }
}

/// A row of a closure.
#[derive(Clone, Copy)]
pub struct RowAt {
    pub axis: usize,
    /// 0 for the lower side, and 1 for the upper.
    pub side: usize,
    /// Counted from the side.
    pub number: usize,
}

impl fmt::Display for RowAt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "row {} at the {} side of {}", self.number, ["lower", "upper"][self.side], AXES[self.axis])
    }
}

/// One component of an operator's result.
#[derive(Clone)]
pub struct Subject {
    pub call: String,
    pub operands: Vec<Operand>,
    /// For each operand, whether it holds means over cells.
    pub is_mean: Vec<bool>,
    /// The first axis among its generics, or x.
    pub axis: usize,
    /// A kernel whose one reduction is the operator's value.
    pub declared: Kernel,
    pub simplified: Kernel,
    /// The row of a closure in which it is applied.
    pub row: Option<RowAt>,
    /// For each axis, the faces at which it has boundaries. The operator is applied in cell 0.
    pub sides: [[Option<i64>; 2]; 3],
}

impl Subject {
    /// An operator with a single result. See [`Subject::components`].
    pub fn new(
        library: &Library,
        key: &Key,
        generics: Option<&[Generic]>,
        dims: usize,
        first_axis: usize,
    ) -> Result<Self> {
        match <[Self; 1]>::try_from(Self::components(library, key, generics, dims, first_axis)?) {
            Ok([only]) => Ok(only),
            Err(_) => bail!(library.get(key).item.name.span, "its result is a vector"),
        }
    }

    /// Each component of the result. For operands without a type, this finds the first kinds that work. Generics that are not
    /// given are the axes in turn from `first_axis`.
    pub fn components(
        library: &Library,
        key: &Key,
        generics: Option<&[Generic]>,
        dims: usize,
        first_axis: usize,
    ) -> Result<Vec<Self>> {
        let definition = library.get(key);
        let (name, ItemKind::Op { generics: names, params, types, .. }) =
            (&definition.item.name, &definition.item.kind)
        else {
            bail!(definition.item.name.span, "`{}` is not an operator", definition.item.name.text);
        };
        let untyped = Vec::from_iter((0..params.len()).rev().filter(|&n| types[n].is_none()));
        if untyped.len() > MOST_UNTYPED {
            bail!(
                name.span,
                "an operator with more than {MOST_UNTYPED} operands cannot be analysed, unless it gives their types"
            );
        }
        let axes = Vec::from_iter((0..names.len()).map(|index| Generic::Axis((first_axis + index) % dims)));
        let generics = generics.unwrap_or(&axes);
        let along =
            generics.iter().find_map(|it| if let Generic::Axis(axis) = it { Some(*axis) } else { None });
        let axis = along.unwrap_or(0);
        let declared = |ty: &Option<OperandType>| match ty {
            Some(OperandType { record: Some(record), .. }) => {
                library.record_type(definition, record).map(Operand::of)
            }
            other => Ok(other.as_ref().map_or(Operand::Cells, |it| Operand::of(it.ty))),
        };
        let mut operands: Vec<Operand> = types.iter().map(declared).collect::<Result<_>>()?;
        let angled = Vec::from_iter(generics.iter().map(Generic::to_string)).join(", ");
        let angled = if generics.is_empty() { angled } else { format!("<{angled}>") };
        let call = format!("{}{angled}({})", name.text, joined(params));

        // If none works, report the error of the attempt that got furthest.
        let mut furthest: Option<Diagnostic> = None;
        for attempt in 0..3_usize.pow(untyped.len() as u32) {
            for (&n, digit) in untyped.iter().zip(0..) {
                operands[n] = [Operand::Cells, Operand::Vector, Operand::OnFaces(axis)]
                    [attempt / 3_usize.pow(digit) % 3];
            }
            let typed = params.iter().zip(&operands);
            let typed =
                typed.map(|(name, it)| Param { name: name.text.clone(), ty: it.ty(), mutable: false });
            let signature = Signature { params: typed.collect(), reductions: Vec::new() };
            let picks =
                Vec::from_iter(operands.iter().map(|&it| (it == Operand::OnFaces(axis)).then_some(axis)));
            let whole = match elaborate_call(library, key, generics, signature, &picks, dims) {
                Ok(whole) => whole,
                Err(error) => {
                    furthest = furthest.filter(|best| best.progress >= error.progress).or(Some(error));
                    continue;
                }
            };
            let component = |(n, &effect)| {
                let declared = Kernel { effects: vec![effect], ..whole.clone() };
                Ok(Self {
                    call: if whole.effects.len() > 1 { format!("{call}[{n}]") } else { call.clone() },
                    operands: operands.clone(),
                    is_mean: types.iter().map(|ty| ty.as_ref().is_some_and(|it| it.is_mean)).collect(),
                    axis,
                    simplified: passes::simplify(&declared)?,
                    declared,
                    row: None,
                    sides: Default::default(),
                })
            };
            return whole.effects.iter().enumerate().map(component).collect();
        }
        let mut error = furthest.expect("there is always an attempt");
        if let Some(&n) = untyped
            .last()
            .filter(|_| ["out of range", "no members"].iter().any(|it| error.message.contains(it)))
        {
            error.message += &format!(
                "; to say what `{0}` is, write `{0}: [Cells; N]` or the name of a record",
                params[n].text
            );
        }
        Err(error)
    }

    pub fn location(&self) -> Location {
        self.declared.effects[0].location
    }

    /// Where the numbers of a slot live.
    pub fn location_of(&self, slot: Slot) -> Location {
        self.operands[slot.param].ty().location(slot.component, self.declared.dims).unwrap_or(Location::CELL)
    }

    /// How a slot is written in a formula.
    pub fn name_of(&self, slot: Slot) -> String {
        let name = &self.declared.signature.params[slot.param].name;
        match self.operands[slot.param] {
            Operand::Vector | Operand::Declared(Type::Edges) => format!("{name}[{}]", AXES[slot.component]),
            Operand::Declared(ty) if ty != Type::Corners => format!("{name}[{}]", slot.component),
            _ => name.clone(),
        }
    }

    /// Whether it has the form of an advection operator for momentum: from a vector to faces.
    pub fn is_momentum(&self) -> bool {
        self.operands == [Operand::Vector] && (0..3).any(|axis| self.location() == Location::face(axis))
    }

    /// The field that the operator acts on, as opposed to the advecting velocity.
    pub fn advected(&self) -> Slot {
        let scalar = self.operands.iter().position(|operand| *operand == Operand::Cells);
        let axis = match self.operands.first() {
            Some(Operand::OnFaces(axis)) => *axis,
            _ => self.location().0.iter().position(|&on_face| on_face).unwrap_or(0),
        };
        scalar.map_or(Slot { param: 0, component: axis }, |param| Slot { param, component: 0 })
    }

    /// The call, and the row if any, for messages.
    pub fn described(&self) -> String {
        format!("`{}`{}", self.call, self.row.map_or(String::new(), |row| format!(", in {row},")))
    }

    /// Every row of its closures.
    pub fn rows(&self) -> impl Iterator<Item = RowAt> + '_ {
        let of_side = move |(axis, side): (usize, usize)| {
            (0..self.declared.closures[axis].rows[side]).map(move |number| RowAt { axis, side, number })
        };
        (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]).flat_map(of_side)
    }

    /// The operator in one of those rows, with the other side far away.
    pub fn in_row(&self, row @ RowAt { axis, side, number }: RowAt) -> Self {
        let (mut subject, number) = (Self { row: Some(row), ..self.clone() }, number as i64);
        let to_upper = number + i64::from(!self.location().0[axis]);
        subject.sides[axis] = [[-number, 64], [-64, to_upper]][side].map(Some);
        subject
    }

    /// The operator's value at the point `at`, on cells of size `spacing`, for fields given as functions of position.
    pub fn value(&self, at: [f64; 3], spacing: f64, field: impl Fn(Slot, [f64; 3]) -> f64) -> f64 {
        let own = self.location().position();
        let origin = [0, 1, 2].map(|a| at[a] - spacing * f64::from(own[a]) / 2.0);
        let number = |slot: Slot, cell: [i64; 3]| {
            let inset = self.location_of(slot).position();
            field(slot, [0, 1, 2].map(|a| origin[a] + spacing * (cell[a] as f64 + f64::from(inset[a]) / 2.0)))
        };
        let grid =
            Grid { cells: [1; 3], origin, spacing: [spacing; 3], sides: self.sides, ..Grid::default() };
        Point::new(&self.declared, &grid, Source::Function(&number))
            .value(self.declared.effects[0].value, own.map(i64::from))
    }
}
