//! The processes that share a domain. The caller supplies the [`Network`], such as MPI, that carries their messages.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::Pod;

/// MPI counts in 32 bits, so anything longer goes in parts.
const LONGEST_MESSAGE: usize = 1 << 30;

/// Some bytes on their way to or from a rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message {
    /// The rank at the other end.
    pub rank: usize,
    /// The address of the bytes to send, or of the room to receive them.
    pub address: usize,
    /// The length of the message.
    pub bytes: usize,
}

/// How the numbers of all ranks become one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reduction {
    /// By their sum.
    Sum,
    /// By their maximum. No value may be NaN.
    Max,
}

/// The transport between ranks. No call has more than 2^30 bytes in one message or reduction.
pub trait Network: Send + Sync {
    /// This rank's number, and how many there are.
    fn place(&self) -> [usize; 2];

    /// This rank's number among the ranks on this machine, and how many those are.
    fn place_on_node(&self) -> [usize; 2];

    /// Reduces each value over all ranks. Every rank must get the same bits.
    fn reduce(&self, values: &mut [f64], by: Reduction);

    /// Starts all messages, calls `meanwhile`, and waits for them. Those between two ranks arrive in order.
    ///
    /// # Safety
    /// Their memory must be valid, and left alone until this returns.
    unsafe fn exchange(&self, sends: &[Message], receives: &[Message], meanwhile: &mut dyn FnMut());

    /// Whether a message may lie in a GPU's memory.
    fn takes_device_memory(&self) -> bool;

    /// See [`Ranks::all_have_failed`].
    fn all_have_failed(&self) -> bool;
}

/// What a rank has sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sent {
    /// Messages to single ranks.
    pub messages: u64,
    /// The bytes in all messages.
    pub bytes: u64,
    /// Reductions over all ranks.
    pub reductions: u64,
    /// The bytes in all reductions.
    pub reduced_bytes: u64,
}

/// This process among the others; by default, alone. Every rank must make the same reductions in the same order.
#[derive(Clone, Default)]
pub struct Ranks(Option<Arc<Shared>>);

struct Shared {
    network: Arc<dyn Network>,
    /// The entries of [`Sent`].
    sent: [AtomicU64; 4],
}

impl Ranks {
    /// The ranks that `network` connects.
    pub fn new(network: Arc<dyn Network>) -> Self {
        Self((network.place()[1] > 1).then(|| Arc::new(Shared { network, sent: Default::default() })))
    }

    /// This rank's number.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |it| it.network.place()[0])
    }

    /// The number of ranks.
    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |it| it.network.place()[1])
    }

    /// Whether this is the only rank.
    pub fn is_alone(&self) -> bool {
        self.0.is_none()
    }

    /// Whether this is rank 0, which writes the files.
    pub fn is_first(&self) -> bool {
        self.rank() == 0
    }

    /// This rank's number among the ranks on this machine, and how many those are.
    pub fn place_on_node(&self) -> [usize; 2] {
        self.0.as_ref().map_or([0, 1], |it| it.network.place_on_node())
    }

    /// Replaces each value by its sum over all ranks.
    pub fn sum(&self, values: &mut [f64]) {
        self.reduce(values, Reduction::Sum);
    }

    /// The sum of each value over all ranks.
    pub fn sums<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.sum(&mut values);
        values
    }

    /// The maximum of each value over all ranks. On several ranks, a NaN counts as infinity.
    pub fn maxima<const N: usize>(&self, values: [f64; N]) -> [f64; N] {
        let mut values = values.map(|it| if it.is_nan() && !self.is_alone() { f64::INFINITY } else { it });
        self.reduce(&mut values, Reduction::Max);
        values
    }

    /// Whether `holds` is true on any rank.
    pub fn any(&self, holds: bool) -> bool {
        self.maxima([holds.into()]) == [1.0]
    }

    /// The values of all ranks in rank order, and the index at which this rank's start.
    pub fn concatenate(&self, values: &[f64]) -> (Vec<f64>, usize) {
        let mut counts = vec![0.0; self.count()];
        counts[self.rank()] = values.len() as f64;
        self.sum(&mut counts);
        let [first, total] =
            [self.rank(), self.count()].map(|end| counts[..end].iter().sum::<f64>() as usize);
        let mut all = vec![0.0; total];
        all[first..][..values.len()].copy_from_slice(values);
        self.sum(&mut all);
        (all, first)
    }

    fn reduce(&self, values: &mut [f64], by: Reduction) {
        let Some(Shared { network, sent: [.., reductions, bytes] }) = self.0.as_deref() else { return };
        for part in values.chunks_mut(LONGEST_MESSAGE / size_of::<f64>()) {
            reductions.fetch_add(1, Relaxed);
            bytes.fetch_add(size_of_val(part) as u64, Relaxed);
            network.reduce(part, by);
        }
    }

    /// Waits until another rank [receives](Self::receive) the values.
    pub fn send<T: Pod>(&self, rank: usize, values: &[T]) {
        for bytes in [bytemuck::bytes_of(&(values.len() as u64)), bytemuck::cast_slice(values)] {
            let message = Message { rank, address: bytes.as_ptr() as usize, bytes: bytes.len() };
            // SAFETY: the bytes are borrowed until it returns.
            unsafe { self.exchange(&[message], &[], &mut || {}) };
        }
    }

    /// What another rank [sends](Self::send) next.
    pub fn receive<T: Pod>(&self, rank: usize) -> Vec<T> {
        let fill = |bytes: &mut [u8]| {
            let message = Message { rank, address: bytes.as_mut_ptr() as usize, bytes: bytes.len() };
            // SAFETY: the bytes are borrowed until the exchange returns, and any bytes are valid for a `Pod` type.
            unsafe { self.exchange(&[], &[message], &mut || {}) };
        };
        let mut len = 0_u64;
        fill(bytemuck::bytes_of_mut(&mut len));
        let mut values = vec![T::zeroed(); len as usize];
        fill(bytemuck::cast_slice_mut(&mut values));
        values
    }

    /// # Safety
    /// As for [`Network::exchange`].
    pub(crate) unsafe fn exchange(
        &self,
        sends: &[Message],
        receives: &[Message],
        meanwhile: &mut dyn FnMut(),
    ) {
        let Shared { network, sent: [messages, bytes, ..] } =
            self.0.as_deref().expect("there are other ranks");
        let [sends, receives] = [sends, receives].map(in_parts);
        messages.fetch_add(sends.len() as u64, Relaxed);
        bytes.fetch_add(sends.iter().map(|message| message.bytes as u64).sum(), Relaxed);
        // SAFETY: passed on to the caller.
        unsafe { network.exchange(&sends, &receives, meanwhile) }
    }

    pub(crate) fn takes_device_memory(&self) -> bool {
        self.0.as_ref().is_some_and(|it| it.network.takes_device_memory())
    }

    /// What this rank has sent so far.
    pub fn sent(&self) -> Sent {
        let [messages, bytes, reductions, reduced_bytes] =
            self.0.as_ref().map_or([0; 4], |it| it.sent.each_ref().map(|count| count.load(Relaxed)));
        Sent { messages, bytes, reductions, reduced_bytes }
    }

    /// Called by a rank that has failed. Gives true if all ranks have failed, so that they can still act together.
    /// Otherwise it returns false on just one of the failed ranks, which must report the failure and abort the
    /// others.
    pub fn all_have_failed(&self) -> bool {
        self.0.as_ref().is_none_or(|it| it.network.all_have_failed())
    }
}

fn in_parts(messages: &[Message]) -> Vec<Message> {
    let parts = |&Message { rank, address, bytes }: &Message| {
        let part =
            move |done| Message { rank, address: address + done, bytes: LONGEST_MESSAGE.min(bytes - done) };
        (0..bytes).step_by(LONGEST_MESSAGE).map(part)
    };
    messages.iter().flat_map(parts).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_past_what_mpi_can_count_goes_in_parts_that_join_up() {
        let long = Message { rank: 3, address: 64, bytes: (1 << 32) + 5 };
        let parts = in_parts(&[long, Message { bytes: 0, ..long }]);
        assert!(parts.iter().all(|part| part.rank == 3 && i32::try_from(part.bytes).is_ok()));
        assert!(parts.array_windows().all(|[part, next]| part.address + part.bytes == next.address));
        assert_eq!((parts[0].address, parts.iter().map(|part| part.bytes).sum()), (64, long.bytes));
    }
}
