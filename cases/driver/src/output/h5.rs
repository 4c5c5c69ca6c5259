//! The HDF5 code that checkpoints and snapshots share.
//!
//! The `hdf5` crate turns off the library's own error printing on every thread that calls it.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use halocline_workbench::staged::Staged;
use hdf5::dataset::Layout;
use hdf5::file::{FileAccessBuilder, FileBuilder};
use hdf5::plist::file_access::MetadataCacheConfig;
use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, Group, H5Type, Location};
use ndarray::{ArrayViewD, IxDyn};

use super::error::{Context, OutputError, Result};
use super::mesh::{AXES, Mesh};
use super::slabs::{Extent, SLAB_CELLS, Slab, Slabs};
use super::{h5_errors, scales};

/// The version of the files' layout.
pub(super) const FORMAT: u32 = 1;
/// A checkpoint stores a list of up to this many numbers in the header of its dataset, which has a checksum.
const MOST_IN_HEADER: usize = 256;
/// The limit on HDF5's metadata cache, as its size on disk. In memory it takes about twenty times as much.
const METADATA_CACHE_BYTES: usize = 128 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Purpose {
    /// Everything in a checkpoint has a checksum.
    Checkpoint,
    Snapshot,
}

/// A fallback that does nothing, for HDF5 before 1.10.7, where only an environment variable turns file locks
/// off. With later versions the builder's own method takes precedence.
#[allow(dead_code)]
trait WithoutFileLocking {
    fn file_locking(&mut self, _: bool) -> &mut Self {
        self
    }
}

impl WithoutFileLocking for FileAccessBuilder {}

fn options() -> FileBuilder {
    let size = METADATA_CACHE_BYTES;
    let cache =
        MetadataCacheConfig { initial_size: size, min_size: size, max_size: size, ..Default::default() };
    let mut options = hdf5::File::with_options();
    // Some file systems have no locks, and the output folder has its own lock.
    options.fapl().file_locking(false).mdc_config(&cache);
    // No buffering: buffered data would be written when a dataset is dropped, which hides any error.
    options.fapl().sieve_buf_size(0).chunk_cache(0, 0, 1.0);
    options
}

pub(super) fn open(path: &Path) -> hdf5::Result<hdf5::File> {
    options().open(path)
}

/// A checkpoint or a snapshot being written under a temporary name. It replaces its target only when
/// finished.
#[derive(Debug)]
pub(super) struct Draft {
    // Declared before `staged`, so that an abandoned file is closed before it is removed.
    pub file: hdf5::File,
    staged: Staged,
    purpose: Purpose,
    single: bool,
    /// For the fields of a snapshot: zlib's level, or 0 for none.
    pub compression: u8,
    meshes: Vec<Mesh>,
    /// The paths of the fields so far.
    fields: Vec<String>,
    /// The slabs of vector fields in which some component has been written, by dataset and start.
    begun: HashSet<(String, Vec<usize>)>,
}

impl Draft {
    /// Creates the file with its time, step and precision. It has no time stamps, so equal states give equal
    /// files.
    pub fn create(path: PathBuf, purpose: Purpose, time: f64, step: u64, single: bool) -> Result<Self> {
        let (staged, mut options) = (Staged::new(path), options());
        options.fcpl().obj_track_times(false);
        if purpose == Purpose::Checkpoint {
            // The earliest layout in which the indexes of chunks have checksums.
            options.fapl().libver_v110();
        }
        h5_errors::watch();
        let file = options.create(&staged.temporary).context("create", &staged.target)?;
        let header = || {
            set_attribute(&file, "format", FORMAT)?;
            set_attribute(&file, "time", time)?;
            set_attribute(&file, "step", step)?;
            set_text(&file, "precision", if single { "f32" } else { "f64" })
        };
        header().context("write", &staged.target)?;
        Ok(Self {
            file,
            staged,
            purpose,
            single,
            compression: 0,
            meshes: Vec::new(),
            fields: Vec::new(),
            begun: HashSet::new(),
        })
    }

    /// Stores the face coordinates.
    pub fn write_meshes(&mut self, meshes: &[Mesh]) -> Result<()> {
        self.meshes = meshes.into();
        for mesh in meshes {
            mesh.check(self.path())?;
            for (faces, axis) in mesh.faces.iter().zip(AXES) {
                self.numbers(&mesh.place(axis), &[faces.len()], faces).context("write", self.path())?;
            }
        }
        Ok(())
    }

    /// The name that the file will have.
    pub fn path(&self) -> &Path {
        &self.staged.target
    }

    /// Opens a group, or creates it and those above it.
    pub fn group(&self, name: &str) -> hdf5::Result<Group> {
        name.split('/').filter(|it| !it.is_empty()).try_fold(self.file.group("/")?, |parent, child| {
            match parent.link_exists(child) {
                true => parent.group(child),
                false => parent.create_group_builder().obj_track_times(false).create(child),
            }
        })
    }

    /// Stores an array as `f64`, whatever the precision of the fields.
    pub fn numbers(&self, name: &str, shape: &[usize], values: &[f64]) -> hdf5::Result<Dataset> {
        let chunk = shape.iter().map(|&extent| extent.div_ceil(extent.div_ceil(SLAB_CELLS).max(1)));
        let chunk = (values.len() > MOST_IN_HEADER).then(|| Vec::from_iter(chunk));
        let dataset = self.dataset::<f64>(name, shape, chunk.as_deref())?;
        dataset.write_raw(values).map(|()| dataset)
    }

    fn dataset<T: H5Type>(
        &self,
        name: &str,
        shape: &[usize],
        chunk: Option<&[usize]>,
    ) -> hdf5::Result<Dataset> {
        let (group, name) = name.rsplit_once('/').unwrap_or(("", name));
        let group = self.group(group)?;
        let builder = group.new_dataset::<T>().obj_track_times(false);
        let builder = match (self.purpose, chunk) {
            (Purpose::Snapshot, Some(chunk)) if self.compression > 0 => {
                builder.chunk(chunk).shuffle().deflate(self.compression)
            }
            (Purpose::Snapshot, _) => builder,
            (Purpose::Checkpoint, None) => builder.layout(Layout::Compact),
            // Fletcher-32 accepts a chunk that was wiped to zeros together with its checksum. zlib's framing
            // detects that, and at level 0 compresses nothing.
            (Purpose::Checkpoint, Some(chunk)) if hdf5::filters::deflate_available() => {
                builder.chunk(chunk).deflate(0).fletcher32()
            }
            (Purpose::Checkpoint, Some(chunk)) => builder.chunk(chunk).fletcher32(),
        };
        builder.shape(shape).create(name)
    }

    /// Creates a dataset in the file's precision, chunked like the `first` slab. HDF5 converts from `f64`
    /// through a small buffer.
    fn field(&self, name: &str, first: &Extent) -> hdf5::Result<Dataset> {
        let (shape, chunk) = (&first.global, Some(&first.shape[..]));
        if self.single {
            self.dataset::<f32>(name, shape, chunk)
        } else {
            self.dataset::<f64>(name, shape, chunk)
        }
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
        // With compression each component has chunks of its own, so that no chunk is compressed twice.
        let (mut extent, is_apart) =
            (component.map_or(extent.clone(), |_| extent.of_vectors()), self.compression > 0);
        if let Some(axis) = component.filter(|_| is_apart) {
            let last = extent.shape.len() - 1;
            (extent.start[last], extent.shape[last]) = (axis, 1);
        }
        // Create the group first: a query for a link in a missing group would count as an error in
        // `h5_errors`.
        let (group, link) = name.rsplit_once('/').unwrap_or(("", name));
        let dataset = if self.group(group)?.link_exists(link) {
            self.file.dataset(name)
        } else {
            self.fields.push(name.clone());
            self.field(name, &extent)
        }?;
        // Viewers want a vector's components side by side. Merging them here spares HDF5 a strided write of one number at a time.
        if let Some(axis) = component.filter(|_| !is_apart) {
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
        let path = &self.staged.target;
        scales::attach(&self, &self.meshes, &self.fields, self.purpose).context("write", path)?;
        self.file.close().context("write", path)?;
        if h5_errors::has_failed() {
            return Err(OutputError::failed("write", path, "HDF5 could not write its metadata"));
        }
        Ok(self.staged.commit()?)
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
