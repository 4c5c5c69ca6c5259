//! The manifest: what a tool needs in order to call the library, or to launch and tune the CUDA kernels itself.

use std::path::{Component, Path, PathBuf};

use halocline_codegen::emit::cuda::{self, Member, Parameter, Schedule, Tiles};
use halocline_codegen::signature::{Kind, Type};
use halocline_runtime::Precision;
use serde_json::{Map, Value, json};

use super::{BANNER, File, Function, Variant, python, role, spelt};

/// The manifest's name in the folder.
const MANIFEST: &str = "manifest.json";

pub fn file(name: &str, functions: &[Function<'_>], files: &[File]) -> File {
    let kernels = functions
        .iter()
        .zip(python::names(functions))
        .map(|(it, python)| (it.name().into(), kernel(it, &python)));
    // The keys are sorted, so `about` comes first.
    let manifest = json!({
        "about": BANNER,
        "files": Vec::from_iter(files.iter().map(|(name, _)| name)),
        "format": 1,
        "kernels": Map::from_iter(kernels),
        "library": name,
    });
    (MANIFEST.into(), format!("{manifest:#}\n"))
}

/// The files that an earlier export wrote to `folder`.
pub fn listed_files(folder: &Path) -> Vec<PathBuf> {
    let text = std::fs::read(folder.join(MANIFEST)).unwrap_or_default();
    let manifest: Value = serde_json::from_slice(&text).unwrap_or_default();
    let names = manifest["files"].as_array().into_iter().flatten().filter_map(Value::as_str).map(Path::new);
    let is_inside = |name: &&Path| name.components().all(|part| matches!(part, Component::Normal(_)));
    names.filter(is_inside).map(|name| folder.join(name)).collect()
}

fn kernel(function: &Function<'_>, python: &str) -> Value {
    let signature = function.signature();
    let arguments = signature
        .params
        .iter()
        .map(|it| json!({"name": it.name, "type": spelt(it.ty), "written": it.mutable}));
    let reductions = signature
        .reductions
        .iter()
        .map(|it| json!({"name": it.name, "type": it.reduce, "length": it.length}));
    let variant = |it: &Variant| {
        let file = function.file(it);
        let value = json!({
            "dims": it.form.dims,
            "stretched": it.form.stretched,
            "precision": it.precision.to_string(),
            "halo": it.ghosts(),
            "cpu": {"source": format!("cpu/{file}.c"), "schedule": it.cpu},
            "cuda": launch(it, &file),
        });
        (file[function.stem.len() + 1..].to_string(), value)
    };
    json!({
        "over": signature.kind(),
        "functions": {"c": function.cpu, "cuda": function.cuda, "python": python},
        "arguments": Vec::from_iter(arguments),
        "reductions": Vec::from_iter(reductions),
        "variants": Map::from_iter(function.variants.iter().map(variant)),
    })
}

fn launch(variant: &Variant, file: &str) -> Value {
    let Variant { ir, schedule, form, precision, .. } = variant;
    let real = if *precision == Precision::F32 { "float32" } else { "float64" };
    let member = |Member { name, ty, shape }| {
        let ty = match ty {
            "int" => "int32",
            "long long" => "int64",
            "real" => real,
            pointer if pointer.ends_with('*') => "uint64",
            other => unreachable!("`Domain` has no {other}"),
        };
        json!([name, ty, shape])
    };
    let parameter = |parameter| match parameter {
        Parameter::Domain => json!({"name": "domain", "kind": "domain"}),
        Parameter::Listed => json!({"name": "listed", "kind": role(Type::CellList)}),
        Parameter::Partials => {
            json!({"name": "partials", "kind": "partials", "totals": ir.signature.totals().count()})
        }
        Parameter::Slot(slot) => {
            let param = &ir.signature.params[slot.param];
            json!({"name": ir.signature.slot_name(slot), "kind": role(param.ty), "written": param.mutable})
        }
    };
    let defines = |schedule: &Schedule| {
        schedule
            .defines()
            .map(|(name, text)| (name.to_string(), text.parse().map_or(json!(text), |it: u64| json!(it))))
    };
    // The space has the values of the schedule in use, and those that each define commonly takes.
    let mut space = Map::from_iter(defines(schedule).map(|(name, value)| (name, json!([value]))));
    for (name, value) in alternatives(variant).iter().flat_map(defines) {
        let values = space[&name].as_array_mut().expect("it was made as a list");
        if !values.contains(&value) {
            values.push(value);
        }
    }
    let mut restrictions = Schedule::restrictions(form.dims);
    restrictions
        .push(format!("SCHEDULE in ('MARCHING', 'QUEUED', 'SLIDING') or DEPTH == {}", schedule.depth));
    json!({
        "source": format!("cuda/{file}.cu"),
        "entry": cuda::entry_point(ir),
        "real": real,
        "parameters": Vec::from_iter(cuda::parameters(ir).into_iter().map(parameter)),
        "domain": Vec::from_iter(cuda::domain_members().into_iter().map(member)),
        "defines": Map::from_iter(defines(schedule)),
        "block": schedule.block,
        "span": schedule.span(form.dims),
        "shared_bytes": variant.shared_bytes(),
        "tuning": {
            "space": space,
            "restrictions": restrictions,
            "blocks": Schedule::blocks_formula(form.dims),
            "shared_bytes": format!("{} * ({})", precision.bytes(), Tiles::of(ir).elements_formula()),
        },
    })
}

/// Schedules whose values span a space that is valid for this kind of kernel.
fn alternatives(variant: &Variant) -> Vec<Schedule> {
    let (ir, base) = (&variant.ir, variant.schedule);
    let changed = |change: &dyn Fn(&mut Schedule)| {
        let mut schedule = base;
        change(&mut schedule);
        schedule
    };
    let axes = if matches!(ir.signature.kind(), Kind::Grid | Kind::Views) { ir.dims } else { 1 };
    let mut all = Vec::from([1, 2, 4].map(|blocks| changed(&|it| it.min_blocks = blocks)));
    for (axis, threads) in
        [&[16, 32, 64, 128, 256][..], &[1, 2, 4, 8, 16], &[1, 2, 4]].iter().enumerate().take(axes)
    {
        all.extend(threads.iter().map(|&threads| changed(&|it| it.block[axis] = threads)));
    }
    if !Tiles::of(ir).is_empty() {
        all.extend(
            Tiles::of(ir).strategies().into_iter().map(|strategy| changed(&|it| it.strategy = strategy)),
        );
        all.extend([1, 2, 4].map(|cells| changed(&|it| it.cells = cells)));
        all.extend([8, 32, 128].map(|depth| changed(&|it| it.depth = depth)));
    }
    all
}
