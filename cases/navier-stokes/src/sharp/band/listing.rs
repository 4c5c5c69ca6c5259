//! Listing a band's cells on the host. The list has a margin, and is rebuilt whenever a body has moved about
//! a cell.

use std::ops::Range;

use halocline_bodies::geometry::{Bins, Vector};
use halocline_bodies::{Body, datum, images};
use halocline_driver::Result;

use super::super::rows::Rows;
use super::super::solid::{Solid, centre_of, furthest};
use super::{Band, Nodes};

/// The centre of a cell with a ghost node lies at most this many cells inside a body.
const DEEPEST: f64 = 2.1;
/// The centre of a cell with a node in a closed gap lies at most this many cells from the gap's far surface.
const GAP: f64 = 2.7;

impl Band {
    /// The index in this subdomain of a cell of the block, if the subdomain holds it.
    fn own(&self, cell: [usize; 3]) -> Option<[usize; 3]> {
        let own = [0, 1, 2].map(|a| cell[a].wrapping_sub(self.start[a]));
        own.iter().zip(self.block.grid().shape()).all(|(&index, cells)| index < cells).then_some(own)
    }

    /// A box of this subdomain's cells that holds its solids, its band, and all that the band's rows read. It is wider
    /// by a `margin`.
    pub fn window(&self, margin: usize) -> [Range<usize>; 3] {
        let window = [0, 1, 2].map(|a| {
            let own = |cell: usize| cell.saturating_sub(self.start[a]).min(self.block.grid().shape()[a]);
            own(self.solid_bounds[a].start.saturating_sub(margin))..own(self.solid_bounds[a].end + margin)
        });
        if window.iter().any(Range::is_empty) { Default::default() } else { window }
    }

    /// The box that holds the cells of all solids' tables and their neighbours. Where it would reach a periodic side, it
    /// spans that axis.
    fn bound_solids(&self) -> [Range<usize>; 3] {
        let grid = &self.global_grid;
        let of_solid = |solid: &Solid| {
            let spans = solid.spans(grid);
            [0, 1, 2].map(|a| {
                let (cells, (first, count)) = (grid.shape()[a], spans[a]);
                let wraps = grid
                    .axes()
                    .get(a)
                    .is_some_and(|it| it.is_periodic() && (first < 2 || first + count + 2 > cells));
                if wraps || solid.radius.is_infinite() {
                    0..cells
                } else {
                    first.saturating_sub(1)..cells.min(first + count + 1)
                }
            })
        };
        let hull = |one: [Range<usize>; 3], other: [Range<usize>; 3]| {
            [0, 1, 2].map(|a| one[a].start.min(other[a].start)..one[a].end.max(other[a].end))
        };
        self.solids.iter().map(of_solid).reduce(hull).unwrap_or_default()
    }

    /// The cells that a solid's table covers, each with its distance. A cell may be listed twice.
    fn covered<'a>(&'a self, solid: &'a Solid) -> impl Iterator<Item = ([usize; 3], f64)> + 'a {
        solid.cells(&self.global_grid).filter_map(|cell| {
            Some((self.own(cell)?, solid.distance(&centre_of(&self.global_grid, cell), &self.global_grid)))
        })
    }

    /// Finds the owner of every cell anew, and lists the band.
    pub fn reset(&mut self, bodies: &[Body]) -> Result<()> {
        self.solids.iter_mut().for_each(|solid| _ = solid.follow(&bodies[solid.body], &self.global_grid));
        let (grid, [nx, ny, _]) = (self.block.grid(), self.block.grid().shape());
        let mut owners = vec![0.0; grid.cell_count()];
        for (index, solid) in self.solids.iter().enumerate() {
            let mut own = |[i, j, k]: [usize; 3]| owners[i + nx * (j + ny * k)] = index as f64 + 1.5;
            if solid.radius.is_finite() {
                self.covered(solid).filter(|&(_, distance)| distance < 0.0).for_each(|(cell, _)| own(cell));
            } else {
                let all = halocline_bodies::geometry::every([0; 3], grid.shape(), 1);
                all.filter(|&cell| solid.distance(&self.centre(cell), &self.global_grid) < 0.0).for_each(own);
            }
        }
        self.owner.view_mut().copy_from(&owners)?;
        self.send_poses(bodies, f64::INFINITY)?;
        self.list()
    }

    /// Updates the poses to the end of a stage of length `stage_dt`, and rebuilds the list if a rounded pose
    /// has changed.
    pub fn follow(&mut self, bodies: &[Body], stage_dt: f64) -> Result<()> {
        self.send_poses(bodies, stage_dt)?;
        let moved = self.solids.iter_mut().map(|solid| solid.follow(&bodies[solid.body], &self.global_grid));
        if moved.filter(|&moved| moved).count() > 0 {
            // The cells that leave the band keep the owner that they get here.
            self.mark_solids()?;
            self.list()?;
        }
        Ok(())
    }

    /// A cell's centre, from the uncut grid, so that it has the same bits on any number of ranks.
    fn centre(&self, cell: [usize; 3]) -> Vector {
        centre_of(&self.global_grid, [0, 1, 2].map(|a| self.start[a] + cell[a]))
    }

    /// For each solid, the others whose tables may share a cell with its own.
    fn neighbours(&self) -> Vec<Vec<usize>> {
        let (grid, solids) = (&self.global_grid, &self.solids);
        let radii = solids.iter().map(|solid| solid.radius).filter(|radius| radius.is_finite());
        let width = 2.0 * radii.fold(self.h, f64::max);
        let centres = Bins::new(width, solids.iter().map(|solid| solid.centre));
        let containers = Vec::from_iter((0..solids.len()).filter(|&it| solids[it].radius.is_infinite()));
        let of = |(index, solid): (usize, &Solid)| {
            let mut others = containers.clone();
            if solid.radius.is_infinite() {
                others.extend(0..solids.len());
            }
            for image in images(grid, solid.centre, width) {
                let meets = |other: &Solid| (other.centre - image).norm() < solid.radius + other.radius;
                centres.near(image, |other| others.extend(meets(&solids[other]).then_some(other)));
            }
            others.sort_unstable();
            others.dedup();
            others.retain(|&other| other != index);
            others
        };
        solids.iter().enumerate().map(of).collect()
    }

    fn list(&mut self) -> Result<()> {
        self.solid_bounds = self.bound_solids();
        let (grid, solids, h) = (&self.global_grid, &self.solids, self.h);
        let near = |solid: &Solid| -DEEPEST * h - solid.margin..furthest(grid) * h + solid.margin;
        let mut found = Vec::new();
        for (index, (solid, others)) in solids.iter().zip(self.neighbours()).enumerate() {
            let is_candidate =
                |distance: &f64| near(solid).contains(distance) || !others.is_empty() && *distance < 0.0;
            for (cell @ [i, j, k], distance) in self.covered(solid).filter(|(_, it)| is_candidate(it)) {
                found.push(([k, j, i], distance, index));
                // A cell at one body's surface may lie deep inside another, or face it across a gap.
                found.extend(others.iter().filter_map(|&other| {
                    let distance = solids[other].distance(&self.centre(cell), grid);
                    (distance < GAP * h + solids[other].margin).then_some(([k, j, i], distance, other))
                }));
            }
        }
        found.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        // Cells deep in two bodies are listed too, and each pair of bodies is sorted, so that no cell's owner
        // depends on when the list was built.
        let of_cell = |claims: &[([usize; 3], f64, usize)]| {
            let ([k, j, i], distance, body) = claims[0];
            let second_body = claims.iter().map(|claim| claim.2).find(|&other| other != body);
            let second_body = second_body.or(near(&solids[body]).contains(&distance).then_some(body))?;
            Some(([i, j, k], [body.min(second_body), body.max(second_body)]))
        };
        let (cells, bodies): (Vec<_>, Vec<_>) = found.chunk_by(|a, b| a.0 == b.0).filter_map(of_cell).unzip();
        self.nodes = Nodes::new(&self.block, &cells, |cell| self.centre(cell) - datum(grid), &bodies)?;
        let volume = grid.spacing().iter().product();
        let rows = |_| Rows::new(&self.block, self.nodes.cells.clone(), cells.len(), volume);
        self.rows = (0..=grid.dims()).map(rows).collect::<Result<_>>()?;
        Ok(())
    }
}
