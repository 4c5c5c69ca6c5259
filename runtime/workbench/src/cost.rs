//! What a kernel costs: the work at each point, and the resources of a CUDA device.

use halocline_codegen::halo;
use halocline_codegen::ir::{Binary, Id, Node, Sink, Unary};
use halocline_codegen::signature::Slot;
#[doc(inline)]
pub use halocline_runtime::Limiter;
use halocline_runtime::{Candidate, Device, Error, Form, Kernel, Precision, Resources, Result, Schedule};
use serde::{Deserialize, Serialize};

/// What a kernel does at each point, on any device. Values that are the same at all points are not counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Work {
    /// The ghost layers that it reads.
    pub halo: usize,
    /// The floating-point operations, divisions and functions included.
    pub flops: usize,
    /// The same, if the values that neighbouring cells share are computed once, which is the default. `None` if the kernel has
    /// too few such values.
    pub flops_with_sharing: Option<usize>,
    /// The tridiagonal solves, which the other figures leave out, with their right sides.
    pub line_solves: usize,
    /// The divisions.
    pub divisions: usize,
    /// The calls of functions such as `sqrt`, `exp` and `pow`.
    pub functions: usize,
    /// The bytes that it reads and writes, if each array streams through the cache once.
    pub bytes: usize,
}

impl Work {
    /// The work of `kernel`, or an error if it was not built for that many dimensions.
    pub fn of(kernel: &Kernel, form: impl Into<Form>, precision: Precision) -> Result<Self> {
        let form = form.into();
        let ir = kernel.optimised(form).ok_or_else(|| not_built(kernel, form))?;
        let mut arrays: Vec<Slot> = halo::reaches(&ir).into_keys().collect();
        arrays.extend(
            ir.graph
                .iter()
                .filter_map(|(_, node)| if let Node::Item(slot) = node { Some(slot) } else { None }),
        );
        let writes = ir.effects.iter().map(|effect| match effect.sink {
            Sink::Store(_) => 1,
            Sink::Spread(..) => 2,
            Sink::Reduce(_) | Sink::Keep(_) => 0,
        });
        let operations = ir.graph.operations();
        let count =
            |counts: fn(Node) -> bool| operations.iter().filter(|&&id: &&Id| counts(ir.graph[id])).count();
        Ok(Self {
            halo: halo::halo(&ir),
            flops: operations.len(),
            flops_with_sharing: ir.sliding.as_ref().map(|twin| twin.operations().concat().len()),
            line_solves: kernel.variant(form).map_or(0, |it| it.right_sides.len()),
            divisions: count(|node| matches!(node, Node::Binary(Binary::Div, ..))),
            functions: count(|node| match node {
                Node::Unary(op, _) => op != Unary::Floor,
                other => matches!(other, Node::Binary(Binary::Pow, ..)),
            }),
            bytes: (arrays.len() + writes.sum::<usize>()) * precision.bytes(),
        })
    }
}

fn not_built(kernel: &Kernel, form: Form) -> Error {
    Error::Invalid(format!("`{}` was not built for {}-D", kernel.name(), form.dims))
}

/// What a kernel takes of a CUDA device in one schedule, as ptxas reports it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Usage {
    /// The schedule that the kernel was compiled for.
    pub schedule: Schedule,
    /// The registers of a thread. Zero on a GPU that is newer than NVRTC, where the driver assigns them.
    pub registers: usize,
    /// The bytes that a thread spills to local memory.
    pub spill_bytes: usize,
    /// The shared memory of a thread block.
    pub shared_bytes: usize,
    /// The resident threads of a multiprocessor, as a fraction of the most that it can hold.
    pub occupancy: f64,
    /// The resource that limits the occupancy.
    pub limiter: Limiter,
}

impl Usage {
    /// Compiles `kernel` for a CUDA device, which may be [`Device::cuda_sim`], in the schedule of `candidate`. The
    /// default is that for a large grid.
    pub fn of(
        kernel: &Kernel,
        form: impl Into<Form>,
        precision: Precision,
        device: &Device,
        candidate: Candidate,
    ) -> Result<Self> {
        let form = form.into();
        match device.resources(kernel, form, precision, candidate, form.large_shape())? {
            Some(resources) => Ok(Self::from_resources(&resources)),
            None if device.is_cpu() => {
                Err(Error::Invalid("only a CUDA device has registers to report".into()))
            }
            None => Err(not_built(kernel, form)),
        }
    }

    pub(crate) fn from_resources(resources: &Resources) -> Self {
        Self {
            schedule: resources.schedule,
            registers: resources.registers,
            spill_bytes: resources.spilled,
            shared_bytes: resources.shared,
            occupancy: resources.occupancy(),
            limiter: resources.resident_blocks().1,
        }
    }
}
