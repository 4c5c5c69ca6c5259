//! Analysis, verification, tuning and export of kernels. It knows no fluid and no HDF5.

pub use halocline_runtime::{tune, verify};
