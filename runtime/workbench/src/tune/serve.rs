//! Giving launches their stored schedules: from the user's tuning file, and from the cache.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, PoisonError};

use halocline_runtime::{Block, Candidate, Device, Kernel, Workload};

use super::store::CacheFile;
use super::{Tuning, is_minor};
use crate::console::note;
use crate::saved::{Found, Question, Saved};

/// The schedule that a launch gets.
#[derive(Clone, Default)]
pub struct Answer {
    pub candidate: Candidate,
    /// The name of the tuning file, if the schedule comes from there.
    file: Option<String>,
    /// Whether the schedule is pinned, or was found for just this launch.
    is_exact: bool,
    /// Why a stored result is not used, or how the one that serves differs.
    pub note: Option<String>,
}

/// An exact entry of the tuning file comes first, then the cache, and then the nearest entry of the file.
pub fn choose(
    name: &str,
    saved: &Saved,
    found: Found,
    cached: impl FnOnce() -> Result<Option<Tuning>, String>,
) -> Answer {
    let Found { candidate, is_exact, note } = found;
    let from_file = Answer { candidate, file: Some(saved.name().into()), is_exact, note };
    match if is_exact { Ok(None) } else { cached() } {
        Ok(Some(tuning)) => Answer { candidate: tuning.best, is_exact: true, ..Answer::default() },
        Err(reason) if from_file.note.is_none() => Answer {
            note: Some(format!("the cached tuning of `{name}` is not used: {reason}")),
            ..Answer::default()
        },
        _ => from_file,
    }
}

fn look_up(saved: &Saved, device: &Device, workload: &Workload) -> Answer {
    let Some(question) = Question::new(device, workload).filter(|_| !workload.is_batch) else {
        return Answer::default();
    };
    let resources = |candidate| match workload.subject.kernel() {
        Some(kernel) => device.resources(
            kernel,
            workload.grid.form(),
            workload.precision,
            candidate,
            workload.grid.shape(),
        ),
        None => Ok(None),
    };
    let found =
        saved.answer(&question, |candidate| candidate == Candidate::Default || resources(candidate).is_ok());
    let cached = || CacheFile::new(device, workload).map_or(Ok(None), |file| file.read_or_explain());
    let answer = choose(question.name, saved, found, cached);
    // A launch gives no note of its own on a schedule whose resources have been asked for.
    if answer.candidate != Candidate::Default && answer.file.is_some() {
        resources(answer.candidate)
            .ok()
            .flatten()
            .and_then(|it| it.spill_note(question.name))
            .inspect(|text| note(text));
    }
    answer
}

/// What [`apply`] did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Applied {
    /// The kernels that now have something other than their default.
    pub tuned: Vec<(&'static str, Candidate)>,
    /// A sentence for each stored result that is not used, or that serves although it is for another grid or device.
    pub notes: Vec<String>,
}

/// Makes `block`, and its clones, use the schedules of these kernels that are stored in `tuning.toml` in the working
/// folder, or in the cache.
pub fn apply(kernels: &[&'static Kernel], block: &Block) -> Applied {
    let saved = Saved::find(None);
    let mut applied = saved.as_ref().unwrap_or(&Saved::default()).apply(kernels, block);
    applied.notes.extend(saved.err().map(|error| format!("a tuning file is not used: {error}")));
    applied
}

/// What a device's tuner remembers, so that it reads each file and says each thing once.
#[derive(Default)]
struct Memory {
    answers: HashMap<String, Candidate>,
    said: HashSet<String>,
    most_cells: usize,
    has_exact: HashSet<&'static str>,
}

impl Saved {
    /// Makes `block`, and its clones, use the schedules of these kernels that are stored in this file or in the cache.
    pub fn apply(&self, kernels: &[&'static Kernel], block: &Block) -> Applied {
        let mut applied = Applied::default();
        for &kernel in kernels {
            let workload = Workload { items: 0, ..block.workload(kernel.into(), 0) };
            let Answer { candidate, note, .. } = look_up(self, block.device(), &workload);
            if candidate != Candidate::Default {
                block.choose(kernel, candidate);
                applied.tuned.push((kernel.name(), candidate));
            }
            applied.notes.extend(note);
        }
        applied
    }

    /// Makes all kernels and line solves on `device` use the schedules that are stored in this file or in the cache,
    /// from their first launch on each block. A line on standard error names each schedule, and each result that is
    /// not used.
    pub fn use_on(self, device: &Device) {
        let memory = Mutex::new(Memory::default());
        device.set_tuner(Some(Arc::new(move |device, workload| {
            memory.lock().unwrap_or_else(PoisonError::into_inner).serve(&self, device, workload)
        })));
    }
}

impl Memory {
    fn serve(&mut self, saved: &Saved, device: &Device, workload: &Workload) -> Candidate {
        let Workload { subject, grid, precision, items, is_batch, .. } = workload;
        let (name, kernel) = (subject.name(), subject.kernel().map(std::ptr::from_ref));
        let key = format!("{kernel:?} {:?} {:?} {precision} {items} {is_batch}", grid.shape(), grid.form());
        if let Some(&known) = self.answers.get(&key) {
            return known;
        }
        let mut answer = look_up(saved, device, workload);
        self.most_cells = self.most_cells.max(grid.cell_count());
        if answer.is_exact {
            self.has_exact.insert(name);
        } else if is_minor(workload, self.most_cells) {
            answer = Answer::default();
        }
        let mut say = |topic: String, line: String| self.said.insert(topic).then(|| note(line));
        if let Some(text) = answer.note.filter(|_| !self.has_exact.contains(name)) {
            // Another grid or device is one fact for all kernels.
            let topic = text.split_once("it is for").map_or(&*text, |(_, differences)| differences);
            say(topic.into(), format!("note: {text}"));
        }
        if answer.candidate != Candidate::Default {
            let file = answer.file.map(|file| format!(" ({file})")).unwrap_or_default();
            let line = format!("tuned: {name}: {}{file}", answer.candidate);
            say(line.clone(), line);
        }
        *self.answers.entry(key).or_insert(answer.candidate)
    }
}
