//! Halo inference: how far a kernel reads around its own cell.

pub use crate::ir::reach::{Reach, halo, reaches};
use crate::ir::{Kernel, Sink};
use crate::passes;
use crate::signature::{Kind, Slot};

/// How many ghost layers the evaluator needs for an unoptimised kernel. This can exceed the
/// [`halo`], because the evaluator also reads terms that are multiplied by zero.
pub fn declared_halo(kernel: &Kernel) -> usize {
    passes::split(kernel).and_then(|(last, _)| passes::inline(&last)).map_or(0, |inlined| halo(&inlined))
}

/// Two sets of the parameters of an unoptimised kernel over the grid, with a bit for each: those whose last faces it reads,
/// and those that it overwrites on all faces but the last.
pub fn use_of_last_faces(kernel: &Kernel) -> [u64; 2] {
    let (signature, mut sets) = (&kernel.signature, [0; 2]);
    let on_faces = |slot: Slot| {
        signature.params[slot.param].ty.location(slot.component, kernel.dims).map_or([false; 3], |it| it.0)
    };
    if signature.kind() != Kind::Grid || signature.slots(kernel.dims).all(|slot| on_faces(slot) == [false; 3])
    {
        return sets;
    }
    let reaches = passes::inline(kernel).map(|inlined| reaches(&inlined)).unwrap_or_default();
    for slot in signature.slots(kernel.dims).filter(|&slot| on_faces(slot) != [false; 3]) {
        let is_written = kernel.effects.iter().any(|effect| effect.sink == Sink::Store(slot));
        let goes_beyond = |reach: &Reach| {
            (0..3).any(|a| on_faces(slot)[a] && reach.high[a] + i32::from(kernel.last_faces[a]) > 0)
        };
        sets[0] |= u64::from(!is_written && reaches.get(&slot).is_some_and(goes_beyond)) << slot.param;
        sets[1] |= u64::from(is_written && !reaches.contains_key(&slot) && kernel.last_faces == [false; 3])
            << slot.param;
    }
    sets
}
