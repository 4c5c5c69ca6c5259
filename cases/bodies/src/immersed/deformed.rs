//! The shape of a body that deforms. Its law is only known at run time, so the host evaluates it.

use std::sync::Arc;

use halocline_driver::expression::{AtInstant, Expression};
use halocline_runtime::in_parallel;

use super::surface::Surface;
use crate::geometry::{Marker, Mass, Vector, bounds, perpendiculars};

/// How many markers are sampled to estimate the speed of the surface.
const SAMPLES: usize = 64;
/// Fewer markers than this are not worth a task.
const GRAIN: usize = 128;

/// Maps a point of the undeformed shape and a time to the point's position and velocity.
pub type Deformation = Arc<dyn Fn([f64; 3], f64) -> [[f64; 3]; 2] + Send + Sync>;

#[derive(Clone)]
pub enum Law {
    Formula([Expression; 3]),
    Code(Deformation),
}

impl Law {
    fn rate(&self, point: Vector, time: f64) -> Vector {
        let rate = |it: &Expression| if it.varies_in_time() { it.rate(point.into(), time) } else { 0.0 };
        match self {
            Self::Formula(formula) => formula.each_ref().map(rate).into(),
            Self::Code(code) => code(point.into(), time)[1].into(),
        }
    }
}

pub struct Deformed {
    law: Law,
    /// A formula at the time of the last update.
    formula: [AtInstant; 3],
    origin: Vector,
    dims: usize,
    /// Relative to the body's origin, in the body's own axes.
    pub markers: Vec<Marker>,
    pub rates: Vec<Vector>,
    pub radius: f64,
    /// The mass properties of the enclosed volume, and the momentum that the deformation gives that volume.
    pub solid: Mass,
    pub momentum: Vector,
}

impl Deformed {
    pub fn new(law: Law, surface: &Surface, origin: Vector, dims: usize) -> Self {
        let (markers, rates) = (surface.markers.clone(), vec![Vector::zeros(); surface.markers.len()]);
        Self {
            law,
            formula: Default::default(),
            origin,
            dims,
            markers,
            rates,
            radius: surface.radius,
            solid: surface.solid,
            momentum: Vector::zeros(),
        }
    }

    /// Updates the shape to `time`. Returns a point at which the deformation is not finite, if there is one.
    pub fn update(&mut self, rest: &Surface, time: f64) -> Option<Vector> {
        let Self { law, formula, origin, dims, markers, rates, .. } = self;
        if let Law::Formula(expressions) = law {
            formula.iter_mut().zip(expressions).for_each(|(formula, it)| formula.set(it, time));
        }
        let evaluate = |order: usize, point: Vector| match &*law {
            Law::Formula(_) => {
                Vector::from_fn(|a, _| [AtInstant::value, AtInstant::rate][order](&formula[a], point.into()))
            }
            Law::Code(code) => code(point.into(), time)[order].into(),
        };
        let (step, at_rest) = (1e-6 * rest.radius, |n: usize| rest.markers[n].point + *origin);
        in_parallel(rates, GRAIN, |n, rate| *rate = evaluate(1, at_rest(n)));
        in_parallel(markers, GRAIN, |n, marker| {
            let (point, normal) = (at_rest(n), rest.markers[n].normal);
            let place = evaluate(0, point);
            *marker = Marker { point: place - *origin, ..rest.markers[n] };
            if normal != Vector::zeros() {
                let stretched = |tangent: Vector| (evaluate(0, point + step * tangent) - place) / step;
                let across = if *dims == 2 { Vector::z() } else { perpendiculars(&normal)[0] };
                let stretched_across = if *dims == 2 { across } else { stretched(across) };
                let element = stretched(across.cross(&normal)).cross(&stretched_across);
                marker.normal = element.try_normalize(0.0).unwrap_or(normal);
                marker.area *= element.norm();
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
        let mut shape = Self::new(self.law.clone(), rest, self.origin, self.dims);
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
