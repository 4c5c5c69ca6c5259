//! The bands of all of this rank's blocks, and the communication for a body that spans ranks.
//!
//! A `location` is the index of a component of the velocity, or the number of dimensions for the pressure.
//! `items` has an entry for each block, and `field` picks the location's field out of an entry.

use halocline_bodies::Body;
use halocline_driver::Result;
use halocline_runtime::{Block, Blocks, Cells};

use super::band::Band;
use super::foreign::Foreign;
use super::rows::{Damping, Target};

/// Ghost nodes depend weakly on each other. Each Jacobi sweep leaves about a quarter of their error.
const SWEEPS: usize = 3;

/// While the windows hold less than this fraction of the cells, iterating in them is worth one more solve.
const SMALL: f64 = 0.5;

pub struct Bands {
    blocks: Blocks,
    pub each: Vec<Band>,
    /// Each block, confined to its band's [window](Band::window).
    pub windows: Vec<Block>,
    pub are_windows_small: bool,
    /// For each location, the probes that reach into other ranks. Empty on one rank.
    foreign: Vec<Foreign>,
    /// The integral of the weights of the pressure's rows.
    pub total_weight: f64,
    /// Whether any surfaces meet, and so may seal off a pocket of fluid.
    pub may_seal: bool,
}

impl Bands {
    pub fn new(blocks: &Blocks, each: Vec<Band>) -> Self {
        Self {
            blocks: blocks.clone(),
            each,
            windows: blocks.to_vec(),
            are_windows_small: false,
            foreign: Vec::new(),
            total_weight: 0.0,
            may_seal: false,
        }
    }

    /// Classifies every cell for the bodies' present poses.
    pub fn reset(&mut self, bodies: &[Body]) -> Result<()> {
        self.each.iter_mut().try_for_each(|band| band.reset(bodies))?;
        self.make_rows(bodies, 0.0)
    }

    /// Updates the bands to the end of a stage of length `stage_dt`, which is infinite between steps.
    pub fn follow(&mut self, bodies: &[Body], stage_dt: f64) -> Result<()> {
        if !bodies.iter().any(Body::moves) {
            return Ok(());
        }
        self.each.iter_mut().try_for_each(|band| band.follow(bodies, stage_dt))?;
        self.make_rows(bodies, if stage_dt.is_finite() { stage_dt } else { 0.0 })
    }

    fn make_rows(&mut self, bodies: &[Body], stage_dt: f64) -> Result<()> {
        let (ranks, dims) = (self.blocks.ranks(), self.blocks.domain().dims());
        let at_gaps = self.each.iter_mut().map(Band::mark_solids).sum::<Result<f64>>()?;
        self.blocks.exchange(&mut self.each, |band| &mut band.owner)?;
        let weights = self.each.iter_mut().map(|band| band.make_rows(stage_dt)).sum::<Result<f64>>()?;
        if !bodies.iter().any(Body::moves) {
            self.each.iter_mut().try_for_each(Band::drop_idle_rows)?;
        }
        let mut in_windows = 0;
        for ((window, block), band) in self.windows.iter_mut().zip(&*self.blocks).zip(&self.each) {
            *window = block.window(band.window(0));
            in_windows += band.window(0).iter().map(|cells| cells.len()).product::<usize>();
        }
        let [weights, at_gaps, in_windows] = ranks.sums([weights, at_gaps, in_windows as f64]);
        self.are_windows_small = in_windows < SMALL * self.blocks.domain().cell_count() as f64;
        (self.total_weight, self.may_seal) =
            (weights, at_gaps > 0.0 || bodies.iter().any(Body::is_partly_hidden));
        if !ranks.is_alone() {
            let foreign = |location: usize| Foreign::new(&self.blocks, &self.each, location);
            self.foreign = (0..=dims).map(foreign).collect::<Result<_>>()?;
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
