//! The output folder: checkpoint, tables, snapshots, summary and report.
//!
//! Everything here takes plain data. Fields are `f64` in C order `[z][y][x]` and arrive one at a time, so
//! that a large run never holds a second copy of its state.

mod check;
mod checkpoint;
mod error;
mod folder;
mod h5;
mod h5_errors;
mod index;
mod inventory;
mod layout;
pub mod markup;
mod mesh;
mod names;
mod provenance;
mod recognise;
pub mod report;
mod scales;
mod series;
mod sink;
mod slabs;
mod summary;
mod table;
mod xdmf;

pub use check::Check;
pub use checkpoint::{Checkpoint, CheckpointWriter};
pub use error::{OutputError, check_finite};
pub use folder::{Folder, Mode};
pub use inventory::Files;
pub use layout::{Diagnostic, Layout, TableKind};
pub use mesh::{Mesh, Portion, check_meshes};
pub use names::{FIELDS, LINES, PROBES};
pub use provenance::Provenance;
pub use series::{Series, SnapshotWriter, Storage};
pub use summary::{BlockSummary, KernelSummary, NetworkSummary, Status, Summary, peak_memory};
pub use table::{Table, TableWriter, buffer_bytes};
