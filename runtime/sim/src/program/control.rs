//! Branches, barriers, and what the lanes of a warp do together.

use super::lower::Lowering;
use super::opcode::Opcode;
use super::{Action, Collective, Shuffle};
use crate::ptx::Operand;

impl<'a> Lowering<'_, 'a> {
    pub(super) fn control(&mut self, opcode: &mut Opcode<'a>, operands: &[Operand<'a>]) -> Option<()> {
        let action = match (opcode.name, operands) {
            ("bra", &[Operand::Name(label)]) => {
                opcode.has("uni");
                self.branch(Some(label));
                return Some(());
            }
            ("ret", []) => {
                opcode.has("uni");
                self.branch(None);
                return Some(());
            }
            ("exit", []) => Action::Exit,
            ("trap", []) => Action::Trap,
            // A fence orders nothing that the race detector recognises, and memory here is never stale.
            ("membar" | "fence", []) => {
                opcode.one_of(&["sc", "acq_rel"]);
                return opcode.one_of(&["cta", "gl", "sys", "gpu"]).map(drop);
            }
            ("bar", [members]) if opcode.has("warp") && opcode.has("sync") => {
                Action::Collective { members: self.register(members)?, kind: Collective::Synchronise }
            }
            ("bar" | "barrier", [Operand::Bits(0)]) if opcode.has("sync") => {
                opcode.has("aligned");
                Action::Barrier
            }
            ("activemask", [to]) if opcode.has("b32") => Action::ActiveMask(self.register(to)?),
            ("shfl", [to, value, lane, clamp, members]) if opcode.has("sync") && opcode.has("b32") => {
                let mode = match opcode.one_of(&["up", "down", "bfly", "idx"])? {
                    "up" => Shuffle::Up,
                    "down" => Shuffle::Down,
                    "bfly" => Shuffle::Butterfly,
                    _ => Shuffle::Index,
                };
                let to = self.several(to)?;
                let to = [*to.first()?, to.get(1).copied().unwrap_or_else(|| self.fresh())];
                let from = [self.register(value)?, self.register(lane)?, self.register(clamp)?];
                let kind = Collective::Shuffle { mode, to, from };
                Action::Collective { members: self.register(members)?, kind }
            }
            ("vote", [to, from, members]) if opcode.has("sync") && opcode.ty().is_some() => {
                let decide: fn(u32, u32) -> u32 = match opcode.one_of(&["ballot", "all", "any", "uni"])? {
                    "ballot" => |yes, _| yes,
                    "all" => |yes, voters| (yes == voters).into(),
                    "any" => |yes, _| (yes != 0).into(),
                    _ => |yes, voters| (yes == 0 || yes == voters).into(),
                };
                let kind = Collective::Vote { to: self.register(to)?, from: self.register(from)?, decide };
                Action::Collective { members: self.register(members)?, kind }
            }
            _ => return None,
        };
        self.emit(action);
        Some(())
    }
}
