//! A field on the host, and its values at the points of a coarser grid.

use halocline_runtime::{Field, Grid};

use crate::Result;

/// Interpolation takes this many points, so that its own error hides no order up to that.
const STENCIL: usize = 8;

pub struct Samples {
    /// Where the points are along each axis.
    coordinates: [Vec<f64>; 3],
    /// x fastest.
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

    pub fn points(&self) -> impl Iterator<Item = [f64; 3]> + '_ {
        let [xs, ys, zs] = &self.coordinates;
        zs.iter().flat_map(move |&z| ys.iter().flat_map(move |&y| xs.iter().map(move |&x| [x, y, z])))
    }

    /// Interpolates along one axis after another.
    pub fn at_points_of(&self, other: &Self) -> Vec<f64> {
        let (mut values, mut run) = (self.values.clone(), 1);
        for (from, to) in self.coordinates.iter().zip(&other.coordinates) {
            let stencils: Vec<_> = to.iter().map(|&target| lagrange(from, target)).collect();
            let mut next = Vec::new();
            for block in values.chunks(run * from.len()) {
                for (first, weights) in &stencils {
                    let value = |offset: usize| {
                        weights
                            .iter()
                            .enumerate()
                            .map(|(n, weight)| weight * block[(first + n) * run + offset])
                            .sum::<f64>()
                    };
                    next.extend((0..run).map(value));
                }
            }
            (values, run) = (next, run * to.len());
        }
        values
    }
}

/// The first of the points nearest to `target`, and the weights of those.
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
