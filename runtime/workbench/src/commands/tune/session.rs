//! Several searches that share a budget of time, a folder of plots and a tuning file.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use halocline_codegen::signature::Kind;
use halocline_runtime::{Block, Device, LineStep, Precision, Subject, Workload};
use serde_json::json;

use super::Options;
use super::report::Report;
use crate::console::{Failure, Outcome, note, say};
use crate::saved::{self, FILE_NAME, Question};
use crate::tune::{self, Candidate, Choice, Space, Tuning, Work};

/// Threads that wait for a core for more than this share of their running time show that the machine is busy.
const BUSY: f64 = 0.1;

pub struct Session<'a> {
    options: &'a Options,
    device: Device,
    name: String,
    space: Space,
    started: Instant,
    reports: Vec<Report>,
    /// The name of each kernel that keeps its default without a search, and the reason.
    skipped: Vec<(&'static str, &'static str)>,
}

impl<'a> Session<'a> {
    /// Reads the space, and makes sure that the results can be saved.
    pub fn new(options: &'a Options, name: &str, device: &Device) -> Result<Self, Failure> {
        let space = options.space.as_deref().map(Space::load).transpose().map_err(Failure::input)?;
        options.save.as_deref().map(saved::check_writable).transpose().map_err(Failure::input)?;
        Ok(Self {
            options,
            device: device.clone(),
            name: name.into(),
            space: space.unwrap_or_default(),
            started: Instant::now(),
            reports: Vec::new(),
            skipped: Vec::new(),
        })
    }

    /// Of what a step has `launched`, those whose schedules matter. The others are listed at the end.
    pub fn worthwhile(&mut self, mut launched: Vec<Workload>) -> Vec<Workload> {
        let most_cells = launched.iter().map(|it| it.grid.cell_count()).max().unwrap_or(0);
        let mut skipped = Vec::new();
        launched.retain(|it| {
            let reason = match it.subject {
                _ if it.is_batch => "they run on a batch of planes, which has one schedule",
                _ if tune::is_minor(it, most_cells) => "they run on small blocks or coarse levels",
                Subject::Kernel(kernel) if kernel.kind() == Kind::Views => {
                    "they run on views, such as ghost layers"
                }
                Subject::LineSolve(steps)
                    if !self.device.is_cpu() && !steps.contains(&LineStep::Tridiagonal) =>
                {
                    "it has only transforms here"
                }
                _ => return true,
            };
            skipped.push((it.subject.name(), reason));
            false
        });
        for (name, reason) in skipped {
            if !self.skipped.iter().any(|it| it.0 == name)
                && launched.iter().all(|it| it.subject.name() != name)
            {
                self.skipped.push((name, reason));
            }
        }
        launched
    }

    /// Lists a kernel as not tuned.
    pub fn skip(&mut self, name: &'static str, reason: &'static str) {
        self.skipped.push((name, reason));
    }

    /// Prints the heading, in which `cells` describes the grid, and searches for each workload that no earlier one
    /// and no lower rank has. The costliest come first, and get the most time. So many `later` searches will follow.
    pub fn tune(
        &mut self,
        cells: &str,
        precision: Precision,
        workloads: Vec<Workload>,
        later: usize,
    ) -> Outcome {
        let device = self.device.clone();
        if let Some(path) = self
            .options
            .space
            .as_ref()
            .filter(|_| workloads.iter().all(|it| tune::is_ignored(&self.space, &device, it)))
        {
            let hint = if device.is_cpu() { "; for a GPU's schedules, add --arch sm_80" } else { "" };
            return Err(Failure::input(format!(
                "{} states nothing for the {} back end{hint}",
                path.display(),
                device.backend_name()
            )));
        }
        let mut workloads = self.own_share(workloads);
        workloads
            .iter()
            .try_for_each(|it| tune::check_space(&self.space, &device, it))
            .map_err(Failure::input)?;
        workloads.sort_by_key(|it| std::cmp::Reverse(weight(it)));
        if !self.options.json {
            let how = if device.is_simulator() { "estimated by a model, not measured" } else { "measured" };
            say(format!(
                "{}: {cells} cells in {precision} on {} ({device}); times are {how}",
                self.name,
                device.backend_name()
            ))?;
        }
        for (done, workload) in workloads.iter().enumerate() {
            let (searches, left) =
                (workloads.len() - done + later, workloads[done..].iter().map(weight).sum::<usize>());
            // Half of the time goes by weight, and half evenly.
            let share = (weight(workload) as f64 / left as f64 + 1.0 / searches as f64) / 2.0;
            let tuning = tune::search_space(&device, workload, &self.space, self.allot(share))?;
            let question = Question::new(&device, workload).expect("it has been launched");
            let points = if workload.items > 0 { workload.items } else { workload.grid.cell_count() };
            self.add(Report::new(&question, tuning, points, |candidate| candidate.to_string()))?;
        }
        Ok(())
    }

    fn own_share(&self, workloads: Vec<Workload>) -> Vec<Workload> {
        let identities = workloads
            .iter()
            .enumerate()
            .map(|(n, it)| tune::identity(&self.device, it).unwrap_or(n as u64) as f64);
        let (all, first) = self.device.ranks().concatenate(&Vec::from_iter(identities));
        let is_new = |&(index, _): &(usize, Workload)| !all[..first + index].contains(&all[first + index]);
        workloads.into_iter().enumerate().filter(is_new).map(|(_, it)| it).collect()
    }

    /// The options of a search that may take a `share` of the time that is left.
    pub fn allot(&self, share: f64) -> tune::Options {
        let left = Duration::from_secs(self.options.budget.into()).saturating_sub(self.started.elapsed());
        tune::Options { budget: left.mul_f64(share), fresh: self.options.fresh }
    }

    /// Adds the result of a choice, whose alternatives have these `names`.
    pub fn add_choice(
        &mut self,
        choice: &Choice,
        block: &Block,
        tuning: Tuning,
        names: &[String],
    ) -> Outcome {
        let question = choice.question(block).expect("it has been tuned");
        let name = |candidate: Candidate| names[candidate.alternative()].clone();
        self.add(Report::new(&question, tuning, block.grid().cell_count(), name))
    }

    fn add(&mut self, mut report: Report) -> Outcome {
        report.entitle(self.reports.iter().any(|it| it.entry.name == report.entry.name));
        if !self.options.json {
            say(report.table())?;
        }
        if let Some(folder) = self.plots() {
            report.plot(&folder)?;
        }
        self.reports.push(report);
        Ok(())
    }

    fn plots(&self) -> Option<PathBuf> {
        let usual =
            || (!self.options.json).then(|| format!("out/{}-tuning", self.name.replace("::", "-")).into());
        self.options.out.clone().or_else(usual).filter(|_| self.device.ranks().is_first())
    }

    /// Gathers the results of all ranks on the first, which prints and saves them.
    pub fn finish(mut self) -> Outcome {
        let ranks = self.device.ranks().clone();
        if !ranks.is_first() {
            ranks.send(0, &serde_json::to_vec(&self.reports)?);
            return Ok(());
        }
        for rank in 1..ranks.count() {
            let reports: Vec<Report> = serde_json::from_slice(&ranks.receive::<u8>(rank))?;
            reports.into_iter().try_for_each(|report| self.add(report))?;
        }
        if let Some(path) = &self.options.save {
            saved::save(path, &Vec::from_iter(self.reports.iter().map(|it| it.entry.clone())))?;
        }
        if self.options.json { self.print_json() } else { self.print_skipped() }?;
        self.print_notes();
        Ok(())
    }

    fn print_json(&self) -> Outcome {
        let skipped = self.skipped.iter().map(|(name, reason)| json!({ "kernel": name, "reason": reason }));
        say(serde_json::to_string_pretty(&json!({
            "backend": self.device.backend_name(),
            "device": self.device.model(),
            "is_estimate": self.device.is_simulator(),
            "results": Vec::from_iter(self.reports.iter().map(Report::json)),
            "not_tuned": Vec::from_iter(skipped),
        }))?)
    }

    fn print_skipped(&mut self) -> Outcome {
        self.skipped.sort_by_key(|&(name, reason)| (reason, name));
        self.skipped.chunk_by(|a, b| a.1 == b.1).try_for_each(|group| {
            let names = Vec::from_iter(group.iter().map(|it| it.0)).join(", ");
            say(format!("\nnot tuned, since {}: {names}", group[0].1))
        })
    }

    fn print_notes(&self) {
        let tunings = || self.reports.iter().map(|it| &it.tuning);
        if !tunings().all(|it| it.is_complete) {
            note(
                "note: the budget ran out; the best so far is stored, and the same command goes on from here",
            );
        }
        if let Some(waiting) = tunings().map(|it| it.waiting).reduce(f64::max).filter(|&it| it > BUSY) {
            note(format!(
                "note: the machine was busy: threads waited for a core for up to {:.0} % of their time, so smaller \
                 gains were not kept; when it is idle, tune again with --fresh",
                100.0 * waiting / (1.0 + waiting)
            ));
        }
        if let Some(path) = &self.options.save {
            let is_found = path.file_name().is_some_and(|name| name == FILE_NAME);
            note(format!(
                "saved: {}{}",
                path.display(),
                if is_found { "" } else { "; name it with --tuning to use it" }
            ));
        }
        self.plots().inspect(|folder| note(format!("plots: {}", folder.display())));
    }
}

/// About the bytes that a launch moves, with four operations to a byte. A marker touches some dozens of cells.
fn weight(workload: &Workload) -> usize {
    let Workload { subject, grid, precision, items, .. } = workload;
    let work = subject.kernel().and_then(|kernel| Work::of(kernel, grid.form(), *precision).ok());
    let points = if *items > 0 { 32 * items } else { grid.cell_count() };
    points * work.map_or(8 * precision.bytes(), |work| 1 + work.bytes + work.flops / 4)
}
