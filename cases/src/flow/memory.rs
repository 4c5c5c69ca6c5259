//! Estimates of the memory that the fields and the output of a flow take.

use halocline_bodies::Bodies;
use halocline_driver::memory::Memory;
use halocline_driver::run::memory as output;
use halocline_flow::case::{Case, Over};
use halocline_flow::clock::Clock;
use halocline_flow::driving::Driving;
use halocline_flow::means::Means;
use halocline_lattice::Lattice;
use halocline_navier_stokes::Projection;
use halocline_runtime::{Block, Blocks};

/// The host's memory per block: its grids on all multigrid levels, its boundary conditions and its halo
/// exchanges.
const BLOCK_BYTES: usize = 40_000;
/// The overhead of an array, besides its numbers.
const ARRAY_BYTES: usize = 300;
/// The report's memory is counted for at most this many steps. A longer run may well be stopped by hand, and
/// should not be refused for steps that it may never take.
const MOST_STEPS_COUNTED: f64 = 2e5;

/// The memory of the fields, with `halo` layers of ghosts.
pub fn of_fields(case: &Case, blocks: &Blocks, halo: usize) -> Memory {
    let fields = if case.scheme.lattice.is_some() { Lattice::fields(case) } else { Projection::fields(case) }
        + if Driving::needs_field(case) { case.domain.dims() } else { 0 }
        + case.means_from.map_or(0, |_| Means::FIELDS + case.scalars.len());
    let field: usize =
        blocks.iter().map(|block| Block::field_bytes(block.grid(), block.precision(), halo)).sum();
    Memory { device: field.saturating_mul(fields), host: blocks.len() * BLOCK_BYTES }
}

/// The memory of the face areas that each `[[surface]]` keeps for its sides.
pub fn of_surfaces(case: &Case) -> Memory {
    let (domain, boundary) = (&case.domain, Vec::from_iter(case.domain.boundary()));
    let of_side = |&side: &usize| {
        let grid = &domain.grids()[boundary[side].block];
        let areas = grid.cell_count() / grid.shape()[boundary[side].axis] * case.scheme.precision.bytes();
        Memory { device: (domain.dims() + 1) * areas, host: (domain.dims() + 1) * ARRAY_BYTES }
    };
    let sides = case.surfaces.iter().flat_map(|surface| match &surface.over {
        Over::Sides(sides) => &sides[..],
        Over::Body(_) => &[],
    });
    sides.map(of_side).sum()
}

/// The memory that the first rank needs to write the output.
pub fn of_output(case: &Case) -> Memory {
    let (dims, scalars) = (case.domain.dims(), case.scalars.len());
    let columns = 2 * dims + 2 + scalars + case.means_from.map_or(0, |_| Means::FIELDS + scalars);
    output::of_output(case, case.bodies.len(), 3 + scalars, columns)
}

/// The memory of the tables that the first rank reads back at the end of the run.
pub fn of_steps(case: &Case, clock: &Clock, bodies: &Bodies) -> Memory {
    let steps = clock.expected_steps(bodies).min(MOST_STEPS_COUNTED);
    output::of_report(case, steps as usize)
}
