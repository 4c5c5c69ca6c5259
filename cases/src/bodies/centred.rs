//! Forcing a velocity at cell centres, as a lattice has it, a batch of bodies at a time.

use std::ops::Range;

use halocline_runtime::{Block, Cells};
use halocline_stencils::immersed::{centred_impulse, centred_spread};

use super::cloud::Cloud;
use super::{Bodies, Transfer};
use crate::Result;

/// Some bodies of one block that follow each other, and share no cell with its others.
#[derive(Clone)]
pub struct Batch {
    pub block: usize,
    /// Their places among the bodies of the block.
    pub members: Range<usize>,
}

impl Batch {
    /// The `block` for launches over its points in a cloud, if it has any.
    fn points(&self, block: &Block, cloud: &Cloud) -> Option<Block> {
        let ranges = &cloud.ranges[self.members.clone()];
        let points = ranges.first()?.start..ranges.last()?.end;
        (!points.is_empty()).then(|| block.markers(points))
    }
}

impl Bodies {
    /// Finds the forcing of a batch by its passes over `u`. The last is left out of `u`, unless it must be `whole` or will be probed.
    pub fn force_centred(&mut self, batch: &Batch, u: &mut [Cells], whole: bool) -> Result<()> {
        let (block, transfer) = (&self.blocks[batch.block], self.transfer);
        let Some((markers, group)) =
            self.groups[batch.block].as_mut().and_then(|it| Some((batch.points(block, &it.markers)?, it)))
        else {
            return Ok(());
        };
        let whole = whole || batch.points(block, &group.probes).is_some();
        let Cloud { position, velocity, volume, scratch: impulse, momentum, .. } = &mut group.markers;
        for pass in 1..=self.iterations {
            centred_impulse(
                &markers,
                transfer.centred_impulse,
                &u[..],
                position,
                velocity,
                volume,
                impulse,
                momentum,
                f64::from(pass > 1),
            )?;
            if pass < self.iterations || whole {
                centred_spread(&markers, transfer.centred_spread, u, position, impulse)?;
            }
        }
        Ok(())
    }

    /// Adds all of that forcing to `u`.
    pub fn spread(&self, batch: &Batch, u: &mut [Cells]) -> Result<()> {
        for cloud in self.groups[batch.block].iter().map(|group| &group.markers) {
            if let Some(markers) = batch.points(&self.blocks[batch.block], cloud) {
                centred_spread(&markers, self.transfer.centred_spread, u, &cloud.position, &cloud.momentum)?;
            }
        }
        Ok(())
    }

    /// Finds what the fluid inside the bodies of a batch lacks of moving with them.
    pub fn probe(&mut self, batch: &Batch, u: &[Cells]) -> Result<()> {
        for cloud in self.groups[batch.block].iter_mut().map(|group| &mut group.probes) {
            if let Some(probes) = batch.points(&self.blocks[batch.block], cloud) {
                let Cloud { position, velocity, volume, momentum, spare, .. } = cloud;
                centred_impulse(
                    &probes,
                    Transfer::LINEAR.centred_impulse,
                    u,
                    position,
                    velocity,
                    volume,
                    momentum,
                    spare,
                    0.0,
                )?;
            }
        }
        Ok(())
    }

    /// Once every batch has been forced and probed, sums both for each body.
    pub fn sum_batches(&mut self) -> Result<()> {
        self.groups.iter_mut().flatten().try_for_each(|group| {
            group.sum_given(&mut self.each).and_then(|()| group.sum_inside(&mut self.each, -1.0))
        })
    }
}
