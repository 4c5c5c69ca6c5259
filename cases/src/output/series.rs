//! `fields/` and `fields.xdmf`: cell-centred snapshots as one time series.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use ndarray::{ArrayViewD, IxDyn};

use super::error::{Context, OutputError, Result, if_present};
use super::folder::{self, FIELDS, Folder, XDMF};
use super::h5::{self, Draft};
use super::mesh::Mesh;
use super::slabs::{self, Slabs};
use super::staged;
use super::xdmf::{self, BODIES, CELLS, POINTS};

/// The snapshots of a run.
#[derive(Debug)]
pub struct Series {
    folder: PathBuf,
    meshes: Vec<Mesh>,
    single: bool,
    /// The XDMF text of each snapshot, by step.
    grids: BTreeMap<u64, String>,
}

impl Series {
    /// Opens the series, keeping the snapshots up to `resume_step`, or none. With `single`, new fields are
    /// stored as `f32`.
    pub fn open(folder: &Folder, meshes: &[Mesh], single: bool, resume_step: Option<u64>) -> Result<Self> {
        meshes.iter().try_for_each(|mesh| mesh.check(&folder.path().join(XDMF)))?;
        let mut series =
            Self { folder: folder.path().into(), meshes: meshes.into(), single, grids: BTreeMap::new() };
        let (kept, later): (Vec<_>, Vec<_>) =
            folder::snapshots(folder.path())?.into_iter().partition(|(step, _)| Some(*step) <= resume_step);
        for (step, path) in kept {
            series.enter(step, &path)?;
        }
        // The index goes first, so that it never points at a file that is gone.
        series.write_index()?;
        for (_, path) in later {
            fs::remove_file(&path).context("remove", &path)?;
        }
        Ok(series)
    }

    /// The step of the latest snapshot.
    pub fn last_step(&self) -> Option<u64> {
        self.grids.keys().next_back().copied()
    }

    /// Starts the snapshot of `step`. Once finished, it replaces any other of that step.
    pub fn begin(&mut self, step: u64, time: f64) -> Result<SnapshotWriter<'_>> {
        let fields = self.folder.join(FIELDS);
        fs::create_dir_all(&fields).context("create", &fields)?;
        let draft =
            Draft::create(fields.join(folder::snapshot_name(step)), &self.meshes, time, step, self.single)?;
        Ok(SnapshotWriter { series: self, draft, step, bodies: 0 })
    }

    fn enter(&mut self, step: u64, path: &Path) -> Result<()> {
        let link = format!("{FIELDS}/{}", folder::snapshot_name(step));
        let grid =
            hdf5::File::open(path).and_then(|file| xdmf::snapshot(&file, &link)).context("read", path)?;
        self.grids.insert(step, grid);
        Ok(())
    }

    fn write_index(&self) -> Result<()> {
        let path = self.folder.join(XDMF);
        if self.grids.is_empty() {
            return if_present(fs::remove_file(&path)).map(drop).context("remove", &path);
        }
        staged::replace(&path, &xdmf::series(self.grids.values()))
    }
}

/// A snapshot being written. It leaves no trace unless [`finish`](Self::finish) is called.
#[derive(Debug)]
pub struct SnapshotWriter<'a> {
    series: &'a mut Series,
    draft: Draft,
    step: u64,
    bodies: usize,
}

/// The markers of a body, and what is known at each.
pub struct Cloud {
    pub points: Vec<[f64; 3]>,
    pub velocity: Vec<[f64; 3]>,
    pub normal: Vec<[f64; 3]>,
    pub area: Vec<f64>,
    /// The fluid's force on unit area.
    pub traction: Vec<[f64; 3]>,
}

impl SnapshotWriter<'_> {
    /// Stores a scalar with one value a cell of a block.
    pub fn scalar(&mut self, block: usize, name: &str, values: impl Slabs) -> Result<()> {
        let mesh = &self.series.meshes[block];
        self.draft.write_field(&mesh.place(&format!("{CELLS}/{name}")), &mesh.field_shape(), &values)
    }

    /// Stores the component of a vector along `axis` (0 is x). Components that are not given are zero.
    pub fn component(&mut self, block: usize, vector: &str, axis: usize, values: impl Slabs) -> Result<()> {
        let mesh = &self.series.meshes[block];
        self.draft.check_length(vector, &mesh.field_shape(), &values)?;
        if axis >= 3 {
            return Err(OutputError::invalid(
                self.draft.path(),
                format!("`{vector}` has no component {axis}"),
            ));
        }
        self.interleave(mesh, &mesh.place(&format!("{CELLS}/{vector}")), axis, &values)
            .context("write", self.draft.path())
    }

    /// Viewers want a vector's components side by side. Merging them slab by slab needs little memory, and
    /// spares HDF5 a strided write of one number at a time.
    fn interleave(&self, mesh: &Mesh, name: &str, axis: usize, values: &impl Slabs) -> hdf5::Result<()> {
        let shape = [mesh.field_shape(), vec![3]].concat();
        let begun = self.draft.file.link_exists(name);
        let dataset = if begun { self.draft.file.dataset(name)? } else { self.draft.field(name, &shape)? };
        for layers in slabs::cut(&mesh.field_shape()) {
            let ((place, shape), values) =
                (slabs::place(&shape, layers.clone()), values.slab(&mesh.field_shape(), layers)?);
            let mut slab = if begun {
                dataset.read_slice::<f64, _, IxDyn>(place.clone())?.into_raw_vec_and_offset().0
            } else {
                vec![0.0; 3 * values.len()]
            };
            slab.chunks_exact_mut(3).zip(values).for_each(|(vector, value)| vector[axis] = value);
            dataset.write_slice(ArrayViewD::from_shape(&shape[..], &slab)?, place)?;
        }
        Ok(())
    }

    /// Stores the markers of a body.
    pub fn body(&mut self, name: &str, cloud: &Cloud) -> Result<()> {
        self.write_body(name, cloud).context("write", self.draft.path())?;
        self.bodies += 1;
        Ok(())
    }

    /// Bodies are numbered, with the name in an attribute, as XDMF cannot quote a path inside a file.
    fn write_body(&self, name: &str, cloud: &Cloud) -> hdf5::Result<()> {
        let write = |what: &str, shape: &[usize], values: &[f64]| {
            let dataset = self.draft.dataset::<f64>(&format!("{BODIES}/{}/{what}", self.bodies), shape)?;
            dataset.write_raw(values).map(|()| dataset)
        };
        let (Cloud { points, velocity, normal, area, traction }, count) = (cloud, cloud.points.len());
        for (what, vectors) in [("velocity", velocity), ("normal", normal), ("traction", traction)] {
            write(what, &[count, 3], vectors.as_flattened())?;
        }
        write("area", &[count], area)?;
        let points = write(POINTS, &[count, 3], points.as_flattened())?;
        h5::set_text(&points, "name", name)
    }

    /// Moves the snapshot into place and adds it to `fields.xdmf`.
    pub fn finish(self) -> Result<()> {
        let path = self.draft.path().to_owned();
        self.draft.finish()?;
        self.series.enter(self.step, &path)?;
        self.series.write_index()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::folder::scratch;

    fn mesh(cells: &[usize]) -> Mesh {
        Mesh { name: None, faces: cells.iter().map(|&n| (0..=n).map(|i| (i * i) as f64).collect()).collect() }
    }

    fn snap(series: &mut Series, step: u64) {
        let mut snapshot = series.begin(step, step as f64 / 8.0).unwrap();
        snapshot.scalar(0, "pressure", &[1.0; 6]).unwrap();
        snapshot.component(0, "velocity", 0, &[2.0; 6]).unwrap();
        let vectors = || vec![[1.0, 2.0, 0.0]; 5];
        let cloud = Cloud {
            points: vectors(),
            velocity: vectors(),
            normal: vectors(),
            area: vec![1.0; 5],
            traction: vectors(),
        };
        snapshot.body("<é> & \"it's\"", &cloud).unwrap();
        snapshot.finish().unwrap();
    }

    #[test]
    fn components_interleave_across_slabs() {
        for (cells, single) in [(&[50, 37, 41][..], true), (&[301, 257], false)] {
            let (root, folder) = scratch();
            let mesh = mesh(cells);
            let ramp: Vec<f64> = (0..cells.iter().product()).map(|cell: usize| cell as f64).collect();
            assert!(ramp.len() > slabs::SLAB_CELLS);
            let mut series = Series::open(&folder, std::slice::from_ref(&mesh), single, None).unwrap();
            let mut snapshot = series.begin(3, 0.5).unwrap();
            snapshot.component(0, "velocity", 1, &ramp).unwrap();
            snapshot.component(0, "velocity", 0, &vec![-1.0; ramp.len()]).unwrap();
            snapshot.finish().unwrap();

            let file = hdf5::File::open(root.path().join("fields/step_00000003.h5")).unwrap();
            let velocity = file.dataset("cells/velocity").unwrap();
            assert_eq!(velocity.shape(), [mesh.field_shape(), vec![3]].concat());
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

        let mut series = open(Some(10));
        assert_eq!((series.last_step(), index()), (Some(10), at_checkpoint.clone()));
        assert!(!root.path().join("fields/step_00000012.h5").exists());
        snap(&mut series, 10);
        assert_eq!(index(), at_checkpoint);
    }

    #[test]
    fn an_abandoned_snapshot_leaves_nothing() {
        let (root, folder) = scratch();
        let mut series = Series::open(&folder, &[mesh(&[2, 3])], false, None).unwrap();
        let mut snapshot = series.begin(1, 0.1).unwrap();
        assert!(snapshot.scalar(0, "pressure", &[0.0; 5]).is_err());
        assert!(snapshot.component(0, "velocity", 0, &[0.0; 7]).is_err());
        assert!(snapshot.component(0, "velocity", 3, &[0.0; 6]).is_err());
        drop(snapshot);
        assert_eq!(series.last_step(), None);
        assert_eq!(fs::read_dir(root.path().join(FIELDS)).unwrap().count(), 0);
    }
}
