//! A closed body as the sharp-interface methods see it: a table of signed distances, and a pose.

use std::sync::Arc;

use halocline_bodies::geometry::{Attitude, Distances, Shape, Vector, bounds, halves};
use halocline_bodies::{Body, Bounds, Space, nearest_image, wrapped};
use halocline_runtime::indices;

use crate::kernels::intercepts::SOLID;

#[derive(Clone)]
pub struct Solid {
    /// Its index among all bodies, and among the [sheets](super::sheet::Sheet) if it deforms or has thin parts.
    pub body: usize,
    pub sheet: Option<usize>,
    /// A body that deforms has a table in which every point is far from it.
    pub table: Arc<Distances>,
    /// The first row of its table in the array that holds all tables on the device.
    pub first_row: usize,
    /// The pose, rounded so that it changes only when the body has moved about a cell.
    pub centre: Vector,
    attitude: Attitude,
    /// How far the surface may be from where the rounded pose puts it.
    pub margin: f64,
    /// The box around the surface in that pose, and the width of the widest cell there.
    pub bounds: Bounds,
    pub widest: f64,
}

impl Solid {
    pub fn new(body: usize, sheet: Option<usize>, table: Arc<Distances>, first_row: usize) -> Self {
        let centre = Vector::repeat(f64::NAN);
        Self {
            body,
            sheet,
            table,
            first_row,
            centre,
            attitude: Attitude::identity(),
            margin: 0.0,
            bounds: [centre; 2],
            widest: 0.0,
        }
    }

    fn arm(&self, body: &Body) -> Vector {
        body.pose().attitude * (self.table.centre - body.declared.form.origin)
    }

    /// Rounds the body's pose, and returns whether the result has changed. The result depends only on the
    /// present pose, so a resumed run has the same band. A body that deforms comes with its `present` box.
    pub fn follow(&mut self, body: &Body, space: &Space, present: Option<Bounds>) -> bool {
        let (h, before) = (body.surface.widths.least.max(), (self.centre, self.attitude));
        (self.centre, self.attitude) =
            (wrapped(&space.hull, body.pose().position + self.arm(body)), body.pose().attitude);
        let (is_round, half) =
            (matches!(body.declared.form.shape, Shape::Round { .. }), self.table.half_size);
        if is_round {
            self.attitude = Attitude::identity();
        }
        self.margin = 0.0;
        if body.declared.free.is_some() || body.declared.motion.varies() {
            (self.centre, self.margin) =
                (self.centre.map(|it| (it / h).round() * h), h * (space.dims() as f64).sqrt() / 2.0);
        }
        if body.declared.rotates() && !is_round {
            let size = Vector::from_fn(|a, _| (self.table.counts[a] - 1) as f64 * self.table.spacing / 2.0);
            let steps = 4.0 * size.norm() / h;
            self.attitude =
                Attitude::new_normalize(self.attitude.coords.map(|it| (it * steps).round()).into());
            self.margin += h / 2.0;
        }
        if present.is_none() && before == (self.centre, self.attitude) {
            return false;
        }
        let corners =
            indices([2; 3]).map(|side| Vector::from_fn(|a, _| (2.0 * side[a] as f64 - 1.0) * half[a]));
        self.bounds =
            present.unwrap_or_else(|| bounds(corners.map(|corner| self.centre + self.attitude * corner)));
        self.widest = space.locate(self.bounds, || self.bounds).widths.most.max();
        // Its band is listed in every stage, and the cells that leave must have their lasting owner.
        self.margin = present.map_or(self.margin, |_| self.widest);
        true
    }

    /// The box that its band may reach.
    pub fn reach(&self, dims: usize) -> Bounds {
        let reach = furthest(dims) * self.widest + self.margin;
        [self.bounds[0].add_scalar(-reach), self.bounds[1].add_scalar(reach)]
    }

    /// The table's signed distance from the nearest periodic image of the body, in its rounded pose.
    pub fn distance(&self, point: &Vector, space: &Space) -> f64 {
        let arm = nearest_image(&space.hull, point - self.centre);
        self.table.at(&(self.attitude.inverse_transform_vector(&arm) + self.table.centre))
    }

    /// The same in the exact pose.
    pub fn exact_distance(&self, body: &Body, point: &Vector, space: &Space) -> f64 {
        let arm = nearest_image(&space.hull, point - body.pose().position - self.arm(body));
        self.table.at(&(body.pose().attitude.inverse_transform_vector(&arm) + self.table.centre))
    }

    /// The body's row of the kernels' `solids` table, at the end of a stage of length `stage_dt`.
    pub fn row(&self, body: &Body, space: &Space, stage_dt: f64) -> [f64; SOLID] {
        let (pose, arm) = (body.pose(), self.arm(body));
        let ([linear, angular], spin) =
            (halves(&body.acceleration(stage_dt)), halves(&pose.velocity)[1].cross_matrix());
        let gradient = angular.cross_matrix() + spin * spin;
        let [rotation, spin, transposed] =
            [pose.attitude.to_rotation_matrix().into_inner(), spin, gradient].map(|it| it.transpose());
        let centre = wrapped(&space.hull, pose.position + arm) - space.datum;
        let (velocity, acceleration) =
            (pose.velocity_at(&arm) + body.mean_deformation_velocity(), linear + gradient * arm);
        let counts = self.table.counts.map(|count| count as f64);
        let table = [self.first_row as f64, self.table.spacing];
        let motion = centre.iter().chain(&rotation).chain(&velocity).chain(&spin);
        let mut entries = motion.chain(&acceleration).chain(&transposed).chain(&counts).chain(&table);
        std::array::from_fn(|_| entries.next().copied().unwrap_or_default())
    }
}

/// How many cells from a surface a band reaches: a closed gap just over a cell's diagonal, and its neighbours a cell further.
pub fn furthest(dims: usize) -> f64 {
    (dims as f64).sqrt() + 1.1
}
