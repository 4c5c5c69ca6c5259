//! Whether a point is inside a closed shape.

use super::tree::{OBLIQUE, Tree};
use super::{Mesh, Vector, bounds};

/// The space inside a closed shape, in the shape's own coordinates.
pub enum Region {
    Ball { radius: f64, dims: usize },
    Facets { tree: Tree, bounds: [Vector; 2], prism_axis: Option<usize>, ray: Vector },
}

impl Region {
    /// The region inside a mesh. With `prism_axis`, the region is infinite along that axis.
    pub(super) fn within(mesh: &Mesh, prism_axis: Option<usize>) -> Self {
        let ray = Vector::from_fn(|a, _| if prism_axis == Some(a) { 0.0 } else { OBLIQUE[a] }).normalize();
        let (tree, bounds) = (Tree::new(mesh.facets()), bounds(mesh.vertices.iter().copied()));
        Self::Facets { tree, bounds, prism_axis, ray }
    }

    /// A point on the surface itself may count as inside or as outside.
    pub fn contains(&self, point: &Vector) -> bool {
        match self {
            Self::Ball { radius, dims } => point.rows(0, *dims).norm_squared() < radius * radius,
            Self::Facets { tree, bounds: [low, high], prism_axis, ray } => {
                let mut point = *point;
                if let &Some(axis) = prism_axis {
                    point[axis] = (low[axis] + high[axis]) / 2.0;
                }
                *low <= point && point <= *high && tree.winding(&point, ray) > 0
            }
        }
    }
}
