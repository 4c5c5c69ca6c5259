//! A body whose triangles the host consults: a thin shell, or a closed body that deforms or has thin parts.

use std::sync::Arc;

use halocline_bodies::geometry::{Vector, bounds};
use halocline_bodies::{Body, Bounds, Facets, Space, nearest_image};

/// A shell whose `active` is above this is there, and otherwise it is not.
const SWITCH: f64 = 0.5;

#[derive(Clone)]
pub struct Sheet {
    /// Its index among all bodies.
    pub body: usize,
    /// Rigid copies of a shape share them.
    pub facets: Arc<Facets>,
    /// The vertices in space, and the box around them.
    pub points: Vec<Vector>,
    pub bounds: Bounds,
}

impl Sheet {
    pub fn new(body: usize, facets: Arc<Facets>) -> Self {
        Self { body, facets, points: Vec::new(), bounds: Default::default() }
    }

    /// Follows the body to the end of a stage of length `stage_dt`.
    pub fn follow(&mut self, body: &Body, stage_dt: f64) {
        if body.deforms() {
            Arc::make_mut(&mut self.facets).update(body, stage_dt);
        }
        let (position, turn) = (body.pose().position, body.pose().attitude.to_rotation_matrix());
        self.points.clear();
        self.points.extend(self.facets.mesh.vertices.iter().map(|vertex| position + turn * vertex));
        self.bounds = bounds(self.points.iter().copied());
    }

    /// Whether it cuts any links now.
    pub fn cuts(&self, body: &Body) -> bool {
        !self.facets.thin.is_empty() && body.activity() > SWITCH
    }

    /// The vector from the body's origin to the periodic image of a `point` that is nearest to the body.
    pub fn arm(&self, body: &Body, point: &Vector, space: &Space) -> Vector {
        let middle = (self.bounds[0] + self.bounds[1]) / 2.0;
        middle - body.pose().position + nearest_image(&space.hull, point - middle)
    }
}
