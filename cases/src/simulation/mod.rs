//! A flow as the driver runs it: with its checks, its tables and its part of the report.

mod figures;
mod loads;
mod pictures;
pub mod report;
mod sample;
mod scalars;
mod snapshot;
mod surface;
mod tables;

use figures::{Figures, LatticeSummary, ScalarSummary};
use halocline_driver::Result;
use halocline_driver::case::Step;
use halocline_driver::clock::Clock;
use halocline_driver::input::{CaseError, Source};
use halocline_driver::model::{Ending, Findings, Model, StepBounds};
use halocline_driver::output::report::Exhibits;
use halocline_driver::output::{Check, Checkpoint, CheckpointWriter, SnapshotWriter, Status};
use halocline_driver::sampling::Points;
use halocline_flow::case::{Case, Settings};
use halocline_lattice::Units;
use halocline_runtime::{Blocks, Device, Field};
use tables::{BodyRow, Gauge};

use crate::checks::{self, Checks, Prediction};
use crate::flow::{Flow, Outline};
use crate::schemes::Schemes;

pub struct Simulation {
    pub flow: Flow,
    gauges: Vec<Gauge>,
    /// For each scalar, the value that Nusselt numbers are measured against.
    ambients: Vec<f64>,
    /// The verdicts and warnings that are known before the first step.
    prediction: Prediction,
    checks: Checks,
}

impl Model for Simulation {
    type Settings = Settings;
    type Choices = Schemes;

    fn read(source: &Source, schemes: &Schemes) -> std::result::Result<Case, CaseError> {
        let case = halocline_flow::case::read(source, &schemes.names())?;
        Ok(Case { layout: tables::layout(&case), ..case })
    }

    fn start(
        case: &Case,
        schemes: &Schemes,
        device: &Device,
        checkpoint: Option<&Checkpoint>,
    ) -> Result<Self> {
        let flow = Flow::start(case, schemes, device, checkpoint)?;
        let units = flow.lattice().map(|lattice| lattice.units);
        let mut prediction = checks::predict(case, &flow.scene.bodies, &flow.scene.clock, units);
        prediction.warnings.extend(checks::step_of_terms(case, flow.rate_of_terms()));
        let ambients = case.scalars.iter().map(|scalar| scalars::ambient(case, scalar)).collect();
        Ok(Self {
            prediction,
            ambients,
            gauges: Gauge::all(case, &flow)?,
            checks: Checks::new(case, &flow),
            flow,
        })
    }

    fn blocks(&self) -> &Blocks {
        self.flow.blocks()
    }

    fn clock(&self) -> &Clock {
        &self.flow.scene.clock
    }

    fn step(&mut self) -> Result<()> {
        self.flow.take_step()
    }

    fn field(&mut self, index: usize) -> Result<Vec<&[Field]>> {
        self.flow.update_macroscopic_fields()?;
        let Some(scalar) = index.checked_sub(1) else {
            return Ok(self.flow.states().map(|state| &state.velocity[..]).collect());
        };
        Ok(self.flow.scalars()[scalar].values.iter().map(|it| std::slice::from_ref::<Field>(it)).collect())
    }

    fn diagnose(&mut self, values: &mut Vec<f64>) -> Result<()> {
        tables::diagnose(&mut self.flow, &mut self.gauges, &self.ambients, values)
    }

    fn save(&mut self, _: &Case, file: &mut CheckpointWriter) -> Result<()> {
        self.flow.save(file)
    }

    fn snapshot(&mut self, case: &Case, file: &mut SnapshotWriter<'_>) -> Result<()> {
        snapshot::write(case, &mut self.flow, file)
    }

    fn sample(&mut self, case: &Case, points: Points<'_>, values: &mut Vec<f64>) -> Result<()> {
        sample::sample(&mut self.flow, &case.domain, points, values)
    }

    fn is_sound(&self) -> bool {
        self.flow.is_sound()
    }

    fn check(&mut self, case: &Case) -> Result<()> {
        self.checks.after_step(case, &mut self.flow)
    }

    fn warnings(&self) -> Vec<String> {
        self.prediction.all_warnings().collect()
    }

    fn losses(&self, checkpoint: &Checkpoint) -> Result<Vec<String>> {
        self.flow.losses(checkpoint)
    }

    fn conclude(
        &mut self,
        case: &Case,
        ending: &Ending<'_>,
    ) -> Result<Findings<impl serde::Serialize + use<>>> {
        let (checks, warnings) = self.verdicts(case, ending.status)?;
        let slices = pictures::slices(case, &mut self.flow)?;
        let (figures, dims) = (self.figures(case, ending)?, case.domain.dims());
        let mut sections = Vec::new();
        if let Some(folder) = ending.folder.filter(|_| !figures.bodies.is_empty()) {
            sections.push(("Forces", report::forces(&figures.bodies, dims, folder)?));
        }
        let cards = figures.lattice.iter().map(report::lattice_card).collect();
        Ok(Findings {
            checks,
            warnings,
            phases: self.flow.scene.stopwatch.phases().collect(),
            exhibits: Exhibits { cards, sections, slices },
            lines: report::lines(&figures, dims),
            figures,
        })
    }

    fn step_bounds(case: &Case, schemes: &Schemes, device: &Device) -> Result<StepBounds> {
        let Outline { clock, bodies, units, .. } = Outline::within_memory(case, schemes, device)?;
        let first = match (case.time.step, case.time.end()) {
            (Step::Cfl(cfl), Some(end)) => Some(clock.limits.first_step(&bodies, cfl, end)),
            _ => None,
        };
        // Only with Δt ∝ h² does a lattice's Mach number fall under refinement while its relaxation time
        // stays fixed.
        Ok(StepBounds {
            first,
            longest: clock.limits.diffusive(),
            diffusive: units.map(|units| units.dt),
            ceiling: None,
        })
    }
}

impl Simulation {
    /// Returns the verdicts of all checks, and the warnings of the checks measured during the run. A measured
    /// verdict replaces the predicted one, unless the prediction was a warning.
    fn verdicts(&mut self, case: &Case, status: &Status) -> Result<(Vec<Check>, Vec<String>)> {
        let mut measured =
            self.checks.conclude(case, &mut self.flow, !matches!(status, Status::Failed(_)))?;
        let predicted = &self.prediction.checks;
        measured.retain(|check| predicted.iter().all(|it| it.passed || it.name != check.name));
        let past_limit = "at the end the speed was growing fast, with a step past the stable limit";
        let at_end = match self.flow.lattice() {
            _ if *status != Status::Finished => None,
            Some(lattice) if let Some(warning) = Units::warning_after(lattice.peak_mach) => Some(warning),
            _ => (!self.flow.is_sound()).then(|| past_limit.into()),
        };
        let warnings = measured.iter().filter_map(Check::warning).chain(at_end).collect();
        let kept = predicted.iter().filter(|check| measured.iter().all(|it| it.name != check.name));
        Ok((kept.chain(&measured).cloned().collect(), warnings))
    }

    fn figures(&self, case: &Case, ending: &Ending<'_>) -> Result<Figures> {
        let (flow, mut scalars, mut bodies) = (&self.flow, Vec::new(), Vec::new());
        for (scalar, [mean, least, greatest]) in flow.scalars().iter().zip(flow.measure_scalars()?) {
            scalars.push(ScalarSummary { name: scalar.declared.name.clone(), mean, least, greatest });
        }
        if let Some(folder) = ending.folder {
            for body in &flow.scene.bodies.each {
                let rows = BodyRow::read(
                    folder,
                    body.name(),
                    self::scalars::of(case, &body.declared).map(|it| &it.1.name[..]),
                )?;
                bodies.push(loads::summarise(case, flow, body, &rows));
            }
        }
        Ok(Figures {
            pressure_iterations: flow.pressure_iterations(),
            velocity_iterations: flow.velocity_iterations(),
            coupling_iterations: flow.scene.bodies.coupling_iterations(),
            lattice: flow.lattice().map(|lattice| LatticeSummary {
                mlups: ending.seconds_per_step.map(|seconds| case.domain.cell_count() as f64 / seconds / 1e6),
                relaxation_time: lattice.units.relaxation_time(),
                mach: lattice.peak_mach,
            }),
            bodies,
            scalars,
        })
    }
}
