//! What runs before a kernel with compact operators: for each, a kernel for its right side, and a line solve.

use std::collections::hash_map::Entry;

use halocline_codegen::passes;

use crate::block::Plans;
use crate::checked::{Launch, Strided};
use crate::kernel::Variant;
use crate::solve::CompactSolve;
use crate::{Block, Candidate, Error, Kernel, Result, Schedule, Strategy};

/// Runs the solves of a kernel, and adds their solutions to the arguments of `launch`.
///
/// # Safety
/// `launch` must have been checked against `variant` on `block`, and `plans` must stay borrowed until it has been made.
pub unsafe fn run(
    plans: &mut Plans,
    block: &Block,
    kernel: &Kernel,
    variant: &Variant,
    launch: &mut Launch<'_>,
) -> Result<()> {
    let solves = match plans.entry(std::ptr::from_ref(kernel).addr()) {
        Entry::Occupied(known) => known.into_mut(),
        Entry::Vacant(vacant) => vacant.insert(Box::new(plan(block, kernel)?)),
    };
    let solves: &mut Vec<CompactSolve> = solves.downcast_mut().expect("nothing else is stored for a kernel");
    for CompactSolve { field, .. } in &*solves {
        launch.arrays.push(Strided::new(field.buffer.address(field.layout.origin), field.layout.pitch));
    }
    // The stream knows only the memory of ordinary fields, so these launches must not wait in it.
    launch.is_one_of_several = false;
    // A tile would be loaded at offset zero, which for the last lines lies beyond the ghosts.
    let untiled = Candidate::Cuda(Schedule::new(Strategy::Untiled, variant.form.dims));
    let candidate = if block.device().is_cpu() { Candidate::Default } else { untiled };
    for (solve, right_side) in solves.iter_mut().zip(variant.right_sides) {
        let own = right_side.variant(variant.form).expect("it was built with the kernel");
        let extent = solve.field.layout.cells;
        let mut part = Launch {
            totals: &[],
            candidate,
            start: [0; 3],
            extent,
            patches: None,
            is_aligned: false,
            ..launch.clone()
        };
        // SAFETY: it writes its scratch field alone, and the kernel's halo covers what it reads.
        unsafe { super::dispatch(block, right_side, own, &mut part, None)? };
        solve.solve()?;
    }
    Ok(())
}

fn plan(block: &Block, kernel: &Kernel) -> Result<Vec<CompactSolve>> {
    let declared = kernel.ir(block.grid().dims()).expect("it is being launched");
    let (_, solves) = passes::split(&declared).expect("it was split at build time");
    solves.iter().map(|solve| CompactSolve::new(block, solve)).collect::<Result<_>>().map_err(|error| {
        match error {
            Error::Invalid(reason) => Error::Launch { kernel: kernel.name().into(), reason },
            other => other,
        }
    })
}
