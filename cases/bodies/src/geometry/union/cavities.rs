//! Sealed cavities, which the fluid around a body cannot reach.

use crate::geometry::mesh::vector_area;
use crate::geometry::sets::Sets;
use crate::geometry::tree::{OBLIQUE, Tree, squared_distance};
use crate::geometry::{Mesh, Vector};

/// A surface counts as closed if its vector areas add up to less than this fraction of its area.
const CLOSED: f64 = 1e-3;

/// Removes the walls of cavities and all that lies within them, and says whether there were any.
/// The first `touched` triangles may meet others without sharing a vertex.
pub fn fill(mesh: &mut Mesh, touched: usize, tolerance: f64) -> bool {
    let is_cavity = |shell: &Vec<usize>| {
        let (base, mut sum, mut area, mut volume) = (mesh.facet(shell[0])[0], Vector::zeros(), 0.0, 0.0);
        for facet in shell.iter().map(|&triangle| mesh.facet(triangle)) {
            let element = vector_area(&facet);
            (sum, area, volume) =
                (sum + element, area + element.norm(), volume + element.dot(&(facet[0] - base)) / 3.0);
        }
        sum.norm() < CLOSED * area && volume < -0.1 * tolerance * area
    };
    let (cavities, mut others): (Vec<_>, Vec<_>) =
        shells(mesh, touched, tolerance).into_iter().partition(is_cavity);
    if cavities.is_empty() {
        return false;
    }
    let walls = Tree::new(cavities.iter().flatten().map(|&triangle| mesh.facet(triangle)));
    others.retain(|shell| walls.winding(&mesh.facet(shell[0])[0], &OBLIQUE) == 0);
    mesh.triangles = others.iter().flatten().map(|&triangle| mesh.triangles[triangle]).collect();
    true
}

/// The triangles of each connected surface.
fn shells(mesh: &Mesh, touched: usize, tolerance: f64) -> Vec<Vec<usize>> {
    let mut shells = Sets::new(mesh.vertices.len());
    for corners in &mesh.triangles {
        corners.iter().for_each(|&corner| shells.join(corner, corners[0]));
    }
    let (tree, reach) = (Tree::new(mesh.facets().take(touched)), 4.0 * tolerance);
    let mut corners = mesh.triangles[..touched].concat();
    corners.sort_unstable();
    corners.dedup();
    for corner in corners {
        let point = mesh.vertices[corner];
        tree.near([point; 2], reach, |facet, triangle| {
            let other = mesh.triangles[triangle][0];
            if shells.root(other) != shells.root(corner) && squared_distance(facet, &point) <= reach * reach {
                shells.join(corner, other);
            }
        });
    }
    shells.group(0..mesh.triangles.len(), |&triangle| mesh.triangles[triangle][0])
}
