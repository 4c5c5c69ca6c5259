//! The cells around the bodies of one block. The device finds the intercepts in them and classifies them, in every
//! stage in which a body moves.

mod listing;

use std::sync::Arc;

use halocline_bodies::case::SharpMethod as Method;
use halocline_bodies::geometry::Vector;
use halocline_bodies::{Body, datum, probe_bounds};
use halocline_driver::Result;
use halocline_runtime::{Array, Block, Blocks, CellList, Cells, Faces, Grid, Lookup, Values, Vectors};

use super::rows::Rows;
use super::solid::{Solid, cell_width};
use super::tables::stack;
use crate::kernels::intercepts::{SOLID, fill_solids, find_gap_pressure, find_intercepts, mark_solids};
use crate::kernels::sharp::{amend_projection, fadlun_rows, finish_rows, pressure_rows, velocity_rows};

/// How many cells deep ghosts lie: those that stencils and image points reach.
const REACH: f64 = 1.5;
/// Within this many cells of the surface, Fadlun's method may leave a cell no face that feels its pressure.
const FADLUN_SKIN: f64 = 0.75;

pub struct Band {
    /// It measures places from the [`datum`] of the whole grid.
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

impl Band {
    /// It is empty until it is [reset](Self::reset).
    pub fn new(blocks: &Blocks, index: usize, method: Method, solids: Vec<Solid>) -> Result<Self> {
        let piece = blocks.domain().subdomain(index);
        let (whole, start) = (blocks.global_domain().grids()[piece.block].clone(), piece.start);
        let block = &blocks[index].measured_from(datum(&whole).into())?;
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

    fn send_poses(&mut self, bodies: &[Body], stage_dt: f64) -> Result<()> {
        let mut row = [0.0; SOLID];
        Ok(self.poses.view_mut().fill(|[entry, index, _]| {
            if let Some(solid) = self.solids.get(index).filter(|_| entry == 0) {
                row = solid.row(&bodies[solid.body], &self.whole, stage_dt);
            }
            row[entry]
        })?)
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

    /// Sets the owners of the cells in the band. Their ghosts are left to fill. Counts the cells at closed gaps.
    pub fn mark_solids(&mut self) -> Result<f64> {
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
        )?
        .at_gaps)
    }

    /// Once the solids are marked. Gives the integral of the weights of the pressure's rows.
    pub fn make_rows(&mut self, stage_dt: f64) -> Result<f64> {
        let (block, dims) = (&self.block.clone(), self.whole.dims());
        let (spacing, h, [low, high]) =
            (self.whole.spacing(), cell_width(&self.whole), probe_bounds(&self.whole));
        let (hybrid, is_fadlun) = (f64::from(self.method.is_hybrid()), self.method == Method::Fadlun);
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
                    stage_dt,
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
        stage_dt: f64,
        beta_nu_dt: f64,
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
            stage_dt,
            beta_nu_dt,
            stairs,
        )?)
    }

    pub fn fill_solids(&self, u: &mut Faces, p: &mut Cells) -> Result<()> {
        let [period, per_period] = self.periods();
        Ok(fill_solids(&self.block, &self.owner, Lookup(self.poses.view()), u, p, period, per_period)?)
    }
}
