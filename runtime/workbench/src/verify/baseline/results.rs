//! A kernel's results on seeded inputs, reduced to a few numbers for each output.
//!
//! Records hold results on these grids and lists: a change here needs a new format of record.

use std::collections::BTreeSet;

use halocline_codegen::analysis::{Inputs, uniform};
use halocline_codegen::ir;
use halocline_codegen::signature::{self, Param, Slot};
use halocline_runtime::{Axis, Block, Device, Form, Grid, Kernel, Precision, Result, indices};

use super::finding::{Finding, Kind, Severity};
use super::record::{Digest, GRIDS, Record};
use crate::arguments::Storage;
use crate::number::format_number;

/// The grid reaches 3.5 or more from the origin, so inputs that are taken for positions lie inside.
const CELLS: [usize; 3] = [11, 9, 7];
/// Near 1, so that no power of `h` hides a term.
const SPACING: [f64; 3] = [0.75, 0.875, 1.125];
const MARKERS: usize = 40;
const SUMS: usize = 3;
/// How many times its recorded round-off a result may change by, whatever the tolerance.
const ROUNDINGS: f64 = 200.0;

/// The types of a kernel's parameters and reductions.
pub fn signature(kernel: &Kernel) -> String {
    let ir = kernel.forms().find_map(|form| kernel.ir(form)).expect("a kernel is built for some grid");
    let param = |it: &Param| format!("{}{:?}", if it.mutable { "&mut " } else { "" }, it.ty);
    let params = Vec::from_iter(ir.signature.params.iter().map(param)).join(", ");
    let totals = Vec::from_iter(ir.signature.totals().map(|(_, reduce)| format!("{reduce:?}"))).join(", ");
    if totals.is_empty() { format!("({params})") } else { format!("({params}) -> ({totals})") }
}

/// The digests for a new record, on inputs that suit the kernel.
pub fn measure(kernel: &'static Kernel, device: &Device) -> Result<Vec<Digest>> {
    let mut digests = Vec::new();
    for (grid, form) in GRIDS.into_iter().filter(|(_, form)| kernel.forms().any(|built| built == *form)) {
        let Some(run) = Run::new(kernel, device, form)? else { continue };
        // A launch that fails here fails again below.
        let lost = |inputs: &Inputs| {
            let outputs = run.outputs(inputs, 0).unwrap_or_default();
            outputs.iter().flat_map(|(_, values)| values).filter(|value| !value.is_finite()).count()
        };
        let mut sets = Vec::from(Inputs::search(run.slots.len(), lost));
        sets.dedup();
        sets.extend(run.for_branches.iter().cloned());
        for inputs in sets {
            digests.extend(run.digests(grid, &inputs, 3)?);
        }
    }
    Ok(digests)
}

/// A note on each output of which the digests say next to nothing.
pub fn blind_spots(digests: &[Digest]) -> Vec<Finding> {
    let is_blank = |name: &&String| digests.iter().all(|it| it.output != **name || it.rms == 0.0);
    let names = BTreeSet::from_iter(digests.iter().map(|it| &it.output).filter(is_blank));
    let note =
        |name| format!("`{name}` is zero or not finite on all inputs, so a change to it may go unnoticed");
    names.into_iter().map(|name| Kind::Results.finding(Severity::Note, note(name))).collect()
}

/// Runs the kernel on the inputs of a record. There is one finding for each output that has changed.
pub fn compare(kernel: &'static Kernel, device: &Device, record: &Record) -> Result<Vec<Finding>> {
    let regression = |message: String| Kind::Results.finding(Severity::Regression, message);
    let (was, now) = (record.signature.as_deref().unwrap_or("none"), signature(kernel));
    if now != was {
        return Ok(vec![regression(format!("the signature has changed from {was} to {now}"))]);
    }
    let (mut findings, mut changes) = (Vec::new(), Vec::new());
    for (grid, form) in GRIDS {
        let rows = Vec::from_iter(record.results.iter().filter(|it| it.grid == grid));
        let run = match (Run::new(kernel, device, form)?, rows.is_empty()) {
            (Some(run), false) => run,
            (None, false) => {
                findings.push(regression(format!("it is no longer built for a {grid} grid")));
                continue;
            }
            (Some(run), true) if kernel.forms().any(|built| built == form) && run.has_outputs() => {
                findings.push(regression(format!("the record has none for a {grid} grid")));
                continue;
            }
            (_, true) => continue,
        };
        if run.for_branches.iter().any(|inputs| rows.iter().all(|it| it.inputs != inputs.to_string())) {
            findings.push(regression("it has a new branch, which the record's inputs do not reach".into()));
        }
        for recorded in rows.chunk_by(|a, b| a.inputs == b.inputs) {
            let inputs = recorded[0].inputs.parse().ok().filter(|it: &Inputs| it.slots() == run.slots.len());
            let digests = inputs.map_or(Ok(Vec::new()), |inputs| run.digests(grid, &inputs, 0))?;
            if !digests.iter().map(|it| it.sums.len()).eq(recorded.iter().map(|it| it.sums.len())) {
                findings.push(regression(format!("the record has other outputs for a {grid} grid")));
                break;
            }
            for (was, now) in recorded.iter().zip(digests) {
                changes.extend(change(was, &now, record.tolerance.results).map(|it| (now.output, it)));
            }
        }
    }
    findings.dedup_by(|a, b| a.message == b.message);
    changes.sort_by(|(a, (a_size, _)), (b, (b_size, _))| a.cmp(b).then(b_size.total_cmp(a_size)));
    changes.dedup_by(|a, b| a.0 == b.0);
    findings.extend(changes.into_iter().map(|(output, (_, how))| regression(format!("`{output}` {how}"))));
    Ok(findings)
}

/// The relative size of a change beyond the tolerance, and its description.
fn change(was: &Digest, now: &Digest, tolerance: f64) -> Option<(f64, String)> {
    if was.not_finite != now.not_finite {
        let (grid, was, now) = (&was.grid, was.not_finite, now.not_finite);
        return Some((
            f64::INFINITY,
            format!("has {now} entries that are not finite, and had {was} ({grid})"),
        ));
    }
    let differences = Vec::from_iter(was.sums.iter().zip(&now.sums).map(|(was, now)| now - was));
    let (distance, grid) = (rms(&differences), &was.grid);
    let relative = distance / if was.rms > 0.0 { was.rms } else { now.rms };
    let size = format_number(rounded(relative, 2));
    (distance > (tolerance * was.rms).max(ROUNDINGS * was.round_off)).then(|| {
        (
            relative,
            format!("has changed by about {size} times its size ({grid}); the tolerance is {tolerance:e}"),
        )
    })
}

/// The root mean square, without overflow or underflow.
fn rms(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |norm: f64, value| norm.hypot(value / (values.len() as f64).sqrt()))
}

fn rounded(value: f64, digits: usize) -> f64 {
    let value = value.clamp(-1e308, 1e308);
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0
}

/// A kernel on one grid.
struct Run {
    kernel: &'static Kernel,
    block: Block,
    ir: ir::Kernel,
    slots: Vec<Slot>,
    for_branches: Vec<Inputs>,
}

impl Run {
    /// `None` if the kernel was not built for that many dimensions.
    fn new(kernel: &'static Kernel, device: &Device, form: Form) -> Result<Option<Self>> {
        let Some(ir) = kernel.ir(form) else { return Ok(None) };
        let axis = |a: usize| {
            let (count, periodic, _) = kernel.demands(form.dims).suited(a, CELLS[a], a != 1, false);
            let face = |n: usize| {
                let cells = n as f64 - count as f64 / 2.0;
                let growth =
                    if form.stretched { cells * cells * cells / 64.0 + cells * cells / 32.0 } else { 0.0 };
                0.0625 + SPACING[a] * (cells + growth)
            };
            let axis = Axis::from_faces(&Vec::from_iter((0..=count).map(face)))?;
            Ok(if periodic { axis.to_periodic() } else { axis })
        };
        let grid = Grid::new(&(0..form.dims).map(axis).collect::<Result<Vec<_>>>()?)?;
        // A small change can decide whether a kernel is refused on this grid, and must not move it to another.
        let block = Block::new(device, grid, Precision::F64, kernel.halo())?.with_any_spacing();
        let for_branches = kernel.optimised(form).as_ref().map_or(Vec::new(), Inputs::for_branches);
        let slots = ir.signature.slots(form.dims).collect();
        Ok(Some(Self { kernel, block, ir, slots, for_branches }))
    }

    fn has_outputs(&self) -> bool {
        self.ir.signature.params.iter().any(|param| param.mutable) || !self.ir.signature.reductions.is_empty()
    }

    /// A digest of each output. Its round-off is the largest over so many `disturbances` of the inputs.
    fn digests(&self, grid: &str, inputs: &Inputs, disturbances: i64) -> Result<Vec<Digest>> {
        let disturbed: Vec<_> = (1..=disturbances).map(|n| self.outputs(inputs, n)).collect::<Result<_>>()?;
        let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
        let digest = |(place, (output, values)): (usize, (String, Vec<f64>))| {
            let moved = disturbed.iter().map(|other| {
                rms(&Vec::from_iter(values.iter().zip(&other[place].1).map(|(a, b)| finite(a - b))))
            });
            let (round_off, not_finite) =
                (moved.fold(0.0, f64::max), values.iter().filter(|it| !it.is_finite()).count());
            let values = Vec::from_iter(values.into_iter().map(finite));
            // The weights have a variance of 1 over the number of entries.
            let scale = (12.0 / values.len() as f64).sqrt();
            let sum = |k| {
                values.iter().zip(0..).map(|(value, n)| scale * (uniform([k as i64, n]) - 0.5) * value).sum()
            };
            let sums = if values.len() <= SUMS { values.clone() } else { (0..SUMS).map(sum).collect() };
            Digest {
                grid: grid.into(),
                inputs: inputs.to_string(),
                output,
                sums: sums.into_iter().map(|sum| rounded(sum, 15)).collect(),
                rms: rounded(rms(&values), 3),
                // The sums are themselves rounded.
                round_off: rounded(round_off.max(f64::EPSILON * rms(&values)), 1),
                not_finite,
            }
        };
        Ok(self.outputs(inputs, 0)?.into_iter().enumerate().map(digest).collect())
    }

    /// Launches the kernel, and gives each array that it may write, without ghosts, and each reduction. Any
    /// `disturbance` but 0 moves the inputs in their last bits.
    fn outputs(&self, inputs: &Inputs, disturbance: i64) -> Result<Vec<(String, Vec<f64>)>> {
        let Self { kernel, block, ir: ir @ ir::Kernel { signature, .. }, slots, .. } = self;
        let (shape, dims) = (block.grid().shape(), block.grid().dims());
        let ghosts = [0, 1, 2].map(|a| if a < dims { block.ghost_layers() } else { 0 });
        let cells = Vec::from_iter(indices(shape).step_by(4));
        let list = match signature.kind() {
            signature::Kind::Views => shape,
            signature::Kind::CellList => [cells.len(), 1, 1],
            _ => [MARKERS, 1, 1],
        };
        let number = |param: &Param, slot: Slot, index: [usize; 3]| {
            // A scalar is asked for three components, whatever it has.
            let Some(place) = slots.iter().position(|&it| it == slot) else { return 0.0 };
            let cell =
                [0, 1, 2].map(|a| index[a] as i64 - if param.ty.is_field() { ghosts[a] as i64 } else { 0 });
            let value = inputs.number(ir, place, slot, (!param.ty.is_scalar()).then_some(cell));
            // Whole numbers are exact, and `==` must still find them.
            if disturbance == 0 || value.fract() == 0.0 {
                return value;
            }
            value
                * (1.0
                    + 4.0
                        * f64::EPSILON
                        * (uniform([disturbance, place as i64, cell[0], cell[1], cell[2]]) - 0.5))
        };
        let mut storage = Storage::new(kernel, block, list, &cells, number)?;
        let totals = storage.launch(block)?;

        let mut outputs = Vec::new();
        for (place, param) in signature.params.iter().enumerate().filter(|(_, param)| param.mutable) {
            let mut values = Vec::new();
            for &slot in slots.iter().filter(|slot| slot.param == place) {
                let all = storage.to_vec(slot)?;
                if param.ty.is_field() {
                    let padded = |cell: [usize; 3]| {
                        (0..3)
                            .rev()
                            .fold(0, |index, a| index * (shape[a] + 2 * ghosts[a]) + cell[a] + ghosts[a])
                    };
                    values.extend(indices(shape).map(|cell| all[padded(cell)]));
                } else {
                    values.extend(all);
                }
            }
            outputs.push((param.name.clone(), values));
        }
        let mut totals = totals.iter().copied();
        for it in &signature.reductions {
            outputs.push((it.name.clone(), totals.by_ref().take(it.length.unwrap_or(1)).collect()));
        }
        Ok(outputs)
    }
}
