//! Running as one of several processes that a launcher such as `mpirun` has started.

use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use halocline_runtime::{Network, Ranks};
use halocline_workbench::console::note;

/// The environment variables for the rank and the number of ranks, under Open MPI, MPICH or Intel MPI,
/// MVAPICH and Slurm.
const LAUNCHERS: [[&str; 2]; 4] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];
const REBUILD: &str =
    "install MPI and libclang, and build with `cargo install --locked --path cases --features mpi`";

/// This process's rank and the number of ranks, if a launcher has started more than one.
fn launched(variable: impl Fn(&str) -> Option<String>) -> Option<[usize; 2]> {
    let read =
        |[rank, count]: &[&str; 2]| Some([variable(rank)?.parse().ok()?, variable(count)?.parse().ok()?]);
    LAUNCHERS.iter().find_map(read).filter(|&[_, count]| count > 1)
}

/// A message-passing library. The program supplies it, so that turning on MPI recompiles only the last crate.
#[derive(Clone, Copy)]
pub struct Mpi {
    /// Starts the library.
    pub join: fn() -> Result<Arc<dyn World>, String>,
    /// Returns the library's name and version.
    pub describe: fn() -> String,
}

/// All the processes that a launcher has started.
pub trait World: Network {
    /// The number of threads for this rank: its part of the cores that it may run on.
    fn threads(&self) -> usize;

    /// Finalises the library. Every rank must call this.
    fn leave(&self);

    /// Aborts all ranks.
    fn abort(&self, status: u8);
}

/// The processes of a command.
#[derive(Default)]
pub struct Cluster {
    pub ranks: Ranks,
    /// The number of threads for each rank, or `None` to use every core.
    pub threads: Option<usize>,
    world: Option<Arc<dyn World>>,
}

impl Cluster {
    /// Connects to the other ranks. MPI is started only under a launcher. If the ranks cannot work together, the
    /// first prints why, and all get `None`.
    pub fn join(mpi: Option<Mpi>) -> Option<Self> {
        let Some([rank, count]) = launched(|name| std::env::var(name).ok()) else {
            return Some(Self::default());
        };
        match Self::connect(mpi, count) {
            Ok(cluster) => return Some(cluster),
            Err(reason) if rank == 0 => note(format!("error: {reason}")),
            // A launcher ends all ranks as soon as one fails, so the others wait while the first prints the error.
            Err(_) => std::thread::sleep(Duration::from_secs(2)),
        }
        None
    }

    fn connect(mpi: Option<Mpi>, count: usize) -> Result<Self, String> {
        let Some(mpi) = mpi else {
            return Err(format!(
                "{count} ranks were started, but this build has no MPI, so each would do all the work; {REBUILD}"
            ));
        };
        let world = (mpi.join)()?;
        let ranks = Ranks::new(world.clone());
        if ranks.count() != count {
            return Err(format!(
                "{count} ranks were started, but MPI reports {}; use the launcher of the MPI that this program was built with, or {REBUILD}",
                ranks.count()
            ));
        }
        Ok(Self { ranks, threads: Some(world.threads()), world: Some(world) })
    }

    /// Ends MPI and returns `status` as the exit code. Unless all ranks leave `together`, aborts the others.
    pub fn leave(self, status: u8, together: bool) -> ExitCode {
        self.world.iter().for_each(|world| if together { world.leave() } else { world.abort(status) });
        ExitCode::from(status)
    }

    /// The MPI of this build in words, or how to get one.
    pub fn describe(mpi: Option<Mpi>) -> String {
        mpi.map_or_else(|| format!("not in this build; {REBUILD}"), |mpi| (mpi.describe)())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_launch_of_several_processes_counts() {
        let under =
            |set: &[(&str, &str)]| launched(|name| set.iter().find(|it| it.0 == name).map(|it| it.1.into()));
        assert_eq!(under(&[("OMPI_COMM_WORLD_RANK", "2"), ("OMPI_COMM_WORLD_SIZE", "4")]), Some([2, 4]));
        assert_eq!(under(&[("PMI_RANK", "0"), ("PMI_SIZE", "2")]), Some([0, 2]));
        assert_eq!(under(&[("SLURM_PROCID", "1"), ("SLURM_STEP_NUM_TASKS", "8")]), Some([1, 8]));
        // A batch script has its allocation's variables, but is one process.
        assert_eq!(under(&[("SLURM_PROCID", "0"), ("SLURM_NTASKS", "8")]), None);
        // `mpirun -np 1` may itself have been started by Slurm.
        let nested = [
            ("OMPI_COMM_WORLD_RANK", "0"),
            ("OMPI_COMM_WORLD_SIZE", "1"),
            ("SLURM_PROCID", "1"),
            ("SLURM_STEP_NUM_TASKS", "8"),
        ];
        assert_eq!(under(&nested), None);
    }
}
