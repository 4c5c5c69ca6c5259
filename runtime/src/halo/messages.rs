//! Sending boxes of numbers between ranks: kernels pack them into one buffer, and unpack them from another.

use crate::buffer::Buffer;
use crate::ranks::Message;
use crate::view::scale_into;
use crate::{Block, Result, View, ViewMut};

/// Two ranks must list the boxes that pass between them in the same order.
pub struct Post {
    block: Block,
    outgoing: Mailbox,
    incoming: Mailbox,
}

/// Packed boxes, end to end.
#[derive(Default)]
struct Mailbox {
    /// With its length. It grows to the most that has been needed.
    buffer: Option<(Buffer, usize)>,
    /// The other rank, the first entry and the shape of each.
    boxes: Vec<(usize, usize, [usize; 3])>,
    len: usize,
}

impl Mailbox {
    fn lay_out(&mut self, block: &Block, boxes: impl Iterator<Item = (usize, [usize; 3])>) -> Result<()> {
        self.boxes.clear();
        self.len = 0;
        for (rank, shape) in boxes {
            self.boxes.push((rank, self.len, shape));
            self.len += shape.iter().product::<usize>();
        }
        // A device lends no memory for an empty range.
        self.len = self.len.max(1);
        if self.buffer.as_ref().is_none_or(|(_, len)| *len < self.len) {
            self.buffer = Some((block.buffer(self.len)?, self.len));
        }
        Ok(())
    }

    fn buffer(&self) -> &Buffer {
        &self.buffer.as_ref().expect("it has been laid out").0
    }

    fn views(&self) -> impl Iterator<Item = View<'_>> {
        let view = |&(_, first, shape @ [nx, ny, _]): &(usize, usize, [usize; 3])| {
            View::new(self.buffer(), first, shape, [1, nx, nx * ny])
        };
        self.boxes.iter().map(view)
    }

    /// For a copy of the buffer at `address`.
    fn messages(&self, address: usize) -> Vec<Message> {
        let size = self.buffer().precision.bytes();
        let message = |&(rank, first, shape): &(usize, usize, [usize; 3])| Message {
            rank,
            address: address + first * size,
            bytes: shape.iter().product::<usize>() * size,
        };
        self.boxes.iter().map(message).collect()
    }
}

impl Post {
    /// For the device and the precision of `block`.
    pub fn new(block: &Block) -> Self {
        Self { block: block.clone(), outgoing: Mailbox::default(), incoming: Mailbox::default() }
    }

    /// Packs what is to be sent, each box with its rank and a weight, and makes room for what is to come.
    pub fn pack(&mut self, sends: &[(usize, View<'_>, f64)], receives: &[(usize, View<'_>)]) -> Result<()> {
        self.outgoing.lay_out(&self.block, sends.iter().map(|(rank, view, _)| (*rank, view.shape())))?;
        self.incoming.lay_out(&self.block, receives.iter().map(|(rank, view)| (*rank, view.shape())))?;
        let mut boxes = self.outgoing.views().zip(sends);
        boxes.try_for_each(|(packed, &(_, view, weight))| {
            scale_into(&self.block, ViewMut(packed), view, weight)
        })
    }

    /// Does `meanwhile` while they travel.
    pub fn deliver(&mut self, mut meanwhile: impl FnMut() -> Result<()>) -> Result<()> {
        let (Self { outgoing, incoming, .. }, device, mut outcome) = (&*self, self.block.device(), Ok(()));
        let mut exchange = |from: usize, to: usize| {
            let (sends, receives) = (outgoing.messages(from), incoming.messages(to));
            // SAFETY: the boxes lie in our own two buffers, or in copies of them.
            unsafe { device.ranks().exchange(&sends, &receives, &mut || outcome = meanwhile()) };
        };
        if device.is_gpu() && device.ranks().takes_device_memory() {
            // The network knows nothing of our stream.
            device.synchronise()?;
            exchange(outgoing.buffer().address(0), incoming.buffer().address(0));
            return outcome;
        }
        let mut uploaded = Ok(());
        outgoing.buffer().read(0..outgoing.len, |from| {
            uploaded = incoming.buffer().write(0..incoming.len, |to| exchange(from as usize, to as usize));
        })?;
        uploaded.and(outcome)
    }

    /// Puts what has come into the boxes that it was expected for.
    pub fn unpack(&self, receives: &[(usize, View<'_>)]) -> Result<()> {
        let mut boxes = self.incoming.views().zip(receives);
        boxes.try_for_each(|(packed, &(_, view))| scale_into(&self.block, ViewMut(view), packed, 1.0))
    }
}
