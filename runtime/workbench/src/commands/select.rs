//! The kernels and the precision that a command line names.

use std::collections::HashMap;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use halocline_runtime::registry::{self, Declared};
use halocline_runtime::{Kernel, Precision};

use crate::console::{Failure, unknown};
use crate::verify::Declaration;

/// The kernel with this name, or else the instances of the template with this name. Without a name, all of `kernels`.
///
/// A name that `kernels` lacks may be that of any kernel which the program declares. `module::name` tells apart
/// kernels of one name.
pub fn select(kernels: &[&'static Kernel], name: Option<&str>) -> Result<Vec<&'static Kernel>, Failure> {
    let Some(name) = name else {
        let none =
            || Failure::input("this program declares no kernel; a library is linked only if `use` names it");
        return Some(kernels.to_vec()).filter(|all| !all.is_empty()).ok_or_else(none);
    };
    let (all, prefix) = (registry::kernels(), format!("{name}_"));
    if name.contains("::") {
        let is_named = |it: &'static Declared<&Kernel>| {
            format!("::{}", Declaration::Kernel(it).path()).ends_with(&format!("::{name}"))
        };
        let found = Vec::from_iter(all.iter().filter(|it| is_named(it)).map(|it| it.item));
        if !found.is_empty() {
            return Ok(found);
        }
    }
    let declared = Vec::from_iter(all.iter().map(|it| it.item));
    let matches = [kernels, &declared].into_iter().flat_map(|list| {
        let exact = list.iter().filter(|kernel| kernel.name() == name);
        let instances = list.iter().filter(|kernel| kernel.name().starts_with(&prefix));
        [Vec::from_iter(exact.copied()), Vec::from_iter(instances.copied())]
    });
    let found = matches.into_iter().find(|found| !found.is_empty());
    found.ok_or_else(|| unknown("kernel", name, kernels.iter().map(|kernel| kernel.name())))
}

/// The one kernel that `name` stands for, if it stands for any.
pub fn select_one(kernels: &[&'static Kernel], name: &str) -> Result<Option<&'static Kernel>, Failure> {
    let found = select(kernels, Some(name)).unwrap_or_default();
    let is_named = |kernel: &&Kernel| name.rsplit("::").next() == Some(kernel.name());
    let exact = Vec::from_iter(found.into_iter().filter(is_named));
    ensure_distinct(&exact).map(|()| exact.first().copied())
}

/// Refuses two kernels of one name, for a command that keeps its results by name.
pub fn ensure_distinct(kernels: &[&'static Kernel]) -> Result<(), Failure> {
    let mut seen = HashMap::new();
    let is_repeat = |kernel: &&&'static Kernel| {
        seen.insert(kernel.name(), **kernel).is_some_and(|earlier| !std::ptr::eq(earlier, **kernel))
    };
    let Some(name) = kernels.iter().find(is_repeat).map(|kernel| kernel.name()) else { return Ok(()) };
    let all = registry::kernels();
    let paths = Vec::from_iter(
        all.iter().filter(|it| it.item.name() == name).map(|it| Declaration::Kernel(it).path()),
    );
    Err(Failure::input(format!("several kernels are named `{name}`; choose one of {}", paths.join(", "))))
}

/// Parses the value of `--precision`.
pub fn precision_parser() -> impl TypedValueParser<Value = Precision> {
    let precision = |name: String| if name == "f32" { Precision::F32 } else { Precision::F64 };
    PossibleValuesParser::new(["f32", "f64"]).map(precision)
}
