//! The bodies' tables of distances and their triangles, which all bands share.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use halocline_bodies::case::Condition;
use halocline_bodies::geometry::{Distances, Vector};
use halocline_bodies::{Bodies, Body, Facets, Space};
use halocline_driver::memory::{Memory, ensure_fits};
use halocline_driver::{Error, Result};
use halocline_runtime::{Array, Block, Blocks};

use super::sheet::Sheet;
use super::solid::Solid;
use crate::kernels::intercepts::SOLID;

/// The most entries in one table: 2 GB.
const MOST_ENTRIES: f64 = 2.5e8;
/// Beneath a marker on a thick body, the point one cell deep is at least this many cells from any surface.
const THICK: f64 = 0.95;

/// The geometry of the bodies that act on the fluid, before anything is on the device.
pub struct Tables {
    solids: Vec<Solid>,
    sheets: Vec<Sheet>,
}

/// The table of a closed body, and the triangles of any body that needs them.
fn tabulate(body: &Body, dims: usize) -> Result<(Option<Distances>, Option<Facets>)> {
    let (form, widths) = (&body.declared.form, &body.surface.widths);
    let h = widths.most.max();
    if body.is_shell() || body.deforms() {
        let table = (!body.is_shell()).then(|| Distances::constant(dims, 100.0 * h));
        return Ok((table, Facets::new(body, dims, |_, _| true)?));
    }
    let mut table = Distances::new(&form.shape, dims, [widths.least.max(), h], MOST_ENTRIES).ok_or_else(|| {
        body.declared.error("spans too many cells for a sharp method; coarsen the grid; or use immersed.method = \"direct\"")
    })?;
    let facets = Facets::new(body, dims, |point: &Vector, normal: &Vector| {
        table.at(&(point - h * normal)) > -THICK * h
    })?;
    if form.holds_fluid {
        table.values.iter_mut().for_each(|distance| *distance = -*distance);
    }
    Ok((Some(table), facets))
}

impl Tables {
    pub fn new(blocks: &Blocks, bodies: &Bodies) -> Result<Self> {
        let (mut solids, mut sheets, mut known, mut rows) = (Vec::new(), Vec::new(), HashMap::new(), 0);
        for (index, body) in bodies.each.iter().enumerate().filter(|(_, body)| body.declared.acts()) {
            // Rigid bodies of one shape share their geometry.
            let key = (Arc::as_ptr(&body.surface), body.deforms().then_some(index));
            if let Entry::Vacant(entry) = known.entry(key) {
                let ((table, facets), first_row) = (tabulate(body, blocks.domain().dims())?, rows);
                let [width, ny, nz] = table.as_ref().map_or([0; 3], |table| table.counts);
                rows += ny * nz;
                if rows > 1 << 24 {
                    return Err(Error::Case(
                        "the bodies have too many different shapes for a sharp method; make arrays of them"
                            .into(),
                    ));
                }
                ensure_fits(
                    Memory::on_device(rows * width * blocks[0].precision().bytes()),
                    blocks[0].device(),
                )?;
                entry.insert((table.map(Arc::new), first_row, facets.map(Arc::new)));
            }
            let (table, first_row, facets) = known[&key].clone();
            solids.extend(
                table.map(|table| Solid::new(index, facets.as_ref().map(|_| sheets.len()), table, first_row)),
            );
            sheets.extend(facets.map(|facets| Sheet::new(index, facets)));
        }
        Ok(Self { solids, sheets })
    }

    /// How many numbers the tables hold.
    pub fn entries(&self) -> usize {
        self.shape().iter().product()
    }

    /// Whether any body has thin parts.
    pub fn has_thin_parts(&self) -> bool {
        self.sheets.iter().any(|sheet| !sheet.facets.thin.is_empty())
    }

    /// The shape of the array that holds the tables.
    fn shape(&self) -> [usize; 3] {
        let extent = |solid: &Solid| {
            [solid.table.counts[0], solid.first_row + solid.table.counts[1] * solid.table.counts[2], 1]
        };
        self.solids.iter().map(extent).fold([1; 3], |most, own| [0, 1, 2].map(|a| most[a].max(own[a])))
    }
}

/// The same, in the bodies' present poses and on the device.
pub struct Geometry {
    pub space: Arc<Space>,
    pub solids: Vec<Solid>,
    pub sheets: Vec<Sheet>,
    /// The solids' tables of distances, stacked along the second axis.
    pub table: Array,
    /// A row for each solid.
    pub poses: Array,
    /// For each scalar, a row for each solid: 1 if that holds the scalar to a value, and the mean of the value.
    pub held: Vec<Array>,
}

impl Geometry {
    pub fn new(tables: Tables, block: &Block, bodies: &Bodies, scalars: usize) -> Result<Self> {
        let (mut table, mut done) = (block.array(tables.shape())?, 0);
        let Tables { solids, sheets } = tables;
        for Solid { table: own, first_row, .. } in &solids {
            let (width, rows) = (own.counts[0], *first_row..first_row + own.counts[1] * own.counts[2]);
            if rows.start >= done {
                done = rows.end;
                table.view_mut().slice(0, 0..width).slice(1, rows).copy_from(&own.values)?;
            }
        }
        let rows = |entries: usize| block.array([entries, solids.len().max(1), 1]);
        let (poses, held) =
            (rows(SOLID)?, (0..scalars).map(|_| rows(2)).collect::<std::result::Result<_, _>>()?);
        let mut geometry = Self { space: bodies.space.clone(), solids, sheets, table, poses, held };
        (0..scalars).try_for_each(|number| geometry.send_held(bodies, number)).map(|()| geometry)
    }

    /// Brings the rows of `held` up to date for one scalar.
    pub fn send_held(&mut self, bodies: &Bodies, number: usize) -> Result<()> {
        Ok(self.held[number].view_mut().fill(|[entry, index, _]| {
            let Some(&Solid { body, .. }) = self.solids.get(index) else { return 0.0 };
            let has_value = matches!(bodies.each[body].declared.condition(number), Some(Condition::Value(_)));
            [f64::from(has_value), bodies.exchange(body, number).map_or(0.0, |it| it.mean)][entry]
        })?)
    }

    /// Updates the poses to the end of a stage of length `stage_dt`. Unless `all` is set, bodies at rest are left alone.
    pub fn follow(&mut self, bodies: &[Body], stage_dt: f64, all: bool) -> Result<()> {
        for sheet in self.sheets.iter_mut().filter(|sheet| all || bodies[sheet.body].moves()) {
            sheet.follow(&bodies[sheet.body], stage_dt);
        }
        let mut row = [0.0; SOLID];
        Ok(self.poses.view_mut().fill(|[entry, index, _]| {
            if let Some(solid) = self.solids.get(index).filter(|_| entry == 0) {
                row = solid.row(&bodies[solid.body], &self.space, stage_dt);
            }
            row[entry]
        })?)
    }

    /// Rounds the solids' poses, and says whether any has changed, so that the bands must be listed anew.
    pub fn round_poses(&mut self, bodies: &[Body]) -> bool {
        let follow = |solid: &mut Solid| {
            let present =
                solid.sheet.filter(|_| bodies[solid.body].deforms()).map(|sheet| self.sheets[sheet].bounds);
            solid.follow(&bodies[solid.body], &self.space, present)
        };
        self.solids.iter_mut().map(follow).filter(|&has_moved| has_moved).count() > 0
    }

    /// The signed distance of a point from a solid, which may be off by the solid's margin. Beyond `most` it is only known to be
    /// that large, and may lack its sign unless that `is_needed`.
    pub fn distance(
        &self,
        solid: usize,
        bodies: &[Body],
        point: &Vector,
        (most, is_needed): (f64, bool),
    ) -> f64 {
        let (solid, body) = (&self.solids[solid], &bodies[self.solids[solid].body]);
        let Some(sheet) = solid.sheet.filter(|_| body.deforms()).map(|it| &self.sheets[it]) else {
            return solid.distance(point, &self.space);
        };
        let arm = sheet.arm(body, point, &self.space);
        let beyond = || if is_needed && sheet.facets.contains(body, &arm) { -most } else { most };
        sheet.facets.intercept(body, &arm, most, f64::INFINITY).map_or_else(beyond, |it| it.distance)
    }
}
