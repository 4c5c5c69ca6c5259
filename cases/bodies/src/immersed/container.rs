//! The load on a container under direct forcing.
//!
//! The forcing moves the fluid on both sides of the surface, but only the fluid inside is real. So the load
//! comes from a control volume: the momentum that the contents lose, plus the momentum that the bodies inside
//! give them.

use halocline_runtime::Grid;

use super::body::Body;
use super::exposure::TOUCHING;
use super::periodic::nearest_image;
use super::space::Space;
use crate::geometry::{Screw, Shape, Vector, bounds, halves, screw};
use crate::motion::moved;

impl Body {
    /// The direction in which a pipe has no ends, or zero.
    pub fn open_direction(&self) -> Vector {
        match self.declared.form.shape {
            Shape::Mesh { uncapped: Some(axis), .. } => self.pose().attitude * Vector::ith(axis, 1.0),
            _ => Vector::zeros(),
        }
    }

    /// Whether no fluid enters or leaves a container, other than through a periodic side.
    pub(super) fn is_sealed(&self, space: &Space) -> bool {
        let pose = self.pose();
        let corners = self.declared.form.shape.bounds(&pose.attitude);
        let [low, high] =
            bounds(corners.map(|it| pose.position + it - pose.attitude * self.declared.form.origin));
        !space.borders.iter().filter(|border| !border.is_wall).any(|border| {
            let gap = border.height(&low).min(border.height(&high));
            gap < TOUCHING * border.width || self.open_direction()[border.side.axis].abs() > 0.5
        })
    }

    /// The momentum of a container's contents. `slip` is their measured momentum relative to the container.
    /// They are incompressible, so the linear part of `slip` counts only along a pipe.
    pub(super) fn contents_momentum(&self, slip: Screw) -> Screw {
        let (pose, contents, open) = (self.pose(), &self.surface.contents, self.open_direction());
        let centroid = pose.attitude * contents.centroid;
        let [linear, angular] = halves(&moved(&slip, &centroid));
        let slip = moved(&screw(open * open.dot(&linear), angular), &-centroid);
        self.activity * (contents.momentum(&pose.attitude, &pose.velocity) + slip)
    }
}

/// The momentum that the forcing of the `bodies` has given the contents of one `container` in this
/// stage.
pub fn given_within(container: &Body, bodies: &[Body], grid: &Grid) -> Screw {
    let others = bodies.iter().filter(|body| !body.is_container());
    let inside = others.filter(|body| container.velocity_within(grid, body.sphere(grid).0).is_none());
    inside
        .map(|body| {
            moved(&body.given, &nearest_image(grid, container.pose().position - body.pose().position))
        })
        .sum()
}
