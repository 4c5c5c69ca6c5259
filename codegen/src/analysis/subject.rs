//! An operator applied to fields, ready to be expanded or evaluated.

use std::fmt;

use crate::ast::{self, Expr, ExprKind, ItemKind, Name, Statement, joined};
use crate::diagnostic::{Result, bail};
use crate::evaluate::{Arguments, Grid, evaluate};
use crate::ir::{Binary, Kernel};
use crate::signature::{Param, Reduce, Reduction, Signature, Slot, Type};
use crate::{AXES, Diagnostic, Key, Library, Location, Number, Span, elaborate, halo, passes};

/// Operands are tried in every combination of kinds, so there cannot be many.
const MOST_OPERANDS: u32 = 4;

/// What stands between `<` and `>` in an operator to analyse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generic {
    /// An axis, from 0.
    Axis(usize),
    /// A whole number.
    Whole(i64),
}

impl fmt::Display for Generic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Axis(axis) => f.write_str(AXES[axis]),
            Self::Whole(number) => write!(f, "{number}"),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operand {
    Cells,
    /// A staggered vector.
    Vector,
    /// One component of a staggered vector: a scalar on the faces normal to an axis.
    OnFaces(usize),
}

pub struct Subject {
    pub call: String,
    pub operands: Vec<Operand>,
    /// The first axis among its generics, or x.
    pub axis: usize,
    /// A kernel whose one reduction is the operator's value.
    pub declared: Kernel,
    pub optimised: Kernel,
    /// The ghost layers that `declared` reads.
    layers: usize,
}

impl Subject {
    /// Operators do not declare what they take, so this finds the first kinds of operand that work.
    /// Generics that are not given are the axes in turn from `first_axis`.
    pub fn new(
        library: &Library,
        key: &Key,
        generics: Option<&[Generic]>,
        dims: usize,
        first_axis: usize,
    ) -> Result<Self> {
        let item = &library.get(key).item;
        let ItemKind::Op { generics: names, params, .. } = &item.kind else {
            bail!(item.name.span, "`{}` is not an operator", item.name.text);
        };
        if params.len() > MOST_OPERANDS as usize {
            bail!(item.name.span, "an operator with more than {MOST_OPERANDS} operands cannot be analysed");
        }
        let axes: Vec<Generic> =
            (0..names.len()).map(|index| Generic::Axis((first_axis + index) % dims)).collect();
        let generics = generics.unwrap_or(&axes);
        let along = generics
            .iter()
            .find_map(|generic| if let Generic::Axis(axis) = generic { Some(*axis) } else { None });
        let axis = along.unwrap_or(0);
        let kinds = [Operand::Cells, Operand::Vector, Operand::OnFaces(axis)];

        // If none works, report the error of the attempt that got furthest.
        let mut furthest: Option<Diagnostic> = None;
        for attempt in 0..3_usize.pow(params.len() as u32) {
            let operands: Vec<Operand> =
                (0..params.len()).rev().map(|index| kinds[attempt / 3_usize.pow(index as u32) % 3]).collect();
            let (library, probe) = library.with_kernel(probe(generics, params, &operands), CALLEE, key);
            match elaborate(&library, &probe, dims) {
                Ok(declared) => {
                    let angled = Vec::from_iter(generics.iter().map(Generic::to_string)).join(", ");
                    let angled = if generics.is_empty() { angled } else { format!("<{angled}>") };
                    let call = format!("{}{angled}({})", item.name.text, joined(params));
                    let (optimised, layers) = (passes::optimise(&declared)?, halo::declared_halo(&declared));
                    return Ok(Self { call, operands, axis, declared, optimised, layers });
                }
                Err(error) => {
                    furthest = furthest.filter(|best| best.progress >= error.progress).or(Some(error))
                }
            }
        }
        Err(furthest.expect("there is always an attempt"))
    }

    pub fn location(&self) -> Location {
        self.declared.effects[0].location
    }

    /// Where the numbers of a slot live.
    pub fn location_of(&self, slot: Slot) -> Location {
        self.declared.signature.params[slot.param].ty.location(slot.component).unwrap_or(Location::CELL)
    }

    /// How a slot is written in a formula.
    pub fn name_of(&self, slot: Slot) -> String {
        let name = &self.declared.signature.params[slot.param].name;
        if self.operands[slot.param] == Operand::Vector {
            format!("{name}[{}]", AXES[slot.component])
        } else {
            name.clone()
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

    /// The operator's value at the point `at`, on cells of size `spacing`, for fields given as functions of position.
    pub fn value(&self, at: [f64; 3], spacing: f64, field: impl Fn(Slot, [f64; 3]) -> f64) -> f64 {
        let dims = self.declared.dims;
        let layers = self.layers;
        let ghosts: [usize; 3] = std::array::from_fn(|a| if a < dims { layers } else { 0 });
        let origin: [f64; 3] =
            std::array::from_fn(|a| at[a] - spacing * f64::from(self.location().position()[a]) / 2.0);
        let mut arguments = Arguments { points: vec![[0; 3]], ..Arguments::default() };
        for slot in self.declared.signature.slots(dims) {
            let (inset, side) = (self.location_of(slot).position(), 2 * layers + 1);
            let place = |n: usize, a: usize| {
                (n / side.pow(a as u32) % side) as f64 - ghosts[a] as f64 + f64::from(inset[a]) / 2.0
            };
            let values = (0..side.pow(dims as u32))
                .map(|n| field(slot, std::array::from_fn(|a| origin[a] + spacing * place(n, a))));
            arguments.slots.insert(slot, values.collect());
        }
        let grid = Grid { cells: [1; 3], origin, spacing: [spacing; 3], ghosts, ..Grid::default() };
        evaluate(&self.declared, &grid, &mut arguments)[0]
    }
}

/// A name that no declaration can have.
pub const CALLEE: &str = "the operator";

pub fn form(kind: ExprKind) -> Expr {
    Expr { kind: Box::new(kind), span: Span::default() }
}

pub fn word(name: &str) -> Expr {
    form(ExprKind::Name(name.into()))
}

/// `kernel(params) -> (total: Sum) { total += value; }`
pub fn summing(params: Vec<Param>, value: Expr) -> ast::Kernel {
    let target = Name { text: "the total".into(), span: Span::default() };
    let signature = Signature {
        params,
        reductions: vec![Reduction { name: target.text.clone(), reduce: Reduce::Sum, length: None }],
    };
    let body = vec![Statement::Assign { target, index: None, combine: Some(Binary::Add), value }];
    ast::Kernel { generics: Vec::new(), signature, body, dims: None }
}

fn probe(generics: &[Generic], params: &[Name], operands: &[Operand]) -> ast::Kernel {
    // Axes are picked from their list, in case an operand has the name of one.
    let number = |value: i64| form(ExprKind::Number(Number::integer(value)));
    let axis = |axis: usize| form(ExprKind::Index(word("axes"), vec![number(axis as i64)]));
    let generics = generics.iter().map(|generic| match *generic {
        Generic::Axis(which) => axis(which),
        Generic::Whole(value) => number(value),
    });
    let arguments = params.iter().zip(operands).map(|(param, operand)| match *operand {
        Operand::OnFaces(which) => form(ExprKind::Index(word(&param.text), vec![axis(which)])),
        _ => word(&param.text),
    });
    let call = form(ExprKind::Call(CALLEE.into(), generics.collect(), arguments.collect()));
    let ty = |operand| if operand == Operand::Cells { Type::Cells } else { Type::Faces };
    let param =
        |(name, &operand): (&Name, _)| Param { name: name.text.clone(), ty: ty(operand), mutable: false };
    summing(params.iter().zip(operands).map(param).collect(), call)
}
