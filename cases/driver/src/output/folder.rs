//! The output folder: locking it, and deciding which files a run may replace.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use nix::unistd::{AccessFlags, access};

use super::error::{Context, OutputError, Result, if_present, remove_if_present};
use super::inventory::{self, Files, Inventory};
use super::names::{LOCK, REPORT, STATE, SUMMARY};

/// What a run does about results that are already in its folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The folder must hold no results.
    Fresh,
    /// The results are removed.
    Overwrite,
    /// The run continues from the checkpoint, which must exist.
    Resume,
}

/// An output folder, locked against other runs until it is dropped.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    mode: Mode,
    files: Files,
    earlier: Inventory,
    lock: Lock,
}

/// A path that suits its [`Mode`] and has not been touched yet.
#[derive(Debug)]
pub struct Inspected {
    path: PathBuf,
    mode: Mode,
    files: Files,
    /// Already locked if an earlier run left a lock file, so that the results cannot change after the
    /// inspection.
    lock: Option<Lock>,
}

/// The locked file, or why the file system cannot lock it.
type Lock = std::io::Result<File>;

impl Folder {
    /// Checks that a run with these `files` may use `path`, changing nothing on the disk.
    pub fn inspect(path: impl AsRef<Path>, mode: Mode, files: Files) -> Result<Inspected> {
        let path = path.as_ref();
        if path.to_str().is_none() {
            let problem =
                "the HDF5 library needs a path in UTF-8; rename the folder, or give a link to it as --out";
            return Err(OutputError::invalid(path, problem));
        }
        let lock = path.join(LOCK).is_file().then(|| lock(path)).transpose()?;
        let inspected = Inspected { path: path.into(), mode, files, lock };
        inspected.check()?;
        Ok(inspected)
    }

    /// Whether the folder at `path` has something to resume.
    pub fn has_checkpoint(path: &Path) -> bool {
        path.join(STATE).exists()
    }

    /// A warning if the folder could not be locked against other runs.
    pub fn warning(&self) -> Option<String> {
        let (path, error) = (self.path.display(), self.lock.as_ref().err()?);
        Some(format!(
            "the file system cannot lock {path} ({error}), so make sure that no other run uses that folder"
        ))
    }

    /// Removes temporary files and, under [`Mode::Overwrite`], the earlier results. Then records the names of
    /// the new results.
    pub fn take_over(&self) -> Result<()> {
        let Inventory { results, inputs, unfinished } = &self.earlier;
        let (removed, kept) = results.split_at(if self.mode == Mode::Overwrite { results.len() } else { 0 });
        removed.iter().chain(unfinished).try_for_each(|name| remove_if_present(&self.path.join(name)))?;
        inventory::claim(&self.path, &self.files, kept.iter().chain(inputs))
    }

    /// About how many tables the run writes.
    pub(super) fn tables(&self) -> usize {
        self.files.outputs.len()
    }

    /// Where the folder is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the last run finished and wrote its report, which is the last file that a run writes.
    pub fn is_concluded(&self) -> bool {
        let summary = serde_json::from_slice(&fs::read(self.path.join(SUMMARY)).unwrap_or_default());
        summary.is_ok_and(|it: serde_json::Value| it["status"] == "finished")
            && self.path.join(REPORT).exists()
    }

    /// Removes the report and the summary of a run that is about to be resumed.
    pub fn reopen(&self) -> Result<()> {
        [REPORT, SUMMARY].into_iter().try_for_each(|name| remove_if_present(&self.path.join(name)))
    }
}

impl Inspected {
    /// Creates the folder and locks it. Its contents stay until [`Folder::take_over`].
    pub fn open(mut self) -> Result<Folder> {
        fs::create_dir_all(&self.path).context("create", &self.path)?;
        let lock = self.lock.take().map_or_else(|| lock(&self.path), Ok)?;
        // Another run may have come and gone since the inspection.
        let earlier = self.check()?;
        Ok(Folder { path: self.path, mode: self.mode, files: self.files, earlier, lock })
    }

    fn check(&self) -> Result<Inventory> {
        for needed in self.files.subfolders().map(|name| self.path.join(name)) {
            if let Some(file) = needed.ancestors().find(|path| path.exists() && !path.is_dir()) {
                return Err(OutputError::NotAFolder(file.into()));
            }
        }
        let state = self.path.join(STATE);
        if self.mode == Mode::Resume && !state.try_exists().context("read", &state)? {
            return Err(OutputError::NoCheckpoint(state));
        }
        let earlier = Inventory::take(&self.path, &self.files)?;
        if let Some(found) = earlier.results.first().filter(|_| self.mode == Mode::Fresh) {
            return Err(OutputError::HoldsResults { folder: self.path.clone(), found: found.into() });
        }
        // Check permissions first, or a run could remove half of the results and then fail.
        let touched =
            earlier.results.iter().chain(&self.files.outputs).filter_map(|name| name.split_once('/'));
        for subfolder in BTreeSet::from_iter(touched.map(|it| it.0).chain([""])) {
            let path = self.path.join(subfolder);
            if_present(access(&path, AccessFlags::W_OK).map_err(Into::into)).context("write to", &path)?;
        }
        Ok(earlier)
    }
}

/// The lock file is never removed: two runs could then each lock a different file of that name.
fn lock(folder: &Path) -> Result<Lock> {
    let path = folder.join(LOCK);
    let file = File::options().create(true).append(true).open(&path).context("create", &path)?;
    match file.try_lock() {
        Ok(()) => Ok(Ok(file)),
        Err(TryLockError::WouldBlock) => Err(OutputError::InUse(folder.into())),
        // Some NFS and Lustre mounts have no locks, and each gives a different error.
        Err(TryLockError::Error(error)) => Ok(Err(error)),
    }
}

/// An empty output folder for a test, which is deleted when the `TempDir` is dropped.
#[cfg(test)]
pub(super) fn scratch() -> (tempfile::TempDir, Folder) {
    let root = tempfile::tempdir().unwrap();
    let folder = Folder::inspect(root.path(), Mode::Fresh, Files::default()).unwrap().open().unwrap();
    (root, folder)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::TableKind;
    use crate::output::names::{FIELDS, HISTORY, XDMF};

    const KINDS: [TableKind; 2] = [
        TableKind { path: "bodies/", key: "body", headers: &["time,fx"] },
        TableKind { path: "driving.csv", key: "fluid.bulk_velocity", headers: &["time,force"] },
    ];

    /// The standard results, and a table.
    const OURS: [&str; 7] =
        [STATE, HISTORY, XDMF, SUMMARY, REPORT, "bodies/ball.csv", "fields/step_00000010.h5"];

    fn put(root: &Path, name: &str, text: &str) {
        fs::create_dir_all(root.join(name).parent().unwrap()).unwrap();
        fs::write(root.join(name), text).unwrap();
    }

    fn inspect(path: &Path, mode: Mode) -> Result<Inspected> {
        Folder::inspect(
            path,
            mode,
            Files { outputs: ["bodies/ball.csv".into()].into(), inputs: Vec::new(), kinds: &KINDS },
        )
    }

    fn take_over(path: &Path, mode: Mode) {
        inspect(path, mode).unwrap().open().unwrap().take_over().unwrap();
    }

    #[test]
    fn inspecting_creates_nothing() {
        let root = tempfile::tempdir().unwrap();
        let inspected = inspect(&root.path().join("a/b"), Mode::Fresh).unwrap();
        assert!(!root.path().join("a").exists());
        assert!(inspected.open().unwrap().path().is_dir());
    }

    #[test]
    fn any_one_result_stops_a_fresh_run() {
        for name in OURS {
            let root = tempfile::tempdir().unwrap();
            let early = inspect(root.path(), Mode::Fresh).unwrap();
            take_over(root.path(), Mode::Fresh);
            put(root.path(), name, "");
            let message = inspect(root.path(), Mode::Fresh).unwrap_err().to_string();
            assert!(message.contains(name) && message.contains("--overwrite"), "{message}");
            assert!(matches!(early.open(), Err(OutputError::HoldsResults { .. })));
        }
    }

    #[test]
    fn a_file_in_the_way_and_a_missing_checkpoint_are_refused() {
        let root = tempfile::tempdir().unwrap();
        assert!(matches!(inspect(root.path(), Mode::Resume), Err(OutputError::NoCheckpoint(_))));
        put(root.path(), FIELDS, "");
        let file = root.path().join(FIELDS);
        for path in [file.clone(), file.join("below"), root.path().into()] {
            let refusal = inspect(&path, Mode::Overwrite);
            assert!(matches!(refusal, Err(OutputError::NotAFolder(named)) if named == file));
        }
    }

    #[test]
    fn overwriting_spares_the_users_files() {
        let root = tempfile::tempdir().unwrap();
        let theirs = [
            "case.toml",
            "notes.partial",
            "bodies/markers.csv",
            "fields/mean.h5",
            "fields/step_1.h5",
            "driving.csv",
            "lines/mine.csv.partial",
        ];
        theirs.iter().for_each(|name| put(root.path(), name, ""));
        take_over(root.path(), Mode::Fresh);

        let unfinished = ["state.h5.partial", "fields/step_00000020.h5.partial", "fields.xdmf.old.partial"];
        let ours = [&OURS[..], &unfinished].concat();
        ours.iter().for_each(|name| put(root.path(), name, ""));
        take_over(root.path(), Mode::Overwrite);
        assert!(theirs.iter().all(|name| root.path().join(name).exists()));
        assert!(!ours.iter().any(|name| root.path().join(name).exists()));
    }

    #[test]
    fn a_second_run_is_locked_out_before_it_removes_anything() {
        let (root, first) = scratch();
        put(root.path(), STATE, "");
        assert!(matches!(inspect(root.path(), Mode::Overwrite), Err(OutputError::InUse(_))));
        drop(first);
        take_over(root.path(), Mode::Resume);
        assert!(root.path().join(STATE).exists());
    }
}
