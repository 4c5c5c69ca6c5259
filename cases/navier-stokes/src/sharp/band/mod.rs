//! The band: the cells near the surfaces of the bodies in one block. In every stage in which a body moves,
//! the device finds the body intercepts of these cells and classifies the cells.

mod listing;

use std::ops::Range;
use std::sync::Arc;

use halocline_bodies::case::SharpMethod as Method;
use halocline_bodies::geometry::Vector;
use halocline_bodies::{Body, datum, probe_bounds};
use halocline_driver::Result;
use halocline_flow::derived::unit;
use halocline_runtime::{Array, Block, Blocks, CellList, Cells, Faces, Grid, Lookup, Values, Vectors};

use super::rows::Rows;
use super::solid::{Solid, cell_width};
use super::tables::stack;
use crate::kernels::intercepts::{SOLID, fill_solids, find_gap_pressure, find_intercepts, mark_solids};
use crate::kernels::sharp::{amend_projection, fadlun_rows, finish_rows, pressure_rows, velocity_rows};

/// Ghost nodes lie up to this many cells inside a body, which is as far as stencils and image points reach.
const REACH: f64 = 1.5;
/// Within this many cells of the surface, Fadlun's method may leave a cell with no face on which its pressure acts.
const FADLUN_SKIN: f64 = 0.75;

pub struct Band {
    /// Positions in this block are relative to the [`datum`] of the global grid.
    pub block: Block,
    /// The grid of the block that this subdomain was cut from, and the subdomain's first cell in it.
    pub global_grid: Grid,
    start: [usize; 3],
    /// The [`cell_width`] of the global grid.
    h: f64,
    method: Method,
    solids: Vec<Solid>,
    /// The solids' tables of distances, stacked along the second axis.
    table: Array,
    /// A row for each solid.
    poses: Array,
    pub owner: Cells,
    /// The cells of the global grid that the solids' tables cover, and one more all round.
    solid_bounds: [Range<usize>; 3],
    nodes: Nodes,
    /// For each component of the velocity, and last for the pressure.
    pub rows: Vec<Rows>,
}

/// The band's cells, and the body intercepts of their nodes. The intercepts are those of one location at a
/// time.
struct Nodes {
    cells: Arc<CellList>,
    /// The same on the host.
    indices: Vec<[usize; 3]>,
    centre: Vectors,
    /// The two nearest solids.
    body: Values,
    second_body: Values,
    /// The signed distance of the cell centres.
    depth: Values,
    distance: Values,
    normal: Vectors,
    nearest: Values,
    speed: Values,
    normal_velocity: Values,
    normal_acceleration: Values,
    velocity_gradient: Vectors,
    /// The outputs of [`find_gap_pressure()`].
    undetermined: Values,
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
            indices: cells.into(),
            centre,
            body: values(0)?,
            second_body: values(1)?,
            depth: values(0)?,
            distance: values(0)?,
            normal: block.vectors(&vec![[0.0; 3]; cells.len()])?,
            nearest: values(0)?,
            speed: values(0)?,
            normal_velocity: values(0)?,
            normal_acceleration: values(0)?,
            velocity_gradient: block.vectors(&vec![[0.0; 3]; cells.len()])?,
            undetermined: values(0)?,
            mean: values(0)?,
        })
    }
}

impl Band {
    /// The band has no cells until it is [reset](Self::reset).
    pub fn new(blocks: &Blocks, index: usize, method: Method, solids: Vec<Solid>) -> Result<Self> {
        let subdomain = blocks.domain().subdomain(index);
        let (global_grid, start) = (blocks.global_domain().grids()[subdomain.block].clone(), subdomain.start);
        let block = blocks[index].measured_from(datum(&global_grid).into())?;
        let (mut table, mut done) = (block.array(stack(&solids))?, 0);
        for Solid { table: own, first_row, .. } in &solids {
            let (width, rows) = (own.counts[0], *first_row..first_row + own.counts[1] * own.counts[2]);
            if rows.start >= done {
                done = rows.end;
                table.view_mut().slice(0, 0..width).slice(1, rows).copy_from(&own.values)?;
            }
        }
        let poses = block.array([SOLID, solids.len().max(1), 1])?;
        let (owner, nodes) = (block.cells()?, Nodes::new(&block, &[], |_| Vector::zeros(), &[])?);
        let (h, rows) = (cell_width(&global_grid), Vec::new());
        Ok(Self {
            block,
            global_grid,
            start,
            h,
            method,
            solids,
            table,
            poses,
            owner,
            solid_bounds: Default::default(),
            nodes,
            rows,
        })
    }

    fn send_poses(&mut self, bodies: &[Body], stage_dt: f64) -> Result<()> {
        let mut row = [0.0; SOLID];
        Ok(self.poses.view_mut().fill(|[entry, index, _]| {
            if let Some(solid) = self.solids.get(index).filter(|_| entry == 0) {
                row = solid.row(&bodies[solid.body], &self.global_grid, stage_dt);
            }
            row[entry]
        })?)
    }

    /// The length of each periodic axis, and its inverse; zero for the others.
    fn periods(&self) -> [[f64; 3]; 2] {
        let periodic = [0, 1, 2].map(|a| self.global_grid.axes().get(a).filter(|axis| axis.is_periodic()));
        [1, -1].map(|power| periodic.map(|axis| axis.map_or(0.0, |it| (it.max() - it.min()).powi(power))))
    }

    /// Finds the intercepts of the faces normal to `direction`, or of the cell centres if that is zero.
    fn find_intercepts(&mut self, direction: Vector) -> Result<()> {
        let (spacing, [low, high]) = (self.global_grid.spacing(), probe_bounds(&self.global_grid));
        let [period, per_period] = self.periods();
        let parameters = find_intercepts::Parameters {
            shift: Vector::from(spacing).component_mul(&direction).scale(-0.5).into(),
            direction: direction.into(),
            period,
            per_period,
            at_surface: f64::from(self.method != Method::Fadlun),
            spacing,
            low: [0, 1, 2].map(|a| low[a] - spacing[a] / 2.0),
            high: [0, 1, 2].map(|a| high[a] + spacing[a] / 2.0),
        };
        let nodes = &mut self.nodes;
        Ok(find_intercepts(
            &self.block,
            Lookup(self.table.view()),
            Lookup(self.poses.view()),
            &nodes.body,
            &nodes.second_body,
            &nodes.centre,
            &mut nodes.distance,
            &mut nodes.normal,
            &mut nodes.nearest,
            &mut nodes.speed,
            &mut nodes.normal_velocity,
            &mut nodes.normal_acceleration,
            &mut nodes.velocity_gradient,
            parameters,
        )?)
    }

    /// Sets `owner` in the band's cells, but does not fill its halo. Returns the number of cells at closed
    /// gaps.
    pub fn mark_solids(&mut self) -> Result<f64> {
        self.find_intercepts(Vector::zeros())?;
        let (block, Nodes { cells, distance, normal, nearest, .. }) = (&self.block, &self.nodes);
        Ok(mark_solids(block, cells, distance, normal, nearest, &mut self.owner, REACH * self.h)?.at_gaps)
    }

    /// Writes the rows of every location, once the solids are marked. Returns the volume integral of the
    /// weights of the pressure's rows.
    pub fn make_rows(&mut self, stage_dt: f64) -> Result<f64> {
        let dims = self.global_grid.dims();
        // Marking the solids has left the intercepts of the cell centres.
        self.make_pressure_rows()?;
        let total_weight = self.finish_rows(dims, [0.0; 3])? * self.rows[dims].volume;
        std::mem::swap(&mut self.nodes.depth, &mut self.nodes.distance);
        for axis in (0..dims).rev() {
            self.find_intercepts(unit(axis).into())?;
            self.make_velocity_rows(axis, stage_dt)?;
            self.finish_rows(axis, unit(axis))?;
        }
        Ok(total_weight)
    }

    /// Drops the rows that do nothing. The rows cannot be made again until the band is [reset](Self::reset).
    pub fn drop_idle_rows(&mut self) -> Result<()> {
        // Fadlun's method closes the faces of cells that have no row.
        let locations = self.rows.len() - usize::from(self.method == Method::Fadlun);
        self.rows[..locations]
            .iter_mut()
            .try_for_each(|rows| rows.without_idle(&self.nodes.indices).map(|it| *rows = it))
    }

    fn make_pressure_rows(&mut self) -> Result<()> {
        let (spacing, h) = (self.global_grid.spacing(), self.h);
        let (skin, ghosts) = if self.method == Method::Fadlun { (FADLUN_SKIN * h, 0.0) } else { (0.0, 1.0) };
        let hybrid = f64::from(self.method.is_hybrid());
        let parameters = pressure_rows::Parameters { spacing, reach: REACH * h, skin, ghosts, hybrid };
        let Nodes { cells, distance, normal, normal_acceleration, .. } = &self.nodes;
        let Rows { weight, fixed, ratio, probe, target, .. } = &mut self.rows[self.global_grid.dims()];
        Ok(pressure_rows(
            &self.block,
            cells,
            &self.owner,
            distance,
            normal,
            normal_acceleration,
            weight,
            fixed,
            ratio,
            probe,
            target,
            parameters,
        )?)
    }

    fn make_velocity_rows(&mut self, axis: usize, stage_dt: f64) -> Result<()> {
        let (block, owner, spacing, direction) =
            (&self.block, &self.owner, self.global_grid.spacing(), unit(axis));
        let Nodes { cells, distance, normal, speed, normal_velocity, velocity_gradient, .. } = &self.nodes;
        let Rows { weight, fixed, ratio, probe, target, .. } = &mut self.rows[axis];
        if self.method == Method::Fadlun {
            let parameters = fadlun_rows::Parameters { spacing, direction };
            fadlun_rows(
                block,
                cells,
                owner,
                distance,
                normal,
                speed,
                velocity_gradient,
                weight,
                fixed,
                ratio,
                probe,
                target,
                parameters,
            )?;
        } else {
            let (reach, hybrid) = (REACH * self.h, f64::from(self.method.is_hybrid()));
            let parameters = velocity_rows::Parameters { spacing, direction, reach, stage_dt, hybrid };
            velocity_rows(
                block,
                cells,
                owner,
                distance,
                normal,
                speed,
                normal_velocity,
                weight,
                fixed,
                ratio,
                probe,
                target,
                parameters,
            )?;
        }
        Ok(())
    }

    /// Returns the sum of the rows' weights.
    fn finish_rows(&mut self, location: usize, direction: [f64; 3]) -> Result<f64> {
        let [low, high] = probe_bounds(&self.global_grid);
        let parameters =
            finish_rows::Parameters { spacing: self.global_grid.spacing(), direction, low, high };
        let (block, centre) = (&self.block, &self.nodes.centre);
        let Rows { weight, fixed, ratio, probe, norm, target, .. } = &mut self.rows[location];
        Ok(finish_rows(block, centre, weight, fixed, ratio, probe, norm, target, parameters)?.weights)
    }

    /// Computes the pressure that the cells at closed gaps will take after the projection.
    pub fn find_gap_pressure(&mut self, p: &Cells) -> Result<()> {
        // Fadlun's projection is closed at the faces of solid cells, which can cut off any cell beside a gap.
        // Hybrid nodes need the rows of all ghosts.
        let skin = match self.method {
            Method::Fadlun => f32::MAX.into(),
            Method::External | Method::Embedded => f32::MIN.into(),
            _ => 0.0,
        };
        let Nodes { cells, depth, undetermined, mean, .. } = &mut self.nodes;
        Ok(find_gap_pressure(&self.block, cells, &self.owner, p, depth, undetermined, mean, skin)?)
    }

    pub fn amend_projection(
        &self,
        u: &mut Faces,
        p: &mut Cells,
        phi: &Cells,
        stage_dt: f64,
        beta_nu_dt: f64,
    ) -> Result<()> {
        let Self { block, owner, nodes: Nodes { cells, depth, undetermined, mean, .. }, .. } = self;
        let is_fadlun = f64::from(self.method == Method::Fadlun);
        let parameters = amend_projection::Parameters { reach: self.h, stage_dt, beta_nu_dt, is_fadlun };
        Ok(amend_projection(block, cells, owner, phi, depth, undetermined, mean, u, p, parameters)?)
    }

    pub fn fill_solids(&self, u: &mut Faces, p: &mut Cells) -> Result<()> {
        let [period, per_period] = self.periods();
        Ok(fill_solids(
            &self.block.window(self.window(0)),
            &self.owner,
            Lookup(self.poses.view()),
            u,
            p,
            period,
            per_period,
        )?)
    }
}
