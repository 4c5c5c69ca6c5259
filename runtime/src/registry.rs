//! Every kernel, operator and integrator that the program declares. `stencil!` adds each one, so there is no list to keep.

use halocline_codegen::analysis::Property;

use crate::{Integrator, Kernel, Operator};

/// Whether a crate is part of Halocline. `name` is as Rust code spells it.
pub fn is_stock(name: &str) -> bool {
    const PARTS: &str = "bodies codegen driver dsl equations flow kernels lattice navier_stokes runtime sim solvers stencils workbench";
    PARTS.split(' ').any(|part| name.strip_prefix("halocline_") == Some(part))
}

/// A kernel or an operator, and where it was declared.
pub struct Declared<T> {
    /// The kernel or the operator.
    pub item: T,
    /// The path of its module, which starts with the crate.
    pub module: &'static str,
    properties: &'static [u8],
}

impl<T> Declared<T> {
    /// `module` is the path of the module that holds the declaration.
    pub const fn new(item: T, module: &'static str, properties: &'static [u8]) -> Self {
        Self { item, module, properties }
    }

    /// The properties that the declaration claims.
    pub fn properties(&self) -> Vec<Property> {
        Property::import(self.properties)
    }

    /// The crate that holds the declaration, as Rust code spells its name.
    pub fn crate_name(&self) -> &'static str {
        self.module.split("::").next().unwrap_or_default()
    }
}

inventory::collect!(Declared<&'static Kernel>);
inventory::collect!(Declared<Operator>);
inventory::collect!(Declared<Integrator>);

/// The kernels of all linked crates, in the order of their names.
pub fn kernels() -> Vec<&'static Declared<&'static Kernel>> {
    let mut all = Vec::from_iter(inventory::iter::<Declared<&'static Kernel>>);
    all.sort_by_key(|it| (it.item.name(), it.module));
    all
}

/// The operators and delta functions of all linked crates, in the order of their names.
pub fn operators() -> Vec<&'static Declared<Operator>> {
    let mut all = Vec::from_iter(inventory::iter::<Declared<Operator>>);
    all.sort_by_key(|it| (it.item.name(), it.module));
    all
}

/// The integrators of all linked crates, the stock ones first.
pub fn integrators() -> Vec<&'static Declared<Integrator>> {
    let mut all = Vec::from_iter(inventory::iter::<Declared<Integrator>>);
    all.sort_by_key(|it| (!is_stock(it.crate_name()), it.item.name(), it.module));
    all
}
