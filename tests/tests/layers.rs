//! Holds the source to the diagram of layers in docs/architecture.md.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// A crate of the diagram. A lower number is a lower layer.
struct Crate {
    folder: PathBuf,
    layer: usize,
    modules: BTreeMap<String, usize>,
}

/// An empty line ends a layer of crates, and an arrow a layer of modules.
fn diagram() -> Vec<Crate> {
    let manual = include_str!("../../docs/architecture.md");
    let text = manual.split("```text\n").nth(1).unwrap().split("```").next().unwrap();
    let mut crates = Vec::<Crate>::new();
    for (layer, rows) in text.split("\n\n").enumerate() {
        let mut arrows = 0;
        for word in rows.split_whitespace() {
            if word.ends_with('/') {
                let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(word);
                crates.push(Crate { folder, layer, modules: BTreeMap::new() });
            } else if word == "→" {
                arrows += 1;
            } else {
                crates.last_mut().unwrap().modules.insert(word.into(), arrows);
            }
        }
    }
    crates
}

/// Every path in some source, with the groups of its `use` items multiplied out. Comments and unit tests are skipped.
fn paths(source: &str) -> Vec<Vec<String>> {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code = Vec::from_iter(code.lines().map(|line| line.split("//").next().unwrap())).join(" ");
    let spaced = code.replace("::{", " ⟨ ").replace("::", " ∷ ");
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    let spaced =
        String::from_iter(spaced.chars().map(|c| if is_in_word(c) { c.into() } else { format!(" {c} ") }));
    let (mut found, mut groups, mut path, mut goes_on) =
        (Vec::new(), Vec::<Vec<String>>::new(), Vec::new(), false);
    for token in spaced.split_whitespace() {
        if token.starts_with(is_in_word) && goes_on {
            path.push(token.into());
        } else if token == "⟨" {
            groups.push(std::mem::take(&mut path));
        } else if token != "∷" {
            found.push(std::mem::take(&mut path));
            if token == "}" {
                groups.pop();
            } else if token.starts_with(is_in_word) {
                path = [groups.last().map_or(&[][..], |it| it), &[token.into()]].concat();
            }
        }
        goes_on = token == "∷";
    }
    found.retain(|path| path.len() > 1);
    found
}

/// The files under a folder, each with the path of its module.
fn files(folder: &Path, module: &[String]) -> Vec<(PathBuf, Vec<String>)> {
    let of = |path: PathBuf| {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let inner = [module, std::slice::from_ref(&name)].concat();
        match name.as_str() {
            "tests" => Vec::new(),
            "lib" | "main" if module.is_empty() => Vec::new(),
            _ if path.is_dir() => files(&path, &inner),
            _ if path.extension().is_none_or(|it| it != "rs") => Vec::new(),
            "mod" => vec![(path, module.to_vec())],
            _ => vec![(path, inner)],
        }
    };
    fs::read_dir(folder).unwrap().flat_map(|entry| of(entry.unwrap().path())).collect()
}

/// The imports of a `module` that do not go to a lower layer. `root` is the source of the crate's root.
fn breaches(source: &str, module: &[String], root: &str, layers: &BTreeMap<String, usize>) -> Vec<String> {
    let exports = paths(root);
    let is_breach = |path: &Vec<String>| {
        let ups = path.iter().take_while(|it| *it == "super").count();
        let Some(name) = path.get(ups.max(1)).filter(|_| path[0] == "crate" || ups == module.len()) else {
            return false;
        };
        let owner = if layers.contains_key(name) {
            name
        } else if let Some(export) = exports.iter().find(|export| export.last() == Some(name)) {
            &export[0]
        } else {
            // Exported macros, and the module that they expand to, must stand at the root.
            return !["stencil", "fused", "generated"].contains(&name.as_str());
        };
        *owner != module[0] && layers.get(owner).is_some_and(|&layer| layer >= layers[&module[0]])
    };
    paths(source).into_iter().filter(is_breach).map(|path| path.join("::")).collect()
}

#[test]
fn a_module_uses_only_those_to_its_left() {
    let mut faults = Vec::new();
    for Crate { folder, modules, .. } in diagram() {
        let root = fs::read_to_string(folder.join("src/lib.rs")).unwrap();
        let files = files(&folder.join("src"), &[]);
        let is_gone = |name: &&String| !files.iter().any(|(_, module)| module[0] == **name);
        faults
            .extend(modules.keys().filter(is_gone).map(|name| format!("{} has no {name}", folder.display())));
        for (file, module) in files {
            if !modules.contains_key(&module[0]) {
                faults.push(format!("{} is not in the diagram", file.display()));
                continue;
            }
            let found = breaches(&fs::read_to_string(&file).unwrap(), &module, &root, &modules);
            faults.extend(found.iter().map(|path| format!("{} uses {path}", file.display())));
        }
    }
    assert!(faults.is_empty(), "against docs/architecture.md:\n{}", faults.join("\n"));
}

#[test]
fn a_crate_uses_only_those_above_it() {
    let manifest = |it: &Crate| fs::read_to_string(it.folder.join("Cargo.toml")).unwrap();
    let crates = diagram();
    let names = Vec::from_iter(crates.iter().map(|it| manifest(it).split('"').nth(1).unwrap().to_owned()));
    for (user, name) in crates.iter().zip(&names) {
        let manifest = manifest(user);
        let lines = manifest.split("[dev-dependencies]").next().unwrap().lines();
        for used in
            lines.filter_map(|line| line.split(['.', ' ']).next()).filter(|it| it.starts_with("halocline"))
        {
            let index = names.iter().position(|name| name == used).expect("every crate is in the diagram");
            assert!(crates[index].layer < user.layer, "{name} uses {used}");
        }
    }
}

#[test]
fn a_breach_is_found_however_it_is_spelled() {
    let layers = BTreeMap::from([("low".into(), 0), ("middle".into(), 1), ("high".into(), 2)]);
    let (root, module) =
        ("pub use high::{Top, deep::Peak}; pub use low::Floor;", ["middle".into(), "part".into()]);
    let count = |source| breaches(source, &module, root, &layers).len();
    assert_eq!(count("use crate::{Floor, low::{a, b}, middle::c}; use super::high; // crate::high"), 0);
    assert_eq!(count("use crate::{Floor, Peak, high::{a, b}};"), 3);
    assert_eq!(count("fn f() { crate::Top::new(super::super::high::g(), crate::DefinedAtTheRoot) }"), 3);
}
