//! What a device allows, from the CUDA Programming Guide's table of compute capabilities.

use std::fmt;

use crate::{Fault, FaultKind, Function, Result, Shape};

/// The shared memory that a block gets without opting in.
pub const PLAIN_SHARED: usize = 48 * 1024;
const BLOCK: [u32; 3] = [1024, 1024, 64];
const GRID: [u32; 3] = [i32::MAX as u32, 65_535, 65_535];
const THREADS: usize = 1024;
const REGISTERS: usize = 65_536;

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

pub fn max_threads(function: &Function) -> usize {
    // Registers are handed out to whole warps, in steps of eight per thread.
    let by_registers = REGISTERS / function.registers.max(1).next_multiple_of(8) / 32 * 32;
    function.program.max_threads.unwrap_or(THREADS).min(THREADS).min(by_registers)
}

pub fn check_launch(
    function: &Function,
    Shape { grid, block, shared }: Shape,
    params: &[&[u8]],
) -> Result<()> {
    let within = |shape: [u32; 3], limits: [u32; 3]| (0..3).all(|a| (1..=limits[a]).contains(&shape[a]));
    let given: Vec<usize> = params.iter().map(|param| param.len()).collect();
    let message = if !within(grid, GRID) {
        format!("a grid of {grid:?} blocks is not within {GRID:?}")
    } else if !within(block, BLOCK) {
        format!("a block of {block:?} threads is not within {BLOCK:?}")
    } else if block.iter().product::<u32>() as usize > max_threads(function) {
        let (most, registers) = (max_threads(function), function.registers);
        format!(
            "a block of {block:?} threads is more than the {most} that its bounds and {registers} registers allow"
        )
    } else if shared > function.dynamic_shared_limit {
        format!(
            "{shared} bytes of dynamic shared memory are more than the {} opted into",
            function.dynamic_shared_limit
        )
    } else if !function.param_sizes().eq(given.iter().copied()) {
        format!(
            "it takes parameters of {:?} bytes, not {given:?}",
            function.param_sizes().collect::<Vec<_>>()
        )
    } else {
        return Ok(());
    };
    Err(Fault::new(FaultKind::IllegalLaunch, message))
}
