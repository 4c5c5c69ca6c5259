//! The grid that fields are stored on.

use std::path::Path;

pub(super) use halocline_runtime::AXES;
use halocline_runtime::{Blocks, Domain, Grid};

use super::error::{OutputError, Result};
use super::slabs::Extent;

const BLOCKS: &str = "blocks";

/// A rectilinear grid, which may be stretched.
#[derive(Clone, Debug, PartialEq)]
pub struct Mesh {
    /// The name of the block. A single box has none.
    pub name: Option<String>,
    /// Increasing face coordinates along each axis.
    pub faces: Vec<Vec<f64>>,
}

impl Mesh {
    /// The mesh of each block that a domain was given.
    pub fn all(domain: &Domain) -> Vec<Self> {
        let faces =
            |grid: &Grid| grid.axes()[..domain.shown_dims()].iter().map(|axis| axis.faces()).collect();
        domain.given().map(|(name, grid)| Self { name: name.map(String::from), faces: faces(grid) }).collect()
    }

    /// The mesh as a viewer gets it: a line becomes a strip, a twentieth as wide as `length`.
    pub(super) fn for_viewers(&self, length: f64) -> Self {
        let width = (self.faces.len() == 1).then(|| vec![0.0, length / 20.0]);
        Self { name: self.name.clone(), faces: self.faces.iter().cloned().chain(width).collect() }
    }

    /// The path within a file of this mesh's dataset `name`.
    pub fn place(&self, name: &str) -> String {
        Self::place_in(self.name.as_deref(), name)
    }

    /// The path within a file of the dataset `name` of a named `block`, or of a single box.
    pub fn place_in(block: Option<&str>, name: &str) -> String {
        block.map_or(name.into(), |block| format!("{BLOCKS}/{block}/{name}"))
    }

    /// Whether the dataset at this `place` in a file belongs to a named block.
    pub(super) fn is_in_block(place: &str) -> bool {
        place.split_once('/').is_some_and(|(group, _)| group == BLOCKS)
    }

    /// The meshes in a file, in the order of their names. The error is the dataset that cannot be read.
    pub(super) fn read_all(file: &hdf5::File) -> std::result::Result<Vec<Self>, String> {
        let names = file.group(BLOCKS).and_then(|blocks| blocks.member_names());
        let read = |name: Option<String>| {
            let mut mesh = Self { name, faces: Vec::new() };
            let last = AXES.iter().rposition(|axis| file.dataset(&mesh.place(axis)).is_ok());
            for axis in &AXES[..=last.unwrap_or(0)] {
                let place = mesh.place(axis);
                mesh.faces.push(file.dataset(&place).and_then(|faces| faces.read_raw()).map_err(|_| place)?);
            }
            Ok(mesh)
        };
        match names {
            Ok(names) => names.into_iter().map(Some).map(read).collect(),
            Err(_) => Ok(vec![read(None)?]),
        }
    }

    /// Refuses a mesh that the file at `path` cannot describe.
    pub(super) fn check(&self, path: &Path) -> Result<()> {
        let refuse = |problem: String| Err(OutputError::invalid(path, problem));
        if !(1..=3).contains(&self.faces.len()) {
            return refuse(format!("a mesh has 1 to 3 axes, not {}", self.faces.len()));
        }
        match self.faces.iter().zip(AXES).find(|(faces, _)| !bounds_cells(faces)) {
            Some((_, axis)) => refuse(format!("`{axis}` needs two or more increasing, finite faces")),
            None => Ok(()),
        }
    }
}

/// Fails, with a description of the difference, unless the case's grids match the checkpoint's.
pub fn check_meshes(ours: &[Mesh], stored: &[Mesh]) -> std::result::Result<(), String> {
    let names = |meshes: &[Mesh]| {
        let mut names: Vec<String> = meshes.iter().filter_map(|mesh| mesh.name.clone()).collect();
        names.sort();
        if names.is_empty() { "a single box".into() } else { format!("the blocks {}", names.join(", ")) }
    };
    if names(ours) != names(stored) {
        return Err(format!("the case has {}, but the checkpoint has {}", names(ours), names(stored)));
    }
    // Print all digits, since the last may be the only ones that differ.
    let describe =
        |faces: &[f64]| format!("{} cells from {} to {}", faces.len() - 1, faces[0], faces[faces.len() - 1]);
    for (ours, stored) in
        ours.iter().flat_map(|ours| stored.iter().filter(|it| it.name == ours.name).map(move |it| (ours, it)))
    {
        let (dims, stored_dims) = (ours.faces.len(), stored.faces.len());
        if dims != stored_dims {
            return Err(format!("the case is {dims}-D, but the checkpoint is {stored_dims}-D"));
        }
        let block = ours.name.as_ref().map(|name| format!(" of block {name}")).unwrap_or_default();
        for ((ours, stored), axis) in ours.faces.iter().zip(&stored.faces).zip(AXES) {
            let tolerance =
                1e-6 * ours.array_windows().map(|[low, high]| high - low).fold(f64::INFINITY, f64::min);
            if ours.len() != stored.len()
                || [0, ours.len() - 1].into_iter().any(|end| (ours[end] - stored[end]).abs() > tolerance)
            {
                let (ours, stored) = (describe(ours), describe(stored));
                return Err(format!("{axis}{block} has {ours} in the case, but {stored} in the checkpoint"));
            }
            if let Some((ours, stored)) = ours.iter().zip(stored).find(|(a, b)| (*a - *b).abs() > tolerance) {
                return Err(format!(
                    "{axis}{block} is stretched differently: a face is at {ours} in the case, but at {stored} in the checkpoint"
                ));
            }
        }
    }
    Ok(())
}

/// The cells of a mesh that one rank has.
#[derive(Clone)]
pub struct Portion {
    block: Option<String>,
    /// For each axis: the number of cells in the mesh, this portion's first cell, and its number of cells.
    along: Vec<[usize; 3]>,
}

impl Portion {
    /// The portion that each of this rank's blocks holds.
    pub fn all(blocks: &Blocks) -> Vec<Self> {
        let meshes = Mesh::all(blocks.global_domain());
        let portion = |index: usize| {
            let (block, start) = blocks.domain().origin(index);
            Self::new(&meshes[block], start, blocks[index].grid().shape())
        };
        (0..blocks.len()).map(portion).collect()
    }

    pub fn new(mesh: &Mesh, start: [usize; 3], cells: [usize; 3]) -> Self {
        let along = mesh.faces.iter().enumerate().map(|(a, faces)| [faces.len() - 1, start[a], cells[a]]);
        Self { block: mesh.name.clone(), along: along.collect() }
    }

    /// The path within a file of the dataset `name` of this portion's mesh.
    pub fn place(&self, name: &str) -> String {
        Mesh::place_in(self.block.as_deref(), name)
    }

    /// This portion's part of a side that is normal to `axis`.
    pub fn side(&self, axis: usize) -> Self {
        let mut side = self.clone();
        side.along[axis] = [1, 0, 1];
        side
    }

    /// The box that this portion's cells take in the array of the mesh [for viewers](Mesh::for_viewers).
    pub(super) fn cells(&self) -> Extent {
        let mut strip = self.clone();
        strip.along.resize(self.along.len().max(2), [1, 0, 1]);
        strip.extent([0, 1, 2].map(|a| self.along.get(a).map_or(1, |[.., cells]| *cells)))
    }

    /// The box that a field of `shape` takes in the mesh's array. A face field has one more entry along its
    /// axis.
    pub(super) fn extent(&self, shape: [usize; 3]) -> Extent {
        let each = |entry: fn([usize; 3], usize) -> usize| {
            self.along.iter().zip(shape).map(|(&along, len)| entry(along, len)).rev().collect()
        };
        Extent {
            global: each(|[all, _, own], len| all + len - own),
            start: each(|[_, start, _], _| start),
            shape: each(|_, len| len),
        }
    }
}

/// Whether `faces` bound one or more cells, each of finite, positive width.
pub(super) fn bounds_cells(faces: &[f64]) -> bool {
    faces.len() >= 2 && faces.iter().all(|face| face.is_finite()) && faces.is_sorted_by(|a, b| a < b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_increasing_faces_on_up_to_three_axes_pass() {
        let passes = |faces: &[&[f64]]| {
            Mesh { name: None, faces: faces.iter().map(|axis| axis.to_vec()).collect() }
                .check(Path::new("f"))
                .is_ok()
        };
        let unit: &[f64] = &[0.0, 1.0];
        assert!(passes(&[unit, unit]) && passes(&[unit, unit, unit]));
        assert!(!passes(&[]) && !passes(&[unit; 4]));
        for bad in [&[0.0][..], &[1.0, 1.0], &[1.0, 0.0], &[0.0, f64::INFINITY]] {
            assert!(!passes(&[unit, bad]), "{bad:?}");
        }
    }
}
