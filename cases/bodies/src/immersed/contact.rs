//! The repulsion that keeps a free body off walls and other bodies. It acts along the normal within a short
//! range, and is exactly as strong as is needed to stop the approach, so it has no stiffness to tune.

use std::collections::HashMap;
use std::sync::Arc;

use super::body::Body;
use super::periodic::{images, wrapped};
use super::space::{Border, Space};
use super::surface::Surface;
use crate::case::Setting;
use crate::geometry::{Bins, Marker, Screw, Vector, halves, unit_load};

/// Surfaces further apart than the gap and this many cells cannot meet within a stable step.
const LOOKAHEAD: f64 = 2.5;
/// A contact acts on a body only if more than this fraction of its normal lies along the free axes,
const GRAZING: f64 = 0.05;
/// or if its lever arm about the free axes is longer than this many cells.
const HINGE: f64 = 3.0;
/// An overlap of fewer cells than this is round-off.
const ROUND_OFF: f64 = 1e-6;
const MOST_SWEEPS: usize = 200;

/// Two points that are about to touch. Their separation speed is `rows[0]` · v₀ + `rows[1]` · v₁, where v₀
/// and v₁ are the velocities of the two `bodies`.
struct Contact {
    /// The second is none for a wall.
    bodies: (usize, Option<usize>),
    rows: [Screw; 2],
    /// The lower bound on the separation speed.
    least: f64,
    impulse: f64,
}

impl Contact {
    /// Whether the bodies can move so as to open the contact. A contact that is perpendicular to all their
    /// free axes, or lies at a hinge, would fling or jam them.
    fn can_part(&self, bodies: &[Body], h: f64) -> bool {
        let ends = [Some(self.bodies.0), self.bodies.1].into_iter().flatten().zip(self.rows);
        ends.filter_map(|(body, row)| Some(halves(&row.component_mul(bodies[body].free.as_ref()?.mask()))))
            .any(|[along, lever]| along.norm() > GRAZING || lever.norm() > HINGE * h)
    }
}

pub struct Contacts {
    space: Arc<Space>,
    /// The size of the smallest cells that any body was made for.
    h: f64,
    /// How close surfaces may come.
    gap: f64,
    /// Surfaces that are further apart than this are not tested for contact.
    reach: f64,
    /// For each body, a spatial hash of its skin.
    skins: Vec<Arc<Bins>>,
    centres: Bins,
    found: Vec<Contact>,
}

impl Contacts {
    pub fn new(case: &Setting, space: &Arc<Space>, bodies: &[Body]) -> Self {
        let h = bodies.iter().map(|body| body.surface.widths.size).fold(f64::INFINITY, f64::min);
        let (gap, mut known) = (case.immersed.contact_gap * h, HashMap::new());
        let reach = gap + LOOKAHEAD * bodies.iter().map(|body| body.surface.widths.size).fold(h, f64::max);
        let skin = |Body { surface, .. }: &Body| {
            let bins = || Arc::new(Bins::new(reach, surface.skin.iter().map(|marker| marker.point)));
            known.entry(Arc::as_ptr(surface)).or_insert_with(bins).clone()
        };
        let skins = bodies.iter().map(skin).collect();
        Self { space: space.clone(), skins, centres: Bins::default(), found: Vec::new(), h, gap, reach }
    }

    /// Finds the points that may touch within a step of `dt`, from the poses at the start of the stage.
    pub fn find(&mut self, bodies: &[Body], dt: f64) {
        let mut found = std::mem::take(&mut self.found);
        found.clear();
        let (reach, hull) = (self.reach, &self.space.hull);
        let centre = |body: &Body| wrapped(hull, body.before.pose.position);
        let width = 2.0 * bodies.iter().map(Body::radius).fold(0.0, f64::max) + reach;
        self.centres.fill(width, bodies.iter().map(centre));
        for (first, body) in bodies.iter().enumerate().filter(|(_, body)| body.keeps_clear()) {
            let is_near =
                |wall: &&Border| wall.is_wall && wall.is_near((centre(body), body.radius() + reach), 0.0);
            for wall in self.space.borders.iter().filter(is_near) {
                for (arm, radius, _) in probes(body, true) {
                    let Some((distance, normal)) = self.gap_to_wall(wall, centre(body) + arm, radius) else {
                        continue;
                    };
                    let rows = [unit_load(arm, normal), Screw::zeros()];
                    found.extend(
                        (distance < reach).then(|| self.contact((first, None), rows, distance, 0.0, dt)),
                    );
                }
            }
            for image in images(hull, centre(body), width) {
                self.centres.near(image, |second| {
                    let (other, apart) = (&bodies[second], image - centre(&bodies[second]));
                    let is_new = other.free.as_ref().is_none_or(|free| free.touches() && second > first);
                    if is_new
                        && other.is_active()
                        && body.is_active()
                        && apart.norm() < body.radius() + other.radius() + reach
                    {
                        self.between([first, second], apart, bodies, dt, &mut found);
                    }
                });
            }
        }
        found.retain(|contact| contact.can_part(bodies, self.h));
        self.found = found;
    }

    /// The distance of a ball from a wall, and the direction away from the wall. A point feels no edge of a wall, and
    /// nothing feels the back of one.
    fn gap_to_wall(&self, wall: &Border, centre: Vector, radius: f64) -> Option<(f64, Vector)> {
        let (height, overhang) = (wall.height(&centre), wall.overhang(&centre));
        if overhang == Vector::zeros() {
            let is_felt = height > -self.h || self.space.domain.grids().len() == 1;
            return is_felt.then(|| (height - radius, -wall.outward()));
        }
        let away = overhang - height * wall.outward();
        (radius > 0.0 && height > 0.0).then(|| (away.norm() - radius, away.normalize()))
    }

    /// A body that reaches through a wall, once [`Self::has_overlap`] has looked.
    pub fn through_a_wall(&self) -> Option<usize> {
        let is_deep = |contact: &&Contact| contact.bodies.1.is_none() && contact.least >= self.h / 10.0;
        self.found.iter().find(is_deep).map(|contact| contact.bodies.0)
    }

    /// Whether any surfaces overlap, so that the repulsion will drive them apart.
    pub fn has_overlap(&mut self, bodies: &[Body]) -> bool {
        self.find(bodies, 1.0);
        self.found.iter().any(|contact| contact.least > ROUND_OFF * self.h)
    }

    /// Finds the contacts between two bodies, by testing the points of one against the surface of the other.
    /// `apart` is the position of the first minus that of the second.
    fn between(
        &self,
        mut pair: [usize; 2],
        mut apart: Vector,
        bodies: &[Body],
        dt: f64,
        found: &mut Vec<Contact>,
    ) {
        let merit_as_target = |member: usize| {
            let Body { deformed, surface, .. } = &bodies[member];
            (deformed.is_none(), surface.ball.is_some(), surface.skin.len())
        };
        // A body well within the other's bounding sphere may be inside that body, and must then meet its
        // surface from inside.
        let may_enclose = |outer: usize, inner: usize, apart: Vector| {
            let [outer, inner] = [outer, inner].map(|member| &bodies[member]);
            let [from, to] = [outer, inner].map(|body| body.before.pose.attitude * body.surface.sphere.0);
            outer.deformed.is_none()
                && (apart + to - from).norm() + inner.surface.sphere.1 / 2.0 < outer.surface.sphere.1
                && inner.surface.sphere.1 < outer.surface.sphere.1
        };
        if may_enclose(pair[0], pair[1], -apart)
            || (merit_as_target(pair[0]) > merit_as_target(pair[1]) && !may_enclose(pair[1], pair[0], apart))
        {
            (pair, apart) = ([pair[1], pair[0]], -apart);
        }
        let ([source, target], reach) = (pair, self.reach);
        let (attitude, surface) = (bodies[target].before.pose.attitude, &bodies[target].surface);
        let centre = apart + bodies[source].before.pose.attitude * bodies[source].surface.sphere.0;
        let is_inside = may_enclose(pair[1], pair[0], apart)
            && surface.encloses(attitude.inverse_transform_vector(&centre), self.space.dims() as i32);
        let side = if is_inside { -1.0 } else { 1.0 };
        let skin_side = if surface.is_closed { side } else { 0.0 };
        let probes = probes(&bodies[source], surface.ball.is_some());
        for (arm, radius, own) in
            probes.filter(|(arm, radius, _)| (apart + arm).norm() < surface.radius + radius + reach)
        {
            let place = attitude.inverse_transform_vector(&(apart + arm));
            let nearest = match surface.ball {
                Some((centre, radius)) => (place - centre)
                    .try_normalize(0.0)
                    .map(|normal| (side * ((place - centre).norm() - radius), side * normal)),
                None => self.nearest(&self.skins[pair[1]], surface, skin_side, place),
            };
            let Some((distance, normal)) = nearest.filter(|(distance, _)| distance - radius < reach) else {
                continue;
            };
            let normal = attitude * normal;
            let rows = [unit_load(arm, normal), -unit_load(apart + arm, normal)];
            found.push(self.contact((source, Some(target)), rows, distance - radius, own.dot(&normal), dt));
        }
    }

    /// The distance from `place` to a skin, and the direction away from the skin. `side` is 1 outside a
    /// closed skin, −1 inside one, and 0 for a thin shell.
    fn nearest(
        &self,
        bins: &Bins,
        Surface { skin, widths, .. }: &Surface,
        side: f64,
        place: Vector,
    ) -> Option<(f64, Vector)> {
        let mut best = (f64::INFINITY, 0);
        bins.near(place, |marker| {
            let distance = (place - skin[marker].point).norm();
            best = if distance < best.0 { (distance, marker) } else { best };
        });
        let (Marker { point, normal, .. }, distance) =
            (skin[best.1], Some(best.0).filter(|it| it.is_finite())?);
        let height = (place - point).dot(&normal);
        if normal == Vector::zeros() || (place - point - height * normal).norm() > 0.75 * widths.size {
            return (place - point).try_normalize(0.0).map(|away| (distance, away));
        }
        let side = if side == 0.0 { height.signum() } else { side };
        Some((side * height, side * normal))
    }

    /// Surfaces may approach until they are `gap` apart. Closer surfaces may not approach, and overlapping
    /// ones must separate. `parting` is the separation speed that deformation gives.
    fn contact(
        &self,
        bodies: (usize, Option<usize>),
        rows: [Screw; 2],
        distance: f64,
        parting: f64,
        dt: f64,
    ) -> Contact {
        let least = (distance.clamp(0.0, self.gap) - distance).min(self.h / 10.0) / dt;
        Contact { bodies, rows, least: least - parting, impulse: 0.0 }
    }

    /// Adds to the bodies' `velocities` the least repulsion that meets every contact: projected Gauss–Seidel.
    pub fn repel(&mut self, bodies: &[Body], velocities: &mut [Screw]) {
        self.found.iter_mut().for_each(|contact| contact.impulse = 0.0);
        let mut first_change = None;
        for _ in 0..MOST_SWEEPS {
            let mut change = 0.0_f64;
            for Contact { bodies: (one, other), rows, least, impulse } in &mut self.found {
                let ends = || [Some(*one), *other].into_iter().flatten().zip(*rows);
                let deficit = *least - ends().map(|(body, row)| row.dot(&velocities[body])).sum::<f64>();
                if deficit <= 0.0 && *impulse == 0.0 {
                    continue;
                }
                let response = |body: usize, row: &Screw| {
                    bodies[body].free.as_ref().map_or(Screw::zeros(), |free| free.mobility * row)
                };
                let mobility: f64 = ends().map(|(body, row)| row.dot(&response(body, &row))).sum();
                if mobility > 0.0 {
                    let more = (deficit / mobility).max(-*impulse);
                    ends().for_each(|(body, row)| velocities[body] += more * response(body, &row));
                    (*impulse, change) = (*impulse + more, change.max(more.abs() * mobility));
                }
            }
            if change <= 1e-9 * *first_change.get_or_insert(change) {
                break;
            }
        }
    }
}

/// The arm, radius and deformation velocity of each point that can touch something. With `as_ball`, a rigid
/// ball is a single point with a radius.
fn probes(body: &Body, as_ball: bool) -> impl Iterator<Item = (Vector, f64, Vector)> + '_ {
    let (attitude, ball) =
        (body.before.pose.attitude, body.surface.ball.filter(|_| as_ball && body.deformed.is_none()));
    let skin = body.deformed.as_ref().map_or(&body.surface.skin, |deformed| &deformed.markers);
    let own = move |n: usize| body.deformation_velocity(n, &attitude);
    let points = skin.iter().enumerate().take_while(move |_| ball.is_none());
    let whole = ball.map(|(centre, radius)| (attitude * centre, radius, Vector::zeros()));
    whole.into_iter().chain(points.map(move |(n, marker)| (attitude * marker.point, 0.0, own(n))))
}
