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
mod markup;
mod memory;
mod mesh;
mod provenance;
mod recognise;
mod report;
mod rows;
mod samples;
mod series;
mod sink;
mod slabs;
mod staged;
mod summary;
mod table;
mod xdmf;

pub use check::Check;
pub use checkpoint::{Checkpoint, CheckpointWriter};
pub use error::{OutputError, check_finite};
pub use folder::{Folder, Mode};
pub use inventory::Files;
pub use memory::{Amounts, bytes_of_steps};
pub use mesh::{Mesh, Portion};
pub use provenance::Provenance;
pub use report::{Comparison, Curves, Figure, Patch, Report, Slice};
pub use rows::{BodyRow, HistoryRow};
pub use samples::{SampleTable, Samples};
pub use series::{Cloud, Series, SnapshotWriter};
pub use staged::replace as replace_file;
pub use summary::{
    BlockSummary, BodySummary, Coefficients, KernelSummary, LatticeSummary, NetworkSummary, ScalarSummary,
    Statistics, Status, Summary, peak_memory,
};
pub use table::{BodyTable, History};
