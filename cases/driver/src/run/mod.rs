//! A run of a case: the time loop, and what it writes as it goes.

pub mod files;
mod interrupt;
pub mod memory;
mod progress;
mod recorder;
pub mod resume;
mod summary;
mod tables;

use std::path::PathBuf;
use std::time::Instant;

use halocline_runtime::{Device, Ranks, Sent};
use halocline_workbench::console::warn;
pub use interrupt::Interrupt;
use progress::Progress;
use recorder::{Recorder, save_first_checkpoint};

use crate::memory::ensure_fits;
use crate::model::{CaseOf, Ending, Findings, Model};
use crate::output::report::{Comparison, Report};
use crate::output::{Checkpoint, Files, Folder, Mesh, Mode, Series, Status, Summary, check_meshes};
use crate::validate::{self, Curve};
use crate::{Error, Result};

/// Where a run writes, and for how long it may go on.
pub struct Request {
    pub out: PathBuf,
    pub mode: Mode,
    pub files: Files,
    pub deadline: Option<Instant>,
}

/// A run whose input has been accepted, and whose folder is ready.
pub struct Run<'a, M: Model> {
    case: &'a CaseOf<M>,
    pub model: M,
    /// The published curve of each expectation, if its file was found.
    published: &'a [Option<Curve>],
    /// The output folder. Only the first rank has it.
    folder: Option<Folder>,
    resumed: bool,
    deadline: Option<Instant>,
    /// Warnings about the folder: how the case differs from the run that it resumes, and a missing lock.
    folder_warnings: Vec<String>,
    /// The expected figures beside the run's own. Filled in on the first rank when the run has finished.
    pub comparisons: Vec<Comparison>,
    /// What the model has to print at the end.
    pub lines: Vec<String>,
    started: Instant,
    /// The time until the first step.
    setup_seconds: f64,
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
    /// The interrupt, and a sentence on what there is to resume from.
    Interrupted(Interrupt, String),
}

impl<E: Into<Error>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

/// Does file `work` on the first rank only. If the work fails, every rank gets an error.
fn on_first<T>(ranks: &Ranks, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    let outcome = ranks.is_first().then(work).transpose();
    match ranks.any(outcome.is_err()) {
        true if outcome.is_ok() => Err(Error::Output("the first rank cannot use the output folder".into())),
        _ => outcome,
    }
}

impl<'a, M: Model> Run<'a, M> {
    /// Sets up the model and opens the folder. Any failure here is a fault of the input, found before the
    /// folder is touched.
    pub fn prepare(
        case: &'a CaseOf<M>,
        published: &'a [Option<Curve>],
        choices: &M::Choices,
        device: &Device,
        Request { out, mode, files, deadline }: &Request,
    ) -> std::result::Result<Self, Halt> {
        let (started, resumed) = (Instant::now(), *mode == Mode::Resume);
        let check_signals = || match Interrupt::received(device.ranks(), None) {
            Some(signal) => Err(Halt::Interrupted(signal, interrupt::UNTOUCHED.into())),
            None => Ok(()),
        };
        check_signals()?;
        let inspected = on_first(device.ranks(), || {
            let inspected = Folder::inspect(out, *mode, files.clone())?;
            resumed.then(|| Checkpoint::verify(out)).transpose()?;
            Ok(inspected)
        })?;
        let checkpoint = resumed.then(|| Checkpoint::open(out)).transpose()?;
        if let Some(checkpoint) = &checkpoint {
            let fit = check_meshes(&Mesh::all(&case.domain), &checkpoint.meshes);
            fit.map_err(|difference| Error::Case(format!("cannot resume: {difference}")))?;
        }
        let model = M::start(case, choices, device, checkpoint.as_ref().filter(|it| it.has_state()))?;
        let changes = on_first(device.ranks(), || {
            let Some(checkpoint) = &checkpoint else { return Ok(Vec::new()) };
            tables::check(case, out)?;
            Series::check(out, checkpoint.step)?;
            let losses = if checkpoint.has_state() { model.losses(checkpoint)? } else { Vec::new() };
            Ok(resume::warning(case, checkpoint).into_iter().chain(losses).collect())
        })?;
        Interrupt::end_at_once(false);
        check_signals()?;
        let folder =
            on_first(device.ranks(), || Ok(inspected.expect("this rank has inspected it").open()?))?;
        let mut folder_warnings: Vec<String> = changes.unwrap_or_default();
        folder_warnings.extend(folder.as_ref().and_then(Folder::warning));
        Ok(Self {
            case,
            published,
            model,
            folder_warnings,
            folder,
            resumed,
            deadline: *deadline,
            lines: Vec::new(),
            comparisons: Vec::new(),
            started,
            setup_seconds: 0.0,
            step_seconds: Vec::new(),
            output_seconds: 0.0,
            check_seconds: 0.0,
            sent: Default::default(),
        })
    }

    /// The warnings that can be given before the first step.
    fn early_warnings(&self) -> Vec<String> {
        self.folder_warnings.iter().cloned().chain(self.model.warnings()).collect()
    }

    /// Whether this resumes a run that has already ended and written its report. If so, samples the case's
    /// lines again, since they may have changed, and prints the warnings about the folder.
    pub fn has_ended(&mut self) -> Result<bool> {
        let is_concluded = || self.folder.as_ref().is_some_and(Folder::is_concluded);
        let has_ended = self.resumed
            && self.model.clock().is_finished()
            && (self.model.clock().is_past_end() || self.model.blocks().ranks().any(is_concluded()));
        if has_ended {
            self.take_over()?;
            tables::write_lines(self.case, &mut self.model, self.folder.as_ref())?;
            warn(&self.folder_warnings);
        }
        Ok(has_ended)
    }

    /// Runs to the end, and prints the warnings. The summary and the report are written even if the run fails,
    /// unless it fails on only some ranks.
    pub fn execute(&mut self) -> std::result::Result<Summary, Halt> {
        warn(self.early_warnings());
        self.take_over()?;
        let Err(halt) = self.advance() else { return Ok(self.conclude(Status::Finished)?) };
        match &halt {
            Halt::Interrupted(..) => _ = self.conclude(Status::Interrupted)?,
            Halt::Failed(error) if self.model.blocks().ranks().all_have_failed() => {
                self.conclude(Status::Failed(error.to_string())).ok();
            }
            Halt::Failed(_) => {}
        }
        Err(halt)
    }

    fn take_over(&self) -> Result<()> {
        on_first(self.model.blocks().ranks(), || Ok(self.folder.iter().try_for_each(Folder::take_over)?))
            .map(drop)
    }

    fn advance(&mut self) -> std::result::Result<(), Halt> {
        let mut since = Instant::now();
        let mut lap = || std::mem::replace(&mut since, Instant::now()).elapsed().as_secs_f64();
        let (model, folder) = (&mut self.model, self.folder.as_ref());
        if self.resumed {
            folder.into_iter().try_for_each(Folder::reopen)?;
        } else {
            // Write the checkpoint before all other files, so that any folder with results can be resumed.
            save_first_checkpoint(self.case, model, folder)?;
        }
        let (mut recorder, mut progress) =
            (Recorder::open(self.case, folder, model)?, Progress::new(model.clock()));
        recorder.catch_up(model)?;
        self.setup_seconds = self.started.elapsed().as_secs_f64();
        while !model.clock().is_finished() {
            self.output_seconds += lap();
            // Take at least one step, so that a chain of jobs makes progress even if the set-up uses all of
            // each job's time.
            let deadline = self.deadline.filter(|_| !self.step_seconds.is_empty());
            if let Some(interrupt) = Interrupt::received(model.blocks().ranks(), deadline) {
                let kept = recorder.on_interrupt(model).map_err(|error| recorder.on_failure(model, error))?;
                return Err(Halt::Interrupted(interrupt, kept));
            }
            let before = model.blocks().ranks().sent();
            model.step().map_err(|error| recorder.on_failure(model, error))?;
            self.step_seconds.push(lap());
            self.sent = [before, model.blocks().ranks().sent()];
            recorder.record(model).map_err(|error| recorder.on_failure(model, error))?;
            self.output_seconds += lap();
            model.check(self.case).map_err(|error| recorder.on_failure(model, error))?;
            self.check_seconds += lap();
            if model.blocks().ranks().is_first() {
                progress.update(model.clock());
            }
        }
        recorder.finish(model).map_err(|error| recorder.on_failure(model, error))?;
        self.output_seconds += lap();
        Ok(())
    }

    fn conclude(&mut self, status: Status) -> Result<Summary> {
        let report = memory::of_report(self.case, self.model.clock().step as usize);
        on_first(self.model.blocks().ranks(), || {
            // The budget keeps a reserve that a run may dip into, and that a short report still fits in.
            if report.total() < 1 << 20 {
                return Ok(());
            }
            ensure_fits(report, self.model.blocks()[0].device()).map_err(|error| {
                Error::Stopped(format!(
                    "state.h5 is complete, but there is not enough memory for a report of this many steps: {error}"
                ))
            })
        })?;
        self.step_seconds.sort_by(f64::total_cmp);
        let ending = Ending {
            status: &status,
            folder: self.folder.as_ref().map(Folder::path),
            seconds_per_step: self.step_seconds.get(self.step_seconds.len() / 2).copied(),
        };
        let Findings { checks, warnings, figures, mut phases, exhibits, lines } =
            self.model.conclude(self.case, &ending)?;
        warn(&warnings);
        self.lines = lines;
        phases.extend([("checks".into(), self.check_seconds), ("output".into(), self.output_seconds)]);
        let warnings = [self.early_warnings(), warnings].concat();
        let summary = Summary { warnings, checks, phases, ..self.summary(&ending) };
        if let Some(folder) = &self.folder {
            let expectations = self.case.expectations.iter().zip(self.published);
            self.comparisons = expectations
                .filter(|_| summary.status == Status::Finished)
                .filter_map(|(it, published)| validate::judge(it, folder.path(), published.as_ref()))
                .collect();
            summary.write(folder, &figures)?;
            let (title, case_text, layout) = (&self.case.name, &self.case.text, &self.case.layout);
            Report { title, case_text, summary: &summary, layout, exhibits, comparisons: &self.comparisons }
                .write(folder)?;
        }
        Ok(summary)
    }
}
