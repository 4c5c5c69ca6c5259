//! The one interface between the driver and what it runs.

use std::path::Path;

use halocline_runtime::{Blocks, Device, Field};
use serde::Serialize;

use crate::Result;
use crate::case::Case;
use crate::clock::Clock;
use crate::input::{CaseError, Source};
use crate::output::report::Exhibits;
use crate::output::{Check, Checkpoint, CheckpointWriter, FIELDS, Portion, SnapshotWriter, Status};
use crate::sampling::{Footprint, Plane, Points};

/// A solver that the driver can run from a case file.
///
/// A model must say how to read its keys, start, and step, and show its fields. Checkpoints, snapshots, probes, lines,
/// pictures and refinement studies then follow from the fields, which the provided methods take to be at cell centres.
/// Every rank calls each method, unless its comment says otherwise.
pub trait Model: Sized + Send {
    /// What the model reads from a case file.
    type Settings: Clone + Sync;
    /// What the program offers a case to choose from, such as operators.
    type Choices: Sync;

    /// Reads a case, by way of [`Reading`](crate::case::Reading).
    fn read(source: &Source, choices: &Self::Choices) -> std::result::Result<CaseOf<Self>, CaseError>;

    /// The initial state, or the state in a checkpoint of the same grid.
    fn start(
        case: &CaseOf<Self>,
        choices: &Self::Choices,
        device: &Device,
        checkpoint: Option<&Checkpoint>,
    ) -> Result<Self>;

    fn blocks(&self) -> &Blocks;

    fn clock(&self) -> &Clock;

    /// Takes the step that the clock plans from the model's stable step, and advances the clock.
    fn step(&mut self) -> Result<()>;

    /// The components of `case.fields[index]` on each of this rank's blocks, with their ghosts filled.
    fn field(&mut self, index: usize) -> Result<Vec<&[Field]>>;

    /// Adds to `values` the diagnostics of the case's layout, and then a row without its time for each of the
    /// layout's tables.
    fn diagnose(&mut self, _values: &mut Vec<f64>) -> Result<()> {
        Ok(())
    }

    /// Stores all that [`Self::start`] needs to go on exactly. [`Checkpoint::load_field`] reads what this default stores.
    fn save(&mut self, case: &CaseOf<Self>, file: &mut CheckpointWriter) -> Result<()> {
        let (portions, dims) = (Portion::all(self.blocks()), case.domain.shown_dims());
        for (index, unknown) in case.fields.iter().enumerate() {
            for (portion, components) in portions.iter().zip(self.field(index)?) {
                for (name, component) in unknown.components(dims).iter().zip(components) {
                    file.store(portion, &format!("{FIELDS}/{name}"), component.view())?;
                }
            }
        }
        Ok(())
    }

    /// Stores what a viewer is to show. Other ranks send each field at once, so exchange any halo before the first.
    fn snapshot(&mut self, case: &CaseOf<Self>, file: &mut SnapshotWriter<'_>) -> Result<()> {
        let portions = Portion::all(self.blocks());
        for (index, unknown) in case.fields.iter().enumerate() {
            file.field(&portions, &unknown.name, unknown.is_vector, &self.field(index)?)?;
        }
        Ok(())
    }

    /// For each of the `points`, adds to `values` the columns that the case's layout samples.
    fn sample(&mut self, case: &CaseOf<Self>, points: Points<'_>, values: &mut Vec<f64>) -> Result<()> {
        let blocks = self.blocks().clone();
        for site in points.sites(&case.domain) {
            for index in 0..case.fields.len() {
                let field = self.field(index)?;
                let interpolate = |component: usize| {
                    Footprint::interpolate(&blocks, site, |block| &field[block][component])
                };
                values.extend((0..field[0].len()).map(interpolate).collect::<Result<Vec<_>>>()?);
            }
        }
        Ok(())
    }

    /// Whether the last step was completed and shows no sign of blowing up. Only such a state replaces a good
    /// checkpoint.
    fn is_sound(&self) -> bool {
        true
    }

    /// Lets the model check itself, once a step has been recorded.
    fn check(&mut self, _case: &CaseOf<Self>) -> Result<()> {
        Ok(())
    }

    /// The warnings about the case that are known before the first step.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Warnings about the state in `checkpoint` that the model did not restore. Only the first rank calls this.
    fn losses(&self, checkpoint: &Checkpoint) -> Result<Vec<String>> {
        let describe = |dataset: &str| {
            Some(format!("the field \"{}\"", dataset.strip_prefix(FIELDS)?.strip_prefix('/')?))
        };
        Ok(Vec::from_iter(checkpoint.warning_of_unread(self.blocks(), describe)?))
    }

    /// What the model adds to the summary and the report.
    fn conclude(
        &mut self,
        case: &CaseOf<Self>,
        _ending: &Ending<'_>,
    ) -> Result<Findings<impl Serialize + use<Self>>> {
        let (plane, blocks) = (Plane::new(&case.domain, 2, None), self.blocks().clone());
        let mut findings = Findings::<()>::default();
        for (index, unknown) in case.fields.iter().enumerate() {
            let mut field = self.field(index)?;
            let count = field[0].len();
            let slice = plane.slice(&unknown.name, &blocks, &mut field, count, |field, block, component| {
                Ok(field[block][component].view())
            });
            findings.exhibits.slices.push(slice?);
        }
        Ok(findings)
    }

    /// Changes a case so that its `[exact]` solution solves it, for a refinement study. Gives a note if it has changed it.
    fn manufacture(_case: &mut CaseOf<Self>) -> Result<Option<String>> {
        Ok(None)
    }

    /// What bounds the steps of a refinement study. This method refuses a case that would
    /// not fit in memory.
    fn step_bounds(_case: &CaseOf<Self>, _choices: &Self::Choices, _device: &Device) -> Result<StepBounds> {
        Ok(StepBounds { first: None, longest: f64::INFINITY, diffusive: None, ceiling: None })
    }
}

pub type CaseOf<M> = Case<<M as Model>::Settings>;

/// How a run has ended.
pub struct Ending<'a> {
    pub status: &'a Status,
    /// The output folder, on the first rank.
    pub folder: Option<&'a Path>,
    /// The median duration of a step, if any was taken.
    pub seconds_per_step: Option<f64>,
}

/// What a model has to say at the end of a run.
#[derive(Default)]
pub struct Findings<F> {
    pub checks: Vec<Check>,
    /// The warnings that only running the case could give.
    pub warnings: Vec<String>,
    /// A struct whose fields join those of `summary.json`.
    pub figures: F,
    /// The seconds spent in each part of the steps.
    pub phases: Vec<(String, f64)>,
    pub exhibits: Exhibits,
    /// What `run` prints.
    pub lines: Vec<String>,
}

pub struct StepBounds {
    /// The first step that `time.cfl` gives, if the model can tell.
    pub first: Option<f64>,
    /// The longest fixed step that is stable whatever the fields are.
    pub longest: f64,
    /// The step of a model that sets its own, and whose step must fall with the square of the cell size.
    pub diffusive: Option<f64>,
    /// A bound on the steps of `time.cfl` that a study halves, for a model whose stable step may not shrink with the cells.
    pub ceiling: Option<f64>,
}
