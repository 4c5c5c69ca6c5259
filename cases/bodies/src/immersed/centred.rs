//! Forcing a velocity at cell centres, as a lattice has it, a batch of bodies at a time.
//!
//! `items` has an entry for each of this rank's blocks, in which `u` finds the velocity.

use std::ops::Range;

use halocline_driver::Result;
use halocline_runtime::{Cells, Faces};
use halocline_stencils::immersed::{centred_impulse, centred_spread};

use super::cloud::Cloud;
use super::feedback::Feedback;
use super::group::Group;
use super::{Bodies, Gains, Transfer};

/// Consecutive bodies of one block that share no cell with the block's other bodies.
#[derive(Clone)]
pub struct Batch {
    /// The index of the global block.
    pub block: usize,
    /// The bodies' indices among those of the block.
    pub members: Range<usize>,
}

impl Batch {
    /// The range of the batch's points in a cloud, unless that range is empty.
    fn points(&self, cloud: &Cloud) -> Option<Range<usize>> {
        let ranges = &cloud.ranges[self.members.clone()];
        Some(ranges.first()?.start..ranges.last()?.end).filter(|points| !points.is_empty())
    }
}

impl Bodies {
    /// Adds a lattice's own velocity error to the surface offset that the
    /// markers compensate for.
    pub fn set_lattice_error(&mut self, error: f64) -> Result<()> {
        let Some(offset) = self.offset.as_mut().filter(|it| it.lattice_error != error) else { return Ok(()) };
        offset.lattice_error = error;
        for Group { block, members, feedback, .. } in self.groups.iter_mut().flatten() {
            let Some(old) = feedback else { continue };
            let mut new = Feedback::new(block, members.iter().map(|&member| &self.each[member]), *offset)?;
            std::mem::swap(&mut new.force, &mut old.force);
            *old = new;
        }
        Ok(())
    }

    /// Sets the velocities that the markers are to hold the fluid to, before any batch is forced.
    pub fn set_targets(&mut self, gains: &Gains) -> Result<()> {
        self.groups.iter_mut().flatten().try_for_each(|Group { feedback, frames, markers, .. }| {
            feedback.as_mut().map_or(Ok(()), |feedback| feedback.recall(frames, markers, gains))
        })
    }

    /// Adds the forcing of every batch to the running mean from which the next targets are set.
    pub fn average_forcing(&mut self, gains: &Gains) -> Result<()> {
        self.groups.iter_mut().flatten().try_for_each(|Group { feedback, markers, .. }| {
            feedback.as_mut().map_or(Ok(()), |feedback| feedback.average(markers, gains, self.iterations))
        })
    }

    /// Finds the forcing of a batch by multi-direct forcing on `u`. The last pass is spread to `u` only if
    /// `whole` is set or the batch has probes.
    pub fn force_centred<T>(
        &mut self,
        batch: &Batch,
        items: &mut [T],
        u: impl Fn(&mut T) -> &mut [Cells],
        whole: bool,
    ) -> Result<()> {
        let Some(Group { subdomains, markers, probes, feedback, .. }) = &mut self.groups[batch.block] else {
            return Ok(());
        };
        let Some(points) = batch.points(markers) else { return Ok(()) };
        let whole = whole || batch.points(probes).is_some();
        let Transfer { centred_impulse: kernel, centred_spread: spread, .. } = self.transfer;
        let Cloud { position, velocity, volume, scratch: impulse, momentum, .. } = markers;
        let velocity = feedback.as_ref().map_or(&*velocity, |feedback| &feedback.target);
        for pass in 0..self.iterations {
            subdomains.sum(points.clone(), impulse, |subdomain, impulse| {
                let (block, u) = (subdomain.block.markers(points.clone()), &*u(&mut items[subdomain.index]));
                let numbers = centred_impulse::Parameters { fluid: 1.0, earlier: subdomain.earlier(pass) };
                centred_impulse(&block, kernel, u, position, velocity, volume, impulse, momentum, numbers)
            })?;
            for subdomain in subdomains.each.iter().filter(|_| pass + 1 < self.iterations || whole) {
                let block = subdomain.block.markers(points.clone());
                centred_spread(&block, spread, u(&mut items[subdomain.index]), position, impulse)?;
            }
        }
        subdomains.sum_totals(points, momentum)
    }

    /// Spreads a batch's total forcing to `u`, which belongs to the block `index` of this rank.
    pub fn spread(&self, batch: &Batch, index: usize, u: &mut [Cells]) -> Result<()> {
        let Some(Group { subdomains, markers, .. }) = &self.groups[batch.block] else { return Ok(()) };
        let subdomain = subdomains.each.iter().find(|subdomain| subdomain.index == index);
        if let Some((subdomain, points)) = subdomain.zip(batch.points(markers)) {
            let block = subdomain.block.markers(points);
            centred_spread(&block, self.transfer.centred_spread, u, &markers.position, &markers.momentum)?;
        }
        Ok(())
    }

    /// Finds (u_body − u) dV at the probes inside the bodies of a batch.
    pub fn probe<T>(&mut self, batch: &Batch, items: &[T], u: impl Fn(&T) -> &[Cells]) -> Result<()> {
        let Some(Group { subdomains, probes, .. }) = &mut self.groups[batch.block] else { return Ok(()) };
        let Some(points) = batch.points(probes) else { return Ok(()) };
        let Cloud { position, velocity, volume, momentum, spare, .. } = probes;
        subdomains.sum(points.clone(), momentum, |subdomain, momentum| {
            let block = subdomain.block.markers(points.clone());
            let (kernel, u) = (Transfer::LINEAR.centred_impulse, u(&items[subdomain.index]));
            let numbers = centred_impulse::Parameters { fluid: 1.0, earlier: 0.0 };
            centred_impulse(&block, kernel, u, position, velocity, volume, momentum, spare, numbers)
        })
    }

    /// Sums the forcing and the interior momentum for each body, once every batch has been forced and probed.
    pub fn sum_batches<T>(&mut self, items: &[T], u: impl Fn(&T) -> &Faces) -> Result<()> {
        self.sum_forcing(items, u)?;
        self.groups.iter_mut().flatten().try_for_each(|group| group.sum_inside(&mut self.each, -1.0))
    }
}
