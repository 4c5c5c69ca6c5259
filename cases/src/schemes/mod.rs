//! What a case file can choose by name, and how a crate adds its own.

mod chosen;
mod macros;
mod scheme;

pub(crate) use chosen::Chosen;
use halocline_equations::case::Choices;
use halocline_equations::stock::{cahn_hilliard, euler, shallow_water};
use halocline_flow::case::{DEFAULT_PROJECTION, Names};
use halocline_navier_stokes::kernels::{self as instances, fourth_order, turbulence};
use halocline_runtime::{Integrator, Kernel, Operator, registry};
use halocline_stencils::{advection, calculus, delta, integrators, transport};
use scheme::Role;
pub use scheme::Scheme;

/// The equations, operators and kernels that the command line and a case can name.
#[derive(Clone)]
pub struct Schemes {
    schemes: Vec<Scheme>,
    /// Operators that only `analyze` uses.
    operators: Vec<Operator>,
    /// The user's own kernels.
    kernels: Vec<&'static Kernel>,
    /// The ghost layers that a flow keeps for those.
    halo: usize,
}

impl Schemes {
    /// The schemes that come with Halocline.
    pub fn stock() -> Self {
        use halocline_bodies::kernels::transfer::*;
        let mut schemes = vec![
            Scheme::advection(advection::central2(), instances::momentum::predict_central2),
            Scheme::advection(advection::skew(), instances::momentum::predict_skew),
            Scheme::advection(advection::central4(), instances::momentum::predict_central4),
            Scheme::advection(advection::conservative4(), fourth_order::predict_conservative4),
            Scheme::advection(advection::quick(), instances::momentum::predict_quick),
            Scheme::advection(advection::weno5(), instances::momentum::predict_weno5),
            Scheme::scalar_advection(transport::scalar_central2(), instances::scalars::transport_central2)
                .named("central2"),
            Scheme::scalar_advection(
                transport::scalar_conservative4(),
                fourth_order::transport_conservative4,
            )
            .named("conservative4"),
            Scheme::scalar_advection(transport::scalar_quick(), instances::scalars::transport_quick)
                .named("quick"),
            Scheme::scalar_advection(transport::scalar_weno5(), instances::scalars::transport_weno5)
                .named("weno5"),
            Scheme::delta(
                delta::roma3(),
                marker_impulse_roma3,
                marker_slip_roma3,
                spread_impulse_roma3,
                centred_impulse_roma3,
                centred_spread_roma3,
            ),
            Scheme::delta(
                delta::peskin4(),
                marker_impulse_peskin4,
                marker_slip_peskin4,
                spread_impulse_peskin4,
                centred_impulse_peskin4,
                centred_spread_peskin4,
            ),
            Scheme::delta(
                delta::hat2(),
                marker_impulse_hat2,
                marker_slip_hat2,
                spread_impulse_hat2,
                centred_impulse_hat2,
                centred_spread_hat2,
            ),
            Scheme::delta(
                delta::bspline4(),
                marker_impulse_bspline4,
                marker_slip_bspline4,
                spread_impulse_bspline4,
                centred_impulse_bspline4,
                centred_spread_bspline4,
            ),
            Scheme::delta(
                delta::lagrange4(),
                marker_impulse_lagrange4,
                marker_slip_lagrange4,
                spread_impulse_lagrange4,
                centred_impulse_lagrange4,
                centred_spread_lagrange4,
            ),
            Scheme::projection(
                calculus::diff4(),
                fourth_order::divergence_by_diff4,
                fourth_order::gradient_by_diff4,
            ),
        ];
        let equations = [
            euler::euler_muscl(),
            euler::euler_weno5(),
            shallow_water::shallow_water(),
            cahn_hilliard::cahn_hilliard(),
        ];
        let stock = [
            integrators::rk3(),
            integrators::ab2(),
            integrators::ssp_rk3(),
            integrators::rk4(),
            integrators::ars222(),
        ];
        schemes.extend(equations.map(Scheme::equation).into_iter().chain(stock.map(Scheme::integrator)));
        schemes
            .extend([turbulence::smagorinsky(), turbulence::wale(), turbulence::vreman()].map(Scheme::term));
        let operators = [
            calculus::diff,
            calculus::avg,
            calculus::divergence,
            calculus::laplacian,
            calculus::derivative,
            calculus::staggered,
        ];
        Self { schemes, operators: operators.map(|operator| operator()).into(), kernels: Vec::new(), halo: 0 }
    }

    /// Adds a scheme, in place of any with its name and role.
    pub fn with(mut self, scheme: Scheme) -> Self {
        self.schemes.retain(|old| !scheme.replaces(old));
        self.schemes.push(scheme);
        scheme.terms().into_iter().map(Scheme::term).fold(self, Self::with)
    }

    /// Adds any operator, for `analyze`.
    pub fn with_operator(mut self, operator: Operator) -> Self {
        self.operators.retain(|old| old.name() != operator.name());
        self.operators.push(operator);
        self
    }

    /// Adds a kernel of your own to [`Self::kernels`], and gives a [`Flow`](crate::Flow) that your program makes the
    /// ghost layers that the kernel needs.
    pub fn with_kernel(mut self, kernel: &'static Kernel) -> Self {
        self.kernels.push(kernel);
        self.halo = self.halo.max(kernel.halo());
        self
    }

    /// A flow of the command line launches none of the user's own kernels, so it needs no ghost layers for them.
    pub(crate) fn for_commands(self) -> Self {
        Self { halo: 0, ..self }
    }

    /// Every operator that can be analysed.
    pub(crate) fn operators(&self) -> Vec<Operator> {
        self.schemes
            .iter()
            .filter_map(|scheme| scheme.operator)
            .chain(self.operators.iter().copied())
            .collect()
    }

    /// Every kernel that a run can launch.
    pub fn kernels(&self) -> Vec<&'static Kernel> {
        let mut kernels: Vec<_> = self.schemes.iter().flat_map(Scheme::kernels).collect();
        let stock = registry::kernels().into_iter().filter(|it| registry::is_stock(it.crate_name()));
        // A scheme that has replaced a stock one has kernels of the same names.
        let others = Vec::from_iter(
            stock.map(|it| it.item).filter(|it| kernels.iter().all(|own| own.name() != it.name())),
        );
        kernels.extend(others.into_iter().chain(self.kernels.iter().copied()));
        kernels
    }

    /// [`Self::kernels`], and every other kernel that the user's crates declare.
    pub(crate) fn declared_kernels(&self) -> Vec<&'static Kernel> {
        let mut kernels = self.kernels();
        for declared in registry::kernels().iter().filter(|it| !registry::is_stock(it.crate_name())) {
            if !kernels.iter().any(|known| std::ptr::eq(*known, declared.item)) {
                kernels.push(declared.item);
            }
        }
        kernels
    }

    /// The kernels that the user's crates declare, apart from the instances that make a scheme.
    pub(crate) fn own_kernels(&self) -> Vec<&'static Kernel> {
        let is_among = |list: &[&Kernel], kernel| list.iter().any(|&it| std::ptr::eq(it, kernel));
        let (known, mut kernels) = (self.kernels(), self.declared_kernels());
        kernels.retain(|&kernel| is_among(&self.kernels, kernel) || !is_among(&known, kernel));
        kernels
    }

    pub(crate) fn names(&self) -> Names {
        let names = |wanted: fn(&Role) -> bool| {
            let mut names = Vec::<String>::new();
            for scheme in self.schemes.iter().filter(|it| wanted(&it.role)) {
                names.extend((!names.iter().any(|it| it == scheme.name)).then(|| scheme.name.into()));
            }
            names
        };
        Names {
            advection: names(|role| matches!(role, Role::Advection(_))),
            scalar_advection: names(|role| matches!(role, Role::ScalarAdvection(_))),
            delta: names(|role| matches!(role, Role::Delta(_))),
            projection: [vec![DEFAULT_PROJECTION.into()], names(|role| matches!(role, Role::Projection(_)))]
                .concat(),
            integrators: self.integrators(),
            terms: self
                .schemes
                .iter()
                .filter_map(|it| if let Role::Term(it) = it.role { Some(it) } else { None })
                .collect(),
        }
    }

    fn integrators(&self) -> Vec<Integrator> {
        self.schemes
            .iter()
            .filter_map(|it| if let Role::Integrator(it) = it.role { Some(it) } else { None })
            .collect()
    }

    /// What the case of an equation may choose from.
    pub(crate) fn for_equations(&self) -> Choices {
        let equations = self
            .schemes
            .iter()
            .filter_map(|it| if let Role::Equation(it) = it.role { Some(it) } else { None });
        Choices { equations: equations.collect(), integrators: self.integrators() }
    }
}
