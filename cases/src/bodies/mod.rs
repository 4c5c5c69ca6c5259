//! Immersed bodies, their loads, and the direct forcing that makes the fluid follow them.
//!
//! A stage calls [`Bodies::begin`]; then `place`, `force`, the projection, `look_inside` and `respond`, until that is content.
//! A sharp method does without `force`, and has `feel` for `look_inside`. A lattice has its own of both, in `centred`.

mod body;
mod centred;
mod cloud;
mod contact;
mod coupling;
mod deformed;
mod free;
mod group;
mod reach;
mod readings;
mod restart;
mod room;
mod shares;
mod surface;
mod transfer;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

pub use body::{Body, BodyState};
pub use centred::Batch;
use contact::Contacts;
use coupling::Coupling;
use deformed::{Deformation, Deformed, Law};
use group::Group;
use halocline_runtime::{Blocks, Cells, Faces};
pub use reach::Reach;
use room::Room;
pub use room::{images, probe_bounds, wrapped};
use surface::{MOST_POINTS, Surface};
pub use transfer::Transfer;

use crate::case::Case;
use crate::geometry::{Screw, Vector};
use crate::{Error, Result};

/// What a sharp method's probes take of the grid, as the width of a delta function that takes as much.
const SHARP_WIDTH: usize = 5;

/// All the bodies of a case.
pub struct Bodies {
    pub each: Vec<Body>,
    blocks: Blocks,
    /// For each block before the cut, if it has any bodies.
    groups: Vec<Option<Group>>,
    /// If any body is free.
    coupling: Option<Coupling>,
    pub transfer: Transfer,
    iterations: usize,
    is_sharp: bool,
    density: f64,
    /// The least spacing that a body can meet along each axis.
    spacing: Vector,
    /// The time that the last forcing acted for.
    span: f64,
}

impl Bodies {
    /// They stand where they are at time zero.
    pub fn new(case: &Case, blocks: &Blocks, transfer: Transfer) -> Result<Self> {
        let (domain, uncut) = (blocks.whole(), blocks.uncut());
        let is_sharp = case.immersed.sharp.is_some();
        // A sharp method only measures fluxes with it, by the interpolation that its ghosts are made for.
        let transfer = if is_sharp { Transfer::LINEAR } else { transfer };
        let width = if is_sharp { SHARP_WIDTH } else { transfer.spread.kernel().delta_width() };
        let room = |block| Arc::new(Room::new(domain, block, width));
        let (rooms, mut surfaces, mut each) =
            (Vec::from_iter((0..uncut.len()).map(room)), HashMap::new(), Vec::new());
        let mut markers = vec![0; uncut.len()];
        for declared in &case.bodies {
            let (form, pose) = (&declared.form, declared.motion.pose(0.0));
            let [low, high] = form.shape.bounds(&Default::default());
            let middle =
                || pose.position + declared.offset + pose.attitude * ((low + high) / 2.0 - form.origin);
            let outside = || Error::Case(format!("body \"{}\" starts outside every block", declared.name));
            let block =
                if uncut.len() == 1 { 0 } else { domain.block_at(middle().into()).ok_or_else(outside)? };
            let surface = match surfaces.entry((Arc::as_ptr(form), block)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    new.insert(Arc::new(Surface::new(declared, &uncut[block], &case.immersed)?))
                }
            };
            markers[block] += surface.markers.len();
            if markers[block] > MOST_POINTS {
                let name = &declared.name;
                return Err(Error::Case(format!(
                    "body \"{name}\" brings the markers past the limit of {MOST_POINTS}"
                )));
            }
            each.push(Body::new(declared, case, block, surface.clone(), rooms[block].clone()));
        }
        let (mut groups, mut contacts) = (Vec::new(), Vec::new());
        for index in 0..uncut.len() {
            let members = Vec::from_iter((0..each.len()).filter(|&body| each[body].block == index));
            if members.iter().any(|&member| each[member].free.is_some()) {
                contacts.push(Contacts::new(case, index, &members, &each));
            }
            groups.push(
                (!members.is_empty())
                    .then(|| Group::new(blocks, index, members, &each, is_sharp))
                    .transpose()?,
            );
        }
        let least = |a: usize| {
            domain
                .grids()
                .iter()
                .filter_map(|grid| grid.axes().get(a))
                .map(|axis| axis.spacing())
                .fold(f64::INFINITY, f64::min)
        };
        let mut bodies = Self {
            each,
            blocks: blocks.clone(),
            groups,
            coupling: (!contacts.is_empty()).then(|| Coupling::new(case, contacts)),
            transfer,
            is_sharp,
            iterations: case.immersed.iterations,
            density: case.fluid.density,
            spacing: Vector::from_fn(|a, _| least(a)),
            span: f64::INFINITY,
        };
        bodies.start(0.0, None)?;
        Ok(bodies)
    }

    /// Makes a body deform by `law` from `time` on.
    pub fn deform(&mut self, name: &str, law: Deformation, time: f64) -> Result<()> {
        let dims = self.blocks.domain().dims();
        let body = self.each.iter_mut().find(|body| body.name() == name);
        let body = body.ok_or_else(|| Error::Case(format!("the case has no body named `{name}`")))?;
        if body.free.is_some() || self.is_sharp {
            return Err(Error::Case(format!(
                "body \"{name}\" must stay rigid: only direct forcing deforms a body, and not a free one"
            )));
        }
        let deformed = Deformed::new(Law::Code(law), &body.surface, body.declared.form.origin, dims);
        let earlier = body.deformed.replace(deformed);
        if let Err(error) = body.reshape(time).and_then(|()| body.check(&body.now.pose, time)) {
            body.deformed = earlier;
            return Err(error);
        }
        if let Some(group) = &mut self.groups[body.block] {
            *group = Group::new(&self.blocks, body.block, group.members.clone(), &self.each, self.is_sharp)?;
        }
        self.place_all()
    }

    /// Brings the points on the device up to date.
    pub fn place_all(&mut self) -> Result<()> {
        self.groups
            .iter_mut()
            .flatten()
            .try_for_each(|group| group.reshape(&self.each).and_then(|()| group.place(&self.each)))
    }

    /// The Courant number of a unit step for the fastest body at `time`.
    pub fn rate(&self, time: f64) -> f64 {
        self.each
            .iter()
            .filter(|body| body.moves())
            .map(|body| body.rate(&self.spacing, time))
            .fold(0.0, f64::max)
    }

    /// About the greatest speed of any surface at `time`, or that a free body will reach in a fluid of this `viscosity`.
    pub fn speed(&self, time: f64, viscosity: f64) -> f64 {
        let dims = self.blocks.domain().dims();
        let speed = |body: &Body| {
            let (travel, turning) = body.speeds(time);
            travel.norm()
                + turning
                + body.free.as_ref().map_or(0.0, |free| {
                    free.likely_speed(body.surface.sphere.1, dims, self.density, viscosity)
                })
        };
        self.each.iter().filter(|body| body.moves()).map(speed).fold(0.0, f64::max)
    }

    /// Times the square of a step, about how many cells weight and springs move a body in that step.
    pub fn urgency(&self) -> f64 {
        self.each
            .iter()
            .flat_map(|body| &body.free)
            .map(|free| free.urgency(self.spacing.min()))
            .fold(0.0, f64::max)
    }

    /// Fails, before a step from `now` changes anything, if a body has got where it cannot be, or will at one of `times`.
    pub fn check_paths(&self, now: f64, times: [f64; 3]) -> Result<()> {
        self.each.iter().filter(|body| body.moves()).try_for_each(|body| {
            if body.free.is_some() || body.deformed.is_some() {
                body.check(&body.now.pose, now)
            } else {
                times.into_iter().try_for_each(|time| body.check(&body.prescribed(time), time))
            }
        })
    }

    /// Starts a stage of a step of `dt`, which lasts for `span` and ends at `time`.
    pub fn begin(&mut self, time: f64, span: f64, dt: f64) -> Result<()> {
        self.span = span;
        for body in &mut self.each {
            body.before = body.now;
            if body.moves() {
                body.reshape(time)?;
                body.now.pose = if body.free.is_some() { body.now.pose } else { body.prescribed(time) };
            }
        }
        self.coupling.iter_mut().for_each(|coupling| coupling.begin(&mut self.each, time, span, dt));
        self.groups.iter_mut().flatten().try_for_each(|group| group.reshape(&self.each))
    }

    /// Moves the markers to where the bodies now are.
    pub fn place(&mut self) -> Result<()> {
        let mut moving = self
            .groups
            .iter_mut()
            .flatten()
            .filter(|group| group.members.iter().any(|&member| self.each[member].moves()));
        moving.try_for_each(|group| group.place(&self.each))
    }

    /// Adds the forcing to a velocity. Here and below, `items` has an entry for each of this rank's blocks. In that,
    /// `fields` finds the velocity, and the one before the stage.
    pub fn force<T>(
        &mut self,
        items: &mut [T],
        fields: impl Fn(&mut T) -> (&mut Faces, &Faces),
        implicit: f64,
    ) -> Result<()> {
        self.groups.iter_mut().flatten().try_for_each(|group| {
            group.force(self.transfer, self.iterations, items, &fields, implicit)?;
            group.sum_given(&mut self.each)
        })
    }

    /// With a sharp method, finds the stresses on the bodies from `u`, `p` and `phi`, once the stage's projection is applied to them.
    pub fn feel<T>(
        &mut self,
        items: &[T],
        fields: impl Fn(&T) -> (&Faces, [&Cells; 2]),
        viscosity: f64,
    ) -> Result<()> {
        self.groups.iter_mut().flatten().try_for_each(|group| {
            group.feel(|index| fields(&items[index]), viscosity, self.span)?;
            group.sum_given(&mut self.each)
        })
    }

    /// Finds the momentum inside the bodies from `u` and `phi`, once `span` times the gradient of that is taken from `u`.
    pub fn look_inside<T>(
        &mut self,
        items: &[T],
        fields: impl Fn(&T) -> (&Faces, &Cells),
        span: f64,
    ) -> Result<()> {
        let mut groups = self.groups.iter_mut().flatten();
        groups.try_for_each(|group| group.look_inside(&mut self.each, |index| fields(&items[index]), span))
    }

    /// Lets the free bodies answer to the fluid, whose typical speed is `stream`. Says whether the stage is settled.
    pub fn respond(&mut self, time: f64, stream: f64) -> Result<bool> {
        let (bodies, span) = (&mut self.each, self.span);
        let is_settled =
            self.coupling.as_mut().map_or(Ok(true), |it| it.respond(bodies, time, span, stream))?;
        bodies
            .iter_mut()
            .filter(|_| is_settled)
            .for_each(|body| body.received += self.density * body.impulse(span));
        Ok(is_settled)
    }

    /// Turns what a step has summed into loads.
    pub fn finish_step(&mut self, dt: f64) {
        for body in &mut self.each {
            (body.load, body.received) = (body.received / dt, Screw::zeros());
            body.free.iter_mut().for_each(|free| free.finish_step(dt));
        }
    }

    pub fn any_is_free(&self) -> bool {
        self.coupling.is_some()
    }

    /// The mean iterations of a stage, if the coupling is strong.
    pub fn coupling_iterations(&self) -> Option<f64> {
        self.coupling.as_ref()?.iterations()
    }
}
