//! Carrying out transfers, whichever ranks hold their two ends.

use std::sync::{Mutex, PoisonError};

use super::transfer::{Region, Transfer};
use super::{Domain, Piece};
use crate::post::Post;
use crate::{Block, Field, Result, View};

pub struct Courier {
    block: Block,
    pieces: Vec<Piece>,
    own: usize,
    post: Mutex<Post>,
}

/// The boxes that are to be sent, each with its rank and its weight, and those that are to be received.
type Mail<'a> = (Vec<(usize, View<'a>, f64)>, Vec<(usize, View<'a>)>);

impl Courier {
    /// For fields on the device of `block`. If that belongs to a batch, only the layers before its limit are carried.
    pub fn new(block: &Block, domain: &Domain) -> Self {
        let post = Mutex::new(Post::new(block));
        Self { block: block.clone(), pieces: domain.pieces.clone(), own: domain.own, post }
    }

    /// Those with an end on this rank.
    pub fn concerning(&self, mut transfers: Vec<Transfer>) -> Vec<Transfer> {
        transfers.retain(|transfer| transfer.to.0.min(transfer.from.0) < self.own);
        transfers
    }

    /// One stage of transfers. Those within this rank are done in order, then `meanwhile`, while the others travel.
    pub fn run<'t, T>(
        &self,
        transfers: impl Iterator<Item = &'t Transfer> + Clone,
        items: &mut [T],
        field: &impl Fn(&mut T) -> &mut Field,
        mut meanwhile: impl FnMut(&mut [T]) -> Result<()>,
    ) -> Result<()> {
        let is_local = |transfer: &&Transfer| transfer.to.0.max(transfer.from.0) < self.own;
        let layers = self.block.batch.as_ref().map(|batch| batch.limit());
        let mut at_home = |items: &mut [T]| {
            transfers
                .clone()
                .filter(is_local)
                .try_for_each(|it| it.run(&self.block, items, field, layers))?;
            meanwhile(items)
        };
        let remote = transfers.clone().filter(|transfer| !is_local(transfer));
        if remote.clone().next().is_none() {
            return at_home(items);
        }
        let mut post = self.post.lock().unwrap_or_else(PoisonError::into_inner);
        let (sends, receives) = self.mail(remote.clone(), items, field, layers);
        post.pack(&sends, &receives)?;
        post.deliver(|| at_home(items))?;
        post.unpack(&self.mail(remote, items, field, layers).1)
    }

    fn mail<'a, 't, T>(
        &self,
        remote: impl Iterator<Item = &'t Transfer>,
        items: &'a mut [T],
        field: &impl Fn(&mut T) -> &mut Field,
        layers: Option<usize>,
    ) -> Mail<'a> {
        let (fields, mut mail) =
            (Vec::from_iter(items.iter_mut().map(|item| &*field(item))), Mail::default());
        let view = |(block, region): &(usize, Region)| Transfer::view(fields[*block], region, layers);
        for Transfer { to, from, weight } in remote {
            if from.0 < self.own {
                mail.0.push((self.pieces[to.0].rank, view(from), *weight));
            } else {
                mail.1.push((self.pieces[from.0].rank, view(to)));
            }
        }
        mail
    }
}
