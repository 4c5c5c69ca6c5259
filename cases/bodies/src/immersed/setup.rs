//! Making the bodies of a case.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use halocline_driver::memory::Budget;
use halocline_driver::{Error, Result};
use halocline_runtime::analysis::Analysis;
use halocline_runtime::{Axis, Blocks, Grid, Operator};
use halocline_stencils::delta::roma3;

use super::contact::Contacts;
use super::coupling::Coupling;
use super::deformed::Deformed;
use super::exposure::Overlaps;
use super::feedback::{Feedback, SurfaceOffset};
use super::group::Group;
use super::law::{Deformation, Law};
use super::mapping::Profile;
use super::scalars::ScalarMarkers;
use super::space::{Location, Space};
use super::surface::{MOST_POINTS, Surface, check_size};
use super::{Bodies, Body, Transfer, memory};
use crate::case::{self, Setting};

/// A sharp method's probes reach as far from a marker as a delta function of this width, in cells.
const SHARP_WIDTH: usize = 5;
/// A body that moves from among stretched cells has markers for cells up to this many times as fine as those.
const FINER: f64 = 3.0;

fn profile(delta: Operator) -> Result<Profile> {
    match delta.analyse(&[])? {
        Analysis::Delta(analysis) => Ok(analysis.profile),
        _ => Err(Error::Case(format!("`{}` is no delta function", delta.name()))),
    }
}

/// Where a body starts, and the distance between its markers. They follow the finest axis, so that no cell is skipped.
fn start(declared: &case::Body, space: &Space, finest: f64) -> (Location, f64) {
    let (form, pose) = (&declared.form, declared.motion.pose(0.0));
    let shift = pose.position + declared.offset - pose.attitude * form.origin;
    let bounds = form.shape.bounds(&pose.attitude).map(|corner| corner + shift);
    let location = space.locate(bounds, || bounds);
    let (own, travels) = (location.widths.least.min(), declared.free.is_some() || declared.motion.travels());
    (location, if travels && location.home.is_none() { own.min(finest.max(own / FINER)) } else { own })
}

impl Bodies {
    /// Builds the bodies, in their poses at t = 0.
    pub fn new(
        case: &Setting,
        blocks: &Blocks,
        transfer: Transfer,
        delta: Operator,
        budget: &mut Budget,
    ) -> Result<Self> {
        budget.allocate(memory::of_bodies(case))?;
        let is_sharp = case.immersed.sharp.is_some();
        // A sharp method uses the transfer only to measure fluxes, and its ghost nodes assume linear interpolation.
        let transfer = if is_sharp { Transfer::LINEAR } else { transfer };
        let width = transfer.spread.kernel().delta_width();
        let space = Arc::new(Space::new(case, if is_sharp { SHARP_WIDTH } else { width })?);
        let finest = case
            .domain
            .grids()
            .iter()
            .flat_map(Grid::axes)
            .map(Axis::least_width)
            .fold(f64::INFINITY, f64::min);
        let (mut surfaces, mut each, mut markers) = (HashMap::new(), Vec::<Body>::new(), 0);
        for declared in case.bodies {
            let (location, spacing) = start(declared, &space, finest);
            if each.last().is_none_or(|last| !Arc::ptr_eq(&last.declared.motion, &declared.motion)) {
                check_size(declared, &space.hull, spacing)?;
            }
            let widths = location.widths;
            let cells = [widths.least, widths.mean, widths.most].map(|it| it.map(f64::to_bits));
            let surface = match surfaces.entry((Arc::as_ptr(&declared.form), cells, spacing.to_bits())) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    new.insert(Arc::new(Surface::new(declared, &blocks[0], case.immersed, widths, spacing)?))
                }
            };
            markers += surface.markers.len();
            if markers > MOST_POINTS {
                return Err(declared.error(format!("brings the markers past the limit of {MOST_POINTS}")));
            }
            each.push(Body::new(declared, case, surface.clone(), location));
        }
        budget.allocate(memory::of_points(case, blocks, &each))?;
        let delta = (!is_sharp && !each.is_empty()).then(|| profile(delta)).transpose()?;
        let is_any_free = each.iter().any(|body| body.free.is_some());
        let mut bodies = Self {
            overlaps: Overlaps::new(&space, &each),
            coupling: is_any_free.then(|| Coupling::new(case, Contacts::new(case, &space, &each))),
            each,
            space,
            blocks: blocks.clone(),
            group: None,
            scalars: case.scalars.iter().map(|_| None).collect(),
            scalar_names: case.scalars.iter().map(|&name| name.into()).collect(),
            offset: delta.as_ref().map(SurfaceOffset::new),
            delta,
            has_feedback: case.is_adaptive,
            starts_in_overlap: false,
            revision: 0,
            transfer,
            reach: width as f64 / 2.0,
            is_sharp,
            iterations: case.immersed.iterations,
            density: case.density,
            time: 0.0,
            stage_dt: f64::INFINITY,
        };
        bodies.make_lists()?;
        bodies.start(0.0, None)?;
        bodies.check_start()?;
        for body in bodies.each.iter_mut().filter(|body| body.is_container() && body.deformed.is_none()) {
            body.is_control_volume = !is_sharp && body.is_sealed(&bodies.space);
        }
        Ok(bodies)
    }

    /// Refuses a body that can never meet the fluid, or that contact would fling out of a wall.
    fn check_start(&mut self) -> Result<()> {
        self.each.iter_mut().for_each(|body| body.before = body.now);
        let is_lost = |body: &&Body| {
            let can_enter = body.declared.motion.varies()
                || body.deforms()
                || body.free.is_some() && body.pose().velocity.norm() > 0.0;
            !(can_enter || body.is_container() || body.points().any(|point| self.space.holds(point)))
        };
        if let Some(body) = self.each.iter().find(is_lost) {
            return Err(body.declared.error("lies outside the domain; check its `position`"));
        }
        let Some(Coupling { contacts, .. }) = &mut self.coupling else { return Ok(()) };
        self.starts_in_overlap = contacts.has_overlap(&self.each);
        contacts.through_a_wall().map_or(Ok(()), |body| {
            Err(self.each[body]
                .declared
                .error("is free, and starts through a wall; move it, or set free.contact = false"))
        })
    }

    /// Allocates the bodies' lists on the device.
    fn make_lists(&mut self) -> Result<()> {
        if self.each.is_empty() {
            return Ok(());
        }
        let mut group = Group::new(&self.blocks, &self.space, &self.each, self.delta.clone())?;
        let feedback = self
            .offset
            .filter(|_| self.has_feedback)
            .map(|it| Feedback::new(&group.block, &self.each, it, self.space.domain.volume()));
        group.feedback = feedback.transpose()?;
        let is_needed = !self.is_sharp && self.each.iter().any(|body| !body.declared.scalars.is_empty());
        let offset = is_needed.then(|| profile(roma3())).transpose()?.as_ref().map(SurfaceOffset::new);
        for (number, scalar) in self.scalars.iter_mut().enumerate() {
            *scalar = ScalarMarkers::new(&group, &self.each, number, offset)?;
        }
        self.group = Some(group);
        Ok(())
    }

    /// Makes a body deform by `law` from `time` on.
    pub fn deform(&mut self, name: &str, law: Deformation, time: f64) -> Result<()> {
        let body = self.each.iter_mut().find(|body| body.name() == name);
        let body = body.ok_or_else(|| Error::Case(format!("the case has no body named `{name}`")))?;
        if body.free.is_some() {
            return Err(body.declared.error("is free, and must stay rigid"));
        }
        let has_normals = self.group.as_ref().is_some_and(|group| group.normals.is_some());
        let deformed = Deformed::new(
            Law::code(law),
            &body.surface,
            body.declared.form.origin,
            self.space.dims(),
            has_normals,
        );
        let earlier = body.deformed.replace(deformed);
        if let Err(error) = body.reshape(time).and_then(|()| body.check(&self.space, &body.now.pose, time)) {
            body.deformed = earlier;
            return Err(error);
        }
        (body.is_control_volume, self.revision) = (false, self.revision + 1);
        self.make_lists()?;
        self.place_all()
    }
}
