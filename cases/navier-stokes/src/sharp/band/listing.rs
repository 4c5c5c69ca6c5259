//! Listing a band's cells on the host. The list has a margin, and is rebuilt whenever a body has moved about
//! a cell.

use std::ops::Range;

use halocline_bodies::geometry::{Bins, Vector, every};
use halocline_bodies::{Space, images, span};
use halocline_driver::Result;
use halocline_runtime::{Grid, in_parallel};

use super::super::rows::Rows;
use super::super::solid::{Solid, furthest};
use super::super::tables::Geometry;
use super::{Band, Nodes, Scene};

/// The centre of a cell with a ghost node lies at most this many cells inside a body.
const DEEPEST: f64 = 2.1;
/// The centre of a cell with a node in a closed gap lies at most this many cells from the gap's far surface.
const GAP: f64 = 2.7;
/// Fewer cells than this are not worth a task.
const GRAIN: usize = 512;

/// The centre and the widths of a cell of the subdomain that begins at `start`. They come from the uncut `grid`, so that they
/// have the same bits on any number of ranks. In 2-D the third width is zero.
pub fn cell(grid: &Grid, start: [usize; 3], index: [usize; 3]) -> [Vector; 2] {
    let place = [0, 1, 2].map(|a| (start[a] + index[a]) as f64 + 0.5);
    [
        grid.point(place).into(),
        Vector::from_fn(|a, _| grid.axes().get(a).map_or(0.0, |axis| axis.width(place[a]))),
    ]
}

/// For each solid, the others whose bands may share a cell with its own.
fn neighbours(Scene { geometry: Geometry { solids, space, .. }, bodies, .. }: Scene<'_>) -> Vec<Vec<usize>> {
    let sphere = |solid: &Solid| {
        let [low, high] = solid.reach(space.dims());
        (
            halocline_bodies::wrapped(&space.hull, (low + high) / 2.0),
            (high - low).norm() / 2.0 + GAP * solid.widest,
        )
    };
    let (spheres, is_container) =
        (Vec::from_iter(solids.iter().map(sphere)), |it: &usize| bodies[solids[*it].body].is_container());
    let width = 2.0
        * (0..solids.len())
            .filter(|it| !is_container(it))
            .map(|it| spheres[it].1)
            .fold(f64::MIN_POSITIVE, f64::max);
    let (centres, containers) = (
        Bins::new(width, spheres.iter().map(|it| it.0)),
        Vec::from_iter((0..solids.len()).filter(is_container)),
    );
    let of = |(index, &(centre, radius)): (usize, &(Vector, f64))| {
        let mut others =
            if is_container(&index) { Vec::from_iter(0..solids.len()) } else { containers.clone() };
        for image in images(&space.hull, centre, width) {
            centres.near(image, |other| {
                others
                    .extend(((spheres[other].0 - image).norm() < radius + spheres[other].1).then_some(other))
            });
        }
        others.sort_unstable();
        others.dedup();
        others.retain(|&other| other != index);
        others
    };
    spheres.iter().enumerate().map(of).collect()
}

impl Band {
    /// Along an axis, this subdomain's cells in the uncut grid.
    fn own(&self, a: usize) -> Range<usize> {
        self.start[a]..self.start[a] + self.block.grid().shape()[a]
    }

    /// The window, wider by a `margin`.
    pub fn widened(&self, margin: usize) -> [Range<usize>; 3] {
        let widen = |a: usize| {
            self.window[a].start.saturating_sub(margin)..(self.window[a].end + margin).min(self.own(a).len())
        };
        if self.window.iter().any(Range::is_empty) { Default::default() } else { [0, 1, 2].map(widen) }
    }

    /// Sets the window to a box that holds the solids, their bands, the thin parts, and all that their rows read.
    pub fn fit_window(
        &mut self,
        Scene { geometry: Geometry { solids, sheets, space, .. }, bodies, .. }: Scene<'_>,
    ) {
        let boxes = solids
            .iter()
            .map(|solid| (solid.reach(space.dims()), 1.0))
            .chain(sheets.iter().map(|sheet| (sheet.bounds, 3.0)));
        let parts = boxes.map(|(bounds, cells)| {
            let (extent, further) =
                (space.cells(self.whole, bounds, cells), space.cells(self.whole, bounds, cells + 1.0));
            // The rows beside a periodic side read the cells at the other end.
            [0, 1, 2].map(|a| {
                span(
                    if further[a][1].is_empty() { extent[a].clone() } else { further[a].clone() },
                    self.own(a),
                )
            })
        });
        let hull = |one: [Range<usize>; 3], other: [Range<usize>; 3]| {
            [0, 1, 2].map(|a| one[a].start.min(other[a].start)..one[a].end.max(other[a].end))
        };
        self.window = match solids.iter().any(|solid| bodies[solid.body].is_container()) {
            true => self.block.grid().shape().map(|cells| 0..cells),
            false => {
                parts.filter(|cells| !cells.iter().any(Range::is_empty)).reduce(hull).unwrap_or_default()
            }
        };
    }

    /// This subdomain's cells that a solid's band may reach. A cell may be listed twice.
    fn covered(&self, space: &Space, solid: &Solid) -> Vec<[usize; 3]> {
        let extent = space.cells(self.whole, solid.reach(space.dims()), 0.0);
        let own = |a: usize| extent[a].iter().flat_map(move |cells| span([cells.clone()], self.own(a)));
        own(2).flat_map(|k| own(1).flat_map(move |j| own(0).map(move |i| [i, j, k]))).collect()
    }

    /// Each of some `cells`, with its distance from a solid and its largest width. See [`Geometry::distance`] for `needs_sign`.
    fn measured(
        &self,
        scene: Scene<'_>,
        solid: usize,
        cells: Vec<[usize; 3]>,
        needs_sign: bool,
    ) -> Vec<([usize; 3], f64, f64)> {
        let (mut measured, (grid, start)) = (
            Vec::from_iter(cells.into_iter().map(|index| (index, 0.0, 0.0))),
            (&self.global_grid, self.start),
        );
        in_parallel(&mut measured, GRAIN, |_, (index, distance, h)| {
            let [centre, widths] = cell(grid, start, *index);
            let most = 1.01 * (furthest(grid.dims()) * widths.max() + scene.geometry.solids[solid].margin);
            (*distance, *h) =
                (scene.geometry.distance(solid, scene.bodies, &centre, (most, needs_sign)), widths.max());
        });
        measured
    }

    /// Finds the owner of every cell anew.
    pub fn reset(&mut self, scene @ Scene { geometry, bodies, .. }: Scene<'_>) -> Result<()> {
        let shape @ [nx, ny, nz] = self.block.grid().shape();
        let mut owners = vec![0.0; nx * ny * nz];
        for (index, solid) in geometry.solids.iter().enumerate() {
            let cells = if bodies[solid.body].is_container() {
                every([0; 3], shape, 1).collect()
            } else {
                self.covered(&geometry.space, solid)
            };
            for ([i, j, k], ..) in
                self.measured(scene, index, cells, true).into_iter().filter(|it| it.1 < 0.0)
            {
                owners[i + nx * (j + ny * k)] = index as f64 + 1.5;
            }
        }
        Ok(self.owner.view_mut().copy_from(&owners)?)
    }

    /// Lists the band, and allocates its rows.
    pub fn list(&mut self, scene @ Scene { geometry, bodies, .. }: Scene<'_>) -> Result<()> {
        let (grid, solids) = (&self.global_grid, &geometry.solids);
        let is_near = |solid: usize, distance: f64, h: f64| {
            (-DEEPEST * h - solids[solid].margin..furthest(grid.dims()) * h + solids[solid].margin)
                .contains(&distance)
        };
        let mut found = Vec::new();
        for (index, (solid, others)) in solids.iter().zip(neighbours(scene)).enumerate() {
            let measured =
                self.measured(scene, index, self.covered(&geometry.space, solid), !others.is_empty());
            let is_candidate = |&(_, distance, h): &(_, f64, f64)| {
                is_near(index, distance, h) || !others.is_empty() && distance < 0.0
            };
            for (own @ [i, j, k], distance, h) in measured.into_iter().filter(is_candidate) {
                found.push(([k, j, i], distance, index, h));
                // A cell at one body's surface may lie deep inside another, or face it across a gap.
                found.extend(others.iter().filter_map(|&other| {
                    let reach = GAP * h + solids[other].margin;
                    let distance =
                        geometry.distance(other, bodies, &cell(grid, self.start, own)[0], (reach, true));
                    (distance < reach).then_some(([k, j, i], distance, other, h))
                }));
            }
        }
        found.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        // Cells deep in two bodies are listed too, and each pair of bodies is sorted, so that no cell's owner
        // depends on when the list was built.
        let of_cell = |claims: &[([usize; 3], f64, usize, f64)]| {
            let ([k, j, i], distance, body, h) = claims[0];
            let second_body = claims.iter().map(|claim| claim.2).find(|&other| other != body);
            let second_body = second_body.or(is_near(body, distance, h).then_some(body))?;
            Some(([i, j, k], [body.min(second_body), body.max(second_body)]))
        };
        let (cells, pairs): (Vec<_>, Vec<_>) = found.chunk_by(|a, b| a.0 == b.0).filter_map(of_cell).unzip();
        let (count, relative) =
            (cells.len(), |[centre, widths]: [Vector; 2]| [centre - geometry.space.datum, widths]);
        self.nodes = Nodes::new(&self.block, cells, pairs, |index| relative(cell(grid, self.start, index)))?;
        let rows = |_| Rows::new((&self.probed, self.whole), self.nodes.cells.clone(), count);
        self.rows = (0..self.links.len()).map(rows).collect::<Result<_>>()?;
        let (zeros, components) =
            (|| self.block.values(&vec![0.0; count]), if self.settings.cuts_cells { grid.dims() } else { 0 });
        self.solid_flux = (0..components).map(|_| Ok([zeros()?, zeros()?])).collect::<Result<_>>()?;
        Ok(())
    }
}
