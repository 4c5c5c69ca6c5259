//! Thin parts: the links between neighbouring nodes that they cut.
//!
//! A node sees the surface in place of its neighbour beyond a cut link, as in Gibou et al. (2002). The face between two cells whose
//! link is cut moves with the surface and is left out of the projection, so no fluid passes and the pressure may jump.

use halocline_bodies::case::Condition;
use halocline_bodies::{Body, Share, Space};
use halocline_driver::Result;
use halocline_flow::derived::unit;
use halocline_runtime::{Block, CellList, Cells, Faces, Values, Vectors};
use halocline_solvers::cells::clear_cells;

use super::band::{Band, Scene, condition_at};
use super::hits::Hit;
use super::sheet::Sheet;
use crate::kernels::cuts::{amend_links, hold_links, link_impulse, link_jump, shut_faces};
use crate::kernels::sharp::gather_rows;

/// A node counts as at least this fraction of a link from the surface.
const NEAREST: f64 = 1e-3;

/// What a link adds to the equation of its node: see [`amend_links()`].
#[derive(Clone, Copy)]
enum Term {
    /// The value at the surface.
    Value(f64),
    /// The derivative along the normal out of the fluid.
    Gradient(f64),
    /// The node is a shut face, with this velocity.
    Shut(f64),
}

/// The nodes of one location that have cut links.
pub struct Links {
    block: Block,
    cells: CellList,
    lower: Vectors,
    upper: Vectors,
    diagonal: Values,
    known: Values,
    is_shut: Values,
    stiffness: Values,
    /// Whether the surface holds the field to a value.
    pub is_held: bool,
    /// For each node: its nearest hit, its volume, and the area of its face if that is shut.
    nodes: Vec<(Hit, f64, f64)>,
    /// For each term: its node, its hit, and the length and the section of its link.
    terms: Vec<(usize, Hit, Term, [f64; 2])>,
    impulse: Values,
    spare: Values,
}

impl Links {
    /// For nodes on the faces normal to `staggered`, or else at the cell centres.
    fn new(
        band: &Band,
        staggered: Option<usize>,
        mut terms: Vec<(Hit, Term)>,
        is_held: bool,
    ) -> Result<Self> {
        terms.sort_by(|(a, _), (b, _)| {
            a.cell.iter().rev().cmp(b.cell.iter().rev()).then(a.fraction.total_cmp(&b.fraction))
        });
        let (axes, block) = (band.global_grid.axes(), &band.block);
        let (mut couplings, mut numbers, mut nodes, mut listed) =
            ([const { Vec::new() }; 2], [const { Vec::new() }; 4], Vec::new(), Vec::new());
        for of_node in terms.chunk_by(|a, b| a.0.cell == b.0.cell) {
            let place = |a: usize| {
                (band.start[a] + of_node[0].0.cell[a]) as f64 + if staggered == Some(a) { 0.0 } else { 0.5 }
            };
            let widths = || axes.iter().enumerate().map(|(a, axis)| axis.width(place(a)));
            let (mut beside, mut diagonal, mut known, mut shut, volume) =
                ([[0.0; 3]; 2], 0.0, 0.0, None, widths().product::<f64>());
            for &(hit @ Hit { axis, is_upper, .. }, term) in of_node {
                let (width, length) = (
                    axes[axis].width(place(axis)),
                    axes[axis].width(place(axis) + if is_upper { 0.5 } else { -0.5 }),
                );
                let (coupling, fraction) = (1.0 / (width * length), hit.fraction.max(NEAREST));
                let [own, given] = match term {
                    Term::Value(value) => [coupling * (1.0 / fraction - 1.0), coupling * value / fraction],
                    Term::Gradient(gradient) => [-coupling, gradient * hit.cosine / width],
                    Term::Shut(velocity) => {
                        shut = shut.or(Some((hit, velocity, volume / width)));
                        continue;
                    }
                };
                (beside[usize::from(is_upper)][axis], diagonal, known) =
                    (coupling, diagonal + own, known + given);
                listed.push((nodes.len(), hit, term, [length, volume / width]));
            }
            let own = [
                diagonal,
                shut.map_or(known, |it| it.1),
                f64::from(shut.is_some()),
                widths().map(|it| 2.0 / (it * it)).sum(),
            ];
            couplings.iter_mut().zip(beside).for_each(|(list, it)| list.push(it));
            numbers.iter_mut().zip(own).for_each(|(list, it)| list.push(it));
            nodes.push(shut.map_or((of_node[0].0, volume, 0.0), |(hit, _, area)| (hit, volume, area)));
        }
        Ok(Self {
            block: block.clone(),
            cells: block.cell_list(&Vec::from_iter(nodes.iter().map(|it| it.0.cell)))?,
            lower: block.vectors(&couplings[0])?,
            upper: block.vectors(&couplings[1])?,
            diagonal: block.values(&numbers[0])?,
            known: block.values(&numbers[1])?,
            is_shut: block.values(&numbers[2])?,
            stiffness: block.values(&numbers[3])?,
            impulse: block.values(&vec![0.0; nodes.len()])?,
            spare: block.values(&vec![0.0; nodes.len()])?,
            is_held,
            nodes,
            terms: listed,
        })
    }

    pub fn amend(&self, f: &Cells, image: &mut Cells, numbers: amend_links::Parameters) -> Result<()> {
        let Self { block, cells, lower, upper, diagonal, known, is_shut, stiffness, .. } = self;
        Ok(amend_links(block, cells, f, lower, upper, diagonal, known, is_shut, stiffness, image, numbers)?)
    }

    /// Sets the shut faces of `f`.
    pub fn hold(&self, f: &mut Cells) -> Result<()> {
        Ok(hold_links(&self.block, &self.cells, &self.is_shut, &self.known, f)?)
    }

    /// Keeps what the links have added to a component of the velocity, whose plain equation gives `image` for the `rhs`.
    pub fn keep_impulse(&mut self, axis: usize, [image, rhs, owner]: [&Cells; 3]) -> Result<()> {
        Ok(link_impulse(&self.block, &self.cells, image, rhs, owner, &mut self.impulse, unit(axis))?)
    }

    /// Adds to `shares` that impulse, and that of the pseudo-pressure `phi` in a stage of length `stage_dt`.
    pub fn share_out(
        &mut self,
        axis: usize,
        [phi, owner]: [&Cells; 2],
        stage_dt: f64,
        shares: &mut Vec<Share>,
    ) -> Result<()> {
        link_jump(&self.block, &self.cells, phi, owner, &mut self.spare, unit(axis))?;
        let first = shares.len();
        shares.extend(self.nodes.iter().map(|(hit, ..)| Share {
            body: hit.body,
            marker: hit.marker,
            axis,
            momentum: 0.0,
        }));
        self.impulse
            .view()
            .for_each(|[n, ..], added| shares[first + n].momentum += self.nodes[n].1 * added)?;
        Ok(self
            .spare
            .view()
            .for_each(|[n, ..], jump| shares[first + n].momentum += stage_dt * self.nodes[n].2 * jump)?)
    }

    /// The value of `f` at each node.
    fn gather(&mut self, f: &Cells) -> Result<Vec<f64>> {
        let plain = gather_rows::Parameters { shift: 1.0, scale: 0.0 };
        gather_rows(&self.block, &self.cells, f, &self.stiffness, &mut self.spare, plain)?;
        Ok(self.spare.to_vec()?)
    }

    /// Adds to each body's `sums` the flux of a scalar `c` of unit diffusivity, the integral of its value, and the area.
    pub fn sum_exchange(&mut self, c: &Cells, sums: &mut [[f64; 3]]) -> Result<()> {
        let values = self.gather(c)?;
        for &(node, hit, term, [length, section]) in &self.terms {
            let (distance, area) = (hit.fraction.max(NEAREST) * length, hit.cosine * section);
            let [flux, value] = match term {
                Term::Gradient(gradient) => {
                    [gradient * area, values[node] + gradient * hit.cosine * distance]
                }
                Term::Value(value) | Term::Shut(value) => {
                    [(value - values[node]) / distance * section, value]
                }
            };
            sums[hit.body].iter_mut().zip([flux, value * area, area]).for_each(|(sum, it)| *sum += it);
        }
        Ok(())
    }
}

impl Band {
    /// The volume flux through the faces that a `sheet` shuts while it is active. Unlike a sum over markers, this is what the
    /// cells behind it gain, so it misses no jet at the rim of a valve.
    pub fn flux_through(&self, space: &Space, sheet: &Sheet, body: &Body, u: &Faces) -> Result<f64> {
        let mut hits = vec![Vec::new(); space.dims() + 1];
        self.find_hits(space, sheet, body, &mut hits);
        let of_axis = |axis: usize| -> Result<f64> {
            let faces = hits[space.dims()].iter().filter(|hit| hit.axis == axis && !hit.is_upper);
            let mut links =
                Links::new(self, Some(axis), faces.map(|&hit| (hit, Term::Shut(0.0))).collect(), true)?;
            let speeds = links.gather(u[axis].as_cells())?;
            let through = |((hit, _, area), speed): (&(Hit, f64, f64), f64)| {
                hit.sense * area * (speed - hit.velocity[axis])
            };
            Ok(links.nodes.iter().zip(speeds).map(through).sum())
        };
        (0..space.dims()).map(of_axis).sum()
    }

    /// Finds the links that the thin parts cut, and marks the faces that they shut. The halo of `closure` is left to be filled.
    pub fn cut_links(&mut self, Scene { geometry, bodies, .. }: Scene<'_>, earlier: &Block) -> Result<()> {
        let dims = self.global_grid.dims();
        let Some(closure) = &mut self.closure else { return Ok(()) };
        closure.as_cells_mut().iter_mut().try_for_each(|closure| clear_cells(earlier, closure))?;
        if geometry.sheets.iter().all(|sheet| sheet.facets.thin.is_empty()) {
            return Ok(());
        }
        let mut hits = vec![Vec::new(); dims + 1];
        for sheet in geometry.sheets.iter().filter(|sheet| sheet.cuts(&bodies[sheet.body])) {
            self.find_hits(&geometry.space, sheet, &bodies[sheet.body], &mut hits);
        }
        for hits in &mut hits {
            let link = |hit: &Hit| (hit.cell, hit.axis, hit.is_upper);
            hits.sort_by(|a, b| link(a).cmp(&link(b)).then(a.fraction.total_cmp(&b.fraction)));
            hits.dedup_by_key(|hit| link(hit));
        }
        self.hits = hits.pop().unwrap_or_default();
        for (axis, hits) in hits.into_iter().enumerate() {
            let shut = self
                .hits
                .iter()
                .filter(|hit| hit.axis == axis && !hit.is_upper)
                .map(|&hit| (hit, Term::Shut(hit.velocity[axis])));
            let viscous =
                hits.into_iter().filter(|hit| hit.is_wet).map(|hit| (hit, Term::Value(hit.velocity[axis])));
            let links = Links::new(self, Some(axis), shut.chain(viscous).collect(), true)?;
            self.closure.iter_mut().try_for_each(|closure| {
                shut_faces(&links.block, &links.cells, &links.is_shut, closure[axis].as_cells_mut())
            })?;
            self.links[axis] = vec![links];
        }
        Ok(())
    }

    /// Makes the links of the scalar `number` from the conditions at `time`. A body without one is insulated.
    pub fn cut_scalar_links(
        &mut self,
        space: &Space,
        bodies: &[Body],
        number: usize,
        time: f64,
    ) -> Result<()> {
        let mut terms = [const { Vec::new() }; 2];
        for hit in self.hits.iter().filter(|hit| hit.is_wet) {
            let body = &bodies[hit.body];
            let given = condition_at(space, body, number, hit.point, time)?;
            match body.declared.condition(number) {
                Some(Condition::Value(_)) => terms[1].push((*hit, Term::Value(given))),
                _ => terms[0].push((*hit, Term::Gradient(given))),
            }
        }
        let each = terms.into_iter().zip([false, true]).filter(|(terms, _)| !terms.is_empty());
        self.links[space.dims() + 1 + number] =
            each.map(|(terms, is_held)| Links::new(self, None, terms, is_held)).collect::<Result<_>>()?;
        Ok(())
    }
}
