//! Shuffles, votes and `__syncwarp`.

use super::Launch;
use super::warp::{Warp, each_lane, holding};
use crate::fault::Result;
use crate::program::{Collective, Register, Shuffle};
use crate::{Fault, FaultKind};

impl Warp {
    /// Runs a shuffle, vote or `__syncwarp`. `active` must include every lane of the member mask that has not
    /// finished.
    pub fn collective(
        &mut self,
        instruction: usize,
        kind: &Collective,
        members: Register,
        active: u32,
        launch: &mut Launch<'_>,
    ) -> Result<()> {
        let partners = self.registers[members].map(|mask| mask as u32 & active);
        if let Some(lane) = each_lane(active).find(|&lane| partners[lane] >> lane & 1 == 0) {
            let fault = Fault::new(FaultKind::DivergentBarrier, "the mask leaves out a lane that takes part");
            return Err(launch.locate(fault, instruction, self.threads.start + lane));
        }
        match *kind {
            Collective::Synchronise => {
                self.synchronised = launch.tick();
                launch.clocks.warp_barrier = self.synchronised;
            }
            Collective::Vote { to, from, decide } => {
                let yes = holding(&self.registers[from]);
                self.write(to, active, &partners.map(|voters| decide(yes & voters, voters).into()));
            }
            Collective::Shuffle { mode, to, from } => {
                let [values, operands, controls] = from.map(|register| self.registers[register]);
                for lane in each_lane(active) {
                    let source =
                        source_lane(mode, lane as i64, operands[lane] as i64 & 31, controls[lane] as i64);
                    if let Some(source) = source.filter(|source| partners[lane] >> source & 1 == 0) {
                        let message = format!("a shuffle from lane {source}, which takes no part");
                        let fault = Fault::new(FaultKind::Unwritten, message);
                        return Err(launch.locate(fault, instruction, self.threads.start + lane));
                    }
                    self.registers[to[0]][lane] = values[source.unwrap_or(lane)];
                    self.registers[to[1]][lane] = source.is_some().into();
                }
            }
        }
        Ok(())
    }
}

/// The lane to read, unless it is outside this lane's segment. `control` holds the segment's mask
/// in its second byte and a clamp in its first.
fn source_lane(mode: Shuffle, lane: i64, operand: i64, control: i64) -> Option<usize> {
    let segment = control >> 8 & 31;
    let bound = lane & segment | control & 31 & !segment;
    let source = match mode {
        Shuffle::Up => return (lane - operand >= bound).then(|| (lane - operand) as usize),
        Shuffle::Down => lane + operand,
        Shuffle::Butterfly => lane ^ operand,
        Shuffle::Index => lane & segment | operand & !segment,
    };
    (source <= bound).then_some(source as usize)
}
