//! A system as the driver runs it.

use halocline_driver::Result;
use halocline_driver::clock::Clock;
use halocline_driver::input::{CaseError, Source};
use halocline_driver::model::{Ending, Findings, Model, StepBounds};
use halocline_driver::output::{Checkpoint, CheckpointWriter, Portion, SnapshotWriter};
use halocline_driver::sampling::{Footprint, Points};
use halocline_runtime::{Blocks, Device, Field};
use halocline_workbench::number::format_number;

use crate::case::{self, Case, Choices, Settings};
use crate::system::System;
use crate::{manufactured, warnings};

/// The fewest steps of a study's coarsest level, if nothing moves at the start.
const STEPS_FROM_REST: f64 = 50.0;

impl System {
    /// The warning about the step that is planned, if it is too long.
    fn early_warning(&self) -> Option<String> {
        self.courant_check(self.first_courant).warning()
    }
}

impl Model for System {
    type Settings = Settings;
    type Choices = Choices;

    fn read(source: &Source, choices: &Choices) -> std::result::Result<Case, CaseError> {
        case::read(source, choices)
    }

    fn start(case: &Case, _: &Choices, device: &Device, checkpoint: Option<&Checkpoint>) -> Result<Self> {
        Self::new(case, device, checkpoint)
    }

    fn blocks(&self) -> &Blocks {
        &self.stepper.blocks
    }

    fn clock(&self) -> &Clock {
        &self.clock
    }

    fn step(&mut self) -> Result<()> {
        self.step()
    }

    fn field(&mut self, index: usize) -> Result<Vec<&[Field]>> {
        self.values(index)
    }

    fn diagnose(&mut self, values: &mut Vec<f64>) -> Result<()> {
        values.extend(&self.measures.diagnostics);
        Ok(())
    }

    fn save(&mut self, case: &Case, file: &mut CheckpointWriter) -> Result<()> {
        Self::save(self, case, file)
    }

    fn snapshot(&mut self, case: &Case, file: &mut SnapshotWriter<'_>) -> Result<()> {
        let portions = Portion::all(self.blocks());
        self.update_outputs()?;
        for (index, unknown) in case.fields.iter().enumerate() {
            file.field(&portions, &unknown.name, unknown.is_vector, &self.centred(case, index)?)?;
        }
        Ok(())
    }

    /// The fields, and then how far each is from its exact solution.
    fn sample(&mut self, case: &Case, points: Points<'_>, values: &mut Vec<f64>) -> Result<()> {
        let (blocks, time) = (self.blocks().clone(), self.clock.time);
        for site in points.sites(&case.domain) {
            let mut errors = Vec::new();
            for (index, unknown) in case.fields.iter().enumerate() {
                let field = self.values(index)?;
                for component in 0..field[0].len() {
                    let value = *values
                        .push_mut(Footprint::interpolate(&blocks, site, |block| &field[block][component])?);
                    errors.extend(
                        unknown
                            .exact
                            .iter()
                            .map(|exact| (value - exact[component].value(site.point, time)).abs()),
                    );
                }
            }
            values.extend(errors);
        }
        Ok(())
    }

    /// A step past the stable limit may be the start of a blow-up.
    fn is_sound(&self) -> bool {
        self.clock.dt * self.rate() <= 2.0 * self.courant_limit
    }

    fn warnings(&self) -> Vec<String> {
        warnings::warnings(&self.stepper.settings, self.blocks().global_domain())
            .into_iter()
            .chain(self.early_warning())
            .collect()
    }

    fn conclude(&mut self, case: &Case, _: &Ending<'_>) -> Result<Findings<impl serde::Serialize + use<>>> {
        let mut findings = self.findings(case)?;
        findings.warnings.extend(
            findings.checks.iter().filter(|_| self.early_warning().is_none()).filter_map(|it| it.warning()),
        );
        Ok(findings)
    }

    fn manufacture(case: &mut Case) -> Result<Option<String>> {
        let Some(source) = manufactured::Source::new(case) else { return Ok(None) };
        let note = source.largest(case).map(|(name, size)| {
            format!("note: [exact] does not solve the equation, so a manufactured source is added, of up to {} for {name}", format_number(size))
        });
        case.is_manufactured = note.is_some();
        Ok(note)
    }

    fn step_bounds(case: &Case, _: &Choices, device: &Device) -> Result<StepBounds> {
        let system = Self::new(case, device, None)?;
        let first = system.clock.next_step(system.stable_step()).dt;
        let ceiling =
            if system.rate() > 0.0 { Some(first) } else { case.time.end().map(|end| end / STEPS_FROM_REST) };
        Ok(StepBounds {
            first: Some(first),
            longest: system.courant_limit / system.rate(),
            diffusive: None,
            ceiling,
        })
    }
}
