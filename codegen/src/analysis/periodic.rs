//! A kernel or an operator, run by the reference evaluator in a small periodic box of uniform cells.

use super::inputs::Inputs;
use super::subject::Subject;
use crate::evaluate::{Arguments, Grid, evaluate};
use crate::ir::{Kernel, Node, Sink};
use crate::limits::MARGIN;
use crate::signature::{Kind, Param, Slot, Type};
use crate::{Location, halo};

/// The sides of a cell. They differ, so that `h[x]` cannot stand in for `h[y]`.
pub const SPACING: [f64; 3] = [0.75, 0.875, 1.125];
const MARKERS: i64 = 12;
const LOOKUP_SHAPE: [usize; 3] = [3; 3];

pub type Cell = [i64; 3];

/// The arguments: a number for each slot and each cell of one period. Item `n` of a list is in cell `[n, 0, 0]`.
pub type Source<'a> = &'a dyn Fn(Slot, Cell) -> f64;

/// One component of an array that the kernel may write, or one of its reductions.
pub struct Output {
    pub name: String,
    /// `None` for a reduction.
    pub slot: Option<Slot>,
    /// Where the numbers of a field live.
    pub location: Option<Location>,
    pub values: Vec<(Cell, f64)>,
}

/// A box that is centred on the origin, and a kernel to run in it.
pub struct Periodic {
    pub kernel: Kernel,
    /// The cells along each axis: enough that no two points of the stencil fall on the same cell.
    pub period: i64,
    layers: usize,
}

impl Periodic {
    pub fn new(kernel: Kernel) -> Self {
        let layers = halo::declared_halo(&kernel);
        Self { kernel, period: 2 * layers.max(2) as i64 + 1, layers }
    }

    /// An operator, as a kernel that stores the operator's value in a last parameter.
    pub fn of(subject: &Subject) -> Self {
        let mut kernel = subject.declared.clone();
        kernel.effects[0].sink = Sink::Store(Slot { param: kernel.signature.params.len(), component: 0 });
        kernel.signature.params.push(Param { name: subject.call.clone(), ty: Type::Cells, mutable: true });
        kernel.signature.reductions.clear();
        Self::new(kernel)
    }

    pub fn type_of(&self, slot: Slot) -> Type {
        self.kernel.signature.params[slot.param].ty
    }

    /// Whether the kernel sets `slot` without reading it.
    pub fn overwrites(&self, slot: Slot) -> bool {
        let Kernel { graph, effects, .. } = &self.kernel;
        let uses = graph.uses(self.kernel.roots());
        let reads = |node| matches!(node, Node::Load(read, _) | Node::Item(read) if read == slot);
        effects.iter().any(|effect| effect.sink == Sink::Store(slot))
            && !graph.iter().any(|(id, node)| uses[id.0] > 0 && reads(node))
    }

    /// The cells of one period of a field, or the items of a list.
    pub fn points(&self, is_field: bool) -> Vec<Cell> {
        if is_field { self.cells(0) } else { (0..MARKERS).map(|item| [item, 0, 0]).collect() }
    }

    /// The cells of the box and of some `layers` around it, x fastest.
    fn cells(&self, layers: usize) -> Vec<Cell> {
        let (side, dims) = (self.period + 2 * layers as i64, self.kernel.dims as u32);
        let along = |n: i64, a| if a < dims { n / side.pow(a) % side - layers as i64 } else { 0 };
        (0..side.pow(dims)).map(|n| [0, 1, 2].map(|a| along(n, a))).collect()
    }

    /// Two sources of arguments. If any that were tried give finite results, these do.
    pub fn sources(&self) -> [impl Fn(Slot, Cell) -> f64; 2] {
        let slots = || self.kernel.signature.slots(self.kernel.dims);
        let source = move |inputs: Inputs| {
            move |slot: Slot, cell: Cell| {
                let cell = match self.type_of(slot) {
                    Type::Profiles => Some([cell[slot.component], 0, 0]),
                    ty => (!ty.is_scalar()).then_some(cell),
                };
                inputs.number(&self.kernel, slots().take_while(|&other| other != slot).count(), slot, cell)
            }
        };
        let lost = |inputs: &Inputs| {
            let outputs = self.run(SPACING, &source(inputs.clone()));
            outputs.iter().flat_map(|output| &output.values).filter(|(_, value)| !value.is_finite()).count()
        };
        Inputs::search(slots().count(), lost).map(source)
    }

    /// The kernel's results. A reduction with several entries is left out, since the entries may or may not be a vector.
    pub fn run(&self, spacing: [f64; 3], source: Source<'_>) -> Vec<Output> {
        let Kernel { signature, dims, effects, .. } = &self.kernel;
        let (padded, period) = (self.cells(self.layers), self.period);
        let wrapped = |cell: Cell| cell.map(|index| index.rem_euclid(period));
        let points = self.points(signature.kind() == Kind::Grid);
        let mut arguments = Arguments { points, lookup_shape: LOOKUP_SHAPE, ..Arguments::default() };
        for slot in signature.slots(*dims) {
            let cells = match self.type_of(slot) {
                ty if ty.is_field() => padded.iter().copied().map(wrapped).collect(),
                Type::Profiles => {
                    (-(MARGIN as i64)..period + MARGIN as i64).map(|index| wrapped([index; 3])).collect()
                }
                Type::Lookup => (0..LOOKUP_SHAPE.iter().product()).map(|n: usize| [n as i64, 0, 0]).collect(),
                _ => self.points(false),
            };
            arguments.slots.insert(slot, cells.into_iter().map(|cell| source(slot, cell)).collect());
        }
        let grid = Grid {
            cells: [0, 1, 2].map(|a| if a < *dims { period as usize } else { 1 }),
            origin: spacing.map(|h| -h * period as f64 / 2.0),
            spacing,
            periodic: [true; 3],
            ghosts: [0, 1, 2].map(|a| if a < *dims { self.layers } else { 0 }),
            ..Grid::default()
        };
        let totals = evaluate(&self.kernel, &grid, &mut arguments);

        let array = |slot: Slot| {
            let (ty, numbers) = (self.type_of(slot), arguments.slots[&slot].iter().copied());
            let values = match ty.is_field() {
                true => padded.iter().copied().zip(numbers).filter(|it| wrapped(it.0) == it.0).collect(),
                false => self.points(false).into_iter().zip(numbers).collect(),
            };
            let store = effects.iter().find(|effect| effect.sink == Sink::Store(slot));
            let location =
                ty.location(slot.component, *dims).map(|usual| store.map_or(usual, |it| it.location));
            Output { name: signature.slot_name(slot), slot: Some(slot), location, values }
        };
        let is_single = |name: &String| signature.reductions.iter().any(|it| it.name == *name);
        let totals = signature.totals().map(|(name, _)| name).zip(totals).filter(|(name, _)| is_single(name));
        let totals =
            totals.map(|(name, it)| Output { name, slot: None, location: None, values: vec![([0; 3], it)] });
        signature
            .slots(*dims)
            .filter(|it| signature.params[it.param].mutable)
            .map(array)
            .chain(totals)
            .collect()
    }
}

/// The magnitude of a sum that should be zero, relative to the sum of the magnitudes of its terms.
pub fn imbalance(terms: impl IntoIterator<Item = f64>) -> f64 {
    let add = |(net, gross), term: f64| (net + term, gross + term.abs());
    let (net, gross): (f64, f64) = terms.into_iter().fold((0.0, 0.0), add);
    if gross == 0.0 { 0.0 } else { net.abs() / gross }
}

/// The largest of some defects, or NaN if there is one.
pub fn worst(defects: impl IntoIterator<Item = f64>) -> f64 {
    defects.into_iter().fold(0.0, |most, defect| if defect > most || defect.is_nan() { defect } else { most })
}

/// The largest relative defect that is taken for round-off. What vanishes to round-off on pseudo-random fields is
/// taken to vanish on all fields.
pub const ROUND_OFF: f64 = 1e-12;
