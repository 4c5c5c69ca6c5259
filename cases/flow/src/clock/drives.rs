//! The limit that time-dependent forces, boundary values and body motions set on the step that `cfl` gives.
//!
//! A weak drive moves the fluid so little that the Courant number alone would allow steps longer than its period.

use std::f64::consts::{FRAC_PI_2, GOLDEN_RATIO};

use halocline_bodies::Body;
use halocline_bodies::case::Condition;
use halocline_bodies::geometry::{Vector, halves};

use super::probe::Probe;

/// The largest ω Δt for a drive of angular frequency ω.
pub const PHASE_STEP: f64 = 0.05;
/// The times and the points at which a drive is surveyed before the run.
const TIMES: usize = 1000;
const POINTS: usize = 32;
/// An amplitude counts as at least this fraction of the drive's magnitude, so that round-off needs no resolving.
const LEAST_AMPLITUDE: f64 = 1e-3;
/// The spacing of the finite differences in time, as a fraction of the step. It is irrational, to alias with no period.
const SPACING: f64 = GOLDEN_RATIO - 1.5;
/// As fractions of the run, the shortest step for a smooth drive, and for a force or a pressure that jumps.
const SHORTEST: f64 = 1e-7;
const SHORTEST_AT_JUMP: f64 = 1e-3;

/// The value of a drive, given the index of a point and a time.
type Signal = Box<dyn Fn(usize, f64) -> Vector + Send + Sync>;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// A force or a pressure, which the velocity integrates over time.
    Force,
    /// A velocity or a scalar, on a side or a body.
    Value,
    /// The velocity of a body of this radius.
    Motion(f64),
}

/// A vector that the case prescribes at some points, as a function of time.
pub struct Drive {
    signal: Signal,
    points: usize,
    pub kind: Kind,
    /// The length of the run.
    horizon: f64,
    /// Half the drive's range over the run.
    pub amplitude: f64,
    /// The angular frequency of the sine that has the same amplitude and total variation.
    pub mean_frequency: f64,
}

impl Drive {
    /// None if the field is steady up to `horizon`.
    pub fn of_field(probe: &Probe, kind: Kind, horizon: f64) -> Option<Self> {
        probe.vector.iter().find(|it| it.varies_in_time())?;
        let (vector, points) = (probe.vector.clone(), subset(&probe.points, |site| site.0));
        let count = points.len();
        let signal = move |n: usize, time| Vector::from_fn(|a, _| vector[a].value(points[n], time));
        Self::survey(Box::new(signal), count, kind, horizon)
    }

    /// None if the body's prescribed velocity is steady up to `horizon`.
    pub fn of_body(body: &Body, horizon: f64) -> Option<Self> {
        let (motion, radius) = (body.declared.motion.clone(), body.surface.sphere.1);
        let deforming = if motion.deform.is_some() { &body.surface.markers[..] } else { &[] };
        let points = subset(deforming, |marker| (marker.point + body.declared.form.origin).into());
        let count = 2 + points.len();
        let signal = move |n: usize, time| match (n.checked_sub(2), &motion.deform) {
            (Some(n), Some(deform)) => deform.rate(points[n].into(), time),
            _ => [1.0, radius][n] * halves(&motion.pose(time).velocity)[n],
        };
        Self::survey(Box::new(signal), count, Kind::Motion(radius), horizon)
    }

    /// None if a condition on a scalar is steady up to `horizon`, about where the body starts.
    pub fn of_condition(body: &Body, condition: &Condition, horizon: f64) -> Option<Self> {
        let expression = Some(condition.expression()).filter(|it| it.varies_in_time())?.clone();
        let centre = Vector::from(body.state().position);
        let points = subset(&body.surface.markers, |marker| (centre + marker.point).into());
        let count = points.len();
        let signal = move |n: usize, time| expression.value(points[n], time) * Vector::x();
        Self::survey(Box::new(signal), count, Kind::Value, horizon)
    }

    fn survey(signal: Signal, points: usize, kind: Kind, horizon: f64) -> Option<Self> {
        let time = |k: usize| horizon * ((k as f64 + scattered(k)) / TIMES as f64).min(1.0);
        let (mut amplitude, mut variation) = (0.0_f64, 0.0_f64);
        for n in 0..points {
            let values =
                Vec::from_iter((0..=TIMES).map(|k| signal(n, time(k))).filter(|it| it.sum().is_finite()));
            let Some(&first) = values.first() else { continue };
            let [low, high] = values.iter().fold([first; 2], |[low, high], it| [low.inf(it), high.sup(it)]);
            amplitude = amplitude.max((high - low).norm() / 2.0).max(LEAST_AMPLITUDE * high.norm());
            variation = variation.max(values.array_windows().map(|[a, b]| (b - a).norm()).sum());
        }
        let mean_frequency = FRAC_PI_2 * variation / amplitude / horizon;
        (variation > LEAST_AMPLITUDE * amplitude).then_some(Self {
            signal,
            points,
            kind,
            horizon,
            amplitude,
            mean_frequency,
        })
    }

    /// Shortens a step `dt` from `time` until ω Δt ≤ `phase_step`.
    pub fn limit(&self, time: f64, dt: f64, phase_step: f64) -> f64 {
        let mut dt = dt.min(PHASE_STEP / self.mean_frequency);
        while dt > SHORTEST * self.horizon {
            // A jump or a kink, which no step resolves, spoils only one of the two stencils.
            let [early, late] = [time, time + dt / 2.0].map(|from| self.curvature(from, dt, phase_step));
            if early.min(late) <= 1.01 {
                break;
            }
            dt /= early.min(late).cbrt().min(4.0);
        }
        // A force that jumps within a step gives the wrong impulse. A velocity that does is only late.
        let jumps = |dt: f64| {
            let change = |n| ((self.signal)(n, time + dt) - (self.signal)(n, time)).norm();
            (0..self.points).any(|n| change(n) > self.amplitude / 2.0)
        };
        while self.kind == Kind::Force && dt > SHORTEST_AT_JUMP * self.horizon && jumps(dt) {
            dt /= 2.0;
        }
        dt
    }

    /// √(Δ₂² + (Δ₃/x)²) / (x² amplitude), from the second and third differences in time, where x = `phase_step` ×
    /// [`SPACING`]. For a sine with ω Δt = `phase_step` this is 1 at every phase, so that the steps stay equal.
    fn curvature(&self, time: f64, dt: f64, phase_step: f64) -> f64 {
        let x = phase_step * SPACING;
        let at = |n: usize| {
            let [a, b, c, d] = [0.0, 1.0, 2.0, 3.0].map(|k| (self.signal)(n, time + k * SPACING * dt));
            ((a - b - c + d).norm() / 2.0).hypot((d - a - 3.0 * (c - b)).norm() / x)
        };
        (0..self.points).map(at).fold(0.0, f64::max) / (x * x * self.amplitude)
    }
}

/// Term `k` of the golden-ratio sequence, which fills [0, 1) evenly and has no period to alias with.
pub fn scattered(k: usize) -> f64 {
    (k as f64 * GOLDEN_RATIO).fract()
}

/// The positions of at most [`POINTS`] of the `items`.
fn subset<T>(items: &[T], position: impl Fn(&T) -> [f64; 3]) -> Vec<[f64; 3]> {
    let index =
        |k: usize| if items.len() > POINTS { (scattered(k) * items.len() as f64) as usize } else { k };
    (0..items.len().min(POINTS)).map(|k| position(&items[index(k)])).collect()
}
