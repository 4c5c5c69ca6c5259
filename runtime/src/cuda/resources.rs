//! What a thread block takes, and how many blocks a multiprocessor holds.
//!
//! The limits and the units of allocation are those of NVIDIA's occupancy calculator, `cuda_occupancy.h`.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Schedule;

const WARP: usize = 32;
/// A multiprocessor has four partitions, each with its own registers.
const PARTITIONS: usize = 4;
const REGISTERS_OF_PARTITION: usize = 16_384;

/// For each architecture, the most threads and the most blocks on a multiprocessor.
const RESIDENT: [(u32, usize, usize); 7] = [
    (70, 2048, 32),
    (75, 1024, 16),
    (80, 2048, 32),
    (86, 1536, 16),
    (89, 1536, 24),
    (90, 2048, 32),
    (120, 1536, 24),
];

/// What a thread block of a kernel takes on a CUDA device, and what the device has.
#[derive(Clone, Copy)]
pub struct Resources {
    /// The schedule that the kernel was compiled for.
    pub schedule: Schedule,
    /// The registers of a thread, as ptxas reports them; zero if the driver does the last step of compiling.
    pub registers: usize,
    /// The bytes that a thread spills to local memory.
    pub spilled: usize,
    /// The bytes of shared memory, static and dynamic together.
    pub shared: usize,
    /// The most shared memory that the device gives a thread block.
    pub shared_ceiling: usize,
    /// 80 for `sm_80`.
    pub architecture: u32,
}

/// The resource of which a multiprocessor has too little for one more thread block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Limiter {
    /// Room for threads.
    Threads,
    /// Registers.
    Registers,
    /// Shared memory.
    SharedMemory,
    /// Room for blocks, however small they are.
    Blocks,
}

impl fmt::Display for Limiter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["threads", "registers", "shared memory", "blocks"][*self as usize])
    }
}

impl Resources {
    /// A thread that spills more bytes than this has lost more values than a quarter of its registers could hold.
    pub const HEAVY_SPILL: usize = 256;

    fn most_threads_and_blocks(&self) -> (usize, usize) {
        let (_, threads, blocks) =
            RESIDENT.iter().rfind(|it| it.0 <= self.architecture).unwrap_or(&RESIDENT[0]);
        (*threads, *blocks)
    }

    /// How many blocks a multiprocessor holds at once, and what keeps it from holding more.
    pub fn resident_blocks(&self) -> (usize, Limiter) {
        let ((most_threads, most_blocks), threads) =
            (self.most_threads_and_blocks(), self.schedule.threads());
        let of_warp = (self.registers.max(1) * WARP).next_multiple_of(256);
        let warps = REGISTERS_OF_PARTITION / of_warp * PARTITIONS;
        // From Ampere on, the system keeps a KiB for each block.
        let (reserved, unit) = if self.architecture >= 80 { (1024, 128) } else { (0, 256) };
        let shared = (self.shared + reserved).next_multiple_of(unit).max(1);
        let limits = [
            (most_threads / threads, Limiter::Threads),
            (warps / threads.div_ceil(WARP), Limiter::Registers),
            ((self.shared_ceiling + reserved) / shared, Limiter::SharedMemory),
            (most_blocks, Limiter::Blocks),
        ];
        limits.into_iter().min_by_key(|limit| limit.0).expect("there are four")
    }

    /// The resident threads, as a fraction of the most that a multiprocessor can hold.
    pub fn occupancy(&self) -> f64 {
        (self.resident_blocks().0 * self.schedule.threads()) as f64 / self.most_threads_and_blocks().0 as f64
    }

    /// A note for the user, if `kernel` spills heavily.
    pub fn spill_note(&self, kernel: &str) -> Option<String> {
        let Self { spilled, schedule, architecture, .. } = self;
        (*spilled > Self::HEAVY_SPILL).then(|| {
            format!(
                "note: `{kernel}` spills {spilled} bytes a thread on sm_{architecture} as {schedule}, which is slow; \
                 try a smaller block or launch bound, or `tune --kernel {kernel}`"
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Strategy;

    #[test]
    fn occupancy_is_that_of_the_calculator() {
        let cases = [
            // Architecture, KiB that a block may have, threads, registers, bytes of shared memory.
            ((80, 163, 256, 32, 0), (8, Limiter::Threads, 1.0)),
            ((80, 163, 256, 33, 0), (6, Limiter::Registers, 0.75)),
            ((80, 163, 96, 168, 0), (4, Limiter::Registers, 0.1875)),
            ((80, 163, 256, 32, 41_000), (3, Limiter::SharedMemory, 0.375)),
            ((70, 96, 256, 32, 49_152), (2, Limiter::SharedMemory, 0.25)),
            ((86, 99, 32, 16, 0), (16, Limiter::Blocks, 1.0 / 3.0)),
        ];
        for ((architecture, ceiling, threads, registers, shared), (blocks, limiter, occupancy)) in cases {
            let mut schedule = Schedule::new(Strategy::Tiled, 3);
            schedule.block = [threads, 1, 1];
            let it = Resources {
                schedule,
                registers,
                spilled: 0,
                shared,
                shared_ceiling: ceiling << 10,
                architecture,
            };
            assert_eq!((it.resident_blocks(), it.occupancy()), ((blocks, limiter), occupancy));
        }
    }
}
