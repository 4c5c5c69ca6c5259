//! Loads, stores and atomics, with their checks and counts.

use super::warp::{Warp, each_lane};
use super::{Launch, unflatten};
use crate::fault::Result;
use crate::memory::{LOCAL_WINDOW, SHARED_WINDOW, Violation};
use crate::program::{Action, Instruction, Row, Space};
use crate::ptx::Class;
use crate::race::{Access, Clocks, Mode};
use crate::{Fault, FaultKind};

/// An asynchronous copy that has not finished.
pub struct AsyncCopy {
    instruction: usize,
    lanes: u32,
    addresses: Row,
    values: Row,
}

impl Warp {
    pub fn access(&mut self, instruction: usize, active: u32, launch: &mut Launch<'_>) -> Result<()> {
        self.access_as(&launch.function.program.instructions[instruction].action, instruction, active, launch)
    }

    /// Reads the values of a copy, and spoils their places: those hold nothing certain until the copy has finished.
    pub fn start_copy(&mut self, instruction: usize, active: u32, launch: &mut Launch<'_>) -> Result<()> {
        let Action::StartCopy { from, to, ty, through } =
            launch.function.program.instructions[instruction].action
        else {
            unreachable!("only a copy is started")
        };
        self.access_as(&Action::Load { at: from, ty, to: vec![through] }, instruction, active, launch)?;
        let values = std::mem::replace(&mut self.registers[through], [u64::MAX; 32]);
        self.copies.push(AsyncCopy {
            instruction,
            lanes: active,
            addresses: self.registers[to.base],
            values,
        });
        self.access_as(&Action::Store { at: to, ty, from: vec![through] }, instruction, active, launch)
    }

    /// Writes the values of the copies that the `active` lanes have started.
    pub fn finish_copies(&mut self, active: u32, launch: &mut Launch<'_>) -> Result<()> {
        for AsyncCopy { instruction, lanes, addresses, values } in &mut self.copies {
            let Instruction { action: Action::StartCopy { to, ty, .. }, line, .. } =
                launch.function.program.instructions[*instruction]
            else {
                unreachable!("only a copy is started")
            };
            for lane in each_lane(*lanes & active) {
                let (space, address) = resolve(to.space, addresses[lane].wrapping_add_signed(to.offset));
                let thread = self.threads.start + lane;
                let access = Access::new(launch.clocks.now, line.caller, thread, Mode::Write);
                let written =
                    launch.reach(space, address, ty.bytes(), access).map(|bytes| pack(values[lane], bytes));
                written.map_err(|fault| launch.locate(fault, *instruction, thread))?;
            }
            *lanes &= !active;
        }
        self.copies.retain(|copy| copy.lanes != 0);
        Ok(())
    }

    fn access_as(
        &mut self,
        action: &Action,
        instruction: usize,
        active: u32,
        launch: &mut Launch<'_>,
    ) -> Result<()> {
        let program = &launch.function.program;
        let line = program.instructions[instruction].line;
        let (at, ty, mode, count) = match action {
            Action::Load { at, ty, to } => (at, ty, Mode::Read, to.len()),
            Action::Store { at, ty, from } => (at, ty, Mode::Write, from.len()),
            Action::Atomic { at, ty, .. } => (at, ty, Mode::Atomic, 1),
            _ => unreachable!("only these reach memory"),
        };
        let (width, size) = (ty.bytes(), ty.bytes() * count);
        let (mut global, mut shared) = (Vec::with_capacity(32), Vec::new());
        for lane in each_lane(active) {
            let (space, address) =
                resolve(at.space, self.registers[at.base][lane].wrapping_add_signed(at.offset));
            match space {
                Space::Global => global.push(address),
                Space::Shared => shared.push((lane, address)),
                _ => {}
            }
            let registers = &mut self.registers;
            let transfer = |bytes: &mut [u8]| match action {
                Action::Load { to, .. } => {
                    for (n, &to) in to.iter().enumerate() {
                        registers[to][lane] = ty.extend(unpack(&bytes[n * width..][..width]));
                    }
                }
                Action::Store { from, .. } => {
                    for (n, &from) in from.iter().enumerate() {
                        pack(registers[from][lane], &mut bytes[n * width..][..width]);
                    }
                }
                Action::Atomic { to, from, function, .. } => {
                    let old = unpack(bytes);
                    pack(function(old, registers[from[0]][lane], registers[from[1]][lane]), bytes);
                    registers[*to][lane] = old;
                }
                _ => {}
            };
            let thread = self.threads.start + lane;
            // Sizes are powers of two, and a division for each lane would show in a profile.
            let outcome = if address & (size as u64 - 1) != 0 {
                Err(Fault::new(FaultKind::Misaligned, format!("{size} bytes at {address:#x}")))
            } else if matches!(space, Space::Local | Space::Argument) {
                let frame = &mut self.local[lane * program.frame..][..program.frame];
                through_local(frame, space, address as usize, size, mode, transfer)
            } else {
                launch
                    .reach(space, address, size, Access::new(launch.clocks.now, line.caller, thread, mode))
                    .map(transfer)
            };
            outcome.map_err(|fault| launch.locate(fault, instruction, thread))?;
        }
        launch.counts.global_request(&mut global, size);
        launch.counts.shared_request(&shared, size);
        if mode == Mode::Atomic && ty.class == Class::Float {
            launch.counts.flops += u64::from(active.count_ones());
        }
        Ok(())
    }
}

impl Launch<'_> {
    /// Checks and records an access to global or shared memory, and gives its bytes.
    fn reach(&mut self, space: Space, address: u64, size: usize, access: Access) -> Result<&mut [u8]> {
        let (memory, clocks) = match space {
            Space::Global => (&mut *self.global, self.clocks),
            // Each block has shared memory of its own.
            Space::Shared => (&mut self.shared, Clocks { launch: self.clocks.block, ..self.clocks }),
            _ => {
                let bytes = self.params.get_mut(address as usize..(address as usize).saturating_add(size));
                let place = format_args!("{size} bytes at offset {address} of the parameters");
                return bytes.ok_or_else(|| Fault::new(FaultKind::OutOfBounds, place.to_string()));
            }
        };
        match memory.access(address, size, access, &clocks) {
            Ok((bytes, fresh)) => {
                if space == Space::Global {
                    self.counts.bytes_read += if access.mode() == Mode::Write { 0 } else { fresh };
                    self.counts.bytes_written += if access.mode() == Mode::Read { 0 } else { fresh };
                }
                Ok(bytes)
            }
            Err(Violation::Fault(fault)) => Err(fault),
            Err(Violation::Race(earlier)) => {
                let block = self.block_clocks.partition_point(|&start| start <= earlier.clock()) - 1;
                let (block, thread) =
                    (unflatten(block, self.shape.grid), unflatten(earlier.thread(), self.shape.block));
                let [mine, theirs] = [access, earlier]
                    .map(|access| ["read", "write", "atomic update"][access.mode() as usize]);
                let (space, line) =
                    (if space == Space::Global { "global" } else { "shared" }, earlier.line());
                let message = format!(
                    "nothing orders this {mine} of {space} memory and the {theirs} by block {block:?}, thread {thread:?}, on line {line}"
                );
                Err(Fault::new(FaultKind::Race, message))
            }
        }
    }
}

/// The space that an address lies in, and the address within it.
fn resolve(space: Space, address: u64) -> (Space, u64) {
    match space {
        Space::Generic if address >> 56 == LOCAL_WINDOW >> 56 => (Space::Local, address - LOCAL_WINDOW),
        Space::Generic if address >> 56 == SHARED_WINDOW >> 56 => (Space::Shared, address - SHARED_WINDOW),
        Space::Generic => (Space::Global, address),
        // Shared addresses are computed in 32 bits.
        Space::Shared => (space, address & 0xffff_ffff),
        _ => (space, address),
    }
}

fn through_local(
    frame: &mut [Option<u8>],
    space: Space,
    start: usize,
    size: usize,
    mode: Mode,
    transfer: impl FnOnce(&mut [u8]),
) -> Result<()> {
    let place =
        format_args!("{size} bytes at offset {} of a local frame of {} bytes", start as isize, frame.len());
    let Some(stored) = frame.get(start..start.saturating_add(size)) else {
        return Err(Fault::new(FaultKind::OutOfBounds, place.to_string()));
    };
    if mode != Mode::Write && space == Space::Local && stored.contains(&None) {
        return Err(Fault::new(FaultKind::Unwritten, place.to_string()));
    }
    let mut bytes = [0; 32];
    bytes.iter_mut().zip(stored).for_each(|(byte, stored)| *byte = stored.unwrap_or(0));
    transfer(&mut bytes[..size]);
    if mode != Mode::Read {
        frame[start..start + size].iter_mut().zip(bytes).for_each(|(stored, byte)| *stored = Some(byte));
    }
    Ok(())
}

fn unpack(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(whole) => u64::from_le_bytes(*whole),
        None => bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)),
    }
}

fn pack(value: u64, bytes: &mut [u8]) {
    bytes.copy_from_slice(&value.to_le_bytes()[..bytes.len()]);
}
