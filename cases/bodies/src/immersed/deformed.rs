//! The markers of a body that deforms.

use halocline_runtime::in_parallel;

use super::law::Law;
use super::surface::Surface;
use crate::geometry::{Marker, Mass, Vector, bounds, perpendiculars, turning};

/// How many markers are sampled to estimate the speed of the surface.
const SAMPLES: usize = 64;
/// Fewer points than this are not worth a task.
pub const GRAIN: usize = 128;

pub struct Deformed {
    pub law: Law,
    /// The time of the last update.
    pub time: f64,
    origin: Vector,
    dims: usize,
    anchors: Vec<usize>,
    /// Relative to the body's origin, in the body's own axes.
    pub markers: Vec<Marker>,
    pub rates: Vec<Vector>,
    /// The rates at which the normals turn. Empty unless they were asked for.
    pub normal_rates: Vec<Vector>,
    pub radius: f64,
    /// The mass properties of the enclosed volume, and the momentum that the deformation gives that volume.
    pub solid: Mass,
    pub momentum: Vector,
}

impl Deformed {
    pub fn new(law: Law, surface: &Surface, origin: Vector, dims: usize, has_normal_rates: bool) -> Self {
        let (markers, rates) = (surface.markers.clone(), vec![Vector::zeros(); surface.markers.len()]);
        Self {
            anchors: markers.iter().map(|marker| law.anchor(&(marker.point + origin))).collect(),
            law,
            time: 0.0,
            origin,
            dims,
            markers,
            normal_rates: if has_normal_rates { rates.clone() } else { Vec::new() },
            rates,
            radius: surface.radius,
            solid: surface.solid,
            momentum: Vector::zeros(),
        }
    }

    /// Updates the shape to `time`. Returns a point at which the deformation is not finite, if there is one.
    pub fn update(&mut self, rest: &Surface, time: f64) -> Option<Vector> {
        self.time = time;
        self.law.prepare(time);
        let Self { law, origin, dims, anchors, markers, rates, normal_rates, .. } = self;
        let (step, at_rest) = (1e-6 * rest.radius, |n: usize| rest.markers[n].point + *origin);
        // Two tangents of a marker as the deformation has stretched them for `order` 0, and their rates for 1.
        let tangents = |order: usize, n: usize, own: Vector| {
            let stretched =
                |tangent: Vector| (law.at(order, at_rest(n) + step * tangent, anchors[n]) - own) / step;
            let normal = rest.markers[n].normal;
            let across = if *dims == 2 { Vector::z() } else { perpendiculars(&normal)[0] };
            [
                stretched(across.cross(&normal)),
                if *dims == 2 { f64::from(order == 0) * across } else { stretched(across) },
            ]
        };
        in_parallel(rates, GRAIN, |n, rate| *rate = law.at(1, at_rest(n), anchors[n]));
        in_parallel(markers, GRAIN, |n, marker| {
            let place = law.at(0, at_rest(n), anchors[n]);
            *marker = Marker { point: place - *origin, ..rest.markers[n] };
            if marker.normal != Vector::zeros() {
                let [along, across] = tangents(0, n, place);
                let element = along.cross(&across);
                marker.normal = element.try_normalize(0.0).unwrap_or(marker.normal);
                marker.area *= element.norm();
            }
        });
        in_parallel(normal_rates, GRAIN, |n, rate| {
            if markers[n].normal != Vector::zeros() {
                *rate = turning(tangents(0, n, markers[n].point + *origin), tangents(1, n, rates[n])).0;
            }
        });
        let is_finite =
            |(marker, rate): (&Marker, &Vector)| (marker.point.sum() + rate.sum() + marker.area).is_finite();
        if let Some(n) = markers.iter().zip(&*rates).position(|it| !is_finite(it)) {
            return Some(at_rest(n));
        }
        self.radius = self.markers.iter().map(|marker| marker.point.norm()).fold(0.0, f64::max);
        if rest.is_closed {
            self.enclose(rest);
        }
        None
    }

    /// Whether all its markers have come together in a point.
    pub fn has_collapsed(&self, rest: &Surface) -> bool {
        let [now, before] = [&self.markers, &rest.markers].map(|markers| {
            let [low, high] = bounds(markers.iter().map(|marker| marker.point));
            (high - low).norm()
        });
        now < 1e-9 * before
    }

    /// Finds `solid` and `momentum` by the divergence theorem. Retracted markers enclose too little, so one
    /// factor scales them up to the true volume.
    fn enclose(&mut self, rest: &Surface) {
        let cone = |marker: &Marker| marker.area * marker.normal.dot(&marker.point) / self.dims as f64;
        // Retraction may have flattened a thin body altogether.
        let factor =
            rest.solid.amount / rest.markers.iter().map(cone).sum::<f64>().max(rest.solid.amount / 2.0);
        let volume: f64 = self.markers.iter().map(cone).sum();
        let first: Vector = self.markers.iter().map(|marker| cone(marker) * marker.point).sum();
        let centroid =
            if volume == 0.0 { first } else { first / volume * self.dims as f64 / (self.dims + 1) as f64 };
        let swept =
            self.markers.iter().zip(&self.rates).map(|(it, rate)| it.area * it.normal.dot(rate) * it.point);
        (self.solid, self.momentum) =
            (Mass { amount: factor * volume, centroid, ..rest.solid }, factor * swept.sum::<Vector>());
    }

    /// ∫ u·n dA and ∫ |u·n| dA over the surface at `time`, where u is the deformation velocity.
    pub fn swept(&self, rest: &Surface, time: f64) -> [f64; 2] {
        let mut shape = Self::new(self.law.clone(), rest, self.origin, self.dims, false);
        shape.update(rest, time);
        let each = || shape.markers.iter().zip(&shape.rates).map(|(it, rate)| it.area * it.normal.dot(rate));
        [each().sum(), each().map(f64::abs).sum()]
    }

    /// An estimate of the greatest deformation speed at `time`.
    pub fn speed(&self, rest: &Surface, time: f64) -> f64 {
        let samples = rest.markers.iter().step_by(rest.markers.len().div_ceil(SAMPLES));
        samples.map(|marker| self.law.rate(marker.point + self.origin, time).norm()).fold(0.0, f64::max)
    }
}
