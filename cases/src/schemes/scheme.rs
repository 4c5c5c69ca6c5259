//! One thing that a case can choose by name.

use halocline_bodies::Transfer;
use halocline_navier_stokes::PairKernels;
use halocline_runtime::{Equation, Integrator, Kernel, Operator, Term};
use halocline_stencils::{immersed, momentum, projection, scalars};

/// An equation, a term, an integrator, or an operator with the stock kernels that it has been fused into. The macros
/// [`equation!`](crate::equation), [`term!`](crate::term), [`integrator!`](crate::integrator), [`advection!`](crate::advection),
/// [`scalar_advection!`](crate::scalar_advection), [`projection!`](crate::projection) and [`delta!`](crate::delta) make one.
#[derive(Clone, Copy)]
pub struct Scheme {
    /// The name by which a case file chooses the scheme.
    pub(super) name: &'static str,
    pub(super) operator: Option<Operator>,
    pub(super) role: Role,
    terms: [Option<Term>; MOST_TERMS],
}

const MOST_TERMS: usize = 8;

#[derive(Clone, Copy)]
pub(super) enum Role {
    Advection(&'static Kernel),
    ScalarAdvection(&'static Kernel),
    Delta(Transfer),
    Projection(PairKernels),
    Equation(Equation),
    Term(Term),
    Integrator(Integrator),
}

impl Scheme {
    fn new(name: &'static str, role: Role) -> Self {
        Self { name, operator: None, role, terms: [None; MOST_TERMS] }
    }

    fn of(operator: Operator, role: Role) -> Self {
        Self { operator: Some(operator), ..Self::new(operator.name(), role) }
    }

    pub(super) fn named(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    /// The terms that are fused into its kernel.
    pub(super) fn terms(&self) -> Vec<Term> {
        self.terms.iter().flatten().copied().collect()
    }

    /// Whether it takes the place of `other`.
    pub(super) fn replaces(&self, other: &Self) -> bool {
        match (self.role, other.role) {
            (Role::Integrator(own), Role::Integrator(other)) => own.name() == other.name(),
            // Instances of one template stand side by side, if their generics differ.
            (Role::Equation(own), Role::Equation(old)) => {
                let keys = |it: Equation| it.0.choices.iter().map(|choice| choice.0);
                self.name == other.name && (own.0.choices == old.0.choices || !keys(own).eq(keys(old)))
            }
            (own, old) => {
                self.name == other.name
                    && std::mem::discriminant(&own) == std::mem::discriminant(&old)
                    && self.terms == other.terms
            }
        }
    }

    #[doc(hidden)]
    pub fn with_terms(mut self, terms: &[Term]) -> Self {
        assert!(terms.len() <= MOST_TERMS, "at most {MOST_TERMS} terms can be fused into a stage");
        self.terms.iter_mut().zip(terms).for_each(|(own, &term)| *own = Some(term));
        self
    }

    #[doc(hidden)]
    pub fn advection(operator: Operator, predict: momentum::predict::Instance) -> Self {
        Self::of(operator, Role::Advection(predict.kernel()))
    }

    #[doc(hidden)]
    pub fn scalar_advection(operator: Operator, transport: scalars::transport::Instance) -> Self {
        Self::of(operator, Role::ScalarAdvection(transport.kernel()))
    }

    #[doc(hidden)]
    pub fn delta(
        operator: Operator,
        impulse: immersed::marker_impulse::Instance,
        slip: immersed::marker_slip::Instance,
        spread: immersed::spread_impulse::Instance,
        centred_impulse: immersed::centred_impulse::Instance,
        centred_spread: immersed::centred_spread::Instance,
    ) -> Self {
        Self::of(operator, Role::Delta(Transfer { impulse, slip, spread, centred_impulse, centred_spread }))
    }

    #[doc(hidden)]
    pub fn projection(
        operator: Operator,
        divergence: projection::divergence_by::Instance,
        gradient: projection::gradient_by::Instance,
    ) -> Self {
        Self::of(operator, Role::Projection(PairKernels { divergence, gradient }))
    }

    #[doc(hidden)]
    pub fn equation(equation: Equation) -> Self {
        Self::new(equation.0.name, Role::Equation(equation))
    }

    #[doc(hidden)]
    pub fn term(term: Term) -> Self {
        Self::new(term.0.name, Role::Term(term))
    }

    #[doc(hidden)]
    pub fn integrator(integrator: Integrator) -> Self {
        Self::new("", Role::Integrator(integrator))
    }

    /// The kernels that have been made from it.
    pub fn kernels(&self) -> Vec<&'static Kernel> {
        match self.role {
            Role::Advection(kernel) | Role::ScalarAdvection(kernel) => vec![kernel],
            Role::Delta(it) => vec![
                it.impulse.kernel(),
                it.slip.kernel(),
                it.spread.kernel(),
                it.centred_impulse.kernel(),
                it.centred_spread.kernel(),
            ],
            Role::Projection(it) => vec![it.divergence.kernel(), it.gradient.kernel()],
            Role::Equation(equation) => equation.kernels(),
            Role::Term(term) => term.kernels(),
            Role::Integrator(_) => Vec::new(),
        }
    }
}
