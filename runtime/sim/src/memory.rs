//! Global or shared memory. Allocations lie far apart, so a stray address never lands in another.

use crate::fault::Result;
use crate::race::{Access, Clocks, History, Mode};
use crate::{Fault, FaultKind};

/// Where shared and local memory appear among generic addresses.
pub const SHARED_WINDOW: u64 = 0x7e00_0000_0000_0000;
pub const LOCAL_WINDOW: u64 = 0x7f00_0000_0000_0000;

pub struct Memory {
    space: &'static str,
    /// Allocation `n` starts at `(n + 1) << shift`.
    shift: u32,
    regions: Vec<Option<Region>>,
    allocated: usize,
}

struct Region {
    bytes: Vec<u8>,
    /// For each word, a bit for each of its bytes that has been written.
    written: Vec<u8>,
    /// The accesses to each word. Empty until a kernel touches this allocation.
    history: Vec<History>,
}

/// Why a thread's access failed.
pub enum Violation {
    Fault(Fault),
    Race(Access),
}

/// Each word that the bytes `start..end` touch, with a bit for each of its bytes that they cover.
fn words(start: usize, end: usize) -> impl Iterator<Item = (usize, u8)> {
    (start / 4..end.div_ceil(4)).map(move |word| {
        let (from, to) = (start.saturating_sub(4 * word), (end - 4 * word).min(4));
        (word, (1 << to) - (1 << from))
    })
}

impl Memory {
    pub fn global() -> Self {
        Self { space: "global", shift: 40, regions: Vec::new(), allocated: 0 }
    }

    pub fn shared() -> Self {
        Self { space: "shared", shift: 20, ..Self::global() }
    }

    /// The address of a future allocation: the next one if `later` is 0, the one after it if 1, and so on.
    pub fn next_address(&self, later: usize) -> u64 {
        (self.regions.len() as u64 + later as u64 + 1) << self.shift
    }

    pub fn allocate(&mut self, bytes: usize) -> u64 {
        let address = self.next_address(0);
        self.regions.push(Some(Region {
            bytes: vec![0; bytes],
            written: vec![0; bytes.div_ceil(4)],
            history: Vec::new(),
        }));
        self.allocated += bytes;
        address
    }

    pub fn free(&mut self, address: u64) -> Result<()> {
        let Ok((index, 0)) = self.locate(address, 0) else {
            let message = format!("{address:#x} is not the start of a live allocation");
            return Err(Fault::new(FaultKind::OutOfBounds, message));
        };
        self.allocated -= self.regions[index].take().map_or(0, |region| region.bytes.len());
        Ok(())
    }

    pub fn allocated(&self) -> usize {
        self.allocated
    }

    pub fn forget_accesses(&mut self) {
        self.regions.iter_mut().flatten().for_each(|region| region.history = Vec::new());
    }

    /// Marks all memory as unwritten, as shared memory is at the start of each block.
    pub fn forget_contents(&mut self) {
        self.regions.iter_mut().flatten().for_each(|region| region.written.fill(0));
    }

    /// The allocation that holds `len` bytes at `address`, and their offset in it.
    #[inline]
    fn locate(&self, address: u64, len: usize) -> Result<(usize, usize)> {
        let (index, offset) =
            (((address >> self.shift) as usize).wrapping_sub(1), (address % (1 << self.shift)) as usize);
        match self.regions.get(index) {
            Some(Some(region)) if offset.saturating_add(len) <= region.bytes.len() => Ok((index, offset)),
            _ => Err(self.out_of_bounds(address, len)),
        }
    }

    #[cold]
    fn out_of_bounds(&self, address: u64, len: usize) -> Fault {
        let nearest = address.wrapping_add(1 << (self.shift - 1)) >> self.shift;
        let (offset, space) = (address.wrapping_sub(nearest << self.shift) as i64, self.space);
        let place = match self.regions.get((nearest as usize).wrapping_sub(1)) {
            Some(Some(region)) => {
                format!("offset {offset} of a {space} allocation of {} bytes", region.bytes.len())
            }
            Some(None) => format!("offset {offset} of a {space} allocation that has been freed"),
            None => format!("the {space} address {address:#x}, far from any allocation"),
        };
        Fault::new(FaultKind::OutOfBounds, format!("{len} bytes at {place}"))
    }

    fn unwritten(&self, offset: usize) -> Fault {
        Fault::new(FaultKind::Unwritten, format!("offset {offset} of a {} allocation", self.space))
    }

    fn region(&mut self, index: usize) -> &mut Region {
        self.regions[index].as_mut().expect("it was just located")
    }

    /// Bytes for the host to read, all of which must have been written.
    pub fn bytes(&mut self, address: u64, len: usize) -> Result<&[u8]> {
        let (index, start) = self.locate(address, len)?;
        let written = &self.region(index).written;
        if let Some((word, _)) =
            words(start, start + len).find(|&(word, bytes)| written[word] & bytes != bytes)
        {
            return Err(self.unwritten(start.max(4 * word)));
        }
        Ok(&self.region(index).bytes[start..start + len])
    }

    /// Bytes for the host to write.
    pub fn bytes_mut(&mut self, address: u64, len: usize) -> Result<&mut [u8]> {
        let (index, start) = self.locate(address, len)?;
        let region = self.region(index);
        words(start, start + len).for_each(|(word, bytes)| region.written[word] |= bytes);
        Ok(&mut region.bytes[start..start + len])
    }

    /// Makes bytes count as unwritten.
    pub fn mark_unwritten(&mut self, address: u64, len: usize) -> Result<()> {
        let (index, start) = self.locate(address, len)?;
        let region = self.region(index);
        words(start, start + len).for_each(|(word, bytes)| region.written[word] &= !bytes);
        Ok(())
    }

    /// Checks and records a thread's access. Gives the bytes, and how many of them the launch had
    /// not read before, for a read, or not written before, for a write.
    #[inline]
    pub fn access(
        &mut self,
        address: u64,
        len: usize,
        access: Access,
        clocks: &Clocks,
    ) -> std::result::Result<(&mut [u8], u64), Violation> {
        let (index, start) = self.locate(address, len).map_err(Violation::Fault)?;
        let region = self.region(index);
        if region.history.is_empty() {
            region.history = vec![[0; 3]; region.written.len()];
        }
        let mut fresh = 0;
        for (word, bytes) in words(start, start + len) {
            if access.of_bytes(bytes).record(&mut region.history[word], clocks).map_err(Violation::Race)? {
                fresh += 4;
            }
            if access.mode() == Mode::Write {
                region.written[word] |= bytes;
            } else if region.written[word] & bytes != bytes {
                return Err(Violation::Fault(self.unwritten(start)));
            }
        }
        Ok((&mut self.region(index).bytes[start..start + len], fresh))
    }
}
