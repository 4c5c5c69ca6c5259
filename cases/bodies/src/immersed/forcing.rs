//! Forcing a velocity on faces, and measuring what the fluid does to the bodies.
//!
//! `items` has an entry for each of this rank's blocks, and a closure picks the fields out of an entry.

use halocline_driver::Result;
use halocline_runtime::{Cells, Faces, Vectors, scale_into};
use halocline_stencils::immersed::{marker_impulse, marker_slip, spread_impulse};

use super::cloud::Cloud;
use super::group::{Group, interpolate_slip};
use super::subdomains::{Subdomain, Subdomains};
use super::{Bodies, Body, Gains, Transfer};
use crate::kernels::loads::surface_impulse;
use crate::kernels::markers::slip_momentum;
use crate::kernels::stretching::diffuse_explicitly;

/// Spreads the markers' `scratch` to the velocity that `field` picks.
fn spread<T>(
    subdomains: &mut Subdomains,
    transfer: Transfer,
    markers: &Cloud,
    items: &mut [T],
    field: impl Fn(&mut T) -> &mut Faces,
) -> Result<()> {
    Ok(subdomains.each().try_for_each(|subdomain| {
        let (position, rhs) =
            (markers.position.in_block(subdomain.whole), field(&mut items[subdomain.index]));
        subdomain
            .spread(rhs, |block, rhs| spread_impulse(block, transfer.spread, rhs, position, &markers.scratch))
    })?)
}

/// Adds to the markers' `spare` a subdomain's part of the terms that are the same in every pass of the forcing:
/// ((`gain` − 1)(`target` − u) − β Δt ν ∇²u) × volume.
fn add_fixed_terms(
    subdomain: &mut Subdomain,
    transfer: Transfer,
    u: &Faces,
    (markers, target): (&mut Cloud, Option<&Vectors>),
    [beta_nu_dt, gain]: [f64; 2],
) -> halocline_runtime::Result<()> {
    let Cloud { position, velocity, volume, scratch, spare, .. } = markers;
    let (position, target) = (position.in_block(subdomain.whole), target.unwrap_or(velocity));
    let mut numbers = marker_impulse::Parameters {
        beta_nu_dt,
        gain: gain - 1.0,
        fluid: 1.0,
        earlier: subdomain.earlier(0),
    };
    let mut rhs = u;
    if let Some((window, estimate)) = subdomain.window.as_ref().zip(subdomain.scratch.as_mut()) {
        diffuse_explicitly(window, u, estimate, beta_nu_dt)?;
        (rhs, numbers.beta_nu_dt) = (estimate, 0.0);
    }
    marker_impulse(
        &subdomain.block,
        transfer.impulse,
        rhs,
        u,
        position,
        target,
        volume,
        scratch,
        spare,
        numbers,
    )
}

impl Bodies {
    /// Adds the forcing to a velocity: equations 2b–2d. `fields` gives the velocity to force, and the velocity
    /// before the stage.
    pub fn force<T>(
        &mut self,
        items: &mut [T],
        fields: impl Fn(&mut T) -> (&mut Faces, &Faces),
        gains: &Gains,
    ) -> Result<()> {
        let Some(Group { subdomains, frames, markers, feedback, .. }) = &mut self.group else {
            return Ok(());
        };
        let (transfer, beta_nu_dt) = (self.transfer, gains.beta_nu_dt);
        if let Some(feedback) = feedback {
            feedback.recall(frames, markers, &self.each, gains)?;
            spread(subdomains, transfer, markers, items, |it| fields(it).0)?;
        }
        let (target, gain) = feedback.as_ref().map_or((None, 1.0), |it| (Some(&it.target), it.gain));
        let has_fixed_terms = beta_nu_dt != 0.0 || gain != 1.0;
        // A single pass finds them in its one launch.
        let keeps_fixed_terms = has_fixed_terms && (self.iterations > 1 || subdomains.is_mapped);
        for subdomain in subdomains.each().filter(|_| keeps_fixed_terms) {
            let u = fields(&mut items[subdomain.index]).1;
            add_fixed_terms(subdomain, transfer, u, (markers, target), [beta_nu_dt, gain])?;
        }
        let all = markers.all();
        for pass in 0..self.iterations {
            let Cloud { position, velocity, volume, scratch: impulse, spare: fixed, momentum: total, .. } =
                markers;
            subdomains.sum(all.clone(), impulse, |subdomain, impulse| {
                let ((rhs, u), earlier) = (fields(&mut items[subdomain.index]), subdomain.earlier(pass));
                let (block, position, target) =
                    (&subdomain.block, position.in_block(subdomain.whole), target.unwrap_or(velocity));
                if has_fixed_terms && !keeps_fixed_terms {
                    let numbers = marker_impulse::Parameters { beta_nu_dt, gain, fluid: 1.0, earlier };
                    return marker_impulse(
                        block,
                        transfer.impulse,
                        rhs,
                        u,
                        position,
                        target,
                        volume,
                        impulse,
                        total,
                        numbers,
                    );
                }
                // Each rank adds its fixed terms once.
                let numbers = marker_slip::Parameters {
                    weight: f64::from(keeps_fixed_terms && subdomain.is_first),
                    earlier,
                };
                marker_slip(
                    block,
                    transfer.slip,
                    rhs,
                    position,
                    target,
                    volume,
                    fixed,
                    impulse,
                    total,
                    numbers,
                )
            })?;
            spread(subdomains, transfer, markers, items, |it| fields(it).0)?;
        }
        subdomains.sum_totals(all, &mut markers.momentum)?;
        feedback.iter_mut().try_for_each(|feedback| feedback.update(markers, gains, self.iterations))
    }

    /// Sums for each body the forcing that has reached the fluid. Beside a side, part of a marker's delta
    /// function lies outside the domain, and does not count. `u` gives a velocity.
    pub fn sum_forcing<T>(&mut self, items: &[T], u: impl Fn(&T) -> &Faces) -> Result<()> {
        let Some(group) = &mut self.group else { return Ok(()) };
        let Group { block, subdomains, markers, ones, .. } = group;
        let is_near = |body: &Body| {
            self.space.borders.iter().any(|border| border.is_near(body.sphere(&self.space.hull), self.reach))
        };
        if self.space.borders.is_empty() || !self.each.iter().any(is_near) {
            return group.sum_given(&mut self.each);
        }
        let ones = match ones {
            Some(ones) => ones,
            none => none.insert(markers.list(|_, _| 1.0)?),
        };
        let Cloud { ranges, position, momentum, scratch, spare, .. } = markers;
        (0..self.space.dims())
            .try_for_each(|a| scale_into(block, spare.view_mut(a), momentum.view(a), 1.0))?;
        let mut next = 0;
        for alike in self.each.chunk_by(|a, b| is_near(a) == is_near(b)) {
            let range = ranges[next].start..ranges[next + alike.len() - 1].end;
            next += alike.len();
            if !is_near(&alike[0]) {
                continue;
            }
            subdomains.sum(range.clone(), spare, |subdomain, reached| {
                let (block, u) = (subdomain.block.markers(range.clone()), u(&items[subdomain.index]));
                let lists = (position.in_block(subdomain.whole), &*momentum, &*ones);
                interpolate_slip(&block, self.transfer, u, lists, [reached, scratch], 0.0)
            })?;
        }
        // `momentum` is put back afterwards, because a lattice has yet to spread all of the forcing.
        std::mem::swap(momentum, spare);
        group.sum_given(&mut self.each)?;
        std::mem::swap(&mut group.markers.momentum, &mut group.markers.spare);
        Ok(())
    }

    /// With a sharp method, finds the momentum that each body's surface gives the fluid in this stage, from
    /// the stresses of the projected flow. `fields` gives u, p and φ. The `ambient` pressure gives no load. Thin shells
    /// take the momentum from this rank's `shares` instead.
    pub fn measure_traction<T>(
        &mut self,
        items: &[T],
        fields: impl Fn(&T) -> (&Faces, [&Cells; 2]),
        [nu, ambient]: [f64; 2],
        shares: &[Share],
    ) -> Result<()> {
        let Some(group) = &mut self.group else { return Ok(()) };
        let Group { subdomains, markers, normals: Some(normals), .. } = group else { return Ok(()) };
        let (all, Cloud { ranges, velocity, volume, depth, momentum, .. }) = (markers.all(), markers);
        if !self.each.iter().all(Body::is_shell) {
            subdomains.sum(all.clone(), momentum, |subdomain, momentum| {
                let (u, [p, phi]) = fields(&items[subdomain.index]);
                let [near, middle, far] = [0, 1, 2].map(|k| normals.probes[k].1.in_block(subdomain.whole));
                let (block, u, projection) = subdomain.projected(u, phi, self.stage_dt)?;
                let numbers =
                    surface_impulse::Parameters { nu, stage_dt: self.stage_dt, projection, ambient };
                let (normal, rate) = (&normals.normal, &normals.rate);
                surface_impulse(
                    block, u, p, phi, near, middle, far, velocity, normal, rate, volume, depth, momentum,
                    numbers,
                )
            })?;
        }
        if self.each.iter().any(|body| body.is_shell() && body.declared.acts()) {
            let mut sums = vec![[0.0; 3]; all.len()];
            shares.iter().for_each(|it| sums[ranges[it.body].start + it.marker][it.axis] += it.momentum);
            self.blocks.ranks().sum(sums.as_flattened_mut());
            for (_, range) in self.each.iter().zip(&*ranges).filter(|(body, _)| body.is_shell()) {
                let own = &sums[range.clone()];
                (0..self.space.dims()).try_for_each(|a| {
                    momentum.view_mut(a).slice(0, range.clone()).fill(|[n, ..]| own[n][a])
                })?;
            }
        }
        group.sum_given(&mut self.each)
    }

    /// Finds the momentum of the projected velocity u − `stage_dt` ∇φ inside each body. `fields` gives u and φ.
    pub fn measure_interior_momentum<T>(
        &mut self,
        items: &[T],
        fields: impl Fn(&T) -> (&Faces, &Cells),
        stage_dt: f64,
    ) -> Result<()> {
        let Some(group) = &mut self.group else { return Ok(()) };
        let (all, Cloud { position, velocity, volume, momentum, .. }) =
            (group.interior.all(), &mut group.interior);
        if !all.is_empty() {
            group.subdomains.sum(all, momentum, |subdomain, momentum| {
                let ((u, phi), position) =
                    (fields(&items[subdomain.index]), position.in_block(subdomain.whole));
                let (block, u, stage_dt) = subdomain.projected(u, phi, stage_dt)?;
                slip_momentum(block, u, phi, position, velocity, volume, momentum, stage_dt)
            })?;
        }
        group.sum_inside(&mut self.each, 1.0)
    }
}

/// Momentum along one axis that a thin shell has given the fluid, near one of its markers.
pub struct Share {
    pub body: usize,
    pub marker: usize,
    pub axis: usize,
    pub momentum: f64,
}
