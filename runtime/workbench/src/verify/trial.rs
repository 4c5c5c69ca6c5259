//! Checks a kernel on a device against the reference evaluator, on random data and awkward sizes.

use std::collections::BTreeSet;

use halocline_codegen::analysis::Inputs;
use halocline_codegen::evaluate::{self, Arguments, Stretching, evaluate};
use halocline_codegen::signature::{Kind, Param, Slot};
use halocline_codegen::{halo, ir};
use halocline_runtime::{
    Axis, Block, Candidate, Device, Error, Form, Grid, Kernel, Precision, Result, indices,
};

use crate::arguments::{LOOKUP_SHAPE, Storage};

/// Cell counts and periodic axes. The counts cross a tile's edge, are prime, or are smaller than a halo or a vector.
const SHAPES: [([usize; 3], [bool; 3]); 3] =
    [([69, 9, 5], [true, false, true]), ([2, 3, 1], [true, true, true]), ([5, 2, 35], [false, true, false])];
const MARKERS: usize = 150;

/// How many roundings a result may be off by.
const ROUNDINGS: f64 = 200.0;

/// Runs `kernel` on every kind of grid that it was built for. A result passes if it is within a few
/// hundred roundings of the reference, relative to the largest entry of its array or to the change
/// that rounding the inputs causes. Ghosts are compared too, and what the kernel only reads must stay
/// exactly as it was. An entry for which the reference meets a NaN is left out. If that leaves nothing of an output, the error
/// is [`Error::Unchecked`].
pub fn check(kernel: &'static Kernel, device: &Device, precision: Precision) -> Result<()> {
    kernel
        .forms()
        .try_for_each(|form| check_candidates(kernel, form, device, precision, &[Candidate::Default]))
}

/// Checks several candidates on the same data, so that the reference is evaluated only once.
pub fn check_candidates(
    kernel: &'static Kernel,
    form: Form,
    device: &Device,
    precision: Precision,
    candidates: &[Candidate],
) -> Result<()> {
    let Some(ir) = &kernel.ir(form) else { return Ok(()) };
    let (dims, layers) = (form.dims, halo::declared_halo(ir));
    let block = |round: usize| {
        // A kernel over markers has one variant for all grids, but must keep to the uniform region of a stretched one.
        let (stretched, (cells, periodic)) =
            (form.stretched || (ir.signature.kind() == Kind::Markers && round == 2), SHAPES[round]);
        let axis = |a: usize| {
            // In 2-D the long third axis moves to second place.
            let cells = if (dims, a) == (2, 1) { cells[1].max(cells[2]) } else { cells[a] };
            let (cells, periodic, stretched) = kernel.demands(dims).suited(a, cells, periodic[a], stretched);
            Axis::sample(cells, 1.25, periodic, stretched)
        };
        Block::new(device, Grid::new(&(0..dims).map(axis).collect::<Result<Vec<_>>>()?)?, precision, layers)
    };
    let (mut searched, mut unchecked) = (None, None::<BTreeSet<String>>);
    for round in 0..SHAPES.len() {
        let (small, block) = (block(1)?, block(round)?);
        let trial = |inputs: Option<&Inputs>| Trial::new(kernel, ir, &block, round, inputs);
        let (mut inputs, mut exact) = (None, trial(None)?.reference(0.0));
        if lost(&exact) > 0 {
            // The usual numbers are not what the kernel takes, such as a gas with a positive pressure.
            let loss = |inputs: &Inputs| {
                Trial::new(kernel, ir, &small, 0, Some(inputs))
                    .map_or(usize::MAX, |mut it| lost(&it.reference(0.0)))
            };
            let found = &searched
                .get_or_insert_with(|| Inputs::search(ir.signature.slots(dims).count(), loss))[round / 2];
            let other = trial(Some(found))?.reference(0.0);
            if lost(&other) < lost(&exact) {
                (inputs, exact) = (Some(found.clone()), other);
            }
        }
        let blank = trial(inputs.as_ref())?.blank_outputs(&exact);
        unchecked = Some(unchecked.map_or(blank.clone(), |so_far| &so_far & &blank));
        let mut references = vec![exact];
        for &candidate in candidates {
            block.choose(kernel, candidate);
            match trial(inputs.as_ref())?.run(&mut references) {
                Err(Error::Mismatch(message)) if candidate != Candidate::Default => {
                    return Err(Error::Mismatch(format!("{candidate}: {message}")));
                }
                outcome => outcome?,
            }
        }
    }
    unchecked.into_iter().flatten().next().map_or(Ok(()), |output| {
        Err(Error::Unchecked(format!(
            "`{}` cannot be checked, since `{output}` is not finite on any of the inputs that were tried; say what it takes, as in \
             `#[range(f = 1..2)]`",
            kernel.name()
        )))
    })
}

/// The arguments after the evaluator has run, and its reductions.
type Reference = (Arguments, Vec<f64>);

/// How many results are not finite.
fn lost((arguments, totals): &Reference) -> usize {
    arguments.slots.values().flatten().chain(totals).filter(|value| !value.is_finite()).count()
}

struct Trial<'a> {
    ir: &'a ir::Kernel,
    block: &'a Block,
    storage: Storage,
    inputs: Arguments,
    random: fastrand::Rng,
}

impl<'a> Trial<'a> {
    /// Without `inputs`, the numbers are near 1, or within their declared ranges.
    fn new(
        kernel: &'static Kernel,
        ir: &'a ir::Kernel,
        block: &'a Block,
        round: usize,
        inputs: Option<&Inputs>,
    ) -> Result<Self> {
        let mut random = fastrand::Rng::with_seed(round as u64);
        let (kind, shape) = (ir.signature.kind(), block.grid().shape());
        let mut cells = Vec::from_iter(indices([0, 1, 2].map(|a| shape[a] + usize::from(ir.last_faces[a]))));
        match kind {
            Kind::Grid | Kind::Views => {}
            Kind::Markers => cells = vec![[0; 3]; MARKERS],
            Kind::CellList => {
                random.shuffle(&mut cells);
                cells.truncate(cells.len().div_ceil(3));
            }
        }
        let (list, slots) = (
            if kind == Kind::Views { shape } else { [cells.len(), 1, 1] },
            Vec::from_iter(ir.signature.slots(ir.dims)),
        );
        let number = |param: &Param, slot: Slot, index: [usize; 3]| {
            // Roots and logarithms need positive numbers, and upwinding needs both signs.
            let size = f64::from(random.u32(1 << 13..3 << 15)) / 65536.0;
            let usual = if round != 2 && random.bool() { -size } else { size };
            let number = match inputs.zip(slots.binary_search(&slot).ok()) {
                Some((inputs, place)) => {
                    inputs.number(ir, place, slot, (!param.ty.is_scalar()).then(|| index.map(|it| it as i64)))
                }
                None => ir.within_range(slot, (size - 0.125) / 1.375).unwrap_or(usual),
            };
            // A scalar is passed in double precision, whatever the kernel makes of it.
            if block.precision() == Precision::F32 { f64::from(number as f32) } else { number }
        };
        let storage = Storage::new(kernel, block, list, &cells, number)?;
        let points = cells.iter().map(|cell| cell.map(|index| index as i64)).collect();
        let mut inputs = Arguments { points, lookup_shape: LOOKUP_SHAPE, ..Arguments::default() };
        for slot in slots {
            inputs.slots.insert(slot, storage.to_vec(slot)?);
        }
        Ok(Self { ir, block, storage, inputs, random })
    }

    /// The outputs that have results which are not finite, and no others.
    fn blank_outputs(&self, (arguments, totals): &Reference) -> BTreeSet<String> {
        let is_blank = |slot: &&Slot| {
            let mut results = arguments.slots[slot]
                .iter()
                .zip(&self.inputs.slots[slot])
                .filter(|(new, old)| new != old)
                .peekable();
            results.peek().is_some() && results.all(|(new, _)| !new.is_finite())
        };
        let arrays = arguments.slots.keys().filter(is_blank).map(|&slot| self.ir.signature.slot_name(slot));
        let totals = self.ir.signature.totals().zip(totals).filter(|(_, total)| total.is_nan());
        arrays.chain(totals.map(|((name, _), _)| name)).collect()
    }

    /// Launches the kernel and compares its results. `references` caches the evaluator's results, and grows as
    /// needed.
    fn run(mut self, references: &mut Vec<Reference>) -> Result<()> {
        let totals = self.storage.launch(self.block)?;
        let mut compare = |count: usize| {
            while references.len() < count {
                references.push(self.reference(self.block.precision().epsilon()));
            }
            self.compare_all(&totals, references)
        };
        // More perturbed references can only widen the tolerance. They are needed because, among thousands of
        // entries, two perturbations can both happen to cancel at one entry.
        compare(1).or_else(|_| compare(3)).or_else(|_| compare(9))
    }

    /// The first of `references` is exact, and the rest are disturbed.
    fn compare_all(&self, totals: &[f64], references: &[Reference]) -> Result<()> {
        for slot in self.ir.signature.slots(self.ir.dims) {
            let (name, got) = (self.ir.signature.slot_name(slot), self.storage.to_vec(slot)?);
            let expected: Vec<_> =
                references.iter().map(|(arguments, _)| &arguments.slots[&slot][..]).collect();
            let roundings = if self.ir.signature.params[slot.param].mutable { ROUNDINGS } else { 0.0 };
            self.compare(&name, &got, &expected, roundings, 0.0)?;
        }
        for (index, (name, _)) in self.ir.signature.totals().enumerate() {
            let expected: Vec<_> = references.iter().map(|(_, totals)| &totals[index..=index]).collect();
            // A sum may cancel to far less than its terms.
            let floor = (self.inputs.points.len() as f64).sqrt();
            self.compare(&name, &totals[index..=index], &expected, ROUNDINGS, floor)?;
        }
        Ok(())
    }

    /// The evaluator's results, with each input off by a relative `noise`.
    fn reference(&mut self, noise: f64) -> Reference {
        let (grid, mut arguments) = (self.block.grid(), self.inputs.clone());
        let mut disturb =
            |value: &mut f64| *value *= 1.0 + noise * [-2.0, -1.0, 1.0, 2.0][self.random.usize(..4)];
        arguments.slots.values_mut().flatten().for_each(&mut disturb);
        let lattice = grid.lattice();
        let periodic = lattice.period.map(|cells| cells > 0);
        let stretching = [0, 1, 2].map(|a| {
            let axis = grid.axes().get(a)?;
            Some(Stretching { faces: axis.table()?.to_vec(), uniform_region: axis.uniform_region() })
        });
        let mut grid = evaluate::Grid {
            cells: grid.shape(),
            origin: lattice.origin,
            spacing: lattice.spacing,
            periodic,
            sides: [0, 1, 2].map(|a| lattice.sides(a)),
            ghosts: [0, 1, 2].map(|a| if a < grid.dims() { self.block.ghost_layers() } else { 0 }),
            stretching,
        };
        let faces = grid.stretching.iter_mut().flatten().flat_map(|axis| &mut axis.faces);
        grid.spacing.iter_mut().chain(&mut grid.origin).chain(faces).for_each(disturb);
        let totals = evaluate(self.ir, &grid, &mut arguments);
        (arguments, totals)
    }

    fn compare(
        &self,
        name: &str,
        got: &[f64],
        references: &[&[f64]],
        roundings: f64,
        floor: f64,
    ) -> Result<()> {
        let (precision, expected, disturbed) = (self.block.precision(), references[0], &references[1..]);
        let largest = expected
            .iter()
            .filter(|value| value.is_finite())
            .fold(floor, |largest, value| value.abs().max(largest));
        for (index, (&got, &expected)) in got.iter().zip(expected).enumerate() {
            let sensitivity =
                disturbed.iter().map(|other| (other[index] - expected).abs()).fold(0.0, f64::max);
            let allowed = roundings * (precision.epsilon() * largest).max(sensitivity);
            // Regrouping can turn an infinity into NaN, but not into its opposite.
            let are_both_lost = !(got.is_finite() || expected.is_finite() || got == -expected);
            // The back ends differ in what they make of a NaN on the way.
            let is_undefined = expected.is_nan()
                || (!got.is_finite() && disturbed.iter().any(|other| other[index].is_nan()));
            if !(got == expected || (got - expected).abs() <= allowed || are_both_lost || is_undefined) {
                let (kernel, shape, device) =
                    (&self.ir.name, &self.block.grid().shape()[..self.ir.dims], self.block.device());
                return Err(Error::Mismatch(format!(
                    "`{kernel}` in {precision} on {shape:?} cells ({device}): entry {index} of `{name}` is {got:e}, \
                     but the reference gives {expected:e}"
                )));
            }
        }
        Ok(())
    }
}
