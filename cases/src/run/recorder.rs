//! What is written after a step: table rows always, snapshots and checkpoints when they are due.

use std::time::{Duration, Instant};

use crate::case::{Case, Output};
use crate::error::brief;
use crate::flow::{Primitive, Quantity};
use crate::monitor::{Monitors, OpenMonitors};
use crate::output::{BodyRow, BodyTable, Folder, History, HistoryRow, Series, SnapshotWriter};
use crate::{BodyState, Flow, Result};

/// How long rows may wait before someone who is watching the tables sees them.
const FLUSH_EVERY: Duration = Duration::from_secs(2);

pub struct Recorder<'a> {
    /// On the first rank.
    files: Option<Files<'a>>,
    schedule: Output,
    monitors: OpenMonitors,
    /// The step of the last snapshot of this run.
    snapshot: Option<u64>,
    /// The step and time of `state.h5`.
    checkpoint: Option<(u64, f64)>,
    checkpoint_is_due: bool,
    flushed: Instant,
}

struct Files<'a> {
    folder: &'a Folder,
    history: History,
    bodies: Vec<BodyTable>,
    series: Series,
}

impl<'a> Recorder<'a> {
    pub fn open(
        case: &Case,
        folder: Option<&'a Folder>,
        flow: &Flow,
        monitors: Monitors,
        resumed: bool,
    ) -> Result<Self> {
        let checkpoint = resumed.then_some((flow.steps(), flow.time()));
        let (step, time) = checkpoint.unzip();
        let files = |folder: &'a Folder| -> Result<Files<'a>> {
            let bodies = case.bodies.iter().map(|body| BodyTable::open(folder, &body.name, time));
            Ok(Files {
                folder,
                history: History::open(folder, step)?,
                bodies: bodies.collect::<std::result::Result<_, _>>()?,
                series: Series::open(folder, &flow.meshes(), flow.is_single(), step)?,
            })
        };
        Ok(Self {
            files: folder.map(files).transpose()?,
            schedule: case.output,
            monitors: monitors.open(folder, time)?,
            snapshot: None,
            checkpoint,
            // The initial state is the checkpoint until there is a later one.
            checkpoint_is_due: !resumed,
            flushed: Instant::now(),
        })
    }

    pub fn record(&mut self, flow: &mut Flow) -> Result<()> {
        let (step, time, dt, measures) = (flow.steps(), flow.time(), flow.scene.clock.dt, flow.measures());
        let (kinetic_energy, max_divergence) = (measures.kinetic_energy, measures.max_divergence);
        if let Some(Files { history, bodies, .. }) = &mut self.files {
            history.append(&HistoryRow { step, time, dt, kinetic_energy, max_divergence })?;
            for (table, body) in bodies.iter_mut().zip(&flow.scene.bodies.each) {
                let BodyState { position, velocity, force, torque, .. } = body.state();
                table.append(&BodyRow { time, force, torque, position, velocity })?;
            }
        }
        self.monitors.record(flow)?;
        if let Some(Files { history, bodies, .. }) =
            self.files.as_mut().filter(|_| self.flushed.elapsed() > FLUSH_EVERY)
        {
            self.monitors.flush()?;
            history.flush()?;
            bodies.iter_mut().try_for_each(BodyTable::flush)?;
            self.flushed = Instant::now();
        }

        if self.schedule.fields_every.is_some_and(|every| step == 0 || flow.scene.clock.has_passed(every)) {
            self.snapshot(flow)?;
        }
        self.checkpoint_is_due |=
            self.schedule.checkpoint_every.is_some_and(|every| flow.scene.clock.has_passed(every));
        // A state that may be blowing up must not replace a good one.
        if self.checkpoint_is_due && flow.is_sound() {
            self.save(flow)?;
        }
        Ok(())
    }

    /// Writes the final state, unless it has just been written.
    pub fn finish(mut self, flow: &mut Flow) -> Result<()> {
        if self.snapshot != Some(flow.steps()) {
            self.snapshot(flow)?;
        }
        self.save(flow)
    }

    /// After a failed step, saves the state if that is still good. Gives a sentence on what there is to resume from.
    pub fn salvage(&mut self, flow: &mut Flow) -> Result<String> {
        if flow.ranks().all_have_failed() && flow.is_sound() {
            self.save(flow)?;
        }
        let (step, time) = self.checkpoint.unwrap_or_default();
        Ok(format!("state.h5 keeps step {step}, t = {}", brief(time)))
    }

    fn save(&mut self, flow: &mut Flow) -> Result<()> {
        if self.checkpoint.is_some_and(|(step, _)| step == flow.steps()) {
            return Ok(());
        }
        if let Some(Files { history, bodies, .. }) = &mut self.files {
            history.sync()?;
            bodies.iter_mut().try_for_each(BodyTable::sync)?;
        }
        let folder = self.files.as_ref().map(|files| files.folder);
        self.monitors.save(flow, folder)?;
        flow.save(folder)?;
        (self.checkpoint, self.checkpoint_is_due) = (Some((flow.steps(), flow.time())), false);
        Ok(())
    }

    fn snapshot(&mut self, flow: &mut Flow) -> Result<()> {
        self.snapshot = Some(flow.steps());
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
