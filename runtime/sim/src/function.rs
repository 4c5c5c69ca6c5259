//! A loaded kernel, and the launches that the hardware would accept for it.

use crate::architecture::{BLOCK, GRID, REGISTERS, THREADS};
use crate::fault::{Fault, FaultKind, Result};
use crate::program::Program;

/// A kernel, ready to launch.
pub struct Function {
    pub(crate) program: Program,
    pub(crate) source: Vec<String>,
    /// The registers of a thread. PTX does not say, so it is 0 unless the caller has it from ptxas.
    pub registers: usize,
    pub(crate) dynamic_shared_limit: usize,
}

/// The shape of a launch.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// Blocks along each axis.
    pub grid: [u32; 3],
    /// Threads of a block along each axis.
    pub block: [u32; 3],
    /// Bytes of dynamic shared memory.
    pub shared: usize,
}

impl Function {
    /// The size of each parameter.
    pub fn param_sizes(&self) -> impl Iterator<Item = usize> + '_ {
        self.program.params.iter().map(|param| param.len())
    }

    /// The bytes of shared memory that the kernel declares with a fixed size.
    pub fn static_shared(&self) -> usize {
        self.program.shared.iter().sum()
    }

    /// The most threads that a block may have, given the kernel's launch bounds and registers.
    pub fn max_threads(&self) -> usize {
        // Registers are handed out to whole warps, in steps of eight per thread.
        let by_registers = REGISTERS / self.registers.max(1).next_multiple_of(8) / 32 * 32;
        self.program.max_threads.unwrap_or(THREADS).min(THREADS).min(by_registers)
    }
}

pub fn check_launch(
    function: &Function,
    Shape { grid, block, shared }: Shape,
    params: &[&[u8]],
) -> Result<()> {
    let within = |shape: [u32; 3], limits: [u32; 3]| (0..3).all(|a| (1..=limits[a]).contains(&shape[a]));
    let given: Vec<usize> = params.iter().map(|param| param.len()).collect();
    let (wanted, limit) = (Vec::from_iter(function.param_sizes()), function.dynamic_shared_limit);
    let message = if !within(grid, GRID) {
        format!("a grid of {grid:?} blocks is not within {GRID:?}")
    } else if !within(block, BLOCK) {
        format!("a block of {block:?} threads is not within {BLOCK:?}")
    } else if block.iter().product::<u32>() as usize > function.max_threads() {
        let (most, registers) = (function.max_threads(), function.registers);
        format!(
            "a block of {block:?} threads is more than the {most} that its bounds and {registers} registers allow"
        )
    } else if shared > limit {
        format!("{shared} bytes of dynamic shared memory are more than the {limit} opted into")
    } else if given != wanted {
        format!("it takes parameters of {wanted:?} bytes, not {given:?}")
    } else {
        return Ok(());
    };
    Err(Fault::new(FaultKind::IllegalLaunch, message))
}
