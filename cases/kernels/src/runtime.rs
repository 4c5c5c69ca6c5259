//! Grids, fields, devices and direct solvers for kernels declared with [`stencil!`](crate::stencil). It knows no fluid.
//!
//! A [`Block`] is a [`Grid`] on a [`Device`] in one [`Precision`]. It allocates fields, and is the
//! first argument of every kernel.

#[doc(inline)]
pub use halocline_runtime::{
    Array, Axis, Block, Blocks, CellList, Cells, Condition, Conditions, Corners, Counts, Device,
    DirectSolver, Domain, Edges, Equation, Error, Faces, Fault, FaultKind, Field, Form, Grid, Instance,
    InstructionSet, Integrator, Kernel, Lookup, Operator, Precision, Profiles, Result, Schedule, Selection,
    Side, Site, Strategy, Term, Traffic, Values, Vectors, View, ViewMut, analysis,
};
#[doc(inline)]
pub use halocline_workbench::{tune, verify};
