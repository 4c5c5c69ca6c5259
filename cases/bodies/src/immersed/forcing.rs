//! Forcing a velocity on faces, and measuring what the fluid does to the bodies.
//!
//! `items` has an entry for each of this rank's blocks, and a closure picks the fields out of an entry.

use halocline_driver::Result;
use halocline_runtime::{Cells, Faces, Vectors, scale_into};
use halocline_stencils::immersed::{marker_impulse, marker_slip, spread_impulse};

use super::cloud::Cloud;
use super::group::{Group, interpolate_slip};
use super::{Bodies, Gains, cell_size, probe_bounds};
use crate::kernels::loads::surface_impulse;
use crate::kernels::markers::slip_momentum;

impl Bodies {
    /// Adds the forcing to a velocity: equations 2b–2d. `fields` gives the velocity to force, and the velocity
    /// before the stage.
    pub fn force<T>(
        &mut self,
        items: &mut [T],
        fields: impl Fn(&mut T) -> (&mut Faces, &Faces),
        gains: &Gains,
    ) -> Result<()> {
        let (transfer, beta_nu_dt) = (self.transfer, gains.beta_nu_dt);
        for Group { subdomains, frames, markers, feedback, .. } in self.groups.iter_mut().flatten() {
            let spread = |items: &mut [T], position: &Vectors, impulse: &Vectors| {
                subdomains.each.iter().try_for_each(|subdomain| {
                    let rhs = fields(&mut items[subdomain.index]).0;
                    spread_impulse(&subdomain.block, transfer.spread, rhs, position, impulse)
                })
            };
            if let Some(feedback) = feedback {
                feedback.recall(frames, markers, gains)?;
                spread(items, &markers.position, &markers.scratch)?;
            }
            let all = markers.all();
            let Cloud { position, velocity, volume, scratch: impulse, spare: fixed, momentum: total, .. } =
                markers;
            let (target, gain) = feedback.as_ref().map_or((&*velocity, 1.0), |it| (&it.target, it.gain));
            let has_fixed_terms = beta_nu_dt != 0.0 || gain != 1.0;
            let keeps_fixed_terms = has_fixed_terms && self.iterations > 1;
            // The terms (gain − 1)(target − u) − β Δt ν ∇²u are the same in every pass. The kernel gives them for rhs = u.
            for subdomain in subdomains.each.iter().filter(|_| keeps_fixed_terms) {
                let (block, u, earlier) =
                    (&subdomain.block, fields(&mut items[subdomain.index]).1, subdomain.earlier(0));
                let numbers =
                    marker_impulse::Parameters { beta_nu_dt, gain: gain - 1.0, fluid: 1.0, earlier };
                marker_impulse(
                    block,
                    transfer.impulse,
                    u,
                    u,
                    position,
                    target,
                    volume,
                    impulse,
                    fixed,
                    numbers,
                )?;
            }
            for pass in 0..self.iterations {
                subdomains.sum(all.clone(), impulse, |subdomain, impulse| {
                    let (rhs, u) = fields(&mut items[subdomain.index]);
                    let (block, earlier) = (&subdomain.block, subdomain.earlier(pass));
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
                spread(items, position, impulse)?;
            }
            subdomains.sum_totals(all, total)?;
            if let Some(feedback) = feedback {
                feedback.update(markers, gains, self.iterations)?;
            }
        }
        Ok(())
    }

    /// Sums for each body the forcing that has reached the fluid. Beside a side, part of a marker's delta
    /// function lies outside the domain, and does not count. `u` gives a velocity.
    pub fn sum_forcing<T>(&mut self, items: &[T], u: impl Fn(&T) -> &Faces) -> Result<()> {
        for group in self.groups.iter_mut().flatten() {
            let Group { block, subdomains, members, markers, ones, .. } = group;
            let is_near = |&member: &usize| self.each[member].is_near_a_side(block.grid(), self.reach);
            if !members.iter().any(is_near) {
                group.sum_given(&mut self.each)?;
                continue;
            }
            let ones = match ones {
                Some(ones) => ones,
                none => none.insert(block.values(&vec![1.0; markers.all().len()])?),
            };
            let Cloud { ranges, position, momentum, scratch, spare, .. } = markers;
            (0..block.grid().dims())
                .try_for_each(|a| scale_into(block, spare.view_mut(a), momentum.view(a), 1.0))?;
            let mut next = 0;
            for alike in members.chunk_by(|a, b| is_near(a) == is_near(b)) {
                let range = ranges[next].start..ranges[next + alike.len() - 1].end;
                next += alike.len();
                if !is_near(&alike[0]) {
                    continue;
                }
                subdomains.sum(range.clone(), spare, |subdomain, reached| {
                    let (block, u) = (subdomain.block.markers(range.clone()), u(&items[subdomain.index]));
                    let lists = (&*position, &*momentum, &*ones);
                    interpolate_slip(&block, self.transfer, u, lists, [reached, scratch], 0.0)
                })?;
            }
            // `momentum` is put back afterwards, because a lattice has yet to spread all of the forcing.
            std::mem::swap(momentum, spare);
            group.sum_given(&mut self.each)?;
            std::mem::swap(&mut group.markers.momentum, &mut group.markers.spare);
        }
        Ok(())
    }

    /// With a sharp method, finds the momentum that each body's surface gives the fluid in this stage, from
    /// the stresses of the projected flow. `fields` gives u, p and φ. The `ambient` pressure gives no load.
    pub fn measure_traction<T>(
        &mut self,
        items: &[T],
        fields: impl Fn(&T) -> (&Faces, [&Cells; 2]),
        [nu, ambient]: [f64; 2],
    ) -> Result<()> {
        for group in self.groups.iter_mut().flatten() {
            let Group { block, subdomains, markers, probes, .. } = group;
            let (all, Cloud { position, arm, velocity, volume, momentum, .. }) = (markers.all(), markers);
            let ([low, high], depth) = (probe_bounds(block.grid()), cell_size(block.grid()));
            subdomains.sum(all, momentum, |subdomain, momentum| {
                let (u, [p, phi]) = fields(&items[subdomain.index]);
                surface_impulse(
                    &subdomain.block,
                    u,
                    p,
                    phi,
                    position,
                    arm,
                    velocity,
                    volume,
                    &probes.arm,
                    &probes.velocity,
                    momentum,
                    surface_impulse::Parameters { low, high, depth, nu, stage_dt: self.stage_dt, ambient },
                )
            })?;
            group.sum_given(&mut self.each)?;
        }
        Ok(())
    }

    /// Finds the momentum of the projected velocity u − `stage_dt` ∇φ inside each body. `fields` gives u and φ.
    pub fn measure_interior_momentum<T>(
        &mut self,
        items: &[T],
        fields: impl Fn(&T) -> (&Faces, &Cells),
        stage_dt: f64,
    ) -> Result<()> {
        for group in self.groups.iter_mut().flatten() {
            let all = group.probes.all();
            let Cloud { position, velocity, volume, momentum, .. } = &mut group.probes;
            if !all.is_empty() {
                group.subdomains.sum(all, momentum, |subdomain, momentum| {
                    let (u, phi) = fields(&items[subdomain.index]);
                    slip_momentum(&subdomain.block, u, phi, position, velocity, volume, momentum, stage_dt)
                })?;
            }
            group.sum_inside(&mut self.each, 1.0)?;
        }
        Ok(())
    }
}
