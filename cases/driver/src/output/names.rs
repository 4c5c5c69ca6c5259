//! The names of the files in an output folder.

use std::fs;
use std::path::{Path, PathBuf};

use super::error::{Context, Result, if_present};

pub(super) const STATE: &str = "state.h5";
pub(super) const HISTORY: &str = "history.csv";
pub(super) const XDMF: &str = "fields.xdmf";
/// The version of `fields.xdmf` that is being replaced. It only ever exists as a temporary file.
pub(super) const OLD_XDMF: &str = "fields.xdmf.old";
pub(super) const SUMMARY: &str = "summary.json";
pub(super) const REPORT: &str = "report.html";
/// The folder of snapshots, and in a checkpoint the group of the fields that the driver saves.
pub const FIELDS: &str = "fields";
pub const PROBES: &str = "probes";
pub const LINES: &str = "lines";
pub(super) const LOCK: &str = ".lock";

/// The name of a snapshot's file inside [`FIELDS`].
pub(super) fn snapshot_name(step: u64) -> String {
    format!("step_{step:08}.h5")
}

pub(super) fn snapshot_step(name: &str) -> Option<u64> {
    let step = name.strip_prefix("step_")?.strip_suffix(".h5")?.parse().ok()?;
    (name == snapshot_name(step)).then_some(step)
}

/// The snapshots in an output folder, by increasing step.
pub(super) fn snapshots(folder: &Path) -> Result<Vec<(u64, PathBuf)>> {
    let fields = folder.join(FIELDS);
    let snapshot = |name: String| Some((snapshot_step(&name)?, fields.join(name)));
    let mut found = Vec::from_iter(list(&fields)?.into_iter().filter_map(snapshot));
    found.sort();
    Ok(found)
}

/// The names in `folder`, which need not exist.
pub(super) fn list(folder: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in if_present(fs::read_dir(folder)).context("read", folder)?.into_iter().flatten() {
        names.extend(entry.context("read", folder)?.file_name().into_string());
    }
    Ok(names)
}
