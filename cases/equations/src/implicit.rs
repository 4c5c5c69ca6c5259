//! The implicit part of a stage, for L = ν ∇² − κ ∇⁴.
//!
//! With D = U − uⁿ, a stage of an implicit–explicit pair is (1 − Δt ãᵢᵢ L) Dᵢ = Δt Σ aᵢⱼ Kⱼ + Δt Σ (ãᵢⱼ − aᵢⱼ) L Dⱼ, where K is the
//! whole tendency. So L is never applied, and a poor choice of it costs stability but cannot change the equation.

use std::f64::consts::PI;

use halocline_driver::Result;
use halocline_runtime::Blocks;
use halocline_runtime::integrator::Table;
use halocline_solvers::Solver;

use crate::boundary::{Boundary, Conditions};
use crate::case::Settings;
use crate::state::State;

pub struct Implicit {
    /// For each stage: ãᵢⱼ − aᵢⱼ for the results of the earlier stages, and then ãᵢᵢ.
    rows: Vec<Vec<f64>>,
    /// L D of each stage.
    applied: Vec<State>,
    scratch: State,
    solver: Solver,
    tolerance: f64,
}

impl Implicit {
    /// The rows, if the equation has a stiff part and the integrator a table for it.
    pub fn rows(settings: &Settings) -> Option<Vec<Vec<f64>>> {
        let Table::RungeKutta { explicit, implicit: Some(implicit), .. } = settings.integrator.table() else {
            return None;
        };
        let row = |(own, other): (&Vec<f64>, &Vec<f64>)| {
            (1..own.len()).map(|j| own[j] - other.get(j).unwrap_or(&0.0)).collect()
        };
        settings.is_stiff().then(|| implicit.iter().zip(&explicit).map(row).collect())
    }

    pub fn new(settings: &Settings, blocks: &Blocks) -> Result<Option<Self>> {
        let (Some(rows), state) = (Self::rows(settings), || State::new(blocks, settings.unknowns())) else {
            return Ok(None);
        };
        Ok(Some(Self {
            applied: rows.iter().map(|_| state()).collect::<Result<_>>()?,
            scratch: state()?,
            solver: Solver::new(blocks, settings.solver)?,
            tolerance: settings.solver.tolerance.max(settings.precision.epsilon()),
            rows,
        }))
    }

    /// Turns `next`, the explicit result of a `stage`, into that of the pair.
    pub fn solve(
        &mut self,
        stage: usize,
        dt: f64,
        stiffness: &[[f64; 2]],
        boundary: &Boundary,
        start: &State,
        next: &mut State,
    ) -> Result<()> {
        let (row, (earlier, rest)) = (&self.rows[stage], self.applied.split_at_mut(stage));
        for conditions in boundary.each.iter().filter(|it| stiffness[it.component.field] != [0.0; 2]) {
            let (at, diagonal, source) = (conditions.component, dt * row[stage], &mut rest[0]);
            earlier
                .iter()
                .zip(row)
                .try_for_each(|(applied, weight)| next.blend(at, 1.0, applied, dt * weight))?;
            if diagonal > 0.0 {
                next.blend(at, 1.0, start, -1.0)?;
                source.blend(at, 0.0, next, 1.0)?;
                let mut factor = Factor { solver: &mut self.solver, conditions };
                factor.invert(
                    stiffness[at.field].map(|it| diagonal * it),
                    next,
                    source,
                    &mut self.scratch,
                    self.tolerance,
                )?;
                source.blend(at, -1.0 / diagonal, next, 1.0 / diagonal)?;
                next.blend(at, 1.0, start, 1.0)?;
            }
        }
        Ok(())
    }

    pub fn clear(&mut self) -> Result<()> {
        self.applied.iter_mut().chain([&mut self.scratch]).try_for_each(State::clear)
    }
}

/// Helmholtz solves for one component.
struct Factor<'a> {
    solver: &'a mut Solver,
    conditions: &'a Conditions,
}

impl Factor<'_> {
    /// Replaces f by the x of (1 − `a` ∇²) x = f.
    fn helmholtz(&mut self, a: f64, state: &mut State) -> Result<()> {
        let Conditions { component, bcs, .. } = self.conditions;
        if a.is_normal() {
            self.solver.solve(
                &mut state.parts,
                |part| component.of(part),
                &bcs.conditions,
                1.0 / a,
                1.0 / a,
                0.0,
            )?;
        }
        Ok(())
    }

    /// Solves (1 − b ∇² + c ∇⁴) x = `source`, which `x` also holds at first.
    fn invert(
        &mut self,
        [b, c]: [f64; 2],
        x: &mut State,
        source: &State,
        scratch: &mut State,
        tolerance: f64,
    ) -> Result<()> {
        if b * b >= 4.0 * c {
            let larger = (b + (b * b - 4.0 * c).sqrt()) / 2.0;
            return self.helmholtz(larger, x).and_then(|()| self.helmholtz(c / larger, x));
        }
        // There are no real factors. With H = 1 − √c ∇², the operator over H² has its eigenvalues in [1 − gap/4, 1], which
        // suits Chebyshev iteration.
        let (at, root) = (self.conditions.component, c.sqrt());
        let gap = 2.0 - b / root;
        let least = (1.0 - gap / 4.0).sqrt();
        let count = ((tolerance / 2.0).ln() / ((1.0 - least) / (1.0 + least)).ln()).ceil().max(1.0);
        x.blend(at, 0.0, source, 0.0)?;
        for n in 0..count as usize {
            let eigenvalue = 1.0 - gap / 8.0 * (1.0 + (PI * (n as f64 + 0.5) / count).cos());
            scratch.blend(at, 0.0, source, 1.0)?;
            for weight in [-gap, gap] {
                scratch.blend(at, 1.0, x, weight)?;
                self.helmholtz(root, scratch)?;
            }
            x.blend(at, 1.0 - 1.0 / eigenvalue, scratch, 1.0 / eigenvalue)?;
        }
        Ok(())
    }
}
