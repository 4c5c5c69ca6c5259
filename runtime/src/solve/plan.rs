//! A direct solve or a transform, ready to run on its block's device.

use std::ops::Range;

use super::cuda::Workspace;
use super::factor::{Direction, Factor};
use super::{Condition, Windows, cpu, cuda};
use crate::device::Backend;
use crate::{Block, Candidate, Field, LineStep, Result, Subject};

/// A direct solve, or a transform along one axis, for the fields of one block.
pub struct Plan {
    block: Block,
    subject: Subject,
    /// None if there are no unknowns.
    steps: Option<Steps>,
}

enum Steps {
    Cpu(Box<cpu::Plan>),
    Cuda(Box<cuda::Plan>),
}

impl Plan {
    /// At most one factor is tridiagonal. In 2-D the third is diagonal, with one mode.
    ///
    /// # Panics
    /// If the factors do not have the shape of `block`, or `workspace` has another device or precision.
    pub fn new(block: &Block, factors: [Factor; 3], workspace: &Workspace) -> Result<Self> {
        let ends = factors.each_ref().map(|factor| factor.first + factor.eigenvalues.len());
        assert_eq!(ends, block.layout.cells, "the factors are those of another block");
        assert!(workspace.suits(block), "the workspace has another device or precision");
        let subject = Subject::LineSolve(factors.each_ref().map(Factor::step));
        let steps = match block.device().backend() {
            _ if factors.iter().any(|factor| factor.eigenvalues.is_empty()) => None,
            Backend::Cpu(cpu) => Some(Steps::Cpu(Box::new(cpu::Plan::new(block, factors, cpu.threads())))),
            Backend::Cuda(_) => Some(Steps::Cuda(Box::new(cuda::Plan::new(block, factors, workspace)?))),
        };
        Ok(Self { block: block.clone(), subject, steps })
    }

    /// A plan that only [transforms](Self::transform) along `axis`. It panics as [`Plan::new`] does.
    pub fn along(block: &Block, axis: usize, factor: Factor, workspace: &Workspace) -> Result<Self> {
        let mut factors = block.layout.cells.map(|cells| Factor::diagonal(vec![0.0; cells]));
        factors[axis] = factor;
        Self::new(block, factors, workspace)
    }

    /// A plan that takes the given `steps` on `block`, for timing them.
    pub fn with_steps(block: &Block, steps: [LineStep; 3]) -> Result<Self> {
        let factor = |a: usize| {
            let Some(axis) = block.grid().axes().get(a) else { return Factor::diagonal(vec![0.0]) };
            let ends = [(!axis.is_periodic()).then_some(Condition::Neumann); 2];
            match steps[a] {
                LineStep::None => Factor::diagonal(vec![1.0; axis.cells()]),
                LineStep::Transform => Factor::diagonalised(axis, false, ends),
                LineStep::Tridiagonal => Factor::tridiagonal(axis, false, [Some(Condition::Neumann); 2]),
            }
        };
        Self::new(block, [0, 1, 2].map(factor), &Workspace::new(block))
    }

    /// Checks that `field` belongs to the block, and gives the block's schedule for line solves.
    fn schedule(&self, field: &Field) -> Result<Candidate> {
        self.block.check_unknown(field).map(|()| self.block.chosen(self.subject, 0))
    }

    /// Solves `(shift + the factors) x = scale · field` in place. A mode that this leaves free becomes zero.
    pub fn solve(&self, field: &mut Field, shift: f64, scale: f64) -> Result<()> {
        self.solve_within(field, shift, scale, &Windows::WHOLE)
    }

    /// The same, where the CPU leaves out what the `windows` do not need.
    pub(super) fn solve_within(
        &self,
        field: &mut Field,
        shift: f64,
        scale: f64,
        windows: &Windows,
    ) -> Result<()> {
        let schedule = self.schedule(field)?;
        // SAFETY: the field has the layout and precision that the plan was made for, and is ours alone.
        unsafe {
            match (&self.steps, self.block.device().backend()) {
                (Some(Steps::Cpu(plan)), Backend::Cpu(cpu)) => {
                    plan.solve(cpu, schedule, field, [shift, scale], windows)
                }
                (Some(Steps::Cuda(plan)), _) => plan.solve(field, shift, scale)?,
                _ => {}
            }
        }
        Ok(())
    }

    /// Takes the points along `axis` to their modes, or back.
    pub fn transform(&self, field: &mut Field, axis: usize, direction: Direction) -> Result<()> {
        self.transform_planes(field, axis, direction, 0..usize::MAX)
    }

    /// The same, in some `planes` along z. Unless they are all, the device must be a CPU, and `axis` not z.
    pub(super) fn transform_planes(
        &self,
        field: &mut Field,
        axis: usize,
        direction: Direction,
        planes: Range<usize>,
    ) -> Result<()> {
        let cells = [0..usize::MAX, 0..usize::MAX, planes];
        let schedule = self.schedule(field)?;
        // SAFETY: as in `solve`.
        unsafe {
            match (&self.steps, self.block.device().backend()) {
                (Some(Steps::Cpu(plan)), Backend::Cpu(cpu)) => plan.transform(
                    cpu,
                    schedule,
                    field,
                    axis,
                    direction,
                    &Windows { rhs: cells.clone(), solution: cells },
                ),
                (Some(Steps::Cuda(plan)), _) => plan.transform(field, axis, direction)?,
                _ => {}
            }
        }
        Ok(())
    }
}
