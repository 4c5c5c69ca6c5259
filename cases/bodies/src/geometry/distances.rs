//! A table of the signed distance from a closed shape, on a uniform lattice in the shape's own axes. The
//! distance is negative inside.

use halocline_runtime::in_parallel;

use super::mesh::vector_area;
use super::tree::Tree;
use super::{Attitude, Shape, Vector, primitives};

/// The distance is clamped at this many cells from the surface.
const FAR: f64 = 6.0;
/// The lattice is twice as fine as the grid, unless that would take more entries than this.
const MOST_FINE: f64 = 3e7;
/// The entries along each edge of the groups that are skipped together when far from the surface.
const BLOCK: usize = 4;

pub struct Distances {
    /// The middle of the lattice.
    pub centre: Vector,
    /// Half the size of the shape's bounding box.
    pub half_size: Vector,
    pub spacing: f64,
    /// The number of entries along each axis: an even number, except for the one layer of a 2-D table.
    pub counts: [usize; 3],
    /// The distances, with x running fastest.
    pub values: Vec<f64>,
}

impl Distances {
    /// Tabulates `shape` for a grid whose cells are `h` to `widest` wide. `None` if that takes more than `most` entries.
    pub fn new(shape: &Shape, dims: usize, [h, widest]: [f64; 2], most: f64) -> Option<Self> {
        let ([low, high], far) = (shape.bounds(&Attitude::identity()), FAR * widest);
        let counts = |spacing: f64| {
            [0, 1, 2].map(|a| {
                if a < dims { 2.0 * (((high - low)[a] / 2.0 + far) / spacing + 1.0).ceil() } else { 1.0 }
            })
        };
        let spacing = if counts(h / 2.0).iter().product::<f64>() > MOST_FINE { h } else { h / 2.0 };
        let counts = Some(counts(spacing))
            .filter(|counts| counts.iter().product::<f64>() <= most)?
            .map(|count| count as usize);
        let mut table = Self {
            centre: (low + high) / 2.0,
            half_size: (high - low) / 2.0,
            spacing,
            counts,
            values: vec![far; counts.iter().product()],
        };
        match shape {
            Shape::Round { diameter } => {
                let distance = |index| (table.point(index).norm() - diameter / 2.0).clamp(-far, far);
                table.values = every([0; 3], counts, 1).map(distance).collect();
            }
            Shape::Mesh { mesh, uncapped, .. } => table.measure(shape, dims, mesh.facets(), *uncapped, far),
            Shape::Outline { corners, .. } => {
                table.measure(shape, dims, primitives::prism(corners, h).facets(), Some(2), far)
            }
            Shape::Markers { .. } => {}
        }
        Some(table)
    }

    /// A table that has the same `distance` everywhere.
    pub fn constant(dims: usize, distance: f64) -> Self {
        let (counts, centre) = ([2, 2, dims - 1], Vector::zeros());
        Self {
            centre,
            half_size: centre,
            spacing: distance,
            counts,
            values: vec![distance; counts.iter().product()],
        }
    }

    fn point(&self, index: [usize; 3]) -> Vector {
        self.centre
            + Vector::from_fn(|a, _| index[a] as f64 - (self.counts[a] - 1) as f64 / 2.0) * self.spacing
    }

    fn entry(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.counts[0] * (j + self.counts[1] * k)
    }

    /// The fractional indices of a point, clamped to the lattice.
    fn locate(&self, point: &Vector) -> [f64; 3] {
        [0, 1, 2].map(|a| {
            let last = (self.counts[a] - 1) as f64;
            ((point - self.centre)[a] / self.spacing + last / 2.0).clamp(0.0, last)
        })
    }

    /// Fills the table from the `facets`. With `prism_axis`, the shape is infinite along that axis, so its
    /// end caps are ignored.
    fn measure(
        &mut self,
        shape: &Shape,
        dims: usize,
        facets: impl Iterator<Item = [Vector; 3]>,
        prism_axis: Option<usize>,
        far: f64,
    ) {
        let is_wall = |facet: &[Vector; 3]| {
            prism_axis.is_none_or(|axis| vector_area(facet)[axis].abs() < 0.999 * vector_area(facet).norm())
        };
        let tree = Tree::new(facets.filter(is_wall));
        let mut counts = self.counts;
        let mut first = [0; 3];
        if let Some(axis) = prism_axis {
            (first[axis], counts[axis]) = (counts[axis] / 2, counts[axis] / 2 + 1);
        }
        let slack = BLOCK as f64 * self.spacing * 3.0_f64.sqrt();
        let mut values = std::mem::take(&mut self.values);
        // A slab is the entries of one layer of groups, along the last axis.
        let layer = self.counts[..dims - 1].iter().product::<usize>();
        let mut slabs = Vec::from_iter(
            values[first[dims - 1] * layer..counts[dims - 1] * layer].chunks_mut(BLOCK * layer),
        );
        in_parallel(&mut slabs, 1, |number, slab| {
            let (mut low, mut high) = (first, counts);
            low[dims - 1] += number * BLOCK;
            high[dims - 1] = low[dims - 1] + 1;
            for corner in every(low, high, BLOCK) {
                if tree.distance(&self.point(corner), far + slack) < far + slack {
                    for index in every(corner, [0, 1, 2].map(|a| counts[a].min(corner[a] + BLOCK)), 1) {
                        slab[self.entry(index) - low[dims - 1] * layer] =
                            tree.distance(&self.point(index), far);
                    }
                }
            }
        });
        self.values = values;
        for point in shape.interior(dims, self.spacing, self.centre) {
            let entry = self.entry(self.locate(&point).map(|place| place.round() as usize));
            self.values[entry] = -self.values[entry].abs();
        }
        for (index, axis) in every([0; 3], self.counts, 1).filter_map(|index| Some((index, prism_axis?))) {
            let (entry, mut middle) = (self.entry(index), index);
            middle[axis] = first[axis];
            self.values[entry] = self.values[self.entry(middle)];
        }
    }

    /// The distance at `point`, by linear interpolation along each axis.
    pub fn at(&self, point: &Vector) -> f64 {
        let place = self.locate(point);
        let base = place.map(|place| place as usize);
        let corner = |index: [usize; 3]| {
            (0..3).map(|a| 1.0 - (place[a] - index[a] as f64).abs()).product::<f64>()
                * self.values[self.entry(index)]
        };
        every(base, [0, 1, 2].map(|a| self.counts[a].min(base[a] + 2)), 1).map(corner).sum()
    }
}

/// The indices from `first` to before `end`, `step` apart and x fastest.
pub fn every(first: [usize; 3], end: [usize; 3], step: usize) -> impl Iterator<Item = [usize; 3]> {
    let along = move |a: usize| (first[a]..end[a]).step_by(step);
    along(2).flat_map(move |k| along(1).flat_map(move |j| along(0).map(move |i| [i, j, k])))
}
