//! CUDA C. Each file compiles alone: it carries the parts of the skeleton that it needs, and its
//! schedule as `#define`s that a compiler option overrides.

mod interface;
mod schedule;
mod skeleton;

pub use interface::{Member, Parameter, domain_members, domain_struct, parameters};
pub use schedule::{Schedule, Strategy, Tiles};
pub use skeleton::Skeleton;

use super::listing::{Dialect, Listing};
use super::names::identifier;
use super::{banner, indented};
use crate::ir::{Kernel, Sink};
use crate::signature::{Kind, Type};
use crate::{AXES, halo};

const DOUBLE: &str = "#define REAL double";

/// The name of the `__global__` function.
pub fn entry_point(kernel: &Kernel) -> String {
    let grid = if kernel.stretched { "_stretched" } else { "" };
    format!("{}_{}d{grid}", identifier(&kernel.name), kernel.dims)
}

/// `source` with `float` as its default precision.
pub fn in_single_precision(source: &str) -> String {
    source.replacen(DOUBLE, "#define REAL float", 1)
}

/// `source` with `schedule` as its default schedule.
pub fn in_schedule(source: &str, schedule: &Schedule) -> String {
    let defines = schedule.defines().map(|(name, value)| (format!("#define {name} "), value));
    let line = |line: &str| match defines.iter().find(|(define, _)| line.starts_with(define)) {
        Some((define, value)) => format!("{define}{value}\n"),
        None => format!("{line}\n"),
    };
    source.lines().map(line).collect()
}

/// The source file of an optimised kernel.
pub fn source(kernel: &Kernel) -> String {
    let tiles = Tiles::of(kernel);
    let defaults = Schedule::default_for(kernel)
        .defines()
        .map(|(name, value)| (name, format!("#define {name} {value}")));
    let mut text = banner(kernel) + "\n// The schedule. Override any of these with -D.\n";
    for (name, define) in [("REAL", DOUBLE.to_string())].into_iter().chain(defaults) {
        text += &format!("#ifndef {name}\n{define}\n#endif\n");
    }
    text += &format!("#define DIMS {}\n", kernel.dims);
    text += &format!("#define TEAM {}\n", if kernel.only_spreads() { "BLOCK_Y" } else { "1" });
    let takes = |ty| kernel.signature.params.iter().any(|param| param.ty == ty);
    let parts = [
        (true, include_str!("sweep.cuh")),
        (!tiles.is_empty(), include_str!("tile.cuh")),
        (kernel.stretched || takes(Type::Profiles), include_str!("profile.cuh")),
        (takes(Type::Lookup), include_str!("lookup.cuh")),
        (!kernel.deltas.is_empty(), include_str!("markers.cuh")),
        (!kernel.signature.reductions.is_empty(), include_str!("reduce.cuh")),
    ];
    for (_, part) in parts.into_iter().filter(|(needed, _)| *needed) {
        text += &format!("\n{part}");
    }
    text + "\n" + &function(kernel, &tiles)
}

fn function(kernel: &Kernel, tiles: &Tiles) -> String {
    let mut listing = Listing::<Cuda>::new(kernel);
    let signature = &kernel.signature;
    let reaches = halo::reaches(kernel);
    let mut params = Vec::new();
    let mut before = vec!["Sweep sweep(domain);".to_string()];
    let mut staged = Vec::new();
    for parameter in parameters(kernel) {
        let slot = match parameter {
            Parameter::Slot(slot) => slot,
            Parameter::Domain => {
                params.push("const Domain domain".to_string());
                continue;
            }
            Parameter::Listed => {
                params.push("const int* __restrict__ listed".into());
                continue;
            }
            Parameter::Partials => {
                params.push("real* __restrict__ partials".into());
                continue;
            }
        };
        let (name, param) = (listing.slots[&slot].clone(), &signature.params[slot.param]);
        let real = if param.mutable { "real" } else { "const real" };
        if param.ty.is_scalar() {
            params.push(format!("const real {name}"));
        } else if param.ty == Type::View {
            params.push(format!("const View<{real}> {name}"));
        } else if param.ty == Type::Lookup {
            params.push(format!("const Lookup {name}"));
        } else {
            let data = listing.names.fresh(&format!("{name}_data"));
            params.push(format!("{real}* __restrict__ {data}"));
            if !kernel.touches(slot) {
                continue;
            }
            if tiles.holds(slot) {
                let reach = reaches[&slot];
                let bounds: Vec<String> =
                    (0..3).map(|a| format!("{}, {}", reach.low[a], reach.high[a])).collect();
                before.push(format!("const Tile<{}> {name}(sweep, {data});", bounds.join(", ")));
                staged.push(name);
            } else if param.ty.is_field() {
                before.push(format!("const Field<{real}> {name}{{domain, {data}}};"));
            } else if param.ty == Type::Profiles {
                before.push(format!("const Profile<{}> {name}{{{data}}};", slot.component));
            } else {
                before.push(format!("const List<{real}> {name}{{{data}}};"));
            }
        }
    }
    for (metric, name) in &listing.metrics {
        let (axis, table) = (metric.axis, metric.table());
        before.push(format!("const auto {name} = Profile<{axis}>::metric(domain, {table});"));
    }
    for (name, member, axis) in listing.geometry() {
        before.push(format!("const real {name} = domain.{member}[{axis}];"));
    }
    before.extend(
        listing.preamble(|name, width, weight| format!("const auto {name} = make_delta<{width}>({weight});")),
    );

    let mut body = vec!["const Point at = sweep.point();".to_string()];
    if signature.kind() == Kind::CellList {
        body = vec!["const Point at = sweep.point(listed);".into()];
    }
    let mut after = Vec::new();
    for (index, (name, (_, reduce))) in listing.totals.iter().zip(signature.totals()).enumerate() {
        before.push(format!("Total<{reduce:?}> {name};"));
        after.push(format!("{name}.finish(partials + {index} * (long long)gridDim.x + blockIdx.x);"));
    }
    body.extend(listing.body(&kernel.effects, |listing, sink, value| match sink {
        Sink::Store(slot) => format!("{}(at) = {value};", listing.slots[&slot]),
        Sink::Reduce(total) => format!("{}.add({value});", listing.totals[total]),
        Sink::Spread(slot, footprint) => {
            let footprint = listing.footprint(footprint, true);
            format!("{footprint}.spread({}, {value});", listing.slots[&slot])
        }
    }));

    let stage =
        if staged.is_empty() { Vec::new() } else { vec![format!("fill_tiles({});", staged.join(", "))] };
    let params = indented(&[params.join(",\n")], 1);
    let (before, stage, body, after) =
        (indented(&before, 1), indented(&stage, 2), indented(&body, 3), indented(&after, 1));
    format!(
        "extern \"C\" __global__ void __launch_bounds__(THREADS, MIN_BLOCKS) {}({params})
{{{before}
    do {{{stage}
        if (sweep.inside()) {{{body}
        }}
    }} while (sweep.advance());{after}
}}
",
        entry_point(kernel)
    )
}

pub(super) struct Cuda;

impl Dialect for Cuda {
    const INFIX_CONDITIONS: bool = true;
    const STORES_LAST: bool = false;
    const NAMES_REPEATED_LOADS: bool = false;

    fn binding(name: &str, code: &str, condition: bool) -> String {
        format!("const {} {name} = {code};", if condition { "bool" } else { "real" })
    }

    fn footprint(name: &str, arguments: &str, _: bool) -> String {
        format!("const auto {name} = footprint(domain, {arguments});")
    }

    fn function(name: &str) -> String {
        match name {
            "abs" | "min" | "max" => format!("f{name}"),
            "ln" => "log".into(),
            other => other.into(),
        }
    }

    fn closure(param: &str, ty: &str, statements: &str, result: &str) -> String {
        format!("[&](const {ty} {param}) {{{statements}\n    return {result};\n}}")
    }

    fn vector(components: &str) -> String {
        format!("{{{components}}}")
    }

    fn cell_index(axis: usize) -> String {
        format!("real(at.{})", AXES[axis])
    }

    fn load(field: &str, offset: &[i32]) -> String {
        format!("{field}(at, {})", Vec::from_iter(offset.iter().map(i32::to_string)).join(", "))
    }

    fn item(array: &str) -> String {
        format!("{array}(at)")
    }

    fn lookup(source: &str, index: &str) -> String {
        format!("{source}({index})")
    }
}
