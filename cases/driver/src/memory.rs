//! Refusing a case that would not fit in memory, before it is allocated.

use std::iter::Sum;
use std::ops::Add;

use halocline_runtime::Device;
use halocline_workbench::number::format_number;

use crate::{Error, Result};

/// Bytes, by where they are kept. On the CPU both are the host's.
#[derive(Clone, Copy, Debug, Default)]
pub struct Memory {
    pub device: usize,
    pub host: usize,
}

impl Memory {
    pub fn on_device(device: usize) -> Self {
        Self { device, host: 0 }
    }

    pub fn on_host(host: usize) -> Self {
        Self { device: 0, host }
    }

    pub fn total(self) -> usize {
        self.device.saturating_add(self.host)
    }
}

impl Add for Memory {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { device: self.device.saturating_add(other.device), host: self.host.saturating_add(other.host) }
    }
}

impl Sum for Memory {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), Self::add)
    }
}

/// The memory that a case needs, and the memory that was free before its set-up.
pub struct Budget {
    pub needed: Memory,
    device: Device,
    /// The free bytes on the device and on the host, where known.
    free: [Option<usize>; 2],
}

impl Budget {
    pub fn new(device: &Device) -> Self {
        let free = [device.available_memory(), device.available_host_memory()];
        Self { needed: Memory::default(), device: device.clone(), free }
    }

    pub fn count(&mut self, memory: Memory) {
        self.needed = self.needed + memory;
    }

    /// Counts memory that the set-up is about to allocate. Checks at once only if it is over a quarter of
    /// what is free; otherwise a refusal waits until it can state the total need.
    pub fn allocate(&mut self, memory: Memory) -> Result<()> {
        self.count(memory);
        let is_large = self.free.iter().flatten().any(|free| memory.total() > free / 4);
        if is_large { self.check_so_far() } else { Ok(()) }
    }

    pub fn check_so_far(&self) -> Result<()> {
        self.compare("at least ")
    }

    pub fn check(&self) -> Result<()> {
        self.compare("")
    }

    fn compare(&self, qualifier: &str) -> Result<()> {
        let Self { needed, device, free } = self;
        let parts = if device.is_cpu() { [needed.total(), 0] } else { [needed.device, needed.host] };
        for ((needed, free), place) in
            parts.into_iter().zip(free).zip([device.to_string(), "the host".into()])
        {
            if let Some(free) = free.filter(|&free| free < needed) {
                return Err(Error::Case(shortage(qualifier, needed, free, &place)));
            }
        }
        Ok(())
    }
}

/// Refuses a part of the set-up that alone needs more than is free.
pub fn ensure_fits(memory: Memory, device: &Device) -> Result<()> {
    Budget { needed: memory, ..Budget::new(device) }.check_so_far()
}

/// Under `ulimit -v`, makes all threads share one heap. The GNU C library would otherwise reserve 64 MB of
/// addresses for each thread, which count against the limit.
pub fn share_one_heap_under_a_limit() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
        if getrlimit(Resource::RLIMIT_AS).is_ok_and(|(soft, _)| soft != RLIM_INFINITY) {
            // SAFETY: it only sets a parameter of the allocator, under the allocator's lock.
            unsafe { nix::libc::mallopt(nix::libc::M_ARENA_MAX, 1) };
        }
    }
}

/// The message that a case needs more bytes than are `free` in a `place`.
pub fn shortage(qualifier: &str, needed: usize, free: usize, place: &str) -> String {
    let [needed, free] = [needed, free].map(|bytes| format_number(bytes as f64 / 1e9));
    format!(
        "the case needs {qualifier}{needed} GB of memory, but {free} GB are available ({place}); use fewer cells, blocks, bodies or samples"
    )
}
