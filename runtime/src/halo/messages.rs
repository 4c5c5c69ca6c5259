//! Sending boxes of numbers between ranks: kernels pack them into one buffer, and unpack them from another.

use crate::buffer::ScratchBuffer;
use crate::{Block, Message, Result, View, ViewMut, scale_into};

/// The send and receive buffers of a rank. Two ranks must list the boxes that pass between them in the same order.
pub struct MessageBuffers {
    block: Block,
    outgoing: PackedBoxes,
    incoming: PackedBoxes,
}

/// Packed boxes, end to end.
#[derive(Default)]
struct PackedBoxes {
    buffer: ScratchBuffer,
    /// For each box: the other rank, the index of its first entry in the buffer, and its shape.
    boxes: Vec<(usize, usize, [usize; 3])>,
    len: usize,
}

impl PackedBoxes {
    fn lay_out(&mut self, block: &Block, boxes: impl Iterator<Item = (usize, [usize; 3])>) -> Result<()> {
        let (mut placed, mut len) = (Vec::new(), 0_usize);
        for (rank, shape) in boxes {
            placed.push((rank, len, shape));
            len = len.saturating_add(shape.into_iter().fold(1, usize::saturating_mul));
        }
        // A CUDA device stages no host memory for an empty range.
        self.buffer.reserve(block.device(), block.precision(), len.max(1))?;
        (self.boxes, self.len) = (placed, len.max(1));
        Ok(())
    }

    fn view(&self, index: usize) -> View<'_> {
        let (_, first, shape @ [nx, ny, _]) = self.boxes[index];
        View::new(&self.buffer, first, shape, [1, nx, nx * ny])
    }

    /// A message for each box, in the buffer or a copy of it at `address`.
    fn messages(&self, address: usize) -> Vec<Message> {
        let size = self.buffer.precision.bytes();
        let message = |&(rank, first, shape): &(usize, usize, [usize; 3])| Message {
            rank,
            address: address + first * size,
            bytes: shape.iter().product::<usize>() * size,
        };
        self.boxes.iter().map(message).collect()
    }
}

impl MessageBuffers {
    /// For the device and the precision of `block`.
    pub fn new(block: &Block) -> Self {
        Self { block: block.clone(), outgoing: PackedBoxes::default(), incoming: PackedBoxes::default() }
    }

    /// Packs `sends`, each a rank, a box and a factor on its values. Makes room for `receives`, each a rank and a shape.
    pub fn pack(
        &mut self,
        sends: &[(usize, View<'_>, f64)],
        receives: impl Iterator<Item = (usize, [usize; 3])>,
    ) -> Result<()> {
        self.outgoing.lay_out(&self.block, sends.iter().map(|(rank, view, _)| (*rank, view.shape())))?;
        self.incoming.lay_out(&self.block, receives)?;
        sends.iter().enumerate().try_for_each(|(index, &(_, view, weight))| {
            scale_into(&self.block, ViewMut(self.outgoing.view(index)), view, weight)
        })
    }

    /// Sends and receives the boxes of the last [`pack`](Self::pack), and calls `meanwhile` while they travel.
    pub fn exchange(&mut self, mut meanwhile: impl FnMut() -> Result<()>) -> Result<()> {
        let (Self { outgoing, incoming, .. }, device, mut outcome) = (&*self, self.block.device(), Ok(()));
        let mut exchange = |from: usize, to: usize| {
            let (sends, receives) = (outgoing.messages(from), incoming.messages(to));
            // SAFETY: the boxes lie in our own two buffers, or in copies of them.
            unsafe { device.ranks().exchange(&sends, &receives, &mut || outcome = meanwhile()) };
        };
        if device.is_gpu() && device.ranks().takes_device_memory() {
            // MPI does not wait for our stream, so the packing kernels must have finished.
            device.synchronise()?;
            exchange(outgoing.buffer.address(0), incoming.buffer.address(0));
            return outcome;
        }
        let mut uploaded = Ok(());
        outgoing.buffer.read(0..outgoing.len, |from| {
            uploaded = incoming.buffer.write(0..incoming.len, |to| exchange(from as usize, to as usize));
        })?;
        uploaded.and(outcome)
    }

    /// Copies a received box into `to`. `index` is its place among the `receives` of [`pack`](Self::pack).
    pub fn unpack(&self, index: usize, to: ViewMut<'_>) -> Result<()> {
        scale_into(&self.block, to, self.incoming.view(index), 1.0)
    }
}
