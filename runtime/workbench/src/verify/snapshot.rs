//! Pinning a kernel's generated CUDA in a file.

use std::fs;
use std::path::Path;

use halocline_runtime::{Kernel, Precision};
use similar::TextDiff;

const UPDATE: &str = "HALOCLINE_UPDATE_SNAPSHOTS";

/// For a test: compares a kernel's CUDA, without the skeleton that all kernels share, with
/// `NAME.cu` in `folder`. With `HALOCLINE_UPDATE_SNAPSHOTS=1` in the environment it writes the file.
///
/// # Panics
/// If the file differs or is missing, showing the difference.
#[track_caller]
pub fn assert_snapshot(kernel: &Kernel, folder: impl AsRef<Path>) {
    let sources = kernel.forms().filter_map(|form| kernel.cuda_source(form, Precision::F64));
    let functions: Vec<String> =
        sources.map(|source| source[source.find("extern \"C\"").unwrap_or(0)..].into()).collect();
    let (path, now) = (folder.as_ref().join(format!("{}.cu", kernel.name())), functions.join("\n"));
    if std::env::var_os(UPDATE).is_some_and(|value| value == "1") {
        let written = fs::create_dir_all(folder).and_then(|()| fs::write(&path, now));
        return written.unwrap_or_else(|error| panic!("cannot write {}: {error}", path.display()));
    }
    let pinned = fs::read_to_string(&path).unwrap_or_default().replace("\r\n", "\n");
    if pinned != now {
        let difference =
            TextDiff::from_lines(&pinned, &now).unified_diff().header("pinned", "generated").to_string();
        panic!(
            "{} is not what `{}` generates. To accept this, run with {UPDATE}=1.\n{difference}",
            path.display(),
            kernel.name()
        );
    }
}
