//! `state.h5`: everything that a restart needs.

use std::path::{Path, PathBuf};

use halocline_runtime::{Ranks, View, ViewMut};
use ndarray::IxDyn;

use super::error::{Context, OutputError, Result, root_cause};
use super::folder::{Folder, STATE};
use super::h5::{self, Draft, FORMAT};
use super::mesh::{Mesh, Portion};
use super::sink::Sink;

/// A checkpoint being written. The previous one stays in place until [`finish`](Self::finish) succeeds.
pub struct CheckpointWriter(Sink);

impl CheckpointWriter {
    /// Starts the checkpoint of `step`. With `single`, fields are stored as `f32`.
    pub fn create(folder: &Folder, meshes: &[Mesh], time: f64, step: u64, single: bool) -> Result<Self> {
        Draft::create(folder.path().join(STATE), meshes, time, step, single).map(Sink::File).map(Self)
    }

    /// That of any rank but the first. It sends its fields there, and drops its numbers, which all ranks have.
    pub fn posting(ranks: &Ranks) -> Self {
        Self(Sink::Post(ranks.clone()))
    }

    /// Stores a field, or a side's values. Slashes in `name` make groups.
    pub fn store(&mut self, portion: &Portion, name: &str, view: View<'_>) -> Result<()> {
        self.0.store(&portion.place(name), &portion.extent(view.shape()), None, &view)
    }

    /// Stores one number, as `f64` whatever the precision of the fields.
    pub fn number(&mut self, name: &str, value: f64) -> Result<()> {
        let Some(draft) = self.0.draft() else { return Ok(()) };
        draft
            .dataset::<f64>(name, &[])
            .and_then(|dataset| dataset.write_scalar(&value))
            .context("write", draft.path())
    }

    /// The same for a list of them.
    pub fn numbers(&mut self, name: &str, values: &[f64]) -> Result<()> {
        let Some(draft) = self.0.draft() else { return Ok(()) };
        draft
            .dataset::<f64>(name, &[values.len()])
            .and_then(|dataset| dataset.write_raw(values))
            .context("write", draft.path())
    }

    /// Notes the text of the case, and the version that runs it.
    pub fn provenance(&mut self, case: &str) -> Result<()> {
        let Some(draft) = self.0.draft() else { return Ok(()) };
        [("case", case), ("version", env!("CARGO_PKG_VERSION"))]
            .into_iter()
            .try_for_each(|(name, text)| h5::set_text(&draft.file, name, text))
            .context("write", draft.path())
    }

    /// Adds the fields of the other ranks, and puts the checkpoint on the disk and in the place of the previous one.
    pub fn finish(self, ranks: &Ranks) -> Result<()> {
        self.0.finish(ranks)
    }
}

/// A checkpoint open for reading.
#[derive(Debug)]
pub struct Checkpoint {
    /// The simulated time.
    pub time: f64,
    /// The number of steps taken.
    pub step: u64,
    /// The grid of each block.
    pub meshes: Vec<Mesh>,
    file: hdf5::File,
    path: PathBuf,
}

impl Checkpoint {
    /// Opens the checkpoint in the output folder at `folder`, changing nothing.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let path = folder.as_ref().join(STATE);
        if !path.try_exists().context("read", &path)? {
            return Err(OutputError::NoCheckpoint(path));
        }
        let file = hdf5::File::open(&path).map_err(|error| {
            OutputError::invalid(&path, format!("not a whole, readable HDF5 file ({})", root_cause(&error)))
        })?;
        let lacks = |name: &str| {
            OutputError::invalid(&path, format!("not a Halocline checkpoint: it has no readable `{name}`"))
        };

        // The format comes first: a newer one may keep the rest elsewhere.
        let format: u32 = h5::attribute(&file, "format").map_err(|_| lacks("format"))?;
        if format != FORMAT {
            let problem =
                format!("it has format {format}, but this version of Halocline reads format {FORMAT}");
            return Err(OutputError::invalid(&path, problem));
        }
        let time = h5::attribute(&file, "time").ok().filter(|time: &f64| time.is_finite());
        let time = time.ok_or_else(|| lacks("time"))?;
        let step = h5::attribute(&file, "step").map_err(|_| lacks("step"))?;
        let meshes = Mesh::read_all(&file).map_err(|name| lacks(&name))?;
        meshes.iter().try_for_each(|mesh| mesh.check(&path))?;
        Ok(Self { time, step, meshes, file, path })
    }

    /// The text of the case that it was computed with, if it has that.
    pub fn case(&self) -> Option<String> {
        h5::text(&self.file, "case").ok()
    }

    /// Whether a field or a number is stored under `name`.
    pub fn has(&self, name: &str) -> bool {
        self.file.dataset(name).is_ok()
    }

    /// The shape of the array `name`, if there is one.
    pub fn shape(&self, name: &str) -> Option<Vec<usize>> {
        self.file.dataset(name).ok().map(|dataset| dataset.shape())
    }

    /// Reads an array, which must have `shape` in C order.
    pub fn field(&self, name: &str, shape: &[usize]) -> Result<Vec<f64>> {
        self.dataset(name, shape)?.read_raw().context("read", &self.path)
    }

    /// Reads what [`CheckpointWriter::store`] wrote.
    pub fn load(&self, portion: &Portion, name: &str, mut view: ViewMut<'_>) -> Result<()> {
        let extent = portion.extent(view.shape());
        let dataset = self.dataset(&portion.place(name), &extent.whole)?;
        for (layers, slab) in extent.slabs() {
            let values = dataset.read_slice::<f64, _, IxDyn>(slab.hyperslab()).context("read", &self.path)?;
            let loaded = view
                .reborrow()
                .slice(extent.shape.len() - 1, layers)
                .copy_from(&values.into_raw_vec_and_offset().0);
            loaded.map_err(|error| OutputError::failed("read", &self.path, error))?;
        }
        Ok(())
    }

    /// Reads a number.
    pub fn number(&self, name: &str) -> Result<f64> {
        self.dataset(name, &[])?.read_scalar().context("read", &self.path)
    }

    fn dataset(&self, name: &str, shape: &[usize]) -> Result<hdf5::Dataset> {
        let invalid = |problem| OutputError::invalid(&self.path, problem);
        let dataset = self.file.dataset(name).map_err(|_| invalid(format!("it holds no `{name}`")))?;
        let stored = dataset.get_shape().context("read", &self.path)?;
        if stored != shape {
            return Err(invalid(format!("`{name}` has shape {stored:?}, but this case needs {shape:?}")));
        }
        Ok(dataset)
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::output::folder::scratch;
    use crate::output::slabs::Extent;

    const U: [f64; 6] = [0.1, -0.2, 1e-30, 4.0, 1.0 / 3.0, 6e20];

    fn mesh(axes: usize) -> Mesh {
        Mesh {
            name: None,
            faces: [vec![0.0, 0.1, 0.3], vec![-1.0, 0.0, 2.0], vec![0.0, 0.7]][..axes].to_vec(),
        }
    }

    impl CheckpointWriter {
        fn field(&mut self, name: &str, shape: &[usize], values: &[f64]) -> Result<()> {
            let extent = Extent { whole: shape.into(), start: vec![0; shape.len()], shape: shape.into() };
            self.0.store(name, &extent, None, &values)
        }
    }

    fn start(folder: &Folder, axes: usize, step: u64, single: bool) -> CheckpointWriter {
        let mut writer = CheckpointWriter::create(folder, &[mesh(axes)], 0.1 + 0.2, step, single).unwrap();
        writer.field("u", &[2, 3], &U).unwrap();
        writer.field("restart/outflow", &[2], &U[..2]).unwrap();
        writer.number("restart/dt", 0.1).unwrap();
        writer
    }

    #[test]
    fn everything_reads_back_in_its_precision() {
        for (axes, single) in [(2, false), (3, true)] {
            let (root, folder) = scratch();
            start(&folder, axes, 7, single).finish(&Ranks::default()).unwrap();
            let state = Checkpoint::open(root.path()).unwrap();
            assert_eq!((state.time, state.step), (0.1 + 0.2, 7));
            assert_eq!(h5::text(&state.file, "precision").unwrap(), if single { "f32" } else { "f64" });
            assert_eq!(state.meshes, [mesh(axes)]);
            let stored = if single { U.map(|u| f64::from(u as f32)) } else { U };
            assert_eq!(state.field("u", &[2, 3]).unwrap(), stored);
            assert_eq!(state.field("restart/outflow", &[2]).unwrap(), stored[..2]);
            assert_eq!(state.number("restart/dt").unwrap(), 0.1);
            assert!(state.has("restart/dt") && !state.has("restart") && !state.has("means/u"));
        }
    }

    #[test]
    fn a_failed_checkpoint_leaves_the_previous_one() {
        let (root, folder) = scratch();
        start(&folder, 2, 1, false).finish(&Ranks::default()).unwrap();
        let mut second = start(&folder, 2, 2, false);
        let message = second.field("p", &[2, 2], &U).unwrap_err().to_string();
        assert!(message.ends_with("state.h5: `p` has shape [2, 2] but 6 values"), "{message}");
        drop(second);
        assert!(!root.path().join("state.h5.partial").exists());

        let first = Checkpoint::open(root.path()).unwrap();
        assert_eq!(first.step, 1);
        start(&folder, 2, 3, false).finish(&Ranks::default()).unwrap();
        assert_eq!(Checkpoint::open(root.path()).unwrap().step, 3);
    }

    #[test]
    fn a_missing_or_misshapen_field_is_named() {
        let (root, folder) = scratch();
        start(&folder, 2, 1, false).finish(&Ranks::default()).unwrap();
        let state = Checkpoint::open(root.path()).unwrap();
        let message = |name| state.field(name, &[3, 2]).unwrap_err().to_string();
        assert!(message("u").ends_with("`u` has shape [2, 3], but this case needs [3, 2]"));
        assert!(message("w").ends_with("it holds no `w`"));
    }

    #[test]
    fn newer_truncated_and_foreign_files_are_explained() {
        let (root, folder) = scratch();
        let path = root.path().join(STATE);
        let assert_says = |words: &str| {
            let message = Checkpoint::open(root.path()).unwrap_err().to_string();
            assert!(message.contains(STATE) && message.contains(words), "{message}");
        };
        assert_says("nothing to resume");
        start(&folder, 2, 1, false).finish(&Ranks::default()).unwrap();
        hdf5::File::open_rw(&path).unwrap().attr("format").unwrap().write_scalar(&2).unwrap();
        assert_says("it has format 2");
        let bytes = fs::read(&path).unwrap();
        fs::write(&path, &bytes[..bytes.len() - 8]).unwrap();
        assert_says("truncated");
        fs::write(&path, "not HDF5").unwrap();
        assert_says("not a whole, readable HDF5 file");
        hdf5::File::create(&path).unwrap();
        assert_says("not a Halocline checkpoint");
    }

    #[test]
    fn a_failure_to_write_gives_the_systems_reason() {
        let (root, folder) = scratch();
        fs::create_dir(root.path().join("state.h5.partial")).unwrap();
        let message = CheckpointWriter::create(&folder, &[mesh(2)], 0.0, 0, false).err().unwrap().to_string();
        assert!(message.ends_with("state.h5: Is a directory"), "{message}");
    }
}
