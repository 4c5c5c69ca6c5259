//! Flexible conjugate gradients (Notay 2000), with a V-cycle as the preconditioner. Restriction is not
//! the transpose of prolongation, so the cycle is not quite symmetric, which this form allows.
//!
//! Each mode has its own step lengths, and stops when it has converged. High wavenumbers converge first and are the
//! last layers, so launches can leave them out.

use halocline_runtime::halo::Region;
use halocline_runtime::solve::Direction;
use halocline_runtime::{Axis, Cells, Error, Field, Precision, Profiles, Result, scale_into};

use super::hierarchy::{Equation, Hierarchy, Mode, Vectors};
use super::kernels::{
    apply_operator, begin_iterating, clear, descend, integrate, magnify, peak, smooth_last, subtract_mean,
    turn_direction,
};
use super::level::{Coefficients, Part};

/// One solve.
pub struct Solve<'a> {
    pub(super) hierarchy: &'a mut Hierarchy,
    pub(super) equation: &'a mut Equation,
    /// The relative tolerance without a shift, and with one.
    pub(super) tolerances: [f64; 2],
    pub(super) max_iterations: usize,
    /// The power of two that the right-hand side has been multiplied by.
    pub(super) rhs_scale: f64,
}

impl Solve<'_> {
    /// As [`crate::Solver::solve`]. Gives the iterations that the slowest mode took.
    pub fn solve<T>(
        mut self,
        items: &mut [T],
        field: impl Fn(&mut T) -> &mut Field,
        [shift, scale, floor]: [f64; 3],
    ) -> Result<usize> {
        items.iter_mut().enumerate().try_for_each(|(block, item)| self.load(block, field(item), scale))?;
        let iterations = self.run(shift, floor)?;
        items.iter_mut().enumerate().try_for_each(|(block, item)| self.store(block, field(item)))?;
        Ok(iterations)
    }

    /// The region of a block's unknowns, first in the hierarchy's order of axes and then in the domain's.
    fn unknowns(&self, block: usize) -> [Region; 2] {
        let (problem, domain) = (&self.equation.problem, &self.hierarchy.levels[0].domain);
        let (mut ours, mut theirs) = (problem.cells(domain, block), Region::default());
        if let Some(idle) = problem.idle_axis(domain, block) {
            ours[idle].start = 1;
        }
        (0..3).for_each(|a| theirs[problem.order.axes[a]] = ours[a].clone());
        [ours, theirs]
    }

    fn load(&mut self, index: usize, field: &Field, scale: f64) -> Result<()> {
        let [ours, theirs] = self.unknowns(index);
        let Part { block, rhs, .. } = &mut self.hierarchy.levels[0].parts[index];
        if let Some(idle) = ours.iter().position(|range| range.start > 0) {
            clear(block, rhs.view_mut().slice(idle, 0..1))?;
        }
        let from = field.region(&theirs).transposed(self.hierarchy.order.axes);
        scale_into(block, rhs.region_mut(&ours), from, scale)?;
        self.equation.transforms.get(index).map_or(Ok(()), |plan| plan.transform(rhs, 2, Direction::Forward))
    }

    fn store(&mut self, index: usize, field: &mut Field) -> Result<()> {
        let [ours, theirs] = self.unknowns(index);
        let (block, solution) =
            (&self.hierarchy.levels[0].parts[index].block, &mut self.hierarchy.vectors[index].solution);
        if let Some(plan) = self.equation.transforms.get(index) {
            plan.transform(solution, 2, Direction::Backward)?;
        }
        let to = field.region_mut(&theirs).transposed(self.hierarchy.order.axes);
        scale_into(block, to, solution.region(&ours), 1.0 / self.rhs_scale)
    }

    fn run(&mut self, shift: f64, floor: f64) -> Result<usize> {
        let (problem, domain) = (&self.equation.problem, &self.hierarchy.levels[0].domain);
        let is_singular = shift == 0.0 && self.equation.is_singular;
        if is_singular && (0..domain.grids().len()).any(|block| problem.idle_axis(domain, block).is_some()) {
            return Err(Error::Invalid("on faces, multigrid needs a shift or a Dirichlet side".into()));
        }
        if is_singular {
            self.remove_mean(|part, _| &mut part.rhs)?;
        }
        let iterations = self.iterate(shift, floor);
        for ghost in &self.equation.edge_ghosts {
            let (Part { block, guess, next, .. }, vectors) =
                (&mut self.hierarchy.levels[0].parts[ghost.to.0], &mut self.hierarchy.vectors[ghost.to.0]);
            [guess, next, &mut vectors.direction]
                .into_iter()
                .try_for_each(|field| clear(block, field.region_mut(&ghost.to.1)))?;
        }
        if is_singular {
            self.remove_mean(|_, vectors| &mut vectors.solution)?;
        }
        iterations
    }

    /// Gives the squared norm of the right-hand side.
    fn begin(&mut self, shift: f64, omega: f64) -> Result<f64> {
        self.set_active(|_| true);
        self.each_block(|part, Vectors { solution, .. }, Coefficients { lower, upper, own }, width| {
            let Part { block, rhs, guess, .. } = part;
            Ok([begin_iterating(block, rhs, solution, guess, lower, upper, own, width, shift, omega)?.norm])
        })?;
        for mode in &mut self.hierarchy.modes {
            *mode = Mode { norm: mode.sums[0], ..Mode::default() };
        }
        Ok(self.norm())
    }

    /// Rescales a right-hand side whose squared norm is so far from 1 that the iteration's products
    /// might underflow or overflow. Says whether it did.
    fn normalise(&mut self, shift: f64, norm: f64) -> Result<bool> {
        let level = &mut self.hierarchy.levels[0];
        let narrowest = level.domain.grids().iter().flat_map(|grid| grid.axes()).map(Axis::least_width);
        // With a right-hand side of this size, r · r is as far above 1 as r · x is below 1.
        let ideal = (shift + narrowest.fold(f64::INFINITY, f64::min).powi(-2)).powf(0.25);
        let (room, most) =
            if level.parts[0].block.precision() == Precision::F32 { (1e8, 1e30) } else { (1e100, 1e300) };
        if (1.0 / room..room).contains(&(norm / level.domain.cell_count() as f64 / (ideal * ideal))) {
            return Ok(false);
        }
        let mut largest = 0.0_f64;
        for Part { block, rhs, .. } in &level.parts {
            largest = largest.max(peak(block, rhs.view())?.most);
        }
        [largest] = level.parts[0].block.device().ranks().maxima([largest]);
        if largest == 0.0 || !largest.is_finite() {
            return Ok(false);
        }
        let factor = (ideal / largest).clamp(1.0 / most, most).log2().round().exp2();
        self.rhs_scale = factor;
        for Part { block, rhs, .. } in &mut level.parts {
            magnify(block, rhs.view_mut(), factor)?;
        }
        Ok(true)
    }

    fn iterate(&mut self, shift: f64, floor: f64) -> Result<usize> {
        let ([omega, _], modes) =
            (self.equation.cycle.operators[0].weights(shift), self.hierarchy.modes.len());
        let mut start = self.begin(shift, omega)?;
        if self.normalise(shift, start)? {
            start = self.begin(shift, omega)?;
        }
        if !start.is_finite() {
            // The right-hand side is not finite. Like a direct solve, give a solution of NaNs, which the caller
            // detects.
            self.each_block(|Part { block, .. }, Vectors { solution, .. }, _, _| {
                subtract_mean(block, solution, f64::NAN).map(|()| [])
            })?;
            return Ok(0);
        }
        let cells = self.hierarchy.levels[0].domain.cell_count() as f64;
        let tolerance = self.tolerances[usize::from(shift > 0.0)];
        let target = (tolerance.powi(2) * start).max((floor * self.rhs_scale).powi(2) * cells);
        // A mode stops at slightly less than its share of the target, so that rounding cannot stop all modes short
        // of the target.
        let is_active = |mode: &Mode| mode.norm > 0.99 * target / modes as f64;
        for iteration in 0.. {
            if self.norm() <= target {
                return Ok(iteration);
            }
            if iteration == self.max_iterations || !self.norm().is_finite() {
                break;
            }
            self.set_active(|layer| is_active(&self.hierarchy.modes[layer]));
            self.step(shift, omega, is_active)?;
        }
        Err(Error::NotConverged(format!(
            "multigrid did not converge: after at most {} iterations the residual is {:.1e} of the right-hand side, and the tolerance is {tolerance:.1e}",
            self.max_iterations,
            (self.norm() / start).sqrt(),
        )))
    }

    fn step(&mut self, shift: f64, omega: f64, is_active: impl Fn(&Mode) -> bool) -> Result<()> {
        let kernels = self.equation.cycle.kernels;
        self.equation.cycle.run(&mut self.hierarchy.levels, shift)?;
        self.each_block(|part, Vectors { image, .. }, Coefficients { lower, upper, own }, width| {
            let (Part { block, rhs, guess, next }, kernel) = (part, kernels.smooth_last);
            let sums =
                smooth_last(block, kernel, guess, rhs, next, image, lower, upper, own, width, shift, omega)?;
            Ok([sums.with_rhs, sums.with_image])
        })?;
        self.hierarchy.modes.iter_mut().for_each(|mode| mode.gain = mode.sums[0]);
        // Before the first iteration the curvature is zero.
        self.set_steps(|mode| {
            if is_active(mode) && mode.curvature > 0.0 { -mode.sums[1] / mode.curvature } else { 0.0 }
        })?;
        for (part, vectors) in self.hierarchy.levels[0].parts.iter().zip(&mut self.hierarchy.vectors) {
            turn_direction(&part.block, &mut vectors.direction, &part.next, &vectors.step)?;
        }

        self.equation.cycle.operators[0]
            .exchange(&mut self.hierarchy.vectors, |vectors| &mut vectors.direction)?;
        self.each_block(|Part { block, .. }, vectors, Coefficients { lower, upper, own }, width| {
            let (Vectors { direction, image, .. }, kernel) = (vectors, kernels.apply_operator);
            Ok([apply_operator(block, kernel, direction, image, lower, upper, own, width, shift)?.curvature])
        })?;
        self.hierarchy.modes.iter_mut().for_each(|mode| mode.curvature = mode.sums[0]);
        self.set_steps(|mode| {
            if is_active(mode) && mode.curvature != 0.0 { mode.gain / mode.curvature } else { 0.0 }
        })?;
        self.each_block(|part, vectors, Coefficients { lower, upper, own }, width| {
            let Part { block, rhs, guess, .. } = part;
            let Vectors { solution, direction, image, step } = vectors;
            let sums = descend(
                block, solution, rhs, guess, direction, image, step, lower, upper, own, width, shift, omega,
            )?;
            Ok([sums.norm])
        })?;
        for mode in self.hierarchy.modes.iter_mut().filter(|mode| is_active(mode)) {
            mode.norm = mode.sums[0];
        }
        Ok(())
    }

    fn norm(&self) -> f64 {
        self.hierarchy.modes.iter().map(|mode| mode.norm).sum()
    }

    fn set_active(&self, is_active: impl Fn(usize) -> bool) {
        self.hierarchy.batch.iter().for_each(|batch| batch.set_active(&is_active));
    }

    /// Launches a kernel on each block of the finest level, and stores its reductions (at most two), summed over
    /// blocks and ranks, in each mode's `sums`.
    fn each_block<const N: usize>(
        &mut self,
        launch: impl Fn(&mut Part, &mut Vectors, &Coefficients, &Profiles) -> Result<[f64; N]>,
    ) -> Result<()> {
        let (Hierarchy { levels, vectors, batch, modes, .. }, mut total) = (&mut *self.hierarchy, [0.0; 2]);
        let Equation { cycle, widths, .. } = &*self.equation;
        for (index, (part, vectors)) in levels[0].parts.iter_mut().zip(vectors).enumerate() {
            let sums = launch(part, vectors, &cycle.operators[0].parts[index], &widths[index])?;
            (0..N).for_each(|n| total[n] += sums[n]);
        }
        modes[0].sums = total;
        if let Some(batch) = batch {
            for (mode, sums) in modes.iter_mut().zip(batch.sums().iter_mut()) {
                let [first, second, ..] = std::mem::take(sums);
                mode.sums = [first, second];
            }
        }
        let ranks = levels[0].parts[0].block.device().ranks();
        if !ranks.is_alone() {
            let mut sums = Vec::from_iter(modes.iter().map(|mode| mode.sums));
            ranks.sum(sums.as_flattened_mut());
            modes.iter_mut().zip(sums).for_each(|(mode, sums)| mode.sums = sums);
        }
        Ok(())
    }

    fn set_steps(&mut self, step: impl Fn(&Mode) -> f64) -> Result<()> {
        let Hierarchy { vectors, modes, order, .. } = &mut *self.hierarchy;
        vectors
            .iter_mut()
            .try_for_each(|it| it.step.set(order.dims - 1, |layer| step(&modes[layer.min(modes.len() - 1)])))
    }

    /// Subtracts the mean of a field. After a transform, the mean lies in the first mode alone.
    fn remove_mean(
        &mut self,
        field: impl for<'f> Fn(&'f mut Part, &'f mut Vectors) -> &'f mut Cells,
    ) -> Result<()> {
        self.set_active(|layer| layer == 0);
        self.each_block(|part, vectors, _, width| {
            Ok([integrate(&part.block.clone(), field(part, vectors), width)?.total])
        })?;
        let cells = self.hierarchy.levels[0].domain.cell_count() / self.hierarchy.modes.len();
        let mean = self.hierarchy.modes[0].sums[0] / cells as f64;
        self.each_block(|part, vectors, _, _| {
            subtract_mean(&part.block.clone(), field(part, vectors), mean).map(|()| [])
        })
    }
}
