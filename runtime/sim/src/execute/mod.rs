//! A launch: one block after another, and in each block one warp after another up to a barrier.

mod access;
mod collective;
mod warp;

use warp::Warp;

use crate::fault::Result;
use crate::memory::Memory;
use crate::race::Clocks;
use crate::{Counts, Fault, FaultKind, Function, Shape, Site};

/// What the warps of a launch share.
struct Launch<'a> {
    function: &'a Function,
    shape: Shape,
    params: Vec<u8>,
    global: &'a mut Memory,
    shared: Memory,
    clocks: Clocks,
    /// The clock at the start of each block so far.
    block_clocks: Vec<u32>,
    counts: &'a mut Counts,
}

pub fn launch(
    function: &Function,
    shape: Shape,
    params: &[&[u8]],
    global: &mut Memory,
    clock: &mut u32,
    counts: &mut Counts,
) -> Result<()> {
    let program = &function.program;
    let mut packed = vec![0; program.params.last().map_or(0, |last| last.end)];
    program.params.iter().zip(params).for_each(|(place, param)| packed[place.clone()].copy_from_slice(param));
    let mut shared = Memory::shared();
    [shape.shared].iter().chain(&program.shared).for_each(|&bytes| _ = shared.allocate(bytes));
    counts.launches += 1;

    let clocks = Clocks { now: *clock + 1, launch: *clock + 1, ..Clocks::default() };
    let mut launch =
        Launch { function, shape, params: packed, global, shared, clocks, block_clocks: Vec::new(), counts };
    let threads = shape.block.iter().product::<u32>() as usize;
    let mut warps: Vec<Warp> = (0..threads)
        .step_by(32)
        .map(|first| Warp::new(program, shape, first..threads.min(first + 32)))
        .collect();
    let outcome = (0..shape.grid.iter().map(|&along| along as usize).product())
        .try_for_each(|block| launch.block(block, &mut warps));
    *clock = launch.clocks.now;
    outcome
}

/// The three indices of the `n`th thread or block of a shape.
fn unflatten(n: usize, shape: [u32; 3]) -> [u32; 3] {
    let [nx, ny, _] = shape.map(|along| along as usize);
    [n % nx, n / nx % ny, n / nx / ny].map(|index| index as u32)
}

impl Launch<'_> {
    fn tick(&mut self) -> u32 {
        self.clocks.now += 1;
        self.clocks.now
    }

    fn block(&mut self, block: usize, warps: &mut [Warp]) -> Result<()> {
        self.clocks.block = self.tick();
        self.block_clocks.push(self.clocks.block);
        self.shared.forget_contents();
        warps.iter_mut().for_each(|warp| warp.start(unflatten(block, self.shape.grid)));
        loop {
            self.clocks.barrier = self.tick();
            for warp in warps.iter_mut() {
                warp.run(self)?;
            }
            // Every thread has now finished, or waits at a barrier.
            let Some((barrier, thread)) = warps.iter().flat_map(Warp::waiting).next() else { return Ok(()) };
            let elsewhere = warps.iter().flat_map(Warp::waiting).find(|&(other, _)| other != barrier);
            let (absent, reason) = match (elsewhere, warps.iter().find_map(Warp::finished_thread)) {
                (Some((other, thread)), _) => {
                    let line = self.function.program.instructions[other].line.own;
                    (thread, format!("waits at another, on line {line}"))
                }
                (_, Some(thread)) => (thread, "has finished without reaching it".into()),
                (None, None) => {
                    warps.iter_mut().for_each(Warp::pass_barrier);
                    continue;
                }
            };
            let message = format!("thread {:?} {reason}", unflatten(absent, self.shape.block));
            return Err(self.locate(Fault::new(FaultKind::DivergentBarrier, message), barrier, thread));
        }
    }

    /// Says which thread of the running block was at which instruction.
    #[cold]
    fn locate(&self, fault: Fault, instruction: usize, thread: usize) -> Fault {
        let line = self.function.program.instructions[instruction].line;
        let mut numbers = vec![line.own as usize, line.caller as usize];
        numbers.dedup();
        numbers.retain(|&number| number > 0);
        let text = |number: usize| self.function.source.get(number - 1).cloned().unwrap_or_default();
        let site = Site {
            block: unflatten(self.block_clocks.len() - 1, self.shape.grid),
            thread: unflatten(thread, self.shape.block),
            lines: numbers.into_iter().map(|number| (number, text(number))).collect(),
        };
        Fault { site: Some(Box::new(site)), ..fault.in_kernel(&self.function.program.name) }
    }
}
