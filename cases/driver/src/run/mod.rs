//! A run of a case: the time loop, and what it writes as it goes.

pub mod files;
mod interrupt;
mod loads;
mod pictures;
mod progress;
mod recorder;
pub mod resume;
mod summary;

use std::path::PathBuf;
use std::time::Instant;

use halocline_runtime::{Device, Ranks, Sent};
pub use interrupt::Interrupt;
use progress::Progress;
use recorder::Recorder;

use crate::checks::{self, Checks, Prediction};
use crate::flow::Units;
use crate::memory::{Memory, afford};
use crate::monitor::{Monitors, write_lines};
use crate::output::{
    BodyTable, Check, Checkpoint, Comparison, Files, Folder, History, Mode, Report, Series, Status, Summary,
    bytes_of_steps,
};
use crate::validate::{self, Curve};
use crate::{Case, Error, Flow, Result, Schemes};

/// Where a run writes, and for how long it may go on.
pub struct Request {
    pub out: PathBuf,
    pub mode: Mode,
    pub files: Files,
    pub deadline: Option<Instant>,
}

/// A run whose input has been accepted, and whose folder is ready.
pub struct Run<'a> {
    case: &'a Case,
    flow: Flow,
    /// The published curve of each expectation, where it is at hand.
    published: &'a [Option<Curve>],
    /// Until the run starts.
    monitors: Option<Monitors>,
    /// On the first rank.
    folder: Option<Folder>,
    resumed: bool,
    deadline: Option<Instant>,
    /// How it differs from the run that it resumes, and what its folder lacks.
    pub folder_warnings: Vec<String>,
    /// What is known before it starts.
    prediction: Prediction,
    checks: Checks<'a>,
    /// The warnings that only running it has given.
    pub late_warnings: Vec<String>,
    /// On the first rank, once it has finished: the figures that the case expects, beside its own.
    pub comparisons: Vec<Comparison>,
    started: Instant,
    /// The duration of each step.
    step_seconds: Vec<f64>,
    output_seconds: f64,
    check_seconds: f64,
    /// What this rank had sent before the last step, and after it.
    sent: [Sent; 2],
}

/// Why a run has stopped before its end.
pub enum Halt {
    Failed(Error),
    /// With a sentence on what there is to resume from.
    Interrupted(Interrupt, String),
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// What only the first rank does with the files. If that fails, all do.
fn on_first<T>(ranks: &Ranks, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    let outcome = ranks.is_first().then(work).transpose();
    match ranks.any(outcome.is_err()) {
        true if outcome.is_ok() => Err(Error::Output("the first rank cannot use the output folder".into())),
        _ => outcome,
    }
}

impl<'a> Run<'a> {
    /// Any failure here is the input's, and is found before the folder is touched.
    pub fn prepare(
        case: &'a Case,
        published: &'a [Option<Curve>],
        schemes: &Schemes,
        device: &Device,
        Request { out, mode, files, deadline }: &Request,
    ) -> std::result::Result<Self, Halt> {
        let (started, resumed) = (Instant::now(), *mode == Mode::Resume);
        let heed_signals = || match Interrupt::received(device.ranks(), None) {
            Some(signal) => Err(Halt::Interrupted(signal, interrupt::UNTOUCHED.into())),
            None => Ok(()),
        };
        heed_signals()?;
        let inspected = on_first(device.ranks(), || {
            let inspected = Folder::inspect(out, *mode, files.clone())?;
            resumed.then(|| Checkpoint::verify(out)).transpose()?;
            Ok(inspected)
        })?;
        let checkpoint = resumed.then(|| Checkpoint::open(out)).transpose()?;
        let flow = Flow::start(case, schemes, device, checkpoint.as_ref())?;
        let units = flow.lattice().map(|lattice| lattice.units);
        let prediction = checks::predict(case, &flow.scene.bodies, &flow.scene.clock, units);
        let changes = on_first(device.ranks(), || {
            checkpoint.as_ref().map_or(Ok(Vec::new()), |file| resume::warnings(case, &flow, file))
        })?;
        let monitors = Monitors::new(case, &flow)?;
        on_first(device.ranks(), || {
            if resumed {
                monitors.check(out)?;
                History::check(out)?;
                Series::check(out, flow.steps())?;
                case.bodies.iter().try_for_each(|body| BodyTable::check(out, &body.name))?;
            }
            Ok(())
        })?;
        Interrupt::end_at_once(false);
        heed_signals()?;
        let folder =
            on_first(device.ranks(), || Ok(inspected.expect("this rank has inspected it").open()?))?;
        Ok(Self {
            case,
            published,
            checks: Checks::new(case, &flow),
            flow,
            monitors: Some(monitors),
            folder_warnings: changes
                .into_iter()
                .flatten()
                .chain(folder.iter().flat_map(Folder::warning))
                .collect(),
            folder,
            resumed,
            deadline: *deadline,
            prediction,
            late_warnings: Vec::new(),
            comparisons: Vec::new(),
            started,
            step_seconds: Vec::new(),
            output_seconds: 0.0,
            check_seconds: 0.0,
            sent: Default::default(),
        })
    }

    /// The warnings that can be given before it starts.
    pub fn early_warnings(&self) -> Vec<String> {
        self.folder_warnings.iter().cloned().chain(self.prediction.all_warnings()).collect()
    }

    pub fn flow(&self) -> &Flow {
        &self.flow
    }

    pub fn flow_mut(&mut self) -> &mut Flow {
        &mut self.flow
    }

    /// Whether it resumes a run that has ended, report and all. Its lines, which may have changed, are then sampled again.
    pub fn has_ended(&mut self) -> Result<bool> {
        let is_concluded = || self.folder.as_ref().is_some_and(Folder::is_concluded);
        let has_ended = self.resumed
            && self.flow.is_finished()
            && (self.flow.scene.clock.is_past_end() || self.flow.ranks().any(is_concluded()));
        if has_ended {
            self.take_over()?;
            write_lines(&self.case.monitors.lines, &mut self.flow, self.folder.as_ref())?;
        }
        Ok(has_ended)
    }

    /// Runs to the end. The summary and the report are written even if the run fails, unless it fails on only some ranks.
    pub fn execute(&mut self) -> std::result::Result<Summary, Halt> {
        self.take_over()?;
        let Err(halt) = self.advance() else { return Ok(self.conclude(Status::Finished)?) };
        match &halt {
            Halt::Interrupted(..) => _ = self.conclude(Status::Interrupted)?,
            Halt::Failed(error) if self.flow.ranks().all_have_failed() => {
                self.conclude(Status::Failed(error.to_string())).ok();
            }
            Halt::Failed(_) => {}
        }
        Err(halt)
    }

    fn take_over(&self) -> Result<()> {
        on_first(self.flow.ranks(), || Ok(self.folder.iter().try_for_each(Folder::take_over)?)).map(drop)
    }

    fn advance(&mut self) -> std::result::Result<(), Halt> {
        let mut since = Instant::now();
        let mut lap = || std::mem::replace(&mut since, Instant::now()).elapsed().as_secs_f64();
        let (flow, folder) = (&mut self.flow, self.folder.as_ref());
        if self.resumed {
            folder.into_iter().try_for_each(Folder::reopen)?;
        } else {
            // It comes before all other files, so that any folder with results can be resumed.
            flow.save(folder, &files::provenance(self.case))?;
        }
        let monitors = self.monitors.take().expect("a run is executed once");
        let (mut recorder, mut progress) =
            (Recorder::open(self.case, folder, flow, monitors)?, Progress::new(flow));
        recorder.catch_up(flow)?;
        while !flow.is_finished() {
            self.output_seconds += lap();
            // A chain of jobs must get on, even if the set-up has taken all the time of each.
            let deadline = self.deadline.filter(|_| !self.step_seconds.is_empty());
            if let Some(interrupt) = Interrupt::received(flow.ranks(), deadline) {
                let kept = recorder.keep(flow).map_err(|error| recorder.salvage(flow, error))?;
                return Err(Halt::Interrupted(interrupt, kept));
            }
            let before = flow.ranks().sent();
            flow.take_step().map_err(|error| recorder.salvage(flow, error))?;
            self.step_seconds.push(lap());
            self.sent = [before, flow.ranks().sent()];
            recorder.record(flow).map_err(|error| recorder.salvage(flow, error))?;
            self.output_seconds += lap();
            self.checks.after_step(flow).map_err(|error| recorder.salvage(flow, error))?;
            self.check_seconds += lap();
            progress.update(flow);
        }
        recorder.finish(flow).map_err(|error| recorder.salvage(flow, error))?;
        self.output_seconds += lap();
        Ok(())
    }

    /// The verdicts of all checks. What the run has measured replaces what was predicted, unless that was a warning.
    fn verdicts(&mut self, status: &Status) -> Result<Vec<Check>> {
        let mut measured = self.checks.conclude(&mut self.flow, !matches!(status, Status::Failed(_)))?;
        let predicted = &self.prediction.checks;
        measured.retain(|check| predicted.iter().all(|it| it.passed || it.name != check.name));
        let past_limit = "at the end the speed was growing fast, with a step past the stable limit";
        let at_end = match self.flow.lattice() {
            _ if *status != Status::Finished => None,
            Some(lattice) if let Some(warning) = Units::warning_after(lattice.peak_mach) => Some(warning),
            _ => (!self.flow.is_sound()).then(|| past_limit.into()),
        };
        self.late_warnings = measured.iter().filter_map(Check::warning).chain(at_end).collect();
        let kept = predicted.iter().filter(|check| measured.iter().all(|it| it.name != check.name));
        Ok(kept.chain(&measured).cloned().collect())
    }

    fn conclude(&mut self, status: Status) -> Result<Summary> {
        let report =
            Memory::on_host(bytes_of_steps(self.flow.steps() as usize, !self.case.bodies.is_empty()));
        on_first(self.flow.ranks(), || {
            afford(report, self.flow.block().device()).map_err(|error| {
                Error::Stopped(format!(
                    "state.h5 is whole, but there is no room for the report of so many steps: {error}"
                ))
            })
        })?;
        let checks = self.verdicts(&status)?;
        let slices = pictures::slices(self.case, &mut self.flow)?;
        let warnings = [self.early_warnings(), self.late_warnings.clone()].concat();
        let summary = Summary { warnings, checks, ..self.summary(status)? };
        if let Some(folder) = &self.folder {
            let expectations = self.case.expectations.iter().zip(self.published);
            self.comparisons = expectations
                .filter(|_| summary.status == Status::Finished)
                .filter_map(|(it, published)| validate::judge(it, folder.path(), published.as_ref()))
                .collect();
            summary.write(folder)?;
            let (title, case_text, comparisons) =
                (&self.case.name, &self.case.text, self.comparisons.clone());
            Report { title, case_text, summary: &summary, slices, comparisons }.write(folder)?;
        }
        Ok(summary)
    }
}
