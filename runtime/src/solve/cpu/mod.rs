//! The direct solver on the CPU, in three passes over the field and with no second copy of it.
//!
//! The first pass diagonalises one axis. The second takes one cache-resident slice at a time, and
//! diagonalises, solves and goes back within it. The third undoes the first. Everything is
//! vectorised across neighbouring lines.

mod batch;
mod butterfly;
mod dense;
mod fft;
mod lines;
mod prefetch;
mod stages;
mod task;
mod transform;

use std::ops::Range;
use std::sync::Mutex;

use batch::Scratch;
use dense::Eigenvectors;
use lines::Tridiagonal;
use task::Task;
use transform::Transform;

use super::Windows;
use super::factor::{Direction, Factor, Method};
use crate::cpu::{Cpu, MOST_LANES, Table};
use crate::{Block, Candidate, Field, Lines};

/// The lines of one task, when a pass can be cut that finely: a whole number of batches.
const GROUP: usize = 2 * MOST_LANES;
/// With fewer slices than this, a pass is cut into groups of lines to keep the threads busy.
const FEW_SLICES: usize = 16;

pub struct Plan {
    axes: [Along; 3],
    passes: [Pass; 3],
    /// The passes that transform along one axis alone: forward, and backward.
    transforms: [[Pass; 2]; 3],
    scratch: Vec<Mutex<Scratch>>,
}

/// A [`Factor`], ready for batches.
struct Along {
    first: usize,
    /// By index in the field, and padded so that a whole batch can be read at any mode.
    eigenvalues: Table,
    operation: Operation,
}

enum Operation {
    None,
    Transform(Transform),
    Dense(Eigenvectors),
    Tridiagonal(Tridiagonal),
}

/// One pass over the field: steps, each along an axis, that are applied to every slice normal to the axis `normal`.
struct Pass {
    normal: usize,
    steps: Vec<(Step, usize)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Forward,
    Solve,
    Backward,
}

impl Step {
    /// The range along an axis of `len` points that this step must process: the right-hand side's window going forward, and the
    /// solution's going back.
    fn cells(self, windows: &Windows, axis: usize, len: usize) -> Range<usize> {
        let cells = match self {
            Self::Forward => &windows.rhs[axis],
            Self::Solve => return 0..len,
            Self::Backward => &windows.solution[axis],
        };
        cells.start.min(len)..cells.end.min(len)
    }
}

impl Along {
    fn new(Factor { first, eigenvalues, method }: Factor) -> Self {
        // A face on the boundary is not an unknown, but its line is processed in one vector with its neighbours. The
        // largest eigenvalue keeps that line finite.
        let stiffest = eigenvalues.iter().copied().fold(0.0, f64::max);
        let eigenvalues =
            std::iter::repeat_n(stiffest, first).chain(eigenvalues).chain([0.0; GROUP]).collect();
        let operation = match method {
            Method::Diagonal => Operation::None,
            Method::Fourier(fourier) => Operation::Transform(Transform::new(&fourier)),
            Method::Matrix(basis) => Operation::Dense(Eigenvectors::new(basis)),
            Method::Tridiagonal(line) => Operation::Tridiagonal(Tridiagonal::new(line)),
        };
        Self { first, eigenvalues, operation }
    }

    fn fft(&self) -> Option<&fft::Fft> {
        if let Operation::Transform(transform) = &self.operation { Some(&transform.fft) } else { None }
    }
}

impl Plan {
    pub fn new(block: &Block, factors: [Factor; 3], threads: usize) -> Self {
        // Lines along x have to be transposed, which costs least if it is the axis that is solved.
        let solved = factors.iter().position(Factor::is_tridiagonal).unwrap_or(0);
        let axes = factors.map(Along::new);
        let (outer, inner) = match (block.grid().dims(), solved) {
            (2, _) => (1 - solved, None),
            (_, 0) => (1, Some(2)),
            (_, _) => (3 - solved, Some(0)),
        };
        let pass = |normal: usize, steps: &[(Step, usize)]| {
            let is_work = |&(step, along): &(Step, usize)| {
                step == Step::Solve || !matches!(axes[along].operation, Operation::None)
            };
            Pass { normal, steps: steps.iter().copied().filter(is_work).collect() }
        };
        let outer_pass = |step| pass(if inner.is_some() { 3 - outer } else { 2 }, &[(step, outer)]);
        let middle = match inner {
            Some(inner) => {
                pass(outer, &[(Step::Forward, inner), (Step::Solve, solved), (Step::Backward, inner)])
            }
            None => pass(2, &[(Step::Solve, solved)]),
        };
        let ffts = || axes.iter().filter_map(Along::fft);
        let longest = ffts().map(|fft| fft.places.len()).chain(block.layout.cells).max().unwrap_or(1);
        let spare = ffts().map(fft::Fft::spare_len).max().unwrap_or(0);
        Self {
            passes: [outer_pass(Step::Forward), middle, outer_pass(Step::Backward)],
            transforms: [0, 1, 2].map(|a| {
                [Step::Forward, Step::Backward].map(|step| pass(if a == 2 { 1 } else { 2 }, &[(step, a)]))
            }),
            scratch: (0..threads).map(|_| Mutex::new(Scratch::new(longest, spare))).collect(),
            axes,
        }
    }

    /// # Safety
    /// `field` must belong to the block that the plan was made for.
    pub unsafe fn solve(
        &self,
        cpu: &Cpu,
        schedule: Candidate,
        field: &mut Field,
        numbers: [f64; 2],
        windows: &Windows,
    ) {
        // SAFETY: passed on to the caller.
        self.passes.iter().for_each(|pass| unsafe { self.run(cpu, schedule, field, pass, numbers, windows) });
    }

    /// # Safety
    /// As for `solve`.
    pub unsafe fn transform(
        &self,
        cpu: &Cpu,
        schedule: Candidate,
        field: &mut Field,
        axis: usize,
        direction: Direction,
        windows: &Windows,
    ) {
        let pass = &self.transforms[axis][direction as usize];
        // SAFETY: passed on to the caller.
        unsafe { self.run(cpu, schedule, field, pass, [0.0, 1.0], windows) }
    }

    /// # Safety
    /// As for `solve`.
    unsafe fn run(
        &self,
        cpu: &Cpu,
        schedule: Candidate,
        field: &mut Field,
        pass: &Pass,
        [shift, scale]: [f64; 2],
        windows: &Windows,
    ) {
        let (layout, precision) = (field.layout, field.buffer.precision);
        let origin = field.buffer.address(layout.origin);
        let Lines { lines, prefetch } = match schedule {
            Candidate::Lines(schedule) => schedule,
            _ if layout.cells[pass.normal] < FEW_SLICES => Lines { lines: GROUP, prefetch: true },
            _ => Lines { lines: usize::MAX, prefetch: true },
        };
        // No two tasks may share a batch.
        let lines = (lines / GROUP).max(1) * GROUP;
        let groups = match pass.steps[..] {
            [] => return,
            [(_, along)] => layout.cells[3 - pass.normal - along].div_ceil(lines),
            _ => 1,
        };
        let slices = match pass.steps[..] {
            [(step, _)] => step.cells(windows, pass.normal, layout.cells[pass.normal]),
            _ => 0..layout.cells[pass.normal],
        };
        let run = |task: usize| {
            let scratch = &mut *self.scratch[cpu.thread_index()].lock().expect("no task panics");
            let (slice, first) = (slices.start + task / groups, task % groups * lines);
            let task = Task {
                axes: &self.axes,
                pass,
                level: cpu.level,
                shift,
                scale,
                windows,
                layout,
                origin,
                slice,
                lines: if groups > 1 { first..first + lines } else { 0..usize::MAX },
                prefetches: prefetch && groups == 1,
                scratch,
            };
            // SAFETY: tasks have different slices, or different lines of one.
            unsafe { cpu.level.run(precision, task) };
        };
        let tasks = slices.len() * groups;
        // Waking other threads would take longer than a small pass does.
        if layout.len < 8192 { (0..tasks).for_each(run) } else { cpu.for_each(tasks, &run) }
    }
}
