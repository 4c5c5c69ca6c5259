//! The mass properties of a rigid body: its mass, centroid and inertia.

use std::f64::consts::PI;

use nalgebra::{Matrix3, Matrix6};

use super::{Attitude, Screw, Vector, halves, screw};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Mass {
    pub amount: f64,
    pub centroid: Vector,
    /// The covariance of the position over the mass, ⟨(r − centroid)(r − centroid)ᵀ⟩.
    pub covariance: Matrix3<f64>,
}

impl Mass {
    /// From the integrals of 1, r and r rᵀ, where r is measured from `base`.
    pub(super) fn from_moments(base: Vector, amount: f64, first: Vector, second: Matrix3<f64>) -> Self {
        let mean = first / amount;
        Self { amount, centroid: base + mean, covariance: second / amount - mean * mean.transpose() }
    }

    pub fn ball(radius: f64, dims: usize) -> Self {
        let amount = PI * radius.powi(dims as i32) * if dims == 3 { 4.0 / 3.0 } else { 1.0 };
        let covariance = Matrix3::identity() * radius * radius / (dims + 2) as f64;
        Self { amount, centroid: Vector::zeros(), covariance }
    }

    /// The mass properties of one or more weighted points.
    pub fn of_points(points: impl Iterator<Item = (Vector, f64)>) -> Self {
        let (mut amount, mut first, mut second, mut base) = (0.0, Vector::zeros(), Matrix3::zeros(), None);
        for (point, weight) in points {
            let r = point - *base.get_or_insert(point);
            (amount, first, second) =
                (amount + weight, first + weight * r, second + weight * r * r.transpose());
        }
        Self::from_moments(base.unwrap_or_default(), amount, first, second)
    }

    /// The inertia tensor about the centroid.
    pub fn inertia(&self) -> Matrix3<f64> {
        self.amount * (Matrix3::identity() * self.covariance.trace() - self.covariance)
    }

    /// The momentum, and its moment about the origin, when the origin has this linear and angular `velocity`.
    pub fn momentum(&self, attitude: &Attitude, velocity: &Screw) -> Screw {
        let ([speed, omega], arm) = (halves(velocity), attitude * self.centroid);
        let linear = self.amount * (speed + omega.cross(&arm));
        screw(
            linear,
            arm.cross(&linear) + attitude * (self.inertia() * attitude.inverse_transform_vector(&omega)),
        )
    }

    /// The 6 × 6 spatial inertia matrix M, for which [`Self::momentum`] is M × velocity.
    pub fn matrix(&self, attitude: &Attitude) -> Matrix6<f64> {
        let columns: [Screw; 6] = std::array::from_fn(|n| self.momentum(attitude, &Screw::ith(n, 1.0)));
        Matrix6::from_columns(&columns)
    }
}
