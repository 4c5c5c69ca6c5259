//! What a device allows, from the CUDA Programming Guide's table of compute capabilities.

use std::fmt;

/// The shared memory that a block gets without opting in.
pub const PLAIN_SHARED: usize = 48 * 1024;
pub const BLOCK: [u32; 3] = [1024, 1024, 64];
pub const GRID: [u32; 3] = [i32::MAX as u32, 65_535, 65_535];
pub const THREADS: usize = 1024;
pub const REGISTERS: usize = 65_536;

/// Each architecture, and the KiB of shared memory that a block can opt into.
const SHARED_CEILINGS: [(u32, usize); 8] =
    [(70, 96), (75, 64), (80, 163), (86, 99), (89, 99), (90, 227), (100, 227), (120, 99)];

/// A compute capability, such as `sm_80`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Architecture(usize);

impl Architecture {
    /// The architecture of the A100.
    pub const SM_80: Self = Self(2);

    /// Every architecture that the simulator can imitate.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..SHARED_CEILINGS.len()).map(Self)
    }

    /// The architecture with a name such as `sm_80`.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|architecture| architecture.to_string() == name)
    }

    /// 80 for `sm_80`.
    pub fn version(self) -> u32 {
        SHARED_CEILINGS[self.0].0
    }

    /// The most shared memory that a block can have, in bytes.
    pub fn shared_ceiling(self) -> usize {
        SHARED_CEILINGS[self.0].1 * 1024
    }
}

impl fmt::Display for Architecture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sm_{}", self.version())
    }
}
