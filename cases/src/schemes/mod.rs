//! The operators that a case file can choose by name, and how a crate adds its own.

use halocline_bodies::Transfer;
use halocline_driver::{Error, Result};
use halocline_flow::case::{Case, Names};
use halocline_navier_stokes::kernels as instances;
use halocline_runtime::{Kernel, Operator, registry};
use halocline_stencils::{advection, calculus, delta, immersed, momentum, scalars, transport};

/// Fuses `op name<i>(u)` into the stage kernel, for [`Schemes::with`]. A case then chooses it with
/// `scheme.advection = "name"`. It must give component `i` of (u·∇)u on the faces where `u[i]` lives.
#[macro_export]
macro_rules! advection {
    ($name:ident) => {
        $crate::Scheme::advection($name(), $crate::fused!(predict, $name))
    };
}

/// Fuses `op name(u, c)` into the stage kernel for scalars, for [`Schemes::with`]. A scalar then
/// chooses it with `advection = "name"`. It must give u·∇c at cell centres.
#[macro_export]
macro_rules! scalar_advection {
    ($name:ident) => {
        $crate::Scheme::scalar_advection($name(), $crate::fused!(transport, $name))
    };
}

/// Fuses a delta function into the marker kernels, for [`Schemes::with`]. A case then chooses it
/// with `immersed.delta = "name"`.
#[macro_export]
macro_rules! delta {
    ($name:ident) => {
        $crate::Scheme::delta(
            $name(),
            $crate::fused!(marker_impulse, $name),
            $crate::fused!(spread_impulse, $name),
            $crate::fused!(centred_impulse, $name),
            $crate::fused!(centred_spread, $name),
        )
    };
}

/// The instance of a stock template with the operator `$name`.
#[doc(hidden)]
#[macro_export]
macro_rules! fused {
    ($template:ident, $name:ident) => {{
        $crate::stencil! {
            use $crate::generated::$template;
            use $name;
            kernel _ = $template<$name>;
        }
        INSTANCE
    }};
}

/// An operator with the stock kernels that it has been fused into. [`advection!`],
/// [`scalar_advection!`] and [`delta!`] make one.
#[derive(Clone, Copy)]
pub struct Scheme {
    /// The name by which a case file chooses the scheme.
    name: &'static str,
    operator: Operator,
    role: Role,
}

#[derive(Clone, Copy)]
enum Role {
    Advection(momentum::predict::Instance),
    ScalarAdvection(scalars::transport::Instance),
    Delta(Transfer),
}

impl Scheme {
    fn new(operator: Operator, role: Role) -> Self {
        Self { name: operator.name(), operator, role }
    }

    fn named(self, name: &'static str) -> Self {
        Self { name, ..self }
    }

    #[doc(hidden)]
    pub fn advection(operator: Operator, predict: momentum::predict::Instance) -> Self {
        Self::new(operator, Role::Advection(predict))
    }

    #[doc(hidden)]
    pub fn scalar_advection(operator: Operator, transport: scalars::transport::Instance) -> Self {
        Self::new(operator, Role::ScalarAdvection(transport))
    }

    #[doc(hidden)]
    pub fn delta(
        operator: Operator,
        impulse: immersed::marker_impulse::Instance,
        spread: immersed::spread_impulse::Instance,
        centred_impulse: immersed::centred_impulse::Instance,
        centred_spread: immersed::centred_spread::Instance,
    ) -> Self {
        Self::new(operator, Role::Delta(Transfer { impulse, spread, centred_impulse, centred_spread }))
    }

    /// The kernels that the operator has been fused into.
    pub fn kernels(&self) -> Vec<&'static Kernel> {
        match self.role {
            Role::Advection(predict) => vec![predict.kernel()],
            Role::ScalarAdvection(transport) => vec![transport.kernel()],
            Role::Delta(it) => vec![
                it.impulse.kernel(),
                it.spread.kernel(),
                it.centred_impulse.kernel(),
                it.centred_spread.kernel(),
            ],
        }
    }
}

/// The operators and kernels that the command line and a case can name.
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

/// The kernels that one case has chosen.
#[derive(Clone)]
pub(crate) struct Chosen {
    pub predict: momentum::predict::Instance,
    pub transfer: Transfer,
    pub delta: Operator,
    /// One for each scalar.
    pub transports: Vec<scalars::transport::Instance>,
    /// The ghost layers that these kernels and the user's own kernels need.
    pub halo: usize,
    /// The largest Courant number at which all the advection operators are stable.
    pub courant_limit: f64,
}

impl Schemes {
    /// The schemes that come with Halocline.
    pub fn stock() -> Self {
        use halocline_bodies::kernels::transfer::*;
        let schemes = vec![
            Scheme::advection(advection::central2(), instances::momentum::predict_central2),
            Scheme::advection(advection::skew(), instances::momentum::predict_skew),
            Scheme::advection(advection::central4(), instances::momentum::predict_central4),
            Scheme::advection(advection::quick(), instances::momentum::predict_quick),
            Scheme::advection(advection::weno5(), instances::momentum::predict_weno5),
            Scheme::scalar_advection(transport::scalar_central2(), instances::scalars::transport_central2)
                .named("central2"),
            Scheme::scalar_advection(transport::scalar_quick(), instances::scalars::transport_quick)
                .named("quick"),
            Scheme::scalar_advection(transport::scalar_weno5(), instances::scalars::transport_weno5)
                .named("weno5"),
            Scheme::delta(
                delta::roma3(),
                marker_impulse_roma3,
                spread_impulse_roma3,
                centred_impulse_roma3,
                centred_spread_roma3,
            ),
            Scheme::delta(
                delta::peskin4(),
                marker_impulse_peskin4,
                spread_impulse_peskin4,
                centred_impulse_peskin4,
                centred_spread_peskin4,
            ),
            Scheme::delta(
                delta::hat2(),
                marker_impulse_hat2,
                spread_impulse_hat2,
                centred_impulse_hat2,
                centred_spread_hat2,
            ),
            Scheme::delta(
                delta::bspline4(),
                marker_impulse_bspline4,
                spread_impulse_bspline4,
                centred_impulse_bspline4,
                centred_spread_bspline4,
            ),
            Scheme::delta(
                delta::lagrange4(),
                marker_impulse_lagrange4,
                spread_impulse_lagrange4,
                centred_impulse_lagrange4,
                centred_spread_lagrange4,
            ),
        ];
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
        let role = std::mem::discriminant(&scheme.role);
        self.schemes.retain(|old| (old.name, std::mem::discriminant(&old.role)) != (scheme.name, role));
        self.schemes.push(scheme);
        self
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
        self.schemes.iter().map(|scheme| scheme.operator).chain(self.operators.iter().copied()).collect()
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
            self.schemes.iter().filter(|it| wanted(&it.role)).map(|it| it.name.into()).collect()
        };
        Names {
            advection: names(|role| matches!(role, Role::Advection(_))),
            scalar_advection: names(|role| matches!(role, Role::ScalarAdvection(_))),
            delta: names(|role| matches!(role, Role::Delta(_))),
        }
    }

    pub(crate) fn chosen_by(&self, case: &Case) -> Result<Chosen> {
        let advection = |role| if let Role::Advection(it) = role { Some(it) } else { None };
        let (momentum, predict) = self.find(&case.scheme.advection, advection)?;
        let (delta, transfer) =
            self.find(&case.immersed.delta, |role| if let Role::Delta(it) = role { Some(it) } else { None })?;
        let transport =
            |name| self.find(name, |role| if let Role::ScalarAdvection(it) = role { Some(it) } else { None });
        let (scalar_operators, transports): (Vec<_>, Vec<_>) =
            case.scalars.iter().map(|scalar| transport(&scalar.advection)).collect::<Result<_>>()?;
        let kernels = transports
            .iter()
            .map(|it| it.kernel())
            .chain(case.scheme.lattice.is_none().then(|| predict.kernel()));
        // Where no operator has a stable step, the limit is that of RK3 with central differences, √3.
        let limits = scalar_operators
            .iter()
            .chain([&momentum])
            .filter_map(Operator::stable_step)
            .filter(|&limit| limit > 0.0);
        let courant_limit = limits.reduce(f64::min).unwrap_or(3_f64.sqrt());
        let halo = kernels.map(Kernel::halo).fold(self.halo, usize::max);
        Ok(Chosen { predict, transfer, delta, transports, halo, courant_limit })
    }

    fn find<T>(&self, name: &str, in_role: impl Fn(Role) -> Option<T>) -> Result<(Operator, T)> {
        let found = self
            .schemes
            .iter()
            .filter(|scheme| scheme.name == name)
            .find_map(|scheme| Some((scheme.operator, in_role(scheme.role)?)));
        found.ok_or_else(|| Error::Case(format!("no operator named `{name}` is registered")))
    }
}
