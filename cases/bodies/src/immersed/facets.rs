//! A body's surface as triangles, for what a sharp method cannot read from a table of distances: a shape that deforms, and
//! the parts that are too thin to hold nodes.

use halocline_driver::Result;
use halocline_runtime::in_parallel;
use halocline_workbench::number::{format_number, format_vector};

use super::body::Body;
use super::deformed::GRAIN;
use super::law::Law;
use crate::geometry::{
    Bins, Facet, OBLIQUE, Shape, Tree, Triangulation, Vector, bounds, crossings, halves, nearest_point,
    turning, vector_area,
};

/// The longest edge of a triangle that deforms or is thin, in spacings of the markers.
const LONGEST_EDGE: f64 = 1.5;
/// A closed body is thin where its far side is within this many cells. A node there may be a ghost for the wrong side.
const THIN: f64 = 2.0;
/// The triangles within this many cells of a thin place count as thin, and the nodes within the second are measured exactly.
const AROUND_THIN: [f64; 2] = [1.5, 3.5];
/// The free edges of a shell reach this many cells further.
const OVERLAP: f64 = 0.05;
/// Every thin part must be crossed by a line of the grid within this many cells of it,
const TIP: f64 = 8.0;
/// or within this fraction of the body's radius, which allows for a sharp point.
const LONG_TIP: f64 = 0.15;

/// The point of a surface that is nearest to a node. Its vectors are in the axes of space.
pub struct Intercept {
    /// Negative in the solid.
    pub distance: f64,
    /// Into the fluid.
    pub normal: Vector,
    pub velocity: Vector,
    /// The derivative of the body's velocity along the normal. For a deformation, that of a solenoidal flow without shear stress.
    pub slope: Vector,
    pub acceleration: Vector,
}

#[derive(Clone)]
pub struct Facets {
    /// As it is now: relative to the body's origin, in the body's axes.
    pub mesh: Triangulation,
    /// The triangles that the links of the grid are tested against, each with its nearest marker.
    pub thin: Vec<(usize, usize)>,
    /// A vertex near each thin place of a closed body, and their spatial hash.
    thin_places: (Vec<usize>, Bins),
    /// `None` for a shell.
    tree: Option<Tree>,
    /// A direction in which a ray leaves through no missing cap.
    ray: Vector,
    h: f64,
    dims: usize,
    flow: Option<Flowing>,
}

/// The vertices of a surface that deforms.
#[derive(Clone)]
struct Flowing {
    law: Law,
    /// In the shape's coordinates, each with its [anchor](Law::anchor).
    rest: Vec<(Vector, usize)>,
    /// In the body's axes: the velocity of the deformation, and the whole acceleration.
    rates: Vec<[Vector; 2]>,
}

fn centroid([a, b, c]: &Facet) -> Vector {
    (a + b + c) / 3.0
}

impl Facets {
    /// `None` for a rigid body without thin parts. `may_be_thin` tells the markers that are worth a test.
    pub fn new(
        body: &Body,
        dims: usize,
        may_be_thin: impl Fn(&Vector, &Vector) -> bool,
    ) -> Result<Option<Self>> {
        let (form, surface) = (&body.declared.form, &body.surface);
        let (h, longest) = (surface.widths.most.max(), LONGEST_EDGE * surface.spacing);
        // The solid of a container lies outside its surface, where it is never thin.
        let suspects =
            surface.skin.iter().filter(|_| surface.is_closed).map(|it| (it.point + form.origin, it.normal));
        let mut places = Vec::from_iter(suspects.filter(|(point, normal)| may_be_thin(point, normal)));
        if !places.is_empty() {
            let coarse = Triangulation::of_shape(&form.shape, dims, longest, |_| false, None);
            let tree = Tree::new(coarse.facets());
            places.retain(|(point, normal)| tree.leaves_within(point, &-normal, THIN * h));
        }
        if places.is_empty() && !body.is_shell() && !body.deforms() {
            return Ok(None);
        }
        let bins = Bins::new(AROUND_THIN[0] * h + longest, places.iter().map(|it| it.0));
        let is_thin = |facet: &Facet| {
            let (middle, mut is_near) = (in_plane(&centroid(facet), dims), body.is_shell());
            bins.near(middle, |n| is_near |= (places[n].0 - middle).norm() < AROUND_THIN[0] * h + longest);
            is_near
        };
        let [low, high] = bounds(places.iter().map(|it| it.0));
        let is_refined = |facet: &Facet| {
            let [least, most] = bounds(*facet);
            body.is_shell() || body.deforms() || (least - high).sup(&(low - most)).max() < AROUND_THIN[0] * h
        };
        let is_kept =
            form.keep.as_ref().map(|keep| |point: Vector| keep.value(point.into(), 0.0).abs() > 0.0);
        let mut mesh = Triangulation::of_shape(
            &form.shape,
            dims,
            longest,
            is_refined,
            is_kept.as_ref().map(|it| it as _),
        );
        if body.is_shell() {
            mesh.widen(OVERLAP * surface.spacing, dims);
        }
        let markers = Tree::new(surface.markers.iter().map(|marker| [marker.point + form.origin; 3]));
        let thin = (0..mesh.triangles.len()).map(|n| (n, mesh.facet(n))).filter(|(_, facet)| is_thin(facet));
        let thin = Vec::from_iter(
            thin.map(|(n, facet)| (n, markers.nearest(&centroid(&facet), f64::INFINITY).unwrap_or(0))),
        );
        let corners = Tree::new(thin.iter().map(|&(n, _)| [mesh.vertices[mesh.triangles[n][0]]; 3]));
        let thin_places = places
            .iter()
            .filter_map(|it| corners.nearest(&it.0, f64::INFINITY))
            .map(|n| mesh.triangles[thin[n].0][0])
            .collect();
        let flow = body.deformed.as_ref().map(|deformed| Flowing {
            rest: mesh
                .vertices
                .iter()
                .map(|vertex| (*vertex, deformed.law.anchor(&in_plane(vertex, dims))))
                .collect(),
            law: deformed.law.clone(),
            rates: vec![[Vector::zeros(); 2]; mesh.vertices.len()],
        });
        mesh.vertices.iter_mut().for_each(|vertex| *vertex -= form.origin);
        let mut ray = OBLIQUE;
        match form.shape {
            Shape::Mesh { uncapped: Some(axis), .. } => ray[axis] = 0.0,
            _ => ray.z *= f64::from(dims == 3),
        }
        let mut facets = Self {
            mesh,
            thin,
            thin_places: (thin_places, Bins::default()),
            tree: None,
            ray: ray.normalize(),
            h,
            dims,
            flow,
        };
        facets.check_width(body)?;
        facets.index(body);
        Ok(Some(facets))
    }

    /// Refuses a part that the lines of a grid may miss, such as a wire.
    fn check_width(&self, body: &Body) -> Result<()> {
        let reach = (TIP * self.h).max(LONG_TIP * body.surface.sphere.1);
        let everywhere = [0, 1, 2].map(|a| if a < self.dims { i64::MIN / 2..i64::MAX / 2 } else { 0..1 });
        for offset in [0.0, 0.25, 0.5, 0.75].map(|offset| in_plane(&Vector::repeat(offset), self.dims)) {
            let mut crossed = Vec::new();
            for facet in self.thin.iter().map(|it| self.mesh.facet(it.0)) {
                let scaled = facet.map(|corner| corner / self.h + offset);
                crossings(&scaled, self.dims, &everywhere, |_| crossed.push([centroid(&facet); 3]));
            }
            let (is_missed, tree) = (crossed.is_empty(), Tree::new(crossed.into_iter()));
            let mut middles = self.thin.iter().map(|it| centroid(&self.mesh.facet(it.0)));
            if let Some(point) = middles.find(|middle| is_missed || tree.nearest(middle, reach).is_none()) {
                let (width, point) = (format_number(self.h), point + body.declared.form.origin);
                return Err(body.declared.error(format!(
                    "is narrower than a cell of {width} in every direction across it around {} of its shape, which a sharp method cannot \
                     see; refine the grid, or use immersed.method = \"direct\"",
                    format_vector(&point.as_slice()[..self.dims])
                )));
            }
        }
        Ok(())
    }

    /// Builds the search structures for the present shape.
    fn index(&mut self, body: &Body) {
        self.tree = (!body.is_shell()).then(|| Tree::new(self.mesh.facets()));
        let (places, bins) = &mut self.thin_places;
        bins.fill(
            AROUND_THIN[1] * self.h,
            places.iter().map(|&vertex| in_plane(&self.mesh.vertices[vertex], self.dims)),
        );
    }

    /// Follows a deformation to the end of a stage of length `stage_dt`, which is infinite between steps.
    pub fn update(&mut self, body: &Body, stage_dt: f64) {
        let Some((Flowing { law, rest, rates }, deformed)) = self.flow.as_mut().zip(body.deformed.as_ref())
        else {
            return;
        };
        let (origin, dims) = (body.declared.form.origin, self.dims);
        let at = |law: &Law, order: usize, n: usize| {
            let (point, anchor) = rest[n];
            let height = if dims == 2 && order == 0 { point.z * Vector::z() } else { Vector::zeros() };
            law.at(order, in_plane(&point, dims), anchor) + height
        };
        let [before, now] = [&body.before.pose, &body.now.pose];
        let is_timed = stage_dt.is_finite() && !body.is_shell();
        if is_timed {
            law.prepare(deformed.time - stage_dt);
            in_parallel(rates, GRAIN, |n, [_, earlier]| {
                *earlier = before.velocity_at(&(before.attitude * (at(law, 0, n) - origin)))
                    + before.attitude * at(law, 1, n);
            });
        }
        law.prepare(deformed.time);
        in_parallel(&mut self.mesh.vertices, GRAIN, |n, vertex| *vertex = at(law, 0, n) - origin);
        in_parallel(rates, GRAIN, |n, [rate, acceleration]| {
            *rate = at(law, 1, n);
            let velocity = now.velocity_at(&(now.attitude * self.mesh.vertices[n])) + now.attitude * *rate;
            *acceleration = if is_timed {
                now.attitude.inverse_transform_vector(&(velocity - *acceleration)) / stage_dt
            } else {
                Vector::zeros()
            };
        });
        self.index(body);
    }

    /// The point of a `triangle` with these `weights` of its corners, relative to the body's origin, and its velocity.
    pub fn motion(&self, body: &Body, triangle: usize, weights: Vector) -> [Vector; 2] {
        let (pose, corners) = (body.pose(), self.mesh.triangles[triangle]);
        let blend = |of: &dyn Fn(usize) -> Vector| {
            pose.attitude * (0..3).map(|n| weights[n] * of(corners[n])).sum::<Vector>()
        };
        let arm = in_plane(&blend(&|vertex| self.mesh.vertices[vertex]), self.dims);
        [
            arm,
            pose.velocity_at(&arm)
                + self.flow.as_ref().map_or(Vector::zeros(), |flow| blend(&|vertex| flow.rates[vertex][0])),
        ]
    }

    /// Whether a table of distances would be wrong at a point that is `arm` from the body's origin.
    pub fn is_needed_at(&self, body: &Body, arm: &Vector) -> bool {
        let ((places, bins), point) = (&self.thin_places, body.pose().attitude.inverse_transform_vector(arm));
        let mut is_needed = self.flow.is_some();
        if !is_needed {
            let distance = |n: usize| (in_plane(&self.mesh.vertices[places[n]], self.dims) - point).norm();
            bins.near(point, |n| is_needed |= distance(n) < AROUND_THIN[1] * self.h);
        }
        is_needed
    }

    /// Whether the point that is `arm` from the origin of a closed body is in the solid.
    pub fn contains(&self, body: &Body, arm: &Vector) -> bool {
        let point = body.pose().attitude.inverse_transform_vector(arm);
        self.tree.as_ref().is_some_and(|tree| (tree.winding(&point, &self.ray) > 0) != body.is_container())
    }

    /// The intercept of the node that is `arm` from the origin of a closed body, if the surface is within `most` of it.
    pub fn intercept(&self, body: &Body, arm: &Vector, most: f64, stage_dt: f64) -> Option<Intercept> {
        let (pose, point) = (body.pose(), body.pose().attitude.inverse_transform_vector(arm));
        let triangle = self.tree.as_ref()?.nearest(&point, most)?;
        let facet = self.mesh.facet(triangle);
        let weights = Vector::from(nearest_point(&facet, &point));
        let ([place, velocity], side) =
            (self.motion(body, triangle, weights), if body.is_container() { -1.0 } else { 1.0 });
        let (away, own_normal) = (arm - place, (pose.attitude * vector_area(&facet).normalize()).scale(side));
        // Beside an edge, the facet's normal does not tell the side.
        let is_solid =
            if weights.min() > 1e-9 { away.dot(&own_normal) < 0.0 } else { self.contains(body, arm) };
        let distance = if is_solid { -away.norm() } else { away.norm() };
        let normal = if distance.abs() > 1e-6 * self.h { away / distance } else { own_normal };
        let ([_, spin], [linear, angular]) = (halves(&pose.velocity), halves(&body.acceleration(stage_dt)));
        let mut intercept = Intercept {
            distance,
            normal,
            velocity,
            slope: spin.cross(&normal),
            acceleration: linear + angular.cross(&place) + spin.cross(&spin.cross(&place)),
        };
        if let Some(flow) = &self.flow {
            let [a, b, c] = self.mesh.triangles[triangle].map(|corner| flow.rates[corner]);
            let (turn, stretch) =
                turning([facet[1] - facet[0], facet[2] - facet[0]], [b[0] - a[0], c[0] - a[0]]);
            intercept.slope += (pose.attitude * turn).scale(side) - stretch * normal;
            intercept.acceleration = pose.attitude * (weights.x * a[1] + weights.y * b[1] + weights.z * c[1]);
        }
        Some(intercept)
    }
}

/// In 2-D, the point in the plane of the flow.
fn in_plane(point: &Vector, dims: usize) -> Vector {
    Vector::new(point.x, point.y, if dims == 2 { 0.0 } else { point.z })
}
