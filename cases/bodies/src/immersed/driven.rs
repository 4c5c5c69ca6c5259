//! The load of the force that drives the fluid.
//!
//! The driving force f stands for a pressure gradient, which also pushes on a body, by ∫ f dV. The loads of
//! direct forcing include this term, since f acts on the fluid inside. A sharp method finds only the stresses
//! of the remaining pressure.

use halocline_driver::expression::Expression;
use halocline_runtime::Grid;

use super::body::Body;
use super::periodic::wrapped;
use crate::geometry::{Screw, Vector, halves, screw};

/// How many points a force that varies in space is sampled at.
const SAMPLES: usize = 512;

/// The force per unit mass at some time.
pub struct Drive<'a> {
    pub uniform: Vector,
    /// The part of the force that varies in space, if any.
    pub field: Option<&'a [Expression; 3]>,
    pub time: f64,
}

impl Drive<'_> {
    /// ∫ f dV over the volume that a body encloses, and the moment about the body's origin.
    fn integral(&self, body: &Body, grid: &Grid) -> Screw {
        let (pose, mass) =
            (body.pose(), if body.is_container() { &body.surface.contents } else { body.displaced() });
        let at = |point: &Vector, force: Vector| screw(force, (pose.attitude * point).cross(&force));
        let varying = self.field.map_or(Screw::zeros(), |field| {
            let points = body.surface.quadrature(&body.declared.form, grid.dims());
            let sample = |point: &Vector| {
                let place = wrapped(grid, pose.place(*point));
                at(point, Vector::from_fn(|a, _| field[a].value(place.into(), self.time)))
            };
            points.iter().take(SAMPLES).map(sample).sum::<Screw>() / points.len().min(SAMPLES) as f64
        });
        mass.amount * (at(&mass.centroid, self.uniform) + varying)
    }

    /// The part of the driving force's load that the body's measured load lacks, at unit density.
    pub(super) fn load(&self, body: &Body, grid: &Grid, is_sharp: bool) -> Screw {
        let is_idle = self.uniform == Vector::zeros() && self.field.is_none();
        if is_idle || !(is_sharp || body.is_control_volume) || !body.is_active() {
            return Screw::zeros();
        }
        let integral = self.integral(body, grid);
        if !body.is_container() {
            return integral;
        }
        // On a container the gradient pushes from inside, but not along a pipe.
        let ([force, _], open) = (halves(&integral), body.open_direction());
        let across = force - open * open.dot(&force);
        let pressure = -screw(across, (body.pose().attitude * body.surface.contents.centroid).cross(&across));
        // The control volume has yet to count the force on the contents.
        if is_sharp { pressure } else { pressure + integral }
    }
}
