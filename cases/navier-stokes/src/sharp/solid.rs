//! A body as the sharp-interface methods see it: a table of signed distances, and a pose.

use std::sync::Arc;

use halocline_bodies::geometry::{Attitude, Distances, Marker, Shape, Vector, bounds, every, halves};
use halocline_bodies::{Body, datum, nearest_image, wrapped};
use halocline_driver::Result;
use halocline_runtime::{Grid, indices};
use halocline_workbench::number::{format_number, format_vector};

use crate::kernels::intercepts::SOLID;

/// The most entries in one table: 2 GB.
const MOST_ENTRIES: f64 = 2.5e8;
/// Every part of a surface must have a point half a cell deep within this many cells of it,
const TIP: f64 = 8.0;
/// or within this fraction of the body's radius, which allows for a sharp edge.
const LONG_TIP: f64 = 0.15;

/// The largest spacing of the grid's uniform region.
pub fn cell_width(grid: &Grid) -> f64 {
    grid.axes().iter().map(|axis| axis.spacing()).fold(0.0, f64::max)
}

/// How many cells from a surface a band reaches: a closed gap just over a cell's diagonal, and its neighbours a cell further.
pub fn furthest(grid: &Grid) -> f64 {
    (grid.dims() as f64).sqrt() + 1.1
}

/// Builds a body's table of signed distances. Fails if a part is too thin to contain grid nodes.
pub fn tabulate(body: &Body, grid: &Grid) -> Result<Distances> {
    let (form, h) = (&body.declared.form, cell_width(grid));
    let refuse = |fault: String| body.declared.error(fault + "; or use immersed.method = \"direct\"");
    let table = Distances::new(&form.shape, grid.dims(), h, MOST_ENTRIES);
    let mut table =
        table.ok_or_else(|| refuse("spans too many cells for a sharp method; coarsen the grid".into()))?;
    if form.holds_fluid {
        table.values.iter_mut().for_each(|distance| *distance = -*distance);
    }
    let skin = body.surface.skin.iter().map(|marker| Marker { point: marker.point + form.origin, ..*marker });
    match table.thin_spot(skin, h / 2.0, (TIP * h).max(LONG_TIP * body.surface.sphere.1)) {
        Some(point) => Err(refuse(format!(
            "is thinner than a cell of {} around {} of its shape, which a sharp method cannot see; refine the grid",
            format_number(h),
            format_vector(&point.as_slice()[..grid.dims()])
        ))),
        None => Ok(table),
    }
}

#[derive(Clone)]
pub struct Solid {
    /// Its index among all bodies.
    pub body: usize,
    pub table: Arc<Distances>,
    /// The first row of its table in the array that holds all tables on the device.
    pub first_row: usize,
    /// The pose, rounded so that it changes only when the body has moved about a cell.
    pub centre: Vector,
    attitude: Attitude,
    /// How far the surface may be from where the rounded pose puts it.
    pub margin: f64,
    /// The radius of the sphere around its table; infinite for a container.
    pub radius: f64,
}

impl Solid {
    pub fn new(body: usize, table: Arc<Distances>, first_row: usize, holds_fluid: bool) -> Self {
        let radius = if holds_fluid { f64::INFINITY } else { half_size(&table).norm() };
        Self {
            body,
            table,
            first_row,
            centre: Vector::repeat(f64::NAN),
            attitude: Attitude::identity(),
            margin: 0.0,
            radius,
        }
    }

    fn arm(&self, body: &Body) -> Vector {
        body.pose().attitude * (self.table.centre - body.declared.form.origin)
    }

    /// Rounds the body's pose, and returns whether the result has changed. The result depends only on the
    /// present pose, so a resumed run has the same band.
    pub fn follow(&mut self, body: &Body, grid: &Grid) -> bool {
        let (h, before) = (cell_width(grid), (self.centre, self.attitude));
        (self.centre, self.attitude) =
            (wrapped(grid, body.pose().position + self.arm(body)), body.pose().attitude);
        let is_round = matches!(body.declared.form.shape, Shape::Round { .. });
        if is_round {
            self.attitude = Attitude::identity();
        }
        if body.declared.free.is_some() || body.declared.motion.varies() {
            (self.centre, self.margin) =
                (self.centre.map(|it| (it / h).round() * h), h * (grid.dims() as f64).sqrt() / 2.0);
        }
        if body.declared.rotates() && !is_round {
            let steps = 4.0 * half_size(&self.table).norm() / h;
            self.attitude =
                Attitude::new_normalize(self.attitude.coords.map(|it| (it * steps).round()).into());
            self.margin += h / 2.0;
        }
        before != (self.centre, self.attitude)
    }

    /// The signed distance from the nearest periodic image of the body, in its rounded pose.
    pub fn distance(&self, point: &Vector, grid: &Grid) -> f64 {
        let arm = nearest_image(grid, point - self.centre);
        self.table.at(&(self.attitude.inverse_transform_vector(&arm) + self.table.centre))
    }

    /// Along each axis, the first cell that its band may reach, and how many. They may wrap around a periodic axis.
    pub fn spans(&self, grid: &Grid) -> [(usize, usize); 3] {
        let half = self.table.half_size;
        let corners =
            indices([2; 3]).map(|side| Vector::from_fn(|a, _| (2.0 * side[a] as f64 - 1.0) * half[a]));
        let [low, high] = bounds(corners.map(|corner| self.centre + self.attitude * corner));
        let reach = furthest(grid) * cell_width(grid) + self.margin;
        let [low, high] = [low.add_scalar(-reach), high.add_scalar(reach)];
        [0, 1, 2].map(|a| {
            let Some(axis) = grid.axes().get(a) else { return (0, 1) };
            let (uniform, start) =
                (axis.uniform_region(), axis.coordinate(axis.uniform_region().start as f64));
            let [first, end] = [low[a], high[a]]
                .map(|place| uniform.start as i64 + ((place - start) / axis.spacing()).round() as i64);
            if axis.is_periodic() && axis.is_uniform() {
                let count = ((end - first) as usize).min(axis.cells());
                return (first.rem_euclid(axis.cells() as i64) as usize, count);
            }
            let [first, end] =
                [first, end].map(|it| it.clamp(uniform.start as i64, uniform.end as i64) as usize);
            (first, end - first)
        })
    }

    /// The cells that its band may reach. A cell may be listed twice.
    pub fn cells<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = [usize; 3]> + 'a {
        let ranges = self.spans(grid);
        every([0; 3], ranges.map(|range| range.1), 1)
            .map(move |step| [0, 1, 2].map(|a| (ranges[a].0 + step[a]) % grid.shape()[a]))
    }

    /// The body's row of the kernels' `solids` table, at the end of a stage of length `stage_dt`.
    pub fn row(&self, body: &Body, grid: &Grid, stage_dt: f64) -> [f64; SOLID] {
        let (pose, arm) = (body.pose(), self.arm(body));
        let ([linear, angular], spin) =
            (halves(&body.acceleration(stage_dt)), halves(&pose.velocity)[1].cross_matrix());
        let gradient = angular.cross_matrix() + spin * spin;
        let [rotation, spin, transposed] =
            [pose.attitude.to_rotation_matrix().into_inner(), spin, gradient].map(|it| it.transpose());
        let centre = wrapped(grid, pose.position + arm) - datum(grid);
        let (velocity, acceleration) = (pose.velocity_at(&arm), linear + gradient * arm);
        let counts = self.table.counts.map(|count| count as f64);
        let table = [self.first_row as f64, self.table.spacing];
        let motion = centre.iter().chain(&rotation).chain(&velocity).chain(&spin);
        let mut entries = motion.chain(&acceleration).chain(&transposed).chain(&counts).chain(&table);
        std::array::from_fn(|_| entries.next().copied().unwrap_or_default())
    }
}

fn half_size(table: &Distances) -> Vector {
    Vector::from_fn(|a, _| (table.counts[a] - 1) as f64 * table.spacing / 2.0)
}

pub fn centre_of(grid: &Grid, cell: [usize; 3]) -> Vector {
    grid.point(cell.map(|index| index as f64 + 0.5)).into()
}
