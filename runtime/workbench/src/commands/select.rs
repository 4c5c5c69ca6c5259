//! The kernels and the precision that a command line names.

use halocline_runtime::{Kernel, Precision, registry};

use crate::console::{Failure, unknown};

/// The kernel with this name, or else the instances of the template with this name. Without a name, all of `kernels`.
///
/// A name that `kernels` lacks may be that of any kernel which the program declares.
pub fn select(kernels: &[&'static Kernel], name: Option<&str>) -> Result<Vec<&'static Kernel>, Failure> {
    let Some(name) = name else {
        let none =
            || Failure::input("this program declares no kernel; a library is linked only if `use` names it");
        return Some(kernels.to_vec()).filter(|all| !all.is_empty()).ok_or_else(none);
    };
    let (declared, prefix) =
        (Vec::from_iter(registry::kernels().iter().map(|it| it.item)), format!("{name}_"));
    let matches = [kernels, &declared].into_iter().flat_map(|list| {
        let exact = list.iter().filter(|kernel| kernel.name() == name);
        let instances = list.iter().filter(|kernel| kernel.name().starts_with(&prefix));
        [Vec::from_iter(exact.copied()), Vec::from_iter(instances.copied())]
    });
    let found = matches.into_iter().find(|found| !found.is_empty());
    found.ok_or_else(|| unknown("kernel", name, kernels.iter().map(|kernel| kernel.name())))
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Bits {
    F32,
    F64,
}

impl From<Bits> for Precision {
    fn from(bits: Bits) -> Self {
        match bits {
            Bits::F32 => Self::F32,
            Bits::F64 => Self::F64,
        }
    }
}
