//! A scalar at the markers: its direct forcing, and its flux from each body.
//!
//! Each marker keeps a source, as [`super::feedback`] keeps a force. A stage adds that source, diffuses, and then corrects what
//! is still missing. Part of the correction joins the source, so that a steady state does not depend on the step.

use halocline_driver::Result;
use halocline_runtime::{Cells, Values, Vectors};

use super::cloud::Cloud;
use super::feedback::{INTEGRAL_GAIN, SLIP_MARGIN, START_STEPS, SurfaceOffset, largest_cell, most_gain};
use super::group::{Group, interior};
use super::mapping::Positions;
use super::periodic::wrapped;
use super::subdomains::Subdomains;
use super::{Bodies, Body, Gains};
use crate::case::Condition;
use crate::kernels::scalars::{
    hold_scalar, probe_scalar, recall_source, sample_scalar, spread_scalar, surface_flux, weigh_points,
};

/// With direct forcing, a gradient is taken between points so many cells off the surface, beyond the delta function's reach.
pub const PROBES: [f64; 2] = [1.5, 3.0];

/// What passes between a body and the fluid.
#[derive(Clone, Copy, Debug, Default)]
pub struct Exchange {
    /// The rate at which the fluid gains the scalar: −∫ κ ∂c/∂n dA, for the normal n into the fluid.
    pub flux: f64,
    /// The mean of the scalar over the surface.
    pub mean: f64,
}

pub struct ScalarMarkers {
    /// See [`hold_scalar()`].
    kind: Values,
    given: Values,
    offset: Values,
    pub source: Values,
    amount: Values,
    outside: Vectors,
    found: Vectors,
    totals: Vectors,
    /// With direct forcing: the points inside the bodies, and the amount of the scalar there after the last step.
    interior: Cloud,
    contents: Vec<f64>,
    surface_offset: SurfaceOffset,
    /// The largest correction of the last stage, times its gain.
    error: f64,
    exchanges: Vec<Exchange>,
}

impl ScalarMarkers {
    /// `None` if no body has a condition for the scalar `number`. `offset` is `None` with a sharp method.
    pub fn new(
        Group { block, markers, .. }: &Group,
        bodies: &[Body],
        number: usize,
        offset: Option<SurfaceOffset>,
    ) -> Result<Option<Self>> {
        if bodies.iter().all(|body| body.declared.condition(number).is_none()) {
            return Ok(None);
        }
        let kind = |body: usize, _| match bodies[body].declared.condition(number) {
            None => 0.0,
            Some(Condition::Value(_)) => 1.0,
            Some(Condition::Gradient(_)) => 2.0,
        };
        let (surface_offset, zeros) = (offset.unwrap_or_default(), || markers.list(|_, _| 0.0));
        let left = |body: usize, n: usize| {
            let body = &bodies[body];
            surface_offset.left(body, &(body.prescribed(0.0).attitude * body.surface.markers[n].normal))
        };
        let is_filled = |body: &Body| {
            offset.is_some()
                && body.declared.condition(number).is_some()
                && body.deformed.is_none()
                && !body.is_container()
        };
        Ok(Some(Self {
            kind: markers.list(kind)?,
            given: zeros()?,
            offset: markers.list(left)?,
            source: zeros()?,
            amount: zeros()?,
            outside: markers.zeros()?,
            found: markers.zeros()?,
            totals: markers.zeros()?,
            interior: interior(block, bodies, is_filled)?,
            contents: vec![0.0; bodies.len()],
            surface_offset,
            error: 0.0,
            exchanges: vec![Exchange::default(); bodies.len()],
        }))
    }

    fn spread(&self, Group { subdomains, markers, .. }: &mut Group, values: &mut [Cells]) -> Result<()> {
        Ok(subdomains.each().try_for_each(|subdomain| {
            let (position, c) = (markers.position.in_block(subdomain.whole), &mut values[subdomain.index]);
            subdomain.spread_scalar(c, |block, c| spread_scalar(block, c, position, &self.amount))
        })?)
    }
}

/// Sets the first component of `found` to the sum of the scalar's `values` at several `probes`, each with its weight.
fn combine<'a>(
    subdomains: &mut Subdomains,
    values: &[Cells],
    probes: impl Iterator<Item = (&'a Positions, f64)> + Clone,
    found: &mut Vectors,
) -> Result<()> {
    subdomains.sum(0..found.view(0).shape()[0], found, |subdomain, found| {
        probes.clone().enumerate().try_for_each(|(k, (probe, weight))| {
            let (c, numbers) =
                (&values[subdomain.index], probe_scalar::Parameters { weight, earlier: f64::from(k > 0) });
            probe_scalar(&subdomain.block, c, probe.in_block(subdomain.whole), found, numbers)
        })
    })
}

impl Bodies {
    /// Samples the bodies' conditions for the scalar `number`: `all` of them, or those that may have changed.
    fn sample_conditions(&mut self, number: usize, all: bool) -> Result<()> {
        let time = self.time;
        let Some((group, scalar)) = self.group.as_ref().zip(self.scalars[number].as_mut()) else {
            return Ok(());
        };
        for (body, range) in self.each.iter().zip(&group.markers.ranges) {
            let Some(given) = body.declared.condition(number).map(Condition::expression) else { continue };
            if all || given.varies_in_time() || given.varies_in_space() && body.moves() {
                let mut fault = None;
                scalar.given.view_mut().slice(0, range.clone()).fill(|[n, ..]| {
                    let marker = &body.markers()[n];
                    let point = wrapped(
                        &self.space.hull,
                        body.pose().place(marker.point + body.surface.inset * marker.normal),
                    );
                    let value = if body.exposed_area(n) > 0.0 || !given.varies_in_space() {
                        given.value(point.into(), time)
                    } else {
                        0.0
                    };
                    fault = fault.or((!value.is_finite()).then_some(point));
                    value
                })?;
                fault.map_or(Ok(()), |point| Err(body.undefined_condition(&point, time)))?;
            }
        }
        Ok(())
    }

    /// With direct forcing, measures the scalar inside each body, and takes its gain per `duration` out of the flux.
    fn measure_contents(&mut self, number: usize, values: &[Cells], duration: f64) -> Result<()> {
        let Some((group, scalar)) = self.group.as_mut().zip(self.scalars[number].as_mut()) else {
            return Ok(());
        };
        let ScalarMarkers { interior, contents, exchanges, .. } = scalar;
        if interior.is_empty() {
            return Ok(());
        }
        interior.place(&group.frames, &mut group.subdomains, None)?;
        combine(
            &mut group.subdomains,
            values,
            [(&interior.position, 1.0)].into_iter(),
            &mut interior.momentum,
        )?;
        weigh_points(&group.block, &interior.volume, &mut interior.momentum)?;
        interior.sum()?;
        interior.read_sums(&mut group.sums)?;
        for ((exchange, before), now) in exchanges.iter_mut().zip(contents).zip(&group.sums) {
            exchange.flux -= (now[0] - std::mem::replace(before, now[0])) / duration;
        }
        Ok(())
    }

    /// Takes in a scalar's `values`, which no step has made.
    pub fn settle_scalar(&mut self, number: usize, values: &[Cells]) -> Result<()> {
        self.sample_conditions(number, true)?;
        self.measure_contents(number, values, f64::INFINITY)
    }

    /// Before a stage diffuses a scalar, adds the sources that the markers keep.
    pub fn add_sources(&mut self, number: usize, values: &mut [Cells]) -> Result<()> {
        let Some((group, scalar)) = self.group.as_mut().zip(self.scalars[number].as_mut()) else {
            return Ok(());
        };
        recall_source(
            &group.block,
            &scalar.source,
            &group.markers.volume,
            &mut scalar.amount,
            self.stage_dt,
        )?;
        scalar.spread(group, values)
    }

    /// After that, corrects the scalar at the markers. The viscosity of the `gains` is
    /// its diffusivity.
    pub fn hold_scalar(&mut self, number: usize, values: &mut [Cells], gains: &Gains) -> Result<()> {
        self.sample_conditions(number, false)?;
        let Some((group, scalar)) = self.group.as_mut().zip(self.scalars[number].as_mut()) else {
            return Ok(());
        };
        let ScalarMarkers {
            kind, given, offset, source, amount, outside, found, totals, surface_offset, ..
        } = scalar;
        let Group { block, subdomains, markers, normals, .. } = group;
        if let Some(normals) = normals {
            combine(
                subdomains,
                values,
                normals.probes.iter().map(|it| &it.1).zip([4.0 / 3.0, -1.0 / 3.0]),
                outside,
            )?;
        }
        subdomains.sum(markers.all(), found, |subdomain, found| {
            sample_scalar(
                &subdomain.block,
                &values[subdomain.index],
                markers.position.in_block(subdomain.whole),
                found,
            )
        })?;
        let (h, kappa, advection) =
            (largest_cell(&self.each), gains.viscosity, surface_offset.smoothing * gains.rate);
        // The implicit solve spreads a source over √(β Δt κ), and the markers feel that much less of it.
        let gain =
            (gains.beta_nu_dt.sqrt() / h).clamp(1.0, most_gain(&self.each, self.space.domain.volume()));
        let delay = SLIP_MARGIN * gain * surface_offset.cells() / (advection + kappa / (h * h));
        let delay = if delay.is_finite() { delay } else { 0.0 };
        let weight = if gains.step < START_STEPS {
            0.0
        } else {
            gain * gains.stage_dt / (gains.dt / INTEGRAL_GAIN + delay)
        };
        let numbers = hold_scalar::Parameters {
            distance: PROBES[0],
            advection,
            kappa,
            stage_dt: gains.stage_dt,
            weight,
        };
        let Cloud { volume, depth, .. } = markers;
        scalar.error = hold_scalar(
            block, kind, given, outside, found, offset, volume, depth, source, amount, totals, numbers,
        )?
        .largest;
        scalar.spread(group, values)
    }

    /// The largest correction that the last stage has had to make to a scalar.
    pub fn unsettled_scalar(&self, number: usize) -> f64 {
        self.scalars[number].as_ref().map_or(0.0, |scalar| scalar.error)
    }

    /// Finds the [exchanges](Self::exchange) of a scalar of this `diffusivity`, after a step of `dt`.
    pub fn measure_scalar(
        &mut self,
        number: usize,
        values: &[Cells],
        diffusivity: f64,
        dt: f64,
    ) -> Result<()> {
        if self.scalars[number].is_some() && self.any_is_free() && !self.is_sharp {
            // The coupling has corrected the poses since the markers were placed.
            self.place()?;
        }
        if self.is_sharp {
            self.sample_conditions(number, false)?;
        }
        let Some((group, scalar)) = self.group.as_mut().zip(self.scalars[number].as_mut()) else {
            return Ok(());
        };
        let ScalarMarkers { kind, given, outside, totals, exchanges, .. } = scalar;
        let Group { block, subdomains, markers, normals, sums, .. } = group;
        let duration = if self.is_sharp { 1.0 } else { dt };
        if let Some(normals) = normals.as_ref().filter(|_| self.is_sharp) {
            combine(
                subdomains,
                values,
                normals.probes.iter().map(|it| &it.1).zip([3.0, -1.5, 1.0 / 3.0]),
                outside,
            )?;
            surface_flux(block, kind, given, outside, &markers.volume, &markers.depth, totals, diffusivity)?;
        }
        markers.sum_list(totals, sums)?;
        for ((exchange, sums), body) in exchanges.iter_mut().zip(&*sums).zip(&self.each) {
            let area = Some(body.forced_area()).filter(|&area| area > 0.0).unwrap_or(f64::INFINITY);
            *exchange = Exchange { flux: sums[0] / duration, mean: sums[1] / duration / area };
        }
        self.measure_contents(number, values, dt)
    }

    /// What passed between a body and the fluid in the last step. `None` if the body has no condition for the scalar.
    pub fn exchange(&self, body: usize, number: usize) -> Option<Exchange> {
        self.each[body].declared.condition(number)?;
        Some(self.scalars[number].as_ref()?.exchanges[body])
    }

    /// Under a sharp method, takes the `flux` and the `mean` that the grid gives, where they are better than those of the probes.
    /// A difference from the surface's value is only first order, and probes do not see round the edge of a shell.
    pub fn correct_exchange(&mut self, body: usize, number: usize, flux: f64, mean: Option<f64>) {
        let (is_shell, condition) = (self.each[body].is_shell(), self.each[body].declared.condition(number));
        let Some(exchange) = self.scalars[number].as_mut().map(|it| &mut it.exchanges[body]) else { return };
        if is_shell || matches!(condition, Some(Condition::Value(_))) {
            exchange.flux = flux;
        }
        exchange.mean = mean.filter(|_| is_shell).unwrap_or(exchange.mean);
    }
}
