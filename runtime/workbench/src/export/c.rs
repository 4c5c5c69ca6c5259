//! The header, the C and CUDA sources, and the CMake file.

use halocline_codegen::emit::cuda::{self, Skeleton};
use halocline_codegen::emit::names::Names;
use halocline_codegen::signature::{Kind, Type};
use halocline_codegen::{emit, limits};
use halocline_runtime::{Candidate, Precision, Split};

use super::{BANNER, File, Function, Variant, components, fill, role};

/// What the functions declare themselves, and the lower-case macros of the standard headers.
const TAKEN: &str = "complex errno error grid halocline_array halocline_error halocline_grid i386 imaginary \
    math_errhandling noreturn stderr stdin stdout stream sun typeof_unqual";

/// In the order in which they are included.
const SUPPORT: [(&str, &str); 6] = [
    ("call.h", include_str!("templates/call.h")),
    ("overlap.h", include_str!("templates/overlap.h")),
    ("geometry.h", include_str!("templates/geometry.h")),
    ("check.h", include_str!("templates/check.h")),
    ("cpu.h", include_str!("templates/cpu.h")),
    ("gpu.h", include_str!("templates/gpu.h")),
];

/// The file that defines the library's functions comes first.
pub fn files(name: &str, functions: &[Function<'_>], architecture: &str) -> Vec<File> {
    let variants =
        || functions.iter().flat_map(|function| function.variants.iter().map(move |it| (function, it)));
    let is_reduced = |precision: &Precision| {
        variants().any(|(_, it)| it.precision == *precision && !it.ir.signature.reductions.is_empty())
    };
    let reduced = Vec::from_iter(Precision::ALL.into_iter().filter(is_reduced));
    let combine = Skeleton::Combine.name();

    let mut source = format!("#include \"{name}.h\"\n\n// Each of these needs those before it.\n");
    source.extend(SUPPORT.map(|(file, _)| format!("#include \"support/{file}\"\n")));
    for precision in &reduced {
        source += &format!(
            "\nstatic Module Combine_{precision} = {{IMAGE({combine}_{precision}), \"{combine}\", NULL}};\n"
        );
    }
    source.extend(functions.iter().map(|it| definitions(name, it)));
    let declarations = functions.iter().map(|it| {
        let [cpu, cuda] = prototypes(it);
        format!("\n// {}\n{cpu};\n{cuda};\n", it.summary())
    });
    let header =
        fill(include_str!("templates/header.h"), &[("FUNCTIONS", &(String::from_iter(declarations) + "\n"))]);
    let mut files = vec![(format!("{name}.c"), source), (format!("{name}.h"), header)];

    let numbers =
        [limits::ARGUMENTS, limits::REDUCTIONS, Skeleton::Combine.threads()].map(|it| it.to_string());
    let numbers =
        [("MOST_SLOTS", &*numbers[0]), ("MOST_TOTALS", &numbers[1]), ("COMBINE_THREADS", &numbers[2])];
    let support =
        SUPPORT.map(|(file, text)| (file, fill(text, &numbers))).into_iter().chain(emit::c::headers());
    files.extend(support.map(|(file, text)| (format!("support/{file}"), text)));
    for &precision in &reduced {
        let source = Skeleton::Combine.source();
        let source = if precision == Precision::F32 { cuda::in_single_precision(&source) } else { source };
        files.push((format!("cuda/{combine}_{precision}.cu"), source));
    }
    files.iter_mut().for_each(|(_, text)| text.insert_str(0, &format!("// {BANNER}.\n\n")));

    for (function, variant) in variants() {
        let (file, bits) = (function.file(variant), 8 * variant.precision.bytes());
        files.push((
            format!("cpu/{file}.c"),
            emit::c::source(&variant.ir, bits, &format!("Code_{name}_{file}")),
        ));
        files.push((format!("cuda/{file}.cu"), variant.cuda()));
    }
    let stems = String::from_iter(variants().map(|(function, it)| format!("\n  {}", function.file(it))));
    let combines = Vec::from_iter(reduced.iter().map(|precision| format!("{combine}_{precision}"))).join(" ");
    let values = [("NAME", name), ("ARCH", architecture), ("VARIANTS", &stems), ("COMBINES", &combines)];
    let lists = fill(include_str!("templates/CMakeLists.txt.in"), &values);
    files.push(("CMakeLists.txt".into(), format!("# {BANNER}. To build the library:\n{lists}")));
    files.push((
        "support/embed.cmake".into(),
        format!("# {BANNER}.\n{}", include_str!("templates/embed.cmake")),
    ));
    files
}

/// The name in C of each parameter, and then of each reduction.
fn names(function: &Function<'_>) -> Vec<String> {
    let mut names = Names::new(TAKEN);
    function.declared().map(|name| names.fresh(name)).collect()
}

/// The heads of the function for the CPU and of the launcher.
fn prototypes(function: &Function<'_>) -> [String; 2] {
    let (signature, names) = (function.signature(), names(function));
    let params = signature.params.iter().zip(&names).map(|(param, name)| {
        let ty = if param.ty.is_scalar() { "double" } else { "halocline_array" };
        match param.ty {
            Type::CellArray(length) => format!("const {ty} {name}[{length}]"),
            _ if components(param.ty) != [0; 2] => format!("const {ty} {name}[]"),
            _ => format!("{ty} {name}"),
        }
    });
    let results = signature.reductions.iter().zip(&names[signature.params.len()..]).map(|(it, name)| {
        it.length.map_or(format!("double *{name}"), |length| format!("double {name}[{length}]"))
    });
    let list = String::from_iter(params.chain(results).map(|it| format!("\n    {it},")));
    [(&function.cpu, ""), (&function.cuda, "\n    void *stream,")].map(|(name, stream)| {
        format!("int {name}(\n    const halocline_grid *grid,{list}{stream}\n    halocline_error *error)")
    })
}

/// A kernel's tables, and its two functions.
fn definitions(library: &str, function: &Function<'_>) -> String {
    let (signature, names, stem) = (function.signature(), names(function), &function.stem);
    let params =
        signature.params.iter().map(|it| (role(it.ty).to_uppercase(), it.mutable, components(it.ty)));
    let results = signature
        .reductions
        .iter()
        .map(|it| (format!("{:?}", it.reduce).to_uppercase(), true, [it.length.unwrap_or(0); 2]));
    let (mut parameters, mut addresses) = (String::new(), Vec::new());
    for (index, (declared, (role, written, [flat, solid]))) in
        function.declared().zip(params.chain(results)).enumerate()
    {
        parameters += &format!("    {{\"{declared}\", {role}, {written}, {{{flat}, {solid}}}}},\n");
        let is_by_value = index < signature.params.len() && solid == 0;
        addresses.push(format!("{}{}", if is_by_value { "&" } else { "" }, names[index]));
    }
    let codes =
        Vec::from_iter(function.variants.iter().map(|it| format!("Code_{library}_{}", function.file(it))));
    let externs = String::from_iter(codes.iter().map(|code| format!("extern const Code {code};\n")));
    let variants = String::from_iter(
        function.variants.iter().zip(&codes).map(|(it, code)| row(it, code, &function.file(it))),
    );
    let (name, [cpu, cuda]) = (function.name(), prototypes(function));
    let over_list = matches!(signature.kind(), Kind::Markers | Kind::CellList);
    let given = format!("&Kernel_{stem}, grid, (const void *[]){{{}}}", addresses.join(", "));
    format!(
        "
// ---- {name} ----

{externs}
static const Parameter Parameters_{stem}[] = {{
{parameters}    {{0}},
}};

static Variant Variants_{stem}[] = {{
{variants}    {{0}},
}};

static const Kernel Kernel_{stem} = {{\"{name}\", {over_list}, Parameters_{stem}, Variants_{stem}}};

{cpu}
{{
    return Run(OnCpu, {given}, NULL, error);
}}

{cuda}
{{
    return Run(OnGpu, {given}, stream, error);
}}
"
    )
}

/// A variant's entry in its kernel's table.
fn row(variant: &Variant, code: &str, file: &str) -> String {
    let Variant { ir, form, precision, schedule, .. } = variant;
    let has_fields = ir.signature.params.iter().any(|it| it.ty.location(0, form.dims).is_some());
    let needs_cells = ir.signature.kind().has_cells() || has_fields || !ir.deltas.is_empty();
    let triple = |[x, y, z]: [usize; 3]| format!("{{{x}, {y}, {z}}}");
    let mut lines = vec![
        format!(
            ".dims = {}, .type = HALOCLINE_F{}, .stretched = {}",
            form.dims,
            8 * precision.bytes(),
            form.stretched
        ),
        format!(
            ".ghosts = {}, .needs_cells = {needs_cells}, .needs_geometry = {}",
            variant.ghosts(),
            emit::c::needs_geometry(ir)
        ),
        format!(".code = &{code}"),
        format!(".module = {{IMAGE({file}), \"{}\", NULL}}", cuda::entry_point(ir)),
        format!(
            ".block = {}, .span = {}, .shared = {}",
            triple(schedule.block),
            triple(schedule.span(form.dims)),
            variant.shared_bytes()
        ),
    ];
    let (least_cells, uniform) =
        (ir.closures.map(|it| it.least_cells), &variant.kernel.demands(form.dims).uniform);
    let uniform = uniform.each_ref().map(|it| usize::from(it.is_some()));
    lines.extend((least_cells != [0; 3]).then(|| format!(".least_cells = {}", triple(least_cells))));
    lines.extend((uniform != [0; 3]).then(|| format!(".needs_uniform = {}", triple(uniform))));
    let tuned = match variant.cpu {
        Candidate::Cpu(it) => Some(([usize::MAX, it.rows, it.planes], it.split == Split::Rows)),
        Candidate::Items(items) => Some(([items, 1, 1], false)),
        _ => None,
    };
    lines.extend(tuned.map(|(tile, by_rows)| {
        format!(".tile = {}, .split_rows = {by_rows}", triple(tile.map(|points| points.clamp(1, 1 << 30))))
    }));
    lines.extend((!ir.signature.reductions.is_empty()).then(|| format!(".combine = &Combine_{precision}")));
    format!("    {{{}}},\n", lines.join(",\n     "))
}
