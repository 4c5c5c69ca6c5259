//! Every kernel and operator that the program declares. `stencil!` adds each one, so there is no list to keep.

use crate::{Kernel, Operator};

/// A kernel or an operator, and where it was declared.
pub struct Declared<T> {
    /// The kernel or the operator.
    pub item: T,
    /// The path of its module, which starts with the crate.
    pub module: &'static str,
}

impl<T> Declared<T> {
    /// `module` is the path of the module that holds the declaration.
    pub const fn new(item: T, module: &'static str) -> Self {
        Self { item, module }
    }

    /// The crate that holds the declaration, as Rust code spells its name.
    pub fn crate_name(&self) -> &'static str {
        self.module.split("::").next().unwrap_or_default()
    }
}

inventory::collect!(Declared<&'static Kernel>);
inventory::collect!(Declared<Operator>);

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
