//! What a launcher passes to a CUDA kernel.

use serde::Serialize;

use crate::ir::Kernel;
use crate::signature::{Kind, Slot};

/// One parameter of a `__global__` function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    /// The struct `Domain`.
    Domain,
    /// A number, the struct `View` or `Lookup`, or else the address of an array's first point.
    Slot(Slot),
    /// The address of the `CellList`: three `int`s for each cell.
    Listed,
    /// The address of the partial results: for each total, one for each block.
    Partials,
}

/// The parameters of a kernel's function, in order.
pub fn parameters(kernel: &Kernel) -> Vec<Parameter> {
    let signature = &kernel.signature;
    let mut all = vec![Parameter::Domain];
    all.extend(signature.slots(kernel.dims).map(Parameter::Slot));
    all.extend((signature.kind() == Kind::CellList).then_some(Parameter::Listed));
    all.extend((!signature.reductions.is_empty()).then_some(Parameter::Partials));
    all
}

/// The declaration of `Domain`, which is also valid C.
pub fn domain_struct() -> &'static str {
    let sweep = include_str!("sweep.cuh");
    let rest = &sweep[sweep.find("struct Domain {").expect("the skeleton declares it")..];
    rest.split_inclusive("\n};").next().unwrap_or(rest)
}

/// A member of `Domain`.
#[derive(Clone, Debug, Serialize)]
pub struct Member {
    /// Its name.
    pub name: &'static str,
    /// Its type in C.
    pub ty: &'static str,
    /// Its lengths, if it is an array.
    pub shape: Vec<usize>,
}

/// The members of `Domain`, in order.
pub fn domain_members() -> Vec<Member> {
    let mut members = Vec::new();
    for (declaration, _comment) in domain_struct().lines().filter_map(|line| line.trim().split_once(';')) {
        let first = declaration.split(',').next().unwrap_or(declaration);
        let Some((ty, _)) = first.rsplit_once(' ') else { continue };
        for declarator in declaration[ty.len()..].split(',') {
            let mut parts = declarator.trim().split(['[', ']']);
            let name = parts.next().unwrap_or_default();
            members.push(Member { name, ty, shape: parts.filter_map(|it| it.parse().ok()).collect() });
        }
    }
    members
}
