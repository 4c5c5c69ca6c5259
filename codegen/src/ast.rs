//! Declarations as written. Spans are dropped when a declaration is exported to another block.

use serde::{Deserialize, Serialize};

use crate::ir::{Binary, Unary};
use crate::signature::{Reduce, Signature};
use crate::{Number, Span};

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

/// `#[order(n)]` or `#[order(n, like = other)]`
#[derive(Clone, Debug)]
pub struct Order {
    /// The error must shrink at least as this power of h.
    pub order: usize,
    /// A reference operator, which must have the same limit as h → 0.
    pub like: Option<Name>,
    /// The number's token.
    pub span: Span,
}

/// The things that can be declared.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum ItemKind {
    /// `op name<generics>(params) = body;`
    Op {
        /// Parameters known at build time: axes, numbers and other operators.
        generics: Vec<Name>,
        /// The operands.
        params: Vec<Name>,
        /// The formula.
        body: Expr,
    },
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
    /// `kernel name<generics>(params) -> (reductions) { body }`
    Kernel(Kernel),
    /// `kernel name = template<generics>;`
    Instance {
        /// A kernel with generics.
        template: Name,
        /// The values of the template's generics.
        generics: Vec<Expr>,
        /// The number in `#[dims(n)]`. Without it, 2-D and 3-D are both built.
        dims: Option<usize>,
    },
    /// `pub use target as name;`, a second name for an operator, a delta function or a constant.
    Alias(Name),
}

/// A kernel, or with generics a template for kernels.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Kernel {
    /// Parameters known at build time.
    pub generics: Vec<Name>,
    /// Parameters and results.
    pub signature: Signature,
    /// The statements to run at each point.
    pub body: Vec<Statement>,
    /// The number in `#[dims(n)]`. Without it, 2-D and 3-D are both built.
    pub dims: Option<usize>,
}

/// A step in a kernel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Statement {
    /// `let name = value;`
    Let(Name, Expr),
    /// `for name in list { body }`, unrolled at build time.
    For(Name, Expr, Vec<Statement>),
    /// `if condition { then } else { otherwise }`, decided at build time.
    If(Expr, Vec<Statement>, Vec<Statement>),
    /// `target[index] = value;` and its compound forms.
    Assign {
        /// A mutable parameter or a reduction.
        target: Name,
        /// The component, if one is named.
        index: Option<Expr>,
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
    /// `name<generics>(arguments)`
    Call(String, Vec<Expr>, Vec<Expr>),
    /// `-a` or `!a`
    Unary(Unary, Expr),
    /// `a + b` and the like.
    Binary(Binary, Expr, Expr),
    /// `if condition { then } else { otherwise }`
    If(Expr, Expr, Expr),
    /// `{ let name = value; ... result }`
    Block(Vec<(Name, Expr)>, Expr),
}
