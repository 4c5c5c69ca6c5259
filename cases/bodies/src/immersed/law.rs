//! The law by which a body deforms. It is only known at run time, so the host evaluates it.

use std::sync::Arc;

use halocline_driver::expression::AtInstant;

use crate::geometry::Vector;
use crate::motion::Deform;

/// Maps a point of the undeformed shape and a time to the point's position and velocity.
pub type Deformation = Arc<dyn Fn([f64; 3], f64) -> [[f64; 3]; 2] + Send + Sync>;

#[derive(Clone)]
enum Kind {
    Given(Deform),
    Code(Deformation),
}

/// A law, prepared for many points at one time.
#[derive(Clone)]
pub struct Law {
    kind: Kind,
    time: f64,
    formula: [AtInstant; 3],
    /// For a sequence of meshes, the position and the velocity of each vertex.
    vertices: Vec<[Vector; 2]>,
}

impl Law {
    pub fn given(deform: Deform) -> Self {
        Self::new(Kind::Given(deform))
    }

    pub fn code(code: Deformation) -> Self {
        Self::new(Kind::Code(code))
    }

    fn new(kind: Kind) -> Self {
        Self { kind, time: 0.0, formula: Default::default(), vertices: Vec::new() }
    }

    /// The triangle of a sequence that carries a `point`, and its neighbourhood. Other laws have no use for it.
    pub fn anchor(&self, point: &Vector) -> usize {
        if let Kind::Given(Deform::Sequence(sequence)) = &self.kind { sequence.anchor(point) } else { 0 }
    }

    pub fn prepare(&mut self, time: f64) {
        self.time = time;
        match &self.kind {
            Kind::Given(Deform::Formula(each)) => {
                self.formula.iter_mut().zip(each).for_each(|(formula, it)| formula.set(it, time))
            }
            Kind::Given(Deform::Sequence(sequence)) => sequence.interpolate(time, &mut self.vertices),
            Kind::Code(_) => {}
        }
    }

    /// At the prepared time, the position of a `point` for `order` 0, and its velocity for 1.
    pub fn at(&self, order: usize, point: Vector, anchor: usize) -> Vector {
        match &self.kind {
            Kind::Given(Deform::Formula(_)) if order == 0 => {
                Vector::from_fn(|a, _| self.formula[a].value(point.into()))
            }
            Kind::Given(Deform::Formula(_)) => Vector::from_fn(|a, _| self.formula[a].rate(point.into())),
            Kind::Given(Deform::Sequence(sequence)) => {
                sequence.carry(&point, anchor, |vertex| self.vertices[vertex])[order]
            }
            Kind::Code(code) => code(point.into(), self.time)[order].into(),
        }
    }

    /// The velocity of a `point` at any `time`.
    pub fn rate(&self, point: Vector, time: f64) -> Vector {
        match &self.kind {
            Kind::Given(deform) => deform.rate(point, time),
            Kind::Code(code) => code(point.into(), time)[1].into(),
        }
    }
}
