//! `fields/` and `fields.xdmf`: cell-centred snapshots as one time series.

use std::fs;
use std::path::{Path, PathBuf};

use halocline_runtime::{Field, Ranks};

use super::error::{Context, OutputError, Result, root_cause};
use super::folder::Folder;
use super::h5::{self, Draft, Purpose};
use super::index::Index;
use super::mesh::{AXES, Mesh, Portion};
use super::names::{self, FIELDS, XDMF};
use super::sink::Sink;
use super::slabs::Slabs;
use super::xdmf::{self, CELLS, CLOUDS, POINTS};

/// What snapshots hold, and how.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Storage {
    /// The fields to write. `None` means all.
    pub fields: Option<Vec<String>>,
    /// Whether to write `f32`. `None` means the run's precision.
    pub is_single: Option<bool>,
    /// zlib's level, or 0 for none.
    pub compression: u8,
}

/// The snapshots of a run.
#[derive(Debug)]
pub struct Series {
    folder: PathBuf,
    meshes: Vec<Mesh>,
    single: bool,
    index: Index,
    last_step: Option<u64>,
}

impl Series {
    /// Opens the series, keeping the snapshots up to `resume_step`, or none. With `single`, new fields are
    /// stored as `f32`.
    pub fn open(folder: &Folder, meshes: &[Mesh], single: bool, resume_step: Option<u64>) -> Result<Self> {
        meshes.iter().try_for_each(|mesh| mesh.check(&folder.path().join(XDMF)))?;
        let (kept, later): (Vec<_>, Vec<_>) =
            names::snapshots(folder.path())?.into_iter().partition(|(step, _)| Some(*step) <= resume_step);
        // Rewrite the index first, so that it never points at a file that is gone.
        let index = index_of(folder.path(), &kept)?;
        for (_, path) in later {
            fs::remove_file(&path).context("remove", &path)?;
        }
        let last_step = kept.last().map(|(step, _)| *step);
        let length =
            meshes.iter().map(|mesh| mesh.faces[0][mesh.faces[0].len() - 1] - mesh.faces[0][0]).sum();
        let meshes = meshes.iter().map(|mesh| mesh.for_viewers(length)).collect();
        Ok(Self { folder: folder.path().into(), meshes, single, index, last_step })
    }

    /// Fails if the output folder at `folder` has a damaged snapshot up to `step`.
    pub fn check(folder: &Path, step: u64) -> Result<()> {
        for (step, path) in names::snapshots(folder)?.iter().filter(|it| it.0 <= step) {
            if let Err(error) = grid(*step, path) {
                let problem = format!("it is damaged ({}); remove it to go on", root_cause(&error));
                return Err(OutputError::invalid(path, problem));
            }
        }
        Ok(())
    }

    /// The step of the latest snapshot.
    pub fn last_step(&self) -> Option<u64> {
        self.last_step
    }

    /// Starts the snapshot of `step`, which must be later than all others.
    pub fn begin(&mut self, step: u64, time: f64, storage: &Storage) -> Result<SnapshotWriter<'_>> {
        let fields = self.folder.join(FIELDS);
        fs::create_dir_all(&fields).context("create", &fields)?;
        let path = fields.join(names::snapshot_name(step));
        let mut draft =
            Draft::create(path, Purpose::Snapshot, time, step, storage.is_single.unwrap_or(self.single))?;
        draft.compression = storage.compression;
        draft.write_meshes(&self.meshes)?;
        Ok(SnapshotWriter {
            series: Some((self, step)),
            sink: Sink::File(draft),
            fields: storage.fields.clone(),
            clouds: 0,
        })
    }
}

fn index_of(folder: &Path, snapshots: &[(u64, PathBuf)]) -> Result<Index> {
    Index::create(folder, snapshots.iter().map(|(step, path)| grid(*step, path).context("read", path)))
}

/// The XDMF text of a snapshot.
fn grid(step: u64, path: &Path) -> hdf5::Result<String> {
    xdmf::snapshot(&h5::open(path)?, &format!("{FIELDS}/{}", names::snapshot_name(step)))
}

/// A snapshot being written. It leaves no trace unless [`finish`](Self::finish) is called.
pub struct SnapshotWriter<'a> {
    /// The series and the snapshot's step. Only the first rank has them.
    series: Option<(&'a mut Series, u64)>,
    sink: Sink,
    fields: Option<Vec<String>>,
    clouds: usize,
}

impl SnapshotWriter<'_> {
    /// The writer for any rank but the first. It sends fields to the first rank, and ignores clouds of
    /// points, which all ranks have.
    pub fn sending(ranks: &Ranks, storage: &Storage) -> Self {
        Self { series: None, sink: Sink::Send(ranks.clone()), fields: storage.fields.clone(), clouds: 0 }
    }

    fn store(
        &mut self,
        portion: &Portion,
        name: &str,
        axis: Option<usize>,
        values: impl Slabs,
    ) -> Result<()> {
        if self.fields.as_ref().is_some_and(|fields| !fields.iter().any(|it| it == name)) {
            return Ok(());
        }
        self.sink.store(&portion.place(&format!("{CELLS}/{name}")), &portion.cells(), axis, &values)
    }

    /// Stores a scalar with one value a cell.
    pub fn scalar(&mut self, portion: &Portion, name: &str, values: impl Slabs) -> Result<()> {
        self.store(portion, name, None, values)
    }

    /// Stores the component of a vector along `axis` (0 is x). Components that are not given are zero.
    pub fn component(
        &mut self,
        portion: &Portion,
        vector: &str,
        axis: usize,
        values: impl Slabs,
    ) -> Result<()> {
        if axis >= AXES.len() {
            return Err(OutputError::invalid(FIELDS.as_ref(), format!("`{vector}` has no component {axis}")));
        }
        self.store(portion, vector, Some(axis), values)
    }

    /// Stores a field at cell centres. `field` has its components on each of the `portions`.
    pub fn field(
        &mut self,
        portions: &[Portion],
        name: &str,
        is_vector: bool,
        field: &[&[Field]],
    ) -> Result<()> {
        for (portion, components) in portions.iter().zip(field) {
            components.iter().enumerate().try_for_each(|(axis, component)| match is_vector {
                true => self.component(portion, name, axis, component.view()),
                false => self.scalar(portion, name, component.view()),
            })?;
        }
        Ok(())
    }

    /// Stores a cloud of points, with named `values` that each have one number or three for every point.
    pub fn cloud(&mut self, name: &str, points: &[[f64; 3]], values: &[(&str, &[f64])]) -> Result<()> {
        let Some(draft) = self.sink.draft() else { return Ok(()) };
        write_cloud(draft, self.clouds, name, points, values).context("write", draft.path())?;
        self.clouds += 1;
        Ok(())
    }

    /// Adds the fields of the other ranks, moves the snapshot into place and adds it to `fields.xdmf`.
    pub fn finish(self, ranks: &Ranks) -> Result<()> {
        let path = self.sink.draft().map(|draft| draft.path().to_owned());
        self.sink.finish(ranks)?;
        let Some(((series, step), path)) = self.series.zip(path) else { return Ok(()) };
        series.last_step = Some(step);
        if series.index.can_append() {
            return series.index.append(grid(step, &path).context("read", &path)?);
        }
        series.index = index_of(&series.folder, &names::snapshots(&series.folder)?)?;
        Ok(())
    }
}

/// Writes a cloud under its number, with its name in an attribute, because XDMF cannot quote a path inside a
/// file.
fn write_cloud(
    draft: &Draft,
    number: usize,
    name: &str,
    points: &[[f64; 3]],
    values: &[(&str, &[f64])],
) -> hdf5::Result<()> {
    let write = |what: &str, values: &[f64]| {
        let shape = if values.len() == points.len() { &[points.len()][..] } else { &[points.len(), 3] };
        draft.numbers(&format!("{CLOUDS}/{number}/{what}"), shape, values)
    };
    values.iter().try_for_each(|(what, values)| write(what, values).map(drop))?;
    let dataset = write(POINTS, points.as_flattened())?;
    h5::set_text(&dataset, "name", name)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::folder::scratch;

    fn mesh(cells: &[usize]) -> Mesh {
        Mesh { name: None, faces: cells.iter().map(|&n| (0..=n).map(|i| (i * i) as f64).collect()).collect() }
    }

    impl Series {
        fn all(&self) -> Portion {
            let mesh = &self.meshes[0];
            Portion::new(
                mesh,
                [0; 3],
                [0, 1, 2].map(|a| mesh.faces.get(a).map_or(1, |faces| faces.len() - 1)),
            )
        }
    }

    fn snap(series: &mut Series, step: u64) {
        let all = series.all();
        let mut snapshot = series.begin(step, step as f64 / 8.0, &Storage::default()).unwrap();
        snapshot.scalar(&all, "pressure", &[1.0; 6]).unwrap();
        snapshot.component(&all, "velocity", 0, &[2.0; 6]).unwrap();
        let points = [[1.0, 2.0, 0.0]; 5];
        let vectors = ["velocity", "normal", "traction"].map(|name| (name, points.as_flattened()));
        snapshot.cloud("<é> & \"it's\"", &points, &[&vectors[..], &[("area", &[1.0; 5])]].concat()).unwrap();
        snapshot.finish(&Ranks::default()).unwrap();
    }

    #[test]
    fn components_interleave_across_slabs() {
        for (cells, single, compression) in
            [(&[50, 37, 41][..], true, 0), (&[301, 257], false, 0), (&[301, 257], true, 1)]
        {
            let (root, folder) = scratch();
            let mesh = mesh(cells);
            let ramp: Vec<f64> = (0..cells.iter().product()).map(|cell: usize| cell as f64).collect();
            assert!(ramp.len() > crate::output::slabs::SLAB_CELLS);
            let mut series = Series::open(&folder, std::slice::from_ref(&mesh), single, None).unwrap();
            let all = series.all();
            let mut snapshot = series.begin(3, 0.5, &Storage { compression, ..Storage::default() }).unwrap();
            snapshot.component(&all, "velocity", 1, &ramp).unwrap();
            snapshot.component(&all, "velocity", 0, &vec![-1.0; ramp.len()]).unwrap();
            snapshot.finish(&Ranks::default()).unwrap();

            let file = hdf5::File::open(root.path().join("fields/step_00000003.h5")).unwrap();
            let velocity = file.dataset("cells/velocity").unwrap();
            assert_eq!(velocity.shape(), Vec::from_iter(cells.iter().rev().copied().chain([3])));
            assert_eq!(velocity.dtype().unwrap().size(), if single { 4 } else { 8 });
            let expected = ramp.iter().flat_map(|&v| [-1.0, v, 0.0]);
            assert!(velocity.read_raw::<f64>().unwrap().into_iter().eq(expected));
        }
    }

    #[test]
    fn the_index_lists_extents_slowest_first_and_names_as_text() {
        let (root, folder) = scratch();
        snap(&mut Series::open(&folder, &[mesh(&[2, 3])], true, None).unwrap(), 4);
        let index = fs::read_to_string(root.path().join(XDMF)).unwrap();
        for expected in [
            r#"<Time Value="0.5"/>"#,
            r#"<Topology TopologyType="2DRectMesh" Dimensions="4 3"/>"#,
            r#"Dimensions="3" NumberType="Float" Precision="8" Format="HDF">fields/step_00000004.h5:/x<"#,
            r#"Name="pressure" AttributeType="Scalar""#,
            r#"Name="velocity" AttributeType="Vector""#,
            r#"Dimensions="3 2 3" NumberType="Float" Precision="4""#,
            r#"<Grid Name="&lt;é&gt; &amp; &quot;it&#39;s&quot;""#,
            r#"NumberOfElements="5""#,
        ] {
            assert!(index.contains(expected), "{expected} is not in {index}");
        }
    }

    #[test]
    fn resuming_drops_later_snapshots() {
        let (root, folder) = scratch();
        let index = || fs::read_to_string(root.path().join(XDMF)).unwrap();
        let open = |resume| Series::open(&folder, &[mesh(&[1, 2, 3])], false, resume).unwrap();
        let mut series = open(None);
        assert_eq!(series.last_step(), None);
        snap(&mut series, 0);
        snap(&mut series, 10);
        let at_checkpoint = index();
        snap(&mut series, 12);
        snap(&mut series, 13);
        let at_end = index();
        drop(series);
        drop(open(Some(13)));
        assert_eq!(index(), at_end, "an index that has grown is one that is written whole");

        let mut series = open(Some(10));
        assert_eq!((series.last_step(), index()), (Some(10), at_checkpoint));
        assert!(!root.path().join("fields/step_00000012.h5").exists());
        snap(&mut series, 12);
        fs::remove_file(root.path().join("fields.xdmf.partial")).unwrap();
        snap(&mut series, 13);
        assert_eq!(index(), at_end);
    }

    #[test]
    fn an_abandoned_snapshot_leaves_nothing() {
        let (root, folder) = scratch();
        let mut series = Series::open(&folder, &[mesh(&[2, 3])], false, None).unwrap();
        let all = series.all();
        let mut snapshot = series.begin(1, 0.1, &Storage::default()).unwrap();
        assert!(snapshot.scalar(&all, "pressure", &[0.0; 5]).is_err());
        assert!(snapshot.component(&all, "velocity", 0, &[0.0; 7]).is_err());
        assert!(snapshot.component(&all, "velocity", 3, &[0.0; 6]).is_err());
        drop(snapshot);
        assert_eq!(series.last_step(), None);
        assert_eq!(fs::read_dir(root.path().join(FIELDS)).unwrap().count(), 0);
    }
}
