//! Prescribed motion: where a body is at a given time, and how fast it moves.

mod sequence;
mod spline;

use std::sync::Arc;

use halocline_driver::expression::Expression;
use nalgebra::Unit;
pub use sequence::Sequence;
pub use spline::Spline;

use crate::geometry::{Attitude, Screw, Vector, halves, screw};

/// A number as a function of time.
#[derive(Clone, Debug, PartialEq)]
pub enum Law {
    Formula(Expression),
    Table(Spline),
}

impl Default for Law {
    fn default() -> Self {
        Self::Formula(Expression::constant(0.0))
    }
}

impl Law {
    /// The value and its time derivative at `time`.
    pub fn at(&self, time: f64) -> [f64; 2] {
        match self {
            Self::Formula(formula) if !formula.varies_in_time() => [formula.value([0.0; 3], time), 0.0],
            Self::Formula(formula) => [formula.value([0.0; 3], time), formula.rate([0.0; 3], time)],
            Self::Table(spline) => spline.at(time),
        }
    }

    fn varies(&self) -> bool {
        !matches!(self, Self::Formula(formula) if !formula.varies_in_time())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Rotation {
    pub axis: Unit<Vector>,
    pub angle: Law,
}

/// The position at a time of each point of a shape.
#[derive(Clone, Debug, PartialEq)]
pub enum Deform {
    Formula([Expression; 3]),
    Sequence(Arc<Sequence>),
}

impl Deform {
    /// The velocity of one `point` at `time`.
    pub fn rate(&self, point: Vector, time: f64) -> Vector {
        let rate = |it: &Expression| if it.varies_in_time() { it.rate(point.into(), time) } else { 0.0 };
        match self {
            Self::Formula(formula) => formula.each_ref().map(rate).into(),
            Self::Sequence(sequence) => sequence.rate(&point, time),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Motion {
    pub position: [Law; 3],
    /// Applied in order: the first rotates the body, the second rotates the result, and so on.
    pub rotations: Vec<Rotation>,
    /// It acts before the rotation and the translation.
    pub deform: Option<Deform>,
    /// The fraction of its forcing that the body applies, from 0 to 1.
    pub active: Option<Expression>,
}

/// The position, orientation and velocity of a rigid body.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    pub position: Vector,
    pub attitude: Attitude,
    /// The velocity of `position`, and the angular velocity.
    pub velocity: Screw,
}

impl Pose {
    /// The position in space of a `point` that is given in the body's own axes.
    pub fn place(&self, point: Vector) -> Vector {
        self.position + self.attitude * point
    }

    /// The velocity of the point that is `arm` away from `position`.
    pub fn velocity_at(&self, arm: &Vector) -> Vector {
        let [speed, omega] = halves(&self.velocity);
        speed + omega.cross(arm)
    }

    pub fn is_finite(&self) -> bool {
        self.position.iter().chain(&self.attitude.coords).chain(&self.velocity).all(|value| value.is_finite())
    }
}

/// A momentum or a load with its reference point moved by the vector `by`: angular − by × linear.
pub fn moved(momentum: &Screw, by: &Vector) -> Screw {
    let [linear, angular] = halves(momentum);
    screw(linear, angular - by.cross(&linear))
}

impl Motion {
    pub fn pose(&self, time: f64) -> Pose {
        let path = self.position.each_ref().map(|law| law.at(time));
        let [position, speed] = [0, 1].map(|order| Vector::from_fn(|a, _| path[a][order]));
        let (mut attitude, mut omega) = (Attitude::identity(), Vector::zeros());
        for Rotation { axis, angle } in &self.rotations {
            let [angle, rate] = angle.at(time);
            let turn = Attitude::from_axis_angle(axis, angle);
            (attitude, omega) = (turn * attitude, turn * omega + rate * axis.into_inner());
        }
        Pose { position, attitude, velocity: screw(speed, omega) }
    }

    pub fn activity(&self, time: f64) -> f64 {
        self.active.as_ref().map_or(1.0, |active| active.value([0.0; 3], time).clamp(0.0, 1.0))
    }

    pub fn turns(&self) -> bool {
        self.rotations.iter().any(|rotation| rotation.angle.varies())
    }

    /// Whether its position changes.
    pub fn travels(&self) -> bool {
        self.position.iter().any(Law::varies)
    }

    /// Whether its pose or its activity changes.
    pub fn varies(&self) -> bool {
        self.turns() || self.travels() || self.active.iter().any(Expression::varies_in_time)
    }

    /// The file name of a table that ends before `time`, if there is one.
    pub fn table_ending_before(&self, time: f64) -> Option<&str> {
        let angles = self.rotations.iter().map(|rotation| &rotation.angle);
        let tables = self
            .position
            .iter()
            .chain(angles)
            .filter_map(|law| if let Law::Table(spline) = law { Some(spline) } else { None });
        let sequence =
            if let Some(Deform::Sequence(sequence)) = &self.deform { Some(sequence.times()) } else { None };
        tables.chain(sequence).find(|spline| !spline.covers(time)).map(|spline| &spline.source[..])
    }
}

#[cfg(test)]
mod tests {
    use halocline_driver::expression::Variables;

    use super::*;

    #[test]
    fn the_velocity_of_stacked_rotations_is_the_rate_of_the_place() {
        let law = |text| Law::Formula(Expression::parse(text, Variables::Time).unwrap());
        let turn =
            |axis: [f64; 3], angle| Rotation { axis: Unit::new_normalize(axis.into()), angle: law(angle) };
        let rotations = vec![
            turn([0.0, 0.0, 1.0], "pi/2*t^2"),
            turn([1.0, 0.0, 0.0], "pi/2*t"),
            turn([1.0, 2.0, 3.0], "sin(pi*t)"),
        ];
        let motion = Motion { position: ["t", "t^3", "2"].map(law), rotations, deform: None, active: None };
        let place = |time| motion.pose(time).position + motion.pose(time).attitude * Vector::x();
        // The rotation about z takes x to y, and then the rotation about x takes y to z.
        assert!((place(1.0) - Vector::new(1.0, 1.0, 3.0)).norm() < 1e-14);
        let (pose, rate) = (motion.pose(0.7), (place(0.7 + 1e-6) - place(0.7 - 1e-6)) / 2e-6);
        assert!((pose.velocity_at(&(pose.attitude * Vector::x())) - rate).norm() < 1e-8);
    }
}
