//! Where the triangles of thin parts cross the links between neighbouring nodes.

use halocline_bodies::geometry::{Crossing, Vector, crossings, vector_area};
use halocline_bodies::{Body, Space};
use halocline_runtime::indices;

use super::band::Band;
use super::sheet::Sheet;

/// The nearest crossing on one link of one node.
#[derive(Clone, Copy)]
pub struct Hit {
    pub cell: [usize; 3],
    pub axis: usize,
    pub is_upper: bool,
    /// The distance from the node, as a fraction of the link.
    pub fraction: f64,
    /// Whether the node is in the fluid of this body.
    pub is_wet: bool,
    pub body: usize,
    pub marker: usize,
    pub point: Vector,
    pub velocity: Vector,
    /// The cosine between the link and the normal, and its sign if the normal is that of the marker.
    pub cosine: f64,
    pub sense: f64,
}

impl Band {
    /// The periodic shifts that bring a `sheet` near this band's block.
    fn shifts(&self, space: &Space, sheet: &Sheet) -> Vec<Vector> {
        let (axes, [period, _], [low, high]) = (self.global_grid.axes(), space.periods(), sheet.bounds);
        let shift = |choice: [usize; 3]| {
            let along = |a: usize| {
                let Some(axis) = axes.get(a) else { return (choice[a] == 0).then_some(0.0) };
                let nearest = if period[a] > 0.0 {
                    ((axis.min() + axis.max() - low[a] - high[a]) / 2.0 / period[a]).round()
                } else {
                    0.0
                };
                let shift = period[a] * (nearest + [0.0, -1.0, 1.0][choice[a]]);
                let (first, end) =
                    (self.start[a] as f64, (self.start[a] + self.block.grid().shape()[a]) as f64);
                let is_near =
                    axis.locate(high[a] + shift) > first - 2.0 && axis.locate(low[a] + shift) < end + 2.0;
                (is_near && (period[a] > 0.0 || choice[a] == 0)).then_some(shift)
            };
            Some(Vector::new(along(0)?, along(1)?, along(2)?))
        };
        indices([3; 3]).filter_map(shift).collect()
    }

    /// Adds to `hits` those of a `sheet`, for each location of the flow.
    pub fn find_hits(&self, space: &Space, sheet: &Sheet, body: &Body, hits: &mut [Vec<Hit>]) {
        self.shifts(space, sheet).into_iter().for_each(|shift| self.hit_image((sheet, shift), body, hits));
    }

    fn hit_image(&self, (sheet, shift): (&Sheet, Vector), body: &Body, hits: &mut [Vec<Hit>]) {
        let (grid, shape, dims) = (&self.global_grid, self.block.grid().shape(), self.global_grid.dims());
        let locate = |point: &Vector| {
            Vector::from_fn(|a, _| {
                grid.axes().get(a).map_or(point[a] / grid.spacing()[0], |axis| {
                    axis.locate(point[a] + shift[a]) - self.start[a] as f64
                })
            })
        };
        let (places, nodes) =
            (Vec::from_iter(sheet.points.iter().map(locate)), shape.map(|cells| 0..cells as i64));
        for (location, hits) in hits.iter_mut().enumerate() {
            let inset = Vector::from_fn(|a, _| if a == location || a >= dims { 0.0 } else { 0.5 });
            for &(triangle, marker) in &sheet.facets.thin {
                let corners = sheet.facets.mesh.triangles[triangle];
                crossings(
                    &corners.map(|it| places[it] - inset),
                    dims,
                    &nodes,
                    |Crossing { node, axis, fraction, weights }| {
                        let is_off_grid = |index: i64| {
                            let is_beyond =
                                [index < 0, index >= shape[axis] as i64 + i64::from(axis == location)];
                            (0..2).any(|end| is_beyond[end] && self.has_side[axis][end])
                        };
                        let normal = vector_area(&corners.map(|it| sheet.points[it]))
                            .try_normalize(0.0)
                            .unwrap_or_default();
                        let ends =
                            [0, 1].map(|step| [0, 1, 2].map(|a| node[a] + if a == axis { step } else { 0 }));
                        let point =
                            |node: [i64; 3]| {
                                Vector::from(grid.point(
                                    [0, 1, 2].map(|a| (self.start[a] as i64 + node[a]) as f64 + inset[a]),
                                )) - shift
                            };
                        let wet = (!ends.iter().any(|it| is_off_grid(it[axis])))
                            .then(|| wet_ends(sheet, body, ends.map(point), &normal));
                        let Some(wet) = wet.flatten() else { return };
                        let outward = body.pose().attitude * body.markers()[marker].normal;
                        let sense = (normal[axis] * normal.dot(&outward)).signum();
                        let [arm, velocity] = sheet.facets.motion(body, triangle, weights);
                        for ((node, is_wet), (is_upper, fraction)) in
                            ends.into_iter().zip(wet).zip([(true, fraction), (false, 1.0 - fraction)])
                        {
                            let is_on_side =
                                location < dims && node[location] == 0 && self.has_side[location][0];
                            if nodes[axis].contains(&node[axis]) && !is_on_side {
                                let (cell, point, cosine) = (
                                    node.map(|it| it as usize),
                                    body.pose().position + arm + shift,
                                    normal[axis].abs(),
                                );
                                hits.push(Hit {
                                    cell,
                                    axis,
                                    is_upper,
                                    fraction,
                                    is_wet,
                                    body: sheet.body,
                                    marker,
                                    point,
                                    velocity,
                                    cosine,
                                    sense,
                                });
                            }
                        }
                    },
                );
            }
        }
    }
}

/// For a link between two `ends` that crosses a triangle with this `normal`: whether each end is in the fluid. `None` if the
/// link is not cut, because it ends at a ghost node of that same surface.
fn wet_ends(sheet: &Sheet, body: &Body, ends: [Vector; 2], normal: &Vector) -> Option<[bool; 2]> {
    if body.is_shell() {
        return Some([true; 2]);
    }
    let most = 2.0 * (ends[1] - ends[0]).norm();
    let [first, second] =
        ends.map(|end| sheet.facets.intercept(body, &(end - body.pose().position), most, f64::INFINITY));
    let intercepts = [first?, second?];
    let wet = intercepts.each_ref().map(|it| it.distance >= 0.0);
    (wet.contains(&true) && intercepts.iter().all(|it| it.distance >= 0.0 || it.normal.dot(normal) < 0.0))
        .then_some(wet)
}
