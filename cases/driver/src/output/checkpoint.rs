//! `state.h5`: everything that a restart needs.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use halocline_runtime::{Blocks, Field, Ranks, View, ViewMut};
use ndarray::IxDyn;

use super::error::{Context, OutputError, Result, root_cause};
use super::h5::{self, Draft, FORMAT, Purpose};
use super::markup::list;
use super::mesh::{Mesh, Portion};
use super::names::{FIELDS, STATE};
use super::provenance::Provenance;
use super::sink::Sink;
use super::slabs::Extent;

/// Marks a checkpoint that stands for the case's initial state, and does not hold it.
const AT_START: &str = "restart/at_start";

/// A checkpoint being written. The previous one stays in place until [`finish`](Self::finish) succeeds.
pub struct CheckpointWriter(Sink);

impl CheckpointWriter {
    /// Starts the checkpoint of `step`. With `single`, fields are stored as `f32`.
    pub fn create(
        folder: &Path,
        provenance: &Provenance,
        meshes: &[Mesh],
        time: f64,
        step: u64,
        single: bool,
    ) -> Result<Self> {
        let mut draft = Draft::create(folder.join(STATE), Purpose::Checkpoint, time, step, single)?;
        provenance.write(&draft).context("write", draft.path())?;
        draft.write_meshes(meshes).map(|()| Self(Sink::File(draft)))
    }

    /// The writer for any rank but the first. It sends fields to the first rank, and ignores numbers, which
    /// all ranks have.
    pub fn sending(ranks: &Ranks) -> Self {
        Self(Sink::Send(ranks.clone()))
    }

    /// Leaves the state out: a run that resumes from this checkpoint starts from its case.
    pub(crate) fn omit_state(&mut self) -> Result<()> {
        self.number(AT_START, 1.0)
    }

    /// Stores a field, or a side's values. Slashes in `name` make groups.
    pub fn store(&mut self, portion: &Portion, name: &str, view: View<'_>) -> Result<()> {
        self.0.store(&portion.place(name), &portion.extent(view.shape()), None, &view)
    }

    /// Stores one number, as `f64` whatever the precision of the fields.
    pub fn number(&mut self, name: &str, value: f64) -> Result<()> {
        let Some(draft) = self.0.draft() else { return Ok(()) };
        draft.numbers(name, &[], &[value]).map(drop).context("write", draft.path())
    }

    /// Stores a list of numbers, as `f64` whatever the precision of the fields.
    pub fn numbers(&mut self, name: &str, values: &[f64]) -> Result<()> {
        let Some(draft) = self.0.draft() else { return Ok(()) };
        draft.numbers(name, &[values.len()], values).map(drop).context("write", draft.path())
    }

    /// Adds the fields of the other ranks, syncs the checkpoint to disk, and replaces the previous one.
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
    /// The case and the input files that it was computed from, if recorded.
    pub provenance: Option<Provenance>,
    file: hdf5::File,
    path: PathBuf,
    /// The datasets that have been read.
    read_names: RefCell<HashSet<String>>,
}

impl Checkpoint {
    /// Opens the checkpoint in the output folder at `folder`, changing nothing.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let (file, path) = open(folder.as_ref())?;
        let time = h5::attribute(&file, "time").ok().filter(|time: &f64| time.is_finite());
        let time = time.ok_or_else(|| lacks(&path, "time"))?;
        let step = h5::attribute(&file, "step").map_err(|_| lacks(&path, "step"))?;
        let meshes = Mesh::read_all(&file).map_err(|name| lacks(&path, &name))?;
        meshes.iter().try_for_each(|mesh| mesh.check(&path))?;
        let provenance = Provenance::read(&file, &path).map_err(|error| damaged(&path, "case", &error))?;
        Ok(Self { time, step, meshes, provenance, file, path, read_names: RefCell::default() })
    }

    /// Verifies every checksum in the checkpoint of `folder`. Otherwise a damaged dataset could pass for a
    /// missing one.
    pub fn verify(folder: &Path) -> Result<()> {
        let (file, path) = open(folder)?;
        for_each_dataset(&file, &path, "", &mut |_, dataset| {
            let (Some(chunk), all) = (dataset.chunk(), Extent::all(&dataset.shape())) else { return Ok(()) };
            all.slabs_of(chunk[0])
                .try_for_each(|(_, slab)| dataset.read_slice::<f64, _, IxDyn>(slab.hyperslab()).map(drop))
        })
    }

    /// False if the state has been [left out](CheckpointWriter::omit_state).
    pub(crate) fn has_state(&self) -> bool {
        !self.has(AT_START)
    }

    /// When the file was written.
    pub fn modified(&self) -> Option<SystemTime> {
        self.path.metadata().and_then(|file| file.modified()).ok()
    }

    /// A warning that lists the state which the model has not read, and so loses. `describe` names what a
    /// dataset holds, or returns `None` if it can be recomputed. Of per-block datasets, only those of the
    /// first of `blocks` are considered.
    pub fn warning_of_unread(
        &self,
        blocks: &Blocks,
        describe: impl Fn(&str) -> Option<String>,
    ) -> Result<Option<String>> {
        let (read_names, own, mut dropped) =
            (self.read_names.borrow(), Portion::all(blocks)[0].place(""), BTreeSet::new());
        for_each_dataset(&self.file, &self.path, "", &mut |name, _| {
            let local = name.strip_prefix(&own).or((!Mesh::is_in_block(name)).then_some(name));
            dropped.extend(local.filter(|_| !read_names.contains(name)).and_then(&describe));
            Ok(())
        })?;
        Ok(list(Vec::from_iter(dropped))
            .map(|it| format!("resuming drops what this case has no place for: {it}")))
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
        let dataset = self.dataset(&portion.place(name), &extent.global)?;
        for (layers, slab) in extent.slabs() {
            let values = dataset.read_slice::<f64, _, IxDyn>(slab.hyperslab()).context("read", &self.path)?;
            let mut layers = view.reborrow().slice(extent.shape.len() - 1, layers);
            let loaded = layers.copy_from(&values.into_raw_vec_and_offset().0);
            loaded.map_err(|error| OutputError::failed("read", &self.path, error))?;
        }
        Ok(())
    }

    /// Reads a field that the default `Model::save` has stored. `fields` has one entry for each block.
    pub fn load_field<'a>(
        &self,
        blocks: &Blocks,
        name: &str,
        fields: impl IntoIterator<Item = &'a mut Field>,
    ) -> Result<()> {
        let mut each = Portion::all(blocks).into_iter().zip(fields);
        each.try_for_each(|(portion, field)| {
            self.load(&portion, &format!("{FIELDS}/{name}"), field.view_mut())
        })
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
        self.read_names.borrow_mut().insert(name.into());
        Ok(dataset)
    }
}

/// Opens the checkpoint file in `folder`, and checks the version of its format.
fn open(folder: &Path) -> Result<(hdf5::File, PathBuf)> {
    let path = folder.join(STATE);
    if !path.try_exists().context("read", &path)? {
        return Err(OutputError::NoCheckpoint(path));
    }
    let file = h5::open(&path).map_err(|error| {
        OutputError::invalid(&path, format!("not a whole, readable HDF5 file ({})", root_cause(&error)))
    })?;
    let format: u32 = h5::attribute(&file, "format").map_err(|_| lacks(&path, "format"))?;
    if format != FORMAT {
        let problem = format!("it has format {format}, but this version of Halocline reads format {FORMAT}");
        return Err(OutputError::invalid(&path, problem));
    }
    Ok((file, path))
}

fn lacks(path: &Path, name: &str) -> OutputError {
    OutputError::invalid(path, format!("damaged, or not a Halocline checkpoint: it has no readable `{name}`"))
}

fn damaged(path: &Path, name: &str, error: &hdf5::Error) -> OutputError {
    let problem = format!(
        "`{name}` is damaged ({}); restore a copy, or start anew with --overwrite",
        root_cause(error)
    );
    OutputError::invalid(path, problem)
}

/// Visits every dataset within the group `parent` of the `file` at `path`. Any failure counts as damage to what was being read.
fn for_each_dataset(
    file: &hdf5::File,
    path: &Path,
    parent: &str,
    visit: &mut dyn FnMut(&str, &hdf5::Dataset) -> hdf5::Result<()>,
) -> Result<()> {
    let group = format!("/{parent}");
    let members =
        file.group(&group).and_then(|it| it.member_names()).map_err(|error| damaged(path, &group, &error))?;
    for name in members.iter().map(|member| format!("{parent}{member}")) {
        match file.dataset(&name) {
            Err(_) if file.group(&name).is_ok() => for_each_dataset(file, path, &format!("{name}/"), visit)?,
            dataset => {
                dataset.and_then(|it| visit(&name, &it)).map_err(|error| damaged(path, &name, &error))?
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::output::folder::{Folder, scratch};

    const U: [f64; 6] = [0.1, -0.2, 1e-30, 4.0, 1.0 / 3.0, 6e20];

    fn mesh(axes: usize) -> Mesh {
        Mesh {
            name: None,
            faces: [vec![0.0, 0.1, 0.3], vec![-1.0, 0.0, 2.0], vec![0.0, 0.7]][..axes].to_vec(),
        }
    }

    impl CheckpointWriter {
        fn field(&mut self, name: &str, shape: &[usize], values: &[f64]) -> Result<()> {
            self.0.store(name, &Extent::all(shape), None, &values)
        }
    }

    fn provenance() -> Provenance {
        Provenance {
            case: "[fluid]\nviscosity = 1\n".into(),
            inputs: Some([("m.csv".into(), "0f".into())].into()),
        }
    }

    fn start(folder: &Folder, axes: usize, step: u64, single: bool) -> CheckpointWriter {
        let mut writer =
            CheckpointWriter::create(folder.path(), &provenance(), &[mesh(axes)], 0.1 + 0.2, step, single)
                .unwrap();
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
    fn no_damage_anywhere_changes_what_is_read() {
        let (root, folder) = scratch();
        start(&folder, 2, 7, false).finish(&Ranks::default()).unwrap();
        let read = || -> Result<_> {
            let state = Checkpoint::verify(root.path()).and_then(|()| Checkpoint::open(root.path()))?;
            let [u, outflow] = [("u", &[2, 3][..]), ("restart/outflow", &[2])]
                .map(|(name, shape)| state.field(name, shape).expect("it has been verified"));
            Ok((
                u,
                outflow,
                state.number("restart/dt").unwrap(),
                state.time,
                state.step,
                state.meshes,
                state.provenance,
            ))
        };
        let (path, sound) = (root.path().join(STATE), read().unwrap());
        let (bytes, mut refusals) = (fs::read(&path).unwrap(), HashSet::new());
        for at in 0..bytes.len() {
            let (mut flipped, mut wiped) = (bytes.clone(), bytes.clone());
            flipped[at] ^= 1 << (at % 8);
            wiped[at..bytes.len().min(at + 80)].fill(0);
            for damaged in [flipped, wiped].into_iter().filter(|it| *it != bytes) {
                fs::write(&path, damaged).unwrap();
                match read() {
                    Ok(state) => assert_eq!(state, sound, "at byte {at}"),
                    Err(error) => refusals.extend(error.to_string().split('`').nth(1).map(String::from)),
                }
            }
        }
        for name in ["u", "x", "restart/outflow", "restart/dt", "case"] {
            assert!(refusals.contains(name), "{name} is not among {refusals:?}");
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
        let message = CheckpointWriter::create(folder.path(), &provenance(), &[mesh(2)], 0.0, 0, false)
            .err()
            .unwrap()
            .to_string();
        assert!(message.ends_with("state.h5: Is a directory"), "{message}");
    }
}
