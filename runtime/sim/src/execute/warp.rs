//! A warp. Where its lanes branch apart, the group that is furthest behind runs first, so groups
//! join again at the first instruction that they share.

use std::ops::Range;

use super::access::AsyncCopy;
use super::{Launch, unflatten};
use crate::fault::Result;
use crate::program::{Action, Program, Row};
use crate::{Fault, FaultKind, Shape};

pub struct Warp {
    /// The numbers of the warp's threads within the block.
    pub threads: Range<usize>,
    pub registers: Vec<Row>,
    /// Each lane's local memory, one after another; none where unwritten.
    pub local: Vec<Option<u8>>,
    /// The clock at the warp's last `__syncwarp`.
    pub synchronised: u32,
    pub copies: Vec<AsyncCopy>,
    paths: Vec<Path>,
}

/// Lanes that are at the same instruction.
#[derive(Clone, Copy)]
struct Path {
    next: usize,
    lanes: u32,
    state: State,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Ready,
    /// Waiting at a shuffle or a vote for the other lanes of its member mask.
    Gathering,
    AtBarrier,
}

/// The numbers of the set bits.
pub fn each_lane(mut lanes: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (lanes != 0).then(|| lanes.trailing_zeros() as usize);
        lanes &= lanes.wrapping_sub(1);
        lane
    })
}

/// The lanes in which a predicate holds.
pub fn holding(predicate: &Row) -> u32 {
    predicate.iter().enumerate().fold(0, |lanes, (lane, value)| lanes | (*value as u32 & 1) << lane)
}

impl Warp {
    pub fn new(program: &Program, shape: Shape, threads: Range<usize>) -> Self {
        let mut registers = vec![[0; 32]; program.registers];
        for axis in 0..3 {
            registers[axis] =
                std::array::from_fn(|lane| unflatten(threads.start + lane, shape.block)[axis].into());
            registers[3 + axis] = [shape.block[axis].into(); 32];
            registers[9 + axis] = [shape.grid[axis].into(); 32];
        }
        registers[12] = std::array::from_fn(|lane| lane as u64);
        program.constants.iter().for_each(|(&bits, &register)| registers[register] = [bits; 32]);
        Self {
            threads,
            registers,
            local: vec![None; 32 * program.frame],
            synchronised: 0,
            copies: Vec::new(),
            paths: Vec::new(),
        }
    }

    pub fn start(&mut self, block: [u32; 3]) {
        (0..3).for_each(|axis| self.registers[6 + axis] = [block[axis].into(); 32]);
        self.local.fill(None);
        self.copies.clear();
        self.paths = vec![Path { next: 0, lanes: self.all(), state: State::Ready }];
    }

    fn all(&self) -> u32 {
        u32::MAX >> (32 - self.threads.len())
    }

    fn live(&self) -> u32 {
        self.paths.iter().fold(0, |lanes, path| lanes | path.lanes)
    }

    /// Each instruction at which lanes wait, with the first of their threads.
    pub fn waiting(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.paths.iter().map(|path| (path.next, self.threads.start + path.lanes.trailing_zeros() as usize))
    }

    pub fn finished_thread(&self) -> Option<usize> {
        each_lane(self.all() & !self.live()).next().map(|lane| self.threads.start + lane)
    }

    pub fn pass_barrier(&mut self) {
        self.paths.iter_mut().for_each(|path| (path.next, path.state) = (path.next + 1, State::Ready));
    }

    /// Leaves `lanes` at an instruction, with any that are there already.
    fn park(&mut self, next: usize, lanes: u32, state: State) {
        match self.paths.iter_mut().find(|path| path.next == next) {
            _ if lanes == 0 => {}
            Some(path) => (path.lanes, path.state) = (path.lanes | lanes, state),
            None => self.paths.push(Path { next, lanes, state }),
        }
    }

    fn furthest_behind(&self) -> Option<usize> {
        (0..self.paths.len())
            .filter(|&index| self.paths[index].state == State::Ready)
            .min_by_key(|&index| self.paths[index].next)
    }

    /// Runs until every lane has finished or waits at a barrier.
    pub fn run(&mut self, launch: &mut Launch<'_>) -> Result<()> {
        launch.clocks.warp_barrier = self.synchronised;
        while let Some(index) = self.furthest_behind() {
            let path = self.paths.swap_remove(index);
            self.follow(path, launch)?;
        }
        match self.paths.iter().zip(self.waiting()).find(|(path, _)| path.state == State::Gathering) {
            Some((path, (instruction, thread))) => {
                let message = format!("only the lanes {:#010x} of those in the mask arrive here", path.lanes);
                Err(launch.locate(Fault::new(FaultKind::DivergentBarrier, message), instruction, thread))
            }
            None => Ok(()),
        }
    }

    /// Runs one group of lanes until it branches, waits, or catches up with another.
    fn follow(&mut self, Path { mut next, lanes, .. }: Path, launch: &mut Launch<'_>) -> Result<()> {
        let ahead =
            self.paths.iter().map(|path| path.next).filter(|&other| other > next).min().unwrap_or(usize::MAX);
        let (program, mut result) = (&launch.function.program, [0; 32]);
        while next < ahead {
            let instruction = &program.instructions[next];
            let active = match instruction.guard {
                Some((predicate, negated)) => {
                    lanes & (holding(&self.registers[predicate]) ^ if negated { u32::MAX } else { 0 })
                }
                None => lanes,
            };
            launch.counts.warp_instructions += 1;
            let leave = |warp: &mut Self, at, state| {
                warp.park(at, active, state);
                warp.park(next + 1, lanes & !active, State::Ready);
                Ok(())
            };
            match &instruction.action {
                _ if active == 0 => {}
                Action::Compute { to, from, function } => {
                    (function.apply)(from.map(|register| &self.registers[register]), &mut result);
                    launch.counts.flops += function.flops * u64::from(active.count_ones());
                    self.write(*to, active, &result);
                }
                Action::ActiveMask(to) => self.write(*to, active, &[active.into(); 32]),
                Action::Load { .. } | Action::Store { .. } | Action::Atomic { .. } => {
                    self.access(next, active, launch)?
                }
                Action::StartCopy { .. } => self.start_copy(next, active, launch)?,
                Action::FinishCopies => self.finish_copies(active, launch)?,
                Action::Collective { members, kind } => {
                    let named = each_lane(active)
                        .fold(0, |named, lane| named | self.registers[*members][lane] as u32);
                    if named & (self.live() | lanes) & !active != 0 {
                        return leave(self, next, State::Gathering);
                    }
                    self.collective(next, kind, *members, active, launch)?;
                }
                Action::Branch(target) => return leave(self, *target, State::Ready),
                Action::Barrier => return leave(self, next, State::AtBarrier),
                Action::Exit => {
                    // Lanes that were waiting for the finished lanes can go on.
                    for path in self.paths.iter_mut().filter(|path| path.state == State::Gathering) {
                        path.state = State::Ready;
                    }
                    self.park(next + 1, lanes & !active, State::Ready);
                    return Ok(());
                }
                Action::Trap => {
                    let thread = self.threads.start + active.trailing_zeros() as usize;
                    let fault = Fault::new(FaultKind::Trap, "the kernel aborted");
                    return Err(launch.locate(fault, next, thread));
                }
            }
            next += 1;
        }
        self.park(next, lanes, State::Ready);
        Ok(())
    }

    pub fn write(&mut self, register: usize, lanes: u32, values: &Row) {
        if lanes == u32::MAX {
            self.registers[register] = *values;
        } else {
            each_lane(lanes).for_each(|lane| self.registers[register][lane] = values[lane]);
        }
    }
}
