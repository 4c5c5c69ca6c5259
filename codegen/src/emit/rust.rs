//! Rust for the CPU. The code is generic over its number type `V`, which the runtime makes a
//! vector of `f32` or `f64` for each instruction set. The runtime also cuts the work into tiles.

use super::listing::{Dialect, Listing};
use super::{banner, indented};
use crate::ir::{Effect, Kernel, Node, Sink};
use crate::signature::{Kind, Reduce, Type};
use crate::{AXES, halo, passes};

/// A processor's own prefetching keeps up with about this many fields.
const FOLLOWED_STREAMS: usize = 12;

/// Items that define `Body`, for a module that imports `halocline_runtime::generated::*`.
pub fn source(kernel: &Kernel) -> String {
    let kernel = &passes::contract(kernel);
    let (spreads, others): (Vec<Effect>, Vec<Effect>) =
        kernel.effects.iter().partition(|effect| matches!(effect.sink, Sink::Spread(..)));
    let mut text = banner(kernel) + "\npub struct Body;\n\nimpl CpuKernel for Body {\n";
    text += &function(kernel, "run", &others);
    if !spreads.is_empty() {
        text += &format!("\n{}", function(kernel, "spread", &spreads));
    }
    text + "}\n"
}

/// Whether `V` may have several lanes. Over the grid they are neighbours along x. Over markers they all hold
/// the same marker's values, and part only along the rows of its footprint, which must be wide to gain by that.
pub fn is_vectorised(kernel: &Kernel) -> bool {
    match kernel.signature.kind() {
        Kind::Grid => true,
        Kind::Markers => kernel.deltas.iter().any(|delta| delta.width > 2),
        Kind::CellList | Kind::Views => false,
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
    for (axis, [spacing, origin]) in listing.geometry.iter().enumerate() {
        for (leaf, name, getter) in
            [(Node::Spacing(axis), spacing, "spacing"), (Node::Origin(axis), origin, "origin")]
        {
            if listing.mentions(leaf) {
                before.push(format!("let {name} = launch.{getter}::<V>({axis});"));
            }
        }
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

    let (mut row_start, mut body) = (Vec::new(), Vec::new());
    if signature.kind() == Kind::Grid {
        row_start = listing.hoist(&passes::along_rows(kernel), "of_row");
        let read = Vec::from_iter(halo::reaches(kernel).keys().map(|slot| listing.slots[slot].as_str()));
        body.extend(
            (read.len() > FOLLOWED_STREAMS).then(|| format!("work.prefetch(at, [{}]);", read.join(", "))),
        );
    }
    if signature.kind() == Kind::CellList {
        body.push("let at = launch.listed(at);".to_string());
    }
    body.extend(listing.body(effects, |listing, sink, value| match sink {
        Sink::Store(slot)
            if signature.kind() == Kind::Grid && !listing.mentions(Node::Load(slot, [0; 3])) =>
        {
            format!("{}.stream(at, work, {value});", listing.slots[&slot])
        }
        Sink::Store(slot) => format!("{}.store(at, {value});", listing.slots[&slot]),
        Sink::Reduce(total) => format!("{}.add(at, {value});", listing.totals[total]),
        Sink::Spread(slot, footprint) => {
            let footprint = listing.footprint(footprint, true);
            format!("{footprint}.spread(at, {}, {value});", listing.slots[&slot])
        }
    }));

    let points = if signature.kind() == Kind::Grid { "points::<V>" } else { "items" };
    if signature.kind() != Kind::Grid {
        // A list is all one row, which would be too long a sum for `f32`.
        body.append(&mut row_end);
    }
    let (before, body, totals) = (indented(&before, 3), indented(&body, 5), totals.join(", "));
    let (row_start, row_end) = (indented(&row_start, 4), indented(&row_end, 4));
    format!(
        "    #[inline(always)]
    unsafe fn {name}<V: Lanes>(launch: &Launch, work: &Work) -> Totals {{
        // SAFETY: the caller has checked every argument against this kernel's signature and halo.
        unsafe {{{before}
            for at in work.rows(launch) {{{row_start}
                for at in at.{points}() {{{body}
                }}{row_end}
            }}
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

    fn binding(name: &str, code: &str, _: bool) -> String {
        format!("let {name} = {code};")
    }

    fn footprint(name: &str, arguments: &str, to_spread: bool) -> String {
        format!(
            "let {name} = launch.footprint({}, {arguments});",
            if to_spread { "Some(work)" } else { "None" }
        )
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

    fn load(field: &str, offsets: &str) -> String {
        format!("{field}.load(at, [{offsets}])")
    }

    fn item(array: &str) -> String {
        format!("{array}.load(at)")
    }

    fn lookup(source: &str, index: &str) -> String {
        format!("{source}.at([{index}])")
    }

    fn interpolate(footprint: &str, closure: &str) -> String {
        format!("{footprint}.interpolate(at, {closure})")
    }
}
