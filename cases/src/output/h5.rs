//! What checkpoints and snapshots share of HDF5.
//!
//! The `hdf5` crate turns off the library's own error printing on every thread that calls it.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, H5Type, Location};
use ndarray::{ArrayViewD, IxDyn};

use super::error::{Context, OutputError, Result};
use super::mesh::{AXES, Mesh};
use super::slabs::{Slab, Slabs};
use super::staged::Staged;

/// The version of the files' layout.
pub(super) const FORMAT: u32 = 1;

/// An HDF5 file of one instant, which replaces its target only once it is finished.
#[derive(Debug)]
pub(super) struct Draft {
    // Declared before `staged`, so that an abandoned file is closed before it is removed.
    pub file: hdf5::File,
    staged: Staged,
    single: bool,
    /// The slabs of vectors that have a component, by their array and their start.
    begun: HashSet<(String, Vec<usize>)>,
}

impl Draft {
    /// Starts the file with the face coordinates and the attributes of the instant.
    pub fn create(path: PathBuf, meshes: &[Mesh], time: f64, step: u64, single: bool) -> Result<Self> {
        meshes.iter().try_for_each(|mesh| mesh.check(&path))?;
        let staged = Staged::new(path);
        let file = hdf5::File::create(&staged.temporary).context("create", &staged.target)?;
        let draft = Self { file, staged, single, begun: HashSet::new() };
        draft.write_header(meshes, time, step).context("write", draft.path())?;
        Ok(draft)
    }

    fn write_header(&self, meshes: &[Mesh], time: f64, step: u64) -> hdf5::Result<()> {
        set_attribute(&self.file, "format", FORMAT)?;
        set_attribute(&self.file, "time", time)?;
        set_attribute(&self.file, "step", step)?;
        set_text(&self.file, "precision", if self.single { "f32" } else { "f64" })?;
        for mesh in meshes {
            for (faces, axis) in mesh.faces.iter().zip(AXES) {
                self.dataset::<f64>(&mesh.place(axis), &[faces.len()])?.write_raw(faces)?;
            }
        }
        Ok(())
    }

    /// The name that the file will have.
    pub fn path(&self) -> &Path {
        &self.staged.target
    }

    /// Creates a dataset, and the groups that its name passes through.
    pub fn dataset<T: H5Type>(&self, name: &str, shape: &[usize]) -> hdf5::Result<Dataset> {
        // Without time stamps, equal states give equal files.
        self.file.new_dataset::<T>().obj_track_times(false).shape(shape).create(name)
    }

    /// Creates a dataset in the file's precision. HDF5 narrows `f64` to it through a small buffer.
    fn field(&self, name: &str, shape: &[usize]) -> hdf5::Result<Dataset> {
        if self.single { self.dataset::<f32>(name, shape) } else { self.dataset::<f64>(name, shape) }
    }

    /// Refuses `values` unless they fill `shape`.
    pub fn check_length(&self, name: &str, shape: &[usize], values: &impl Slabs) -> Result<()> {
        if shape.iter().try_fold(1_usize, |size, &extent| size.checked_mul(extent)) == Some(values.count()) {
            return Ok(());
        }
        let problem = format!("`{name}` has shape {shape:?} but {} values", values.count());
        Err(OutputError::invalid(self.path(), problem))
    }

    /// Writes a slab in the file's precision. Components of a vector that are never given are zero.
    pub fn write(
        &mut self,
        Slab { name, extent, component }: &Slab,
        mut values: Vec<f64>,
    ) -> hdf5::Result<()> {
        let extent = component.map_or(extent.clone(), |_| extent.of_vectors());
        let dataset = if self.file.link_exists(name) {
            self.file.dataset(name)
        } else {
            self.field(name, &extent.whole)
        }?;
        // Viewers want a vector's components side by side. Merging them here spares HDF5 a strided write of one number at a time.
        if let Some(axis) = *component {
            let mut vectors = match self.begun.insert((name.clone(), extent.start.clone())) {
                true => vec![0.0; 3 * values.len()],
                false => dataset.read_slice::<f64, _, IxDyn>(extent.hyperslab())?.into_raw_vec_and_offset().0,
            };
            vectors.chunks_exact_mut(3).zip(values).for_each(|(vector, value)| vector[axis] = value);
            values = vectors;
        }
        dataset.write_slice(ArrayViewD::from_shape(&extent.shape[..], &values)?, extent.hyperslab())
    }

    /// Closes the file and moves it into place.
    pub fn finish(self) -> Result<()> {
        self.file.close().context("write", &self.staged.target)?;
        self.staged.commit()
    }
}

fn set_attribute<T: H5Type>(object: &Location, name: &str, value: T) -> hdf5::Result<()> {
    object.new_attr::<T>().create(name)?.write_scalar(&value)
}

pub(super) fn attribute<T: H5Type>(object: &Location, name: &str) -> hdf5::Result<T> {
    object.attr(name)?.read_scalar()
}

pub(super) fn set_text(object: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    set_attribute(object, name, text.parse::<VarLenUnicode>().map_err(|error| error.to_string())?)
}

pub(super) fn text(object: &Location, name: &str) -> hdf5::Result<String> {
    let text = attribute::<VarLenUnicode>(object, name)?;
    Ok(String::from_utf8_lossy(text.as_bytes()).into_owned())
}
