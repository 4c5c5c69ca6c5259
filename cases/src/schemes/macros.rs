//! The macros that turn a declaration into a [`Scheme`](crate::Scheme).

/// Fuses `op name<i>(u)` into the stage kernel, for [`Schemes::with`](crate::Schemes::with). A case then chooses it with
/// `scheme.advection = "name"`. It must give component `i` of (u·∇)u on the faces where `u[i]` lives.
///
/// `advection!(name + term + ...)` registers those terms, and fuses them in too. That kernel runs if a case has them all.
#[macro_export]
macro_rules! advection {
    ($name:ident $(+ $term:ident)*) => {
        $crate::Scheme::advection($name(), $crate::fused!(predict, $name $(+ $term)*)).with_terms(&[$($term()),*])
    };
}

/// Fuses `op name(u, c)` into the stage kernel for scalars, for [`Schemes::with`](crate::Schemes::with). A scalar then
/// chooses it with `advection = "name"`. It must give u·∇c at cell centres. It takes terms as [`advection!`] does.
#[macro_export]
macro_rules! scalar_advection {
    ($name:ident $(+ $term:ident)*) => {
        $crate::Scheme::scalar_advection($name(), $crate::fused!(transport, $name $(+ $term)*)).with_terms(&[$($term()),*])
    };
}

/// Fuses a delta function into the marker kernels, for [`Schemes::with`](crate::Schemes::with). A case then chooses it
/// with `immersed.delta = "name"`.
#[macro_export]
macro_rules! delta {
    ($name:ident) => {
        $crate::Scheme::delta(
            $name(),
            $crate::fused!(marker_impulse, $name),
            $crate::fused!(marker_slip, $name),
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
    ($template:ident, $name:ident $(+ $term:ident)*) => {{
        $crate::stencil! {
            use $crate::generated::$template;
            use $name;
            $(use $term;)*
            kernel _ = $template<$name> $(+ $term)*;
        }
        INSTANCE
    }};
}

/// Registers an `equation`, for [`Schemes::with`](crate::Schemes::with). A case then chooses it with `equation.name = "name"`.
#[macro_export]
macro_rules! equation {
    ($name:path) => {
        $crate::Scheme::equation($name())
    };
}

/// Registers a `term`, for [`Schemes::with`](crate::Schemes::with). A case then adds it with `[[term]] name = "name"`.
#[macro_export]
macro_rules! term {
    ($name:path) => {
        $crate::Scheme::term($name())
    };
}

/// Registers an `integrator`, for [`Schemes::with`](crate::Schemes::with). A case then chooses it with `scheme.integrator = "name"`.
#[macro_export]
macro_rules! integrator {
    ($name:path) => {
        $crate::Scheme::integrator($name())
    };
}

/// Makes a projection of a staggered derivative `op name<a>(f)`, for [`Schemes::with`](crate::Schemes::with). A case then chooses it
/// with `scheme.projection = "name"`. Given two, the first makes the divergence and names the pair, and the second the gradient.
#[macro_export]
macro_rules! projection {
    ($name:ident) => {
        $crate::Scheme::projection(
            $name(),
            $crate::fused!(divergence_by, $name),
            $crate::fused!(gradient_by, $name),
        )
    };
    ($divergence:ident, $gradient:ident) => {
        $crate::Scheme::projection(
            $divergence(),
            $crate::fused!(divergence_by, $divergence),
            $crate::fused!(gradient_by, $gradient),
        )
    };
}
