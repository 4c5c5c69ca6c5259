//! The grids of a hierarchy.
//!
//! Each level has a threshold width, twice that of the level before, and merges in pairs only the cells that are
//! narrower. So a direction is coarsened only where it is among the most strongly coupled, which is where a point
//! smoother works, however the grid is stretched.

use halocline_runtime::{Axis, Domain, Result};

/// A level with no more unknowns than this, in each mode, is solved directly.
const COARSEST: usize = 128;
/// The first threshold width, in units of the narrowest cell.
const SPREAD: f64 = 1.45;

/// The domain of each level, the finest first. There are at least two levels, and `mode_axis` is never coarsened.
pub fn hierarchy(finest: &Domain, mode_axis: Option<usize>) -> Result<Vec<Domain>> {
    let modes = mode_axis.map_or(1, |a| finest.grids()[0].shape()[a]);
    let axes = finest.grids().iter().flat_map(|grid| grid.axes().iter().enumerate());
    let narrowest = axes
        .filter(|(a, axis)| Some(*a) != mode_axis && axis.cells() > 1)
        .map(|(_, axis)| axis.least_width());
    let (mut size, mut levels) = (SPREAD * narrowest.fold(f64::INFINITY, f64::min), vec![finest.clone()]);
    loop {
        let fine = &levels[levels.len() - 1];
        let coarse =
            fine.with_axes(
                |_, a, axis| if Some(a) == mode_axis { Ok(axis.clone()) } else { merged(axis, size) },
            )?;
        let is_last = coarse.cell_count() / modes <= COARSEST.max(finest.grids().len());
        if is_last || coarse.cell_count() < fine.cell_count() {
            levels.push(coarse);
        }
        if is_last {
            return Ok(levels);
        }
        size *= 2.0;
    }
}

fn merged(axis: &Axis, size: f64) -> Result<Axis> {
    let faces = axis.faces();
    let width = |cell: usize| faces[cell + 1] - faces[cell];
    let (cells, mut kept): (Vec<usize>, _) = ((0..axis.cells()).collect(), vec![faces[0]]);
    for run in cells.chunk_by(|&a, &b| width(a) < size && width(b) < size) {
        // In a run with an odd number of cells, a wide cell is the one left unmerged, so that no cell stays much
        // narrower than the rest.
        let alone = (0..run.len())
            .step_by(2)
            .filter(|_| run.len() % 2 == 1)
            .max_by(|&a, &b| width(run[a]).total_cmp(&width(run[b])));
        let (before, after) = alone.map_or((run, &[][..]), |place| run.split_at(place + 1));
        kept.extend(
            before.chunks(2).chain(after.chunks(2)).map(|merged| faces[merged[merged.len() - 1] + 1]),
        );
    }
    Axis::from_faces(&kept)
}
