//! Whether a kernel assumes uniform spacing, so that on a stretched axis it tends to something else.
//!
//! Every value is computed from smooth fields, on a uniform and on a smoothly stretched axis, at two small spacings. A value is
//! *wrong* if it has a limit on each, and the two limits differ. (f[a + 1] - 2 f + f[a - 1]) / h² is wrong in this sense. So
//! is whatever uses a wrong value, unless it cancels the difference or multiplies it by a power of h.

use std::collections::HashMap;

use super::inputs::smooth;
use crate::Location;
use crate::evaluate::{Grid, Point, Source, Stretching};
use crate::ir::{Binary, Id, Kernel, Node};
use crate::limits::MARGIN;
use crate::signature::Slot;

/// The larger spacing. It is small enough for limits, and large enough for a fourth derivative to stand above rounding.
const SPACING: f64 = 1.0 / 128.0;
/// The same for higher derivatives.
const WIDE_SPACING: f64 = 1.0 / 16.0;
/// Where the kernel is evaluated.
const ORIGIN: [f64; 3] = [0.4, 0.9, 0.6];

/// For an unoptimised kernel that assumes `axis` to be uniform, the name of a value that does so.
pub fn assumes_uniform(kernel: &Kernel, axis: usize) -> Option<String> {
    let is_geometry = |(_, node)| node == Node::Width(axis) || node == Node::Coordinate(axis);
    if !kernel.signature.kind().has_cells() || !kernel.graph.iter().any(is_geometry) {
        return None;
    }
    match judge(kernel, axis, SPACING) {
        (None, true) => judge(kernel, axis, WIDE_SPACING).0,
        (culprit, _) => culprit,
    }
}

/// The name of a wrong value at `spacing` and a quarter of it, and whether a power of h above 4 was met.
fn judge(kernel: &Kernel, axis: usize, spacing: f64) -> (Option<String>, bool) {
    let grids = [0, 1, 2, 3].map(|n| grid(axis, [spacing, spacing / 4.0][n / 2], n % 2 == 1));
    let fields = grids.each_ref().map(|grid| move |slot, cell| number(kernel, grid, slot, cell));
    let points = [0, 1, 2, 3].map(|n| Point::new(kernel, &grids[n], Source::Function(&fields[n])));
    let mut judge = Judge { kernel, points, known: HashMap::new(), has_high_power: false };
    let mut verdicts =
        kernel.effects.iter().map(|it| judge.verdict(it.value, it.location.position().map(i64::from)));
    let culprit = verdicts.find_map(|it| it.culprit);
    (culprit.map(|name| name.unwrap_or_else(|| "a difference".into())), judge.has_high_power)
}

fn grid(axis: usize, spacing: f64, is_stretched: bool) -> Grid {
    let mut grid = Grid { cells: [1; 3], origin: ORIGIN, spacing: [spacing; 3], ..Grid::default() };
    let face = |n: usize| (n as f64 - MARGIN as f64) * spacing;
    let faces = (0..=2 * MARGIN).map(|n| ORIGIN[axis] + face(n) + face(n).powi(2) / 2.0).collect();
    grid.stretching[axis] = is_stretched.then_some(Stretching { faces, uniform_region: 0..1 });
    grid
}

/// A positive, smooth value of `slot` at its own point of `cell`.
fn number(kernel: &Kernel, grid: &Grid, slot: Slot, cell: [i64; 3]) -> f64 {
    let location = kernel.signature.params[slot.param].ty.location(slot.component, kernel.dims);
    let half_cells = location.unwrap_or(Location::CELL).position();
    let at = [0, 1, 2].map(|a| grid.coordinate(a, 2 * cell[a] + i64::from(half_cells[a])));
    let wave = smooth(kernel, slot, if location.is_some() { at } else { ORIGIN });
    if kernel.ranges.contains_key(&slot) { wave } else { 2.0 + wave }
}

#[derive(Clone)]
struct Verdict {
    /// Whether the value depends on a field.
    reads_field: bool,
    /// If the value is wrong: the name of the innermost value that is wrong and has a name.
    culprit: Option<Option<String>>,
    /// By how much it differs between the two axes, at the finer spacing.
    difference: f64,
}

struct Judge<'a> {
    kernel: &'a Kernel,
    /// Coarse and uniform, coarse and stretched, fine and uniform, fine and stretched.
    points: [Point<'a>; 4],
    known: HashMap<(Id, [i64; 3]), Verdict>,
    has_high_power: bool,
}

impl Judge<'_> {
    fn verdict(&mut self, id: Id, at: [i64; 3]) -> Verdict {
        if let Some(known) = self.known.get(&(id, at)) {
            return known.clone();
        }
        let node = self.kernel.graph[id];
        let by = if let Node::Shift(_, by) = node { by } else { [0; 3] };
        let there = [0, 1, 2].map(|a| at[a] + i64::from(by[a]));
        let operands =
            Vec::from_iter(node.operands().into_iter().map(|operand| self.verdict(operand, there)));
        let reads_field = matches!(node, Node::Load(..)) || operands.iter().any(|it| it.reads_field);

        let [coarse, coarse_stretched, fine, fine_stretched] =
            self.points.each_mut().map(|it| it.value(id, at));
        self.has_high_power |= !reads_field && (4.5..20.0).contains(&(fine / coarse).log(4.0).abs());
        let (before, difference) = (coarse_stretched - coarse, fine_stretched - fine);
        let has_limit = (fine - coarse).abs() < 0.25 * (fine.abs() + difference.abs());
        let stays = (0.8..1.25).contains(&(difference / before)) && difference.abs() > 1e-4 * fine.abs();
        let is_mended = |operand: &Verdict| match node {
            Node::Binary(Binary::Add | Binary::Sub, ..) => difference.abs() < 0.1 * operand.difference,
            Node::Binary(Binary::Mul | Binary::Div, ..) => (difference / before).abs() < 0.5,
            _ => false,
        };
        let inherited = operands.into_iter().filter(|it| !is_mended(it)).find_map(|it| it.culprit);
        let is_smooth = !node.is_condition() && !matches!(node, Node::Select(..));
        let culprit = inherited.or((reads_field && is_smooth && has_limit && stays).then_some(None));
        let name = || self.kernel.graph.label(id).map(|label| format!("`{}`", label.text));
        let verdict = Verdict {
            reads_field,
            culprit: culprit.map(|it| it.or_else(name)),
            difference: difference.abs(),
        };
        self.known.insert((id, at), verdict.clone());
        verdict
    }
}
