//! A system of equations, advancing step by step.

use halocline_driver::case::Step;
use halocline_driver::clock::Clock;
use halocline_driver::memory::{Budget, Memory};
use halocline_driver::output::{Checkpoint, CheckpointWriter, FIELDS, Portion};
use halocline_driver::run::memory::of_output;
use halocline_driver::{Error, Result};
use halocline_flow::conditions::BoundaryConditions;
use halocline_flow::driving::Sampler;
use halocline_runtime::generated::Input;
use halocline_runtime::{Block, Blocks, Device, Field, Grid};
use halocline_workbench::number::format_number;

use crate::case::Case;
use crate::implicit::Implicit;
use crate::measures::{Measures, compute_outputs, describe_fault};
use crate::state::State;
use crate::stepper::Stepper;

const EARLIER_TIMES: &str = "restart/earlier_times";
/// With `cfl`, a step is at most this many times the last, and is taken again if the speeds grow by more than this in it.
const GROWTH: f64 = 2.0;
/// A step that ends unphysical is halved down to this fraction of `cfl`, since a side may bring in faster waves than the cells have.
const SHORTEST_RETRY: f64 = 1.0 / 16.0;
/// Where nothing moves yet, the first step is this fraction of the run.
const FIRST_STEP: f64 = 1e-3;
/// A step shorter than this fraction of the elapsed time has collapsed.
const COLLAPSED: f64 = 1e-10;

pub struct System {
    pub(crate) stepper: Stepper,
    pub(crate) state: State,
    pub(crate) clock: Clock,
    pub(crate) measures: Measures,
    outputs: State,
    /// Mirrors an output into its ghosts, for the probes beside a side.
    mirror: BoundaryConditions,
    has_outputs: bool,
    cfl: Option<f64>,
    horizon: f64,
    /// The largest eigenvalue of −∇², if the stiff part is taken explicitly. Otherwise zero.
    explicit_eigenvalue: f64,
    /// The Courant number of the first step, the largest so far, and the largest at which the integrator can be stable.
    pub(crate) first_courant: f64,
    pub(crate) courant: f64,
    pub(crate) courant_limit: f64,
}

impl System {
    /// The blocks of a case, and the memory that a run on them needs.
    pub fn outline(case: &Case, device: &Device) -> Result<(Blocks, Budget)> {
        let (mut budget, halo) = (Budget::new(device), case.halo());
        let blocks = Blocks::new(device, case.domain.clone(), case.precision, halo)?;
        let count = |inputs: &[Input]| {
            inputs.iter().map(|it| it.ty.length(case.domain.dims()).unwrap_or(1)).sum::<usize>()
        };
        let fields = (1 + Stepper::states(case)) * count(case.unknowns()) + count(case.equation.0.outputs);
        let field: usize =
            blocks.iter().map(|block| Block::field_bytes(block.grid(), case.precision, halo)).sum();
        budget.count(Memory::on_device(field.saturating_mul(fields)));
        budget.count(of_output(case, 0, case.fields.len(), case.layout.sampled.len()));
        Ok((blocks, budget))
    }

    /// The initial state, or the state in a checkpoint.
    pub fn new(case: &Case, device: &Device, checkpoint: Option<&Checkpoint>) -> Result<Self> {
        let (blocks, budget) = Self::outline(case, device)?;
        budget.check()?;
        let eigenvalue =
            |grid: &Grid| grid.axes()[..case.dims].iter().map(|axis| 4.0 / axis.least_width().powi(2)).sum();
        let eigenvalues =
            case.domain.grids().iter().filter(|_| Implicit::rows(case).is_none()).map(eigenvalue);
        let [real, imaginary] = case.integrator.table().reach();
        let mut system = Self {
            stepper: Stepper::new(case, &blocks)?,
            state: State::new(&blocks, case.unknowns())?,
            clock: Clock::new(case),
            measures: Measures::default(),
            outputs: State::new(&blocks, case.equation.0.outputs)?,
            mirror: BoundaryConditions::new(&blocks, None, |_| None)?,
            has_outputs: false,
            cfl: if let Step::Cfl(cfl) = case.time.step { Some(cfl) } else { None },
            horizon: case.time.end().unwrap_or(1.0),
            explicit_eigenvalue: eigenvalues.fold(0.0, f64::max),
            first_courant: 0.0,
            courant: 0.0,
            courant_limit: imaginary.max(real / 2.0),
        };
        checkpoint.into_iter().try_for_each(|file| system.restore(case, file))?;
        for at in system.state.components().into_iter().filter(|_| checkpoint.is_none()) {
            let (mut sampler, initial) = (Sampler::at(0.0), &case.initial[at.field][at.index]);
            system
                .state
                .parts
                .iter_mut()
                .try_for_each(|part| at.of(part).fill(|point| sampler.value(initial, point)))?;
            sampler.finish(|| format!("initial.{}", case.fields[at.field].name), case.dims)?;
        }
        let time = system.clock.time;
        system.stepper.boundary.fill(&mut system.state, time)?;
        system.measures = Measures::of(case, &blocks, &system.state, time)?;
        if !system.measures.is_physical {
            compute_outputs(case, &blocks, &system.state, time, &mut system.outputs)?;
            let fault = describe_fault(case, &blocks, &system.state, &system.outputs)?;
            return Err(Error::Case(format!("the state at the start is unphysical: {fault}")));
        }
        system.clock.check_snapshots(|cfl, _| cfl * system.stable_step())?;
        system.first_courant = system.clock.next_step(system.stable_step()).dt * system.rate();
        Ok(system)
    }

    /// The Courant number of a unit step.
    pub fn rate(&self) -> f64 {
        self.rate_of(&self.measures)
    }

    fn rate_of(&self, Measures { rate, stiffness, .. }: &Measures) -> f64 {
        let eigenvalue = self.explicit_eigenvalue;
        rate + stiffness
            .iter()
            .map(|[nu, kappa]| eigenvalue * (nu + kappa * eigenvalue) / 2.0)
            .fold(0.0, f64::max)
    }

    /// The next step for a Courant number of 1.
    pub(crate) fn stable_step(&self) -> f64 {
        let longest = match self.clock.step {
            0 if self.rate() > 0.0 => f64::INFINITY,
            0 => FIRST_STEP * self.horizon,
            _ => GROWTH * self.clock.dt,
        };
        self.rate().recip().min(longest / self.cfl.unwrap_or(1.0))
    }

    pub fn step(&mut self) -> Result<()> {
        let (mut stable, time) = (self.stable_step(), self.clock.time);
        loop {
            let plan = self.clock.next_step(stable);
            if plan.dt < COLLAPSED * time {
                let [dt, time] = [plan.dt, time].map(format_number);
                return Err(Error::Stopped(format!(
                    "the solution blew up at t = {time}: the step has shrunk to {dt}"
                )));
            }
            self.stepper.attempt(&self.state, &self.measures, time, plan, false)?;
            let Stepper { settings, blocks, result, .. } = &self.stepper;
            let measures = Measures::of(settings, blocks, result, plan.end)?;
            let courant = plan.dt * self.rate_of(&measures);
            if measures.is_physical && self.cfl.is_none_or(|cfl| courant <= GROWTH * cfl) {
                self.courant = self.courant.max(plan.dt * self.rate());
                self.stepper.accept(&mut self.state, time);
                (self.measures, self.has_outputs) = (measures, false);
                self.clock.advance(plan.dt, plan.end);
                return Ok(());
            }
            self.stepper.reject()?;
            // Shorter steps must not hide a Courant number that is unstable.
            let can_shorten = |&cfl: &f64| {
                measures.is_physical
                    || (cfl <= self.courant_limit && plan.dt * self.rate() > SHORTEST_RETRY * cfl)
            };
            if let Some(cfl) = self.cfl.filter(can_shorten) {
                stable = plan.dt / cfl / GROWTH;
                continue;
            }
            // By the end of the step a NaN may have hidden the cause, so the step is taken again and each stage is checked.
            let reached = self.stepper.attempt(&self.state, &self.measures, time, plan, true)?;
            let Stepper { settings, blocks, result, .. } = &self.stepper;
            self.has_outputs = false;
            compute_outputs(settings, blocks, result, reached, &mut self.outputs)?;
            let (fault, step) =
                (describe_fault(settings, blocks, result, &self.outputs)?, self.clock.step + 1);
            let [time, courant] = [reached, plan.dt * self.rate()].map(format_number);
            let pace = if settings.equation.0.has_rate {
                format!(", at a Courant number of {courant}")
            } else {
                String::new()
            };
            return Err(Error::Stopped(format!(
                "the state turned unphysical in step {step}, at t = {time}{pace}: {fault}"
            )));
        }
    }

    /// The components of an output on each block, with their ghosts filled.
    pub(crate) fn output(&mut self, index: usize) -> Result<Vec<&[Field]>> {
        self.update_outputs().map(|()| self.outputs.field(index))
    }

    pub(crate) fn update_outputs(&mut self) -> Result<()> {
        if !self.has_outputs {
            let Stepper { settings, blocks, .. } = &self.stepper;
            compute_outputs(settings, blocks, &self.state, self.clock.time, &mut self.outputs)?;
            self.outputs
                .components()
                .into_iter()
                .try_for_each(|at| self.mirror.fill(&mut self.outputs.parts, |part| at.of(part)))?;
            self.has_outputs = true;
        }
        Ok(())
    }

    pub(crate) fn save(&self, case: &Case, file: &mut CheckpointWriter) -> Result<()> {
        let Stepper { blocks, stored, earlier_times, .. } = &self.stepper;
        if !earlier_times.is_empty() {
            file.numbers(EARLIER_TIMES, earlier_times)?;
        }
        let states = [&self.state].into_iter().chain(stored.iter().skip(1).take(earlier_times.len()));
        for (age, state) in states.enumerate() {
            for (portion, part) in Portion::all(blocks).iter().zip(&state.parts) {
                let mut components =
                    datasets(case, age).zip(part.iter().flat_map(|field| field.components()));
                components.try_for_each(|(name, component)| file.store(portion, &name, component.view()))?;
            }
        }
        Ok(())
    }

    fn restore(&mut self, case: &Case, file: &Checkpoint) -> Result<()> {
        self.clock.restore(file)?;
        let (memory, Stepper { blocks, stored, earlier_times, .. }) =
            (self.stepper.memory(), &mut self.stepper);
        if let Some(shape) = file.shape(EARLIER_TIMES) {
            earlier_times.extend(file.field(EARLIER_TIMES, &shape)?.into_iter().take(memory));
        }
        let states = [&mut self.state].into_iter().chain(stored.iter_mut().skip(1).take(earlier_times.len()));
        for (age, state) in states.enumerate() {
            for (portion, part) in Portion::all(blocks).iter().zip(&mut state.parts) {
                let mut components =
                    datasets(case, age).zip(part.iter_mut().flat_map(|field| field.components_mut()));
                components
                    .try_for_each(|(name, component)| file.load(portion, &name, component.view_mut()))?;
            }
        }
        Ok(())
    }
}

/// Where a checkpoint keeps each component: of the fields if `age` is 0, and else of the tendency so many steps ago.
fn datasets(case: &Case, age: usize) -> impl Iterator<Item = String> {
    let group = if age == 0 { FIELDS.into() } else { format!("restart/tendency_{age}") };
    let names = case.fields[..case.unknowns().len()].iter().flat_map(|field| field.components(case.dims));
    names.map(move |name| format!("{group}/{name}"))
}
