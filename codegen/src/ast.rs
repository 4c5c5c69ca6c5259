//! Declarations as written. Spans are dropped when a declaration is exported to another block.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::ir::{Binary, Unary};
use crate::signature::{Reduce, Signature, Type};
use crate::{AXES, Number, Span};

/// An identifier.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Name {
    /// The identifier as text.
    pub text: String,
    /// The identifier's token.
    #[serde(skip)]
    pub span: Span,
}

/// The names with commas between them, for messages.
pub(crate) fn joined(names: &[Name]) -> String {
    names.iter().map(|name| name.text.as_str()).collect::<Vec<_>>().join(", ")
}

/// One declaration in a `stencil!` block.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Item {
    /// The declared name.
    pub name: Name,
    /// The kind of declaration, with its body.
    pub kind: ItemKind,
    /// The claimed order of accuracy. The declaring block checks the claim, so it is not exported.
    #[serde(skip)]
    pub order: Option<Order>,
    /// The properties that the declaration claims. They are exported, since an instance has its template's.
    pub claims: Vec<Claim>,
    /// The entries of `#[range(...)]`.
    pub ranges: Vec<InputRange>,
    /// For an equation, the numbers in `#[dims(...)]`.
    pub dimensions: Vec<usize>,
}

impl Item {
    /// A declaration without attributes.
    pub fn new(name: Name, kind: ItemKind) -> Self {
        Self { name, kind, order: None, claims: Vec::new(), ranges: Vec::new(), dimensions: Vec::new() }
    }
}

/// `place = low..high`: the numbers that a check may give to an input.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct InputRange {
    /// The input.
    pub place: Place,
    /// The least and the greatest number.
    pub bounds: [Expr; 2],
}

/// A parameter or a part of one: `f`, `u[i]`, `q.momentum[x]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Place {
    /// The parameter or the reduction.
    pub name: Name,
    /// The way to the part.
    pub selectors: Vec<Selector>,
}

/// One step to a part of a value.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Selector {
    /// `[index]`
    Index(Expr),
    /// `.member`
    Member(Name),
}

/// What stands after `let`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Pattern {
    /// A name for the whole value.
    Name(Name),
    /// `[a, b]`, with a pattern for each component.
    List(Vec<Pattern>, #[serde(skip)] Span),
}

/// The declared type of an operand.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct OperandType {
    /// The fields that it stands for. The lengths of a record are found later.
    pub ty: Type,
    /// The record that names those fields.
    pub record: Option<Name>,
    /// Whether they hold means over cells, and not values at points.
    pub is_mean: bool,
}

impl OperandType {
    /// Whether the type is a single field in any number of dimensions.
    pub fn is_scalar(&self) -> bool {
        self.record.is_none() && self.ty.length(3).is_none()
    }
}

/// A member of a record: `name`, `name[3]` or `name[dims]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Member {
    /// The member's name.
    pub name: Name,
    /// For a vector, its length in 2-D and in 3-D.
    pub lengths: Option<[usize; 2]>,
}

impl Member {
    /// How many of the record's components it takes.
    pub fn components(&self, dims: usize) -> usize {
        self.lengths.and_then(|lengths| Type::CellSlice(lengths).length(dims)).unwrap_or(1)
    }
}

/// An attribute that claims a property: `#[law]`, `#[law(names)]` or `#[law(name -> result)]`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Claim {
    /// What is claimed.
    pub law: Law,
    /// Axes, or a parameter.
    pub names: Vec<Name>,
    /// The parameter after `->`.
    pub result: Option<Name>,
    /// The attribute's name.
    #[serde(skip)]
    pub span: Span,
}

/// The kinds of property.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Law {
    /// A sum over a periodic grid is kept.
    Conservative,
    /// Mirrored arguments give mirrored results.
    MirrorSymmetric,
    /// Arguments with permuted axes give results with permuted axes.
    PermutationSymmetric,
    /// Σ g A(f) = Σ f A(g).
    SelfAdjoint,
    /// Σ g A(f) = −Σ f A(g).
    SkewAdjoint,
}

impl Law {
    /// Every kind.
    pub const ALL: [Self; 5] = [
        Self::Conservative,
        Self::MirrorSymmetric,
        Self::PermutationSymmetric,
        Self::SelfAdjoint,
        Self::SkewAdjoint,
    ];

    /// The name of its attribute.
    pub fn name(self) -> &'static str {
        ["conservative", "mirror_symmetric", "permutation_symmetric", "self_adjoint", "skew_adjoint"]
            [self as usize]
    }

    pub(crate) fn is_symmetry(self) -> bool {
        matches!(self, Self::MirrorSymmetric | Self::PermutationSymmetric)
    }
}

/// `#[order(n)]`, which may go on with `like = other` and `rows = [...]`
#[derive(Clone, Debug)]
pub struct Order {
    /// The error must shrink at least as this power of h.
    pub order: usize,
    /// A reference operator, which must have the same limit as h → 0.
    pub like: Option<Name>,
    /// The order of each row of a closure, from the side inwards, or one order for all rows.
    pub rows: Vec<usize>,
    /// The number's token.
    pub span: Span,
}

/// The things that can be declared.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ItemKind {
    /// `op name<generics>(params) = body;` or `op name<generics>(params) -> unknown { equation }`
    Op {
        /// Parameters known at build time: axes, numbers and other operators.
        generics: Vec<Name>,
        /// The operands.
        params: Vec<Name>,
        /// The type of each operand, if it declares one.
        types: Vec<Option<OperandType>>,
        /// For a compact operator, the name of its result in its equation.
        unknown: Option<Name>,
        /// The formula.
        body: Expr,
    },
    /// `record Name { member, vector[dims] }`
    Record(Vec<Member>),
    /// `#[width(n)] delta name(distance) = body;`
    Delta {
        /// The width of the support along an axis, in cells.
        width: usize,
        /// The distance from the marker, in cells and never negative.
        distance: Name,
        /// The weight, as a function of `distance`.
        body: Expr,
    },
    /// `const NAME = value;`
    Const(Expr),
    /// `integrator name = form(tables);`
    Integrator(Name, Vec<Expr>),
    /// `kernel name<generics>(params) -> (reductions) { body }`, or an `equation` or a `term`.
    Kernel(Kernel),
    /// `kernel name = template<generics>;`
    Instance {
        /// A kernel with generics.
        template: Name,
        /// The values of the template's generics.
        generics: Vec<Expr>,
        /// The terms that follow it, each after a `+`.
        terms: Vec<Name>,
        /// The number in `#[dims(n)]`. Without it, 2-D and 3-D are both built.
        dims: Option<usize>,
    },
    /// `pub use target as name;`, a second name for an operator, a delta function or a constant.
    Alias(Name),
}

/// A kernel, or with generics a template for kernels.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Kernel {
    /// Parameters known at build time.
    pub generics: Vec<Name>,
    /// Parameters and results.
    pub signature: Signature,
    /// The parameters whose type is a record, each by its place in the signature.
    pub records: Vec<(usize, Name)>,
    /// Whether it has the attribute `#[all_faces]`.
    pub all_faces: bool,
    /// The statements to run at each point.
    pub body: Vec<Statement>,
    /// The number in `#[dims(n)]`. Without it, 2-D and 3-D are both built.
    pub dims: Option<usize>,
    /// Present in an `equation` or a `term`. Its parameters are its fields, then its numbers, then `time`.
    pub evolution: Option<Evolution>,
}

/// What an `equation` or a `term` has beyond a kernel.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Evolution {
    /// Whether it is a `term`.
    pub is_term: bool,
    /// The default of each parameter but `time`, if it has one.
    pub defaults: Vec<Option<Expr>>,
}

/// What a statement of an equation or a term can define.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    /// The rate of change of a field.
    Tendency,
    /// The speed of the fastest wave.
    WaveSpeed,
    /// The longest stable step of Euler's method.
    StableStep,
    /// A field that is computed from the others.
    Output,
    /// A quantity whose integral over the domain is recorded.
    Integral,
    /// A field or an output that must stay above zero.
    Positive,
    /// The ν of a part ν ∇²f of a tendency, which is to be taken implicitly.
    ImplicitDiffusion,
    /// The κ of a part −κ ∇⁴f, likewise.
    ImplicitHyperdiffusion,
}

impl Role {
    /// Each role, with its word in a declaration.
    pub const ALL: [(Self, &str); 8] = [
        (Self::Tendency, "tendency"),
        (Self::WaveSpeed, "wave_speed"),
        (Self::StableStep, "stable_step"),
        (Self::Output, "output"),
        (Self::Integral, "integral"),
        (Self::Positive, "positive"),
        (Self::ImplicitDiffusion, "implicit_diffusion"),
        (Self::ImplicitHyperdiffusion, "implicit_hyperdiffusion"),
    ];

    /// Its word in a declaration.
    pub fn word(self) -> &'static str {
        Self::ALL[self as usize].1
    }
}

/// A step in a kernel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Statement {
    /// `let pattern = value;`
    Let(Pattern, Expr),
    /// `for name in list { body }`, unrolled at build time.
    For(Name, Expr, Vec<Statement>),
    /// `if condition { then } else { otherwise }`, decided at build time.
    If(Expr, Vec<Statement>, Vec<Statement>),
    /// `role(target) = value;` or `role = value;`, in an equation or a term.
    Define {
        /// What is defined.
        role: Role,
        /// What stands in the brackets, or else the role's own word.
        target: Place,
        /// `Add` for `+=`, and `Sub` for `-=`.
        combine: Option<Binary>,
        /// The right-hand side.
        value: Expr,
    },
    /// `target = value;` and its compound forms.
    Assign {
        /// A mutable parameter or a reduction, or a part of one.
        target: Place,
        /// What combines the old value with the new: `Add` for `+=`, `Max` for `max=`.
        combine: Option<Binary>,
        /// The right-hand side.
        value: Expr,
    },
}

impl Reduce {
    /// The operation that feeds this reduction: `Add` for `total += value`.
    pub(crate) fn combine(self) -> Binary {
        match self {
            Self::Sum => Binary::Add,
            Self::Max => Binary::Max,
            Self::Min => Binary::Min,
        }
    }
}

/// An expression, with the token to blame for it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Expr {
    /// The form of the expression, with its operands.
    pub kind: Box<ExprKind>,
    /// The operator, name or bracket at which an error is reported.
    #[serde(skip)]
    pub span: Span,
}

/// The forms of expression.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ExprKind {
    /// A literal.
    Number(Number),
    /// A variable, parameter, constant or operator.
    Name(String),
    /// `[a, b, c]`
    List(Vec<Expr>),
    /// `start..end`
    Range(Expr, Expr),
    /// `[body for name in list]`. `sum(j, body)` is a call of `sum` on one of these.
    Each(Name, Expr, Expr),
    /// `base[index, ...]`: a component, or a shift.
    Index(Expr, Vec<Expr>),
    /// `base.member`
    Member(Expr, Name),
    /// `Name { member: value, ... }`
    Record(String, Vec<(Name, Expr)>),
    /// `left = right`, in a compact operator.
    Equation(Expr, Expr),
    /// `name<generics>(arguments)`
    Call(String, Vec<Expr>, Vec<Expr>),
    /// `-a` or `!a`
    Unary(Unary, Expr),
    /// `a + b` and the like.
    Binary(Binary, Expr, Expr),
    /// `if condition { then } else { otherwise }`
    If(Expr, Expr, Expr),
    /// `{ let name = value; ... result }`
    Block(Vec<(Pattern, Expr)>, Expr),
}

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
