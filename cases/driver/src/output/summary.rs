//! `summary.json`: what ran, on what, and how fast.

use serde::{Serialize, Serializer};

use super::check::Check;
use super::error::{OutputError, Result};
use super::folder::{Folder, SUMMARY};
use super::staged;

/// The figures of a run. Absent and non-finite numbers are written as `null`.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Summary {
    /// The case's name or path.
    pub case: String,
    /// How the run ended.
    pub status: Status,
    /// Every warning that it gave.
    pub warnings: Vec<String>,
    /// What it checked of itself.
    pub checks: Vec<Check>,
    /// The back end, as `--backend` names it.
    pub backend: String,
    /// A description of the processor or GPU.
    pub device: String,
    /// The number of MPI ranks.
    pub ranks: usize,
    /// With several, how they shared the work.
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
    /// The mean iterations of a pressure solve. Left out if it is direct.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pressure_iterations: Option<f64>,
    /// The same for a component of the velocity, with a sharp method.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub velocity_iterations: Option<f64>,
    /// How often a stage was taken, on average, if the coupling is strong.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coupling_iterations: Option<f64>,
    /// The step reached.
    pub steps: u64,
    /// The simulated time reached.
    pub time: f64,
    /// The median duration of a step, without output. Absent if no step was taken.
    pub seconds_per_step: Option<f64>,
    /// The same for one cell, in nanoseconds.
    pub ns_per_cell_step: Option<f64>,
    /// Left out for the projection method.
    #[serde(flatten)]
    pub lattice: Option<LatticeSummary>,
    /// The duration of the whole run.
    pub wall_seconds: f64,
    /// The seconds spent in each phase, written as an object in this order.
    #[serde(serialize_with = "as_object")]
    pub phases: Vec<(String, f64)>,
    /// See [`peak_memory`].
    pub peak_memory_bytes: Option<u64>,
    /// The immersed bodies.
    pub bodies: Vec<BodySummary>,
    /// The transported scalars. Left out if there are none.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub scalars: Vec<ScalarSummary>,
    /// What the simulator counted. Left out on other back ends.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub kernels: Vec<KernelSummary>,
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

/// The cut of the domain, and what the first rank sent in the last step.
#[derive(Clone, Debug, Serialize)]
pub struct NetworkSummary {
    /// For each block, its parts along each axis.
    pub parts: Vec<Vec<usize>>,
    /// Messages to single ranks.
    pub messages: u64,
    /// The bytes in those.
    pub bytes: u64,
    /// Reductions over all ranks.
    pub reductions: u64,
    /// The bytes in those.
    pub reduced_bytes: u64,
}

/// The figures of a lattice Boltzmann run.
#[derive(Clone, Debug, Serialize)]
pub struct LatticeSummary {
    /// Million lattice updates a second, in the median step.
    pub mlups: Option<f64>,
    pub relaxation_time: f64,
    /// The greatest in any cell and step of this run.
    pub mach: f64,
}

/// One block of the domain.
#[derive(Clone, Debug, Serialize)]
pub struct BlockSummary {
    pub name: String,
    pub shape: Vec<usize>,
}

/// The figures of one body.
#[derive(Clone, Debug, Default, Serialize)]
pub struct BodySummary {
    /// The name, which is also that of its table.
    pub name: String,
    /// The number of surface markers.
    pub markers: usize,
    pub area: f64,
    /// This and the next two are left out for a thin shell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub volume: Option<f64>,
    /// In the shape's own coordinates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub centroid: Option<[f64; 3]>,
    /// About the centroid, at unit density.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inertia: Option<[[f64; 3]; 3]>,
    /// The fluid's force on it in the last step.
    pub force: [f64; 3],
    /// Left out if the run was too short.
    #[serde(flatten)]
    pub statistics: Option<Statistics>,
    /// Left out where nothing gives a speed or an area to base them on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub coefficients: Option<Coefficients>,
}

/// What a body did over the last part of a run. An amplitude is half the range.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Statistics {
    /// The first and the last time.
    pub window: [f64; 2],
    pub mean_force: [f64; 3],
    pub force_amplitude: [f64; 3],
    pub mean_torque: [f64; 3],
    pub torque_amplitude: [f64; 3],
    pub mean_velocity: [f64; 3],
    pub position_amplitude: [f64; 3],
    /// That of the component of the force that varies most.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frequency: Option<f64>,
}

/// The same over ½ ρ `speed`² `area`, and for a torque also over `length`.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Coefficients {
    pub speed: f64,
    pub length: f64,
    pub area: f64,
    pub mean_force: [f64; 3],
    pub force_amplitude: [f64; 3],
    pub mean_torque: [f64; 3],
    /// The mean force along the wind, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drag: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strouhal: Option<f64>,
}

/// The last values of one scalar.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ScalarSummary {
    pub name: String,
    pub mean: f64,
    pub least: f64,
    pub greatest: f64,
}

/// The simulator's totals for one kernel; `halocline_sim::Counts` defines each.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct KernelSummary {
    pub name: String,
    pub launches: u64,
    pub flops: u64,
    pub sectors: u64,
    pub coalescing: Option<f64>,
    pub bytes_read: u64,
    pub bytes_written: u64,
    pub shared_turns: u64,
    pub bank_conflicts: u64,
}

impl Summary {
    /// Writes `summary.json`.
    pub fn write(&self, folder: &Folder) -> Result<()> {
        let path = folder.path().join(SUMMARY);
        let json =
            serde_json::to_string_pretty(self).map_err(|error| OutputError::failed("write", &path, error))?;
        staged::replace(&path, &(json + "\n"))
    }
}

fn as_object<S: Serializer>(phases: &[(String, f64)], serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(phases.iter().map(|(name, seconds)| (name, seconds)))
}

/// The most host memory that this process has had resident, in bytes, where the system tells.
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
            scalars: Vec::new(),
            kernels: Vec::new(),
            bodies: vec![BodySummary {
                name: "ball".into(),
                force: [1.0, f64::NAN, 0.0],
                ..Default::default()
            }],
            ..Default::default()
        };
        summary.write(&folder).unwrap();
        let text = std::fs::read_to_string(root.path().join(SUMMARY)).unwrap();
        assert!(text.find("pressure") < text.find("advection"));
        let read: Value = serde_json::from_str(&text).unwrap();
        assert_eq!(read["status"], "finished");
        assert_eq!(read["seconds_per_step"], 0.1 + 0.2);
        assert_eq!(read["phases"], json!({ "pressure": 2.0, "advection": 1.0 }));
        assert_eq!(read.get("peak_memory_bytes"), Some(&Value::Null));
        assert_eq!(
            read["bodies"],
            json!([{ "name": "ball", "markers": 0, "area": 0.0, "force": [1.0, null, 0.0] }])
        );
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
