//! The Python package: a typed function for each kernel, and the module that passes their arrays to C.

use std::collections::HashSet;

use halocline_codegen::signature::{Reduction, Type};

use super::{BANNER, File, Function, components, fill, role};

const KEYWORDS: &str = "False None True and as assert async await break class continue def del elif else except \
    finally for from global if import in is lambda nonlocal not or pass raise return try while with yield";
/// The keywords that describe the grid.
const GRID: &str = "cells faces ghosts origin periodic spacing stream";
/// What the annotations need of the module's names.
const GLOBALS: &str = "annotations bool float int tuple";

pub fn is_keyword(name: &str) -> bool {
    KEYWORDS.split(' ').any(|word| word == name)
}

/// The user's own names where Python allows them, and else with underscores after them. Names with one before them are
/// the package's.
fn spell<'a>(declared: impl Iterator<Item = &'a str>, taken: &str) -> Vec<String> {
    let declared = Vec::from_iter(declared);
    let mut taken =
        HashSet::<String>::from_iter(KEYWORDS.split(' ').chain(taken.split(' ')).map(String::from));
    let is_free =
        Vec::from_iter(declared.iter().map(|&name| !name.starts_with('_') && taken.insert(name.into())));
    let respell = |(name, is_free): (&str, bool)| {
        let mut name = if name.starts_with('_') { format!("v{name}") } else { name.into() };
        while !is_free && !taken.insert(name.clone()) {
            name.push('_');
        }
        name
    };
    declared.into_iter().zip(is_free).map(respell).collect()
}

/// The name of each kernel's function.
pub fn names(functions: &[Function<'_>]) -> Vec<String> {
    spell(functions.iter().map(Function::name), GLOBALS)
}

pub fn package(name: &str, stamp: &str, functions: &[Function<'_>]) -> [File; 2] {
    let text =
        String::from_iter(functions.iter().zip(names(functions)).map(|(it, name)| function(it, &name)));
    let values = [("NAME", name), ("STAMP", stamp), ("FUNCTIONS", text.trim_end())];
    let package = fill(include_str!("templates/package.py.in"), &values);
    [("__init__", &*package), ("_binding", include_str!("templates/binding.py"))]
        .map(|(file, text)| (format!("{name}/{file}.py"), format!("# {BANNER}.\n{text}")))
}

fn function(function: &Function<'_>, name: &str) -> String {
    let signature = function.signature();
    let (mut parameters, mut arguments) = (String::new(), String::new());
    for (param, name) in signature.params.iter().zip(spell(signature.params.iter().map(|it| &*it.name), GRID))
    {
        let annotation = match param.ty {
            Type::Real => "float",
            Type::Vector => "_abc.Sequence[float]",
            _ => "_typing.Any",
        };
        let (role, [flat, solid]) = (role(param.ty), components(param.ty));
        parameters += &format!("\n    {name}: {annotation},");
        arguments +=
            &format!("\n            _binding.Argument(\"{name}\", \"{role}\", ({flat}, {solid}), {name}),");
    }
    let annotation = |it: &Reduction| if it.length.is_some() { "tuple[float, ...]" } else { "float" };
    let (class, returned, result) = match &signature.reductions[..] {
        [] => (String::new(), "None".into(), String::new()),
        [only] => (
            String::new(),
            annotation(only).into(),
            format!("\n    return _typing.cast({}, _totals[0])", annotation(only)),
        ),
        several => {
            let names = spell(several.iter().map(|it| &*it.name), &format!("{GLOBALS} count index"));
            let fields =
                names.iter().zip(several).map(|(name, it)| format!("\n    {name}: {}", annotation(it)));
            let class = format!("_Results_{}", function.stem);
            let text = format!("\n\nclass {class}(_typing.NamedTuple):{}\n", String::from_iter(fields));
            (text, class.clone(), format!("\n    return {class}(*_totals)"))
        }
    };
    let lengths = Vec::from_iter(signature.reductions.iter().map(|it| it.length.unwrap_or(0)));
    let dims = function.variants.iter().map(|it| it.form.dims).max().unwrap_or(3);
    let values = [
        ("FUNCTION", name),
        ("PARAMETERS", &parameters),
        ("RETURNED", &returned),
        ("SUMMARY", &function.summary()),
        ("KEEP", if lengths.is_empty() { "" } else { "_totals = " }),
        ("KERNEL", function.name()),
        ("CPU", &function.cpu),
        ("CUDA", &function.cuda),
        ("DIMS", &dims.to_string()),
        ("ARGUMENTS", &arguments),
        ("LENGTHS", &format!("{lengths:?}")),
        ("RETURN", &result),
    ];
    class + &fill(include_str!("templates/function.py.in"), &values)
}
