//! Race detection by happens-before, so that the order in which warps were simulated does not matter.
//!
//! One clock advances at every launch, block and barrier. Each four-byte word remembers its last
//! writer and two threads that have read it or updated it atomically. An earlier access is ordered
//! before the present one if it came from an earlier launch, from the same thread, or from the same
//! block before a barrier.

/// What a thread does to memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Read,
    Write,
    Atomic,
}

/// The clock now, and at the last events that order accesses.
#[derive(Clone, Copy, Default)]
pub struct Clocks {
    pub now: u32,
    pub launch: u32,
    pub block: u32,
    pub barrier: u32,
    /// The running warp's last `__syncwarp`.
    pub warp_barrier: u32,
}

/// One access to a word, packed so that untouched history is zeroed memory.
#[derive(Clone, Copy)]
pub struct Access(u64);

/// The last write to a word, then two reads or atomic updates of it.
pub type History = [u64; 3];

impl Access {
    pub fn new(clock: u32, line: u32, thread: usize, mode: Mode) -> Self {
        Self(
            u64::from(clock) << 32
                | u64::from(line.min(0xffff)) << 16
                | (thread as u64) << 6
                | (mode as u64) << 4,
        )
    }

    /// This access, limited to some bytes of the word. `bytes` has a bit for each.
    pub fn of_bytes(self, bytes: u8) -> Self {
        Self(self.0 | u64::from(bytes))
    }

    pub fn clock(self) -> u32 {
        (self.0 >> 32) as u32
    }

    pub fn line(self) -> usize {
        (self.0 >> 16 & 0xffff) as usize
    }

    pub fn thread(self) -> usize {
        (self.0 >> 6 & 0x3ff) as usize
    }

    pub fn mode(self) -> Mode {
        [Mode::Read, Mode::Write, Mode::Atomic, Mode::Atomic][(self.0 >> 4 & 3) as usize]
    }

    /// Whether nothing orders this earlier access before one by `thread`.
    fn is_concurrent(self, thread: usize, clocks: &Clocks) -> bool {
        let ordered_in_warp = self.thread() / 32 == thread / 32 && self.clock() < clocks.warp_barrier;
        let ordered_in_block = self.clock() < clocks.barrier || self.thread() == thread || ordered_in_warp;
        self.clock() >= clocks.launch && (self.clock() < clocks.block || !ordered_in_block)
    }

    /// Enters the access in a word's history. Gives whether it is the launch's first of its kind
    /// there, or else the access that it races with.
    #[inline]
    pub fn record(self, history: &mut History, clocks: &Clocks) -> Result<bool, Self> {
        let (mode, thread) = (self.mode(), self.thread());
        let [writer, first, second] = history.map(Self);
        for earlier in [writer, first, second] {
            let conflicts = mode == Mode::Write || earlier.mode() != mode;
            if conflicts && earlier.0 & self.0 & 0xf != 0 && earlier.is_concurrent(thread, clocks) {
                return Err(earlier);
            }
        }
        if mode == Mode::Write {
            history[0] = self.0;
            return Ok(writer.clock() < clocks.launch);
        }
        // A thread's read and its atomic race with different things, so neither replaces the other.
        let is_own_other = first.thread() == thread && first.mode() != mode && first.clock() >= clocks.block;
        history[1 + usize::from(is_own_other || first.is_concurrent(thread, clocks))] = self.0;
        Ok(first.clock() < clocks.launch)
    }
}
