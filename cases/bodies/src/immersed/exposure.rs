//! The exposed parts of solids that touch or overlap. A surface against or beyond a side, or within another solid, is
//! hidden: it neither forces the fluid nor bears a load. A face or a volume that solids share counts for the
//! first of those solids.

use std::sync::Arc;

use super::body::Body;
use super::periodic::images;
use super::space::Space;
use crate::geometry::{Attitude, Bins, Marker, Mass, Screw, Vector, unit_load};

/// Surfaces that are closer than this many cells touch.
pub const TOUCHING: f64 = 0.1;
/// The points along each edge of a marker's patch at which it is tested.
const SAMPLES: usize = 4;

#[derive(Default)]
pub struct Exposure {
    /// For each marker, the fraction of its area that meets the fluid. Empty if every marker is fully
    /// exposed.
    fractions: Vec<f64>,
    /// The part of the body that lies in the domain, and that no earlier solid fills. `None` if that is the whole body.
    pub volume: Option<Mass>,
    /// Σ n dA over the exposed surface, and its moment, in the body's own axes. Both are zero for a whole
    /// closed surface.
    pub opening: Screw,
    /// Whether the markers' volumes on the device are out of date.
    pub is_new: bool,
    /// The obstacles for which this exposure was computed.
    obstacles: Vec<Obstacle>,
}

impl Exposure {
    pub fn of(&self, marker: usize) -> f64 {
        self.fractions.get(marker).copied().unwrap_or(1.0)
    }

    pub fn is_partial(&self) -> bool {
        !self.fractions.is_empty()
    }

    /// The first of the solids that overlap the body `index`, directly or through other solids.
    pub fn first_joined(mut index: usize, bodies: &[Body]) -> usize {
        let earlier = |index: usize| {
            let solids = bodies[index].exposure.obstacles.iter().filter_map(|it| match *it {
                Obstacle::Solid { body, .. } if body < index => Some(body),
                _ => None,
            });
            solids.filter(|&it| bodies[it].exposure.is_partial() && !bodies[it].is_container()).min()
        };
        while let Some(next) = earlier(index) {
            index = next;
        }
        index
    }
}

/// Something that may hide part of a body, in that body's own axes.
#[derive(Clone, Copy)]
enum Obstacle {
    /// The half-space `normal` · x > `height`, but for any other block in it. A side that is not a wall opens a container that
    /// ends on the side. With several blocks, the body's `pose` in the domain tells where those are.
    Side { normal: Vector, height: f64, is_wall: bool, pose: Option<(Attitude, Vector)> },
    /// A point p of the body is at `turn` p + `shift` in the axes of this solid.
    Solid { body: usize, turn: Attitude, shift: Vector },
}

impl Obstacle {
    /// Whether the obstacle has moved by less than `slack` everywhere within `radius` of the body's origin.
    fn is_still(&self, earlier: &Self, radius: f64, slack: f64) -> bool {
        match (self, earlier) {
            (
                Self::Side { normal, height, pose, .. },
                Self::Side { normal: was, height: then, pose: old, .. },
            ) => radius * (normal - was).norm() + (height - then).abs() < slack && pose == old,
            (Self::Solid { body, turn, shift }, Self::Solid { body: other, turn: was, shift: then }) => {
                body == other && radius * (turn / was).vector().norm() + (shift - then).norm() < slack
            }
            _ => false,
        }
    }

    fn contains(&self, point: &Vector, bodies: &[Body], space: &Space) -> bool {
        match self {
            Self::Side { normal, height, pose, .. } => {
                normal.dot(point) > *height
                    && pose.is_none_or(|(turn, shift)| !space.holds(turn * point + shift))
            }
            Self::Solid { body, turn, shift } => bodies[*body].is_solid_at(&(turn * point + shift)),
        }
    }

    /// Whether the obstacle's surface may cross the patch of radius `reach` around a point.
    fn is_near(&self, point: &Vector, reach: f64, bodies: &[Body]) -> bool {
        match self {
            Self::Side { normal, height, pose, .. } => {
                height - normal.dot(point) < reach && (pose.is_some() || normal.dot(point) - height < reach)
            }
            Self::Solid { body, turn, shift } => bodies[*body].surface.is_near(&(turn * point + shift)),
        }
    }

    fn precedes(&self, index: usize) -> bool {
        matches!(self, Self::Solid { body, .. } if *body < index)
    }
}

/// Finds the overlaps among the bodies, and with the sides. Free bodies that contact keeps apart meet only open sides.
pub struct Overlaps {
    space: Arc<Space>,
    members: Vec<usize>,
    centres: Bins,
    found: Vec<Obstacle>,
}

impl Overlaps {
    pub fn new(space: &Arc<Space>, bodies: &[Body]) -> Self {
        Self {
            space: space.clone(),
            members: (0..bodies.len()).filter(|&member| !bodies[member].keeps_clear()).collect(),
            centres: Bins::default(),
            found: Vec::new(),
        }
    }

    /// Brings the exposures up to date. Unless `all` is set, it does nothing if no body moves.
    pub fn update(&mut self, bodies: &mut [Body], all: bool) {
        let is_open = self.space.borders.iter().any(|border| !border.is_wall);
        if !all && !bodies.iter().any(|body| body.moves() && (is_open || !body.keeps_clear())) {
            return;
        }
        let spheres = self.members.iter().map(|&member| bodies[member].sphere(&self.space.hull));
        let h = bodies.iter().map(|body| body.surface.widths.size).fold(0.0, f64::max);
        let width = 2.0 * spheres.clone().map(|it| it.1).fold(h, f64::max) + h;
        self.centres.fill(width, spheres.map(|it| it.0));
        let has_container = self.members.iter().any(|&member| bodies[member].is_container());
        for index in 0..bodies.len() {
            self.find_obstacles(index, bodies, width, has_container);
            let body = &bodies[index];
            let is_still = |(now, then): (&Obstacle, _)| {
                now.is_still(then, body.radius(), 1e-6 * body.surface.widths.size)
            };
            let is_known = self.found.len() == body.exposure.obstacles.len()
                && (body.deformed.is_none() || self.found.is_empty())
                && self.found.iter().zip(&body.exposure.obstacles).all(is_still);
            if !is_known {
                let (displaced, mut exposure) =
                    (*body.displaced(), std::mem::take(&mut bodies[index].exposure));
                let meets_a_side = exposure
                    .obstacles
                    .iter()
                    .chain(&self.found)
                    .any(|it| matches!(it, Obstacle::Side { .. }));
                exposure.obstacles.clone_from(&self.found);
                exposure.find(index, bodies, &self.space);
                bodies[index].exposure = exposure;
                if meets_a_side && !all {
                    bodies[index].pass_through_side(&displaced);
                }
            }
        }
    }

    fn find_obstacles(&mut self, index: usize, bodies: &[Body], width: f64, has_container: bool) {
        let Self { space, members, centres, found } = self;
        let (body, grid) = (&bodies[index], &space.hull);
        let ((centre, radius), attitude, h) =
            (body.sphere(grid), body.pose().attitude, body.surface.widths.size);
        // The body's origin, shifted by the same periods as `centre`.
        let origin = centre - attitude * body.own_sphere().0;
        found.clear();
        for border in space.borders.iter().filter(|border| border.is_near((centre, radius + h), 0.0)) {
            let is_behind = border.height(&centre) < -radius - h;
            // The far side of a rib faces away from a body.
            if !(border.is_wall && body.keeps_clear() || is_behind && space.holds(centre)) {
                found.push(Obstacle::Side {
                    normal: attitude.inverse_transform_vector(&border.outward()),
                    height: border.height(&origin),
                    is_wall: border.is_wall,
                    pose: (space.domain.grids().len() > 1).then_some((attitude, origin)),
                });
            }
        }
        if body.keeps_clear() {
            return;
        }
        let mut add = |other: usize, image: Vector| {
            let (solid, (middle, reach)) = (&bodies[other], bodies[other].sphere(grid));
            let apart = (image - middle).norm();
            let meets = match solid.is_container() {
                true => !body.is_container() && image == centre,
                false => apart < radius + reach + h && (other != index || image != centre),
            };
            if meets && solid.is_solid() {
                let back = solid.pose().attitude.inverse();
                let shift = back * (origin + (image - centre) - middle) + solid.own_sphere().0;
                let obstacle = Obstacle::Solid { body: other, turn: back * attitude, shift };
                // Most bodies are well clear of each other, and then their markers need no test.
                let own_centre = body.own_sphere().0;
                let there = back * attitude * own_centre + shift;
                let is_close = |marker: &Marker| {
                    (marker.point - there).norm_squared() < (radius + solid.surface.clearance).powi(2)
                };
                if solid.surface.skin.iter().any(is_close) || obstacle.contains(&own_centre, bodies, space) {
                    found.push(obstacle);
                }
            }
        };
        for image in images(grid, centre, width) {
            centres.near(image, |member| {
                if !bodies[members[member]].is_container() {
                    add(members[member], image);
                }
            });
        }
        let containers = members.iter().filter(|&&member| has_container && bodies[member].is_container());
        containers.for_each(|&container| add(container, centre));
    }
}

impl Exposure {
    /// Computes the exposure of the body `index` from its obstacles.
    fn find(&mut self, index: usize, bodies: &[Body], space: &Space) {
        let (body, obstacles) = (&bodies[index], &self.obstacles);
        let (dims, h) = (space.dims(), body.surface.widths.size);
        let is_hidden = |point: Vector, normal: Vector| {
            let [outside, inside] =
                [1.0, -1.0].map(|side| point + (body.surface.inset + side * TOUCHING * h) * normal);
            let hides_inside = |it: &Obstacle| match it {
                Obstacle::Side { is_wall, .. } => body.is_container() && !is_wall,
                _ => it.precedes(index),
            };
            obstacles.iter().any(|it| {
                it.contains(&outside, bodies, space)
                    || hides_inside(it) && it.contains(&inside, bodies, space)
            })
        };
        let reach = body.surface.clearance;
        let fraction = |marker: &Marker| {
            if !obstacles.iter().any(|it| it.is_near(&marker.point, reach, bodies)) {
                return f64::from(!is_hidden(marker.point, marker.normal));
            }
            let hidden = patch(marker, dims).filter(|&point| is_hidden(point, marker.normal)).count();
            1.0 - hidden as f64 / SAMPLES.pow(dims as u32 - 1) as f64
        };
        let was_partial = !self.fractions.is_empty();
        self.fractions.clear();
        self.fractions.extend(body.markers().iter().take_while(|_| !obstacles.is_empty()).map(fraction));
        self.volume = None;
        if self.fractions.iter().all(|&fraction| fraction == 1.0) {
            self.fractions.clear();
        } else if body.deformed.is_none() && body.surface.solid.amount > 0.0 {
            let is_taken = |point: &Vector| {
                obstacles.iter().any(|it| {
                    let is_later = matches!(it, Obstacle::Solid { body, .. } if *body >= index && !bodies[*body].is_container());
                    !is_later && it.contains(point, bodies, space)
                })
            };
            let points = body.surface.quadrature(&body.declared.form, dims);
            let weight = body.surface.solid.amount / points.len() as f64;
            let mut own =
                points.iter().filter(|point| !is_taken(point)).map(|&point| (point, weight)).peekable();
            let own = if own.peek().is_some() { Mass::of_points(own) } else { Mass::default() };
            self.volume = Some(own).filter(|own| own.amount < body.surface.solid.amount - weight / 2.0);
        }
        let element =
            |(it, fraction): (&Marker, &f64)| (fraction - 1.0) * it.area * unit_load(it.point, it.normal);
        self.opening = body.markers().iter().zip(&self.fractions).map(element).sum();
        self.is_new |= was_partial || !self.fractions.is_empty();
    }
}

/// Points spread over the square, or in 2-D the line, that a marker stands for.
fn patch(marker: &Marker, dims: usize) -> impl Iterator<Item = Vector> {
    let Marker { point, normal, area } = *marker;
    let first = normal.cross(&Vector::ith(if dims == 2 { 2 } else { normal.iamin() }, 1.0));
    let first = first.try_normalize(0.0).unwrap_or_default();
    let edges = if dims == 2 {
        [area * first, Vector::zeros()]
    } else {
        [first, normal.cross(&first)].map(|it| area.sqrt() * it)
    };
    let along = |step: usize| (step as f64 + 0.5) / SAMPLES as f64 - 0.5;
    (0..SAMPLES.pow(dims as u32 - 1))
        .map(move |n| point + along(n % SAMPLES) * edges[0] + along(n / SAMPLES) * edges[1])
}
