//! Immersed bodies, their loads, and the direct forcing that makes the fluid follow them.
//!
//! A stage calls [`Bodies::begin`], and then repeats `place`, `force`, the projection,
//! `measure_interior_momentum` and `respond` until the coupling has converged. A sharp method skips `force`,
//! and calls `measure_traction` in place of `measure_interior_momentum`. A lattice forces and measures with
//! the methods in `centred`.

mod body;
mod centred;
mod cloud;
mod contact;
mod container;
mod coupling;
mod deformed;
mod driven;
mod exposure;
mod feedback;
mod forcing;
mod free;
mod group;
mod hidden;
mod memory;
mod reach;
mod readings;
mod region;
mod restart;
mod subdomains;
mod surface;
mod time_scales;
mod transfer;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

pub use body::{Body, BodyState};
pub use centred::Batch;
use contact::Contacts;
use coupling::Coupling;
use deformed::{Deformation, Deformed, Law};
pub use driven::Drive;
use exposure::Overlaps;
pub use exposure::TOUCHING;
pub use feedback::Gains;
use feedback::{Feedback, SurfaceOffset};
pub use free::Stiffness;
use group::Group;
use halocline_driver::memory::Budget;
use halocline_driver::{Error, Result};
use halocline_runtime::{Blocks, Operator};
pub use reach::Reach;
pub use readings::Markers;
use region::AllowedRegion;
pub use region::{datum, images, nearest_image, probe_bounds, wrapped};
pub use surface::cell_size;
use surface::{MOST_POINTS, Surface, check_size};
pub use transfer::Transfer;

use crate::case::Setting;
use crate::geometry::{Screw, Vector};

/// A sharp method's probes reach as far from a marker as a delta function of this width, in cells.
const SHARP_WIDTH: usize = 5;

/// All the bodies of a case.
pub struct Bodies {
    pub each: Vec<Body>,
    blocks: Blocks,
    /// For each global block, its bodies, if it has any.
    groups: Vec<Option<Group>>,
    overlaps: Vec<Overlaps>,
    /// How far beyond its markers a surface seems to lie. None with a sharp method.
    offset: Option<SurfaceOffset>,
    has_feedback: bool,
    /// None unless a body is free.
    coupling: Option<Coupling>,
    /// Whether a free body overlaps a wall or another body at t = 0.
    pub starts_in_overlap: bool,
    pub transfer: Transfer,
    /// Half the width of the delta function, in cells.
    reach: f64,
    iterations: usize,
    is_sharp: bool,
    density: f64,
    /// The least spacing that a body can meet along each axis.
    spacing: Vector,
    /// The length of the last stage.
    stage_dt: f64,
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
        let (domain, uncut) = (blocks.global_domain(), blocks.global_blocks());
        let is_sharp = case.immersed.sharp.is_some();
        // A sharp method uses the transfer only to measure fluxes, and its ghost nodes assume linear
        // interpolation.
        let transfer = if is_sharp { Transfer::LINEAR } else { transfer };
        let width = if is_sharp { SHARP_WIDTH } else { transfer.spread.kernel().delta_width() };
        let region = |block| Arc::new(AllowedRegion::new(domain, block, width));
        let (regions, mut surfaces, mut each) =
            (Vec::from_iter((0..uncut.len()).map(region)), HashMap::new(), Vec::new());
        let mut markers = vec![0; uncut.len()];
        for declared in case.bodies {
            let (form, pose) = (&declared.form, declared.motion.pose(0.0));
            let [low, high] = form.shape.bounds(&Default::default());
            let middle =
                || pose.position + declared.offset + pose.attitude * ((low + high) / 2.0 - form.origin);
            let outside = || declared.error("starts outside every block");
            let block =
                if uncut.len() == 1 { 0 } else { domain.block_at(middle().into()).ok_or_else(outside)? };
            if !each.last().is_some_and(|last: &Body| {
                last.block == block && Arc::ptr_eq(&last.declared.motion, &declared.motion)
            }) {
                check_size(declared, uncut[block].grid())?;
            }
            let surface = match surfaces.entry((Arc::as_ptr(form), block)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    new.insert(Arc::new(Surface::new(declared, &uncut[block], case.immersed)?))
                }
            };
            markers[block] += surface.markers.len();
            if markers[block] > MOST_POINTS {
                return Err(declared.error(format!("brings the markers past the limit of {MOST_POINTS}")));
            }
            each.push(Body::new(declared, case, block, surface.clone(), regions[block].clone()));
        }
        budget.allocate(memory::of_points(case, blocks, &each))?;
        let (mut contacts, mut overlaps) = (Vec::new(), Vec::new());
        for index in 0..uncut.len() {
            let members = Vec::from_iter((0..each.len()).filter(|&body| each[body].block == index));
            if members.iter().any(|&member| each[member].free.is_some()) {
                contacts.push(Contacts::new(case, index, &members, &each));
            }
            overlaps.push(Overlaps::new(case, index, &members, &each));
        }
        let is_forced = !(is_sharp || each.is_empty());
        let least = |a: usize| {
            let axes = domain.grids().iter().filter_map(|grid| grid.axes().get(a));
            axes.map(|axis| axis.spacing()).fold(f64::INFINITY, f64::min)
        };
        let mut bodies = Self {
            each,
            blocks: blocks.clone(),
            groups: Vec::new(),
            overlaps,
            offset: is_forced.then(|| SurfaceOffset::new(delta)).transpose()?,
            has_feedback: case.is_adaptive,
            coupling: (!contacts.is_empty()).then(|| Coupling::new(case, contacts)),
            starts_in_overlap: false,
            transfer,
            reach: transfer.spread.kernel().delta_width() as f64 / 2.0,
            is_sharp,
            iterations: case.immersed.iterations,
            density: case.density,
            spacing: Vector::from_fn(|a, _| least(a)),
            stage_dt: f64::INFINITY,
        };
        bodies.groups = (0..uncut.len()).map(|block| bodies.group(block)).collect::<Result<_>>()?;
        bodies.start(0.0, None)?;
        bodies.each.iter_mut().for_each(|body| body.before = body.now);
        let mut contacts = bodies.coupling.iter_mut().flat_map(|coupling| &mut coupling.contacts);
        bodies.starts_in_overlap = contacts.any(|contacts| contacts.has_overlap(&bodies.each));
        for body in bodies.each.iter_mut().filter(|body| body.is_container() && body.deformed.is_none()) {
            body.is_control_volume = !is_sharp && body.is_sealed(case);
        }
        Ok(bodies)
    }

    /// The bodies of a block, if it has any.
    fn group(&self, block: usize) -> Result<Option<Group>> {
        let members = Vec::from_iter((0..self.each.len()).filter(|&body| self.each[body].block == block));
        if members.is_empty() {
            return Ok(None);
        }
        let mut group = Group::new(&self.blocks, block, members, &self.each, self.is_sharp)?;
        let bodies = group.members.iter().map(|&member| &self.each[member]);
        let offset = self.offset.filter(|_| self.has_feedback);
        group.feedback = offset.map(|offset| Feedback::new(&group.block, bodies, offset)).transpose()?;
        Ok(Some(group))
    }

    /// Makes a body deform by `law` from `time` on.
    pub fn deform(&mut self, name: &str, law: Deformation, time: f64) -> Result<()> {
        let dims = self.blocks.domain().dims();
        let body = self.each.iter_mut().find(|body| body.name() == name);
        let body = body.ok_or_else(|| Error::Case(format!("the case has no body named `{name}`")))?;
        if body.free.is_some() || self.is_sharp {
            let fault = "must stay rigid: only direct forcing deforms a body, and not a free one";
            return Err(body.declared.error(fault));
        }
        let deformed = Deformed::new(Law::Code(law), &body.surface, body.declared.form.origin, dims);
        let earlier = body.deformed.replace(deformed);
        if let Err(error) = body.reshape(time).and_then(|()| body.check(&body.now.pose, time)) {
            body.deformed = earlier;
            return Err(error);
        }
        body.is_control_volume = false;
        let block = body.block;
        self.groups[block] = self.group(block)?;
        self.place_all()
    }

    /// Brings the points on the device up to date.
    pub fn place_all(&mut self) -> Result<()> {
        self.overlaps.iter_mut().for_each(|overlaps| overlaps.update(&mut self.each, true));
        let mut groups = self.groups.iter_mut().flatten();
        groups.try_for_each(|group| group.reshape(&mut self.each).and_then(|()| group.place(&self.each)))
    }

    /// Starts a stage of length `stage_dt` that ends at `time`, within a step of length `dt`.
    pub fn begin(&mut self, time: f64, stage_dt: f64, dt: f64, stiff: Stiffness) -> Result<()> {
        self.stage_dt = stage_dt;
        for body in &mut self.each {
            body.before = body.now;
            if body.moves() {
                body.reshape(time)?;
                body.now.pose = if body.free.is_some() { body.now.pose } else { body.prescribed(time) };
            }
        }
        if let Some(coupling) = &mut self.coupling {
            coupling.begin(&mut self.each, time, stage_dt, dt, stiff);
        }
        self.overlaps.iter_mut().for_each(|overlaps| overlaps.update(&mut self.each, false));
        self.groups.iter_mut().flatten().try_for_each(|group| {
            group.is_sum_deferred = stage_dt < dt;
            group.reshape(&mut self.each)
        })
    }

    /// Moves the markers to where the bodies now are.
    pub fn place(&mut self) -> Result<()> {
        let moves = |group: &&mut Group| group.members.iter().any(|&member| self.each[member].moves());
        self.groups.iter_mut().flatten().filter(moves).try_for_each(|group| group.place(&self.each))
    }

    /// The largest slip that remained in the last stage once the kept force was applied.
    pub fn unsettled_slip(&self) -> Result<f64> {
        let mut feedback = self.groups.iter().flatten().flat_map(|group| &group.feedback);
        feedback.try_fold(0.0, |most, feedback| Ok(feedback.slip()?.max(most)))
    }

    /// Updates the free bodies from the fluid's loads. Returns whether the coupling has converged for this
    /// stage. `fluid_speed` is the fluid's typical speed.
    pub fn respond(&mut self, time: f64, fluid_speed: f64, drive: &Drive) -> Result<bool> {
        let (bodies, stage_dt) = (&mut self.each, self.stage_dt);
        for Group { block, members, .. } in self.groups.iter().flatten() {
            for &member in members {
                let body = &bodies[member];
                let mut extra = stage_dt * (drive.load(body, block.grid(), self.is_sharp) - body.inner_load);
                if body.is_control_volume {
                    extra += container::given_within(body, members, bodies, block.grid());
                }
                bodies[member].extra = extra;
            }
        }
        let is_settled =
            self.coupling.as_mut().map_or(Ok(true), |it| it.respond(bodies, time, stage_dt, fluid_speed))?;
        if is_settled {
            for body in bodies {
                body.received += self.density * body.impulse(stage_dt);
                body.delivered += if self.is_sharp { body.given - body.extra } else { body.given };
            }
            self.groups.iter_mut().flatten().flat_map(|group| &mut group.feedback).for_each(Feedback::keep);
        }
        Ok(is_settled)
    }

    /// Turns the impulses that a step has summed into mean loads.
    pub fn finish_step(&mut self, dt: f64) -> Result<()> {
        for group in self.groups.iter_mut().flatten() {
            if group.sum_deferred(&mut self.each)? {
                for &member in &group.members {
                    let body = &mut self.each[member];
                    body.received -= self.density * body.given;
                    body.delivered += body.given;
                }
            }
        }
        for body in &mut self.each {
            (body.load, body.received) = (body.received / dt, Screw::zeros());
            body.free.iter_mut().for_each(|free| free.finish_step(dt));
        }
        Ok(())
    }

    /// Along `axis`, the momentum of the contents of the containers that are control volumes, and their volume.
    pub fn contents(&self, axis: usize) -> Option<[f64; 2]> {
        let each = self.each.iter().filter(|body| body.is_control_volume);
        each.map(|body| [-body.now.inside[axis], body.surface.contents.amount])
            .reduce(|a, b| [a[0] + b[0], a[1] + b[1]])
    }

    /// The mean velocity of the solids along `axis`. If there is a container, its velocity stands for all
    /// solids.
    pub fn mean_velocity(&self, axis: usize) -> f64 {
        let solids = || self.each.iter().filter(|body| body.is_solid());
        let volume: f64 = solids().map(|body| body.displaced().amount).sum();
        match solids().find(|body| body.is_container()) {
            Some(container) => container.pose().velocity[axis],
            None if volume > 0.0 => solids().map(|body| body.carried()[axis]).sum::<f64>() / volume,
            None => 0.0,
        }
    }

    /// With direct forcing, how many cells beyond its markers a surface seems to lie.
    pub fn surface_offset(&self) -> Option<f64> {
        self.offset.map(|offset| offset.cells())
    }

    pub fn has_feedback(&self) -> bool {
        self.has_feedback
    }

    pub fn is_sharp(&self) -> bool {
        self.is_sharp
    }

    pub fn any_is_free(&self) -> bool {
        self.coupling.is_some()
    }

    /// The mean iterations of a stage, if the coupling is strong.
    pub fn coupling_iterations(&self) -> Option<f64> {
        self.coupling.as_ref()?.iterations()
    }
}
