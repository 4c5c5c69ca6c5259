//! What is written after a step: table rows always, snapshots and checkpoints when they are due.

use std::time::{Duration, Instant};

use halocline_runtime::Precision;
use halocline_workbench::number::format_number;

use super::files::provenance;
use super::tables::{Tables, write_lines};
use crate::model::{CaseOf, Model};
use crate::output::{Checkpoint, CheckpointWriter, Folder, Mesh, Series, SnapshotWriter};
use crate::{Error, Result};

/// The longest that rows stay buffered, so that someone watching the tables sees them.
const FLUSH_EVERY: Duration = Duration::from_secs(2);

/// Unless the case sets `checkpoint_every`, the least wall time between checkpoints.
const SAVE_EVERY: Duration = Duration::from_secs(600);
/// After a slow save, the next waits for this many times its duration.
const SAVE_SPACING: u32 = 50;
/// From this many cells on, writing a state takes about as long as setting it up.
const MANY_CELLS: usize = 1 << 21;

/// Whether files hold the model's fields as `f32`.
fn is_single(model: &impl Model) -> bool {
    model.blocks()[0].precision() == Precision::F32
}

/// Whether the first checkpoint of a run leaves out the fields. Computing them again is faster than writing them.
fn omits_first_state<M: Model>(case: &CaseOf<M>) -> bool {
    case.domain.cell_count() >= MANY_CELLS
}

fn create_checkpoint<M: Model>(
    case: &CaseOf<M>,
    model: &M,
    folder: Option<&Folder>,
) -> Result<CheckpointWriter> {
    let Some(folder) = folder else { return Ok(CheckpointWriter::sending(model.blocks().ranks())) };
    let (provenance, meshes, clock) = (provenance(case), Mesh::all(&case.domain), model.clock());
    Ok(CheckpointWriter::create(
        folder.path(),
        &provenance,
        &meshes,
        clock.time,
        clock.step,
        is_single(model),
    )?)
}

/// Replaces the checkpoint in `folder`, which the first rank alone has.
fn save_checkpoint<M: Model>(case: &CaseOf<M>, model: &mut M, folder: Option<&Folder>) -> Result<()> {
    let mut file = create_checkpoint(case, model, folder)?;
    model.save(case, &mut file)?;
    model.clock().save(&mut file)?;
    Ok(file.finish(model.blocks().ranks())?)
}

/// Writes the checkpoint that a run starts with.
pub fn save_first_checkpoint<M: Model>(
    case: &CaseOf<M>,
    model: &mut M,
    folder: Option<&Folder>,
) -> Result<()> {
    if !omits_first_state::<M>(case) {
        return save_checkpoint(case, model, folder);
    }
    let mut file = create_checkpoint(case, model, folder)?;
    file.omit_state()?;
    Ok(file.finish(model.blocks().ranks())?)
}

pub struct Recorder<'a, M: Model> {
    case: &'a CaseOf<M>,
    /// The folder and its snapshots, on the first rank.
    folder: Option<&'a Folder>,
    series: Option<Series>,
    tables: Tables,
    /// The last step whose rows have been added to all tables.
    recorded_step: u64,
    /// The step of the last snapshot.
    snapshot: Option<u64>,
    /// The step and time of `state.h5`.
    checkpoint: (u64, f64),
    checkpoint_is_due: bool,
    /// True from the start of a save until it has succeeded, so that a failed save is not tried again.
    is_saving: bool,
    save_by: Instant,
    flushed: Instant,
}

impl<'a, M: Model> Recorder<'a, M> {
    /// Opens the tables and the snapshots; the folder's checkpoint must hold the state of `model`. Output
    /// later than the checkpoint is dropped, and at step 0 all output is dropped.
    pub fn open(case: &'a CaseOf<M>, folder: Option<&'a Folder>, model: &M) -> Result<Self> {
        let checkpoint = (model.clock().step, model.clock().time);
        let resumed = Some(checkpoint).filter(|&(step, _)| step > 0);
        let (tables, step) = (Tables::open(case, folder, resumed)?, resumed.map(|(step, _)| step));
        let series =
            folder.map(|folder| Series::open(folder, &Mesh::all(&case.domain), is_single(model), step));
        let series = series.transpose()?;
        let has_snapshot = series.as_ref().is_some_and(|series| series.last_step() == step);
        Ok(Self {
            case,
            folder,
            series,
            tables,
            snapshot: step.filter(|_| model.blocks().ranks().any(has_snapshot)),
            recorded_step: model.clock().step,
            checkpoint,
            checkpoint_is_due: false,
            is_saving: false,
            save_by: Instant::now() + SAVE_EVERY,
            flushed: Instant::now(),
        })
    }

    /// Writes any output that the checkpoint's own step still lacks.
    pub fn catch_up(&mut self, model: &mut M) -> Result<()> {
        if model.clock().step == 0 { self.record(model) } else { self.snapshot_if_due(model) }
    }

    pub fn record(&mut self, model: &mut M) -> Result<()> {
        self.tables.record(self.case, model)?;
        self.recorded_step = model.clock().step;
        if self.recorded_step == 0 || self.flushed.elapsed() > FLUSH_EVERY {
            self.tables.flush()?;
            self.flushed = Instant::now();
        }
        self.snapshot_if_due(model)?;
        self.checkpoint_is_due |= match self.case.output.checkpoint_every {
            Some(every) => model.clock().has_passed(every),
            None => model.blocks().ranks().any(Instant::now() > self.save_by),
        };
        if self.checkpoint_is_due && model.is_sound() {
            self.save(model)?;
        }
        Ok(())
    }

    /// Writes the final state, unless it has just been written.
    pub fn finish(&mut self, model: &mut M) -> Result<()> {
        self.snapshot(model)?;
        self.save(model)
    }

    /// Saves the state between two steps, and returns a sentence on what there is to resume from. A state
    /// that may be blowing up replaces only the checkpoint of step 0.
    pub fn on_interrupt(&mut self, model: &mut M) -> Result<String> {
        if model.is_sound() || self.checkpoint.0 == 0 {
            self.save(model)?;
        }
        Ok(format!("{}; go on with --resume", self.describe_checkpoint()))
    }

    /// Tries to save the state if it is still good, and adds to the `error` which step the checkpoint holds.
    pub fn on_failure(&mut self, model: &mut M, error: Error) -> Error {
        if model.blocks().ranks().all_have_failed()
            && model.is_sound()
            && self.recorded_step == model.clock().step
            && !self.is_saving
        {
            self.save(model).ok();
        }
        // Read the step from the file, because a save may fail after the new file is already in place.
        if let Some(Ok(file)) = self.folder.map(|folder| Checkpoint::open(folder.path())) {
            self.checkpoint = (file.step, file.time);
        }
        Error::Stopped(format!("{error}. {}", self.describe_checkpoint()))
    }

    fn describe_checkpoint(&self) -> String {
        format!("state.h5 keeps step {}, t = {}", self.checkpoint.0, format_number(self.checkpoint.1))
    }

    fn save(&mut self, model: &mut M) -> Result<()> {
        let started = Instant::now();
        self.is_saving = true;
        self.tables.sync()?;
        write_lines(self.case, model, self.folder)?;
        if self.checkpoint.0 != model.clock().step
            || (self.checkpoint.0 == 0 && omits_first_state::<M>(self.case))
        {
            save_checkpoint(self.case, model, self.folder)?;
        }
        (self.checkpoint, self.checkpoint_is_due, self.is_saving) =
            ((model.clock().step, model.clock().time), false, false);
        self.save_by = Instant::now() + SAVE_EVERY.max(SAVE_SPACING * started.elapsed());
        Ok(())
    }

    fn snapshot_if_due(&mut self, model: &mut M) -> Result<()> {
        let is_due = |every| model.clock().step == 0 || model.clock().has_passed(every);
        if self.case.output.fields_every.is_some_and(is_due) { self.snapshot(model) } else { Ok(()) }
    }

    fn snapshot(&mut self, model: &mut M) -> Result<()> {
        if self.snapshot.replace(model.clock().step) == Some(model.clock().step) {
            return Ok(());
        }
        let storage = &self.case.output.snapshots;
        let mut snapshot = match &mut self.series {
            Some(series) => series.begin(model.clock().step, model.clock().time, storage)?,
            None => SnapshotWriter::sending(model.blocks().ranks(), storage),
        };
        model.snapshot(self.case, &mut snapshot)?;
        Ok(snapshot.finish(model.blocks().ranks())?)
    }
}
