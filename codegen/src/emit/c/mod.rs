//! Portable C, for an exported library. A file holds one kernel in one precision: its loops over a box of points,
//! and the parameters of its CUDA twin. The library checks the arguments, and shares the boxes among threads.

use super::cuda::{self, Cuda, Parameter};
use super::listing::{Dialect, Listing};
use super::{banner, indented};
use crate::ir::{Effect, Id, Kernel, Measure, Node, Sink};
use crate::signature::{Kind, Reduce, Type};
use crate::{AXES, halo, limits, passes};

/// The names and texts of the headers that each file needs in `../support`.
pub fn headers() -> [(&'static str, String); 2] {
    let launch = include_str!("launch.h").replace("MOST_SLOTS", &limits::ARGUMENTS.to_string());
    let kernel = include_str!("kernel.h").replace("WIDEST_DELTA", &limits::DELTA_WIDTH.to_string());
    [("launch.h", launch), ("kernel.h", kernel.replace("DOMAIN_STRUCT", cuda::domain_struct()))]
}

/// The ghost layers that an exported kernel needs. Its profiles and the faces of its grid have as many as its fields.
pub fn ghosts(kernel: &Kernel) -> usize {
    let reach = |(_, node)| match node {
        Node::Load(slot, by) if kernel.signature.params[slot.param].ty == Type::Profiles => {
            by[slot.component].abs()
        }
        Node::Metric(metric, by) if !metric.on_faces => by.abs(),
        Node::Metric(metric, by) if metric.measure == Measure::Coordinate => (-by).max(by - 1),
        // The width at a face is the distance between the centres on both sides.
        Node::Metric(_, by) => (1 - by).max(by),
        _ => 0,
    };
    halo::halo(kernel).max(kernel.graph.iter().map(reach).max().unwrap_or(0) as usize)
}

/// Whether the results of an optimised kernel depend on the sizes or the positions of the cells.
pub fn needs_geometry(kernel: &Kernel) -> bool {
    let is_geometry = |(_, node)| matches!(node, Node::Spacing(_) | Node::Origin(_) | Node::Metric(..));
    !kernel.deltas.is_empty() || kernel.graph.iter().any(is_geometry)
}

/// The source file of an optimised kernel, for numbers of so many `bits`. It defines `symbol` as a `Code`.
pub fn source(kernel: &Kernel, bits: usize, symbol: &str) -> String {
    let (spreads, others): (Vec<Effect>, Vec<Effect>) =
        kernel.effects.iter().partition(|effect| matches!(effect.sink, Sink::Spread(..)));
    let views = if kernel.signature.kind() == Kind::Views { "#define OVER_VIEWS\n" } else { "" };
    let mut text = banner(kernel);
    text += &format!("\n#define BITS {bits}\n#define DIMS {}\n{views}", kernel.dims);
    text += "#include \"../support/kernel.h\"\n";

    let (_, before, deltas) = start(kernel);
    for (delta, line) in kernel.deltas.iter().zip(deltas) {
        let (name, body) = line.split_once(' ').expect("`start` puts the name first");
        let (before, width) = (indented(&needed(&before, body), 1), delta.width);
        text += &format!(
            "
INLINE real Weight_{name}(const Launch *launch, real distance)
{{{before}{body}
}}
#define Delta_{name} ((Delta){{{width}, Weight_{name}}})
"
        );
    }
    let entries = [("Run", others), ("Spread", spreads)].map(|(name, effects)| {
        if effects.is_empty() && (name == "Spread" || kernel.signature.reductions.is_empty()) {
            return "NULL";
        }
        text += &function(kernel, name, &effects);
        name
    });
    text + &pack(kernel) + &format!("\nconst Code {symbol} = {{{}, Pack}};\n", entries.join(", "))
}

/// A listing, all that may be declared before its loops, and for each delta function its name and its body.
fn start(kernel: &Kernel) -> (Listing<'_, C>, Vec<String>, Vec<String>) {
    let mut listing = Listing::<C>::new(kernel);
    let mut before = Vec::new();
    for (index, (slot, name)) in listing.slots.iter().enumerate() {
        before.push(match kernel.signature.params[slot.param].ty {
            ty if ty.is_scalar() => format!("const real {name} = real(launch->slots[{index}].value);"),
            Type::Lookup => format!("const Slot {name} = launch->slots[{index}];"),
            Type::Profiles => {
                format!("const Array {name} = Profile(launch, {index}, {}, unit);", slot.component)
            }
            _ => format!("const Array {name} = Strided(launch, {index}, unit);"),
        });
    }
    for (metric, name) in &listing.metrics {
        before.push(format!("const Array {name} = Metric(launch, {}, {});", metric.table(), metric.axis));
    }
    for (name, member, axis) in listing.geometry() {
        before.push(format!("const real {name} = real(launch->{member}[{axis}]);"));
    }
    before.extend(listing.preamble(|name, _, body| format!("{name} {body}")));
    let deltas = before.split_off(before.len() - kernel.deltas.len());
    (listing, before, deltas)
}

/// Those `declarations`, each `const TYPE NAME = ...`, that `code` needs.
fn needed(declarations: &[String], code: &str) -> Vec<String> {
    fn words(text: &str) -> impl Iterator<Item = &str> {
        // A member keeps the `>` of its arrow, and so is not taken for a variable.
        text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '>')
    }
    let (mut used, mut kept) = (std::collections::HashSet::<&str>::from_iter(words(code)), Vec::new());
    for line in declarations.iter().rev() {
        if line.split(' ').nth(2).is_some_and(|name| used.contains(name)) {
            used.extend(words(line));
            kept.push(line.clone());
        }
    }
    kept.reverse();
    kept
}

fn function(kernel: &Kernel, name: &str, effects: &[Effect]) -> String {
    let (mut listing, before, _) = start(kernel);
    let kind = kernel.signature.kind();
    let reduces = Vec::from_iter(kernel.signature.totals().map(|(_, reduce)| reduce));
    let (mut totals, mut clauses, mut after) = (Vec::new(), String::new(), Vec::new());
    for (index, (total, reduce)) in listing.totals.iter().zip(&reduces).enumerate().filter(|_| name == "Run")
    {
        if *reduce == Reduce::Sum {
            // A long sum in `float` would lose three digits.
            totals.push(format!("double {total} = 0;"));
            clauses += &format!(" reduction(+ : {total})");
            after.push(format!("totals[{index}] = {total};"));
        } else {
            let (extreme, sign) = if *reduce == Reduce::Max { ("max", "-") } else { ("min", "") };
            totals.push(format!("real {total} = {sign}INFINITY, {total}_NaN = 0;"));
            clauses += &format!(" reduction({extreme} : {total}) reduction(+ : {total}_NaN)");
            after.push(format!("totals[{index}] = (double)({total} + {total}_NaN);"));
        }
    }

    let of_row =
        if kind == Kind::Grid { listing.hoist(&passes::along_rows(kernel), "of_row") } else { vec![] };
    let body = listing.body(effects, |listing, sink, value| match sink {
        Sink::Store(slot) => {
            let (array, is_field) =
                (&listing.slots[&slot], kernel.signature.params[slot.param].ty.is_field());
            format!(
                "{} = {value};",
                if is_field { C::load(array, &[0; 3][..kernel.dims]) } else { C::item(array) }
            )
        }
        Sink::Keep(_) => unreachable!("exported C computes shared values in each cell"),
        Sink::Reduce(total) => match reduces[total] {
            Reduce::Sum => format!("{} += (double)({value});", listing.totals[total]),
            extreme => format!("KEEP({extreme:?}, {}, {value});", listing.totals[total]),
        },
        Sink::Spread(slot, footprint) => {
            let (around, field) = (listing.footprint(footprint, true), &listing.slots[&slot]);
            let point = C::load(field, &[0; 3][..kernel.dims]);
            let density = listing.names.fresh("density");
            listing.lines.push(C::binding(&density, &value, false));
            format!("FOR_EACH_POINT({around}) {point} += WEIGHT({around}) * {density};")
        }
    });

    let over = |index: &str, axis: usize, body: &[String]| {
        let range = format!("Index {index} = work->low[{axis}]; {index} < work->high[{axis}]; {index}++");
        format!("for ({range}) {{{}\n}}", indented(body, 1))
    };
    let loops = if matches!(kind, Kind::Grid | Kind::Views) {
        // What is constant along a row is read at x = 0.
        let mut row = Vec::from_iter((!of_row.is_empty()).then(|| "const Index x = 0;".into()));
        row.extend(of_row.into_iter().chain([format!("OMP(simd{clauses})"), over("x", 0, &body)]));
        over("z", 2, &[over("y", 1, &row)])
    } else {
        let cell = (0..kernel.dims).map(|a| format!("const Index {} = Listed(launch, item, {a});", AXES[a]));
        let cell = Vec::from_iter(cell.filter(|_| kind == Kind::CellList));
        over("item", 0, &[cell, body].concat())
    };
    let statements = indented(&[needed(&before, &loops), totals, vec![loops], after].concat(), 1);
    format!(
        "
INLINE void {name}Loops(const Launch *launch, const Work *work, double *totals, const bool unit)
{{{statements}
}}

static void {name}(const Launch *launch, const Work *work, double *totals)
{{
    if (launch->unit) {name}Loops(launch, work, totals, true);
    else {name}Loops(launch, work, totals, false);
}}
"
    )
}

/// The function that gives the CUDA kernel its parameters.
fn pack(kernel: &Kernel) -> String {
    let slots = Vec::from_iter(kernel.signature.slots(kernel.dims));
    let address = |parameter| match parameter {
        Parameter::Domain => "&domain,".to_string(),
        Parameter::Listed => "&launch->listed,".into(),
        Parameter::Partials => "&launch->partials,".into(),
        Parameter::Slot(slot) => {
            let index = slots.partition_point(|&earlier| earlier < slot);
            match kernel.signature.params[slot.param].ty.is_scalar() {
                true => format!("&(real){{real(launch->slots[{index}].value)}},"),
                false => format!("&launch->slots[{index}],"),
            }
        }
    };
    let addresses = indented(&Vec::from_iter(cuda::parameters(kernel).into_iter().map(address)), 2);
    format!(
        "
// The parameters of the CUDA kernel.
static int Pack(Launch *launch, Submit *submit, void *queue)
{{
    struct Domain domain = DomainOf(launch);
    return submit(queue, (void *[]){{{addresses}
    }});
}}
"
    )
}

struct C;

impl Dialect for C {
    const RESERVED: &str = "i386 item math_errhandling sun typeof_unqual unit x y z \
        atanf cosf expf fabsf floorf logf powf sinf sqrtf tanf tanhf";
    const INFIX_CONDITIONS: bool = true;
    const STORES_LAST: bool = true;
    const NAMES_REPEATED_LOADS: bool = false;

    fn binding(name: &str, code: &str, condition: bool) -> String {
        format!("const {} {name} = {code};", if condition { "bool" } else { "real" })
    }

    fn footprint(name: &str, arguments: &[String], to_spread: bool) -> String {
        let owned = if to_spread { "work->owned" } else { "NULL" };
        format!("const Footprint {name} = Around(launch, {owned}, Delta_{});", arguments.join(", "))
    }

    fn function(name: &str) -> String {
        match name {
            "min" => "Min".into(),
            "max" => "Max".into(),
            other => format!("MATH({})", Cuda::function(other)),
        }
    }

    /// C has no closures. This is the body of a delta function.
    fn closure(_: &str, _: &str, statements: &str, result: &str) -> String {
        format!("{statements}\n    return {result};")
    }

    fn vector(components: &str) -> String {
        format!("(const real[]){{{components}}}")
    }

    fn cell_index(axis: usize) -> String {
        // Few processors convert vectors of 64-bit integers.
        format!("real((int){})", AXES[axis])
    }

    fn load(field: &str, offset: &[i32]) -> String {
        offset.iter().fold(format!("AT({field}"), |text, cells| format!("{text}, {cells}")) + ")"
    }

    fn item(array: &str) -> String {
        format!("ITEM({array})")
    }

    fn near_side(name: &str, condition: &str, statements: &str, near: &str, further: &str) -> String {
        format!("real {name} = {further};\nif ({condition}) {{{statements}\n    {name} = {near};\n}}")
    }

    fn lookup(source: &str, index: &str) -> String {
        format!("LOOKUP({source}, {index})")
    }

    fn interpolation(listing: &mut Listing<'_, Self>, footprint: &str, value: Id) -> String {
        let (sum, (statements, value)) = (listing.names.fresh("interpolated"), listing.scope(value));
        let term = format!("{sum} += WEIGHT({footprint}) * ({value});");
        listing
            .lines
            .push(format!("real {sum} = 0;\nFOR_EACH_POINT({footprint}) {{{statements}\n    {term}\n}}"));
        sum
    }
}
