//! Runs of the command line, judged by their summaries.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

/// Lets Open MPI run in a container.
pub const AS_ROOT: [(&str, &str); 2] =
    [("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")];

pub struct Summary(serde_json::Value);

impl Summary {
    /// Runs `program run` with `words`, in a `folder` whose `out` takes the results.
    pub fn of(program: &mut Command, words: &str, folder: &Path) -> Self {
        let done = program
            .args(["run", "--backend", "cpu", "--out", "out"])
            .args(words.split_whitespace())
            .envs(AS_ROOT)
            .current_dir(folder)
            .stdin(Stdio::null())
            .output()
            .unwrap_or_else(|error| panic!("cannot run {program:?}: {error}"));
        assert!(done.status.success(), "{words}: {}", String::from_utf8_lossy(&done.stderr));
        let summary = fs::read(folder.join("out/summary.json")).expect("a run leaves a summary");
        Self(serde_json::from_slice(&summary).expect("it is JSON"))
    }

    pub fn figure(&self, key: &str) -> f64 {
        self.0[key].as_f64().unwrap_or(f64::NAN)
    }

    /// The time in all phases but output.
    pub fn stepping_seconds(&self) -> f64 {
        let phases = self.0["phases"].as_object().into_iter().flatten();
        let of_steps = phases.filter(|(name, _)| *name != "output");
        of_steps.filter_map(|(_, seconds)| seconds.as_f64()).sum()
    }
}
