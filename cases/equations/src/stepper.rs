//! The stages of a step, under any integrator.

use halocline::stencils::integrators::rk4;
use halocline_driver::Result;
use halocline_driver::clock::Plan;
use halocline_runtime::Blocks;
use halocline_runtime::generated::{Argument, launch};
use halocline_runtime::integrator::{Stage, Table, adams_weights};

use crate::boundary::Boundary;
use crate::case::{Case, Settings};
use crate::implicit::Implicit;
use crate::manufactured::Source;
use crate::measures::{Measures, arguments};
use crate::state::State;

pub struct Stepper {
    pub settings: Settings,
    pub blocks: Blocks,
    pub boundary: Boundary,
    /// The stages of the integrator. An Adams method starts with those of RK4, unless one step of Euler's is enough.
    stages: Vec<Stage>,
    adams: Vec<f64>,
    /// The state that the last stage has made.
    pub result: State,
    next: State,
    kept: State,
    /// The tendencies of earlier stages. For an Adams method: this step's, and then those of earlier steps.
    pub stored: Vec<State>,
    /// The times of those earlier steps, the latest first.
    pub earlier_times: Vec<f64>,
    implicit: Option<Implicit>,
    /// The manufactured source, its values, and their time.
    source: Option<(Source, State, f64)>,
}

impl Stepper {
    /// The stages, the weights of an Adams method, and how many tendencies are stored.
    fn plan(settings: &Settings) -> (Vec<Stage>, Vec<f64>, usize) {
        match settings.integrator.table() {
            Table::Adams(weights) => (rk4().table().stages(false), weights.clone(), weights.len()),
            table => {
                let stages = table.stages(Implicit::rows(settings).is_none());
                let stored = stages.iter().filter(|stage| stage.is_stored).count();
                (stages, Vec::new(), stored)
            }
        }
    }

    /// How many copies of the fields it takes.
    pub fn states(settings: &Settings) -> usize {
        3 + Self::plan(settings).2
            + Implicit::rows(settings).map_or(0, |rows| rows.len() + 1)
            + usize::from(settings.is_manufactured)
    }

    pub fn new(case: &Case, blocks: &Blocks) -> Result<Self> {
        let ((stages, adams, stored), state) = (Self::plan(case), || State::new(blocks, case.unknowns()));
        let (result, source) = (state()?, case.is_manufactured.then(|| Source::new(case)).flatten());
        Ok(Self {
            settings: case.settings.clone(),
            blocks: blocks.clone(),
            boundary: Boundary::new(case, blocks, &result)?,
            next: state()?,
            kept: state()?,
            stored: (0..stored).map(|_| state()).collect::<Result<_>>()?,
            earlier_times: Vec::new(),
            implicit: Implicit::new(case, blocks)?,
            source: source.map(|source| state().map(|values| (source, values, f64::NAN))).transpose()?,
            stages,
            adams,
            result,
        })
    }

    /// How many earlier steps the integrator uses.
    pub fn memory(&self) -> usize {
        self.adams.len().saturating_sub(1)
    }

    /// Puts into `result` the state after a step from `start`, at `time`, and gives the time of that. If `is_wary`, it stops
    /// at the first stage that is unphysical.
    pub fn attempt(
        &mut self,
        start: &State,
        measures: &Measures,
        time: f64,
        Plan { dt, end }: Plan,
        is_wary: bool,
    ) -> Result<f64> {
        if !self.adams.is_empty() {
            let ages = Vec::from_iter([time].iter().chain(&self.earlier_times).map(|earlier| time - earlier));
            let weights = if ages.len() == self.adams.len() {
                adams_weights(&self.adams, &ages, dt)
            } else {
                vec![1.0]
            };
            self.evaluate(start, [true; 2], time, [0.0, dt * weights[0], 0.0, 1.0])?;
            std::mem::swap(&mut self.kept, &mut self.stored[0]);
            self.stored
                .iter()
                .zip(&weights)
                .skip(1)
                .try_for_each(|(tendency, weight)| self.next.add(tendency, dt * weight))?;
            if weights.len() > 1 || self.adams.len() == 2 {
                return self.finish_stage(end).map(|()| end);
            }
        }
        for n in 0..self.stages.len() {
            let Stage { times, restarts, weights: [of_kept, of_new, keep_kept, keep_new], is_stored, .. } =
                self.stages[n];
            self.evaluate(
                start,
                [n == 0, n == 0 || restarts],
                time + times[0] * dt,
                [dt * of_kept, dt * of_new, keep_kept, keep_new],
            )?;
            self.stored
                .iter()
                .zip(&self.stages[n].earlier)
                .try_for_each(|(tendency, weight)| self.next.add(tendency, dt * weight))?;
            if is_stored {
                std::mem::swap(&mut self.kept, &mut self.stored[n]);
            }
            if let Some(implicit) = &mut self.implicit {
                implicit.solve(n, dt, &measures.stiffness, &self.boundary, start, &mut self.next)?;
            }
            let reached = if n + 1 == self.stages.len() { end } else { time + times[1] * dt };
            self.finish_stage(reached)?;
            if is_wary && !Measures::of(&self.settings, &self.blocks, &self.result, reached)?.is_physical {
                return Ok(reached);
            }
        }
        Ok(end)
    }

    /// Runs the stage kernel. Its state, and then its base, is `start` or else the last result.
    fn evaluate(&mut self, start: &State, is_start: [bool; 2], time: f64, weights: [f64; 4]) -> Result<()> {
        let kernel = self.settings.kernels()[0].expect("every equation has a stage");
        let [state, base] = is_start.map(|is_start| if is_start { start } else { &self.result });
        for (n, block) in self.blocks.iter().enumerate() {
            let mut arguments = arguments(&self.settings, &state.parts[n], time);
            for ((base, kept), next) in
                base.parts[n].iter().zip(&mut self.kept.parts[n]).zip(&mut self.next.parts[n])
            {
                arguments.extend([base.argument(), kept.argument_mut(), next.argument_mut()]);
            }
            arguments.extend(weights.map(Argument::from));
            launch(block, kernel, &arguments)?;
        }
        if let Some((source, values, sampled)) = &mut self.source {
            if sampled.is_nan() || (*sampled != time && source.varies_in_time()) {
                source.sample(&self.blocks, values, time)?;
                *sampled = time;
            }
            self.next.add(values, weights[1])?;
            self.kept.add(values, weights[3])?;
        }
        Ok(())
    }

    fn finish_stage(&mut self, time: f64) -> Result<()> {
        std::mem::swap(&mut self.next, &mut self.result);
        self.boundary.fill(&mut self.result, time)
    }

    /// Makes the result the `state`, for a step that started at `time`.
    pub fn accept(&mut self, state: &mut State, time: f64) {
        std::mem::swap(state, &mut self.result);
        if !self.adams.is_empty() {
            self.stored.rotate_right(1);
            self.earlier_times.insert(0, time);
            self.earlier_times.truncate(self.memory());
        }
    }

    /// Forgets an attempt, which may have left NaNs in the registers.
    pub fn reject(&mut self) -> Result<()> {
        let own = if self.adams.is_empty() { self.stored.len() } else { 1 };
        self.stored[..own].iter_mut().chain([&mut self.kept]).try_for_each(State::clear)?;
        self.implicit.iter_mut().try_for_each(Implicit::clear)
    }
}
