//! Checks a kernel on a device against the reference evaluator, on random data and awkward sizes.

use halocline_codegen::evaluate::{self, Arguments, Stretching, evaluate};
use halocline_codegen::signature::{Kind, Param};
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
/// exactly as it was.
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
    let (dims, ir) = (form.dims, kernel.ir(form));
    let layers = ir.as_ref().map_or(0, halo::declared_halo);
    let is_over_markers = ir.is_some_and(|ir| ir.signature.kind() == Kind::Markers);
    for (round, (cells, periodic)) in SHAPES.into_iter().enumerate() {
        // A kernel over markers has one variant for all grids, but must keep to the uniform region of a stretched
        // one.
        let stretched = form.stretched || (is_over_markers && round == 2);
        let axis = |a: usize| {
            // In 2-D the long third axis moves to second place.
            let cells = if (dims, a) == (2, 1) { cells[1].max(cells[2]) } else { cells[a] };
            Axis::sample(cells, 1.25, periodic[a], stretched)
        };
        let grid = Grid::new(&(0..dims).map(axis).collect::<Result<Vec<_>>>()?)?;
        let block = Block::new(device, grid, precision, layers)?;
        let mut references = Vec::new();
        for &candidate in candidates {
            block.choose(kernel, candidate);
            // Roots and logarithms need positive numbers, and upwinding needs both signs.
            match Trial::new(kernel, &block, round as u64, round != 2)?.run(&mut references) {
                Err(Error::Mismatch(message)) if candidate != Candidate::Default => {
                    return Err(Error::Mismatch(format!("{candidate}: {message}")));
                }
                outcome => outcome?,
            }
        }
    }
    Ok(())
}

struct Trial<'a> {
    kernel: &'static Kernel,
    ir: ir::Kernel,
    block: &'a Block,
    storage: Storage,
    inputs: Arguments,
    random: fastrand::Rng,
}

impl<'a> Trial<'a> {
    fn new(kernel: &'static Kernel, block: &'a Block, seed: u64, signed: bool) -> Result<Self> {
        let dims = block.grid().dims();
        let ir = kernel.ir(block.grid().form()).expect("only dimensions that were built are tried");
        let mut random = fastrand::Rng::with_seed(seed);
        let (kind, shape) = (ir.signature.kind(), block.grid().shape());
        let mut cells = Vec::from_iter(indices(shape));
        match kind {
            Kind::Grid | Kind::Views => {}
            Kind::Markers => cells = vec![[0; 3]; MARKERS],
            Kind::CellList => {
                random.shuffle(&mut cells);
                cells.truncate(cells.len().div_ceil(3));
            }
        }
        let list = if kind == Kind::Views { shape } else { [cells.len(), 1, 1] };
        // Multiples of 2^-16 are the same in both precisions.
        let number = |_: &Param, _, _| {
            f64::from(random.u32(1 << 13..3 << 15)) / 65536.0
                * if signed && random.bool() { -1.0 } else { 1.0 }
        };
        let storage = Storage::new(kernel, block, list, &cells, number)?;
        let points = cells.iter().map(|cell| cell.map(|index| index as i64)).collect();
        let mut inputs = Arguments { points, lookup_shape: LOOKUP_SHAPE, ..Arguments::default() };
        for slot in ir.signature.slots(dims) {
            inputs.slots.insert(slot, storage.to_vec(slot)?);
        }
        Ok(Self { kernel, ir, block, storage, inputs, random })
    }

    /// Launches the kernel and compares its results. `references` caches the evaluator's results, and grows as
    /// needed.
    fn run(mut self, references: &mut Vec<(Arguments, Vec<f64>)>) -> Result<()> {
        let totals = self.storage.launch(self.block)?;
        let mut compare = |count: usize| {
            while references.len() < count {
                let noise = if references.is_empty() { 0.0 } else { self.block.precision().epsilon() };
                references.push(self.reference(noise));
            }
            self.compare_all(&totals, references)
        };
        // More perturbed references can only widen the tolerance. They are needed because, among thousands of
        // entries, two perturbations can both happen to cancel at one entry.
        compare(1).or_else(|_| compare(3)).or_else(|_| compare(9))
    }

    /// The first of `references` is exact, and the rest are disturbed.
    fn compare_all(&self, totals: &[f64], references: &[(Arguments, Vec<f64>)]) -> Result<()> {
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
    fn reference(&mut self, noise: f64) -> (Arguments, Vec<f64>) {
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
            ghosts: [0, 1, 2].map(|a| if a < grid.dims() { self.block.ghost_layers() } else { 0 }),
            stretching,
        };
        let faces = grid.stretching.iter_mut().flatten().flat_map(|axis| &mut axis.faces);
        grid.spacing.iter_mut().chain(&mut grid.origin).chain(faces).for_each(disturb);
        let totals = evaluate(&self.ir, &grid, &mut arguments);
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
            if !(got == expected || (got - expected).abs() <= allowed || are_both_lost) {
                let (kernel, shape, device) =
                    (self.kernel.name(), &self.block.grid().shape()[..self.ir.dims], self.block.device());
                return Err(Error::Mismatch(format!(
                    "`{kernel}` in {precision} on {shape:?} cells ({device}): entry {index} of `{name}` is {got:e}, \
                     but the reference gives {expected:e}"
                )));
            }
        }
        Ok(())
    }
}
