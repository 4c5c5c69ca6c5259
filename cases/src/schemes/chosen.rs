//! The kernels that one case of a flow has chosen.

use halocline_bodies::Transfer;
use halocline_driver::{Error, Result};
use halocline_flow::case::{Case, DEFAULT_PROJECTION};
use halocline_flow::clock::Advection;
use halocline_navier_stokes::{Fused, Kernels};
use halocline_runtime::analysis::Spectrum;
use halocline_runtime::{Kernel, Operator, Term};

use super::Schemes;
use super::scheme::{Role, Scheme};

/// An integrator that amplifies pure advection at any step is held to this fraction of RK3's limit. There, Adams–Bashforth
/// amplifies the shortest waves by 3 % a step.
const WEAKLY_UNSTABLE: f64 = 0.3;

#[derive(Clone)]
pub(crate) struct Chosen {
    pub projection: Kernels,
    pub transfer: Transfer,
    pub delta: Operator,
    /// The ghost layers that these kernels and the user's own kernels need.
    pub halo: usize,
    pub advection: Advection,
}

impl Schemes {
    pub(crate) fn chosen_by(&self, case: &Case) -> Result<Chosen> {
        let advection = |role| if let Role::Advection(it) = role { Some(it) } else { None };
        let acting = Vec::from_iter(case.terms.iter().map(|term| term.declared));
        let (momentum, predict) = self.stage(&case.scheme.advection, &acting, advection)?;
        let (mut operators, mut transports) = (vec![momentum], Vec::new());
        for (n, scalar) in case.scalars.iter().enumerate() {
            let acting = Vec::from_iter(
                case.terms.iter().filter(|term| term.scalars.contains(&n)).map(|term| term.declared),
            );
            let (operator, stage) = self.stage(&scalar.advection, &acting, |role| {
                if let Role::ScalarAdvection(it) = role { Some(it) } else { None }
            })?;
            operators.push(operator);
            transports.push(stage);
        }
        let (delta, transfer) = self
            .find(&case.immersed.delta, |it| if let Role::Delta(it) = it.role { Some(it) } else { None })?;
        let pair = (case.scheme.projection != DEFAULT_PROJECTION).then(|| {
            self.find(&case.scheme.projection, |it| {
                if let Role::Projection(it) = it.role { Some(it) } else { None }
            })
        });
        let projection = Kernels { predict, transports, pair: pair.transpose()?.map(|it| it.1) };

        let table = case.scheme.integrator.table();
        let limits = operators.iter().filter_map(|operator| {
            let spectrum = operator.spectrum()?;
            let (own, under_rk3) = (spectrum.under(&table).0, spectrum.stable_step?);
            Some(if own > 0.0 { own } else { WEAKLY_UNSTABLE * under_rk3 }).filter(|&limit| limit > 0.0)
        });
        // Where no operator has a stable step, the limit is that of central differences.
        let courant_limit =
            limits.reduce(f64::min).unwrap_or_else(|| table.reach()[1].max(WEAKLY_UNSTABLE * 3_f64.sqrt()));
        // The spectrum of a derivative is imaginary unless the operator damps. One that has no spectrum may do so.
        let is_neutral =
            |spectrum: Spectrum| spectrum.modified_wavenumber.iter().all(|wave| wave.imaginary.abs() < 1e-9);
        let is_dissipative = !operators.iter().all(|operator| operator.spectrum().is_some_and(is_neutral));
        let launched = projection.all(case).into_iter().filter(|_| case.scheme.lattice.is_none());
        let halo = launched.map(Kernel::halo).fold(self.halo, usize::max);
        Ok(Chosen {
            projection,
            transfer,
            delta,
            halo,
            advection: Advection { courant_limit, is_dissipative },
        })
    }

    /// The stage with the operator of this `name` that has the most of the `acting` terms fused into it, and no other.
    fn stage(
        &self,
        name: &str,
        acting: &[Term],
        in_role: impl Fn(Role) -> Option<&'static Kernel>,
    ) -> Result<(Operator, Fused)> {
        let count = |terms: &[Term], term: &Term| terms.iter().filter(|it| *it == term).count();
        let fits = |terms: &Vec<Term>| terms.iter().all(|term| count(terms, term) <= count(acting, term));
        let (operator, _) = self.find(name, |it| in_role(it.role))?;
        let same = self.schemes.iter().filter(|it| it.operator.is_some_and(|it| it.is(&operator)));
        let stages = same.filter_map(|it| {
            Some(Fused { kernel: in_role(it.role)?, terms: Some(it.terms()).filter(fits)? })
        });
        let stage = stages.max_by_key(|stage| stage.terms.len()).ok_or_else(|| {
            Error::Case(format!(
                "`{name}` is registered only with terms that the case lacks; also register it alone"
            ))
        })?;
        Ok((operator, stage))
    }

    fn find<T>(&self, name: &str, in_role: impl Fn(&Scheme) -> Option<T>) -> Result<(Operator, T)> {
        let found = self
            .schemes
            .iter()
            .rev()
            .filter(|scheme| scheme.name == name)
            .find_map(|scheme| scheme.operator.zip(in_role(scheme)));
        found.ok_or_else(|| Error::Case(format!("no operator named `{name}` is registered")))
    }
}
