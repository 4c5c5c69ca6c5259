//! A field on the host, and its values at the points of a coarser grid.

use halocline_runtime::{Field, Grid};

use crate::Result;

/// The points in the interpolation stencil: enough to measure orders of convergence up to 8.
const STENCIL: usize = 8;

pub struct Samples {
    /// Where the points are along each axis.
    coordinates: [Vec<f64>; 3],
    /// The values, with x running fastest.
    pub values: Vec<f64>,
}

impl Samples {
    pub fn of(field: &Field, grid: &Grid) -> Result<Self> {
        let along = |a: usize| {
            let inset = if field.is_staggered(a) { 0.0 } else { 0.5 };
            (0..field.view().shape()[a]).map(|index| grid.point([index as f64 + inset; 3])[a]).collect()
        };
        Ok(Self { coordinates: [0, 1, 2].map(along), values: field.view().to_vec()? })
    }

    pub fn shape(&self) -> [usize; 3] {
        self.coordinates.each_ref().map(Vec::len)
    }

    pub fn points(&self) -> impl Iterator<Item = [f64; 3]> + '_ {
        let [xs, ys, zs] = &self.coordinates;
        zs.iter().flat_map(move |&z| ys.iter().flat_map(move |&y| xs.iter().map(move |&x| [x, y, z])))
    }

    /// Interpolates the values to the points of `other`, one axis at a time.
    pub fn at_points_of(&self, other: &Self) -> Vec<f64> {
        let (mut values, mut stride) = (self.values.clone(), 1);
        for (from, to) in self.coordinates.iter().zip(&other.coordinates) {
            let stencils: Vec<_> = to.iter().map(|&target| lagrange(from, target)).collect();
            let mut next = Vec::new();
            for block in values.chunks(stride * from.len()) {
                for (first, weights) in &stencils {
                    for offset in 0..stride {
                        let line = block[first * stride + offset..].iter().step_by(stride);
                        next.push(weights.iter().zip(line).map(|(weight, value)| weight * value).sum());
                    }
                }
            }
            (values, stride) = (next, stride * to.len());
        }
        values
    }
}

/// The Lagrange stencil for `target`: the index of its first point, and its weights.
fn lagrange(points: &[f64], target: f64) -> (usize, Vec<f64>) {
    let count = STENCIL.min(points.len());
    let first =
        points.partition_point(|&point| point < target).saturating_sub(count / 2).min(points.len() - count);
    let near = &points[first..first + count];
    let weight = |own: &f64| {
        near.iter().filter(|other| *other != own).map(|other| (target - other) / (own - other)).product()
    };
    (first, near.iter().map(weight).collect())
}
