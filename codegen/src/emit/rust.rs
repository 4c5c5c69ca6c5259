//! Rust for the CPU. The code is generic over its number type `V`, which the runtime makes a
//! vector of `f32` or `f64` for each instruction set. The runtime also cuts the work into tiles.

use std::collections::{BTreeMap, BTreeSet};

use super::listing::{Dialect, Listing};
use super::{banner, indented};
use crate::ir::{Effect, Footprint, Id, Kernel, Node, Sink};
use crate::signature::Slot;
use crate::signature::{Kind, Reduce, Type};
use crate::{AXES, passes};

/// A processor's own prefetching keeps up with about this many streams. Each plane that is read of a field is one.
const FOLLOWED_STREAMS: usize = 12;

/// Items that define `Body`, for a module that imports `halocline_runtime::generated::*`.
pub fn source(kernel: &Kernel) -> String {
    let kernel = &passes::contract(&passes::distribute(kernel));
    let (spreads, others): (Vec<Effect>, Vec<Effect>) =
        kernel.effects.iter().partition(|effect| matches!(effect.sink, Sink::Spread(..)));
    let mut text = banner(kernel) + "\npub struct Body;\n\nimpl CpuKernel for Body {\n";
    if !kernel.producers.is_empty() {
        text += "    const IS_INTERLEAVED: bool = true;\n\n";
    }
    text += &function(kernel, "run", &others);
    if !spreads.is_empty() {
        text += &format!("\n{}", function(kernel, "spread", &spreads));
    }
    text + "}\n"
}

/// The bits of the widest vector that is worth compiling `V` for, or zero for scalars alone.
///
/// Over the grid, lanes are neighbours along x. Over markers, lanes are the points in one row of a
/// footprint, of which four fit into 256 bits. Two gain from a vector only if their weights are found in groups.
pub fn vector_bits(kernel: &Kernel) -> usize {
    let width = kernel.deltas.iter().map(|delta| delta.width).max().unwrap_or(0);
    let has_groups = || footprints(kernel, &kernel.effects).any(|it| listed_position(kernel, it).is_some());
    match (kernel.signature.kind(), width) {
        (Kind::CellList | Kind::Views, _) => 0,
        (Kind::Markers, ..=2) if !has_groups() => 0,
        (Kind::Markers, ..=4) => 256,
        // Its sliding twin runs by default, so wider code would only lengthen the build.
        (Kind::Grid, _) if kernel.sliding.is_some() => 256,
        (Kind::Markers | Kind::Grid, _) => 512,
    }
}

fn function(kernel: &Kernel, name: &str, effects: &[Effect]) -> String {
    let mut listing = Listing::<Rust>::new(kernel);
    let signature = &kernel.signature;
    let mut before = vec!["let real = V::splat;".to_string()];
    let (mut scalars, mut arrays) = (0.., 0..);
    for (slot, name) in &listing.slots {
        let (getter, counter) = match signature.params[slot.param].ty {
            ty if ty.is_scalar() => ("scalar::<V>".into(), &mut scalars),
            ty if ty.is_field() => ("field::<V>".into(), &mut arrays),
            Type::Profiles => (format!("profile::<V, {}>", slot.component), &mut arrays),
            Type::Lookup => ("lookup::<V>".into(), &mut arrays),
            _ => ("array::<V>".into(), &mut arrays),
        };
        before.extend(counter.next().map(|index| format!("let {name} = launch.{getter}({index});")));
    }
    for (metric, name) in &listing.metrics {
        before.push(format!("let {name} = launch.metric::<V, {}>({});", metric.axis, metric.table()));
    }
    for (name, getter, axis) in listing.geometry() {
        before.push(format!("let {name} = launch.{getter}::<V>({axis});"));
    }
    before.extend(
        listing.preamble(|name, width, weight| format!("let {name} = Delta::<{width}, _>::new({weight});")),
    );

    let (mut totals, mut row_end) = (Vec::new(), Vec::new());
    if name == "run" {
        for (name, (_, reduce)) in listing.totals.iter().zip(signature.totals()) {
            before.push(format!("let mut {name} = Total::<V>::new(Reduce::{reduce:?});"));
            totals.push(format!("{name}.finish()"));
            row_end.extend((reduce == Reduce::Sum).then(|| format!("{name}.end_row();")));
        }
    }

    if !kernel.producers.is_empty() {
        let loops = sliding(kernel, &mut listing, &mut before, &row_end);
        return frame(name, &before, &loops, &totals);
    }
    let (mut row_start, mut body) = (Vec::new(), Vec::new());
    if signature.kind() == Kind::Grid {
        row_start = listing.hoist(&passes::along_rows(kernel), "of_row");
        body.extend(prefetch_planes(kernel, &listing));
    }
    if signature.kind() == Kind::CellList {
        body.push("let at = launch.listed(at);".to_string());
    }
    if signature.kind() == Kind::Markers {
        for (group, making) in marker_groups(kernel, &mut listing, effects, name == "spread") {
            before.push(format!("let mut {group} = {making};"));
            body.push(format!("{group}.reach(at);"));
        }
    }
    body.extend(statements(kernel, &mut listing, effects));

    let points = if signature.kind() == Kind::Grid { "points::<V>" } else { "items" };
    if signature.kind() != Kind::Grid {
        // A list is one long row, whose plain sum would lose digits in `f32`, so each item ends a row.
        body.append(&mut row_end);
    }
    let row = [row_start, vec![block(&format!("for at in at.{points}()"), &body)], row_end].concat();
    frame(name, &before, &block("for at in work.rows(launch)", &row), &totals)
}

/// The statement that fetches the leading plane of each field, if the processor would not follow all the planes.
fn prefetch_planes(kernel: &Kernel, listing: &Listing<'_, Rust>) -> Option<String> {
    let planes = BTreeSet::from_iter(kernel.needed_by(&kernel.effects).filter_map(|(_, node)| match node {
        Node::Load(slot, [_, _, z]) if kernel.signature.params[slot.param].ty.is_field() => Some((slot, z)),
        _ => None,
    }));
    let leading = BTreeMap::from_iter(planes.iter().copied()).into_iter().map(|(slot, z)| match z {
        0 => listing.slots[&slot].clone(),
        _ => format!("{}.planes_ahead({z})", listing.slots[&slot]),
    });
    (planes.len() > FOLLOWED_STREAMS)
        .then(|| format!("work.prefetch(at, [{}]);", Vec::from_iter(leading).join(", ")))
}

fn footprints<'a>(kernel: &'a Kernel, effects: &'a [Effect]) -> impl Iterator<Item = Footprint> + 'a {
    let spread =
        effects.iter().filter_map(|it| if let Sink::Spread(_, at) = it.sink { Some(at) } else { None });
    let read = |(_, node)| if let Node::Interpolate(_, at) = node { Some(at) } else { None };
    spread.chain(kernel.needed_by(effects).filter_map(read))
}

/// The lists that hold a footprint's position, if the kernel neither computes nor changes it.
fn listed_position(kernel: &Kernel, footprint: Footprint) -> Option<Vec<Slot>> {
    let list = |&id: &Id| match kernel.graph[id] {
        Node::Item(slot) => {
            let param = &kernel.signature.params[slot.param];
            (!param.mutable && !param.ty.is_scalar()).then_some(slot)
        }
        _ => None,
    };
    footprint.position[..kernel.dims].iter().map(list).collect()
}

/// For each listed position, the name of the group of markers that finds its weights, and the code that makes the group.
fn marker_groups(
    kernel: &Kernel,
    listing: &mut Listing<'_, Rust>,
    effects: &[Effect],
    to_spread: bool,
) -> Vec<(String, String)> {
    let written =
        effects.iter().filter_map(|it| if let Sink::Spread(slot, _) = it.sink { Some(slot) } else { None });
    let read = kernel.needed_by(effects).filter_map(|(_, node)| match node {
        Node::Load(slot, _) => kernel.signature.params[slot.param].ty.is_field().then_some(slot),
        _ => None,
    });
    let names = |listing: &Listing<'_, Rust>, slots: Vec<Slot>| {
        Vec::from_iter(slots.iter().map(|slot| listing.slots[slot].as_str())).join(", ")
    };
    let fields = names(listing, BTreeSet::from_iter(written.chain(read)).into_iter().collect());
    // What is interpolated in order to be spread needs all its points, whoever owns them.
    let is_spread =
        |at: Footprint| effects.iter().any(|it| matches!(it.sink, Sink::Spread(_, own) if own == at));
    let mut groups = Vec::new();
    for at in footprints(kernel, effects).filter(|&at| is_spread(at) == to_spread) {
        let key = (at.delta, at.position, to_spread);
        if let Some(position) = listed_position(kernel, at).filter(|_| !listing.groups.contains_key(&key)) {
            let (name, position) = (listing.names.fresh("group"), names(listing, position));
            let delta = &listing.deltas[at.delta];
            let making = format!("launch.marker_group(work, {to_spread}, {delta}, [{position}], [{fields}])");
            listing.groups.insert(key, name.clone());
            groups.push((name, making));
        }
    }
    groups
}

fn block(head: &str, lines: &[String]) -> String {
    format!("{head} {{{}\n}}", indented(lines, 1))
}

/// The statements for one point.
fn statements(kernel: &Kernel, listing: &mut Listing<'_, Rust>, effects: &[Effect]) -> Vec<String> {
    listing.body(effects, |listing, sink, value| match sink {
        Sink::Store(slot)
            if kernel.signature.kind() == Kind::Grid && !listing.mentions(Node::Load(slot, [0; 3])) =>
        {
            format!("{}.stream(at, work, {value});", listing.slots[&slot])
        }
        Sink::Store(slot) => format!("{}.store(at, {value});", listing.slots[&slot]),
        Sink::Keep(number) => format!("{}.store(at, {value});", listing.shared[number]),
        Sink::Reduce(total) => format!("{}.add(at, {value});", listing.totals[total]),
        Sink::Spread(slot, footprint) => {
            let footprint = listing.footprint(footprint, true);
            format!("{footprint}.spread(at, {}, {value});", listing.slots[&slot])
        }
    })
}

/// The loops of a kernel with producers. For each row of the tile, each producer adds a row to its sliding windows.
fn sliding(
    kernel: &Kernel,
    listing: &mut Listing<'_, Rust>,
    before: &mut Vec<String>,
    row_end: &[String],
) -> String {
    let loops =
        Vec::from_iter(kernel.loops().zip(kernel.producers.iter().map(|it| it.extent).chain([[0; 3]])));
    let mut extents =
        Vec::from_iter(kernel.producers.iter().flat_map(|it| it.effects.iter().map(|_| it.extent)));
    let lead = [1, 2].map(|a| extents.iter().map(|it| it[a]).max().unwrap_or(0));
    // A value that is read only by loops of its own extent is read in its own row, and needs no other.
    for (number, extent) in extents.iter_mut().enumerate() {
        let reads = |effects| {
            kernel.needed_by(effects).any(|(_, it)| matches!(it, Node::Shared(read, _) if read == number))
        };
        if loops.iter().all(|(effects, own)| own == extent || !reads(effects)) {
            extent[1..].fill(0);
        }
    }
    before.push(format!("let mut windows = work.windows::<V>(&{extents:?});"));
    for (name, [_, y, z]) in listing.shared.iter().zip(&extents) {
        before.push(format!("let {name} = windows.take::<{y}, {z}>();"));
    }
    let mut rows = Vec::new();
    for (&(effects, extent), mut body) in loops.iter().zip(prefetches(kernel, listing, &loops)) {
        body.extend(statements(kernel, listing, effects));
        let mut row = vec![block("for at in at.points::<V>()", &body)];
        row.extend(row_end.iter().filter(|_| extent == [0; 3]).cloned());
        rows.push(block(&format!("if let Some(at) = row.ahead(launch, {extent:?})"), &row));
    }
    block(&format!("for row in work.sliding_rows({lead:?})"), &rows)
}

/// For each of the `loops` over a row, the statements that fetch the next row of some fields. Light loops would otherwise wait for
/// memory that lies idle during the heavy ones, so each loop fetches in proportion to its work.
fn prefetches(
    kernel: &Kernel,
    listing: &Listing<'_, Rust>,
    loops: &[(&[Effect], [usize; 3])],
) -> Vec<Vec<String>> {
    // The plane and row of each field that are read first.
    let (mut leading, mut work) = (BTreeMap::new(), Vec::new());
    for (index, &(effects, [_, rows, planes])) in loops.iter().enumerate() {
        for (_, node) in kernel.needed_by(effects) {
            work.push(index);
            if let Node::Load(slot, [_, y, z]) = node
                && kernel.signature.params[slot.param].ty.is_field()
            {
                let place = [z + planes as i32, y + rows as i32];
                let known = leading.entry(slot).or_insert(place);
                *known = place.max(*known);
            }
        }
    }
    let mut lines = vec![Vec::new(); loops.len()];
    for (n, (slot, [z, y])) in leading.iter().enumerate() {
        let index = work[(2 * n + 1) * work.len() / (2 * leading.len())];
        let [_, rows, planes] = loops[index].1.map(|it| it as i32);
        lines[index].push(format!(
            "{}.prefetch(&at, {:?});",
            listing.slots[slot],
            [y + 1 - rows, z - planes]
        ));
    }
    lines
}

fn frame(name: &str, before: &[String], loops: &str, totals: &[String]) -> String {
    let (statements, totals) = (indented(&[before, &[loops.into()]].concat(), 3), totals.join(", "));
    format!(
        "    #[inline(always)]
    unsafe fn {name}<V: Lanes>(launch: &Launch, work: &Work) -> Totals {{
        // SAFETY: the caller has checked every argument against this kernel's signature and halo.
        unsafe {{{statements}
            totals([{totals}])
        }}
    }}
"
    )
}

struct Rust;

impl Dialect for Rust {
    const INFIX_CONDITIONS: bool = false;
    const STORES_LAST: bool = true;
    const NAMES_REPEATED_LOADS: bool = true;

    fn binding(name: &str, code: &str, _: bool) -> String {
        format!("let {name} = {code};")
    }

    fn weights(arguments: &str, to_spread: bool) -> Option<String> {
        Some(format!("launch.weights({}, {arguments})", if to_spread { "Some(work)" } else { "None" }))
    }

    fn footprint(name: &str, arguments: &[String], _: bool) -> String {
        format!("let {name} = {}.footprint({});", arguments[0], arguments[1..].join(", "))
    }

    fn function(name: &str) -> String {
        let name = match name {
            "<" => "less",
            "<=" => "less_equal",
            ">" => "greater",
            ">=" => "greater_equal",
            "==" => "equal",
            "!=" => "not_equal",
            "&&" => "both",
            "||" => "either",
            other => other,
        };
        format!("V::{name}")
    }

    fn closure(param: &str, ty: &str, statements: &str, result: &str) -> String {
        let ty = if ty == "real" { "V" } else { ty };
        format!("#[inline(always)] |{param}: {ty}| {{{statements}\n    {result}\n}}")
    }

    fn vector(components: &str) -> String {
        format!("[{components}]")
    }

    fn cell_index(axis: usize) -> String {
        format!("at.{}::<V>()", AXES[axis])
    }

    fn load(field: &str, offset: &[i32]) -> String {
        // Without offsets the code is often the same in 2-D and 3-D, and is then compiled once.
        match offset.iter().all(|&cells| cells == 0) {
            true => Self::item(field),
            false => format!("{field}.shifted(&at, {offset:?})"),
        }
    }

    fn item(array: &str) -> String {
        format!("{array}.load(&at)")
    }

    fn near_side(name: &str, condition: &str, statements: &str, near: &str, further: &str) -> String {
        let select = format!("V::select({condition}, {near}, {further})");
        format!("let {name} = if V::all(!{condition}) {{ {further} }} else {{{statements}\n    {select}\n}};")
    }

    fn lookup(source: &str, index: &str) -> String {
        format!("{source}.at([{index}])")
    }
}
