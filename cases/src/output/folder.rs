//! The folder itself: who may write to it, and which of its files are results.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::error::{Context, OutputError, Result, if_present, remove_if_present};
use super::rows::{BodyRow, Row};
use super::staged;

pub(super) const STATE: &str = "state.h5";
pub(super) const HISTORY: &str = "history.csv";
pub(super) const XDMF: &str = "fields.xdmf";
pub(super) const SUMMARY: &str = "summary.json";
pub(super) const REPORT: &str = "report.html";
pub(super) const BODIES: &str = "bodies";
pub(super) const FIELDS: &str = "fields";
pub(super) const PROBES: &str = "probes";
pub(super) const SURFACES: &str = "surfaces";
pub(super) const LINES: &str = "lines";
pub(super) const ROTATIONS: &str = "rotations";
pub(super) const DRIVING: &str = "driving.csv";
const LOCK: &str = ".lock";

/// The checkpoint comes first, so that a folder left half cleared cannot be resumed.
const TOP_LEVEL: [&str; 6] = [STATE, HISTORY, DRIVING, XDMF, SUMMARY, REPORT];
/// The folders of tables. Those have any name, so only how they start tells them from the user's files.
const TABLES: [(&str, &str); 5] = [
    (BODIES, BodyRow::HEADER),
    (PROBES, "time,u,v,"),
    (SURFACES, "time,fx,fy,fz,flux"),
    (ROTATIONS, "time,qw,qx,"),
    (LINES, "distance,x,y,"),
];

/// What a run does about results that are already in its folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// There must be none.
    Fresh,
    /// They are removed.
    Overwrite,
    /// They are continued from the checkpoint, which must exist.
    Resume,
}

/// An output folder, locked against other runs until it is dropped.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    _lock: File,
}

/// A path that suits its [`Mode`] and has not been touched yet.
#[derive(Debug)]
pub struct Inspected {
    path: PathBuf,
    mode: Mode,
    /// Taken already if an earlier run has left its file, so that the results stay as they were seen.
    lock: Option<File>,
}

impl Folder {
    /// Checks that a run may use `path`, changing nothing on the disk.
    pub fn inspect(path: impl AsRef<Path>, mode: Mode) -> Result<Inspected> {
        let path = path.as_ref();
        let lock = path.join(LOCK).is_file().then(|| lock(path)).transpose()?;
        let inspected = Inspected { path: path.into(), mode, lock };
        inspected.check()?;
        Ok(inspected)
    }

    /// Where the folder is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the last run finished, and got as far as its report, which is the last thing that it writes.
    pub fn is_concluded(&self) -> bool {
        let summary = serde_json::from_slice(&fs::read(self.path.join(SUMMARY)).unwrap_or_default());
        summary.is_ok_and(|it: serde_json::Value| it["status"] == "finished")
            && self.path.join(REPORT).exists()
    }

    /// Removes the report and the summary of a run that is about to go on.
    pub fn reopen(&self) -> Result<()> {
        [REPORT, SUMMARY].into_iter().try_for_each(|name| remove_if_present(&self.path.join(name)))
    }
}

impl Inspected {
    /// Creates the folder, locks it and, under [`Mode::Overwrite`], removes the earlier results.
    pub fn open(mut self) -> Result<Folder> {
        fs::create_dir_all(&self.path).context("create", &self.path)?;
        let lock = self.lock.take().map_or_else(|| lock(&self.path), Ok)?;
        // Another run may have come and gone since the inspection.
        self.check()?;
        let mut stale = unfinished(&self.path)?;
        if self.mode == Mode::Overwrite {
            stale.extend(results(&self.path)?);
        }
        for path in stale {
            fs::remove_file(&path).context("remove", &path)?;
        }
        Ok(Folder { path: self.path, _lock: lock })
    }

    fn check(&self) -> Result<()> {
        for needed in [BODIES, FIELDS, PROBES, SURFACES, LINES, ROTATIONS].map(|name| self.path.join(name)) {
            if let Some(file) = needed.ancestors().find(|path| path.exists() && !path.is_dir()) {
                return Err(OutputError::NotAFolder(file.into()));
            }
        }
        let state = self.path.join(STATE);
        if self.mode == Mode::Resume && !state.try_exists().context("read", &state)? {
            return Err(OutputError::NoCheckpoint(state));
        }
        if self.mode == Mode::Fresh
            && let Some(result) = results(&self.path)?.first()
        {
            let found = result.strip_prefix(&self.path).unwrap_or(result).into();
            return Err(OutputError::HoldsResults { folder: self.path.clone(), found });
        }
        Ok(())
    }
}

/// The lock file is never removed: two runs could then each lock a different file of that name.
fn lock(folder: &Path) -> Result<File> {
    let path = folder.join(LOCK);
    let file = File::options().create(true).append(true).open(&path).context("create", &path)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(OutputError::InUse(folder.into())),
        // Some cluster file systems have no locks, and runs must still be possible there.
        Err(TryLockError::Error(error)) if error.kind() == ErrorKind::Unsupported => Ok(file),
        Err(TryLockError::Error(error)) => Err(error).context("lock", &path),
    }
}

/// The name of a snapshot's file inside [`FIELDS`].
pub(super) fn snapshot_name(step: u64) -> String {
    format!("step_{step:08}.h5")
}

fn snapshot_step(name: &str) -> Option<u64> {
    let step = name.strip_prefix("step_")?.strip_suffix(".h5")?.parse().ok()?;
    (name == snapshot_name(step)).then_some(step)
}

/// The snapshots in an output folder, by increasing step.
pub(super) fn snapshots(folder: &Path) -> Result<Vec<(u64, PathBuf)>> {
    let files = list(&folder.join(FIELDS))?.into_iter();
    let mut found: Vec<_> = files.filter_map(|(name, path)| Some((snapshot_step(&name)?, path))).collect();
    found.sort();
    Ok(found)
}

/// Every file that an earlier run wrote.
fn results(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut found: Vec<_> =
        TOP_LEVEL.iter().map(|name| folder.join(name)).filter(|path| path.exists()).collect();
    for (name, header) in TABLES {
        let tables = list(&folder.join(name))?
            .into_iter()
            .filter(|(name, path)| name.ends_with(".csv") && starts_with(path, header));
        found.extend(tables.map(|(_, path)| path));
    }
    found.extend(snapshots(folder)?.into_iter().map(|(_, path)| path));
    Ok(found)
}

/// The temporary files of a run that was killed while it wrote them.
fn unfinished(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut found = list(folder)?;
    found.retain(|(name, _)| name.strip_suffix(staged::SUFFIX).is_some_and(|name| TOP_LEVEL.contains(&name)));
    let mut fields = list(&folder.join(FIELDS))?;
    fields.retain(|(name, _)| name.strip_suffix(staged::SUFFIX).and_then(snapshot_step).is_some());
    let mut lines = list(&folder.join(LINES))?;
    lines.retain(|(name, _)| name.strip_suffix(staged::SUFFIX).is_some_and(|name| name.ends_with(".csv")));
    Ok(found.into_iter().chain(fields).chain(lines).map(|(_, path)| path).collect())
}

fn starts_with(path: &Path, header: &str) -> bool {
    let mut start = vec![0; header.len()];
    let read = File::open(path).and_then(|mut file| file.read_exact(&mut start));
    read.is_ok() && start == header.as_bytes()
}

/// The name and path of each file in `folder`, which need not exist.
fn list(folder: &Path) -> Result<Vec<(String, PathBuf)>> {
    let mut files = Vec::new();
    for entry in if_present(fs::read_dir(folder)).context("read", folder)?.into_iter().flatten() {
        let entry = entry.context("read", folder)?;
        if let Ok(name) = entry.file_name().into_string()
            && entry.path().is_file()
        {
            files.push((name, entry.path()));
        }
    }
    Ok(files)
}

/// An empty folder that lasts as long as the first of the pair.
#[cfg(test)]
pub(super) fn scratch() -> (tempfile::TempDir, Folder) {
    let root = tempfile::tempdir().unwrap();
    let folder = Folder::inspect(root.path(), Mode::Fresh).unwrap().open().unwrap();
    (root, folder)
}

#[cfg(test)]
mod tests {
    use super::*;

    const OURS: [&str; 7] =
        [STATE, HISTORY, XDMF, SUMMARY, REPORT, "bodies/ball.csv", "fields/step_00000010.h5"];

    fn put(root: &Path, name: &str, text: &str) {
        fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
        fs::write(root.join(name), text).unwrap();
    }

    #[test]
    fn inspecting_creates_nothing() {
        let root = tempfile::tempdir().unwrap();
        let inspected = Folder::inspect(root.path().join("a/b"), Mode::Fresh).unwrap();
        assert!(!root.path().join("a").exists());
        assert!(inspected.open().unwrap().path().is_dir());
    }

    #[test]
    fn any_one_result_stops_a_fresh_run() {
        for name in OURS {
            let root = tempfile::tempdir().unwrap();
            let early = Folder::inspect(root.path(), Mode::Fresh).unwrap();
            put(root.path(), name, BodyRow::HEADER);
            let message = Folder::inspect(root.path(), Mode::Fresh).unwrap_err().to_string();
            assert!(message.contains(name) && message.contains("--overwrite"), "{message}");
            assert!(matches!(early.open(), Err(OutputError::HoldsResults { .. })));
        }
    }

    #[test]
    fn a_file_in_the_way_and_a_missing_checkpoint_are_refused() {
        let root = tempfile::tempdir().unwrap();
        assert!(matches!(Folder::inspect(root.path(), Mode::Resume), Err(OutputError::NoCheckpoint(_))));
        put(root.path(), FIELDS, "");
        let file = root.path().join(FIELDS);
        for path in [file.clone(), file.join("below"), root.path().into()] {
            let refusal = Folder::inspect(path, Mode::Overwrite);
            assert!(matches!(refusal, Err(OutputError::NotAFolder(named)) if named == file));
        }
    }

    #[test]
    fn overwriting_spares_the_users_files() {
        let root = tempfile::tempdir().unwrap();
        let theirs =
            ["case.toml", "notes.partial", "bodies/markers.csv", "fields/mean.h5", "fields/step_1.h5"];
        theirs.iter().for_each(|name| put(root.path(), name, "x,y,z,area\n"));
        assert!(Folder::inspect(root.path(), Mode::Fresh).is_ok());

        let ours = [&OURS[..], &["state.h5.partial", "fields/step_00000020.h5.partial"]].concat();
        ours.iter().for_each(|name| put(root.path(), name, BodyRow::HEADER));
        Folder::inspect(root.path(), Mode::Overwrite).unwrap().open().unwrap();
        assert!(theirs.iter().all(|name| root.path().join(name).exists()));
        assert!(!ours.iter().any(|name| root.path().join(name).exists()));
    }

    #[test]
    fn a_second_run_is_locked_out_before_it_removes_anything() {
        let (root, first) = scratch();
        put(root.path(), STATE, "");
        let open = |mode| Folder::inspect(root.path(), mode)?.open();
        assert!(matches!(open(Mode::Overwrite), Err(OutputError::InUse(_))));
        drop(first);
        open(Mode::Resume).unwrap();
        assert!(root.path().join(STATE).exists());
    }
}
