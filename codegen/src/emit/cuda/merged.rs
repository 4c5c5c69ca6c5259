//! Many small launches of a kernel over views as one. Each is a *job*, and has a row of blocks along y.

use super::{constants, entry_point, header};
use crate::ir::{Kernel, Node};
use crate::signature::{Kind, Type};

/// Whether launches of an optimised kernel can be merged: they need nothing but their arguments, and return nothing.
pub fn can_merge(kernel: &Kernel) -> bool {
    let needs_grid =
        |node| matches!(node, Node::Spacing(_) | Node::Origin(_) | Node::Metric(..) | Node::CellIndex(_));
    kernel.signature.kind() == Kind::Views
        && kernel.signature.reductions.is_empty()
        && !kernel.graph.iter().any(|(_, node)| needs_grid(node))
}

/// The kernel's `source`, changed to take an array of so many `jobs`. A job holds its extent, the kernel's arguments
/// and its constants. The lines of `source` keep their numbers.
pub fn merged_source(kernel: &Kernel, source: &str, jobs: usize) -> String {
    let signature = &kernel.signature;
    let type_of = |param: usize| match &signature.params[param] {
        param if param.ty != Type::View => "real".to_string(),
        param => format!("View<{}real>", if param.mutable { "" } else { "const " }),
    };
    let mut types = Vec::from_iter(signature.slots(kernel.dims).map(|slot| type_of(slot.param)));
    let constants = constants::hoisted_numbers(kernel).len();
    types.extend((constants > 0).then(|| format!("Constants<{constants}>")));
    let members =
        String::from_iter(types.iter().enumerate().map(|(n, ty)| format!("    {ty} argument_{n};\n")));
    let arguments = String::from_iter((0..types.len()).map(|n| format!(", job.argument_{n}")));
    let header = header(&entry_point(kernel));
    let one_job = source.replace(&header, "__device__ __forceinline__ void run_job");
    format!(
        "{one_job}
struct Job {{
    int extent[3];
{members}}};

struct Jobs {{
    Job each[{jobs}];
}};

{header}(const Jobs jobs)
{{
    const Job& job = jobs.each[blockIdx.y];
    Domain domain = {{}};
    for (int a = 0; a < 3; a++) domain.stop[a] = job.extent[a];
    run_job(domain{arguments});
}}
"
    )
}
