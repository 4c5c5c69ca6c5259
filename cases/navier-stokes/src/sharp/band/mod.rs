//! The band: the cells near the surfaces of the closed bodies in one block. In every stage in which a body moves,
//! the device finds the body intercepts of these cells and classifies the cells.

mod intercepts;
mod listing;
mod scalars;

use std::ops::Range;

use halocline_bodies::case::{Sharp as Settings, SharpMethod as Method};
use halocline_bodies::{Body, Space};
use halocline_driver::Result;
use halocline_flow::derived::unit;
use halocline_runtime::{Block, Blocks, Cells, Faces, Grid, Lookup, Values};
use intercepts::Nodes;
pub use scalars::condition_at;

use super::hits::Hit;
use super::links::Links;
use super::rows::Rows;
use super::tables::Geometry;
use crate::kernels::cuts::{add_solid_flux, amend_cuts, cut_faces, yield_rows};
use crate::kernels::intercepts::{fill_solids, find_gap_pressure, mark_solids};
use crate::kernels::sharp::{
    amend_projection, close_faces, fadlun_rows, finish_rows, offset_rows, pressure_rows, velocity_rows,
};

/// Within this many cells of the surface, Fadlun's method may leave a cell with no face on which its pressure acts.
const FADLUN_SKIN: f64 = 0.75;

pub struct Band {
    /// Positions in this block are relative to the datum.
    pub block: Block,
    /// The same as kernels over markers see it.
    probed: Block,
    /// The index and the grid of the block that this subdomain was cut from, and the subdomain's first cell in it.
    pub whole: usize,
    pub global_grid: Grid,
    pub start: [usize; 3],
    /// For each axis, whether its lower and its upper side bound the fluid.
    pub has_side: [[bool; 2]; 3],
    settings: Settings,
    pub owner: Cells,
    /// See [`crate::kernels::cuts`]. `None` without thin parts and cut cells.
    pub closure: Option<Faces>,
    /// The cells that the solids' bands and the thin parts may reach, and one more all round.
    pub window: [Range<usize>; 3],
    nodes: Nodes,
    /// For each component of the velocity, then for the pressure, and then for each scalar.
    pub rows: Vec<Rows>,
    /// In the same order, the links that thin parts cut.
    pub links: Vec<Vec<Links>>,
    /// Where thin parts cross the links between cell centres.
    pub hits: Vec<Hit>,
    /// With cut cells, for each component: the body's velocity at each node, and what that has added to the flux.
    solid_flux: Vec<[Values; 2]>,
    intercepts: scalars::Intercepts,
}

/// What the rows of a stage are made from.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub geometry: &'a Geometry,
    pub bodies: &'a [Body],
    /// Infinite between steps.
    pub stage_dt: f64,
    /// Whether the probes are to be mapped among stretched cells, or into other blocks.
    pub is_mapped: bool,
}

impl Band {
    /// The band has no cells until it is [reset](Self::reset).
    pub fn new(
        blocks: &Blocks,
        index: usize,
        space: &Space,
        settings: Settings,
        scalars: usize,
    ) -> Result<Self> {
        let halocline_runtime::Subdomain { block: whole, start, .. } = blocks.domain().subdomain(index);
        let block = blocks[index].measured_from(space.datum.into())?;
        let has_side = |axis, upper| {
            blocks.domain().neighbour(halocline_runtime::Side { block: index, axis, upper }).is_none()
        };
        Ok(Self {
            probed: blocks.for_markers(index, space.datum.into())?,
            whole,
            global_grid: space.domain.grids()[whole].clone(),
            start,
            has_side: [0, 1, 2].map(|axis| [false, true].map(|upper| has_side(axis, upper))),
            settings,
            owner: block.cells()?,
            closure: None,
            window: Default::default(),
            nodes: Nodes::new(&block, Vec::new(), Vec::new(), |_| Default::default())?,
            rows: Vec::new(),
            links: (0..=space.dims() + scalars).map(|_| Vec::new()).collect(),
            hits: Vec::new(),
            solid_flux: Vec::new(),
            intercepts: Default::default(),
            block,
        })
    }

    /// The block, confined to the window.
    pub fn windowed(&self) -> Block {
        self.block.window(self.window.clone())
    }

    /// Whether the cells that a solid cuts conserve mass, and whether all faces of solid cells are shut: see [`crate::kernels::cuts`].
    pub fn cutting(&self) -> [f64; 2] {
        [self.settings.cuts_cells, self.settings.method == Method::Fadlun].map(f64::from)
    }

    /// Sets `owner` in the band's cells, but does not fill its halo. Returns the number of cells at closed
    /// gaps.
    pub fn mark_solids(&mut self, scene: Scene<'_>) -> Result<f64> {
        self.find_intercepts(scene, None)?;
        let Nodes { cells, distance, normal, nearest, spacing, .. } = &self.nodes;
        Ok(mark_solids(&self.block, cells, distance, normal, nearest, spacing, &mut self.owner)?.at_gaps)
    }

    /// Writes the rows of every location, once the solids are marked and the links are cut. Returns the volume integral of the
    /// weights of the pressure's rows.
    pub fn make_rows(&mut self, scene: Scene<'_>) -> Result<f64> {
        let dims = self.global_grid.dims();
        let stage_dt = if scene.stage_dt.is_finite() { scene.stage_dt } else { 0.0 };
        // Marking the solids has left the intercepts of the cell centres.
        self.make_pressure_rows()?;
        let total_weight = self.finish_rows(scene, dims)?;
        self.make_scalar_rows(scene, stage_dt)?;
        std::mem::swap(&mut self.nodes.depth, &mut self.nodes.distance);
        for axis in (0..dims).rev() {
            self.find_intercepts(scene, Some(axis))?;
            self.make_velocity_rows(axis, stage_dt)?;
            self.finish_rows(scene, axis)?;
            self.cut_faces(&scene.geometry.space, axis)?;
        }
        Ok(total_weight)
    }

    /// Drops the rows of the flow that do nothing. They cannot be made again until the band is [reset](Self::reset).
    pub fn drop_idle_rows(&mut self) -> Result<()> {
        self.rows[..=self.global_grid.dims()]
            .iter_mut()
            .try_for_each(|rows| rows.without_idle(&self.nodes.indices).map(|it| *rows = it))
    }

    fn make_pressure_rows(&mut self) -> Result<()> {
        let (skin, ghosts) =
            if self.settings.method == Method::Fadlun { (FADLUN_SKIN, 0.0) } else { (0.0, 1.0) };
        let parameters =
            pressure_rows::Parameters { skin, ghosts, hybrid: f64::from(self.settings.is_hybrid()) };
        let Self {
            block,
            owner,
            nodes: Nodes { cells, distance, normal, normal_acceleration, spacing, .. },
            ..
        } = self;
        let Rows { weight, fixed, ratio, probe, target, .. } = &mut self.rows[self.global_grid.dims()];
        let probe = &mut probe.given;
        Ok(pressure_rows(
            block,
            cells,
            owner,
            distance,
            normal,
            normal_acceleration,
            spacing,
            weight,
            fixed,
            ratio,
            probe,
            target,
            parameters,
        )?)
    }

    fn make_velocity_rows(&mut self, axis: usize, stage_dt: f64) -> Result<()> {
        let (block, owner, direction, hybrid) =
            (&self.block, &self.owner, unit(axis), f64::from(self.settings.is_hybrid()));
        let Nodes { cells, distance, normal, speed, normal_velocity, velocity_gradient, spacing, .. } =
            &self.nodes;
        let Rows { weight, fixed, ratio, probe, target, .. } = &mut self.rows[axis];
        let probe = &mut probe.given;
        Ok(if self.settings.method == Method::Fadlun {
            fadlun_rows(
                block,
                cells,
                owner,
                distance,
                normal,
                speed,
                velocity_gradient,
                spacing,
                weight,
                fixed,
                ratio,
                probe,
                target,
                direction,
            )
        } else {
            let parameters = velocity_rows::Parameters { direction, stage_dt, hybrid };
            velocity_rows(
                block,
                cells,
                owner,
                distance,
                normal,
                speed,
                normal_velocity,
                spacing,
                weight,
                fixed,
                ratio,
                probe,
                target,
                parameters,
            )
        }?)
    }

    /// Returns the integral of the rows' weights.
    fn finish_rows(&mut self, Scene { geometry, is_mapped, .. }: Scene<'_>, location: usize) -> Result<f64> {
        let (space, dims) = (&geometry.space, self.global_grid.dims());
        let direction = if location < dims { unit(location) } else { [0.0; 3] };
        let bounds = |inside: f64| space.probe_bounds(Some(self.whole), inside);
        let [mut low, mut high] = bounds(0.5);
        if is_mapped && location < dims {
            (low[location], high[location]) = (bounds(0.0)[0][location], bounds(1.0)[1][location]);
        }
        let (lift, is_diffusive) = (f64::from(is_mapped), f64::from(location != dims));
        let parameters =
            finish_rows::Parameters { direction, side: bounds(0.0)[0], low, high, lift, is_diffusive };
        let (block, Nodes { centre, spacing, .. }) = (&self.block, &self.nodes);
        let Rows { weight, fixed, ratio, probe, norm, target, stiffness, volume, .. } =
            &mut self.rows[location];
        let probe = &mut probe.given;
        Ok(finish_rows(
            block, centre, spacing, weight, fixed, ratio, probe, norm, target, stiffness, volume, parameters,
        )?
        .weights)
    }

    /// Leaves the faces that thin parts shut to the links, and with cut cells finds how far the solids close the others.
    fn cut_faces(&mut self, space: &Space, axis: usize) -> Result<()> {
        let Some(closure) = self.closure.as_mut().map(|closure| closure[axis].as_cells_mut()) else {
            return Ok(());
        };
        let (Nodes { cells, centre, spacing, distance, normal, speed, velocity_gradient, .. }, rows) =
            (&self.nodes, &mut self.rows[axis]);
        yield_rows(&self.block, cells, closure, &mut rows.weight, &mut rows.fixed)?;
        if let Some([carried, _]) = self.solid_flux.get_mut(axis) {
            let parameters = cut_faces::Parameters {
                direction: unit(axis),
                low: space.probe_bounds(Some(self.whole), 0.0)[0],
            };
            cut_faces(
                &self.block,
                cells,
                centre,
                spacing,
                distance,
                normal,
                speed,
                velocity_gradient,
                closure,
                carried,
                parameters,
            )?;
        }
        Ok(())
    }

    /// With cut cells, turns `u` into the mean velocity over each face, of the fluid and the solid.
    pub fn add_solid_flux(&mut self, u: &mut Faces) -> Result<()> {
        for ([carried, change], (u, closure)) in
            self.solid_flux.iter_mut().zip(u.iter_mut().zip(self.closure.iter().flat_map(|it| it.iter())))
        {
            add_solid_flux(
                &self.block,
                &self.nodes.cells,
                closure.as_cells(),
                carried,
                u.as_cells_mut(),
                change,
            )?;
        }
        Ok(())
    }

    /// Undoes that.
    pub fn remove_solid_flux(&self, u: &mut Faces) -> Result<()> {
        let mut each = self.solid_flux.iter().zip(u.iter_mut());
        Ok(each.try_for_each(|([_, change], u)| {
            offset_rows(&self.block, &self.nodes.cells, u.as_cells_mut(), change, -1.0)
        })?)
    }

    /// Removes from `image`, which is −∇²f, the fluxes through the faces of solid cells.
    pub fn close_faces(&self, f: &Cells, image: &mut Cells) -> Result<()> {
        Ok(close_faces(&self.block, &self.nodes.cells, &self.owner, f, image)?)
    }

    /// Computes the pressure that the cells at closed gaps will take after the projection.
    pub fn find_gap_pressure(&mut self, p: &Cells) -> Result<()> {
        // Fadlun's projection is closed at the faces of solid cells, which can cut off any cell beside a gap.
        // Hybrid nodes need the rows of all ghosts.
        let skin = match self.settings.method {
            Method::Fadlun => f32::MAX.into(),
            _ if self.settings.is_hybrid() => f32::MIN.into(),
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
        let Self { block, owner, nodes: Nodes { cells, depth, spacing, undetermined, mean, .. }, .. } = self;
        let mut parameters =
            amend_projection::Parameters { reach: 1.0, stage_dt, beta_nu_dt, is_fadlun: self.cutting()[1] };
        if let Some(closure) = &self.closure {
            amend_cuts(
                &self.windowed(),
                closure,
                owner,
                phi,
                u,
                p,
                amend_cuts::Parameters { stage_dt, beta_nu_dt, all_solids: parameters.is_fadlun },
            )?;
            (parameters.beta_nu_dt, parameters.is_fadlun) = (0.0, 0.0);
        }
        Ok(amend_projection(block, cells, owner, phi, depth, spacing, undetermined, mean, u, p, parameters)?)
    }

    pub fn fill_solids(&self, geometry: &Geometry, u: &mut Faces, p: &mut Cells) -> Result<()> {
        let [period, per_period] = geometry.space.periods();
        Ok(fill_solids(
            &self.windowed(),
            &self.owner,
            Lookup(geometry.poses.view()),
            u,
            p,
            period,
            per_period,
        )?)
    }
}
