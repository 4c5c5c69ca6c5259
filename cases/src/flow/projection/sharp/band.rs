//! The cells around the bodies of one block. The host lists them, with a margin, whenever a body has moved about a
//! cell. The device finds the intercepts in them and classifies them, in every stage in which a body moves.

use std::collections::HashMap;
use std::sync::Arc;

use halocline_runtime::{Array, Block, Blocks, CellList, Cells, Faces, Grid, Lookup, Values, Vectors};
use halocline_stencils::intercepts::{SOLID, fill_solids, find_gap_pressure, find_intercepts, mark_solids};
use halocline_stencils::sharp::{amend_projection, fadlun_rows, finish_rows, pressure_rows, velocity_rows};

use super::rows::Rows;
use super::solid::{Solid, cell_width, centre_of, tabulate};
use crate::bodies::{Body, probe_bounds};
use crate::case::SharpMethod as Method;
use crate::geometry::{Bins, Vector};
use crate::{Error, Result};

/// How many cells deep ghosts lie: those that stencils and image points reach.
const REACH: f64 = 1.5;
/// How many cells deep the centre of a cell with a ghost node can lie.
const DEEPEST: f64 = 2.1;
/// No centre of a cell with a node in a closed gap is further than this many cells from its other side.
const GAP: f64 = 2.7;
/// Within this many cells of the surface, Fadlun's method may leave a cell no face that feels its pressure.
const FADLUN_SKIN: f64 = 0.75;

pub struct Band {
    pub block: Block,
    /// The grid that it is a piece of, and its first cell there.
    pub whole: Grid,
    start: [usize; 3],
    method: Method,
    solids: Vec<Solid>,
    /// The solids' tables, row under row.
    table: Array,
    /// A row for each solid.
    poses: Array,
    pub owner: Cells,
    nodes: Nodes,
    /// For each component of the velocity, and last for the pressure.
    pub rows: Vec<Rows>,
}

/// The cells, and for the nodes of one location at a time their intercepts.
struct Nodes {
    cells: Arc<CellList>,
    centre: Vectors,
    /// The two nearest solids.
    body: Values,
    rival: Values,
    /// That of the centres.
    depth: Values,
    distance: Values,
    normal: Vectors,
    nearest: Values,
    speed: Values,
    advance: Values,
    push: Values,
    lean: Vectors,
    /// What [`find_gap_pressure()`] gives.
    adrift: Values,
    mean: Values,
}

impl Nodes {
    fn new(
        block: &Block,
        cells: &[[usize; 3]],
        centre: impl Fn([usize; 3]) -> Vector,
        bodies: &[[usize; 2]],
    ) -> Result<Self> {
        let centre = block.vectors(&cells.iter().map(|&cell| centre(cell).into()).collect::<Vec<_>>())?;
        let values = |n: usize| block.values(&bodies.iter().map(|pair| pair[n] as f64).collect::<Vec<_>>());
        Ok(Self {
            cells: block.cell_list(cells)?.into(),
            centre,
            body: values(0)?,
            rival: values(1)?,
            depth: values(0)?,
            distance: values(0)?,
            normal: block.vectors(&vec![[0.0; 3]; cells.len()])?,
            nearest: values(0)?,
            speed: values(0)?,
            advance: values(0)?,
            push: values(0)?,
            lean: block.vectors(&vec![[0.0; 3]; cells.len()])?,
            adrift: values(0)?,
            mean: values(0)?,
        })
    }
}

/// The solids among `members`. Bodies of one shape share a table.
pub fn solids(block: &Block, members: impl Iterator<Item = usize>, bodies: &[Body]) -> Result<Vec<Solid>> {
    let (mut solids, mut known, mut rows) = (Vec::<Solid>::new(), HashMap::new(), 0);
    for member in members {
        let (body, count) = (&bodies[member], solids.len());
        let (table, first_row) = match *known.entry(Arc::as_ptr(&body.declared.form)).or_insert(count) {
            earlier if earlier < count => (solids[earlier].table.clone(), solids[earlier].first_row),
            _ => (Arc::new(tabulate(body, block.grid())?), rows),
        };
        rows = rows.max(first_row + table.counts[1] * table.counts[2]);
        if rows > 1 << 24 {
            return Err(Error::Case(
                "the bodies have too many different shapes for a sharp method; make arrays of them".into(),
            ));
        }
        solids.push(Solid::new(member, table, first_row, body.declared.form.holds_fluid));
    }
    Ok(solids)
}

/// The shape of the array that holds their tables.
pub fn stack(solids: &[Solid]) -> [usize; 3] {
    let extent = |solid: &Solid| {
        [solid.table.counts[0], solid.first_row + solid.table.counts[1] * solid.table.counts[2], 1]
    };
    solids.iter().map(extent).fold([1; 3], |most, own| [0, 1, 2].map(|a| most[a].max(own[a])))
}

impl Band {
    /// It is empty until it is [reset](Self::reset).
    pub fn new(blocks: &Blocks, index: usize, method: Method, solids: Vec<Solid>) -> Result<Self> {
        let (block, piece) = (&blocks[index], blocks.domain().piece(index));
        let (whole, start) = (blocks.whole().grids()[piece.block].clone(), piece.start);
        let (mut table, mut done) = (block.array(stack(&solids))?, 0);
        for Solid { table: own, first_row, .. } in &solids {
            let (width, rows) = (own.counts[0], *first_row..first_row + own.counts[1] * own.counts[2]);
            if rows.start >= done {
                done = rows.end;
                table.view_mut().slice(0, 0..width).slice(1, rows).copy_from(&own.values)?;
            }
        }
        let poses = block.array([SOLID, solids.len().max(1), 1])?;
        let (owner, nodes) = (block.cells()?, Nodes::new(block, &[], |_| Vector::zeros(), &[])?);
        Ok(Self {
            block: block.clone(),
            whole,
            start,
            method,
            solids,
            table,
            poses,
            owner,
            nodes,
            rows: Vec::new(),
        })
    }

    /// A cell of the whole grid as this piece counts it, if it has it.
    fn own(&self, cell: [usize; 3]) -> Option<[usize; 3]> {
        let own = [0, 1, 2].map(|a| cell[a].wrapping_sub(self.start[a]));
        own.iter().zip(self.block.grid().shape()).all(|(&index, cells)| index < cells).then_some(own)
    }

    /// The cells that a solid's table covers, each with its distance. One may come twice.
    fn covered<'a>(&'a self, solid: &'a Solid) -> impl Iterator<Item = ([usize; 3], f64)> + 'a {
        solid.cells(&self.whole).filter_map(|cell| {
            Some((self.own(cell)?, solid.distance(&centre_of(&self.whole, cell), &self.whole)))
        })
    }

    /// Finds the owner of every cell anew, and lists the band.
    pub fn reset(&mut self, bodies: &[Body]) -> Result<()> {
        self.solids.iter_mut().for_each(|solid| _ = solid.follow(&bodies[solid.body], &self.whole));
        let (grid, [nx, ny, _]) = (self.block.grid(), self.block.grid().shape());
        let mut owners = vec![0.0; grid.cell_count()];
        for (index, solid) in self.solids.iter().enumerate() {
            let mut own = |[i, j, k]: [usize; 3]| owners[i + nx * (j + ny * k)] = index as f64 + 1.5;
            if solid.radius.is_finite() {
                self.covered(solid).filter(|&(_, distance)| distance < 0.0).for_each(|(cell, _)| own(cell));
            } else {
                let all = crate::geometry::every([0; 3], grid.shape(), 1);
                all.filter(|&cell| solid.distance(&self.centre(cell), &self.whole) < 0.0).for_each(own);
            }
        }
        self.owner.view_mut().copy_from(&owners)?;
        self.send_poses(bodies, f64::INFINITY)?;
        self.list()
    }

    /// Takes the poses at the end of a stage of `span`, and lists the band anew if need be.
    pub fn follow(&mut self, bodies: &[Body], span: f64) -> Result<()> {
        self.send_poses(bodies, span)?;
        let moved = self.solids.iter_mut().map(|solid| solid.follow(&bodies[solid.body], &self.whole));
        if moved.filter(|&moved| moved).count() > 0 {
            // The cells that leave the band keep what they are given here.
            self.mark_solids()?;
            self.list()?;
        }
        Ok(())
    }

    /// From the whole grid, so that it has the same bits however that is cut.
    fn centre(&self, cell: [usize; 3]) -> Vector {
        centre_of(&self.whole, [0, 1, 2].map(|a| self.start[a] + cell[a]))
    }

    fn send_poses(&mut self, bodies: &[Body], span: f64) -> Result<()> {
        let mut row = [0.0; SOLID];
        Ok(self.poses.view_mut().fill(|[entry, index, _]| {
            if let Some(solid) = self.solids.get(index).filter(|_| entry == 0) {
                row = solid.row(&bodies[solid.body], &self.whole, span);
            }
            row[entry]
        })?)
    }

    fn list(&mut self) -> Result<()> {
        let (grid, solids, h) = (&self.whole, &self.solids, cell_width(&self.whole));
        // A closed gap reaches just over a cell's diagonal from the surface, and its neighbours a cell further.
        let furthest = (grid.dims() as f64).sqrt() + 1.1;
        let near = |solid: &Solid| -DEEPEST * h - solid.margin..furthest * h + solid.margin;
        let mut found = Vec::new();
        for (index, solid) in solids.iter().enumerate() {
            let own = self.covered(solid).filter(|(_, distance)| near(solid).contains(distance));
            found.extend(own.map(|([i, j, k], distance)| ([k, j, i], distance, index)));
        }
        // A cell at one body's surface may lie deep inside another, or face it across a gap.
        let width =
            solids.iter().map(|solid| solid.radius).filter(|radius| radius.is_finite()).fold(h, f64::max);
        let (centres, containers) = (
            Bins::new(width, solids.iter().map(Solid::centre)),
            Vec::from_iter((0..solids.len()).filter(|&it| solids[it].radius.is_infinite())),
        );
        for n in 0..if solids.len() > 1 { found.len() } else { 0 } {
            let ([k, j, i], _, own) = found[n];
            let point = self.centre([i, j, k]);
            let mut claim = |other: usize| {
                let distance =
                    if other == own { f64::INFINITY } else { solids[other].distance(&point, grid) };
                found.extend((distance < GAP * h + solids[other].margin).then_some((
                    [k, j, i],
                    distance,
                    other,
                )));
            };
            containers.iter().copied().for_each(&mut claim);
            crate::bodies::images(grid, point, width).for_each(|image| centres.near(image, &mut claim));
        }
        found.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let of_cell = |claims: &[([usize; 3], f64, usize)]| {
            let ([k, j, i], _, body) = claims[0];
            (
                [i, j, k],
                [body, claims.iter().map(|claim| claim.2).find(|&other| other != body).unwrap_or(body)],
            )
        };
        let (cells, bodies): (Vec<_>, Vec<_>) = found.chunk_by(|a, b| a.0 == b.0).map(of_cell).unzip();
        self.nodes = Nodes::new(&self.block, &cells, |cell| self.centre(cell), &bodies)?;
        let volume = grid.spacing().iter().product();
        self.rows = (0..=grid.dims())
            .map(|_| Rows::new(&self.block, self.nodes.cells.clone(), cells.len(), volume))
            .collect::<Result<_>>()?;
        Ok(())
    }

    /// The length of each periodic axis, and its inverse; zero for the others.
    fn periods(&self) -> [[f64; 3]; 2] {
        let axes = self.whole.axes();
        [1, -1].map(|power| {
            [0, 1, 2].map(|a| {
                axes.get(a)
                    .filter(|axis| axis.is_periodic())
                    .map_or(0.0, |axis| (axis.max() - axis.min()).powi(power))
            })
        })
    }

    /// For the faces that `direction` is normal to, or with none for the centres.
    fn find_intercepts(&mut self, direction: Vector) -> Result<()> {
        let ([period, per_period], shift) =
            (self.periods(), Vector::from(self.whole.spacing()).component_mul(&direction).scale(-0.5));
        let Nodes { centre, body, rival, distance, normal, nearest, speed, advance, push, lean, .. } =
            &mut self.nodes;
        let (spacing, [low, high]) = (self.whole.spacing(), probe_bounds(&self.whole));
        let [table, poses] = [&self.table, &self.poses].map(|array| Lookup(array.view()));
        Ok(find_intercepts(
            &self.block,
            table,
            poses,
            body,
            rival,
            centre,
            distance,
            normal,
            nearest,
            speed,
            advance,
            push,
            lean,
            shift.into(),
            direction.into(),
            period,
            per_period,
            f64::from(self.method != Method::Fadlun),
            spacing,
            [0, 1, 2].map(|a| low[a] - spacing[a] / 2.0),
            [0, 1, 2].map(|a| high[a] + spacing[a] / 2.0),
        )?)
    }

    /// Sets the owners of the cells in the band. Their ghosts are left to fill.
    pub fn mark_solids(&mut self) -> Result<()> {
        self.find_intercepts(Vector::zeros())?;
        let (block, Nodes { cells, distance, normal, nearest, .. }) = (&self.block, &self.nodes);
        Ok(mark_solids(
            block,
            cells,
            distance,
            normal,
            nearest,
            &mut self.owner,
            REACH * cell_width(&self.whole),
        )?)
    }

    /// Once the solids are marked. Gives the integral of the weights of the pressure's rows.
    pub fn make_rows(&mut self, span: f64) -> Result<f64> {
        let (block, dims) = (&self.block.clone(), self.whole.dims());
        let (spacing, h, [low, high]) =
            (self.whole.spacing(), cell_width(&self.whole), probe_bounds(&self.whole));
        let (hybrid, is_fadlun) = (
            f64::from(matches!(self.method, Method::External | Method::Embedded)),
            self.method == Method::Fadlun,
        );
        let mut total_weight = 0.0;
        // The cells come first, whose intercepts marking has left.
        for location in (0..=dims).rev() {
            let direction = Vector::from_fn(|a, _| f64::from(a == location && a < dims));
            if location < dims {
                self.find_intercepts(direction)?;
            }
            let (owner, Nodes { cells, centre, distance, normal, speed, advance, push, lean, .. }) =
                (&self.owner, &self.nodes);
            let Rows { weight, fixed, ratio, probe, norm, target, .. } = &mut self.rows[location];
            if location == dims {
                let (skin, ghosts) = if is_fadlun { (FADLUN_SKIN * h, 0.0) } else { (0.0, 1.0) };
                pressure_rows(
                    block,
                    cells,
                    owner,
                    distance,
                    normal,
                    push,
                    weight,
                    fixed,
                    ratio,
                    probe,
                    target,
                    spacing,
                    REACH * h,
                    skin,
                    ghosts,
                    hybrid,
                )
            } else if is_fadlun {
                fadlun_rows(
                    block,
                    cells,
                    owner,
                    distance,
                    normal,
                    speed,
                    lean,
                    weight,
                    fixed,
                    ratio,
                    probe,
                    target,
                    spacing,
                    direction.into(),
                )
            } else {
                velocity_rows(
                    block,
                    cells,
                    owner,
                    distance,
                    normal,
                    speed,
                    advance,
                    weight,
                    fixed,
                    ratio,
                    probe,
                    target,
                    spacing,
                    direction.into(),
                    REACH * h,
                    span,
                    hybrid,
                )
            }?;
            let total = finish_rows(
                block,
                centre,
                weight,
                fixed,
                ratio,
                probe,
                norm,
                target,
                spacing,
                direction.into(),
                low,
                high,
            )?
            .weights;
            if location == dims {
                total_weight = total * self.rows[location].volume;
                std::mem::swap(&mut self.nodes.depth, &mut self.nodes.distance);
            }
        }
        Ok(total_weight)
    }

    /// Notes what the pressure at closed gaps is to be after the projection.
    pub fn find_gap_pressure(&mut self, p: &Cells) -> Result<()> {
        // Fadlun's projection is closed at the faces of solid cells, which can cut off any cell beside a gap.
        // Hybrid nodes need the rows of all ghosts.
        let skin = match self.method {
            Method::Fadlun => f32::MAX.into(),
            Method::External | Method::Embedded => f32::MIN.into(),
            _ => 0.0,
        };
        let Nodes { cells, depth, adrift, mean, .. } = &mut self.nodes;
        Ok(find_gap_pressure(&self.block, cells, &self.owner, p, depth, adrift, mean, skin)?)
    }

    pub fn amend_projection(
        &self,
        u: &mut Faces,
        p: &mut Cells,
        phi: &Cells,
        span: f64,
        implicit: f64,
    ) -> Result<()> {
        let (Nodes { cells, depth, adrift, mean, .. }, stairs) =
            (&self.nodes, f64::from(self.method == Method::Fadlun));
        Ok(amend_projection(
            &self.block,
            cells,
            &self.owner,
            phi,
            depth,
            adrift,
            mean,
            u,
            p,
            cell_width(&self.whole),
            span,
            implicit,
            stairs,
        )?)
    }

    pub fn fill_solids(&self, u: &mut Faces, p: &mut Cells) -> Result<()> {
        let [period, per_period] = self.periods();
        Ok(fill_solids(&self.block, &self.owner, Lookup(self.poses.view()), u, p, period, per_period)?)
    }
}
