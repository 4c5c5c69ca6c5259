//! What is written after a step: table rows always, snapshots and checkpoints when they are due.

use std::time::{Duration, Instant};

use crate::case::{Case, Output};
use crate::error::brief;
use crate::flow::{Primitive, Quantity};
use crate::monitor::{Monitors, OpenMonitors};
use crate::output::{BodyRow, BodyTable, Folder, History, HistoryRow, Series};
use crate::{BodyState, Flow, Result};

/// How long rows may wait before someone who is watching the tables sees them.
const FLUSH_EVERY: Duration = Duration::from_secs(2);

pub struct Recorder<'a> {
    folder: &'a Folder,
    schedule: Output,
    history: History,
    bodies: Vec<BodyTable>,
    monitors: OpenMonitors,
    series: Series,
    /// The step and time of `state.h5`.
    checkpoint: Option<(u64, f64)>,
    checkpoint_is_due: bool,
    flushed: Instant,
}

impl<'a> Recorder<'a> {
    pub fn open(
        case: &Case,
        folder: &'a Folder,
        flow: &Flow,
        monitors: Monitors,
        resumed: bool,
    ) -> Result<Self> {
        let checkpoint = resumed.then_some((flow.steps(), flow.time()));
        let (step, time) = checkpoint.unzip();
        let bodies = case.bodies.iter().map(|body| BodyTable::open(folder, &body.name, time));
        Ok(Self {
            folder,
            schedule: case.output,
            history: History::open(folder, step)?,
            bodies: bodies.collect::<std::result::Result<_, _>>()?,
            monitors: monitors.open(folder, time)?,
            series: Series::open(folder, &flow.meshes(), flow.is_single(), step)?,
            checkpoint,
            // The initial state is the checkpoint until there is a later one.
            checkpoint_is_due: !resumed,
            flushed: Instant::now(),
        })
    }

    pub fn record(&mut self, flow: &mut Flow) -> Result<()> {
        let (step, time, dt, measures) = (flow.steps(), flow.time(), flow.scene.clock.dt, flow.measures());
        let (kinetic_energy, max_divergence) = (measures.kinetic_energy, measures.max_divergence);
        self.history.append(&HistoryRow { step, time, dt, kinetic_energy, max_divergence })?;
        for (table, body) in self.bodies.iter_mut().zip(&flow.scene.bodies.each) {
            let BodyState { position, velocity, force, torque, .. } = body.state();
            table.append(&BodyRow { time, force, torque, position, velocity })?;
        }
        self.monitors.record(flow)?;
        if self.flushed.elapsed() > FLUSH_EVERY {
            self.monitors.flush()?;
            self.history.flush()?;
            self.bodies.iter_mut().try_for_each(BodyTable::flush)?;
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
        if self.series.last_step() != Some(flow.steps()) {
            self.snapshot(flow)?;
        }
        self.save(flow)
    }

    /// After a failed step, saves the state if that is still good. Gives a sentence on what there is to resume from.
    pub fn salvage(&mut self, flow: &mut Flow) -> Result<String> {
        if flow.is_sound() {
            self.save(flow)?;
        }
        let (step, time) = self.checkpoint.unwrap_or_default();
        Ok(format!("state.h5 keeps step {step}, t = {}", brief(time)))
    }

    fn save(&mut self, flow: &mut Flow) -> Result<()> {
        if self.checkpoint.is_some_and(|(step, _)| step == flow.steps()) {
            return Ok(());
        }
        self.history.sync()?;
        self.bodies.iter_mut().try_for_each(BodyTable::sync)?;
        self.monitors.save(flow, self.folder)?;
        flow.save(self.folder)?;
        (self.checkpoint, self.checkpoint_is_due) = (Some((flow.steps(), flow.time())), false);
        Ok(())
    }

    fn snapshot(&mut self, flow: &mut Flow) -> Result<()> {
        let mut snapshot = self.series.begin(flow.steps(), flow.time())?;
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
        for block in 0..flow.blocks().len() {
            for axis in 0..dims {
                snapshot.component(
                    block,
                    "velocity",
                    axis,
                    flow.derive(block, Quantity::Of(Primitive::Velocity(axis)))?,
                )?;
                if dims == 3 {
                    snapshot.component(
                        block,
                        "vorticity",
                        axis,
                        flow.derive(block, Quantity::Of(Primitive::Vorticity(axis)))?,
                    )?;
                }
            }
            for (name, quantity) in &scalars {
                snapshot.scalar(block, name, flow.derive(block, *quantity)?)?;
            }
        }
        Ok(snapshot.finish()?)
    }
}
