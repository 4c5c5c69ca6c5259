//! The bands of all of this rank's blocks, and the communication for a body that spans several.
//!
//! A `location` is the index of a component of the velocity, or the number of dimensions for the pressure. The scalars follow.
//! `items` has an entry for each block, and `field` picks the location's field out of an entry.

use halocline_bodies::case::Sharp as Settings;
use halocline_bodies::{Bodies, Body, Mappings};
use halocline_driver::Result;
use halocline_runtime::{Block, Blocks, Cells};

use super::band::{Band, Scene};
use super::foreign::Foreign;
use super::rows::{Damping, Target};
use super::tables::{Geometry, Tables};

/// Ghost nodes depend weakly on each other. Each Jacobi sweep leaves about a quarter of their error.
const SWEEPS: usize = 3;

/// While the windows hold less than this fraction of the cells, iterating in them is worth one more solve.
const SMALL: f64 = 0.5;

pub struct Bands {
    blocks: Blocks,
    pub geometry: Geometry,
    pub each: Vec<Band>,
    /// Each block, confined to its band's window.
    pub windows: Vec<Block>,
    pub are_windows_small: bool,
    /// For each component of the velocity, and for the cell centres.
    mappings: Vec<Mappings>,
    /// For each location, the probes that reach into other subdomains. Empty if none can.
    foreign: Vec<Foreign>,
    /// The integral of the weights of the pressure's rows.
    pub total_weight: f64,
    /// Whether any surfaces meet, and so may seal off a pocket of fluid.
    pub may_seal: bool,
    pub has_thin_parts: bool,
}

impl Bands {
    /// They have no cells until they are [reset](Self::reset).
    pub fn new(
        blocks: &Blocks,
        bodies: &Bodies,
        tables: Tables,
        settings: Settings,
        scalars: usize,
    ) -> Result<Self> {
        let (space, has_thin_parts) = (&bodies.space, tables.has_thin_parts());
        let band = |index: usize| {
            let mut band = Band::new(blocks, index, space, settings, scalars)?;
            band.closure = (has_thin_parts || settings.cuts_cells).then(|| band.block.faces()).transpose()?;
            Ok(band)
        };
        let locations = (0..space.dims()).map(Some).chain([None]);
        Ok(Self {
            blocks: blocks.clone(),
            geometry: Geometry::new(tables, &blocks[0], bodies, scalars)?,
            each: (0..blocks.len()).map(band).collect::<Result<_>>()?,
            windows: blocks.to_vec(),
            are_windows_small: false,
            mappings: locations.map(|staggered| Mappings::new(space, None, staggered)).collect(),
            foreign: Vec::new(),
            total_weight: 0.0,
            may_seal: false,
            has_thin_parts,
        })
    }

    /// Classifies every cell for the bodies' present poses.
    pub fn reset(&mut self, bodies: &Bodies) -> Result<()> {
        self.geometry.follow(&bodies.each, f64::INFINITY, true)?;
        self.geometry.round_poses(&bodies.each);
        let scene = scene(&self.geometry, bodies, f64::INFINITY);
        self.each.iter_mut().try_for_each(|band| band.reset(scene).and_then(|()| band.list(scene)))?;
        self.make_rows(bodies, f64::INFINITY)
    }

    /// Updates the bands to the end of a stage of length `stage_dt`, which is infinite between steps.
    pub fn follow(&mut self, bodies: &Bodies, stage_dt: f64) -> Result<()> {
        if !bodies.each.iter().any(Body::moves) {
            return self.sample_conditions(bodies, false);
        }
        self.geometry.follow(&bodies.each, stage_dt, false)?;
        if self.geometry.round_poses(&bodies.each) {
            let scene = scene(&self.geometry, bodies, stage_dt);
            // The cells that leave a band keep the owner that they get here.
            self.each
                .iter_mut()
                .try_for_each(|band| band.mark_solids(scene).and_then(|_| band.list(scene)))?;
        }
        self.make_rows(bodies, stage_dt)
    }

    fn make_rows(&mut self, bodies: &Bodies, stage_dt: f64) -> Result<()> {
        let (scene, space, dims) =
            (scene(&self.geometry, bodies, stage_dt), &bodies.space, bodies.space.dims());
        let at_gaps = self.each.iter_mut().map(|band| band.mark_solids(scene)).sum::<Result<f64>>()?;
        self.blocks.exchange(&mut self.each, |band| &mut band.owner)?;
        let (mut weights, mut in_windows) = (0.0, 0);
        for ((band, window), block) in self.each.iter_mut().zip(&mut self.windows).zip(&*self.blocks) {
            band.cut_links(scene, window)?;
            weights += band.make_rows(scene)?;
            if !bodies.each.iter().any(Body::moves) {
                band.drop_idle_rows()?;
            }
            for (location, rows) in band.rows.iter_mut().enumerate() {
                let own = scene.is_mapped.then_some(band.whole).into_iter();
                rows.probe.map(
                    (space, block),
                    &mut self.mappings[location.min(dims)],
                    own,
                    &mut rows.defect,
                )?;
            }
            band.fit_window(scene);
            *window = block.window(band.window.clone());
            in_windows += band.window.iter().map(|cells| cells.len()).product::<usize>();
        }
        for axis in 0..self.each[0].closure.as_ref().map_or(0, |closure| closure.len()) {
            self.blocks.exchange(&mut self.each, |band| {
                &mut band.closure.as_mut().expect("all bands have one")[axis]
            })?;
        }
        let [weights, at_gaps, in_windows] = self.blocks.ranks().sums([weights, at_gaps, in_windows as f64]);
        self.are_windows_small = in_windows < SMALL * self.blocks.domain().cell_count() as f64;
        (self.total_weight, self.may_seal) =
            (weights, at_gaps > 0.0 || bodies.each.iter().any(Body::is_partly_hidden));
        self.foreign.clear();
        if !self.blocks.ranks().is_alone() || scene.is_mapped && self.blocks.len() > 1 {
            for location in 0..self.each[0].rows.len() {
                let mappings = Some(&mut self.mappings[location.min(dims)]).filter(|_| scene.is_mapped);
                self.foreign.push(Foreign::new(&self.blocks, space, &self.each, location, mappings)?);
            }
        }
        self.sample_conditions(bodies, true)
    }

    /// Samples the bodies' conditions on the scalars: `all` of them, or those that vary in time.
    fn sample_conditions(
        &mut self,
        Bodies { each: bodies, space, time, .. }: &Bodies,
        all: bool,
    ) -> Result<()> {
        let varies = |number: usize| {
            bodies
                .iter()
                .filter_map(|body| body.declared.condition(number))
                .any(|it| it.expression().varies_in_time())
        };
        for number in (0..self.geometry.held.len()).filter(|&number| all || varies(number)) {
            for band in &mut self.each {
                band.sample_conditions(space, bodies, number, *time)?;
                band.cut_scalar_links(space, bodies, number, *time)?;
            }
        }
        Ok(())
    }

    pub fn find_defects<T>(
        &mut self,
        location: usize,
        items: &mut [T],
        field: impl Fn(&mut T) -> &mut Cells,
        wanted: Target,
        damping: Damping,
    ) -> Result<()> {
        for (band, item) in self.each.iter_mut().zip(&mut *items) {
            band.rows[location].find_defects(field(item), wanted, damping)?;
        }
        let defects = self.each.iter_mut().map(|band| &mut band.rows[location].defect);
        let fields = items.iter_mut().map(|item| &*field(item));
        self.foreign.get_mut(location).map_or(Ok(()), |foreign| foreign.complete(fields, defects))
    }

    /// Sets the fixed nodes from their rows. With `is_blended`, the other nodes blend their rows in once.
    pub fn impose<T>(
        &mut self,
        location: usize,
        items: &mut [T],
        field: impl Fn(&mut T) -> &mut Cells,
        wanted: Target,
        is_blended: bool,
    ) -> Result<()> {
        (0..SWEEPS).try_for_each(|sweep| {
            self.find_defects(location, items, &field, wanted, Damping::default())?;
            let mut fields = self.each.iter().zip(&mut *items);
            fields
                .try_for_each(|(band, item)| band.rows[location].relax(field(item), is_blended && sweep == 0))
        })
    }
}

fn scene<'a>(geometry: &'a Geometry, bodies: &'a Bodies, stage_dt: f64) -> Scene<'a> {
    Scene { geometry, bodies: &bodies.each, stage_dt, is_mapped: bodies.is_mapped() }
}
