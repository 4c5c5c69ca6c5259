//! The tests that span crates, in one binary so that they link once.

mod analysis;
mod anywhere;
mod blocks;
mod bodies;
mod boundaries;
mod cli;
mod clock;
mod compiler;
mod cuda_backend;
mod cuda_lines;
mod cuda_source;
mod cuda_waits;
mod diffusion;
mod disk;
mod equations;
mod faults;
mod flow_parts;
mod free_bodies;
mod hot_bodies;
mod immersed;
mod interruptions;
mod language;
mod lattice;
mod lattice_bodies;
mod lattice_cli;
mod launch;
mod memory;
mod mistakes;
mod monitors;
mod motion;
mod new_crates;
mod order;
mod random;
#[cfg(feature = "mpi")]
mod ranks;
mod resume;
mod scalars;
mod schemes;
mod sharp;
mod simulator;
mod solver;
mod stand_in;
mod stretched;
mod thin_bodies;
mod toolkits;
mod tuning;
mod user_files;
mod windows;
mod workbench;
mod workspace;

use halocline::Schemes;
use halocline::runtime::Kernel;

/// The stock kernels, and those that exercise the language.
fn all_kernels() -> Vec<&'static Kernel> {
    [Schemes::stock().kernels(), halocline_tests::language::kernels()].concat()
}
