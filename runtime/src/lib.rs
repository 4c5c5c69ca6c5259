//! Grids, fields, devices, launches, halo exchange and direct solvers for kernels declared with [`stencil!`].
//! It knows no fluid. Use it through the `halocline` crate: only what that exports is kept from one release to the next.

mod accumulator;
mod axis;
mod batch;
mod block;
mod blocks;
mod buffer;
pub mod cache;
mod candidate;
mod checked;
mod copy;
mod cpu;
mod cuda;
mod demands;
mod device;
mod domain;
mod error;
mod evolution;
mod field;
mod grid;
pub mod halo;
mod kernel;
mod launch;
mod layout;
mod list;
mod memory;
mod operator;
mod parallel;
mod precision;
mod profile;
mod ranks;
pub mod registry;
mod selection;
pub mod solve;
mod totals;
mod view;
mod workload;

pub use accumulator::Accumulator;
pub use axis::Axis;
pub use batch::Batch;
pub use block::Block;
pub use blocks::Blocks;
pub use candidate::{Blocking, Candidate, Lines, Split};
#[doc(hidden)]
pub use copy::{add_scaled, scale_into};
pub use cpu::InstructionSet;
pub use cuda::nvrtc::Nvrtc;
pub use cuda::{Card, Compiled, LAUNCH_SECONDS, Limiter, Model, Resources};
#[doc(hidden)]
pub use cuda::{describe_cufft, describe_gpu, describe_nvrtc};
#[doc(hidden)]
pub use demands::Demands;
pub use device::{Device, Tuner};
pub use domain::{Domain, Side};
#[doc(hidden)]
pub use domain::{Edge, Subdomain};
pub use error::{Error, Result};
pub use evolution::{Equation, Integrator, Term};
pub use field::{Cells, Corners, Edges, Faces, Field};
pub use grid::{Form, Grid, indices};
pub use halocline_codegen::AXES;
pub use halocline_codegen::emit::cuda::{Schedule, Strategy};
#[doc(hidden)]
pub use halocline_codegen::integrator;
pub use halocline_sim::{Counts, Fault, FaultKind, Site, Traffic};
pub use kernel::{Instance, Kernel};
pub use list::{CellList, Values, Vectors};
#[doc(hidden)]
pub use memory::available_on_host;
pub use operator::Operator;
#[doc(hidden)]
pub use parallel::in_parallel;
pub use precision::Precision;
pub use profile::Profiles;
#[doc(hidden)]
pub use ranks::{Message, Network, Ranks, Reduction, Sent};
pub use selection::Selection;
pub use solve::{Condition, Conditions, DirectSolver};
pub use view::{Array, Lookup, View, ViewMut};
pub use workload::{LineStep, Subject, Workload};

/// Declares operators, delta functions and kernels. `docs/language.md` is the reference.
///
/// ```
/// # mod halocline { pub use halocline_runtime::{self as runtime, stencil}; }
/// use halocline::runtime::{Axis, Block, Device, Grid, Precision};
/// use halocline::stencil;
///
/// stencil! {
///     op diff<a>(f) = (f[a + 1/2] - f[a - 1/2]) / h[a];
///
///     kernel diffuse(f: Cells, next: &mut Cells, rate: Real) -> (heat: Sum) {
///         next = f + rate * sum(j, diff<j>(diff<j>(f)));
///         heat += next;
///     }
/// }
///
/// # fn main() -> halocline::runtime::Result<()> {
/// let grid = Grid::new(&vec![Axis::periodic(0.0, 1.0, 8); 2])?;
/// let block = Block::new(&Device::cpu(1)?, grid, Precision::F64, 1)?;
/// let (mut f, mut next) = (block.cells()?, block.cells()?);
/// f.fill(|[x, _, _]| x)?;
/// f.fill_periodic_halo(&block)?;
/// assert_eq!(diffuse(&block, &f, &mut next, 0.25 / 64.0)?.heat, 32.0);
/// # Ok(())
/// # }
/// ```
#[macro_export]
macro_rules! stencil {
    ($($declarations:tt)*) => {
        $crate::generated::compile! { [] [$crate::generated] { $($declarations)* } }
    };
}

/// What [`Operator::analyse`] finds.
pub mod analysis {
    pub use halocline_codegen::analysis::{
        Accuracy, Analysis, Closure, DeltaAnalysis, Moment, OperatorAnalysis, Spectrum, Wave,
    };
}

/// What generated code refers to. Not for use by hand, and not covered by any promise.
#[doc(hidden)]
pub mod generated {
    pub use halocline_codegen::ast::Role;
    pub use halocline_codegen::signature::{Kind, Reduce, Type};
    pub use halocline_dsl::compile;
    pub use inventory::submit;

    pub use crate::checked::Launch;
    pub use crate::cpu::{
        CENTRE, CpuKernel, Delta, Lanes, Level, Point, Total, Work, X_FACE, Y_FACE, Z_FACE, dispatch, totals,
    };
    pub use crate::evolution::{Equation, EquationParts, Input, Integrator, Term, TermParts};
    pub use crate::kernel::{Param, Variant};
    pub use crate::launch::{Argument, launch};
    pub use crate::registry::Declared;
    pub use crate::totals::Totals;
    pub use crate::{
        Block, CellList, Cells, Corners, Edges, Error, Faces, Form, Instance, Kernel, Lookup, Operator,
        Profiles, Values, Vectors, View, ViewMut,
    };
}
