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
mod facets;
mod feedback;
mod forcing;
mod free;
mod group;
mod hidden;
mod law;
mod mapping;
mod memory;
mod normals;
mod periodic;
mod reach;
mod readings;
mod restart;
mod scalars;
mod setup;
mod space;
mod subdomains;
mod surface;
mod time_scales;
mod transfer;

use std::sync::Arc;

pub use body::{Body, BodyState};
pub use centred::Batch;
use coupling::Coupling;
pub use driven::Drive;
use exposure::Overlaps;
pub use exposure::TOUCHING;
pub use facets::{Facets, Intercept};
pub use feedback::Gains;
use feedback::{Feedback, SurfaceOffset};
pub use forcing::Share;
pub use free::Stiffness;
use group::Group;
use halocline_driver::Result;
use halocline_runtime::Blocks;
pub use law::Deformation;
use mapping::Profile;
pub use mapping::{Mappings, Positions};
pub use periodic::{images, nearest_image, wrapped};
pub use reach::Reach;
pub use readings::Markers;
pub use scalars::Exchange;
use scalars::ScalarMarkers;
pub use space::{Border, Bounds, Space, span};
pub use transfer::Transfer;

use crate::geometry::Screw;

/// All the bodies of a case.
pub struct Bodies {
    pub each: Vec<Body>,
    pub space: Arc<Space>,
    blocks: Blocks,
    /// None without bodies.
    group: Option<Group>,
    overlaps: Overlaps,
    /// For each scalar of the case, its state at the markers, if any body has a condition for it.
    scalars: Vec<Option<ScalarMarkers>>,
    scalar_names: Vec<String>,
    /// The delta function, and how far beyond its markers a surface seems to lie. None with a sharp method.
    delta: Option<Profile>,
    offset: Option<SurfaceOffset>,
    has_feedback: bool,
    /// None unless a body is free.
    coupling: Option<Coupling>,
    /// Whether a free body overlaps a wall or another body at t = 0.
    pub starts_in_overlap: bool,
    /// How often a body has been given a new law of deformation.
    pub revision: usize,
    pub transfer: Transfer,
    /// Half the width of the delta function, in cells.
    reach: f64,
    iterations: usize,
    is_sharp: bool,
    density: f64,
    /// The time of the bodies' poses.
    pub time: f64,
    /// The length of the last stage.
    stage_dt: f64,
}

impl Bodies {
    /// Brings the points on the device up to date.
    pub fn place_all(&mut self) -> Result<()> {
        self.each.iter_mut().for_each(|body| body.locate(&self.space));
        self.overlaps.update(&mut self.each, true);
        self.group
            .iter_mut()
            .try_for_each(|group| group.reshape(&mut self.each).and_then(|()| group.place(&self.each)))
    }

    /// Starts a stage of length `stage_dt` that ends at `time`, within a step of length `dt`.
    pub fn begin(&mut self, time: f64, stage_dt: f64, dt: f64, stiff: Stiffness) -> Result<()> {
        (self.time, self.stage_dt) = (time, stage_dt);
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
        self.overlaps.update(&mut self.each, false);
        self.group.iter_mut().try_for_each(|group| {
            group.is_sum_deferred = stage_dt < dt;
            group.reshape(&mut self.each)
        })
    }

    /// Moves the markers to where the bodies now are.
    pub fn place(&mut self) -> Result<()> {
        self.each.iter_mut().filter(|body| body.moves()).for_each(|body| body.locate(&self.space));
        self.group
            .iter_mut()
            .filter(|_| self.each.iter().any(Body::moves))
            .try_for_each(|group| group.place(&self.each))
    }

    /// Whether any body is among stretched cells or near a block interface, or the bodies are in several blocks.
    pub fn is_mapped(&self) -> bool {
        self.group.as_ref().is_some_and(|group| group.subdomains.is_mapped)
    }

    /// The largest slip that remained in the last stage once the kept force was applied.
    pub fn unsettled_slip(&self) -> Result<f64> {
        self.group.as_ref().and_then(|group| group.feedback.as_ref()).map_or(Ok(0.0), Feedback::slip)
    }

    /// Updates the free bodies from the fluid's loads. Returns whether the coupling has converged for this
    /// stage. `fluid_speed` is the fluid's typical speed.
    pub fn respond(&mut self, time: f64, fluid_speed: f64, drive: &Drive) -> Result<bool> {
        let (bodies, stage_dt) = (&mut self.each, self.stage_dt);
        for index in 0..bodies.len() {
            let body = &bodies[index];
            let mut extra = stage_dt * (drive.load(body, &self.space.hull, self.is_sharp) - body.inner_load);
            if body.is_control_volume {
                extra += container::given_within(body, bodies, &self.space.hull);
            }
            bodies[index].extra = extra;
        }
        let is_settled =
            self.coupling.as_mut().map_or(Ok(true), |it| it.respond(bodies, time, stage_dt, fluid_speed))?;
        if is_settled {
            for body in bodies {
                body.received += self.density * body.impulse(stage_dt);
                body.delivered += if self.is_sharp { body.given - body.extra } else { body.given };
            }
            self.group.iter_mut().flat_map(|group| &mut group.feedback).for_each(Feedback::keep);
        }
        Ok(is_settled)
    }

    /// Turns the impulses that a step has summed into mean loads.
    pub fn finish_step(&mut self, dt: f64) -> Result<()> {
        let was_deferred =
            self.group.as_mut().map_or(Ok(false), |group| group.sum_deferred(&mut self.each))?;
        for body in &mut self.each {
            if was_deferred {
                body.received -= self.density * body.given;
                body.delivered += body.given;
            }
            (body.load, body.received) = (body.received / dt, Screw::zeros());
            if let Some(free) = &mut body.free {
                free.finish_step(dt);
                body.locate(&self.space);
            }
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
