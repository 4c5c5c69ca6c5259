//! What is written after a step: table rows always, snapshots and checkpoints when they are due.

use std::time::{Duration, Instant};

use crate::brief::brief;
use crate::case::Case;
use crate::flow::{Primitive, Quantity};
use crate::monitor::{Monitors, OpenMonitors};
use crate::output::{
    BodyRow, BodyTable, Checkpoint, Folder, History, HistoryRow, Provenance, Series, SnapshotWriter,
    check_finite,
};
use crate::{BodyState, Error, Flow, Result};

/// How long rows may wait before someone who is watching the tables sees them.
const FLUSH_EVERY: Duration = Duration::from_secs(2);

/// Unless the case says when, a checkpoint is due this long after the last,
const SAVE_EVERY: Duration = Duration::from_secs(600);
/// or so many times as long as that took.
const SAVE_SPACING: u32 = 50;

pub struct Recorder<'a> {
    /// On the first rank.
    files: Option<Files<'a>>,
    case: &'a Case,
    provenance: Provenance,
    monitors: OpenMonitors,
    /// The last step that has all its rows.
    rows: u64,
    /// The step of the last snapshot.
    snapshot: Option<u64>,
    /// The step and time of `state.h5`.
    checkpoint: (u64, f64),
    checkpoint_is_due: bool,
    /// True from the start of a save until it has succeeded. One that has failed is not tried again.
    is_saving: bool,
    save_by: Instant,
    flushed: Instant,
}

struct Files<'a> {
    folder: &'a Folder,
    history: History,
    bodies: Vec<BodyTable>,
    series: Series,
}

impl<'a> Recorder<'a> {
    /// The checkpoint in the folder must be the state of `flow`. What is later is dropped, and at step 0 all is.
    pub fn open(case: &'a Case, folder: Option<&'a Folder>, flow: &Flow, monitors: Monitors) -> Result<Self> {
        let checkpoint = (flow.steps(), flow.time());
        let (step, time) = Some(checkpoint).filter(|&(step, _)| step > 0).unzip();
        let files = |folder: &'a Folder| -> Result<Files<'a>> {
            let bodies = case.bodies.iter().map(|body| BodyTable::open(folder, &body.name, time));
            Ok(Files {
                folder,
                history: History::open(folder, step)?,
                bodies: bodies.collect::<std::result::Result<_, _>>()?,
                series: Series::open(folder, &flow.meshes(), flow.is_single(), step)?,
            })
        };
        let files = folder.map(files).transpose()?;
        let has_snapshot = files.as_ref().is_some_and(|files| files.series.last_step() == step);
        let monitors = monitors.open(folder, time)?;
        Ok(Self {
            snapshot: step.filter(|_| flow.ranks().any(has_snapshot)),
            files,
            case,
            provenance: super::files::provenance(case),
            monitors,
            rows: flow.steps(),
            checkpoint,
            checkpoint_is_due: false,
            is_saving: false,
            save_by: Instant::now() + SAVE_EVERY,
            flushed: Instant::now(),
        })
    }

    /// Writes what the checkpoint's own step may lack.
    pub fn catch_up(&mut self, flow: &mut Flow) -> Result<()> {
        if flow.steps() == 0 { self.record(flow) } else { self.snapshot_if_due(flow) }
    }

    pub fn record(&mut self, flow: &mut Flow) -> Result<()> {
        let (step, time, dt, measures) = (flow.steps(), flow.time(), flow.scene.clock.dt, flow.measures());
        let (kinetic_energy, max_divergence) = (measures.kinetic_energy, measures.max_divergence);
        check_finite(|| "the energy or the divergence".into(), &[kinetic_energy, max_divergence])?;
        for body in &flow.scene.bodies.each {
            let BodyState { position, velocity, force, torque, .. } = body.state();
            let name = || format!("the load or the motion of body \"{}\"", body.name());
            check_finite(name, [position, velocity, force, torque].as_flattened())?;
        }
        if let Some(Files { history, bodies, .. }) = &mut self.files {
            history.append(&HistoryRow { step, time, dt, kinetic_energy, max_divergence })?;
            for (table, body) in bodies.iter_mut().zip(&flow.scene.bodies.each) {
                let BodyState { position, velocity, force, torque, .. } = body.state();
                table.append(&BodyRow { time, force, torque, position, velocity })?;
            }
        }
        self.monitors.record(flow)?;
        self.rows = step;
        if let Some(Files { history, bodies, .. }) =
            self.files.as_mut().filter(|_| step == 0 || self.flushed.elapsed() > FLUSH_EVERY)
        {
            self.monitors.flush()?;
            history.flush()?;
            bodies.iter_mut().try_for_each(BodyTable::flush)?;
            self.flushed = Instant::now();
        }

        self.snapshot_if_due(flow)?;
        self.checkpoint_is_due |= match self.case.output.checkpoint_every {
            Some(every) => flow.scene.clock.has_passed(every),
            None => flow.ranks().any(Instant::now() > self.save_by),
        };
        if self.checkpoint_is_due && flow.is_sound() {
            self.save(flow)?;
        }
        Ok(())
    }

    /// Writes the final state, unless it has just been written.
    pub fn finish(&mut self, flow: &mut Flow) -> Result<()> {
        self.snapshot(flow)?;
        self.save(flow)
    }

    /// Saves the state between two steps, unless it may be blowing up and would replace a good one after the start.
    /// Says what there is to resume from.
    pub fn keep(&mut self, flow: &mut Flow) -> Result<String> {
        if flow.is_sound() || self.checkpoint.0 == 0 {
            self.save(flow)?;
        }
        Ok(format!("{}; go on with --resume", self.kept()))
    }

    /// After a failure, tries to save the state if that is still good, and adds to the error what there is.
    pub fn salvage(&mut self, flow: &mut Flow, error: Error) -> Error {
        if flow.ranks().all_have_failed() && flow.is_sound() && self.rows == flow.steps() && !self.is_saving {
            self.save(flow).ok();
        }
        // A save may fail even after the new file has taken its place.
        if let Some(Ok(file)) = self.files.as_ref().map(|files| Checkpoint::open(files.folder.path())) {
            self.checkpoint = (file.step, file.time);
        }
        Error::Stopped(format!("{error}. {}", self.kept()))
    }

    fn kept(&self) -> String {
        format!("state.h5 keeps step {}, t = {}", self.checkpoint.0, brief(self.checkpoint.1))
    }

    fn save(&mut self, flow: &mut Flow) -> Result<()> {
        let started = Instant::now();
        self.is_saving = true;
        if let Some(Files { history, bodies, .. }) = &mut self.files {
            history.sync()?;
            bodies.iter_mut().try_for_each(BodyTable::sync)?;
        }
        let folder = self.files.as_ref().map(|files| files.folder);
        self.monitors.save(flow, folder)?;
        if self.checkpoint.0 != flow.steps() {
            flow.save(folder, &self.provenance)?;
        }
        (self.checkpoint, self.checkpoint_is_due, self.is_saving) =
            ((flow.steps(), flow.time()), false, false);
        self.save_by = Instant::now() + SAVE_EVERY.max(SAVE_SPACING * started.elapsed());
        Ok(())
    }

    fn snapshot_if_due(&mut self, flow: &mut Flow) -> Result<()> {
        let is_due = |every| flow.steps() == 0 || flow.scene.clock.has_passed(every);
        if self.case.output.fields_every.is_some_and(is_due) { self.snapshot(flow) } else { Ok(()) }
    }

    fn snapshot(&mut self, flow: &mut Flow) -> Result<()> {
        if self.snapshot.replace(flow.steps()) == Some(flow.steps()) {
            return Ok(());
        }
        flow.prepare_gradients()?;
        let mut snapshot = match &mut self.files {
            Some(files) => files.series.begin(flow.steps(), flow.time())?,
            None => SnapshotWriter::posting(flow.ranks()),
        };
        for (index, body) in flow.scene.bodies.each.iter().enumerate() {
            snapshot.body(body.name(), &flow.scene.bodies.cloud(index)?)?;
        }
        let dims = flow.blocks().domain().dims();
        let mut scalars = vec![
            ("pressure".into(), Quantity::Of(Primitive::Pressure)),
            ("Q".into(), Quantity::Of(Primitive::Q)),
        ];
        scalars.extend((dims == 2).then(|| ("vorticity".into(), Quantity::Of(Primitive::Vorticity(2)))));
        scalars.extend(flow.scalar_quantities().into_iter().chain(flow.mean_quantities()));
        for (block, portion) in flow.portions().iter().enumerate() {
            for axis in 0..dims {
                snapshot.component(
                    portion,
                    "velocity",
                    axis,
                    flow.derive(block, Quantity::Of(Primitive::Velocity(axis)))?,
                )?;
                if dims == 3 {
                    snapshot.component(
                        portion,
                        "vorticity",
                        axis,
                        flow.derive(block, Quantity::Of(Primitive::Vorticity(axis)))?,
                    )?;
                }
            }
            for (name, quantity) in &scalars {
                snapshot.scalar(portion, name, flow.derive(block, *quantity)?)?;
            }
        }
        Ok(snapshot.finish(flow.ranks())?)
    }
}
