//! Motions that no fluid could follow: a jump, a change of volume, and a start in overlap.

use std::sync::Arc;

use halocline_bodies::geometry::{Bins, halves};
use halocline_bodies::motion::Pose;
use halocline_bodies::{Bodies, Body, TOUCHING, images, nearest_image};
use halocline_driver::output::Check;
use halocline_flow::case::Case;
use halocline_flow::clock::scattered;
use halocline_workbench::number::format_number;

use super::{percent, place, worst};
use crate::flow::Flow;

/// The cells by which a body may move other than by its velocity.
const JUMP_LIMIT: f64 = 0.25;
/// The stretches of a run in which a jump is looked for beforehand.
const STRETCHES: usize = 2000;
/// The share of what a closed surface sweeps out that may change its volume.
const VOLUME_LIMIT: f64 = 0.1;
const VOLUME_SAMPLES: usize = 16;

/// How many cells a body has moved between two poses, `dt` apart, beyond what its velocities account for.
fn jump(bodies: &Bodies, body: &Body, [from, to]: [&Pose; 2], dt: f64) -> f64 {
    let (grid, [travel, turn]) = (&bodies.space.hull, halves(&((from.velocity + to.velocity) * dt / 2.0)));
    let moved = nearest_image(grid, to.position - from.position - travel).norm();
    let (centre, radius) = body.own_sphere();
    let turned = ((to.attitude / from.attitude).scaled_axis() - turn).norm() * (centre.norm() + radius);
    (moved + turned) / body.surface.widths.size
}

/// One of each array of bodies whose motion is given.
fn driven(bodies: &Bodies) -> impl Iterator<Item = &Body> {
    let arrays = bodies.each.chunk_by(|a, b| Arc::ptr_eq(&a.declared.motion, &b.declared.motion));
    arrays.map(|array| &array[0]).filter(|body| body.declared.motion.varies())
}

/// Halves the times between which a body seems to jump, until only a true jump is left. Gives its time and its cells.
fn locate(bodies: &Bodies, body: &Body, mut times: [f64; 2]) -> (f64, f64) {
    let size =
        |[from, to]: [f64; 2]| jump(bodies, body, [&body.prescribed(from), &body.prescribed(to)], to - from);
    for _ in 0..40 {
        if size(times) < JUMP_LIMIT || size(times).is_nan() {
            return (times[1], 0.0);
        }
        let middle = (times[0] + times[1]) / 2.0;
        let [early, late] = [[times[0], middle], [middle, times[1]]];
        times = if size(early) >= size(late) { early } else { late };
    }
    (times[1], size(times))
}

/// The largest jump that has been seen.
#[derive(Default)]
pub struct Jumps {
    time: f64,
    /// The body's name, the time and the cells.
    largest: Option<(String, f64, f64)>,
}

impl Jumps {
    pub fn new(flow: &Flow) -> Self {
        Self { time: flow.time(), largest: None }
    }

    /// Those of a whole run to `end`.
    pub fn foresee(bodies: &Bodies, end: f64) -> Self {
        let mut jumps = Self::default();
        (1..=STRETCHES).for_each(|n| jumps.advance(bodies, end * n as f64 / STRETCHES as f64));
        jumps
    }

    pub fn advance(&mut self, bodies: &Bodies, time: f64) {
        let times = [std::mem::replace(&mut self.time, time), time];
        for body in driven(bodies) {
            let (time, cells) = locate(bodies, body, times);
            if cells > self.largest.as_ref().map_or(0.0, |it| it.2) {
                self.largest = Some((body.name().into(), time, cells));
            }
        }
    }

    pub fn verdict(&self, bodies: &Bodies) -> Option<Check> {
        driven(bodies).next()?;
        let Some((name, time, cells)) = &self.largest else {
            return Some(Check::passed("jumps", "no given position or rotation jumps".into()));
        };
        let found = format!(
            "body \"{name}\" jumps by {} cells at t = {}",
            format_number(*cells),
            format_number(*time)
        );
        let advice = "which moves no fluid and gives no load; make its `position` and `rotation` continuous";
        Some(Check::at_most("jumps", *cells, JUMP_LIMIT, found, advice))
    }
}

/// The verdict on the closed bodies that deform, over a run to `end`. `is_open` says whether a side lets out what is displaced.
pub fn volume_change(bodies: &Bodies, end: f64, is_open: bool) -> Option<Check> {
    let fraction = |body: &Body| {
        // Steps of the golden ratio fall in with no period.
        let times = (1..=VOLUME_SAMPLES).map(|n| scattered(n) * end);
        let [net, gross] = times
            .filter(|&time| body.declared.motion.activity(time) > 0.0)
            .filter_map(|time| body.swept(time))
            .fold([0.0; 2], |sums, [net, gross]| [sums[0] + net.abs(), sums[1] + gross]);
        // Under a sharp method no fluid is inside, so only the fluid around it must be able to make way.
        (gross > 0.0 && !(bodies.is_sharp() && is_open && !body.is_container())).then(|| net / gross)
    };
    let arrays = bodies.each.chunk_by(|a, b| Arc::ptr_eq(&a.declared.motion, &b.declared.motion));
    let (body, fraction) = worst(arrays.map(|array| (&array[0], fraction(&array[0]))))?;
    let found = format!(
        "{} of what the surface of body \"{}\" sweeps out changes its volume",
        percent(fraction),
        body.name()
    );
    let advice = "which the fluid inside cannot follow; give it a `deform` that keeps its volume, or an opening with `keep`";
    Some(Check::at_most("change of volume", fraction, VOLUME_LIMIT, found, advice))
}

/// The verdict on where the free bodies stand now.
pub fn overlap(case: &Case, bodies: &Bodies) -> Option<Check> {
    case.bodies.iter().find(|body| body.free.is_some())?;
    let spheres = Vec::from_iter(bodies.each.iter().map(|body| body.sphere(&bodies.space.hull)));
    let width = 2.0 * spheres.iter().map(|it| it.1).fold(0.0, f64::max);
    let (centres, mut deepest) =
        (Bins::new(width, spheres.iter().map(|it| it.0)), None::<(f64, [usize; 2], _)>);
    for (index, body) in bodies.each.iter().enumerate().filter(|(_, body)| body.is_active()) {
        let (grid, pose) = (&bodies.space.hull, body.pose());
        let depth = if body.surface.is_closed { TOUCHING * body.surface.widths.size } else { 0.0 };
        let mut test = |other: usize| {
            let solid = &bodies.each[other];
            let meets = nearest_image(grid, spheres[other].0 - spheres[index].0).norm()
                < spheres[other].1 + spheres[index].1;
            if other == index
                || !(meets && solid.is_solid())
                || body.is_container()
                || body.declared.free.is_none() && solid.declared.free.is_none()
            {
                return;
            }
            let points = body
                .surface
                .skin
                .iter()
                .map(|it| pose.position + pose.attitude * (it.point - depth * it.normal));
            let inside = Vec::from_iter(points.filter(|&point| solid.velocity_within(grid, point).is_some()));
            let fraction = inside.len() as f64 / body.surface.skin.len() as f64;
            if fraction > deepest.map_or(0.0, |it| it.0) {
                deepest = Some((fraction, [index, other], inside[inside.len() / 2]));
            }
        };
        images(grid, spheres[index].0, width).for_each(|image| centres.near(image, &mut test));
    }
    let Some((fraction, pair, point)) = deepest else {
        return Some(Check::passed("overlap at the start", "no free body starts in overlap".into()));
    };
    let ([one, other], place) =
        (pair.map(|index| bodies.each[index].name()), place(&point, case.domain.dims()));
    let found = format!(
        "body \"{one}\" starts in overlap with body \"{other}\": {} of its surface is inside, around {place}",
        percent(fraction)
    );
    let advice = "so their loads and their parting are not physical; change a `position`";
    Some(Check::at_most("overlap at the start", fraction, 0.0, found, advice))
}
