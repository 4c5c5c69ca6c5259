//! One body: its pose, and the fluid's load on it.

use std::sync::Arc;

use halocline_driver::{Error, Result};
use halocline_runtime::Grid;
use halocline_workbench::number::{format_number, format_vector};

use super::deformed::Deformed;
use super::exposure::Exposure;
use super::free::Free;
use super::law::Law;
use super::periodic::{nearest_image, wrapped};
use super::space::{Location, Space};
use super::surface::Surface;
use crate::case;
use crate::geometry::{Attitude, Marker, Mass, Screw, Vector, bounds, halves, screw};
use crate::motion::Pose;

/// Where a body is, and what the fluid did to it in the last step. In 2-D, loads are per unit depth.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct BodyState {
    /// The point that the case file moves.
    pub position: [f64; 3],
    /// Its velocity.
    pub velocity: [f64; 3],
    /// The rotation from the shape's own axes, as a unit quaternion with the scalar part first.
    pub attitude: [f64; 4],
    /// The rate of that rotation.
    pub angular_velocity: [f64; 3],
    /// The fluid's force, averaged over the step, without the hydrostatic buoyancy.
    pub force: [f64; 3],
    /// The fluid's torque about `position`, averaged over the step.
    pub torque: [f64; 3],
}

/// A body at one end of a stage.
#[derive(Clone, Copy, Default)]
pub struct Instant {
    pub pose: Pose,
    /// The momentum of the fluid inside the body, at unit density. For a container's contents the sign is
    /// reversed.
    pub inside: Screw,
}

pub struct Body {
    pub declared: case::Body,
    pub surface: Arc<Surface>,
    /// Where in the domain it was last placed.
    pub location: Location,
    pub(super) deformed: Option<Deformed>,
    pub(super) free: Option<Free>,
    pub(super) exposure: Exposure,
    dims: usize,
    /// Whether it is a container whose load follows from the momentum of its contents, and not from its own forcing.
    pub(super) is_control_volume: bool,
    /// Whether its load takes account of the momentum of the fluid inside.
    holds_momentum: bool,
    pub(super) before: Instant,
    pub(super) now: Instant,
    pub(super) activity: f64,
    /// The momentum that the body's forcing has given the fluid in this stage, at unit density.
    pub(super) given: Screw,
    /// The load of the pressure inside it, at unit density: see [`super::hidden`].
    pub(super) inner_load: Screw,
    /// The body's other impulses in this stage, at unit density: see [`super::driven`].
    pub(super) extra: Screw,
    /// The fluid's impulse on the body so far in this step.
    pub(super) received: Screw,
    /// The momentum that the body has given the fluid on the grid since this field was last cleared, at unit
    /// density.
    pub delivered: Screw,
    /// The mean load in the last step.
    pub(super) load: Screw,
}

/// The change in an angular momentum that is due only to the motion of its reference point: −Δt v × p, with
/// the velocity v and the linear momentum p averaged over the stage.
pub(super) fn reference_point_term([before, now]: [&Pose; 2], momenta: [&Screw; 2], stage_dt: f64) -> Screw {
    let ([speed, _], [momentum, _]) =
        (halves(&(before.velocity + now.velocity)), halves(&(momenta[0] + momenta[1])));
    screw(Vector::zeros(), -stage_dt / 4.0 * speed.cross(&momentum))
}

impl Body {
    pub(super) fn new(
        declared: &case::Body,
        case: &case::Setting,
        surface: Arc<Surface>,
        location: Location,
    ) -> Self {
        let dims = case.domain.dims();
        let deformed = |deform| {
            Deformed::new(Law::given(deform), &surface, declared.form.origin, dims, case.needs_normal_rates())
        };
        Self {
            deformed: declared.motion.deform.clone().map(deformed),
            free: declared.free.clone().map(|freedom| Free::new(freedom, &surface, case)),
            declared: declared.clone(),
            surface,
            location,
            exposure: Exposure::default(),
            dims,
            is_control_volume: false,
            holds_momentum: case.immersed.sharp.is_none() && !declared.form.holds_fluid,
            inner_load: Screw::zeros(),
            extra: Screw::zeros(),
            before: Instant::default(),
            now: Instant::default(),
            activity: 1.0,
            given: Screw::zeros(),
            received: Screw::zeros(),
            delivered: Screw::zeros(),
            load: Screw::zeros(),
        }
    }

    pub fn name(&self) -> &str {
        &self.declared.name
    }

    pub fn state(&self) -> BodyState {
        let Pose { position, attitude, velocity } = &self.now.pose;
        // Adding zero turns -0 into 0, which reads better in a table.
        let [[velocity, angular_velocity], [force, torque]] =
            [velocity, &self.load].map(|screw| halves(screw).map(|half| half.add_scalar(0.0).into()));
        let attitude = [attitude.w, attitude.i, attitude.j, attitude.k];
        BodyState { position: (*position).into(), velocity, attitude, angular_velocity, force, torque }
    }

    pub fn pose(&self) -> &Pose {
        &self.now.pose
    }

    /// The mean acceleration in the last stage, whose length is `stage_dt`.
    pub fn acceleration(&self, stage_dt: f64) -> Screw {
        (self.now.pose.velocity - self.before.pose.velocity) / stage_dt
    }

    /// Its markers as they are now, in its own frame.
    pub fn markers(&self) -> &[Marker] {
        self.deformed.as_ref().map_or(&self.surface.markers, |deformed| &deformed.markers)
    }

    /// The velocity that deformation gives a marker, when the body has this `attitude`.
    pub(super) fn deformation_velocity(&self, marker: usize, attitude: &Attitude) -> Vector {
        self.deformed.as_ref().map_or(Vector::zeros(), |deformed| attitude * deformed.rates[marker])
    }

    /// The mean velocity that deformation gives the volume inside.
    pub fn mean_deformation_velocity(&self) -> Vector {
        let deformed = self.deformed.as_ref().filter(|deformed| deformed.solid.amount > 0.0);
        deformed.map_or(Vector::zeros(), |deformed| {
            self.now.pose.attitude * deformed.momentum / deformed.solid.amount
        })
    }

    pub fn is_active(&self) -> bool {
        self.activity > 0.0
    }

    pub(super) fn radius(&self) -> f64 {
        self.deformed.as_ref().map_or(self.surface.radius, |deformed| deformed.radius)
    }

    /// The centre and the radius of a sphere around it, in its own axes.
    pub fn own_sphere(&self) -> (Vector, f64) {
        if self.deformed.is_some() { (Vector::zeros(), self.radius()) } else { self.surface.sphere }
    }

    /// The centre and the radius of a sphere around it, wrapped into the box `grid`.
    pub fn sphere(&self, grid: &Grid) -> (Vector, f64) {
        let (centre, radius) = self.own_sphere();
        (wrapped(grid, self.now.pose.place(centre)), radius)
    }

    /// The positions of its markers.
    pub(super) fn points(&self) -> impl Iterator<Item = Vector> {
        let (position, turn) = (self.now.pose.position, self.now.pose.attitude.to_rotation_matrix());
        self.markers().iter().map(move |marker| position + turn * marker.point)
    }

    /// Updates its `location`.
    pub(super) fn locate(&mut self, space: &Space) {
        let (centre, radius) = self.own_sphere();
        let around = [-radius, radius].map(|by| self.now.pose.place(centre).add_scalar(by));
        self.location = space.locate(around, || {
            if self.surface.ball.is_some() && self.deformed.is_none() {
                around
            } else {
                bounds(self.points())
            }
        });
    }

    /// Whether it is free and has left the domain, so that it limits no step.
    pub(super) fn is_gone(&self) -> bool {
        self.free.is_some() && self.location.is_outside
    }

    /// The volume that it displaces has changed from `before`, because it has moved through a side. The momentum that has gone with
    /// that volume is no load.
    pub(super) fn pass_through_side(&mut self, before: &Mass) {
        let Pose { attitude, velocity, .. } = &self.before.pose;
        if self.holds_momentum {
            let gained = self.displaced().momentum(attitude, velocity) - before.momentum(attitude, velocity);
            self.before.inside += self.activity * gained;
        }
    }

    /// The vector from the body's origin to its [pivot](Surface::pivot).
    pub(super) fn pivot_arm(&self) -> Vector {
        self.now.pose.attitude * self.surface.pivot()
    }

    /// The volume of fluid that a marker forces.
    pub(super) fn marker_volume(&self, marker: usize) -> f64 {
        self.exposed_area(marker) * self.surface.depths[marker]
    }

    pub fn exposed_area(&self, marker: usize) -> f64 {
        self.markers()[marker].area * self.exposure.of(marker)
    }

    /// The area that meets the fluid.
    pub fn area(&self) -> f64 {
        let markers = &self.surface.markers;
        let exposed: f64 = markers.iter().enumerate().map(|(n, it)| it.area * self.exposure.of(n)).sum();
        let all: f64 = markers.iter().map(|it| it.area).sum();
        self.surface.area() * (exposed / all)
    }

    /// The area of its markers that meets the fluid, times its activity.
    pub(super) fn forced_area(&self) -> f64 {
        self.activity * (0..self.markers().len()).map(|n| self.exposed_area(n)).sum::<f64>()
    }

    /// The mass properties of the fluid that the body displaces, in its own axes. Overlaps with earlier
    /// solids, and what lies beyond the sides, are left out.
    pub fn displaced(&self) -> &Mass {
        self.exposure.volume.as_ref().unwrap_or(&self.surface.solid)
    }

    /// ∫ u·n dA and ∫ |u·n| dA of the deformation velocity u, if the body is closed and deforms.
    pub fn swept(&self, time: f64) -> Option<[f64; 2]> {
        let is_closed = self.surface.is_closed || self.is_container();
        self.deformed.as_ref().filter(|_| is_closed).map(|deformed| deformed.swept(&self.surface, time))
    }

    /// Whether the body is a container whose load includes the fictitious fluid outside it.
    pub fn feels_the_outside(&self) -> bool {
        self.is_container() && !self.is_control_volume
    }

    pub fn is_partly_hidden(&self) -> bool {
        self.exposure.is_partial()
    }

    pub fn is_container(&self) -> bool {
        self.declared.form.holds_fluid
    }

    /// Whether the fluid is on both sides of its surface.
    pub fn is_shell(&self) -> bool {
        !(self.surface.is_closed || self.is_container())
    }

    pub fn deforms(&self) -> bool {
        self.deformed.is_some()
    }

    /// The fraction of its forcing that it applies.
    pub fn activity(&self) -> f64 {
        self.activity
    }

    /// Whether the body is closed, rigid and fully active, so that it keeps the fluid out of a known region.
    pub fn is_solid(&self) -> bool {
        (self.surface.is_closed || self.is_container()) && self.deformed.is_none() && self.activity == 1.0
    }

    /// Whether it is free, and contact keeps it off walls and other bodies.
    pub fn keeps_clear(&self) -> bool {
        self.free.as_ref().is_some_and(Free::touches)
    }

    /// Whether a point is in the solid. The point is relative to the body's origin, in the body's axes.
    pub(super) fn is_solid_at(&self, point: &Vector) -> bool {
        self.surface.contains(&self.declared.form, self.dims, point) != self.is_container()
    }

    /// The body's velocity at a point of the box `grid`, or `None` if the point is not in the solid.
    pub fn velocity_within(&self, grid: &Grid, point: Vector) -> Option<Vector> {
        let pose = &self.now.pose;
        let middle = pose.attitude * self.own_sphere().0;
        let arm = middle + nearest_image(grid, point - pose.position - middle);
        self.is_solid_at(&pose.attitude.inverse_transform_vector(&arm)).then(|| pose.velocity_at(&arm))
    }

    /// Whether the momentum of the fluid inside is measured. A prescribed translation needs no measurement,
    /// because the pressure makes the enclosed fluid move with the solid.
    pub(super) fn measures_interior(&self) -> bool {
        self.deformed.is_none()
            && (self.free.is_some() || self.declared.motion.turns() || self.is_container())
    }

    pub fn moves(&self) -> bool {
        self.free.is_some() || self.deformed.is_some() || self.declared.motion.varies()
    }

    /// The momentum that the fluid inside would have if it moved with the body.
    pub fn carried(&self) -> Screw {
        let Pose { attitude, velocity, .. } = &self.now.pose;
        let Some(Deformed { solid, momentum, .. }) = &self.deformed else {
            return self.displaced().momentum(attitude, velocity);
        };
        solid.momentum(attitude, velocity)
            + screw(attitude * momentum, attitude * solid.centroid.cross(momentum))
    }

    /// The value of [`Instant::inside`]. `slip` is the momentum of the enclosed fluid relative to the body.
    pub(super) fn momentum_inside(&self, slip: Screw) -> Screw {
        match self.is_container() {
            false => self.activity * self.carried() + slip,
            true if self.is_control_volume => -self.contents_momentum(slip),
            true => Screw::zeros(),
        }
    }

    /// The fluid's impulse on the body in this stage, at unit density. Part of the forcing only accelerates
    /// the fluid inside, and is no load on the body.
    pub(super) fn impulse(&self, stage_dt: f64) -> Screw {
        let Self { before, now, given, extra, .. } = self;
        let gained = now.inside
            - before.inside
            - reference_point_term([&before.pose, &now.pose], [&before.inside, &now.inside], stage_dt);
        gained + extra - if self.is_control_volume { Screw::zeros() } else { *given }
    }

    /// The pose that the case file prescribes at `time`.
    pub fn prescribed(&self, time: f64) -> Pose {
        let pose = self.declared.motion.pose(time);
        Pose { position: pose.position + self.declared.offset, ..pose }
    }

    pub(super) fn refusal(&self, fault: &str, time: f64) -> Error {
        self.declared.error(format!("{fault} at t = {}", format_number(time)))
    }

    /// The error for a condition on a scalar that is not finite at a `point`.
    pub fn undefined_condition(&self, point: &Vector, time: f64) -> Error {
        self.refusal(
            &format!(
                "has `scalars` that are not finite at {}",
                format_vector(&point.as_slice()[..self.dims])
            ),
            time,
        )
    }

    /// Updates the deformation and the activity to `time`.
    pub(super) fn reshape(&mut self, time: f64) -> Result<()> {
        self.activity = self.declared.motion.activity(time);
        let Some(deformed) = &mut self.deformed else { return Ok(()) };
        let fault = match deformed.update(&self.surface, time) {
            Some(point) => &format!("has no finite deformation at {}", format_vector(point.as_slice())),
            None if time == 0.0 && deformed.has_collapsed(&self.surface) => {
                "has a deformation, which gives places and not displacements, that leaves nothing of it"
            }
            None => return Ok(()),
        };
        Err(self.refusal(fault, time))
    }

    /// Fails if the body cannot have `pose` at `time`.
    pub(super) fn check(&self, space: &Space, pose: &Pose, time: f64) -> Result<()> {
        if let Some(table) = self.declared.motion.table_ending_before(time) {
            return Err(self.refusal(&format!("has run past the end of {table}"), time));
        }
        if !pose.is_finite() || self.declared.motion.activity(time).is_nan() {
            return Err(self.refusal("has no finite place and velocity", time));
        }
        // A free body may be carried out through an opening, but one that falls through a wall is lost.
        let centre = wrapped(&space.hull, pose.place(self.own_sphere().0));
        let passed = space.borders.iter().filter(|border| self.is_gone() && border.height(&centre) < 0.0);
        let last = passed.clone().max_by(|a, b| a.height(&centre).total_cmp(&b.height(&centre)));
        match last.filter(|_| passed.clone().all(|border| border.is_wall)) {
            Some(wall) => Err(self.refusal(
                &format!("has left the domain through the wall {}", space.domain.side_name(wall.side)),
                time,
            )),
            None => Ok(()),
        }
    }

    /// The Courant number of a unit step at `time`.
    pub(super) fn rate(&self, time: f64) -> f64 {
        let ((travel, turning), spacing) = (self.speeds(time), &self.location.widths.least);
        travel.abs().component_div(spacing).sum() + turning / spacing.min()
    }

    /// The velocity of the bounding sphere's centre at `time`, and the greatest speed that rotation and
    /// deformation add.
    pub fn speeds(&self, time: f64) -> (Vector, f64) {
        let mut velocity = self.prescribed(time).velocity;
        if let Some(free) = &self.free {
            velocity = free.blend(&self.now.pose.velocity, &velocity);
        }
        let ([speed, spin], own) =
            (halves(&velocity), self.deformed.as_ref().map_or(0.0, |it| it.speed(&self.surface, time)));
        let (middle, radius) = self.own_sphere();
        (speed + spin.cross(&(self.now.pose.attitude * middle)), spin.norm() * radius + own)
    }
}
