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

/// The indices of consecutive bodies that share no cell with the other bodies.
pub type Batch = Range<usize>;

/// The range of a batch's points in a cloud, unless that range is empty.
fn points(batch: &Batch, cloud: &Cloud) -> Option<Range<usize>> {
    let ranges = &cloud.ranges[batch.clone()];
    Some(ranges.first()?.start..ranges.last()?.end).filter(|points| !points.is_empty())
}

impl Bodies {
    /// Adds a lattice's own velocity error to the surface offset that the
    /// markers compensate for.
    pub fn set_lattice_error(&mut self, error: f64) -> Result<()> {
        let Some(offset) = self.offset.as_mut().filter(|it| it.lattice_error != error) else { return Ok(()) };
        offset.lattice_error = error;
        if let Some(Group { block, feedback: Some(old), .. }) = &mut self.group {
            let mut new = Feedback::new(block, &self.each, *offset, self.space.domain.volume())?;
            std::mem::swap(&mut new.force, &mut old.force);
            *old = new;
        }
        Ok(())
    }

    /// Sets the velocities that the markers are to hold the fluid to, before any batch is forced.
    pub fn set_targets(&mut self, gains: &Gains) -> Result<()> {
        let Some(Group { feedback: Some(feedback), frames, markers, .. }) = &mut self.group else {
            return Ok(());
        };
        feedback.recall(frames, markers, &self.each, gains)
    }

    /// Adds the forcing of every batch to the running mean from which the next targets are set.
    pub fn average_forcing(&mut self, gains: &Gains) -> Result<()> {
        let Some(Group { feedback: Some(feedback), markers, .. }) = &mut self.group else { return Ok(()) };
        feedback.average(markers, gains, self.iterations)
    }

    /// Finds the forcing of a batch by multi-direct forcing on `u`. The last pass is spread to `u` only if
    /// `whole` is set or the batch has interior points.
    pub fn force_centred<T>(
        &mut self,
        batch: &Batch,
        items: &mut [T],
        u: impl Fn(&mut T) -> &mut [Cells],
        whole: bool,
    ) -> Result<()> {
        let Some(Group { subdomains, markers, interior, feedback, .. }) = &mut self.group else {
            return Ok(());
        };
        let Some(range) = points(batch, markers) else { return Ok(()) };
        let whole = whole || points(batch, interior).is_some();
        let Transfer { centred_impulse: kernel, centred_spread: spread, .. } = self.transfer;
        let Cloud { position, velocity, volume, scratch: impulse, momentum, .. } = markers;
        let velocity = feedback.as_ref().map_or(&*velocity, |feedback| &feedback.target);
        for pass in 0..self.iterations {
            subdomains.sum(range.clone(), impulse, |subdomain, impulse| {
                let (block, u) = (subdomain.block.markers(range.clone()), &*u(&mut items[subdomain.index]));
                let numbers = centred_impulse::Parameters { fluid: 1.0, earlier: subdomain.earlier(pass) };
                centred_impulse(
                    &block,
                    kernel,
                    u,
                    position.in_block(subdomain.whole),
                    velocity,
                    volume,
                    impulse,
                    momentum,
                    numbers,
                )
            })?;
            for subdomain in subdomains.each().filter(|_| pass + 1 < self.iterations || whole) {
                let (block, position) =
                    (subdomain.block.markers(range.clone()), position.in_block(subdomain.whole));
                centred_spread(&block, spread, u(&mut items[subdomain.index]), position, impulse)?;
            }
        }
        subdomains.sum_totals(range, momentum)
    }

    /// Spreads a batch's total forcing to `u`, which belongs to the block `index` of this rank.
    pub fn spread(&self, batch: &Batch, index: usize, u: &mut [Cells]) -> Result<()> {
        let Some(Group { subdomains, markers, .. }) = &self.group else { return Ok(()) };
        if let Some((subdomain, range)) = subdomains.get(index).zip(points(batch, markers)) {
            let (block, position) =
                (subdomain.block.markers(range), markers.position.in_block(subdomain.whole));
            centred_spread(&block, self.transfer.centred_spread, u, position, &markers.momentum)?;
        }
        Ok(())
    }

    /// Finds (u_body − u) dV at the points inside the bodies of a batch.
    pub fn probe<T>(&mut self, batch: &Batch, items: &[T], u: impl Fn(&T) -> &[Cells]) -> Result<()> {
        let Some(Group { subdomains, interior, .. }) = &mut self.group else { return Ok(()) };
        let Some(range) = points(batch, interior) else { return Ok(()) };
        let Cloud { position, velocity, volume, momentum, spare, .. } = interior;
        subdomains.sum(range.clone(), momentum, |subdomain, momentum| {
            let (block, position) =
                (subdomain.block.markers(range.clone()), position.in_block(subdomain.whole));
            let (kernel, u) = (Transfer::LINEAR.centred_impulse, u(&items[subdomain.index]));
            let numbers = centred_impulse::Parameters { fluid: 1.0, earlier: 0.0 };
            centred_impulse(&block, kernel, u, position, velocity, volume, momentum, spare, numbers)
        })
    }

    /// Sums the forcing and the interior momentum for each body, once every batch has been forced and probed.
    pub fn sum_batches<T>(&mut self, items: &[T], u: impl Fn(&T) -> &Faces) -> Result<()> {
        self.sum_forcing(items, u)?;
        self.group.iter_mut().try_for_each(|group| group.sum_inside(&mut self.each, -1.0))
    }
}
