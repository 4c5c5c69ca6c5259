//! `summary.json`: what ran, on what, and how fast.

use halocline_workbench::staged;
use serde::{Serialize, Serializer};

use super::check::Check;
use super::error::{OutputError, Result};
use super::folder::Folder;
use super::names::SUMMARY;

/// The figures of a run. Absent and non-finite numbers are written as `null`.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Summary {
    /// The case's name or path.
    pub case: String,
    /// How the run ended.
    pub status: Status,
    /// Every warning that the run gave.
    pub warnings: Vec<String>,
    /// The verdicts of the run's self-checks.
    pub checks: Vec<Check>,
    /// The back end, as `--backend` names it.
    pub backend: String,
    /// A description of the processor or GPU.
    pub device: String,
    /// The number of MPI ranks.
    pub ranks: usize,
    /// With several ranks, the decomposition and the communication.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<NetworkSummary>,
    /// The number of threads on each rank.
    pub threads: usize,
    /// `f32` or `f64`.
    pub precision: String,
    /// The total number of cells.
    pub cells: u64,
    /// 2 or 3.
    pub dims: usize,
    /// The number of cells of a single box along x, y and, in 3-D, z. Left out if there are blocks.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub shape: Vec<usize>,
    /// The blocks. Left out for a single box.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub blocks: Vec<BlockSummary>,
    /// The step reached.
    pub steps: u64,
    /// The simulated time reached.
    pub time: f64,
    /// The median duration of a step, without output. Absent if no step was taken.
    pub seconds_per_step: Option<f64>,
    /// The median duration of a step per cell, in nanoseconds.
    pub ns_per_cell_step: Option<f64>,
    /// The time until the first step, with the output of the initial state.
    pub setup_seconds: f64,
    /// The duration of the whole run.
    pub wall_seconds: f64,
    /// The seconds spent in each phase, written as an object in this order.
    #[serde(serialize_with = "as_object")]
    pub phases: Vec<(String, f64)>,
    /// See [`peak_memory`].
    pub peak_memory_bytes: Option<u64>,
    /// What the simulator counted. Left out on other back ends.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub kernels: Vec<KernelSummary>,
    /// On the simulator, the copies between host and device that the host has waited for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blocking_transfers: Option<u64>,
}

/// How a run ended.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// It reached its end. Written as `"finished"`.
    #[default]
    Finished,
    /// A signal asked it to stop. Written as `"interrupted"`.
    Interrupted,
    /// It could not go on. Written as the message.
    #[serde(untagged)]
    Failed(String),
}

/// The decomposition of the domain, and what the first rank sent in the last step.
#[derive(Clone, Debug, Serialize)]
pub struct NetworkSummary {
    /// For each block, the number of subdomains along each axis.
    pub parts: Vec<Vec<usize>>,
    /// The number of point-to-point messages.
    pub messages: u64,
    /// The bytes in the point-to-point messages.
    pub bytes: u64,
    /// Reductions over all ranks.
    pub reductions: u64,
    /// The bytes in the reductions.
    pub reduced_bytes: u64,
}

/// One block of the domain.
#[derive(Clone, Debug, Serialize)]
pub struct BlockSummary {
    pub name: String,
    pub shape: Vec<usize>,
}

/// The simulator's totals for one kernel; `halocline_sim::Counts` defines each.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct KernelSummary {
    pub name: String,
    pub launches: u64,
    pub warp_instructions: u64,
    pub flops: u64,
    pub sectors: u64,
    pub coalescing: Option<f64>,
    pub bytes_read: u64,
    pub bytes_written: u64,
    pub shared_turns: u64,
    pub bank_conflicts: u64,
}

impl Summary {
    /// Writes `summary.json`, with the fields of the model's `figures` after its own.
    pub fn write(&self, folder: &Folder, figures: &impl Serialize) -> Result<()> {
        #[derive(Serialize)]
        struct Both<'a, F> {
            #[serde(flatten)]
            common: &'a Summary,
            #[serde(flatten)]
            figures: F,
        }

        let (path, both) = (folder.path().join(SUMMARY), Both { common: self, figures });
        let json = serde_json::to_string_pretty(&both)
            .map_err(|error| OutputError::failed("write", &path, error))?;
        Ok(staged::replace(&path, &(json + "\n"))?)
    }
}

fn as_object<S: Serializer>(phases: &[(String, f64)], serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(phases.iter().map(|(name, seconds)| (name, seconds)))
}

/// The peak resident memory of this process in bytes, if the system reports it.
pub fn peak_memory() -> Option<u64> {
    high_water_mark(&std::fs::read_to_string("/proc/self/status").ok()?)
}

fn high_water_mark(status: &str) -> Option<u64> {
    let amount = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    amount.strip_suffix("kB")?.trim().parse::<u64>().ok()?.checked_mul(1024)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::output::folder::scratch;

    #[test]
    fn phases_keep_their_order_and_gaps_are_null() {
        let (root, folder) = scratch();
        let summary = Summary {
            seconds_per_step: Some(0.1 + 0.2),
            phases: vec![("pressure".into(), 2.0), ("advection".into(), 1.0)],
            ..Default::default()
        };
        summary.write(&folder, &json!({ "bodies": [{ "force": [1.0, f64::NAN, 0.0] }] })).unwrap();
        let text = std::fs::read_to_string(root.path().join(SUMMARY)).unwrap();
        assert!(text.find("pressure") < text.find("advection"));
        let read: Value = serde_json::from_str(&text).unwrap();
        assert_eq!(read["status"], "finished");
        assert_eq!(read["seconds_per_step"], 0.1 + 0.2);
        assert_eq!(read["phases"], json!({ "pressure": 2.0, "advection": 1.0 }));
        assert_eq!(read.get("peak_memory_bytes"), Some(&Value::Null));
        assert_eq!(read["bodies"], json!([{ "force": [1.0, null, 0.0] }]));
    }

    #[test]
    fn a_failure_is_written_as_its_message() {
        assert_eq!(json!(Status::Failed("blew up at step 3".into())), "blew up at step 3");
    }

    #[test]
    fn peak_memory_is_the_resident_high_water_mark() {
        assert_eq!(high_water_mark("VmPeak:\t 9 kB\nVmHWM:\t    1500 kB\nVmRSS:\t 7 kB\n"), Some(1_536_000));
        assert_eq!(high_water_mark("Name:\tx\n"), None);
    }
}
