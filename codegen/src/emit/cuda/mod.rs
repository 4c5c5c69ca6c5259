//! CUDA C. Each file compiles alone: it carries the parts of the skeleton that it needs, and its
//! schedule as `#define`s that a compiler option overrides.

mod constants;
mod interface;
mod merged;
mod schedule;
mod skeleton;
mod tiles;

pub use constants::Constants;
pub use interface::{Member, Parameter, domain_members, domain_struct, parameters};
pub use merged::{job_has_domain, merged_source};
pub use schedule::{Schedule, Strategy};
pub use skeleton::Skeleton;
pub use tiles::{Group, Tiles, in_layers};

use super::listing::{Dialect, Listing};
use super::names::identifier;
use super::{banner, indented};
use crate::ir::{Effect, Kernel, Node, Producer, Sink};
use crate::signature::{Kind, Slot, Type};

const DOUBLE: &str = "#define REAL double";
/// The preprocessor cannot compare the names of strategies, but it can paste them.
const IF_SLIDING: &str = "\
#define SLIDES_SLIDING 1
#define PASTE(a, b) a##b
#define SLIDES(strategy) PASTE(SLIDES_, strategy)
#if SLIDES(SCHEDULE)
";
/// Up to this many fields without a tile are loaded before all else, so that their latencies overlap.
const MOST_EARLY_LOADS: usize = 8;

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
    text += "#ifndef HOST_CONSTANTS\n#define HOST_CONSTANTS 0\n#endif\n";
    text += &format!("#define DIMS {}\n", kernel.dims);
    text += &format!("#define TEAM {}\n", if kernel.only_spreads() { "BLOCK_Y" } else { "1" });
    let takes = |ty| kernel.signature.params.iter().any(|param| param.ty == ty);
    let parts = [
        (true, include_str!("sweep.cuh")),
        (kernel.signature.kind() == Kind::Grid, include_str!("cells.cuh")),
        (true, include_str!("arrays.cuh")),
        (!tiles.is_empty(), include_str!("tile.cuh")),
        (kernel.stretched || takes(Type::Profiles), include_str!("profile.cuh")),
        (kernel.closures.iter().any(|it| it.least_cells > 0), include_str!("closure.cuh")),
        (takes(Type::Lookup), include_str!("lookup.cuh")),
        (!kernel.deltas.is_empty(), include_str!("markers.cuh")),
        (!kernel.signature.reductions.is_empty(), include_str!("reduce.cuh")),
    ];
    for (_, part) in parts.into_iter().filter(|(needed, _)| *needed) {
        text += &format!("\n{part}");
    }
    let plain = function(kernel, &tiles);
    let Some(sliding) = &kernel.sliding else { return format!("{text}\n{plain}") };
    let (windows, sliding) = (include_str!("window.cuh"), function(sliding, &Tiles::none(kernel.dims)));
    format!("{text}\n{IF_SLIDING}\n{windows}\n{sliding}\n#else\n\n{plain}\n#endif\n")
}

fn function(kernel: &Kernel, tiles: &Tiles) -> String {
    let mut listing = Listing::<Cuda>::new(kernel);
    let signature = &kernel.signature;
    listing.constants = constants::hoisted_numbers(kernel);
    listing.calls_select = signature.kind() == Kind::Grid;
    let mut params = Vec::new();
    let mut before = vec!["Sweep sweep(domain);".to_string()];
    let mut addresses = std::collections::BTreeMap::new();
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
                addresses.insert(slot, data);
            } else if param.ty.is_field() {
                before.push(format!("const Field<{real}> {name}{{domain, {data}}};"));
            } else if param.ty == Type::Profiles {
                before.push(format!("const Profile<{}> {name}{{{data}}};", slot.component));
            } else {
                before.push(format!("const List<{real}> {name}{{{data}}};"));
            }
        }
    }
    let mut groups = Vec::new();
    for group in &tiles.groups {
        let data = String::from_iter(group.fields.iter().map(|(slot, _)| format!(", {}", addresses[slot])));
        let name = listing.names.fresh("tiles");
        before.push(format!("Tiles<{}> {name}(sweep{data});", group.arguments()));
        for (index, (slot, _)) in group.fields.iter().enumerate() {
            before.push(format!("const auto {} = {name}[{index}];", listing.slots[slot]));
        }
        groups.push(name);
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
    body.extend(early_loads(kernel, tiles, &mut listing));
    let mut after = Vec::new();
    for (index, (name, (_, reduce))) in listing.totals.iter().zip(signature.totals()).enumerate() {
        before.push(format!("Total<{reduce:?}> {name};"));
        after.push(format!("{name}.finish(partials + {index} * (long long)gridDim.x + blockIdx.x);"));
    }
    let (mut stage, mut condition) = (Vec::new(), "sweep.inside()");
    if !kernel.producers.is_empty() {
        (stage, condition) =
            (producers(kernel, &mut listing, &mut before), "sweep.step >= 0 && sweep.inside()");
    }
    body.extend(statements(&mut listing, &kernel.effects));

    let (groups, mut advance) = (groups.join(", "), "sweep.advance()".to_string());
    if !tiles.is_empty() {
        before.push(format!("fill_tiles({groups});"));
        stage.push(format!("prefetch_tiles(sweep, {groups});"));
        advance = format!("advance_tiles(sweep, {groups})");
    }
    let count = listing.constants.len();
    let constants = if count == 0 { String::new() } else { format!("\nCONSTANTS({count})") };
    let params = indented(&[params.join(",\n") + &constants], 1);
    let (before, stage, body, after) =
        (indented(&before, 1), indented(&stage, 2), indented(&body, 3), indented(&after, 1));
    format!(
        "{}({params})
{{{before}
    do {{{stage}
        if ({condition}) {{{body}
        }}
    }} while ({advance});{after}
}}
",
        header(&entry_point(kernel))
    )
}

/// The statements for one point.
fn statements(listing: &mut Listing<'_, Cuda>, effects: &[Effect]) -> Vec<String> {
    listing.body(effects, |listing, sink, value| match sink {
        Sink::Store(slot) => format!("{}.store(at, {value});", listing.slots[&slot]),
        Sink::Keep(number) => format!("{}(at) = {value};", listing.shared[number]),
        Sink::Reduce(total) => format!("{}.add(at, {value});", listing.totals[total]),
        Sink::Spread(slot, footprint) => {
            let footprint = listing.footprint(footprint, true);
            format!("{footprint}.spread({}, {value});", listing.slots[&slot])
        }
    })
}

/// The statements that add a layer to each sliding window. The windows themselves are declared in `before`.
fn producers(kernel: &Kernel, listing: &mut Listing<'_, Cuda>, before: &mut Vec<String>) -> Vec<String> {
    let mut lines = vec!["__syncthreads();  // the last step has finished reading".to_string()];
    // The windows from `whole` on have been written since the last barrier.
    let (mut whole, mut written, mut lead) = (0, 0, 0);
    for Producer { extent, effects } in &kernel.producers {
        let [x, rows, layers] = tiles::in_layers(*extent, kernel.dims);
        if kernel
            .needed_by(effects)
            .any(|(_, node)| matches!(node, Node::Shared(number, _) if number >= whole))
        {
            lines.push("__syncthreads();".into());
            whole = written;
        }
        let (size, names) = (format!("<{x}, {rows}, {layers}>"), &listing.shared[written..][..effects.len()]);
        before.extend(names.iter().map(|name| format!("const Window{size} {name}(sweep);")));
        lines.push(format!(
            "produce{size}(sweep, [&](const Point at) {{{}\n}});",
            indented(&statements(listing, effects), 1)
        ));
        (written, lead) = (written + effects.len(), layers.max(lead));
    }
    before.push(format!("start_early(sweep, {lead});"));
    lines.push("__syncthreads();".into());
    lines
}

/// What stands before the parameters of the `__global__` function.
fn header(entry: &str) -> String {
    format!("extern \"C\" __global__ void __launch_bounds__(THREADS, MIN_BLOCKS) {entry}")
}

/// The statements that load the fields which have no tile.
fn early_loads(kernel: &Kernel, tiles: &Tiles, listing: &mut Listing<'_, Cuda>) -> Vec<String> {
    let has_no_tile = |slot: Slot| kernel.signature.params[slot.param].ty.is_field() && !tiles.holds(slot);
    let loads = Vec::from_iter(kernel.graph.iter().filter_map(|(id, node)| match node {
        Node::Load(slot, _) if has_no_tile(slot) => Some((id, format!("{}_here", listing.slots[&slot]))),
        _ => None,
    }));
    if tiles.is_empty() || loads.len() > MOST_EARLY_LOADS {
        return Vec::new();
    }
    loads.iter().flat_map(|(id, name)| listing.hoist(&[*id], name)).collect()
}

pub(super) struct Cuda;

impl Dialect for Cuda {
    const RESERVED: &str = "JOB_BLOCKS advance_tiles choose constants fill_tiles index_along near_side prefetch_tiles \
        produce start_early";
    const INFIX_CONDITIONS: bool = true;
    const STORES_LAST: bool = false;
    const NAMES_REPEATED_LOADS: bool = false;

    fn binding(name: &str, code: &str, _: bool) -> String {
        format!("const auto {name} = {code};")
    }

    fn footprint(name: &str, arguments: &[String], _: bool) -> String {
        format!("const auto {name} = footprint(domain, {});", arguments.join(", "))
    }

    fn function(name: &str) -> String {
        match name {
            "abs" | "min" | "max" => format!("f{name}"),
            "ln" => "log".into(),
            "select" => "choose".into(),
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
        format!("index_along(at, {axis})")
    }

    fn load(field: &str, offset: &[i32]) -> String {
        format!("{field}(at, {})", Vec::from_iter(offset.iter().map(i32::to_string)).join(", "))
    }

    fn item(array: &str) -> String {
        format!("{array}(at)")
    }

    fn near_side(name: &str, condition: &str, statements: &str, near: &str, further: &str) -> String {
        format!(
            "const auto {name} = near_side({condition}, {further}, [&] {{{statements}\n    return {near};\n}});"
        )
    }

    fn lookup(source: &str, index: &str) -> String {
        format!("{source}({index})")
    }
}
