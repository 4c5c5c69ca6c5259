//! A run of a case: the time loop, and what it writes as it goes.

mod loads;
mod pictures;
mod progress;
mod recorder;
mod summary;

use std::path::Path;
use std::time::Instant;

use halocline_runtime::{Device, Ranks, Sent};
use progress::Progress;
use recorder::Recorder;

use crate::monitor::{Monitors, write_lines};
use crate::output::{BodyTable, Checkpoint, Folder, History, Mode, Report, Status, Summary};
use crate::{Case, Error, Flow, Result, Schemes};

/// A run whose input has been accepted, and whose folder is ready.
pub struct Run<'a> {
    case: &'a Case,
    flow: Flow,
    /// Until the run starts.
    monitors: Option<Monitors>,
    /// On the first rank.
    folder: Option<Folder>,
    resumed: bool,
    started: Instant,
    /// The duration of each step.
    step_seconds: Vec<f64>,
    output_seconds: f64,
    /// What this rank had sent before the last step, and after it.
    sent: [Sent; 2],
}

/// What only the first rank does with the files. If that fails, all do.
fn on_first<T>(ranks: &Ranks, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    let outcome = ranks.is_first().then(work).transpose();
    match ranks.maxima([f64::from(outcome.is_err())]) {
        [1.0] if outcome.is_ok() => Err(Error::Output("the first rank cannot use the output folder".into())),
        _ => outcome,
    }
}

impl<'a> Run<'a> {
    /// Any error here is the input's, and is found before the folder is touched.
    pub fn prepare(
        case: &'a Case,
        schemes: &Schemes,
        device: &Device,
        out: &Path,
        mode: Mode,
    ) -> Result<Self> {
        let (started, resumed) = (Instant::now(), mode == Mode::Resume);
        let inspected = on_first(device.ranks(), || Ok(Folder::inspect(out, mode)?))?;
        let checkpoint = resumed.then(|| Checkpoint::open(out)).transpose()?;
        let flow = Flow::start(case, schemes, device, checkpoint.as_ref())?;
        let monitors = Monitors::new(case, &flow)?;
        let folder = on_first(device.ranks(), || {
            if resumed {
                monitors.check(out)?;
                History::read(out)?;
                case.bodies.iter().try_for_each(|body| BodyTable::read(out, &body.name).map(drop))?;
            }
            Ok(inspected.expect("this rank has inspected it").open()?)
        })?;
        Ok(Self {
            case,
            flow,
            monitors: Some(monitors),
            folder,
            resumed,
            started,
            step_seconds: Vec::new(),
            output_seconds: 0.0,
            sent: Default::default(),
        })
    }

    pub fn flow(&self) -> &Flow {
        &self.flow
    }

    pub fn flow_mut(&mut self) -> &mut Flow {
        &mut self.flow
    }

    /// Whether it resumes a run that has ended. Its lines, which may have changed, are then sampled again.
    pub fn has_ended(&mut self) -> Result<bool> {
        let has_ended = self.resumed && self.flow.is_finished();
        if has_ended {
            write_lines(&self.case.monitors.lines, &mut self.flow, self.folder.as_ref())?;
        }
        Ok(has_ended)
    }

    /// Runs to the end. The summary and the report are written even if the run fails, unless it fails on only some ranks.
    pub fn execute(&mut self) -> Result<Summary> {
        let outcome = self.advance();
        if let Some(error) = outcome.as_ref().err().filter(|_| !self.flow.ranks().all_have_failed()) {
            return Err(Error::Stopped(error.to_string()));
        }
        let status =
            outcome.as_ref().map_or_else(|error| Status::Failed(error.to_string()), |()| Status::Finished);
        let written = self.conclude(status);
        outcome.and(written)
    }

    fn advance(&mut self) -> Result<()> {
        let monitors = self.monitors.take().expect("a run is executed once");
        let mut recorder =
            Recorder::open(self.case, self.folder.as_ref(), &self.flow, monitors, self.resumed)?;
        let mut progress = Progress::new(&self.flow);
        let mut since = Instant::now();
        let mut lap = || std::mem::replace(&mut since, Instant::now()).elapsed().as_secs_f64();
        if !self.resumed {
            recorder.record(&mut self.flow)?;
        }
        while !self.flow.is_finished() {
            self.output_seconds += lap();
            let before = self.flow.ranks().sent();
            if let Err(error) = self.flow.take_step() {
                return Err(Error::Stopped(format!("{error}. {}", recorder.salvage(&mut self.flow)?)));
            }
            self.step_seconds.push(lap());
            self.sent = [before, self.flow.ranks().sent()];
            recorder.record(&mut self.flow)?;
            progress.update(&self.flow);
        }
        recorder.finish(&mut self.flow)?;
        self.output_seconds += lap();
        Ok(())
    }

    fn conclude(&mut self, status: Status) -> Result<Summary> {
        let slices = pictures::slices(self.case, &mut self.flow)?;
        let summary = self.summary(status)?;
        if let Some(folder) = &self.folder {
            summary.write(folder)?;
            Report { title: &self.case.name, case_text: &self.case.text, summary: &summary, slices }
                .write(folder)?;
        }
        Ok(summary)
    }
}
