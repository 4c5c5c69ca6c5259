//! Turns the graph into statements, for any of the languages. A value gets a line of its own if it is
//! used twice, if the user named it, or if its expression has grown long.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::names::Names;
use super::{indented, location_name};
use crate::ir::{Binary, Bound, Effect, Footprint, Id, Kernel, Metric, Node, Sink, Unary};
use crate::location::Location;
use crate::signature::Slot;
use crate::{AXES, Number};

/// Expressions longer than this are split.
const LONG: usize = 72;

/// The syntax in which CUDA C, C and Rust differ.
pub trait Dialect: Sized {
    /// Words that this language alone keeps from the user.
    const RESERVED: &str = "";

    /// Whether conditions are written with `<` and `?:`, rather than as calls.
    const INFIX_CONDITIONS: bool;

    /// Whether stores wait until everything has been loaded. On a CPU, loads then never wait behind
    /// stores. On a GPU the waiting values would only occupy registers.
    const STORES_LAST: bool;

    /// Whether a value that is read more than once gets a name. LLVM would merge the reads anyway, but compiles more slowly.
    const NAMES_REPEATED_LOADS: bool;

    fn binding(name: &str, code: &str, condition: bool) -> String;
    /// The code for the weights around a marker, if its footprints in all locations share them.
    fn weights(_arguments: &str, _to_spread: bool) -> Option<String> {
        None
    }
    /// The statement that finds the points around a marker and their weights. `arguments` are the delta function, the location and
    /// the position; or the name of what has the weights, and its own arguments.
    fn footprint(name: &str, arguments: &[String], to_spread: bool) -> String;
    /// The name of an elementary function, given its name in a declaration.
    fn function(name: &str) -> String;
    fn closure(param: &str, ty: &str, statements: &str, result: &str) -> String;
    fn vector(components: &str) -> String;
    fn cell_index(axis: usize) -> String;
    fn load(field: &str, offset: &[i32]) -> String;
    fn item(array: &str) -> String;
    fn lookup(source: &str, index: &str) -> String;
    /// A choice between `near` and `further`. Away from the side, the `statements` that `near` needs do not run.
    fn near_side(name: &str, condition: &str, statements: &str, near: &str, further: &str) -> String;

    /// The weighted sum of `value` over the footprint of this name.
    fn interpolation(listing: &mut Listing<'_, Self>, footprint: &str, value: Id) -> String {
        format!("{footprint}.interpolate(at, {})", listing.closure("at", "Point", value))
    }
}

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Loose,
    Sum,
    Product,
    Prefix,
    Atom,
}

#[derive(Clone)]
struct Code(String, Precedence);

impl Code {
    fn atom(text: String) -> Self {
        Self(text, Precedence::Atom)
    }

    fn bracketed_if(self, needed: impl Fn(Precedence) -> bool) -> String {
        if needed(self.1) { format!("({})", self.0) } else { self.0 }
    }
}

/// A delta function, a position, a location or none for the weights of all, and whether it is to spread.
type FootprintKey = (usize, [Id; 3], Option<Location>, bool);

/// The statements of one scope.
pub struct Listing<'a, D> {
    kernel: &'a Kernel,
    pub names: Names,
    pub slots: BTreeMap<Slot, String>,
    pub totals: Vec<String>,
    pub deltas: Vec<String>,
    /// In Rust, the groups of markers that find the weights for a delta function and a position, to spread or not.
    pub groups: HashMap<(usize, [Id; 3], bool), String>,
    pub shared: Vec<String>,
    /// The spacings, origins and bounds that the kernel uses: each node, its variable, its word and its axis.
    geometry: Vec<(Node, String, &'static str, usize)>,
    /// The tables of a stretched grid that the kernel reads.
    pub metrics: BTreeMap<Metric, String>,
    /// In CUDA C, the hoisted values that the host may pass, in their order.
    pub constants: Vec<Id>,
    /// Whether a choice between two values is written as a call. In CUDA C, `?:` cannot choose for several cells.
    pub calls_select: bool,
    uses: Vec<usize>,
    uniform: Vec<bool>,
    /// The hoisted values, which every scope can see.
    outer: HashMap<Id, String>,
    bound: HashMap<Id, String>,
    footprints: HashMap<FootprintKey, String>,
    pub lines: Vec<String>,
    dialect: std::marker::PhantomData<D>,
}

impl<'a, D: Dialect> Listing<'a, D> {
    pub fn new(kernel: &'a Kernel) -> Self {
        let mut names = Names::new(D::RESERVED);
        let signature = &kernel.signature;
        let along = |axis| {
            let bounds = Bound::ALL.map(|it| (Node::Bound(it, axis), it.name(), it.name(), axis));
            [(Node::Spacing(axis), "h", "spacing", axis), (Node::Origin(axis), "origin", "origin", axis)]
                .into_iter()
                .chain(bounds)
        };
        let geometry = (0..3).flat_map(along).filter(|it| kernel.graph.iter().any(|(_, node)| node == it.0));
        let geometry = geometry.map(|(node, stem, word, axis)| {
            (node, names.fresh(&format!("{stem}_{}", AXES[axis])), word, axis)
        });
        let kept = kernel.producers.iter().flat_map(|it| &it.effects);
        let kept = kept.map(|effect| kernel.graph.label(effect.value).map_or("shared", |label| &label.text));
        let metric = |(_, node)| if let Node::Metric(metric, _) = node { Some(metric) } else { None };
        let read: BTreeSet<Metric> = kernel.graph.iter().filter_map(metric).collect();
        Self {
            kernel,
            geometry: geometry.collect(),
            slots: signature
                .slots(kernel.dims)
                .map(|slot| (slot, names.fresh(&signature.slot_name(slot))))
                .collect(),
            totals: signature.totals().map(|(name, _)| names.fresh(&name)).collect(),
            deltas: kernel.deltas.iter().map(|delta| names.fresh(&delta.name)).collect(),
            metrics: read.into_iter().map(|metric| (metric, names.fresh(&metric.to_string()))).collect(),
            shared: kept.map(|label| names.fresh(&format!("kept_{label}"))).collect(),
            groups: HashMap::new(),
            names,
            constants: Vec::new(),
            calls_select: !D::INFIX_CONDITIONS,
            uses: kernel.graph.uses(kernel.roots()),
            uniform: kernel.graph.uniform(),
            outer: HashMap::new(),
            bound: HashMap::new(),
            footprints: HashMap::new(),
            lines: Vec::new(),
            dialect: std::marker::PhantomData,
        }
    }

    /// Whether the kernel uses this leaf.
    pub fn mentions(&self, leaf: Node) -> bool {
        self.kernel.graph.iter().any(|(_, node)| node == leaf)
    }

    /// Each spacing, origin and bound that the kernel uses: its variable, the word for it, and its axis.
    pub fn geometry(&self) -> impl Iterator<Item = (&str, &'static str, usize)> {
        self.geometry.iter().map(|(_, name, word, axis)| (name.as_str(), *word, *axis))
    }

    /// The statements that stand before the loop: hoisted values, then each delta function as
    /// `declare` spells it from its name, width and closure.
    pub fn preamble(&mut self, declare: impl Fn(&str, usize, &str) -> String) -> Vec<String> {
        self.lines = self.hoist(&self.kernel.hoisted, "scale");
        for (index, delta) in self.kernel.deltas.iter().enumerate() {
            let closure = self.closure("distance", "real", delta.weight);
            self.lines.push(declare(&self.deltas[index], delta.width, &closure));
        }
        std::mem::take(&mut self.lines)
    }

    /// The statements that give each of `values` a name, which all later scopes can see.
    pub fn hoist(&mut self, values: &[Id], fallback: &str) -> Vec<String> {
        for &id in values {
            let code = self.code(id);
            if !self.bound.contains_key(&id) {
                self.bind(id, code, fallback);
            }
        }
        self.outer.extend(self.bound.drain());
        std::mem::take(&mut self.lines)
    }

    /// The statements of the loop for `effects`. `finish` spells each one from its value.
    pub fn body(
        &mut self,
        effects: &[Effect],
        finish: impl Fn(&mut Self, Sink, String) -> String,
    ) -> Vec<String> {
        self.uses = self.kernel.graph.uses(effects.iter().flat_map(Effect::operands));
        let mut waiting = Vec::new();
        for (done, effect) in effects.iter().enumerate() {
            let (mut value, later) = (self.code(effect.value), &effects[done + 1..]);
            let Sink::Store(slot) = effect.sink else {
                let line = finish(self, effect.sink, value.0);
                self.lines.push(line);
                continue;
            };
            let loads = self.loads_left(later);
            let must_wait = D::STORES_LAST && !loads.is_empty();
            if D::STORES_LAST && (must_wait || !waiting.is_empty()) && !self.bound.contains_key(&effect.value)
            {
                value = self.bind(effect.value, value, &format!("new_{}", self.slots[&slot]));
            }
            waiting.push(finish(self, effect.sink, value.0));
            if !must_wait {
                self.keep_old_value(slot, &loads);
                self.lines.append(&mut waiting);
            }
        }
        self.lines.append(&mut waiting);
        self.bound.clear();
        self.footprints.clear();
        std::mem::take(&mut self.lines)
    }

    /// The loads that `effects` need and that have no name yet.
    fn loads_left(&self, effects: &[Effect]) -> Vec<Id> {
        let mut needed: HashSet<Id> = effects.iter().flat_map(Effect::operands).collect();
        let mut loads = Vec::new();
        for (id, node) in self.kernel.graph.iter().rev() {
            if needed.contains(&id) && !self.bound.contains_key(&id) {
                needed.extend(node.operands());
                loads.extend(matches!(node, Node::Load(..) | Node::Item(_)).then_some(id));
            }
        }
        loads
    }

    /// Names the old value of `slot` before a store overwrites it, if one of `loads` still needs that value.
    fn keep_old_value(&mut self, slot: Slot, loads: &[Id]) {
        for &id in loads {
            let node = self.kernel.graph[id];
            if matches!(node, Node::Load(read, _) | Node::Item(read) if read == slot)
                && !self.outer.contains_key(&id)
            {
                let code = self.spell(node);
                self.bind(id, code, &format!("previous_{}", self.slots[&slot]));
            }
        }
    }

    /// The name of a footprint. All fields in one location share it.
    pub fn footprint(&mut self, footprint: Footprint, to_spread: bool) -> String {
        let own = (footprint.delta, footprint.position, Some(footprint.location), to_spread);
        if let Some(name) = self.footprints.get(&own) {
            return name.clone();
        }
        let location = location_name(footprint.location).to_string();
        let arguments = match self.groups.get(&(footprint.delta, footprint.position, to_spread)) {
            Some(group) => vec![group.clone(), "at".into(), location],
            None => self.footprint_arguments(footprint, location, to_spread),
        };
        let name = self.names.fresh("around");
        self.lines.push(D::footprint(&name, &arguments, to_spread));
        self.footprints.insert(own, name.clone());
        name
    }

    fn footprint_arguments(
        &mut self,
        footprint: Footprint,
        location: String,
        to_spread: bool,
    ) -> Vec<String> {
        let delta = self.deltas[footprint.delta].clone();
        let position = D::vector(&self.arguments(&footprint.position[..self.kernel.dims]));
        let Some(weights) = D::weights(&format!("{delta}, {position}"), to_spread) else {
            return vec![delta, location, position];
        };
        let name = self
            .footprints
            .entry((footprint.delta, footprint.position, None, to_spread))
            .or_insert_with(|| {
                let name = self.names.fresh("weights");
                self.lines.push(D::binding(&name, &weights, false));
                name
            });
        vec![name.clone(), location]
    }

    fn closure(&mut self, param: &str, ty: &str, result: Id) -> String {
        let (statements, result) = self.scope(result);
        D::closure(param, ty, &statements, &result)
    }

    /// The indented statements and the expression that compute `result` from the hoisted values alone.
    pub fn scope(&mut self, result: Id) -> (String, String) {
        let uses = std::mem::replace(&mut self.uses, self.kernel.graph.uses([result]));
        let (bound, lines) = (std::mem::take(&mut self.bound), std::mem::take(&mut self.lines));
        let footprints = std::mem::take(&mut self.footprints);
        let result = self.code(result).0;
        let statements = indented(&self.lines, 1);
        (self.uses, self.bound, self.lines, self.footprints) = (uses, bound, lines, footprints);
        (statements, result)
    }

    fn code(&mut self, id: Id) -> Code {
        if let Some(name) = self.bound.get(&id).or(self.outer.get(&id)) {
            return Code::atom(name.clone());
        }
        let node = self.kernel.graph[id];
        if let Node::Select(condition, near, further) = node
            && matches!(self.kernel.graph[condition], Node::Binary(_, _, bound) if self.is_from_side(bound))
        {
            return self.near_side(id, [condition, near, further]);
        }
        let code = self.spell(node);
        let declared = self.kernel.graph.label(id).is_some_and(|label| label.declared);
        let compound = !node.operands().is_empty();
        if compound && (self.uses[id.0] > 1 || declared || code.0.len() > LONG) {
            self.bind(id, code, if self.uniform[id.0] { "scale" } else { "t" })
        } else if D::NAMES_REPEATED_LOADS
            && self.uses[id.0] > 1
            && let Some(array) = self.array_read_by(node)
        {
            self.bind(id, code, &format!("{array}_at"))
        } else {
            code
        }
    }

    /// Whether a value is a side's place, plus constants.
    fn is_from_side(&self, id: Id) -> bool {
        match self.kernel.graph[id] {
            Node::Bound(bound, _) => bound != Bound::Cells,
            node => self.uniform[id.0] && node.operands().into_iter().any(|it| self.is_from_side(it)),
        }
    }

    /// The choice that a closure makes. Its rows are computed only where they are needed.
    fn near_side(&mut self, id: Id, [condition, near, further]: [Id; 3]) -> Code {
        let [condition, further] = [(condition, "is_near"), (further, "further")].map(|(id, fallback)| {
            let code = self.code(id);
            let is_named = self.bound.contains_key(&id) || self.outer.contains_key(&id);
            if is_named { code.0 } else { self.bind(id, code, fallback).0 }
        });
        let outer = (self.bound.clone(), self.footprints.clone(), std::mem::take(&mut self.lines));
        let (near, statements) = (self.code(near).0, indented(&self.lines, 1));
        (self.bound, self.footprints, self.lines) = outer;
        let name = self.names.fresh(self.kernel.graph.label(id).map_or("closure", |label| &label.text));
        self.lines.push(D::near_side(&name, &condition, &statements, &near, &further));
        self.bound.insert(id, name.clone());
        Code::atom(name)
    }

    fn array_read_by(&self, node: Node) -> Option<&str> {
        match node {
            Node::Load(slot, _) | Node::Item(slot) => Some(&self.slots[&slot]),
            Node::Shared(number, _) => Some(&self.shared[number]),
            Node::Metric(metric, _) => Some(&self.metrics[&metric]),
            _ => None,
        }
    }

    fn bind(&mut self, id: Id, code: Code, fallback: &str) -> Code {
        let graph = &self.kernel.graph;
        let name = self.names.fresh(graph.label(id).map_or(fallback, |label| &label.text));
        let constant = self.constants.iter().position(|&it| it == id);
        let code = constant.map_or(code.0.clone(), |index| format!("CONSTANT({index}, {})", code.0));
        self.lines.push(D::binding(&name, &code, graph[id].is_condition()));
        self.bound.insert(id, name.clone());
        Code::atom(name)
    }

    fn spell(&mut self, node: Node) -> Code {
        match node {
            Node::Const(number) => Code::atom(format!("real({})", literal(number))),
            Node::Scalar(slot) => Code::atom(self.slots[&slot].clone()),
            Node::Spacing(_) | Node::Origin(_) | Node::Bound(..) => {
                let named = self.geometry.iter().find(|it| it.0 == node).expect("each has been given a name");
                Code::atom(named.1.clone())
            }
            Node::Shared(number, offset) => self.load(&self.shared[number], offset),
            Node::CellIndex(axis) => Code::atom(D::cell_index(axis)),
            Node::Distance => Code::atom("distance".into()),
            Node::Item(slot) => Code::atom(D::item(&self.slots[&slot])),
            Node::Load(slot, offset) => self.load(&self.slots[&slot], offset),
            Node::Metric(metric, by) => {
                self.load(&self.metrics[&metric], [0, 1, 2].map(|a| if a == metric.axis { by } else { 0 }))
            }
            Node::Lookup(slot, index) => {
                let index = self.arguments(&index[..self.kernel.dims]);
                Code::atom(D::lookup(&self.slots[&slot], &index))
            }
            Node::Unary(op @ (Unary::Neg | Unary::Not), a) => {
                let a = self.code(a).bracketed_if(|inner| inner <= Precedence::Prefix);
                Code(format!("{}{a}", op.symbol()), Precedence::Prefix)
            }
            Node::Unary(op, a) => self.call(op.symbol(), &[a]),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            Node::MulAdd(a, b, c) => self.call("fma", &[a, b, c]),
            Node::Select(condition, a, b) if !self.calls_select => {
                let [condition, a, b] = [condition, a, b].map(|id| self.tight(id));
                Code(format!("{condition} ? {a} : {b}"), Precedence::Loose)
            }
            Node::Select(condition, a, b) => self.call("select", &[condition, a, b]),
            Node::Interpolate(value, footprint) => {
                let footprint = self.footprint(footprint, false);
                Code::atom(D::interpolation(self, &footprint, value))
            }
            Node::Shift(..) | Node::Width(_) | Node::Coordinate(_) | Node::Position(_) | Node::Solve(..) => {
                unreachable!("the passes remove {node:?}")
            }
        }
    }

    fn load(&self, name: &str, offset: [i32; 3]) -> Code {
        Code::atom(D::load(name, &offset[..self.kernel.dims]))
    }

    fn binary(&mut self, op: Binary, a: Id, b: Id) -> Code {
        let precedence = match op {
            Binary::Add | Binary::Sub => Precedence::Sum,
            Binary::Mul | Binary::Div => Precedence::Product,
            Binary::Pow => return self.call("pow", &[a, b]),
            _ if matches!(op, Binary::Min | Binary::Max) || !D::INFIX_CONDITIONS => {
                return self.call(op.symbol(), &[a, b]);
            }
            _ => {
                let (a, b) = (self.tight(a), self.tight(b));
                return Code(format!("{a} {} {b}", op.symbol()), Precedence::Loose);
            }
        };
        // Rounding makes even `a + (b + c)` differ from `a + b + c`.
        let a = self.code(a).bracketed_if(|inner| inner < precedence);
        let b = self.code(b).bracketed_if(|inner| inner <= precedence);
        Code(format!("{a} {} {b}", op.symbol()), precedence)
    }

    fn tight(&mut self, id: Id) -> String {
        self.code(id).bracketed_if(|inner| inner == Precedence::Loose)
    }

    fn call(&mut self, function: &str, arguments: &[Id]) -> Code {
        Code::atom(format!("{}({})", D::function(function), self.arguments(arguments)))
    }

    fn arguments(&mut self, ids: &[Id]) -> String {
        ids.iter().map(|&id| self.code(id).0).collect::<Vec<_>>().join(", ")
    }
}

/// A constant in double precision: `0.25`, or `1.0 / 3.0` where decimals would not end.
fn literal(number: Number) -> String {
    let decimal = format!("{:?}", number.to_f64());
    match number.to_fraction() {
        Some((above, below)) if decimal.len() > 12 => format!("{above}.0 / {below}.0"),
        _ => decimal,
    }
}
