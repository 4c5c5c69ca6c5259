//! Carrying out transfers, within this rank by a kernel and between ranks by messages.

use std::sync::{Mutex, PoisonError};

use super::messages::MessageBuffers;
use super::transfer::{Transfer, limited};
use crate::{Block, Domain, Field, Result};

/// Runs lists of [`Transfer`]s between the blocks of one domain.
pub struct HaloExchange {
    block: Block,
    /// The rank that holds each block.
    owners: Vec<usize>,
    /// The number of blocks on this rank, which come first.
    local_count: usize,
    buffers: Mutex<MessageBuffers>,
}

impl HaloExchange {
    /// For fields on the device of `block`. If `block` is batched, only the layers below the batch's limit are copied.
    pub fn new(block: &Block, domain: &Domain) -> Self {
        let owners = (0..domain.grids().len()).map(|block| domain.subdomain(block).rank).collect();
        let buffers = Mutex::new(MessageBuffers::new(block));
        Self { block: block.clone(), owners, local_count: domain.local_count(), buffers }
    }

    /// The transfers that read or write a block of this rank.
    pub fn involving_this_rank(&self, mut transfers: Vec<Transfer>) -> Vec<Transfer> {
        transfers.retain(|transfer| transfer.to.0.min(transfer.from.0) < self.local_count);
        transfers
    }

    /// Runs one stage of transfers. While the messages travel, it does the local transfers in order and then
    /// calls `meanwhile`.
    pub fn run<'t, T>(
        &self,
        transfers: impl Iterator<Item = &'t Transfer> + Clone,
        items: &mut [T],
        field: &impl Fn(&mut T) -> &mut Field,
        mut meanwhile: impl FnMut(&mut [T]) -> Result<()>,
    ) -> Result<()> {
        let is_local = |transfer: &&Transfer| transfer.to.0.max(transfer.from.0) < self.local_count;
        let layers = self.block.batch().map(|batch| batch.limit());
        let mut local_work = |items: &mut [T]| {
            for transfer in transfers.clone().filter(is_local) {
                transfer.run(&self.block, items, field, layers)?;
            }
            meanwhile(items)
        };
        let (outgoing, incoming): (Vec<&Transfer>, Vec<&Transfer>) =
            transfers.clone().filter(|it| !is_local(it)).partition(|it| it.from.0 < self.local_count);
        if outgoing.is_empty() && incoming.is_empty() {
            return local_work(items);
        }
        let mut buffers = self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        let fields = Vec::from_iter(items.iter_mut().map(|item| &*field(item)));
        let sends = outgoing.iter().map(|Transfer { to, from, weight }| {
            (self.owners[to.0], fields[from.0].region(&limited(&from.1, layers)), *weight)
        });
        let receives =
            incoming.iter().map(|it| (self.owners[it.from.0], limited(&it.to.1, layers).map(|it| it.len())));
        buffers.pack(&Vec::from_iter(sends), receives)?;
        buffers.exchange(|| local_work(items))?;
        incoming.iter().enumerate().try_for_each(|(index, Transfer { to, .. })| {
            buffers.unpack(index, field(&mut items[to.0]).region_mut(&limited(&to.1, layers)))
        })
    }
}
